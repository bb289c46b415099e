"""Rows that are no data, such as units and totals, and tables that have no rows at all."""

import math
from collections.abc import Mapping

import pandas as pd

from resilnet.tables.cells import MOVED, Cell, TextTable, as_text
from resilnet.tables.columns import Column, Schema, Table
from resilnet.tables.findings import Findings, fold
from resilnet.tables.numerals import read_numeral

_TOTALS = {"total", "totals", "sum", "subtotal", "grandtotal"}
_NEVER_CALLED_TOTAL = ("hazard", "item", "material")
_RISKS = ("hazards", "disruptions")


def point_out_other_rows(texts: Mapping[str, TextTable], findings: Findings) -> None:
    """A row of units or of totals causes errors that do not mention it."""
    for table in texts.keys() & {problem.table for problem in findings.errors}:
        whole = texts[str(table)].cells
        for _, cells in whole.groupby(whole.index.to_numpy(int) // MOVED):  # each file or sheet
            for row, *first in cells[:1].itertuples():
                if first[0] == "" and not any(sign.isdigit() for cell in first for sign in as_text(cell)):
                    findings.error("this looks like a row of units. If so, remove it.", table, row)
            for row, *last in cells[-1:].itertuples():
                if _TOTALS & {fold(as_text(cell)) for cell in last}:
                    _refuse(str(table), row, findings)


def refuse_totals(texts: Mapping[str, TextTable], schema: Schema, findings: Findings) -> None:
    """In a column that brings in new names, a row of totals would cause no error of its own.

    A site may be called Total, and any other table that names it without `sites` is refused anyway.
    """
    for name, text in texts.items():
        table, cells = schema[name], text.cells
        for column in table.columns:
            if column.kind != "name" or column.name not in cells or "site" in (column.name, column.refers):
                continue
            words = [cell for cell in cells[column.name].unique() if fold(as_text(cell)) in _TOTALS]
            is_total = cells[column.name].isin(words)
            for row in cells.index[is_total][:1] if words else ():
                if column.name in _NEVER_CALLED_TOTAL or _adds_up(cells.loc[row], cells[~is_total], table):
                    _refuse(name, row, findings)


def _refuse(table: str, row: int, findings: Findings) -> None:
    findings.error("this looks like a row of totals. If so, remove it. If not, use another name.", table, row)


def _adds_up(row: pd.Series, others: pd.DataFrame, table: Table) -> bool:
    """Whether one of its figures is the sum of several others: of all, or of those of its site."""
    groups = [others, *([others[others["site"] == row["site"]]] if "site" in others else [])]
    for column in table.columns:
        if column.numeric and column.use == "value" and column.name in others:
            for group in groups:
                parts = list(filter(None, (_figure(cell, column) for cell in group[column.name])))
                if len(parts) > 1 and math.isclose(sum(parts), _figure(row[column.name], column)):
                    return True
    return False


def _figure(cell: Cell, column: Column) -> float:
    if not isinstance(cell, str) or not cell:
        return float(cell or 0.0)
    numeral = read_numeral(cell, column)
    return numeral.point or numeral.comma or 0.0


def warn_of_no_risks(texts: Mapping[str, TextTable], schema: Schema, findings: Findings) -> None:
    """A template has every table, and most stay empty. Elsewhere, an empty one may be a failed export."""
    given = [name for name in _RISKS if name in texts]
    is_template = sum(text.cells.empty for text in texts.values()) > len(schema) // 4
    if is_template or not all(texts[name].cells.empty for name in given):
        return
    for name in given:
        findings.warnings[:] = [one for one in findings.warnings if one.table != name]
        message = "this table is empty, so plans assume that no site ever fails. Fill it in, or remove it."
        findings.warn(message, name)
