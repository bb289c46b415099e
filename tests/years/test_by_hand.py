"""Timing, discounting, minimums, hours, weights and nearness, on cases that can be worked by hand."""

from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from benchmarks.years import tables_of
from resilnet.api.starting import starting_designs
from resilnet.cli.app import app
from resilnet.core.plan import design_table
from resilnet.core.plan_reading import read_design
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.studies.cases import with_setting
from tests.networks import tables

CASES = Path(__file__).parents[1] / "cases"
RIGHT = {
    "open-later": 250,
    "close-later": 170,
    "discounting": 90,
    "minimum-output": 170,
    "minimum-throughput": 240,
    "minimum-stock": 80,
    "shared-hours": 180,
    "freight-by-weight": 370,
}


def case(name, settings=(), **replaced):
    given = resilnet.load_network(CASES / name).given_tables | tables(**replaced)
    for setting, value in dict(settings).items():
        given = with_setting(given, setting, value)
    return given


def exact(network, objectives="cost", **options):
    return resilnet.solve_exact(network, objectives=objectives, workers=1, **options)


def search(network, objectives="cost", **options):
    return resilnet.solve(network, objectives=objectives, evaluations=200, workers=1, **options)


def cost_of(network, design=None, engine="flow"):
    return resilnet.evaluate(network, design, engine=engine).front["cost"].item()


def timing(plan):
    rows = plan.design.dropna(subset=["opens", "closes"], how="all").fillna(0)
    return rows[["site", "opens", "closes"]].to_numpy().tolist()


both_solvers = pytest.mark.parametrize("solver", [exact, search])


@both_solvers
@pytest.mark.parametrize("name", RIGHT)
def test_the_cheapest_plan_is_found_saved_exported_and_rechecked(name, solver, tmp_path):
    solver(CASES / name, out=tmp_path / "run")
    run = resilnet.load_run(tmp_path / "run")
    assert run.front["cost"].tolist() == pytest.approx([RIGHT[name]])
    resilnet.export(run, 1, tmp_path / "plan")
    score = resilnet.recheck(CASES / name, tmp_path / "plan")
    assert (score.violations, score.cost) == ((), pytest.approx(RIGHT[name]))
    assert cost_of(CASES / name, tmp_path / "plan") == pytest.approx(RIGHT[name])


@both_solvers
def test_the_front_of_cost_and_near_share(solver):
    front = solver(CASES / "share-within-distance", "cost,near_share").front
    assert front[["cost", "near_share"]].to_numpy().ravel() == pytest.approx([520, 0.6, 700, 1])


def test_a_design_says_when_only_if_the_network_has_timing(tmp_path):
    assert timing(exact(CASES / "close-later").plan(1)) == [["Pit", 0, 3]]
    assert list(exact(CASES / "discounting").plan(1).design) == ["site", "level"]
    resilnet.export(exact(CASES / "open-later"), 1, tmp_path / "plan")
    lines = (tmp_path / "plan" / "design.csv").read_text(encoding="utf-8").splitlines()
    assert lines[:3] == ["site,level,opens,closes", "Old,,,", "Annex,,3,"]


@pytest.mark.parametrize("engine", ["flow", "lp"])
@pytest.mark.parametrize(("opens", "cost"), [("", 450), (1, 450), ("2032", 350), (3, 250)])
def test_a_design_with_timing_is_evaluated(opens, cost, engine):
    network = case("open-later", {"period_labels": "2031, 2032, 2033"})
    assert cost_of(network, pd.DataFrame({"site": ["Annex"], "opens": [opens]}), engine) == pytest.approx(
        cost
    )


@both_solvers
def test_what_is_paid_once_is_discounted_from_its_own_period_but_not_in_the_budget(solver):
    later = case("open-later", {"discount_rate": 1})
    assert solver(later).front["cost"].item() == pytest.approx(20 + 20 / 2 + (60 + 150) / 4)
    assert solver(with_setting(later, "budget", 49)).front["cost"].item() == pytest.approx(30 + 340 / 4)
    sites = "site,role,period_cost,closes_from,closing_cost\nPit,plant,40,1,8\nHired,supplier\nTown,market"
    closing = case("close-later", {"discount_rate": 1}, sites=sites)
    assert solver(closing).front["cost"].item() == pytest.approx(90 + 60 / 2 + (20 + 8) / 4)


@both_solvers
def test_limits_hold_in_each_period(solver):
    network = tables(
        sites="site,role,period_cost,opens_from,closes_from\nOld,plant,1,,2\nNew,plant,1,1,\nTown,market",
        production="site,item,period,unit_cost\nOld,x,1,1\nOld,x,2,5\nNew,x,1,5\nNew,x,2,1",
        lanes="origin,destination\nOld,Town\nNew,Town",
        demand="site,item,quantity\nTown,x,10",
        limits="role,max_open\nplant,1",
        settings="setting,value\nperiods,2",
    )
    run = solver(network)
    assert (run.front["cost"].item(), timing(run.plan(1))) == (
        pytest.approx(22),
        [["Old", 0, 2], ["New", 2, 0]],
    )
    with pytest.raises(NoFeasiblePlan, match="role plant in period 2: 2, which is above max_open"):
        resilnet.evaluate(network, pd.DataFrame({"site": ["Old", "New"], "opens": [None, 2]}))


@both_solvers
def test_no_stock_is_carried_into_a_closed_period(solver):
    network = tables(
        sites="site,role,period_cost,closes_from\nFarm,supplier\nBarn,dc,5,1",
        supply="site,item,period,unit_cost\nFarm,x,1,1",
        handling="site,storage\nBarn,100",
        lanes="origin,destination\nFarm,Barn",
        demand="site,item,quantity,lost_sale_cost\nBarn,x,10,9",
        settings="setting,value\nperiods,2",
    )
    run = solver(network)
    assert run.front["cost"].item() == pytest.approx(30)
    plan = run.plan(1)
    plan.design.loc[plan.design["site"] == "Barn", "closes"] = 2
    assert any("stock is left" in rule for rule in resilnet.recheck(network, plan).violations)


@both_solvers
def test_a_minimum_binds_calm_and_what_is_alike_with_it(solver):
    hit = {"scenarios": "scenario,probability\ncalm,0.5\nhit,0.5"}
    hit["disruptions"] = "scenario,site,period,loss\nhit,Cheap,2,0.1"
    for foresight, cost in (("full", 170 + 80), ("none", 170 + (170 + 80) / 2)):
        network = case("minimum-output", {"periods": 2, "foresight": foresight}, **hit)
        assert solver(network).front["cost"].item() == pytest.approx(cost)


@both_solvers
def test_hours_may_differ_between_scenarios(solver):
    production = "site,item,capacity,unit_cost,hours,scenario\nWorks,,100\nWorks,chair,,1,1\nWorks,table,,2,4"
    network = case(
        "shared-hours",
        production=f"{production}\nWorks,table,,2,2,quick",
        scenarios="scenario,probability\nusual,0.5\nquick,0.5",
    )
    assert solver(network).front["cost"].item() == pytest.approx((180 + 100) / 2)


def test_a_rate_card_is_per_unit_of_weight_and_a_row_for_one_item_is_per_unit():
    given = {
        "sites": "site,role\nMill,supplier\nTown,market",
        "supply": "site,item\nMill,lens\nMill,bed",
        "item_rules": "item,weight\nlens,0.5\nbed,20",
        "demand": "site,item,quantity\nTown,lens,10\nTown,bed,2",
    }
    card = "origin_role,destination_role,unit_cost,cost_per_km\nsupplier,market,3"
    assert cost_of(tables(**given, transport=card), []) == pytest.approx(3 * 45)
    for lanes, cost in (
        ("Mill,Town,,100", 4 * 45),
        ("Mill,Town,,100\nMill,Town,bed,200", 4 * 5 + 5 * 40),
        ("Mill,Town,,100\nMill,Town,bed,,7", 4 * 5 + 7 * 2),
    ):
        lanes = f"origin,destination,item,distance,unit_cost\n{lanes}"
        assert cost_of(tables(**given, transport=f"{card},0.01", lanes=lanes), []) == pytest.approx(cost)


def test_near_share_follows_from_coordinates_also_when_the_setting_is_added_later():
    network = resilnet.load_network(
        tables(
            sites="site,role,latitude,longitude\nMill,supplier,0,0\nAyr,market,0,1\nZell,market,0,3",
            supply="site,item\nMill,x",
            transport="origin_role,destination_role,cost_per_km\nsupplier,market,1",
            demand="site,item,quantity\nAyr,x,30\nZell,x,10",
        )
    )
    assert "near_share" not in resilnet.evaluate(network, []).front
    within = with_setting(network.tables, "service_distance", 200)
    assert resilnet.evaluate(within, []).front["near_share"].item() == pytest.approx(0.75)


@both_solvers
def test_what_is_discarded_is_not_near(solver):
    network = tables(
        sites="site,role\nMill,supplier\nTown,market",
        supply="site,item,capacity,min_quantity\nMill,x,50,30",
        lanes="origin,destination,distance,unit_cost,lead_time\nMill,Town,10,1,1",
        demand="site,item,quantity\nTown,x,10",
        handling="site,period,storage\nMill,2,30",
        settings="setting,value\nperiods,2\nlead_in,1\nforesight,none\nservice_distance,50",
    )
    front = solver(network, "cost,near_share").front
    assert front[["cost", "near_share"]].to_numpy().ravel() == pytest.approx([40, 1])


@both_solvers
def test_a_minimum_that_cannot_be_kept_is_named_with_its_row(solver):
    network = case("minimum-output", demand="site,item,quantity\nTown,soap,20")
    with pytest.raises(
        NoFeasiblePlan, match=r"(?s)exists.*Dear: 20 is below the min_quantity of 30 .production, row 3"
    ):
        solver(network)


SITES = (
    "site,role,status,opens_from,closes_from\nOld,plant,existing\nHired,supplier\nTown,market\nAnnex,plant,,"
)


@pytest.mark.parametrize(
    ("name", "replaced", "message"),
    [
        ("open-later", {"sites": f"{SITES}1,2"}, "sites, row 5, column closes_from: a site either"),
        ("open-later", {"sites": f"{SITES}4"}, "sites, row 5, column opens_from: period 4 is past the last"),
        (
            "open-later",
            {"sites": f"{SITES}2", "today": "site\nAnnex"},
            "today, row 2, column opens: .* period 2 at",
        ),
        (
            "open-later",
            {"today": "site,closes\nAnnex,2"},
            "today, row 2, column closes: 'Annex' cannot close",
        ),
        (
            "minimum-output",
            {"production": "site,item,capacity,min_quantity\nCheap,soap\nDear,soap,20,30"},
            "production, row 3, column min_quantity: 30 is above .* 20",
        ),
        (
            "minimum-stock",
            {"handling": "site,item,min_stock\nStore,rice,5"},
            "row 2, column min_stock: 5 is above",
        ),
        (
            "shared-hours",
            {"production": "site,item,capacity,hours\nWorks,,100,2\nWorks,chair"},
            "production, row 2, column hours: this row has no item",
        ),
        (
            "shared-hours",
            {"production": "site,item,capacity\nWorks,,100"},
            "row 2, column item: .* makes nothing",
        ),
        (
            "share-within-distance",
            {"lanes": "origin,destination,distance,unit_cost\nBig,Ayr,10\nBig,Zell,,1"},
            "lanes, row 3, column distance: service_distance needs",
        ),
        (
            "share-within-distance",
            {"handling": "site,storage\nAyr,5"},
            "handling, row 2, column site: the market",
        ),
    ],
)
def test_bad_input_is_named(name, replaced, message):
    with pytest.raises(InputError, match=message):
        resilnet.load_network(case(name, **replaced))


@pytest.mark.parametrize(
    ("name", "settings", "replaced", "message"),
    [
        (
            "freight-by-weight",
            {},
            {"item_rules": "item,volume\nbed,9"},
            "differ in volume but have no weight",
        ),
        ("close-later", {}, {"handling": "site,storage,min_stock\nPit,9,1"}, "keeps the site from closing"),
        ("discounting", {"period_labels": "Jan, Feb"}, {}, "rate for a year"),
        (
            "shared-hours",
            {},
            {"production": "site,item,hours\nWorks,chair,2"},
            "column hours: this has no effect",
        ),
        (
            "open-later",
            {},
            {"sites": SITES.replace("existing", "existing,2")},
            "opens_from: this site is always",
        ),
        (
            "minimum-output",
            {},
            {"disruptions": "scenario,site,loss\nbase,Cheap,0.1"},
            "min_quantity: a minimum holds only in calm",
        ),
    ],
)
def test_what_is_surely_not_meant_is_warned_of(name, settings, replaced, message):
    given = case(name, settings, **replaced)
    with pytest.warns(resilnet.InputWarning, match=message):
        resilnet.load_network(given)


def test_a_level_may_make_room_for_a_minimum():
    production = "site,item,capacity,min_quantity,unit_cost\nCheap,soap,100,,1\nDear,soap,20,30,4"
    network = case(
        "minimum-output", production=production, levels="site,level,cost,capacity_factor\nDear,big,7,2"
    )
    assert exact(network).front["cost"].item() == pytest.approx(177)


def growing():
    """Today's network hires. Annex costs 300 to open in period 2, and then saves 180 in each period."""
    return case(
        "open-later",
        {"periods": 4, "discount_rate": 0.25},
        sites="site,role,status,fixed_cost,period_cost,opens_from\nOld,plant,existing\n"
        "Annex,plant,,300,100,1\nHired,supplier\nTown,market",
        demand="site,item,period,quantity\nTown,tile,,60\nTown,tile,1,20",
        today="site\nOld",
    )


def test_the_summary_and_the_workbook_give_the_roadmap_and_its_payback(tmp_path):
    resilnet.save_network(growing(), tmp_path / "network")
    command = ["exact", str(tmp_path / "network"), "--objectives", "cost", "--out", str(tmp_path / "run")]
    summary = " ".join(CliRunner().invoke(app, command).output.split())
    value = (180 - 300) / 1.25 + 180 / 1.25**2 + 180 / 1.25**3
    assert f"net present value against today is {value:.1f}, and it pays back in period 3." in summary
    assert "it opens Annex in period 2." in summary
    assert "2 460 340 opens Annex" in summary
    resilnet.export(tmp_path / "run", 1, tmp_path / "plan.xlsx")
    resilnet.export_front(tmp_path / "run", tmp_path / "front.xlsx")
    for name in ("plan.xlsx", "front.xlsx"):
        sheets = pd.read_excel(tmp_path / name, None, engine="calamine")
        assert sheets["roadmap"][["period", "change", "site"]].to_numpy().tolist() == [[2, "opens", "Annex"]]
        assert sheets["periods"]["spending"].tolist() == pytest.approx([20, 460, 160, 160])
        assert sheets["payback"].iloc[0, -2:].tolist() == pytest.approx([value, 3])


def test_worth_moves_each_opening_and_closing():
    table = resilnet.study_worth(exact(growing()), plan=1).table.set_index("change")["cost_change"]
    assert table["open Annex in period 1"] == pytest.approx(100 + 300 - 300 / 1.25)
    assert table["open Annex in period 3"] == pytest.approx((180 - 300) / 1.25 + 300 / 1.25**2)
    table = resilnet.study_worth(exact(CASES / "close-later"), plan=1).table.set_index("change")[
        "cost_change"
    ]
    assert table.to_dict() == pytest.approx(
        {"close Pit": 130, "close Pit in period 2": 20, "never close Pit": 25}
    )


def test_a_search_starts_from_a_design_with_timing():
    network = resilnet.load_network(growing() | tables(levels="site,level,cost,capacity_factor\nOld,big,5,2"))
    (design,) = starting_designs(exact(CASES / "open-later"), network)
    assert design_table(design, network.labels).set_index("site")["opens"]["Annex"] == 3


def test_a_released_run_goes_on_ignoring_these_columns():
    run = resilnet.load_run(CASES.parent / "results" / "saved" / "format-3-years")
    ignored = {one.column for one in run.network.warnings if one.ignored_numbers}
    assert {"period_cost", "opens_from", "min_quantity", "hours", "min_stock", "weight", "opens"} <= ignored
    for network in (run.network, run.network.given_tables):
        score = resilnet.recheck(network, run.plan(1))
        assert (score.violations, score.cost) == ((), pytest.approx(run.front["cost"][0]))


def test_branching_by_stages_comes_near_the_milp_where_many_stages_limit_their_sources():
    network = resilnet.load_network(tables_of(1))
    design = pd.DataFrame({"site": ["P1", "P2", "D2", "D3"], "opens": [None, None, 2, None]})
    routing = FlowEvaluator(network)(read_design(network, design), branches=400)
    assert routing.objectives[0] == pytest.approx(20148.886, rel=0.005)  # proven by `exact`
