"""Small networks on which it is easy to give a wrong or misleading answer. Each is worked by hand."""

import warnings
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from tests.networks import tables

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::resilnet.InputWarning")


def given(case):
    return resilnet.load_network(CASES / case).given_tables


def cheapest(network, evaluations=300):
    return resilnet.solve(network, objectives="cost", evaluations=evaluations, workers=1).front["cost"][0]


def proven(network):
    return resilnet.solve_exact(network, objectives="cost", workers=1).front["cost"][0]


def doubts(network):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        resilnet.check(network)
    return " ".join(str(one.message) for one in caught)


def printed(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return " ".join(result.stdout.split())


@pytest.mark.parametrize("pumps", [100, 1, 0.01])
@pytest.mark.parametrize("annex", [True, False])
def test_no_sale_outbids_demand_that_must_be_met(pumps, annex):
    """The yard has just room for the gravel, at 1.2 a unit. So all pumps are lost, for a million."""
    network = given("compulsory-outbid")
    network["demand"].loc[1, ["quantity", "lost_sale_cost"]] = pumps, 1e6 / pumps
    network["sites"].loc[2, "status"] = "candidate" if annex else "excluded"
    assert cheapest(network) == pytest.approx(2_200_000)
    assert resilnet.evaluate(network, ["Yard"]).front["cost"][0] == pytest.approx(2_200_000)


def test_a_saving_does_not_outbid_a_small_shortfall_at_a_single_source():
    """Near lacks one unit in a million, so Town must take all from Far."""
    network = tables(
        sites="site,role,max_sources\nNear,supplier,\nFar,supplier,\nTown,market,1",
        supply="site,item,capacity,unit_cost\nNear,x,999990,1\nFar,x,,2",
        lanes="origin,destination\nNear,Town\nFar,Town",
        demand="site,item,quantity\nTown,x,1000000",
    )
    assert cheapest(network) == pytest.approx(2e6)


@pytest.mark.parametrize("budget", [3.3, 3.3 * (1 - 5e-7)])
def test_a_plan_may_use_the_whole_budget(budget):
    network = given("exactly-on-budget") | {
        "settings": pd.DataFrame({"setting": ["budget"], "value": [budget]})
    }
    assert [cheapest(network), proven(network)] == pytest.approx([85.3, 85.3])


def test_a_long_search_gets_the_proofs_plan():
    assert cheapest(CASES / "many-routes-with-fixed-costs", evaluations=10_000) == pytest.approx(4560)


@pytest.mark.parametrize("steel", [10_000, 10, 1e8])
def test_stress_leaves_the_same_service_in_any_unit(steel):
    network = given("stress-depends-on-units")
    network["recipes"]["quantity"], network["supply"]["unit_cost"] = steel, 20_000 / steel
    table = resilnet.study_stress(network, design=network["today"]).table.set_index("site")
    assert table["service_left"].to_dict() == pytest.approx({"Mill": 0, "Main": 0.1, "Side": 0.9})


@pytest.mark.parametrize(("keep_stock", "periods"), [(False, 0), (True, 2)])
def test_a_stricken_site_may_keep_its_stock(keep_stock, periods):
    design = pd.DataFrame({"site": ["Works"]})
    study = resilnet.study_stress(CASES / "stock-at-stricken-site", design=design, keep_stock=keep_stock)
    assert study.table.set_index("site")["periods_lasted"]["Works"] == periods


@pytest.mark.parametrize("engine", ["flow", "lp"])
def test_nothing_is_proven_where_wasting_money_can_pay(engine):
    assert not resilnet.evaluate(CASES / "false-proof", engine=engine).info["outcome"]["proven"]


def test_a_site_added_in_python_is_hit_by_the_hazards():
    network = resilnet.load_network(CASES / "site-added-in-python").tables
    for name, column in (("sites", "site"), ("supply", "site"), ("lanes", "origin")):
        like_low = network[name][network[name][column] == "Low"].assign(**{column: "New"})
        network[name] = pd.concat([network[name], like_low], ignore_index=True)
    network["sites"].loc[3, ["latitude", "longitude"]] = 50.01, 5.01
    assert proven(network) == pytest.approx(330)
    network["disruptions"]["loss"] = 0.9
    assert "'New' is new, but disruptions was edited too" in doubts(network)


def test_a_row_for_one_hazard_says_where_it_does_not_apply():
    network = given("tariff-lost-in-combinations")
    assert "supply, row 3, column scenario" in doubts(network)
    assert "a probability of 30%, and not 50%" in doubts(network)
    network["supply"].loc[3] = network["supply"].loc[1].replace("tariff", "strike + tariff")
    assert not doubts(network)
    assert proven(network) == pytest.approx(120)


def test_a_merged_cell_holds_for_each_of_its_columns():
    assert proven(CASES / "merged-across-columns.xlsx") == pytest.approx(500)


def test_a_hidden_sheet_is_named():
    assert "'lanes 2023' is hidden, and was read" in doubts(CASES / "hidden-sheet.xlsx")


@pytest.mark.parametrize(("limit", "value"), [("nearest", 1), ("max_distance", 50)])
def test_a_limit_on_lanes_that_forces_sites_open_is_named(limit, value):
    network = given("nearest-hides-best")
    network["transport"]["nearest"] = None
    assert not doubts(network)
    assert proven(network) == pytest.approx(722.39, abs=0.01)
    network["transport"][limit] = value
    assert f"column {limit}: {limit} leaves 'Ayr', 'Bree', 'Zell' with one origin" in doubts(network)
    with pytest.raises(
        resilnet.NoFeasiblePlan, match=f"(?s)max_open.*{limit} in transport: without it, a plan"
    ):
        proven(network | tables(limits="role,max_open\nplant,1"))


def test_check_says_that_a_fixed_cost_is_paid_once():
    assert proven(CASES / "fixed-cost-once") == pytest.approx(130)
    assert "paid once for all 3 periods" in printed("check", CASES / "fixed-cost-once")


def test_a_surge_that_counts_as_calm_is_named_and_the_remedy_works():
    network = given("surge-counts-as-calm")
    assert "calm_service also holds in 'surge'" in doubts(network)
    assert proven(network) == pytest.approx(900 + 0.96 * 200 + 0.04 * 240)
    del network["settings"]
    network["scenarios"].loc[0, "min_service"] = 1
    assert not doubts(network)
    assert proven(network) == pytest.approx(200 + 0.04 * 200)


def test_spending_is_told_apart_from_lost_sales(tmp_path):
    said = printed("solve", CASES / "saving-is-not-cash", "--evaluations", 100, "--out", tmp_path)
    assert "spending rises from 200 to 600, and the cost of lost sales falls from 1,000 to 0." in said


def test_no_saving_is_claimed_against_a_baseline_without_its_lanes(tmp_path):
    said = printed("solve", CASES / "baseline-without-lanes", "--evaluations", 100, "--out", tmp_path)
    assert "cannot reach 'Zell', since max_distance in transport took the lanes away" in said
    assert "less than today" not in said


@pytest.mark.parametrize(
    "command", [["exact"], ["evaluate"], ["study", "sweep", "--vary", "unit_cost", "--factors", "1,2"]]
)
def test_a_proof_names_the_figures_that_it_ignored(command, tmp_path):
    network = given("saving-is-not-cash")
    network["lanes"]["toll"] = 3
    resilnet.save_network(network, tmp_path / "network")
    said = printed(*command, tmp_path / "network", "--out", tmp_path / "run")
    claims = [sentence for sentence in said.split(". ") if "proven" in sentence]
    assert claims
    assert all("(ignoring the column toll in lanes)" in claim for claim in claims)


def test_a_bound_may_count_from_the_baseline():
    """Today costs 1,200, and the only plan 600."""
    run = resilnet.solve(CASES / "saving-is-not-cash", evaluations=100)
    with pytest.raises(resilnet.InputError, match=r"never be met.*'cost<=baseline-20%'"):
        resilnet.pick(run, bounds="cost<=-20%")
    for bound in ("cost<=baseline-50%", "cost <= today - 600", "worst_service>=baseline"):
        assert resilnet.pick(run, bounds=bound).plan == 1
    with pytest.raises(resilnet.NoFeasiblePlan, match="cost <= 588"):
        resilnet.pick(run, bounds="cost<=baseline-51%")
    with pytest.raises(resilnet.InputError, match="needs a baseline"):
        resilnet.pick(resilnet.solve(CASES / "fixed-cost-once", evaluations=50), bounds="cost<=baseline")
