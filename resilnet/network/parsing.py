"""Tables of text in, typed tables out, with each cell checked against the schema.

A typed table has every column of the schema. A blank is "" in a text column and NaN in a numeric one.
Columns that the schema does not know follow, as text.
"""

import math
import re

import numpy as np
import pandas as pd

from resilnet.network.findings import Findings, near_miss, suggestion
from resilnet.network.schema import SETTINGS, Column, Table

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(inf|infinity|nan)", re.IGNORECASE)


def parse_table(text: pd.DataFrame, table: Table, findings: Findings) -> pd.DataFrame:
    extra = [name for name in text.columns if name not in table.names]
    for name in extra:
        if meant := near_miss(name, table.names):
            findings.error(f"unknown column. Rename it to {meant!r}, or remove it.", table.name, column=name)
        else:
            findings.warn("not a column of this table, so it has no effect.", table.name, column=name)
    parsed = {}
    for column in table.columns:
        if column.name in text:
            parsed[column.name] = parse_cells(text[column.name], column, table.name, column.name, findings)
            continue
        if column.required and len(text):
            findings.error("this column is missing. Add it to the header.", table.name, column=column.name)
        parsed[column.name] = _series([_blank(column)] * len(text), text.index, column)
    return pd.DataFrame(parsed | {name: text[name] for name in extra}, index=text.index)


def parse_settings(settings: pd.DataFrame, findings: Findings) -> dict[str, float | str]:
    """Every setting's value, or its default."""
    values = {name: column.default for name, column in SETTINGS.items()}
    for name, column in SETTINGS.items():
        cells = settings.loc[(settings["setting"] == name) & (settings["value"] != ""), "value"]
        for value in parse_cells(cells, column, "settings", "value", findings):
            values[name] = value
    return values


def parse_cells(cells: pd.Series, column: Column, table: str, heading: str, findings: Findings) -> pd.Series:
    """The cells' values. A cell that is reported as wrong comes back blank."""
    values: dict[str, float | str] = {}
    complaints: dict[str, str] = {}
    for cell in cells.unique():
        try:
            values[cell] = _parse(cell, column)
        except ValueError as complaint:
            values[cell], complaints[cell] = _blank(column), str(complaint)
    for row, cell in cells[cells.isin(complaints)].items():
        findings.error(complaints[cell], table, row, heading)
    return _series([values[cell] for cell in cells], cells.index, column)


def filled(frame: pd.DataFrame, table: Table, name: str) -> np.ndarray:
    """A numeric column with its default in place of blanks."""
    return frame[name].fillna(table[name].default).to_numpy(dtype=float)


def _series(values: list[float | str], index: pd.Index, column: Column) -> pd.Series:
    return pd.Series(values, index=index, dtype=float if column.numeric else object)


def _blank(column: Column) -> float | str:
    return math.nan if column.numeric else ""


def _parse(cell: str, column: Column) -> float | str:
    if not cell:
        if column.required:
            raise ValueError("this cell is blank. Fill it in, or remove the row.")
        return _blank(column)
    if column.numeric:
        return _parse_number(cell, column)
    if column.kind != "choice":
        return cell
    if cell.lower() not in column.choices:
        options = ", ".join(column.choices)
        raise ValueError(
            f"unknown {column.name} {cell!r}. Use one of: {options}.{suggestion(cell, column.choices)}"
        )
    return cell.lower()


def _parse_number(cell: str, column: Column) -> float:
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{cell!r} is not a number. Write it like 1234.5, with no unit.")
    number = float(cell)
    if not math.isfinite(number):
        remedy = (
            "Give a number." if column.required else f"Give a number, or leave it blank ({column.blank})."
        )
        raise ValueError(f"{cell!r} is not finite. {remedy}")
    if column.kind == "share" and not 0 <= number <= 1:
        raise ValueError(f"{cell} is not a share. Give a number from 0 to 1, such as 0.3 for 30%.")
    if column.kind == "integer" and (not number.is_integer() or number < column.least):
        raise ValueError(f"{cell} is not allowed. Give a whole number from {column.least:g}.")
    if number < 0 and column.least == 0:
        raise ValueError(f"{cell} is negative. Give 0 or more.")
    if not column.least <= number <= column.most:
        raise ValueError(f"{cell} is out of range. Give a number from {column.least:g} to {column.most:g}.")
    return number
