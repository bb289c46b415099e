"""The networks in tests/cases, whose right answers were worked by hand."""

from pathlib import Path

import pandas as pd
import pytest

from resilnet import load_network, lower_bounds, solve_exact
from resilnet.errors import InputError, NoFeasiblePlan
from tests.exact.test_networks import depots

CASES = Path(__file__).parents[1] / "cases"
LEAST_COSTS = {
    "lane-capacity": 180,
    "lane-fixed-cost": 350,
    "own-distances": 700,
    "closing-cost": 110,
    "opening-stock": 25,
    "wide-cost-matrix": 120,
    "same-name-plant-and-market": 140,
}


@pytest.mark.parametrize("case", LEAST_COSTS)
def test_the_least_cost_is_proven(case):
    front = solve_exact(CASES / case, objectives="cost").front
    assert front[["cost", "status"]].to_numpy().tolist() == [[LEAST_COSTS[case], "optimal"]]
    assert lower_bounds(CASES / case, objectives="cost") == {"cost": pytest.approx(LEAST_COSTS[case])}


def test_only_the_market_that_pays_is_served():
    run = solve_exact(CASES / "selling-price")
    assert run.front["profit"].tolist() == [40]
    assert run.plan(1).flows["destination"].tolist() == ["Town"]


def test_a_site_that_does_nothing_stays_closed():
    run = solve_exact(CASES / "exact-opens-unbuilt-site")
    assert (run.front["cost"].tolist(), run.plan(1).design["site"].tolist()) == ([718], ["Ashby", "Town"])


def test_a_required_level_is_paid_for():
    tables = load_network(CASES / "size-levels-open-free").tables
    tables["sites"]["level_required"] = tables["sites"]["role"].map({"plant": "yes"})
    assert solve_exact(tables).front["cost"].tolist() == [718]


def test_a_bound_that_is_attained_has_the_digits_of_the_plan():
    run = solve_exact(CASES / "large-cost-digits")
    bounds = run.info["outcome"]["lower_bounds"], lower_bounds(run.network)
    assert (
        bounds[0]["cost"] == bounds[1]["cost"] == run.front["cost"][0] == pytest.approx(123456789 * 987.654)
    )


def test_the_rule_of_one_route_is_named_and_can_be_lifted():
    with pytest.raises(NoFeasiblePlan, match=r"binds is the rule of one route.*routes_per_pair"):
        solve_exact(CASES / "two-modes-one-pair")
    several = {"settings": pd.DataFrame({"setting": ["routes_per_pair"], "value": ["any"]})}
    assert solve_exact(load_network(CASES / "two-modes-one-pair").tables | several).front["cost"][0] == 140


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"lanes": "origin,destination,capacity\nNear,Town,\nFar,Town,3"},
            r"1 short of the 10 that must be met(.|\n)*capacity of the lane from Far to Town, 3 in period 1",
        ),
        (
            {
                "supply": "site,item,capacity\nNear,salt,6",
                "handling": "site,item,opening_stock\nNear,salt,1",
                "demand": "site,item,quantity,price,min_service\nTown,salt,10,9,0.8",
            },
            r"1 short of the 8 that must be met(.|\n)*opening stock capacity for salt at Near, 1",
        ),
        (
            {
                "sites": "site,role,max_sources\nNear,dc,\nFar,dc,\nTown,market,1",
                "supply": "site,item\nNear,salt\nFar,lime",
                "demand": "site,item,quantity\nTown,salt,10\nTown,lime,10",
            },
            "set sourcing_scope to item",
        ),
        (
            {
                "sites": "site,role,status,level_required\nNear,dc,,\nFar,dc,existing,yes\nTown,market,,",
                "levels": "site,level,cost\nFar,small,40\nFar,large,70",
                "settings": "setting,value\nbudget,30",
            },
            "must be open cost at least 40",
        ),
    ],
)
def test_the_diagnosis_names_the_limit(changes, said):
    with pytest.raises(NoFeasiblePlan, match=said) as error:
        solve_exact(depots(**changes))
    assert error.value.proven


def test_a_saving_from_closing_can_make_the_cost_negative():
    run = solve_exact(
        depots(sites="site,role,fixed_cost,closing_cost\nNear,dc,10,-100\nFar,dc,20,\nTown,market,,")
    )
    assert run.front["cost"][0] == run.info["outcome"]["lower_bounds"]["cost"] == -30
    assert lower_bounds(run.network, objectives="cost") == {"cost": -30}


def test_floors_on_service_hold_for_one_run_and_are_saved_with_it():
    tables = depots(
        demand="site,item,quantity,lost_sale_cost\nTown,salt,10,0.5",
        scenarios="scenario,probability\ncalm,0.5\nflood,0.5",
        disruptions="scenario,site,loss\nflood,Far,1",
    )
    run = solve_exact(tables, objectives="cost", min_service=0.2, calm_service="50%")
    assert run.scenarios(1)["service"].tolist() == pytest.approx([0.5, 0.2])
    assert solve_exact(run.network.tables, objectives="cost").front["cost"][0] == run.front["cost"][0]


@pytest.mark.parametrize("cost", [1e9, 1e12, 1e14])
def test_a_prohibitive_cost_is_solved(cost):
    lanes = f"origin,destination,unit_cost\nNear,Town,1\nFar,Town,5\nFar,Near,{cost}"
    assert solve_exact(depots(lanes=lanes)).front[["cost", "status"]].to_numpy().tolist() == [[56, "optimal"]]


def test_a_cost_that_the_solver_cannot_take_is_named():
    lanes = "origin,destination,unit_cost\nNear,Town,1\nFar,Town,5\nFar,Near,1e18"
    with pytest.raises(InputError, match=r"lanes, row 4, column unit_cost: 1e\+18 is too large"):
        solve_exact(depots(lanes=lanes))


def test_hazards_do_not_flatter_the_proven_plan():
    check = solve_exact(CASES / "hazard-dropped-site-chosen", objectives="cost").info["outcome"]["hazards"]
    assert check["cost"] == pytest.approx(325.75, rel=0.02)
    assert check["scenario_cost"] == pytest.approx(check["cost"], rel=0.1)
