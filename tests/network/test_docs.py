"""The reference follows the schema, and the tutorial works.

To refresh the generated parts of docs/input.md, run: python -m tests.network.test_docs
"""

import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.network.schema import TABLES
from resilnet.tables import reference
from resilnet.tables.size import LIMITS
from tests.network.samples import typed

DOCS = Path(__file__).parents[2] / "docs"


def refreshed(page):
    limits = "| What | At most |\n|---|---|\n" + "".join(
        f"| {what} | {most:,} |\n" for what, most in LIMITS.items()
    )
    for name, text in {"tables": reference.markdown(TABLES), "limits": limits}.items():
        before, rest = page.split(f"<!-- {name} -->\n")
        page = f"{before}<!-- {name} -->\n{text}\n<!-- end -->" + rest.split("<!-- end -->", 1)[1]
    return page


def test_the_reference_is_in_step_with_the_schema():
    page = (DOCS / "input.md").read_text(encoding="utf-8")
    assert page == refreshed(page), __doc__


def type_tables(page, path):
    book = openpyxl.load_workbook(path)
    for name, table in re.findall(r"^\*\*(\w+)\*\*.*?\n((?:\|[^\n]*\n)+)", page, re.MULTILINE | re.DOTALL):
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        sheet = book[name]
        columns = [cell.value for cell in sheet[1]]
        for number, row in enumerate(rows, 2):
            if name == "settings":
                number = [cell.value for cell in sheet["A"]].index(row[0]) + 1
            for column, cell in zip(header, row, strict=True):
                sheet.cell(number, columns.index(column) + 1, typed(cell))
    book.save(path)


def test_the_tutorial(tmp_path, monkeypatch):
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for command in re.findall(r"^resilnet (.*)", page, re.MULTILINE):
        result = CliRunner().invoke(app, shlex.split(command))
        assert result.exit_code == 0, (command, result.output)
        assert "Warning" not in result.output
        if command.startswith("new"):
            type_tables(page, "coffee.xlsx")
    assert "The plan keeps every rule" in result.output
    run = resilnet.load_run("coffee-run")
    assert f"{len(run.network.lanes)} lanes\nand {run.network.shape[0]} scenarios" in page
    assert resilnet.recheck(run.network, "chosen").cost <= 1.05 * run.front["cost"].min()
    assert {"Bremen", "Kassel", "Linz"} & set(pd.read_csv("chosen/design.csv")["site"])


if __name__ == "__main__":
    path = DOCS / "input.md"
    path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
