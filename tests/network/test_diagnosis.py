"""The reasons given for having no plan, on networks small enough to work by hand."""

import numpy as np
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.core.plan import ACTIVITY, FLOW, LOST, PlanArrays, records
from resilnet.scenario.diagnosing import no_plan_error
from tests.network.samples import save_folder
from tests.networks import random_tables, tables

CHAIN = {
    "settings": "setting,value\nperiods,2",
    "sites": "site,role,fixed_cost\nMine,supplier,\nA,plant,10\nB,plant,20\nTown,market,",
    "supply": "site,item,capacity\nMine,ore,500\nMine,coal,500",
    "production": "site,item,capacity\nA,steel,60\nB,steel,50",
    "recipes": "item,material,quantity\nsteel,ore,2\nsteel,coal,1",
    "lanes": "origin,destination\nMine,A\nMine,B\nA,Town\nB,Town",
    "demand": "site,item,quantity\nTown,steel,100",
    "scenarios": "scenario,probability\ncalm,0.9\nflood,0.1",
}


def why(seconds=20, **changes):
    return str(no_plan_error(resilnet.load_network(tables(**CHAIN | changes)), seconds))


def test_a_scarce_material_is_named_and_a_plentiful_one_is_not():
    message = why(disruptions="scenario,site,item,period,loss\nflood,Mine,ore,2,0.7")
    assert message.startswith("No feasible plan exists.")
    assert "scenario flood, period 2, item steel: 25 short of the 100 that must be met" in message
    assert "limit: supply capacity for ore at Mine, 150 in period 2" in message
    assert "coal" not in message


def test_the_shortfall_is_counted_from_the_service_floor():
    message = why(
        settings="setting,value\nmin_service,0.8",
        demand="site,item,quantity,lost_sale_cost\nTown,steel,100,9",
        outages="scenario,origin,destination\nflood,B,Town",
    )
    assert "scenario flood, period 1, item steel: 20 short of the 80 that min_service 0.8 requires" in message
    assert "an outage closes the way from B to Town" in message
    assert "production capacity for steel at A, 60" in message


def test_stock_from_an_earlier_period_counts():
    message = why(
        handling="site,item,storage\nTown,steel,4",
        disruptions="scenario,site,period,loss\nflood,B,2,1",
    )
    assert "period 2, item steel: 36 short" in message
    assert "storage capacity for steel at Town, 4 in period 1" in message


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"settings": "setting,value\nbudget,25"}, "the budget of 25"),
        ({"limits": "role,max_open\nplant,1"}, "max_open of 1 for role plant"),
        (
            {"sites": "site,role,max_sources\nMine,supplier,\nA,plant,\nB,plant,\nTown,market,1"},
            "max_sources",
        ),
    ],
)
def test_a_rule_that_allows_only_one_plant_is_named(changes, rule):
    message = why(**changes)
    assert message.startswith("No feasible plan exists.")
    assert "item steel: 40 short of the 100" in message
    assert f"The limit that binds is {rule}: without it, a plan exists." in message


def test_required_sites_that_cost_more_than_the_budget():
    message = why(settings="setting,value\nbudget,25", limits="role,min_open\nplant,2")
    assert "cost at least 30, and the budget is 25" in message


@pytest.mark.filterwarnings("ignore::resilnet.InputWarning")
@pytest.mark.parametrize("seconds", [0, 20])
def test_a_market_without_a_lane_is_proven_without_any_time(seconds):
    message = why(seconds, lanes="origin,destination\nMine,A\nMine,B")
    assert message.startswith("No feasible plan exists.")
    assert "100 short of the 100" in message
    assert "no lane leads from a source of steel to Town" in message


def test_too_little_capacity_in_all_is_proven_without_any_time():
    message = why(
        0, handling="site,item,storage\nTown,steel,14", disruptions="scenario,site,period,loss\nflood,B,2,1"
    )
    assert message.startswith("No feasible plan exists.")
    assert "scenario flood, period 2, item steel: at least 30 short of the 100" in message


@pytest.mark.parametrize("command", ["solve --evaluations 200 --workers 1", "exact --workers 1"])
def test_the_commands_exit_with_status_3_and_the_reason(tmp_path, command):
    folder = save_folder(tmp_path / "network", base=CHAIN, limits="role,max_open\nplant,1")
    result = CliRunner().invoke(app, [*command.split(), str(folder), "--out", str(tmp_path / "run")])
    assert result.exit_code == 3
    assert "No feasible plan exists." in result.stderr
    assert "max_open of 1 for role plant" in result.stderr


def test_running_out_of_time_proves_nothing():
    assert why(0, settings="setting,value\nbudget,25").startswith(
        "No feasible plan was found in the time, though one may exist."
    )
    assert why().startswith("No feasible plan was found in the time, but one exists.")


def test_the_nearest_miss_is_described_when_nothing_is_proven():
    network = resilnet.load_network(tables(**CHAIN))
    lost = records(ACTIVITY, kind=LOST, site=3, item=2, quantity=np.array([100.0]))
    message = str(
        no_plan_error(network, 0, closest=PlanArrays(np.array([1, 0, 0, 1]), np.zeros(0, FLOW), lost))
    )
    assert "though one may exist" in message
    assert "scenario calm, period 1, item steel: 100 short" in message
    assert "limit: A is closed" in message


@pytest.mark.filterwarnings("ignore::resilnet.InputWarning")
def test_the_verdict_agrees_with_the_exact_solver_on_random_networks():
    verdicts = set()
    for seed in range(6):
        frames = random_tables(seed)
        frames["scenarios"]["min_service"] = 0.8
        frames["demand"]["quantity"] *= 1 + seed / 2
        network = resilnet.load_network(frames)
        try:
            exists = len(resilnet.solve_exact(network, objectives="cost", workers=1).front) > 0
        except resilnet.NoFeasiblePlan:
            exists = False
        message = str(error := no_plan_error(network, 30))
        assert ("but one exists" if exists else "No feasible plan exists") in message
        assert exists or "limit" in message.split("Raise those")[0]
        assert error.proven != exists
        verdicts.add(exists)
    assert verdicts == {True, False}
