"""The invented companies of the benchmarks, and the method that makes their reference fronts."""

import pytest

import resilnet
from benchmarks import companies, fresh
from benchmarks.reference_front import CHEAP, Explorer
from benchmarks.reference_sites import propose

# The totals of demand, of the lanes' unit costs and of fixed costs, when the stored fronts were made.
HELD_OUT = {
    "plain": (200000.00, 191913.09, 47474961),
    "single": (200000.00, 166025.05, 51478260),
    "by-item": (200000.00, 987282.75, 45752733),
    "tiers": (200000.00, 138835.18, 49068369),
    "hazards": (200000.00, 142316.20, 45522255),
}


@pytest.mark.parametrize("kind", companies.KINDS)
def test_a_held_out_company_is_still_the_one_whose_front_is_stored(kind):
    network = resilnet.load_network(companies.KINDS[kind](fresh.HELD_OUT_SEED))
    columns = {"demand": "quantity", "lanes": "unit_cost", "sites": "fixed_cost"}
    totals = [network.tables[table][column].sum() for table, column in columns.items()]
    assert totals == pytest.approx(HELD_OUT[kind], rel=1e-6)
    assert not network.warnings


@pytest.mark.parametrize("single_sourcing", [False, True])
def test_a_reference_plan_is_feasible_and_near_the_proven_cheapest(single_sourcing):
    network = resilnet.generate(shape="company", markets=8, dcs=3, single_sourcing=single_sourcing, seed=1)
    explorer = Explorer(network, seconds=1, seed=0)
    explorer.attempt(propose(network, explorer.router.charges, explorer.bare(), margin=0.85), levels=3)
    least = resilnet.solve_exact(network, objectives="cost", workers=1).front["cost"][0]
    assert least * (1 - 1e-5) <= explorer.best(CHEAP).point[0] <= least * 1.03
