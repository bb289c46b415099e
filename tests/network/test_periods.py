"""Periods as people write them."""

import calendar
import datetime
import json
from pathlib import Path

import pandas as pd
import pytest

import resilnet
from tests.networks import tables

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.filterwarnings("error::resilnet.InputWarning")


def farm(periods, heading="period", **more):
    """The demand in each of the periods is its place among them, from 1."""
    rows = {"site": "Town", "item": "oats", heading: periods, "quantity": range(1, len(periods) + 1)}
    return {"demand": pd.DataFrame(rows)} | tables(
        sites="site,role\nFarm,supplier\nTown,market",
        supply="site,item,capacity,unit_cost\nFarm,oats,50,2",
        lanes="origin,destination\nFarm,Town",
        **more,
    )


def demanded(network):
    return network.demand.total[0, :, 0].tolist()


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ([2031, 2032, 2033], "2031,2032,2033"),
        ([2030, 2035, 2040], "2030,2035,2040"),
        ("2031.0,2032.0,2033.0", "2031,2032,2033"),
        ("FY27,FY28,FY29", None),
        ("2027/28,2028/29,2029/30", None),
        ("2027-11,2027-12,2028-01", None),
        ("Dec-27,Jan-28,Feb-28", None),
        ("Q4 2027,Q1 2028,Q2 2028", None),
        ("Jan,February,Mar", None),
        ("2026-W53,2027-W01,2027-W02", None),
        ("2027-01-25,2027-02-01,2027-02-08", None),
        ("25.01.2027,01.02.2027,08.02.2027", None),
        ("1/25/2027,2/1/2027,2/8/2027", None),
        ("31/12/2027,31/01/2028,29/02/2028", "2027-12,2028-01,2028-02"),
        ("12/1/2027,1/1/2028,2/1/2028", "2027-12,2028-01,2028-02"),
        (pd.date_range("2027-01-01", periods=3, freq="QS"), "2027-01,2027-04,2027-07"),
    ],
)
@pytest.mark.parametrize("form", ["rows", "reversed", "matrix"])
def test_labels_are_read_in_their_order_and_survive_a_copy(typed, shown, form, tmp_path):
    given = farm(typed.split(",") if isinstance(typed, str) else typed)
    if form == "reversed":
        given["demand"] = given["demand"][::-1]
    if form == "matrix":
        given["demand"] = given["demand"].pivot(index=["site", "item"], columns="period", values="quantity")
    network = resilnet.load_network(given)
    resilnet.save_network(network, tmp_path / "copy")
    for one in (network, resilnet.load_network(tmp_path / "copy"), resilnet.load_network(network.tables)):
        assert demanded(one) == [1, 2, 3]
        assert ",".join(one.period_labels) == (shown or typed)


def test_dates_in_a_workbook_are_periods(tmp_path):
    with pd.ExcelWriter(tmp_path / "farm.xlsx") as book:
        for name, table in farm([datetime.date(2027, month, 1) for month in (3, 1, 2)], "Date").items():
            table.to_excel(book, sheet_name=name, index=False)
    assert demanded(resilnet.load_network(tmp_path / "farm.xlsx")) == [2, 3, 1]


def test_a_year_may_begin_in_any_month():
    network = resilnet.load_network(farm(["Nov", "Dec", "Jan", "Feb"], "month"))
    assert (demanded(network), network.period_labels) == ([1, 2, 3, 4], ("Nov", "Dec", "Jan", "Feb"))


def test_a_customer_who_lacks_a_month_does_not_start_the_year():
    months = list(calendar.month_abbr)[1:]
    given = farm(months[1:] + months)
    given["demand"].loc[:10, "site"] = "Farm"
    assert list(resilnet.load_network(given).period_labels) == months
    assert resilnet.load_network(farm(["Feb", "Jan"])).period_labels == ("Jan", "Feb")


def test_any_labels_can_be_listed():
    network = resilnet.load_network(farm(["dry", "wet"], settings='setting,value\nperiod_labels,"wet, dry"'))
    assert demanded(network) == [2, 1]


def test_all_tables_share_the_labels():
    hazards = "hazard,probability,site,loss,start,duration\nflood,0.5,Farm,0.5,2032,1"
    network = resilnet.load_network(farm([2031, 2032, 2033], "year", hazards=hazards))
    assert network.supply.available[1, :, 0, 1].tolist() == [50, 25, 50]


@pytest.mark.parametrize(
    ("periods", "more", "message"),
    [
        (["Dec", "Feb", "Nov", "Jan"], {}, "row 2, column period: it is not clear which of these months"),
        (["1/2/2027", "2/1/2027"], {}, "the day or the month first"),
        (["2031", "Jan"], {}, "row 3, column period: 'Jan' stands among periods such as '2031'"),
        (["2031", "Q2"], {}, "'Q2' stands among periods such as '2031'"),
        (
            ["2031", "2032"],
            {"settings": "setting,value\nperiods,5"},
            "tables name 2 periods, from 2031 to 2032",
        ),
        (["2031", "2040"], {"settings": "setting,value\nperiod_labels,2031;2032"}, "'2040' is none of"),
        (["46388", "46419"], {}, "row 3, column period: 46419 looks like a spreadsheet's number for a date"),
        (["wet", "dry"], {}, "'wet' is not a period.*period_labels"),
        (["2", "1"], {"settings": "setting,value\nperiod_labels,2;1"}, "the number of another period"),
    ],
)
def test_an_order_that_is_not_clear_is_refused(periods, more, message):
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.load_network(farm(periods, **more))


def test_a_period_that_no_row_names_is_kept_and_doubted():
    with pytest.warns(resilnet.InputWarning, match="nothing is demanded in period '2033'"):
        resilnet.check(given := farm([2031, 2032, 2034]))
    assert demanded(resilnet.load_network(given)) == [1, 2, 0, 3]


def test_a_blank_column_of_a_matrix_is_a_period():
    network = resilnet.load_network(farm([1]) | tables(demand="site,item,2031,2032\nTown,oats,,5"))
    assert demanded(network) == [0, 5]


def test_a_year_that_tells_no_rows_apart_is_no_period():
    given = farm([1, 2])
    given["supply"]["year"] = 2024
    with pytest.warns(resilnet.InputWarning, match="supply, column year: this tells no rows apart"):
        network = resilnet.load_network(given)
    assert network.supply.available[0, :, 0, 1].tolist() == [50, 50]


def test_years_are_not_counted_from_the_year_one():
    """The farm gives 10 a year at 2, and the other 30 cost 9."""
    with pytest.warns(resilnet.InputWarning, match="3 periods, from 2031 to 2033"):
        run = resilnet.solve_exact(CASES / "years-as-periods")
    assert run.front["cost"].tolist() == pytest.approx([330])
    assert resilnet.solve_exact(CASES / "year-column").front["cost"].tolist() == pytest.approx([120])


@pytest.mark.filterwarnings("ignore::resilnet.InputWarning")
def test_a_released_run_keeps_its_thousands_of_periods(tmp_path):
    (tmp_path / "input").mkdir()
    (tmp_path / "run.json").write_text(json.dumps({"format_version": 3}))
    for name, table in farm([2031, 2032], settings="setting,value\nperiods,2032").items():
        table.to_csv(tmp_path / "input" / f"{name}.csv", index=False)
    assert resilnet.load_network(tmp_path / "input").settings.periods == 2032


def test_results_show_the_labels(tmp_path):
    given = farm([2031, 2032])
    resilnet.solve(given, evaluations=10, out=tmp_path / "run")
    resilnet.export(tmp_path / "run", 1, tmp_path / "plan")
    assert pd.read_csv(tmp_path / "plan" / "service.csv")["period_label"].tolist() == [2031, 2032]
    assert resilnet.recheck(given, tmp_path / "plan").feasible
    assert "from period 2032" in " ".join(resilnet.study_stress(tmp_path / "run", period="2032").notes)
    given["demand"]["quantity"] = [1, 60]
    with pytest.raises(resilnet.NoFeasiblePlan, match="period 2032, item oats"):
        resilnet.solve_exact(given)
