"""Bounds against proven optima, and how they behave beside other work."""

import math
import threading

import numpy as np
import pytest
from hypothesis import assume, reject

from resilnet import generate, lower_bounds, solve_exact
from resilnet.core.effort import Effort
from resilnet.core.objectives import OBJECTIVES, signs
from resilnet.errors import NoFeasiblePlan
from resilnet.exact import bounds
from resilnet.exact.averaging import averaged
from resilnet.exact.branching_bound import branching_bound
from resilnet.exact.compiled_milp import CompiledMilp
from resilnet.exact.first_order import first_order_bound
from resilnet.exact.last_mile import LastMile
from resilnet.exact.path_bounds import path_bound
from resilnet.exact.simplex_bound import simplex_bound
from resilnet.loading import load_network
from resilnet.models import model_of
from tests.exact.test_networks import depots
from tests.exact.test_properties import RISKS, seeds
from tests.networks import everyday_tables, provision_tables, random_tables

MAKERS = {
    "plain": random_tables,
    "everyday": everyday_tables,
    "provisions": lambda seed: everyday_tables(seed, provision_tables),
}


@seeds(3)
@pytest.mark.parametrize("kind", MAKERS)
def test_no_plan_betters_a_bound(kind, seed):
    network = load_network(MAKERS[kind](seed))
    names = [
        name
        for name in (*OBJECTIVES, RISKS[seed % 2], RISKS[2 + seed // 2 % 2])
        if name not in network.unpriced
    ]
    try:
        best = {name: solve_exact(network, objectives=name, workers=1).front[name][0] for name in names}
    except NoFeasiblePlan:
        reject()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bounds, "SMALL", 0)  # so that only relaxations are solved
        patch.setattr(bounds, "_FIRST_ORDER_FROM", 0)
        for seconds in (0, 1e6):
            for name, bound in bounds.lower_bounds(network, names, Effort(seconds)).bounds.items():
                assert signs([name])[0] * (best[name] - bound) >= -1e-6 * abs(best[name]), name
    name = names[seed % len(names)]
    proof = bounds.lower_bounds(network, [name], Effort(1e6))
    assert proof.bounds[name] == pytest.approx(best[name], rel=2e-6)
    if name == "cost":
        score = model_of(network).scorer()(proof.cheapest)
        assert score.feasible
        assert score.cost == pytest.approx(best[name], rel=2e-6)


def last_mile_program(network, name="cost"):
    last_mile = LastMile(averaged(network))
    return last_mile.program(CompiledMilp(last_mile.pooled, [name]), name)


@seeds(3)
@pytest.mark.parametrize("kind", MAKERS)
def test_customers_in_arrays_relax_the_milp(kind, seed):
    network, name = load_network(MAKERS[kind](seed)), OBJECTIVES[seed % 2]
    whole = branching_bound(CompiledMilp(averaged(network), [name]).program, Effort(1e6)).bound
    program = last_mile_program(network, name)
    assume(math.isfinite(whole))
    assert branching_bound(program, Effort(1e6)).bound <= whole + 1e-6 * abs(whole)
    linear = simplex_bound(program, Effort(1e6))
    assert first_order_bound(program, Effort(1e6)) <= linear + 1e-6 * abs(linear) + 1e-9


@pytest.fixture(scope="module")
def company():
    return generate(shape="company", markets=40, products=4, dcs=8)


def test_first_order_steps_come_close_to_the_lp(company):
    linear = simplex_bound(CompiledMilp(averaged(company), ["cost"]).program, Effort(1e6))
    assert path_bound(averaged(company), "cost") < 0.97 * linear
    assert 0.998 * linear < first_order_bound(last_mile_program(company), Effort(1e6)) < 1.001 * linear


@pytest.mark.parametrize(
    ("method", "seconds"),
    [
        (first_order_bound, 0.05),
        (simplex_bound, 0.005),
        (lambda program, effort: branching_bound(program, effort).bound, 0.3),
    ],
)
def test_work_is_counted_and_not_timed(method, seconds):
    program = CompiledMilp(load_network("six-tier-small"), ["cost"]).program
    first, second, full = (method(program, Effort(one)) for one in (seconds, seconds, 20 * seconds))
    assert -np.inf < first == second < full


def test_an_effort_shares_out_what_is_left():
    whole = Effort(10)
    part = whole.part(0.5)
    part.spend(2)
    assert (part.left, whole.left, part.allows(2), part.allows(4)) == (3, 8, True, False)
    whole.stop.set()
    assert not part.allows(0)
    assert not Effort(10, deadline=-math.inf).allows(0)


def test_paths_by_hand():
    network = load_network(depots())
    assert [path_bound(network, name) for name in OBJECTIVES] == pytest.approx([10, 10, 1])
    assert lower_bounds(network, time=1e6) == pytest.approx({"cost": 56, "impact": 10, "non_resiliency": 1})
    demand, floor = "site,item,quantity,lost_sale_cost\nTown,salt,10,0.5", "setting,value\nmin_service,0.6"
    losable = load_network(depots(demand=demand, settings=floor))
    assert [path_bound(losable, name) for name in OBJECTIVES] == pytest.approx([6 + 4 * 0.5, 6, 0.6])


def test_the_average_by_hand():
    """Over two periods 20 are wanted, and Near has 6 × 2 × 0.75 = 9 on average. Its share of Far is 11/20."""
    network = load_network(
        depots(
            settings="setting,value\nperiods,2",
            scenarios="scenario,probability\ncalm,0.75\nflood,0.25",
            disruptions="scenario,site,loss\nflood,Near,1",
        )
    )
    program = CompiledMilp(averaged(network), ["cost"]).program
    assert simplex_bound(program, Effort(1e6)) == pytest.approx(10 + 9 + 11 * 5 + 20 * 11 / 20)


def test_the_bound_on_steel_is_within_five_percent_of_a_known_plan():
    program = CompiledMilp(averaged(load_network("steel")), ["cost"]).program
    assert 0.95 * 276_182 < simplex_bound(program, Effort(1e6)) < 276_182


def test_a_bound_that_is_stopped_is_still_a_bound():
    stop = threading.Event()
    stop.set()
    network = load_network("steel")
    assert model_of(network).lower_bounds(["cost"], Effort(1e6, stop=stop)) == bounds.lower_bounds(
        network, ["cost"], Effort(0)
    )


def test_a_prohibitive_cost_does_not_spoil_the_bound():
    lanes = "origin,destination,route,unit_cost\nNear,Town,,1\nFar,Town,,5\nFar,Near,,1e18"
    assert lower_bounds(depots(lanes=lanes), objectives="cost") == {"cost": 56}
