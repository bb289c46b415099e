"""Tables of text in, typed tables out, with each cell checked against the schema.

A typed table has every column of the schema. A blank is "" in a text column and NaN in a numeric one.
Columns that the schema does not know follow, as text.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from resilnet.tables.cells import PLAIN, Cell, TextTable, as_text
from resilnet.tables.columns import FILE_SETTINGS, LARGEST, PERIOD_COLUMNS, Column, Schema, Table
from resilnet.tables.findings import Findings, fold, suggestion
from resilnet.tables.numerals import COMMA, POINT, Numeral, read_numeral

_PASTED = ("latitude", "longitude")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|ERROR!)")


def parse_tables(
    texts: Mapping[str, TextTable], schema: Schema, findings: Findings
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Every table of a network, typed, and every setting's value or default."""
    sheets = {name: _Sheet(texts.get(name, TextTable()), table, findings) for name, table in schema.items()}
    declared = fold(stated_setting(texts.get("settings"), "decimal_mark"))
    for sheet in sheets.values():
        sheet.declared = declared if declared in (POINT, COMMA) else None
        sheet.elsewhere = set().union(
            *(other.marks for other in sheets.values() if other.style == sheet.style)
        )
    tables = {name: sheet.parse() for name, sheet in sheets.items()}
    settings = tables["settings"]
    values = {name: column.default for name, column in schema["settings"].settings.items()}
    for part, (column, cells) in sheets["settings"].settings.items():
        for row, value in sheets["settings"].parse_cells(cells, column, part, "value").items():
            if value == value and value != "":  # neither NaN nor blank
                values[column.name] = value
                settings.loc[settings.index == row, "value"] = as_text(value)
    tables["settings"] = settings[~settings["setting"].isin(FILE_SETTINGS)]
    return tables, values


def parse_table(text: TextTable, table: Table, findings: Findings) -> pd.DataFrame:
    return _Sheet(text, table, findings).parse()


def parse_value(text: str, column: Column) -> Cell:
    """One value typed outside any table, as in a flag. Raises ValueError."""
    cells = pd.DataFrame({column.name: [text.strip()]}, dtype=object)
    sheet = _Sheet(TextTable(cells), Table("", "", (column,)), Findings())
    return sheet.value(text.strip(), column, column.name)


def stated_setting(settings: TextTable | None, name: str) -> str:
    """A setting as typed, for those that are needed before anything can be parsed."""
    cells = _setting_cells(settings or TextTable(), name)
    return as_text(cells.iloc[0]) if len(cells) else ""


def filled(frame: pd.DataFrame, table: Table, name: str) -> np.ndarray:
    """A numeric column with its default in place of blanks."""
    values = frame[name].to_numpy(dtype=float)
    return np.where(np.isnan(values), table[name].default, values)


def with_rows(frame: pd.DataFrame, rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A typed table with more rows, which are numbered after its own. Columns that they lack are blank."""
    numeric = {column.name for column in table.columns if column.numeric}
    index = pd.Index(np.r_[frame.index.to_numpy(int), np.arange(len(rows)) + max(frame.index, default=1) + 1])
    columns = {}
    for name in frame:
        added = rows[name].tolist() if name in rows else [math.nan if name in numeric else ""] * len(rows)
        columns[name] = pd.Series(frame[name].tolist() + added, index, float if name in numeric else object)
    return pd.DataFrame(columns)


def _setting_cells(settings: TextTable, name: str) -> pd.Series:
    cells = settings.cells
    if not {"setting", "value"} <= set(cells.columns):
        return pd.Series(dtype=object)
    named = np.array([fold(as_text(cell)) == fold(name) for cell in cells["setting"]], bool)
    return cells.loc[named & (cells["value"] != ""), "value"]


class _Sheet:
    """Parses one table.

    A number such as 1,234 takes its decimal mark from the other numbers of its column, or else of its table,
    or else of the tables saved in the same style.
    """

    def __init__(self, text: TextTable, table: Table, findings: Findings) -> None:
        self.cells, self.style, self.table, self.findings = text.cells, text.style, table, findings
        self.declared: str | None = None
        self.elsewhere: set[str] = set()
        parts = {c.name: (c, self.cells[c.name]) for c in table.columns if c.name in self.cells}
        self.settings = {
            name: (column, _setting_cells(text, name)) for name, column in table.settings.items()
        }
        self.numerals = {
            part: {
                cell: read_numeral(cell, column) for cell in cells.unique() if isinstance(cell, str) and cell
            }
            for part, (column, cells) in (parts | self.settings).items()
            if column.numeric
        }
        self.column_marks = {
            part: {mark for numeral in numerals.values() if (mark := numeral.mark)}
            for part, numerals in self.numerals.items()
        }
        # Coordinates are pasted from maps with their points, whatever the user's own decimal mark.
        self.marks: set[str] = set().union(
            *(marks - {POINT} if part in _PASTED else marks for part, marks in self.column_marks.items())
        )
        signs = (numeral.currency for numerals in self.numerals.values() for numeral in numerals.values())
        self.currencies = sorted(set(signs) - {""})

    def parse(self) -> pd.DataFrame:
        cells, table, parsed = self.cells, self.table, {}
        for column in table.columns:
            if column.name in cells:
                parsed[column.name] = self.parse_cells(cells[column.name], column, column.name, column.name)
                continue
            if column.required and len(cells):
                self.findings.error(
                    "this column is missing. Add it to the header.", table.name, None, column.name
                )
            parsed[column.name] = _series(_blank(column), cells.index, column)
        note = replace(table.columns[0], kind="text")
        for name in cells.columns.difference(table.names, sort=False):
            parsed[name] = _series(
                [_CONTROL.sub("", as_text(cell)) for cell in cells[name]], cells.index, note
            )
        return pd.DataFrame(parsed, index=cells.index)

    def parse_cells(self, cells: pd.Series, column: Column, part: str, heading: str) -> pd.Series:
        """The cells' values. A cell that is reported as wrong comes back blank."""
        values: dict[Cell, Cell] = {}
        complaints: dict[Cell, str] = {}
        for cell in cells.unique():
            try:
                values[cell] = self.value(cell, column, part)
            except ValueError as complaint:
                values[cell], complaints[cell] = _blank(column), str(complaint)
        if complaints:
            for row, cell in cells[cells.isin(complaints)].items():
                self.findings.error(complaints[cell], self.table.name, row, heading)
                if column.use != "value":
                    self.findings.unkeyed[self.table.name].add(row)
        return _series(list(map(values.__getitem__, cells.tolist())), cells.index, column)

    def value(self, cell: Cell, column: Column, part: str) -> Cell:
        if cell == "":
            if column.required:
                raise ValueError("this cell is blank. Fill it in, or remove the row.")
            return _blank(column)
        if isinstance(cell, str) and cell[0] == "#" and _SHEET_ERROR.fullmatch(cell):
            raise ValueError(f"{cell} is a spreadsheet's error. Repair the formula, or type the value.")
        if column.numeric:
            number = self.number(cell, column, part) if isinstance(cell, str) else cell
            return _in_range(number, as_text(cell), column)
        text = as_text(cell)
        if _CONTROL.search(text):
            raise ValueError(f"{text!r} holds a control character. Type it again.")
        return _choice(text, column) if column.kind == "choice" else text

    def number(self, cell: str, column: Column, part: str) -> float:
        numeral = self.numerals[part][cell]
        if numeral.currency and len(self.currencies) > 1:
            raise ValueError(f"this table mixes {' and '.join(self.currencies)}. Convert to one currency.")
        if numeral.span and (other := self.other_span(numeral, part)):
            raise ValueError(f"{cell!r} stands among periods such as {other!r}. Use one length of period.")
        if numeral.point is None and numeral.comma is None:
            if fold(cell) in ("inf", "infinity", "nan"):
                return math.nan
            if column.name in PERIOD_COLUMNS:
                raise ValueError(
                    f"{cell!r} is not a period. Write it like 3, 2031, Jan or 2031-01, or list the "
                    "labels of all periods in the setting period_labels."
                )
            raise ValueError(
                f"{cell!r} is not a number. Write it like 1234.5, converted to the unit of the other "
                f"figures{_or_blank(column)}."
            )
        if numeral.point == numeral.comma:
            mark = POINT
        elif self.declared:
            mark = self.declared
        else:
            mark = self.mark(cell, numeral, self.column_marks[part])
        if (number := numeral.under(mark)) is None:
            raise ValueError(f"{cell!r} does not suit the setting decimal_mark, {mark}. Correct one of them.")
        return number

    def other_span(self, numeral: Numeral, part: str) -> str | None:
        first, text = next((one.span, text) for text, one in self.numerals[part].items() if one.span)
        return text if first != numeral.span else None

    def mark(self, cell: str, numeral: Numeral, in_column: Collection[str]) -> str:
        if len(in_column) > 1 and numeral.mark != POINT:
            other = next(
                text for part in self.numerals.values() for text, n in part.items() if n.mark == POINT
            )
            raise ValueError(
                f"{cell!r} stands among numbers such as {other!r}. Use one decimal mark throughout."
            )
        if numeral.mark:
            return numeral.mark
        if self.style == PLAIN and "." in cell:
            # Programs write such files, so a point is decimal unless the table itself casts doubt on it.
            evidence = {POINT, *(in_column or self.marks)}
        else:
            evidence = {*(in_column or self.marks or self.elsewhere)}
        if len(evidence) == 1:
            return evidence.pop()
        low, high = sorted([numeral.point or 0.0, numeral.comma or 0.0], key=abs)
        raise ValueError(
            f"{cell!r} is ambiguous: its {COMMA if ',' in cell else POINT} may mark decimals ({low:g}) or "
            f"thousands ({high:g}). Add the setting decimal_mark, as point or comma."
        )


def _series(values: list[Cell] | Cell, index: pd.Index, column: Column) -> pd.Series:
    return pd.Series(values, index=index, dtype=float if column.numeric else object)


def _blank(column: Column) -> Cell:
    return math.nan if column.numeric else ""


def _or_blank(column: Column) -> str:
    if column.required:
        return ""
    if column.blank == "0" and "cost" in column.name:
        return ". A blank would make it free, so to rule it out, remove it from the table"
    return f", or leave it blank ({column.blank})"


def _choice(text: str, column: Column) -> str:
    for choice in column.choices:
        if fold(choice) == fold(text):
            return choice
    options = ", ".join(column.choices)
    raise ValueError(
        f"unknown {column.name} {text!r}. Use one of: {options}.{suggestion(text, column.choices)}"
    )


def _in_range(number: float, cell: str, column: Column) -> float:
    if not math.isfinite(number):
        raise ValueError(f"{cell!r} is not finite. Give a number{_or_blank(column)}.")
    if column.kind == "share" and not 0 <= number <= 1:
        raise ValueError(f"{cell} is not a share. Give a number from 0 to 1, such as 0.3, or write 30%.")
    if column.rounding and number > 0 and not number.is_integer():
        advice = column.rounding.format(down=math.floor(number), up=math.ceil(number))
        raise ValueError(f"{cell} is not a whole number. {advice}")
    if column.kind == "integer" and (not number.is_integer() or number < column.least):
        raise ValueError(f"{cell} is not allowed. Give a whole number from {column.least:g}.")
    if number < 0 and column.least == 0:
        raise ValueError(f"{cell} is negative. Give 0 or more.")
    if not column.least <= number <= min(column.most, LARGEST):
        most = min(column.most, LARGEST)
        raise ValueError(f"{cell} is out of range. Give a number from {column.least:g} to {most:g}.")
    return number + 0.0  # no negative zero
