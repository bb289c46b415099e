"""Every check of the reader names the table, the row and the column."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from tests.network.samples import BASE, load, problems, save_folder

FAULTS = [
    ("lanes", "Zurich,NA,1", 4, "origin", "Add it to sites, or correct the name. Did you mean 'Zürich'?"),
    ("demand", "NA,stel,1,", 3, "item", "Did you mean 'steel'?"),
    ("disruptions", "strom,NA,1", 3, "scenario", "Did you mean 'storm'?"),
    ("sites", "NA,dc,,,", 5, "site", "duplicate of row 2"),
    ("lanes", "NA,Zürich,3", 4, "origin, destination", "duplicate of row 2"),
    ("lanes", "NA,001,-3", 4, "unit_cost", "negative"),
    ("lanes", "NA,001,inf", 4, "unit_cost", "not finite"),
    ("lanes", "NA,001,NaN", 4, "unit_cost", "not finite"),
    ("lanes", "NA,001,1e999", 4, "unit_cost", "not finite"),
    ("lanes", "NA,001,1e300", 4, "unit_cost", "out of range"),
    ("lanes", "NA,001,3 km", 4, "unit_cost", "not a number"),
    ("lanes", "NA,001,30%", 4, "unit_cost", "not a number"),
    ("lanes", "NA,001,10²", 4, "unit_cost", "not a number"),
    ("lanes", "NA,#N/A,1", 4, "destination", "spreadsheet's error"),
    ("lanes", "NA,NA,1", 4, "destination", "ends where it starts"),
    ("levels", "Zürich,low,1,30", 3, "protection", "not a share"),
    ("levels", "Zürich,low,1,-0.1", 3, "protection", "not a share"),
    ("sites", "X,plnat,,,", 5, "role", "Did you mean 'plant'?"),
    ("sites", "X,dc,,91,0", 5, "latitude", "from -90 to 90"),
    ("demand", "NA,steel,,", 3, "quantity", "blank"),
    ("scenarios", "flood,0.1", None, "probability", "sum to 1.1"),
    ("recipes", "ore,steel,1", 3, "material", "cyclic recipe"),
    ("settings", "link_scop,period", 5, "setting", "Did you mean 'link_scope'?"),
    ("settings", "max_scenarios,2.5", 5, "value", "whole number"),
]  # fmt: skip


@pytest.mark.parametrize(("table", "line", "row", "column", "words"), FAULTS)
def test_a_bad_row_is_the_only_problem_reported(table, line, row, column, words):
    (problem,) = problems({table: f"{BASE[table]}\n{line}"})
    assert (problem.table, problem.column) == (table, column)
    assert problem.row == row or words == "cyclic recipe"
    assert words in problem.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lanes": None}, "lanes: this table is missing"),
        ({"demand": "site,item\n001,steel"}, "demand, column quantity: this column is missing"),
        ({"demand": "site,item,quantity,period\n001,steel,1,3"}, "row 2, column period: period 3 is past"),
        ({"reserves": "site,level,item,capacity\nNA,high,ore,1"}, "'NA' has no level 'high'"),
        ({"limits": "role,min_open\nplant,2"}, "column min_open: only 1 sites with role plant can open"),
        ({"limits": "role,max_open\nmarket,0"}, "column max_open: 1 sites with role market are always open"),
        ({"limits": "role,min_open,max_open\nplant,1,0"}, "1 is above max_open"),
        (
            {"lanes": "origin,destination,item,link_penalty\nNA,Zürich,ore,1\nNA,Zürich,steel,2"},
            "row 3, column link_penalty: row 2 gives this lane a link_penalty of 1",
        ),
        (
            {"demand": "site,item,quantity,scenario,period\n001,steel,1,storm,\n001,steel,2,,2"},
            "demand, row 3: this row and row 2 both apply",
        ),
        (
            {"disruptions": "scenario,site,item,affects,loss\nstorm,NA,ore,,0.1\nstorm,NA,,supply,0.2"},
            "disruptions, row 3: this row and row 2 both apply",
        ),
    ],
)
def test_checks_across_rows_and_tables(changes, words):
    (problem,) = problems(changes)
    assert words in str(problem)


def test_all_problems_are_reported_at_once_with_status_2(tmp_path):
    texts = dict(BASE)
    chosen = [FAULTS[place] for place in (0, 1, 3, 5, 15, 20, 21)]
    for table, line, *_ in chosen:
        texts[table] += f"\n{line}"
    texts["demand"] = "site,item,quantity,scenario,period\n001,stel,1,,\n001,steel,1,storm,\n001,steel,2,,2"
    result = CliRunner().invoke(app, ["check", str(save_folder(tmp_path, **texts))])
    assert result.exit_code == 2
    assert "8 problems" in result.stderr
    for *_, words in chosen:
        assert words in result.stderr
    assert "both apply" in result.stderr


@pytest.mark.parametrize(
    ("heading", "meant"),
    [("capacty", "capacity"), ("cap", "capacity"), ("defect", "defect_rate")],
)
def test_a_misspelt_column_is_never_dropped(heading, meant):
    (problem,) = problems({"supply": f"site,item,{heading}\nNA,ore,5"})
    assert (problem.column, f"Rename it to {meant!r}" in problem.message) == (heading, True)


def test_an_unrelated_column_is_kept_with_a_warning():
    with pytest.warns(resilnet.InputWarning, match="column unit: not a column"):
        network = load(supply="site,item,unit\nNA,ore,007")
    assert network.tables["supply"]["unit"].tolist() == ["007"]


def test_two_spellings_of_an_item_are_pointed_out():
    with pytest.warns(resilnet.InputWarning, match="the item 'Ore' is not the item 'ore'"):
        load(supply="site,item\nNA,ore\nZürich,Ore")


def warnings_of(**changes):
    with pytest.warns(resilnet.InputWarning) as caught:
        resilnet.check(load(**changes))
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("error")
def test_check_counts_the_parts_of_a_sound_network_without_a_warning():
    counts = dict(resilnet.check(load()).to_numpy())
    assert counts | {"sites": 3, "sites with role plant": 1, "lanes": 2, "scenarios": 2} == counts


def test_check_warns_of_a_market_that_no_lane_reaches():
    assert "no lane reaches '001'" in warnings_of(lanes="origin,destination\nNA,Zürich")


def test_check_warns_of_a_material_that_nobody_supplies():
    warnings = warnings_of(recipes=BASE["recipes"] + "\nsteel,coal,1")
    assert "nobody supplies or makes the material 'coal'" in warnings
    assert "'steel' cannot reach '001'" in warnings


def test_check_warns_of_a_lost_sale_that_is_cheaper_than_serving():
    # (1.234 / 0.93 + 0.5) × 1.125 + 0.25 + 2
    assert "4.3 against at least 4.30524" in warnings_of(
        demand="site,item,quantity,lost_sale_cost\n001,steel,9,4.3"
    )


def test_the_scorer_holds_a_plan_to_the_limits_on_open_sites():
    empty = pd.DataFrame(columns=["scenario"])

    def broken(limits, sites):
        plan = resilnet.Plan(pd.DataFrame({"site": sites}), empty, empty)
        return [rule for rule in resilnet.recheck(load(limits=limits), plan).violations if "role" in rule]

    every = ["NA", "Zürich", "001"]
    assert broken("role,min_open\nplant,1", every) == []
    assert broken("role,min_open\nplant,1", every[::2]) == [
        "open sites with role plant: 0, which is below min_open, 1"
    ]
    assert broken("role,max_open\nplant,0", every) == [
        "open sites with role plant: 1, which is above max_open, 0"
    ]
