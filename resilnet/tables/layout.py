"""Rows of cells in, one table out: finds the header among titles, and gives columns their proper names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from resilnet.tables.columns import Table
from resilnet.tables.findings import Findings, fold, near_miss

Cell = str | float
"""A float is a number that a workbook or a DataFrame stored as such."""

PLAIN, WORKBOOK = ",", "workbook"
HEADER_ROWS = 50
"""The header is among the first this many rows that are not empty."""
_BLANKS = "".join(map(chr, (*range(33), 0x85, 0xA0, *range(0x2000, 0x200C), 0x202F, 0x2060, 0x3000, 0xFEFF)))
_NOTES = re.compile(r"\b(notes?|comments?|remarks?|description|guide|readme)\b")
_SPLIT_NUMBER = re.compile(r"-?\d+,\d[\d.]*")
_DIGITS = re.compile(r"[-+]?[\d.,]+%?")


@dataclass(frozen=True, eq=False)
class TextTable:
    """Cells, indexed by row number. `style` is WORKBOOK or the separator, which is PLAIN for a DataFrame."""

    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    style: str = PLAIN


def as_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def is_notes(name: str) -> bool:
    return bool(_NOTES.search(" ".join(words(name))))


def find_header(rows: Sequence[Sequence[Cell]], table: Table) -> tuple[int, int]:
    """The number of the table's columns that the likeliest header names, and its position."""
    known = set(map(fold, table.names))
    filled = islice(((place, row) for place, row in enumerate(rows) if any(row)), HEADER_ROWS)
    scores = [(len(known & {fold(as_text(cell)[:60]) for cell in row}), place) for place, row in filled]
    return max(scores, key=lambda score: score[0], default=(0, 0))


def text_table(
    rows: Sequence[Sequence[Cell]], table: Table, style: str, findings: Findings
) -> TextTable | None:
    rows = [[_tidy(cell) if isinstance(cell, str) and cell else cell for cell in row] for row in rows]
    numbers = [number for number, row in enumerate(rows, 1) if row.count("") < len(row)]
    if not numbers:
        return TextTable(style=style)
    score, place = find_header(rows, table)
    if not score and table.lenient:
        findings.warn(f"this has none of the columns {', '.join(table.names)}, and was not read.", table.name)
        return TextTable(style=style)
    if not score:
        message = f"no header found. Start with a row of column names: {', '.join(table.names)}."
        findings.error(message, table.name, numbers[0])
        return None
    header = _column_names(rows[place], place + 1, table, findings)
    if header is None:
        return None
    above = [number for number in numbers if number <= place]
    for number in above:
        if len(rows[number - 1]) - rows[number - 1].count("") >= max(
            2, sum(c.required for c in table.columns)
        ):
            findings.warn("this row stands above the header, and was not read.", table.name, number)
    body = {number: rows[number - 1] for number in numbers[len(above) + 1 :]}
    _check_strays(body, header, len(rows[place]), style, table, findings)
    columns = {
        name: [row[position] if position < len(row) else "" for row in body.values()]
        for position, name in header.items()
    }
    counted = [cells for name, cells in columns.items() if name in table.names or not is_notes(name)]
    more_than_notes = np.array([row.count("") < len(row) for row in zip(*counted, strict=True)], bool)
    cells = pd.DataFrame(columns, index=pd.Index(list(body), dtype=int), dtype=object)
    return TextTable(cells if more_than_notes.all() else cells[more_than_notes], style)


def _tidy(cell: str) -> str:
    cell = cell.strip(_BLANKS)
    if "\r" in cell:
        cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell)


def _column_names(
    row: Sequence[Cell], number: int, table: Table, findings: Findings
) -> dict[int, str] | None:
    """The named columns by position. One that the schema does not know keeps its name, and is reported."""
    known = {fold(name): name for name in table.names}
    header: dict[int, str] = {}
    taken: set[str] = set()
    for position, typed in enumerate(map(as_text, row)):
        # Brackets and % may give a unit, which would change what the numbers mean.
        name = typed if re.search(r"[%(\[]", typed) else known.get(fold(typed), typed)
        if name in taken and name in table.names:
            findings.error("this column appears twice. Remove one.", table.name, number, name)
            return None
        if name:
            header[position] = f"{name} {position + 1}" if name in taken else name
            taken.add(header[position])
    absent = [name for name in table.names if name not in taken]
    for name in header.values():
        if name in table.names or is_notes(name):
            continue
        if meant := _meant(name, absent):
            message = f"unknown column. Rename it to {meant!r}, or to 'notes' if it is only for people."
            findings.error(message, table.name, number, name)
        else:
            message = (
                "not a column of this table, so it has no effect. Put 'notes' in its name to keep it quietly."
            )
            findings.warn(message, table.name, column=name)
    return header


def _meant(name: str, absent: Sequence[str]) -> str | None:
    """The missing column that a name misspells, shortens or adds words to."""
    if fold(name) in ("unit", "units", "source"):  # common beside figures, and not short for anything
        return None
    own = set(words(name))
    related = (
        column
        for column in absent
        if (own and own <= set(words(column)))
        or own >= set(words(column))
        or (len(fold(name)) >= 3 and fold(column).startswith(fold(name)))
    )
    return near_miss(name, absent) or next(related, None)


def _check_strays(
    body: Mapping[int, Sequence[Cell]],
    header: dict[int, str],
    width: int,
    style: str,
    table: Table,
    findings: Findings,
) -> None:
    """Cells under no column name are notes, or the sign of a row that a stray separator has shifted."""
    first, noted = min(header), False
    ragged = style == PLAIN and any(len(row) <= width for row in body.values())
    numeric = [place for place, name in header.items() if name in table.names and table[name].numeric]
    for number, row in body.items():
        if len(row) <= len(header) == width:
            continue
        cells = list(map(as_text, row))
        strays = [place for place, cell in enumerate(cells) if cell and place not in header]
        pairs = [",".join(cells[place : place + 2]) for place in numeric if ragged and len(row) > width]
        if any(place >= width or (place > first and _DIGITS.fullmatch(cells[place])) for place in strays):
            message = (
                "a value stands under no column name. Name its column, or quote a cell that holds a comma."
            )
            findings.error(message, table.name, number)
        elif split := next(filter(_SPLIT_NUMBER.fullmatch, pairs), None):
            message = (
                f"this row has more cells than the header, so {split} may be one number. "
                "Quote it, or remove the comma at the end of the row."
            )
            findings.error(message, table.name, number)
        elif strays and not noted:
            findings.warn("a column has no name, so it has no effect.", table.name, number)
            noted = True
