"""The cheapest design depends neither on units nor on the order of rows, and keeps the limits on roles."""

import pandas as pd
import pytest

import resilnet
from tests.networks import random_tables, tables

pytestmark = pytest.mark.filterwarnings("ignore::resilnet.InputWarning")

MONEY = {"fixed_cost", "cost", "budget"}
QUANTITY = {"critical_threshold", "capacity", "throughput", "storage", "quantity"}
MONEY_PER_UNIT = {"unit_cost", "idle_cost", "holding_cost", "lost_sale_cost", "shortage_weight"}
SOLVERS = {
    "search": lambda frames: resilnet.solve(frames, objectives="cost", evaluations=300, workers=1),
    "exact": lambda frames: resilnet.solve_exact(frames, objectives="cost", workers=1),
}


def converted(frames, money, quantity):
    factors = dict.fromkeys(MONEY, money) | dict.fromkeys(QUANTITY, quantity) | {"unit_impact": 1 / quantity}
    factors |= dict.fromkeys(MONEY_PER_UNIT, money / quantity)
    result = {name: frame.copy() for name, frame in frames.items()}
    for name, frame in result.items():
        for column in factors.keys() & set(frame) if name != "recipes" else ():
            frame[column] *= factors[column]
    settings = result["settings"]
    settings["value"] = [
        float(value) * factors[name] if name in factors and value else value
        for name, value in zip(settings["setting"], settings["value"], strict=True)
    ]
    return result


def cheapest(solver, frames):
    run = SOLVERS[solver](frames)
    return set(run.plan(1).design.itertuples(index=False)), run.front["cost"][0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_units_and_row_order(solver):
    frames = resilnet.load_network(random_tables(4)).tables
    design, cost = cheapest(solver, frames)
    for seed, (money, quantity) in enumerate([(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6), (1e-6, 1e6)]):
        changed = converted(frames, money, quantity)
        shuffled = {name: frame.sample(frac=1, random_state=seed) for name, frame in changed.items()}
        assert cheapest(solver, shuffled) == (design, pytest.approx(cost * money, rel=1e-6))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("least", "most", "opened", "cost"), [(0, 3, "AB", 21), (0, 1, "C", 50), (3, 3, "ABC", 71)]
)
def test_limits_on_open_sites(solver, least, most, opened, cost):
    frames = tables(
        sites="site,role,fixed_cost\nA,plant,10\nB,plant,11\nC,plant,50\nM,market,",
        production="site,item,capacity\nA,steel,5\nB,steel,5\nC,steel,10",
        lanes="origin,destination\nA,M\nB,M\nC,M",
        demand="site,item,quantity\nM,steel,10",
    )
    limits = pd.DataFrame({"role": ["plant"], "min_open": [least], "max_open": [most]})
    assert cheapest(solver, frames | {"limits": limits}) == ({(site, "") for site in opened + "M"}, cost)
