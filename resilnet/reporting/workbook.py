"""A front or a plan as an Excel workbook."""

import io
from collections.abc import Mapping

import numpy as np
import pandas as pd

from resilnet.errors import InputError
from resilnet.model.plan import ACTIVITY, FLOW, design_table, exported_tables
from resilnet.model.score import Score
from resilnet.models import model_of
from resilnet.results.run import Run, plan_arrays, plan_scores
from resilnet.tables.writing import write_column

_MOST_ROWS = 2**20 - 1
_WIDTH_SAMPLE = 2000


def front_sheets(run: Run) -> dict[str, pd.DataFrame]:
    """Every plan's row, design, components and scenarios, and any provisions."""
    network, numbers = run.network, run.front["plan"].tolist()
    scores = dict(zip(numbers, plan_scores(run), strict=True))
    decided = {
        plan: plan_arrays(run, plan)._replace(flows=np.zeros(0, FLOW), activity=np.zeros(0, ACTIVITY))
        for plan in numbers
    }
    sheets = {
        "front": run.front,
        "designs": _stacked(
            {plan: design_table(one.design, network.labels) for plan, one in decided.items()}
        ),
        "components": pd.DataFrame([{"plan": plan} | _components(score) for plan, score in scores.items()]),
    }
    model = model_of(network)
    scenarios = {
        plan: table for plan, score in scores.items() if (table := model.scenario_table(score)) is not None
    }
    if scenarios:
        sheets["scenarios"] = _stacked(scenarios)
    tables = {plan: one.tables(network.labels) for plan, one in decided.items() if model.provisions()}
    for name in ("commitments", "reinforcements"):
        if given := {plan: getattr(one, name) for plan, one in tables.items() if len(getattr(one, name))}:
            sheets[name] = _stacked(given)
    return sheets


def plan_sheets(run: Run, plan: int) -> dict[str, pd.DataFrame]:
    """One plan's figures, and the tables of an exported plan."""
    score = model_of(run.network).scorer()(plan_arrays(run, plan))
    figures = run.front.iloc[int(plan) - 1].to_dict() | _components(score)
    sheets = {"summary": pd.DataFrame(figures.items(), columns=["figure", "value"])}
    if (scenarios := model_of(run.network).scenario_table(score)) is not None:
        sheets["scenarios"] = scenarios
    return sheets | exported_tables(run.plan(plan))


def _stacked(tables: Mapping[int, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["plan"]).reset_index(level=0)


def workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Text is written as text, so that no name becomes a formula, a link or a number."""
    import xlsxwriter

    for name, table in sheets.items():
        if len(table) > _MOST_ROWS:
            raise InputError(f"{name} has {len(table):,} rows, too many for a sheet. Export to a folder.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1, "bg_color": "#EEEEEE"})
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
            for place, column in enumerate(table.columns):
                cells = table[column].tolist()
                texts = [column, *(cell for cell in cells[:_WIDTH_SAMPLE] if isinstance(cell, str))]
                sheet.set_column(place, place, min(max(12, *(len(text) + 4 for text in texts)), 60))
                sheet.write_string(0, place, column, heading)
                write_column(sheet, place, column, cells)
    return content.getvalue()


def _components(score: Score) -> dict[str, float]:
    parts = {"cost": score.cost_parts, "non_resiliency": score.non_resiliency_parts}
    return {f"{whole}: {name}": value for whole, values in parts.items() for name, value in values.items()}
