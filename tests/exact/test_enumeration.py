"""The enumeration and the recheck on the rules of time, against figures that follow from small tables."""

from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.exact import enumeration
from tests.networks import tables
from tests.recheck import recheck
from tests.table_rules import Rules

CASES = Path(__file__).parents[1] / "cases"
LEAST_COSTS = {
    "lead-time": 260,
    "lead-in": 120,
    "backup-too-late": 96,
    "unforeseen-quake": 132,
    "precautionary-stock": 112,
    "arrives-at-a-flooded-site": 80,
}


def case(name, **changes):
    given = {path.stem: path.read_text() for path in (CASES / name).glob("*.csv")}
    return tables(**given | changes)


def plan(given, flows, activity):
    """A plan with every site open."""
    flows = pd.DataFrame(flows, columns=["scenario", "period", "origin", "destination", "quantity"])
    activity = pd.DataFrame(activity, columns=["scenario", "period", "site", "kind", "quantity"])
    return SimpleNamespace(
        design=given["sites"][["site"]],
        flows=flows.assign(item="tea"),
        activity=activity.assign(item="tea"),
        commitments=None,
        reinforcements=None,
    )


@pytest.mark.parametrize("name", LEAST_COSTS)
def test_the_least_cost_is_the_right_one(name):
    assert enumeration.best(case(name), "cost") == pytest.approx(LEAST_COSTS[name])


@pytest.mark.parametrize(
    ("name", "settings", "cost"),
    [
        ("unforeseen-quake", "periods,4", 58),
        ("precautionary-stock", "periods,4", 49),
        ("arrives-at-a-flooded-site", "periods,2\nlead_in,1", 74),
    ],
)
def test_full_foresight_is_cheaper(name, settings, cost):
    given = case(name, settings=f"setting,value\n{settings}")
    assert enumeration.best(given, "cost") == pytest.approx(cost)


def test_a_distant_backup_comes_too_late():
    design = dict.fromkeys(["Mill", "FarSpare", "Town"], "")
    assert enumeration.cheapest(case("backup-too-late"), design) == pytest.approx(238)


def test_factors_change_prices_freight_and_demand():
    given = case(
        "tariff-and-surge",
        settings="setting,value\ncalm_service,1",
        scenarios="scenario,probability\ncalm,0.4\ntariff,0.4\nsurge,0.1\nboth,0.1",
        factors="""
            scenario,site,cost_factor,freight_factor,demand_factor
            tariff,Abroad,1.4,,
            surge,Abroad,,2,
            surge,Town,,,1.5
            both,Abroad,1.4,2,
            both,Town,,,1.5
        """,
    )
    assert enumeration.best(given, "cost") == pytest.approx(156.2)
    assert Rules(given).floor == {"calm": 1, "tariff": 0, "surge": 0, "both": 0}


@pytest.mark.parametrize(
    ("changes", "last_alike"),
    [
        ({}, 2),
        ({"scenarios": "scenario,probability,min_service\ncalm,0.9,1\nquake,0.1,0"}, 2),
        ({"disruptions": "scenario,site,period,loss\nquake,Chips,1,0"}, 4),
        ({"disruptions": "scenario,site,period,loss\nquake,Town,2,0.5"}, 1),
        ({"outages": "scenario,origin,destination\nquake,Spare,Works"}, 0),
        ({"supply": "site,item,unit_cost,scenario\nChips,chip,1,\nChips,chip,1,quake"}, 2),
        ({"supply": "site,item,unit_cost,scenario\nChips,chip,1,\nChips,chip,2,quake"}, 0),
        ({"factors": "scenario,site,period,cost_factor\nquake,Spare,2,3"}, 1),
        ({"factors": "scenario,site,freight_factor\nquake,Spare,3"}, 2),
    ],
)
def test_scenarios_are_alike_until_a_value_differs(changes, last_alike):
    settings = "setting,value\nperiods,4\nlead_in,1\nforesight,none"
    alike = Rules(case("unforeseen-quake", settings=settings, **changes)).alike
    assert [t for t in range(5) if alike["calm", t]] == list(range(last_alike + 1))


def test_arrivals_are_discarded_before_stock():
    """Letting 10 enter in each period, and discarding the stock, would leave nothing idle and cost 0."""
    given = tables(
        settings="setting,value\nperiods,2\nlead_in,1\nforesight,none",
        sites="site,role,status\nFarm,supplier,\nPort,dc,existing\nTown,market,",
        supply="site,item\nFarm,tea",
        handling="site,item,throughput,storage,idle_cost\nPort,tea,10,10,1",
        lanes="origin,destination,lead_time\nFarm,Port,1\nPort,Town,",
        demand="site,item,quantity\nTown,tea,1",
    )
    assert enumeration.best(given, "cost") == pytest.approx(8)
    flows = [("base", t, "Farm", "Port", 10) for t in (0, 1)] + [
        ("base", t, "Port", "Town", 1) for t in (1, 2)
    ]
    activity = [("base", t, "Farm", "supply", 10) for t in (0, 1)]
    activity += [("base", 1, "Port", "stock", 9), ("base", 2, "Port", "discarded", 18)]
    assert recheck(given, plan(given, flows, activity)) == ((10, 0, 0), set())


def flood_plan(given, sailings, discarded):
    """The flood's ships sail in these periods, and those of calm in 0 and 1."""
    sailed = [("calm", 0), ("calm", 1), *(("flood", t) for t in sailings)]
    flows = [(s, t, "Overseas", "Port", 10) for s, t in sailed]
    flows += [(s, t, "Port", "Town", 10) for s, t in (("calm", 1), ("calm", 2), ("flood", 1))]
    activity = [(s, t, "Overseas", "supply", 10) for s, t in sailed]
    activity += [("flood", 2, "Local", "supply", 10)]
    activity += [("flood", 2, "Port", "discarded", discarded)] * bool(discarded)
    return plan(given, [*flows, ("flood", 2, "Local", "Town", 10)], activity)


@pytest.mark.parametrize(
    ("settings", "sailings", "discarded", "cost", "broken"),
    [
        ("foresight,none\nlead_in,1", (0, 1), 10, 80, set()),
        ("foresight,none\nlead_in,1", (0,), 0, 74, {"anticipation"}),
        ("foresight,none\nlead_in,1", (0, 1), 0, 80, {"throughput", "balance"}),
        ("foresight,none\nlead_in,1", (0, 1), 11, 80, {"discarded", "balance"}),
        ("foresight,none\nlead_in,1", (0, 1, 2), 10, 84, {"lane"}),
        ("foresight,none", (0, 1), 10, 50, {"no such period"}),
        ("lead_in,1", (0,), 0, 74, set()),
        ("lead_in,1", (0, 1), 10, 80, {"discarded"}),
    ],
)
def test_the_recheck_names_the_broken_rules(settings, sailings, discarded, cost, broken):
    given = case("arrives-at-a-flooded-site", settings=f"setting,value\nperiods,2\n{settings}")
    values, found = recheck(given, flood_plan(given, sailings, discarded))
    assert (values[0], found) == (pytest.approx(cost), broken)
