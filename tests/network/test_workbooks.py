"""Workbooks in and out."""

import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import resilnet
from resilnet.loading import read_network
from resilnet.network.schema import TABLES
from tests.network.samples import BASE, as_workbook, load, problems, save_folder

FILES = Path(__file__).with_name("files")
CLEAN = load().fingerprint


@pytest.mark.filterwarnings("error")
def test_an_untidy_workbook_gives_the_clean_network(tmp_path):
    book = as_workbook()
    book["sites"].insert_rows(1, 2)
    book["sites"].insert_cols(1)
    book["sites"]["A1"] = "Our sites"
    book["sites"].title = "Sites "
    book["demand"]["C2"], book["demand"]["D2"] = "1.200,0", "40,5"
    book["disruptions"]["C2"].number_format = "0%"
    book.create_sheet("Notes")["A1"] = "anything"
    book.save(tmp_path / "network.XLSX")
    assert resilnet.load_network(tmp_path / "network.XLSX").fingerprint == CLEAN


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_formats(suffix):
    """The files hold the sample with a merged cell in lanes, and an error in place of supply's capacity."""
    expected = load(lanes="origin,destination,unit_cost\nNA,Zürich,0.5\nZürich,001,0.5")
    assert read_network(FILES / f"merged.{suffix}").fingerprint == expected.fingerprint
    (problem,) = problems(FILES / f"error.{suffix}")
    assert (problem.table, problem.row, problem.column) == ("supply", 2, "capacity")


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = as_workbook()
    book["lanes"].merge_cells("C2:C3")
    book.save(tmp_path / "network.xlsx")
    assert read_network(tmp_path / "network.xlsx").tables["lanes"]["unit_cost"].tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("#DIV/0!", "supply, row 2, column capacity: #ERROR! is a spreadsheet's error"),
        ("=2*3", "the formula in cell C2 of sheet supply has no stored result"),
        (True, "'TRUE' is not a number"),
    ],
)
def test_a_cell_without_a_number_is_not_taken_for_a_blank(tmp_path, value, words):
    book = as_workbook()
    book["supply"]["C2"] = value
    book.save(tmp_path / "network.xlsx")
    assert words in str(problems(tmp_path / "network.xlsx")[0])


@pytest.mark.parametrize("content", [b"", b"site,role", b"PK\3\4 cut short"])
def test_a_damaged_workbook(tmp_path, content):
    (tmp_path / "network.xlsx").write_bytes(content)
    assert "cannot be read as a workbook" in problems(tmp_path / "network.xlsx")[0].message


def test_a_folder_may_hold_a_table_as_a_workbook(tmp_path):
    as_workbook({"Export": BASE["levels"]}).save(save_folder(tmp_path, levels=None) / "levels.xlsx")
    assert read_network(tmp_path).fingerprint == CLEAN


def test_a_new_workbook_explains_every_column(tmp_path):
    resilnet.new_network(tmp_path / "new.xlsx")
    book = openpyxl.load_workbook(tmp_path / "new.xlsx")
    for table in TABLES.values():
        for column, cell in zip(table.columns, book[table.name][1], strict=False):
            assert cell.value == column.name
            assert column.meaning.replace("`", "") in cell.comment.text
    assert {problem.table for problem in problems(tmp_path / "new.xlsx")} == {
        "sites",
        "supply",
        "lanes",
        "demand",
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_new_example_is_the_example_and_overwrites_nothing(tmp_path, name):
    resilnet.new_network(tmp_path / name, "six-tier-small")
    with pytest.raises(resilnet.InputError, match="already exists"):
        resilnet.new_network(tmp_path / name)
    assert resilnet.load_network(tmp_path / name).fingerprint == read_network("six-tier-small").fingerprint


def test_text_stays_text(tmp_path):
    resilnet.save_network(
        load({name: text.replace("NA", "=1+1") for name, text in BASE.items()}), tmp_path / "a.xlsx"
    )
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["sites"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("Zürich", "s"), ("001", "s")]


def with_formula(path, **result):
    """The sample as pandas writes it, with a formula for the supplier's capacity."""
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        for name, frame in load().tables.items():
            frame.to_excel(writer, sheet_name=name, index=False)
        writer.sheets["supply"].write_formula("C2", "=3*500000", **result)
    return path


def rewritten(path, changes):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            for old, new in changes.items():
                content = content.replace(old, new)
            archive.writestr(name, content)
    return path


SAVED_BY_A_SPREADSHEET = {b' fullCalcOnLoad="1"': b""}


@pytest.mark.parametrize("changes", [{}, {b"<v>x</v>": b""} | SAVED_BY_A_SPREADSHEET, {b"<v>x</v>": b"<v/>"}])
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, changes):
    path = rewritten(with_formula(tmp_path / "book.xlsx", value="x" if changes else 0), changes)
    assert "cell C2 of sheet supply has no stored result. Open the workbook" in problems(path)[0].message


@pytest.mark.parametrize(
    ("value", "changes", "capacity"),
    [
        (1500000, {}, "1500000.0"),
        (0, SAVED_BY_A_SPREADSHEET, "0.0"),
        ("x", {b"<v>x<": b"<v><"} | SAVED_BY_A_SPREADSHEET, "nan"),
    ],
)
def test_a_real_result_is_read_even_if_it_is_zero_or_empty(tmp_path, value, changes, capacity):
    path = rewritten(with_formula(tmp_path / "book.xlsx", value=value), changes)
    assert str(read_network(path).tables["supply"]["capacity"][0]) == capacity
