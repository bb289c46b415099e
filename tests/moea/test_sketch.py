"""The search of a company's network, by way of its sketch."""

import threading
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import resilnet
from resilnet.encodings.flow_encoding import FlowEncoding
from resilnet.encodings.lifting import lift
from resilnet.encodings.router import LocalSearch
from resilnet.encodings.sketch import stocking_few
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.scorer import Scorer
from resilnet.network.records import OPEN
from resilnet.network.restrictions import whole_horizon
from tests.networks import company, tables

PROVEN_BOUND = 183_497_744
"""On cost with split customers, by `resilnet bounds --objectives cost --time 12`."""


def seasonal():
    """The small DC can handle the average demand of 10, but not the 16 of the second period."""
    return resilnet.load_network(
        tables(
            settings="setting,value\nperiods,2",
            sites="site,role,fixed_cost\nS,supplier,0\nSmall,dc,10\nBig,dc,50\nM,market,0",
            supply="site,item,capacity,unit_cost\nS,A,100,1",
            handling="site,throughput\nSmall,12\nBig,20",
            lanes="origin,destination,unit_cost\nS,Small,1\nS,Big,1\nSmall,M,1\nBig,M,1",
            demand="site,item,period,quantity\nM,A,1,4\nM,A,2,16",
        )
    )


def test_a_period_can_count_for_the_whole_horizon():
    network = seasonal()
    assert whole_horizon(network).demand.quantity.tolist() == [[[20]]]
    assert whole_horizon(network, np.array([[0, 2]])).demand.quantity.tolist() == [[[32]]]


def test_the_sketch_learns_of_a_peak_that_the_average_hides():
    encoding = FlowEncoding(FlowEvaluator(seasonal()), ["cost"], Random(0), {"sketch_scenarios": 3})
    assert encoding.sketch.network.demand.quantity.ravel().tolist() == [20, 32]
    assert (encoding.baseline.violation, encoding.baseline.objectives[0]) == (0, pytest.approx(50 + 3 * 20))


@pytest.mark.parametrize(("lost_sale_cost", "cheapest"), [(9, 2 * 10 + 3 * 20), (5, 10 + 3 * 16 + 5 * 4)])
def test_a_site_is_added_where_a_hidden_peak_pays_for_it(lost_sale_cost, cheapest):
    """One DC handles the average, and loses 4 units in the second period."""
    network = seasonal().tables | tables(
        sites="site,role,fixed_cost\nS,supplier,0\nSmall,dc,10\nBig,dc,10\nM,market,0",
        handling="site,throughput\nSmall,12\nBig,12",
        demand="site,item,period,quantity,lost_sale_cost\n"
        f"M,A,1,4,{lost_sale_cost}\nM,A,2,16,{lost_sale_cost}",
    )
    evaluator = FlowEvaluator(resilnet.load_network(network))
    encoding = FlowEncoding(evaluator, ["cost"], Random(0), {"sketch_scenarios": 3})
    assert encoding.baseline.objectives[0] == pytest.approx(10 + 3 * 16 + 4 * lost_sale_cost)
    encoding.adopt_drafts([encoding.lean])
    tasks, never = encoding.first_tasks(5, ()), threading.Event()
    children = [encoding.decoder(task, encoding.evaluations(task), never).child for task in tasks]
    assert min(child.routing.objectives[0] for child in children) == pytest.approx(cheapest)


def stored(capacity):
    """B is the smaller item. With a capacity under 6, it must be stored for the second period."""
    return resilnet.load_network(
        tables(
            settings="setting,value\nperiods,2",
            sites="site,role\nS,supplier\nD,dc\nM,market",
            supply=f"site,item,capacity,unit_cost\nS,A,100,1\nS,B,{capacity},1",
            handling="site,storage,holding_cost\nD,100,1",
            lanes="origin,destination,unit_cost\nS,D,1\nD,M,1",
            demand="site,item,period,quantity\nM,A,1,50\nM,A,2,50\nM,B,1,2\nM,B,2,6",
        )
    )


@pytest.mark.parametrize(("capacity", "is_restricted"), [(6, True), (4, False)])
def test_small_items_stay_in_stock_where_calm_needs_them(capacity, is_restricted):
    network, design = stored(capacity), np.full(3, OPEN, np.int16)
    evaluator = stocking_few(FlowEvaluator(network), design, 1)
    assert (evaluator.network is not network) == is_restricted
    score = Scorer(network)(evaluator.plan(evaluator(design)))
    assert (score.violations, score.cost) == ((), pytest.approx(3 * 108 + 6 - capacity))


@pytest.mark.parametrize("single_sourcing", [False, True])
def test_a_small_company_comes_near_its_proven_bound_and_has_a_wide_front(single_sourcing):
    network = company(single_sourcing=single_sourcing)
    assert FlowEncoding(FlowEvaluator(network), ["cost"], Random(0)).sketch
    front = resilnet.solve(network, evaluations=150).front
    assert front["cost"].min() <= (1.007 if single_sourcing else 1.003) * PROVEN_BOUND
    assert len(front) >= 25
    assert front["impact"].min() < 0.85 * front["impact"].iloc[front["cost"].argmin()]


def test_the_front_does_not_depend_on_the_workers():
    one, two = (resilnet.solve(company(), evaluations=40, workers=count).front for count in (1, 2))
    assert one.equals(two)


def test_a_draft_that_breaks_a_rule_gains_only_the_site_that_it_needs():
    """Near is lost in the flood. Mid must then serve M. Far would save on freight to N, but not its cost."""
    network = tables(
        sites="site,role,fixed_cost\nS,supplier,0\nNear,dc,10\nMid,dc,10\nFar,dc,10\nM,market,0\nN,market,0",
        supply="site,item\nS,A",
        scenarios="scenario,probability\ncalm,0.5\nflood,0.5",
        disruptions="scenario,site,loss\nflood,Near,1",
        lanes="origin,destination,unit_cost\nS,Near,0\nS,Mid,0\nS,Far,0\n"
        "Near,M,1\nNear,N,2\nMid,M,2\nFar,N,1",
        demand="site,item,quantity,lost_sale_cost\nM,A,4,\nN,A,4,3",
    )
    encoding = FlowEncoding(FlowEvaluator(resilnet.load_network(network)), ["cost"], Random(0))
    names, router = np.array(encoding.network.labels.sites), encoding.decoder.router
    draft = encoding.space.new_genome(~np.isin(names, ["Mid", "Far"]))
    search = LocalSearch(router, draft, 9, threading.Event())
    lift(search, draft, encoding.baseline, np.zeros(draft.links.shape))
    routing = search.best.routing
    assert names[routing.design == 0].tolist() == ["Far"]
    assert (routing.violation, routing.objectives[0]) == (0, pytest.approx(20 + (4 + 8) / 2 + (8 + 12) / 2))


def test_plans_of_the_sketch_with_the_same_sites_and_prices_make_one_draft():
    encoding = FlowEncoding(FlowEvaluator(seasonal()), ["cost"], Random(0), {"sketch_scenarios": 3})
    first = encoding.sketch.first
    repriced = first._replace(genome=replace(first.genome, link_price=500))
    encoding.adopt_drafts([first, first._replace(genome=first.genome.copy()), repriced])
    assert len(encoding.drafts) == 2
