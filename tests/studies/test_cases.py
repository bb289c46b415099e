"""The studies that design a network several times, on invented networks with hand-worked answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.studies import cases, strategies
from tests.networks import tables

CASES = Path(__file__).parents[1] / "cases"


def six_markets():
    """Each strategy saves one market's sales, at 10 a unit, in a storm of chance 1/2 in period 2.

    Each market wants 10 units in period 2, and all supply and freight are free. So a market that is cut off
    in the storm costs 50, and a strategy is worth that, less its price:

    M1  has two suppliers of 6: it loses 4 in both scenarios with one of them.      40
    M2  its supplier can be fortified fully for 10.                                 50 − 10 = 40
    M3  a backup can be signed for 20.                                              50 − 20 = 30
    M4  a level for 5 holds a reserve of 4.                                         20 − 5 = 15
    M5  can store 10 from period 1, at 1 each, and does so only in the storm.       50 − 5 = 45
    M6  its supplier can pass on 2 units from another supplier, but can buy none.   10
    """
    return tables(
        settings="setting,value\nperiods,2",
        sites="site,role,fixed_cost\nB,backup,20\n"
        + "".join(f"{site},supplier,\n" for site in "A1 A2 S2 S3 S4 S5 S6 T6".split())
        + "".join(f"M{market},market,\n" for market in range(1, 7)),
        levels="site,level,cost,protection\nS2,wall,10,1\nS4,shed,5,0",
        reserves="site,level,item,capacity\nS4,shed,ore,4",
        supply="site,item,capacity\nA1,ore,6\nA2,ore,6\nT6,ore,2\n"
        + "".join(f"{site},ore,10\n" for site in "B S2 S3 S4 S5 S6".split()),
        handling="site,item,storage,holding_cost\nM5,ore,10,1",
        lanes="origin,destination\nA1,M1\nA2,M1\nS2,M2\nS3,M3\nB,M3\nS4,M4\nS5,M5\nS6,M6\nT6,S6",
        demand="site,item,period,quantity,lost_sale_cost\n"
        + "".join(f"M{m},ore,2,10,10\n" for m in range(1, 7)),
        scenarios="scenario,probability\ncalm,0.5\nstorm,0.5",
        disruptions="scenario,site,period,affects,loss\n"
        + "".join(f"storm,S{s},2,supply,1\n" for s in range(2, 7)),
    )


WORTH = {
    "multiple sourcing": 40,
    "fortification": 40,
    "backups": 30,
    "reserves": 15,
    "stock": 45,
    "transshipment": 10,
}


def two_plants(**more):
    """A market wants 10, worth 20 each. Frail costs 10, and stops in a storm of chance 0.3. Firm costs 50."""
    texts = {
        "sites": "site,role,fixed_cost,node_penalty\nfrail,plant,10,3\nfirm,plant,50,1\n$M^{$,market,,",
        "supply": "site,item,capacity,unit_cost\nfrail,ore,10,1\nfirm,ore,10,1",
        "lanes": "origin,destination\nfrail,$M^{$\nfirm,$M^{$",
        "demand": "site,item,quantity,lost_sale_cost\n$M^{$,ore,10,20",
        "scenarios": "scenario,probability\ncalm,0.7\n$storm^{$,0.3",
        "disruptions": "scenario,site,loss\n$storm^{$,frail,1",
    }
    return tables(**texts | more)


def savings(study, case):
    return study.table[study.table["case"] == case].set_index("strategy")["saving"].to_dict()


def test_strategies_alone_and_added_up():
    study = resilnet.study_strategies(six_markets(), workers=1)
    assert study.table["cost"][0] == pytest.approx(40 + 5 * 50)
    assert savings(study, "alone") == pytest.approx(WORTH)
    assert list(savings(study, "added up").values()) == pytest.approx(np.cumsum(list(WORTH.values())))
    assert set(study.table["method"]) == {"exact"}


def test_on_a_large_network_the_others_are_set_against_multiple_sourcing(monkeypatch):
    monkeypatch.setattr(strategies, "suits_exact", lambda _: False)
    study = resilnet.study_strategies(six_markets(), workers=1)
    assert savings(study, "alone") == pytest.approx(WORTH)
    assert study.table["cost"][:3].tolist() == pytest.approx([290, 290 - 40, 290 - 40 - 40])


def test_a_poor_search_shows_no_strategy_as_harmful(monkeypatch):
    """After the first case, the search buys both levels, whether or not they help."""
    designs = iter(["site,level\nM1,"])

    def poor_search(network, **_):
        design = tables(design=next(designs, "site,level\nS2,wall\nS4,shed"))["design"]
        run = resilnet.evaluate(network, design)
        run.info["outcome"]["stopped_by"] = "time"
        return run

    monkeypatch.setattr(cases, "suits_exact", lambda _: False)
    monkeypatch.setattr(cases, "solve", poor_search)
    study = resilnet.study_strategies(six_markets())
    # Alone, the levels' 15 would have been lost on backups, and would have outweighed transshipment's 10.
    assert savings(study, "alone")["backups"] == savings(study, "alone")["transshipment"] == 0
    assert set(study.table["method"]) == {"search"}


def test_floors_are_lifted_if_no_plan_keeps_them_without_strategies():
    network = six_markets() | tables(settings="setting,value\nperiods,2\nmin_service,0.5")
    study = resilnet.study_strategies(network, workers=1)
    assert savings(study, "alone") == pytest.approx(WORTH)
    assert any("lifted" in note for note in study.notes)


def test_cost_of_lowering_each_measure():
    # The cheapest route is by hub (10), then by relay (30), then direct (60).
    network = tables(
        sites="""
        site,role,fixed_cost,node_penalty,critical_threshold,critical_penalty
        S,supplier,,,,
        hub,dc,0,4,12,7
        relay,dc,0,2,,
        M,market,,,,""",
        supply="site,item\nS,ore",
        lanes="origin,destination,unit_cost,link_penalty\nS,hub,1,1\nhub,M,0,1\nS,relay,3,1\nrelay,M,0,1\nS,M,6,1",
        demand="site,item,quantity\nM,ore,10",
    )
    measures = resilnet.study_strategies(network, workers=1).details["measures"]
    found = measures.set_index(["measure", "target"])[["value", "extra_cost"]]
    assert found.loc["nodes"].to_numpy() == pytest.approx(np.array([[4, 0], [2, 20], [0, 50]]))
    assert found.loc["links", "lowest"].tolist() == pytest.approx([1, 50])
    # A load of 12 lets the hub pass on 6 units. The other 4 cost 2 more each.
    assert found.loc["criticality", "lowest"].tolist() == pytest.approx([0, 8], abs=1e-3)


@pytest.mark.parametrize("method", ["exact", "search"])
def test_sweep_of_loss(monkeypatch, method):
    if method == "search":
        monkeypatch.setattr(cases, "_EXACT_VARIABLES", 0)
    table = resilnet.study_sweep(two_plants(), "loss", values="0:1:3", workers=1).table
    # Frail costs 20 + 0.3 × 19 × 10 × loss, and firm 60.
    assert table["cost"].tolist() == pytest.approx([20, 48.5, 60])
    assert table["unmet"].tolist() == pytest.approx([0, 1.5, 0])
    assert table["non_resiliency"].tolist() == [3, 3, 1]
    assert set(table["method"]) == {method}


@pytest.mark.parametrize(
    ("vary", "options", "costs"),
    [
        ("budget", {"values": [5, 10, 50]}, [200, 77, 60]),
        ("fixed_cost", {"factors": [0.5, 2], "where": {"site": "firm"}}, [35, 77]),
        ("supply.capacity", {"factors": "0.5", "where": {"role": "plant"}}, [60 + 10 * 0.7 + 0.3 * 105]),
    ],
)
def test_sweeps(vary, options, costs):
    study = resilnet.study_sweep(two_plants(), vary, workers=1, **options)
    assert study.table["cost"].tolist() == pytest.approx(costs)


@pytest.mark.parametrize(("vary", "cost"), [("ξ", 77 + 0.5 * 3), ("lambda", 77 + 0.5 * 2 * 0.7 * 57)])
def test_sweep_of_mulvey_weights(vary, cost):
    """Only frail is affordable. It loses 3 units on average, and runs at 10 or 200, which averages 67."""
    network = two_plants(settings="setting,value\nbudget,10")
    assert resilnet.study_sweep(network, vary, values=[0.5]).table["cost"][0] == pytest.approx(cost)


def test_sweep_leaves_an_infeasible_value_blank():
    network = two_plants(settings="setting,value\nmin_service,1")
    table = resilnet.study_sweep(network, "budget", values=[10, 50], workers=1).table
    assert table["cost"].tolist() == pytest.approx([np.nan, 60], nan_ok=True)
    assert table["method"].tolist() == ["exact", "exact"]


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ("capacty", {"values": [1]}, "Cannot vary.*capacity"),
        ("loss", {}, "values or factors"),
        ("loss", {"values": "1:2"}, "Cannot read the range"),
        ("loss", {"values": [2]}, "With loss = 2"),
        ("budget", {"factors": [2]}, "no budget to multiply"),
        ("capacity", {"factors": [2], "where": {"site": "nowhere"}}, "No row that matches"),
        ("loss", {"values": [1], "time": 0}, "time is 0"),
    ],
)
def test_bad_sweeps(vary, options, message):
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.study_sweep(two_plants(), vary, **options)


def test_foresight(tmp_path):
    resilnet.solve_exact(two_plants(), objectives="cost", out=tmp_path / "run")
    arguments = ["study", "foresight", str(tmp_path / "run"), "--out", str(tmp_path / "out")]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    table = pd.read_csv(tmp_path / "out" / "foresight.csv")
    # React opens frail: 10 + 0.7 × 10 + 0.3 × 200. Planning opens firm. Knowing: 0.7 × 20 + 0.3 × 60.
    assert table["cost"].tolist() == pytest.approx([77, 60, 32])
    assert table["extra_cost"].tolist() == pytest.approx([17, 0, -28])
    assert table["service"].tolist() == pytest.approx([0.7, 1, 1])
    assert (tmp_path / "out" / "foresight.png").read_bytes().startswith(b"\x89PNG")


def test_foresight_says_when_reacting_breaks_the_rules():
    table = resilnet.study_foresight(two_plants(settings="setting,value\nmin_service,0.5"), workers=1).table
    assert table["keeps_rules"].tolist() == [False, True, True]
    assert table["cost"].tolist() == pytest.approx([77, 60, 32])


def test_single_sourcing_is_one_origin_for_each_item():
    study = resilnet.study_strategies(CASES / "strategies-two-materials", workers=1)
    assert savings(study, "alone") == {"multiple sourcing": 0}
    assert study.table["service"].tolist() == pytest.approx([1, 1, 1])


def test_single_sourcing_does_not_loosen_a_limit_over_all_items():
    """M may use one origin, and so loses its tin. N may use one for each item, and so loses 4 ore."""
    network = tables(
        sites="site,role,max_sources\nA,supplier,\nB,supplier,\nT,supplier,\nM,market,1\nN,market,",
        supply="site,item,capacity\nA,ore,\nB,ore,\nT,tin,",
        lanes="origin,destination,capacity\nA,M,\nT,M,\nA,N,6\nB,N,6\nT,N,",
        demand="site,item,quantity,lost_sale_cost\nM,ore,10,1\nM,tin,5,1\nN,ore,10,1\nN,tin,5,1",
    )
    assert resilnet.study_strategies(network, workers=1).table["cost"].tolist() == pytest.approx([9, 5, 5])


def test_floors_are_kept_where_lifting_them_would_drop_the_service():
    """Losing the sale is cheaper than serving it, and only the backup keeps the floor in the storm."""
    network = two_plants(
        sites="site,role,fixed_cost,closing_cost\nfrail,supplier,,\nfirm,backup,50,5\n$M^{$,market,,",
        demand="site,item,quantity,lost_sale_cost,min_service\n$M^{$,ore,10,0.5,1",
    )
    table = resilnet.study_strategies(network, workers=1).table.set_index(["case", "strategy"])
    assert np.isnan(table["cost"]["none", "none"])
    assert table.loc[("alone", "backups"), ["cost", "service"]].tolist() == pytest.approx([60, 1])


def test_strategies_with_closing_costs_compulsory_levels_and_today():
    network = two_plants(
        sites="site,role,fixed_cost,closing_cost,level_required\n"
        "frail,plant,10,,yes\nfirm,backup,50,-100,\n$M^{$,market,,,",
        levels="site,level,cost,protection\nfrail,wall,6,0.5",
        today="site,level\nfrail,wall\nfirm,",
    )
    study = resilnet.study_strategies(network, workers=1)
    assert study.table["cost"][0] == pytest.approx(77 + 6 - 100)
    assert savings(study, "alone") == pytest.approx(
        {"multiple sourcing": 0, "fortification": 28.5, "backups": 0}
    )


def test_strategies_of_sustainable_sourcing():
    table = resilnet.study_strategies("sustainable-sourcing", time=100, workers=1).table
    alone = table[table["case"] == "alone"].set_index("strategy")["cost"].to_dict()
    expected = {"backups": 44_254.16, "flexible orders": 44_431.73, "safety stock": 44_765.89}
    assert alone == pytest.approx(expected | {"multiple sourcing": 44_501.45}, abs=0.01)
    assert table["cost"].iloc[-1] == pytest.approx(44_551.34, abs=0.01)


def test_a_scenario_of_probability_0_stays_a_requirement():
    table = resilnet.study_foresight("sustainable-sourcing", workers=1).table
    assert table["extra_cost"].iloc[-1] == pytest.approx(-297.74, abs=0.01)


def test_sweep_of_several_columns():
    table = resilnet.study_sweep(
        "six-tier-small", "capacity,throughput,storage", factors=[0.7], workers=1
    ).table
    assert table["cost"][0] == pytest.approx(479_257, abs=1)


def stormy_coast():
    """A market one degree from its supplier wants 10, worth 500 each. A storm stops the supplier."""
    return tables(
        sites="site,role,latitude,longitude\nS,supplier,0,0\nM,market,0,1",
        supply="site,item,unit_cost\nS,ore,7",
        demand="site,item,quantity,lost_sale_cost\nM,ore,10,500",
        transport="origin_role,destination_role,cost_per_km\nsupplier,market,1",
        hazards="hazard,probability,site,loss\nstorm,0.1,S,1",
    )


@pytest.mark.parametrize(
    ("vary", "unit_cost", "chance"),
    [
        ("transport.cost_per_km", 2 * 111.195 + 7, 0.1),
        ("longitude", 2 * 111.195 + 7, 0.1),
        ("hazards.probability", 111.195 + 7, 0.2),
        ("probability", 111.195 + 7, 0.2),
        (["cost_per_km", "unit_cost", "probability"], 4 * 111.195 + 14, 0.2),
    ],
)
def test_sweep_of_what_lanes_and_scenarios_are_made_from(vary, unit_cost, chance):
    table = resilnet.study_sweep(stormy_coast(), vary, factors=[2], workers=1).table
    assert table["cost"][0] == pytest.approx(10 * (unit_cost * (1 - chance) + 500 * chance), rel=1e-5)


def test_a_bare_column_leaves_lanes_alone_that_do_not_use_it():
    table = resilnet.study_sweep(two_plants(), "fixed_cost", values=[1], workers=1).table
    assert table["cost"][0] == pytest.approx(1 + 1 + 10)  # the market, firm and the ore


def test_on_a_large_network_single_sourcing_of_several_items_is_left_out(monkeypatch):
    monkeypatch.setattr(strategies, "suits_exact", lambda _: False)
    study = resilnet.study_strategies(CASES / "strategies-two-materials", workers=1)
    assert study.table["method"].tolist() == ["not tried", "exact", "exact"]
    assert study.table["cost"].tolist() == pytest.approx([3000] * 3)  # the others' plan suits it too
