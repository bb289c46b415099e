"""A policy's floor and prices, and lanes with capacities, on networks worked by hand."""

import numpy as np
import pytest

from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.kernels.arrays import LEDGER
from resilnet.evaluation.scorer import Scorer
from resilnet.loading import load_network
from tests.networks import tables

STORMY = {
    "sites": "site,role\nS,supplier\nDear,supplier\nM,market",
    "supply": "site,item,capacity,unit_cost,unit_impact\nS,x,10,1,1\nDear,x,6,8,0",
    "lanes": "origin,destination\nS,M\nDear,M",
    "demand": "site,item,quantity,lost_sale_cost\nM,x,10,5",
    "scenarios": "scenario,probability\ncalm,0.9\nstorm,0.1",
    "disruptions": "scenario,site,loss\nstorm,S,0.8",
}
"""In the storm, 2 units cost 1 each. Of the other 8, which cost 5 if lost, up to 6 can be had for 8."""


def evaluator_of(texts):
    return FlowEvaluator(load_network(tables(**texts)))


def figures(evaluator, policy, start=None):
    routing = evaluator(np.ones(evaluator.network.shape[2]), policy, start)
    score = Scorer(evaluator.network)(evaluator.plan(routing))
    assert (routing.violation, score.violations) == (0, ())
    return score


@pytest.mark.parametrize(("floor", "service"), [(0, 0.2), (0.1, 0.2), (0.437, 0.437), (0.8, 0.8), (1, 0.8)])
def test_the_floor_is_met_at_least_cost_and_gives_way(floor, service):
    score = figures(evaluator_of(STORMY), Policy(service_floor=floor))
    assert score["worst_service"] == pytest.approx(service)
    assert score["worst_cost"] == pytest.approx(42 + 3 * 10 * (service - 0.2))


@pytest.mark.parametrize(("price", "service"), [(29, 0.2), (31, 0.8)])
def test_the_price_of_service_is_per_share_of_demand(price, service):
    assert figures(evaluator_of(STORMY), Policy(shortage_price=price))["worst_service"] == pytest.approx(
        service
    )


@pytest.mark.parametrize("name", ["worst_cost_price", "tail_cost_price"])
def test_weights_on_risk_bear_on_the_dear_scenario_alone(name):
    """At this price of impact, all is lost unless the cost counts for more."""
    evaluator = evaluator_of(STORMY)
    start = evaluator(np.ones(3))
    assert figures(evaluator, Policy(6.0), start)["expected_service"] == 0
    service = figures(evaluator, Policy(6.0, **{name: 0.1}), start).by_scenario["service"]
    assert service == pytest.approx([0, 0.2])


ROUTES = {
    "sites": "site,role\nS,supplier\nT,supplier\nM,market",
    "supply": "site,item\nS,x\nT,x",
    "demand": "site,item,quantity\nM,x,10",
}


@pytest.mark.parametrize(
    ("routes", "other", "least"),
    [
        ("one", 9, 50),  # all by air
        ("one", 2, 16),  # 4 by sea, and the rest from T
        ("any", 9, 34),
    ],
)
def test_a_cheap_route_that_is_too_small(routes, other, least):
    lanes = f"origin,destination,route,unit_cost,capacity\nS,M,sea,1,4\nS,M,air,5,\nT,M,,{other},"
    settings = f"setting,value\nroutes_per_pair,{routes}"
    evaluator = evaluator_of(ROUTES | {"lanes": lanes, "settings": settings})
    assert figures(evaluator, Policy()).cost == pytest.approx(least)


@pytest.mark.parametrize("scope", ["design", "period"])
def test_the_ledger_holds_contracts_once_and_closing_costs(scope):
    evaluator = evaluator_of(
        ROUTES
        | {
            "sites": "site,role,status,closing_cost\nS,supplier,,\nT,supplier,candidate,-3\nM,market,,",
            "lanes": "origin,destination,unit_cost,fixed_cost\nS,M,1,70\nT,M,1,",
            "settings": f"setting,value\nperiods,2\nlink_scope,{scope}",
        }
    )
    sites = evaluator.network.labels.sites
    routing = evaluator(np.array([site != "T" for site in sites]))
    charged = routing.ledger[..., LEDGER.index("cost")].sum(axis=0)
    assert dict(zip(sites, charged, strict=True)) == pytest.approx({"S": 0, "T": -3, "M": 90})
    assert routing.objectives[0] == pytest.approx(87)
