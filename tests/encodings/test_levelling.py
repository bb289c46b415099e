"""Levels and reinforcing are chosen by what they are worth."""

import threading
from random import Random

import numpy as np
import pytest

import resilnet
from resilnet.encodings.flow_encoding import FlowEncoding
from resilnet.encodings.levelling import tune_levels
from resilnet.encodings.reinforcing import thin_reinforcing
from resilnet.encodings.router import LocalSearch
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.marginals import level_effects
from resilnet.network.records import OPEN
from resilnet.network.restrictions import never_reinforced
from tests.networks import tables


def two_markets():
    """In the flood each supplier has 10, 15 or 20 of the 20 units wanted, and a lost sale costs 10 or 100."""
    return resilnet.load_network(
        tables(
            sites="site,role\nS1,supplier\nS2,supplier\nM1,market\nM2,market",
            supply="site,item,capacity,unit_cost\nS1,A,20,0\nS2,A,20,0",
            levels="site,level,cost,protection\nS1,low,10,0.5\nS1,high,20,1\nS2,low,10,0.5\nS2,high,20,1",
            scenarios="scenario,probability\ncalm,0.9\nflood,0.1",
            disruptions="scenario,site,loss\nflood,S1,0.5\nflood,S2,0.5",
            lanes="origin,destination,unit_cost\nS1,M1,0\nS2,M2,0",
            demand="site,item,quantity,lost_sale_cost\nM1,A,20,10\nM2,A,20,100",
        )
    )


def routed(network, design):
    encoding = FlowEncoding(FlowEvaluator(network), ["cost"], Random(0))
    genome = encoding.space.new_genome(np.array(design))
    search = LocalSearch(encoding.decoder.router, genome, 20, threading.Event())
    toll = np.zeros(genome.links.shape)
    return search, genome, search.route(genome, None, toll), toll


def test_a_level_is_valued_at_the_lost_sales_that_it_prevents():
    evaluator = FlowEvaluator(two_markets())
    routing = evaluator(np.full(4, OPEN))
    effects = level_effects(evaluator, routing, 0.0, np.array([OPEN + 1, OPEN + 1, OPEN, OPEN]))
    assert effects == pytest.approx([10 - 0.1 * 5 * 10, 10 - 0.1 * 5 * 100, 0, 0], abs=1e-3)


@pytest.mark.parametrize("first", [(OPEN, OPEN), (OPEN + 2, OPEN + 2), (OPEN + 2, OPEN)])
def test_each_site_gets_the_level_that_pays(first):
    plan = tune_levels(*routed(two_markets(), [*first, OPEN, OPEN]), rounds=6)
    assert plan.genome.design[:2].tolist() == [OPEN, OPEN + 2]
    assert plan.routing.objectives[0] == pytest.approx(20 + 0.1 * 10 * 10)


def damaged_for_good():
    """Reinforcing restores 40 units for 50. The tremor leaves enough without it, and the quake does not."""
    return resilnet.load_network(
        tables(
            settings="setting,value\nperiods,2",
            sites="site,role\nS,supplier\nM,market",
            supply="site,item,capacity,unit_cost\nS,A,100,0",
            scenarios="scenario,probability\ntremor,0.5\nquake,0.5",
            disruptions="scenario,site,period,loss\ntremor,S,1,0.4\nquake,S,1,0.8",
            lasting_damage="site,restored_share,reinforcement_cost\nS,0.4,50",
            lanes="origin,destination,unit_cost\nS,M,0",
            demand="site,item,quantity\nM,A,60",
        )
    )


def test_reinforcing_stays_only_in_the_scenario_that_needs_it():
    search, genome, plan, toll = routed(damaged_for_good(), [OPEN, OPEN])
    assert plan.routing.objectives[0] == pytest.approx(50)
    thin = thin_reinforcing(search, genome, plan, toll)
    assert (thin.routing.violation, thin.routing.objectives[0]) == (0, pytest.approx(25))


def test_damage_that_is_never_made_good_lasts():
    available = never_reinforced(damaged_for_good()).supply.available[:, :, 0, OPEN]
    assert available == pytest.approx(np.array([[60, 60], [20, 20]]))
