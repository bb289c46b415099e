"""Files as people save them give the clean file's network, or a message that names the cause."""

import csv
import io
import re
import unicodedata

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import resilnet
from resilnet.core.plan_reading import read_design
from resilnet.loading import read_network, write_network
from resilnet.network.schema import TABLES
from resilnet.tables.numerals import read_numeral
from tests.network.samples import BASE, load, problems, rows, save_folder
from tests.networks import tables

CLEAN = load().fingerprint
QUICK = settings(max_examples=15, deadline=None, derandomize=True, database=None)


def spelt(cell, decimal, thousands):
    if not re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell):
        return cell
    whole, point, fraction = cell.partition(".")
    return f"{int(whole):,}".replace(",", thousands) + (decimal if point else "") + fraction


@QUICK
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    heading=st.sampled_from([str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "]),
    title=st.sampled_from([[], [["Network, autumn"], []], [["sep=;"]], [["Site"]]]),
    extra=st.sampled_from([None, "", "Notes"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_mix_of_forms_gives_the_clean_network(
    tmp_path_factory, encoding, separator, marks, newline, heading, title, extra, quoting
):
    files = {}
    for name, text in BASE.items():
        header, *body = rows(text)
        body = [[spelt(cell, *marks) for cell in row] for row in body]
        if extra is not None:
            header, body = [*header, extra], [[*row, extra and 'a "note"; 1,5\nmore'] for row in body]
        lines = [*title, list(map(heading, header)), [], *body, [""] * 3]
        file = io.StringIO()
        csv.writer(
            file, delimiter=separator, lineterminator=newline, quoting=csv.QUOTE_ALL if extra else quoting
        ).writerows(lines)
        files[heading(name).strip()] = file.getvalue()
    if (separator, marks) == (",", (",", ".")):
        files[heading("settings").strip()] += "decimal_mark,comma"
    assert read_network(save_folder(tmp_path_factory.mktemp("forms"), encoding, files)).fingerprint == CLEAN


@settings(QUICK, max_examples=200)
@given(
    number=st.decimals(0, 10**12, places=4).map(lambda number: f"{number.normalize():f}"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
)
def test_a_number_is_read_under_its_own_mark(number, marks):
    numeral = read_numeral(spelt(number, *marks), TABLES["demand"]["quantity"])
    assert (numeral.point if marks[0] == "." else numeral.comma) == float(number)


@pytest.mark.parametrize(
    "changes",
    [
        {"disruptions": "scenario,site,loss\nstorm,Zürich,60%"},
        {"supply": "site;item;capacity;unit_cost;defect_rate\nNA;ore;1.500.000;1,234 €;7,0 %"},
        {"supply": 'site,item,capacity,unit_cost,defect_rate\nNA,ore,"15,00,000",$1.234,7%'},
        {"settings": 'Setting,Value\nPeriods,2.0\nMin service,30%\nBudget,"12,500.50"'},
        {"sites": BASE["sites"].replace("plant", " PLANT ")},
        {"lanes": unicodedata.normalize("NFD", BASE["lanes"])},
        {"lanes": ",origin,destination,unit_cost,\n0,NA,Zürich,0.5,by truck\n1,Zürich,001,2,"},
        {"lanes": "origin,destination,unit_cost,notes\nNA,Zürich,0.5\n,,,only a note\nZürich,001,2,,"},
        {"levels": f"```csv\n{BASE['levels']}\n```\n"},
        {"hazards": "", "outages": "scenario,origin,destination"},
    ],
)
def test_single_forms(tmp_path, changes):
    assert read_network(save_folder(tmp_path, **changes)).fingerprint == CLEAN


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ("site;item;quantity\n001;steel;1,200", "'1,200' is ambiguous: its comma may mark decimals (1.2)"),
        ("site\titem\tquantity\n001\tsteel\t1.200", "'1.200' is ambiguous"),
        ('site,item,quantity,lost_sale_cost\n001,steel,1.200,"40,5"', "'1.200' is ambiguous"),
        (
            "site;item;quantity;period\n001;steel;1,5;1\n001;steel;2.5;2",
            "'1,5' stands among numbers such as '2.5'",
        ),
        ("site,item,quantity\n001,steel,1,200", "under no column name"),
        ("site,item,quantity,lost_sale_cost\nNA,ore,1,\nZürich,steel,1,200,", "1,200 may be one number"),
        ("site,item,quantity,lost_sale_cost\nNA,ore,1,$2\nNA,steel,1,€2", "mixes $ and €"),
        ('site,item,quantity\n"001,steel,1', "quotation marks"),
        ("001,steel,1200", "no header found"),
        ("site,item,quantity,Quantity\n001,steel,1,2", "appears twice"),
        ("site,item,quantity\n001,steel,5\nTotal,,5", "row of totals"),
        ("site,item,quantity\n,,t\n001,steel,5", "row of units"),
        ("site,item,quantity,notes\n001,steel,5,çà été où\nNA,ore,1,".encode() + b"\xe9", "mixes UTF-8"),
        (b"PK\3\4", "is a workbook"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(tmp_path, demand, words):
    assert words in " ".join(problem.message for problem in problems(save_folder(tmp_path, demand=demand)))


def test_pasted_coordinates_say_nothing_about_the_other_numbers(tmp_path):
    sites = (
        "site;role;fixed_cost;latitude\nNA;supplier;;48.1372\nZürich;plant;300.000;47.377\n001;market;;45.5"
    )
    (problem,) = problems(save_folder(tmp_path, sites=sites))
    assert "'300.000' is ambiguous" in problem.message


@pytest.mark.parametrize(("mark", "quantity"), [("point", 1200), ("comma", 1.2)])
def test_the_setting_decides_an_ambiguous_number_and_stays_out_of_copies(tmp_path, mark, quantity):
    base = {
        "settings": f"setting;value\ndecimal_mark;{mark}",
        "sites": "site;role\nA;supplier\nB;market",
        "supply": "site;item\nA;ore",
        "lanes": "origin;destination\nA;B",
        "demand": "site;item;quantity\nB;ore;1,200",
    }
    network = read_network(save_folder(tmp_path / "given", base=base))
    write_network(network, tmp_path / "copy")
    assert (
        network.demand.quantity.item() == read_network(tmp_path / "copy").demand.quantity.item() == quantity
    )


@pytest.mark.parametrize(
    ("name", "encoding"), [("Łódź", "cp1250"), ("Пермь", "cp1251"), ("上海", "gbk"), ("大阪", "cp932")]
)
def test_a_code_page_that_cannot_be_told_is_asked_for(tmp_path, name, encoding):
    base = {table: text.replace("Zürich", name) for table, text in BASE.items()}
    assert f"{encoding} gives {name!r}" in problems(save_folder(tmp_path, encoding, base))[0].message
    save_folder(tmp_path, encoding, base, settings=f"{BASE['settings']}\nencoding,{encoding}")
    assert read_network(tmp_path).labels.sites == ("NA", name, "001")


def test_the_western_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(resilnet.InputWarning, match="read as Windows-1252, as in 'Zürich'"):
        assert resilnet.load_network(save_folder(tmp_path, "cp1252")).fingerprint == CLEAN


def test_a_misspelt_file_is_never_dropped(tmp_path):
    (problem,) = problems(save_folder(tmp_path, disruptions=None, disruption=BASE["disruptions"]))
    assert "Rename it to disruptions" in problem.message


def test_a_design_is_read_in_the_same_forms(tmp_path):
    (tmp_path / "design.csv").write_text("My design\n\nSite;Level;\nZürich;high;\n", encoding="utf-16")
    assert read_design(load(), tmp_path / "design.csv").tolist() == [1, 2, 1]


NAMES = st.sampled_from(
    ["NA", "001", "=1+1", "1.234", "1,234", "site", "a;b", 'x "y"', "TRUE", "_x000D_"]
) | (
    st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=6).filter(
        lambda name: unicodedata.is_normalized("NFC", name) and name != "#N/A"
    )
)
NUMBERS = st.sampled_from([1.234, 0.1 + 0.2, 12.125]) | st.floats(0, 1e40, allow_subnormal=False)


@settings(QUICK, max_examples=5)
@given(names=st.lists(NAMES, min_size=3, max_size=3, unique=True), numbers=st.tuples(NUMBERS, NUMBERS))
def test_names_and_numbers_survive_every_copy(tmp_path_factory, names, numbers):
    origin, market, item = names
    frames = {
        "settings": {"setting": ["budget", "currency"], "value": [numbers[0], item]},
        "sites": {"site": [origin, market], "role": ["supplier", "market"], "notes": [item, ""]},
        "supply": {"site": [origin], "item": [item], "capacity": [numbers[0]]},
        "lanes": {"origin": [origin], "destination": [market]},
        "demand": {"site": [market], "item": [item], "quantity": [numbers[1]]},
    }
    network = read_network({name: pd.DataFrame(columns) for name, columns in frames.items()})
    folder = tmp_path_factory.mktemp("copies")
    write_network(network, folder / "run")
    resilnet.save_network(folder / "run", folder / "book.xlsx")
    resilnet.save_network(folder / "book.xlsx", folder / "back")
    back = read_network(folder / "back")
    assert (*back.labels.sites, *back.labels.items, back.settings.currency) == (*names, item)
    assert (back.settings.budget, back.demand.quantity.item()) == numbers
    for name, frame in network.tables.items():
        pd.testing.assert_frame_equal(back.tables[name], frame, check_exact=True)


@settings(QUICK, max_examples=20)
@given(
    table=st.sampled_from(list(BASE)),
    place=st.integers(0, 120),
    junk=st.binary(max_size=4) | st.text(',;."\n-e%0', max_size=4).map(str.encode),
)
def test_a_damaged_file_never_crashes_the_reader(tmp_path_factory, table, place, junk):
    data = BASE[table].encode()
    folder = save_folder(tmp_path_factory.mktemp("junk"), **{table: data[:place] + junk + data[place + 1 :]})
    try:
        network = read_network(folder)
    except resilnet.InputError as error:
        assert all(problem.table for problem in error.problems)
    else:
        assert read_network(network.tables).fingerprint == network.fingerprint


def test_frames_may_hold_numbers_and_missing_values():
    frames = tables(**BASE)
    frames["sites"] = pd.read_csv(
        io.StringIO(BASE["sites"]), dtype={"site": str}, na_values=[""], keep_default_na=False
    )
    frames["sites"] = frames["sites"].set_index("site")
    assert read_network(frames).fingerprint == CLEAN


def test_the_checksum_ignores_the_order_of_rows_and_columns():
    network = load()
    reversed_tables = {name: frame.iloc[::-1, ::-1] for name, frame in network.tables.items()}
    assert read_network(reversed_tables).checksum == network.checksum
