"""The reference follows the schema, and the tutorial and the recipes work.

To refresh the generated parts of docs/input.md, run: python -m tests.network.test_docs
"""

import re
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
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
    parts = {
        "tables": reference.markdown(TABLES),
        "headings": reference.usual_headings(TABLES),
        "limits": limits,
    }
    for name, text in parts.items():
        before, rest = page.split(f"<!-- {name} -->\n")
        page = f"{before}<!-- {name} -->\n{text}\n<!-- end -->" + rest.split("<!-- end -->", 1)[1]
    return page


def test_the_reference_is_in_step_with_the_schema():
    page = (DOCS / "input.md").read_text(encoding="utf-8")
    assert page == refreshed(page), __doc__


def tables_in(page):
    """Each table that follows its name in bold, as its name, header and rows."""
    for name, table in re.findall(r"^\*\*(\w+)\*\*.*?\n((?:\|[^\n]*\n)+)", page, re.MULTILINE | re.DOTALL):
        header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        yield name, header, rows


def type_tables(page, path):
    book = openpyxl.load_workbook(path)
    for name, header, rows in tables_in(page):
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
    assert f"{len(run.network.lanes)} lanes and {run.network.shape[0]} scenarios" in " ".join(page.split())
    chosen = resilnet.recheck(run.network, "chosen")
    assert chosen.expected_service >= run.front["expected_service"].max() - 0.01
    assert chosen.by_scenario["service"][run.network.calm] == pytest.approx([1])
    assert {"Bremen", "Kassel", "Linz"} & set(pd.read_csv("chosen/design.csv")["site"])


RECIPES = (DOCS / "recipes.md").read_text(encoding="utf-8").split("\n## ")[1:]


@pytest.mark.filterwarnings(
    "error::resilnet.InputWarning",
    "ignore:sites. no lane starts or ends at .North",
    "ignore:.*which forces .South. open",
)
@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.partition("\n")[0])
def test_each_recipe_gives_what_it_says(tmp_path, monkeypatch, recipe):
    monkeypatch.chdir(tmp_path)
    Path("jam").mkdir()
    for name, header, rows in (*tables_in(RECIPES[0]), *tables_in(recipe)):
        pd.DataFrame(rows, columns=header).to_csv(f"jam/{name}.csv", index=False)
    if commands := re.findall(r"^resilnet (.*)", recipe, re.MULTILINE):
        for command in (*commands[:-1], f"{commands[-1]} --out plan"):
            assert CliRunner().invoke(app, shlex.split(command)).exit_code == 0
        design, cost = pd.read_csv("plan/design.csv"), resilnet.recheck("jam", "plan").cost
    else:
        code, names = re.search(r"```python\n(.*?)```", recipe, re.DOTALL), {}
        exec(
            code[1] if code else "import resilnet; run = resilnet.solve_exact('jam', objectives='cost')",
            names,
        )
        design, cost = names["run"].plan(1).design, names["run"].front["cost"][0]
    site, stated = re.search(r"plan (?:now )?opens (\w+).*?, and costs (\d+)", recipe).groups()
    assert (design["site"].tolist(), cost) == ([site, "Town"], pytest.approx(int(stated)))


if __name__ == "__main__":
    path = DOCS / "input.md"
    path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
