"""Rows of cells in, one table out: finds the header among titles, and cuts the columns that it names."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from operator import itemgetter

import numpy as np
import pandas as pd

from resilnet.tables.cells import PLAIN, Cell, Names, Rows, TextTable, as_text, is_notes, tidy
from resilnet.tables.columns import Table
from resilnet.tables.findings import Findings
from resilnet.tables.headings import find_header, is_coarse, name_columns
from resilnet.tables.matrices import find_matrix, unpivot

_SPLIT_NUMBER = re.compile(r"-?\d+,\d[\d.]*")
_DIGITS = re.compile(r"[-+]?[\d.,]+%?")
_PANDAS_INDEX = re.compile(r"(Unnamed: 0(\.\d+)?)?")


def text_table(rows: Rows, table: Table, style: str, findings: Findings, known: Names) -> TextTable | None:
    """The table in these rows. The `known` names tell a matrix's headings from those of columns."""
    rows = _tidied(rows)
    numbers = [number for number, row in enumerate(rows, 1) if row.count("") < len(row)]
    if not numbers:
        return TextTable(style=style)
    score, place = find_header(rows, table)
    if matrix := find_matrix(rows, table, known):
        place = matrix.header
    elif not score and table.lenient:
        findings.warn(f"this has none of the columns {', '.join(table.names)}, and was not read.", table.name)
        return TextTable(style=style)
    elif not score:
        message = f"no header found. Start with a row of column names: {', '.join(table.names)}."
        if table.matrix:
            message += " The names across a matrix must be spelt as in the other tables."
        findings.error(message, table.name, numbers[0])
        return None
    above = [number for number in numbers if number <= place]
    _warn_of_rows_above(rows, above, table, findings)
    body = {number: rows[number - 1] for number in numbers[len(above) + 1 :]}
    headings = dict(enumerate(map(as_text, rows[place])))
    headings |= {matrix.side_position: matrix.side} if matrix else {}
    skipped = _index_columns(headings, list(body.values()))
    labels = {position: f"\0{position}" for position in (matrix.labels if matrix else ())}
    named = {at: heading for at, heading in headings.items() if heading and at not in {*skipped, *labels}}
    spread = (matrix.across, table.matrix.cells) if matrix and table.matrix else ()
    beside = replace(table, columns=tuple(column for column in table.columns if column.name not in spread))
    header = name_columns(named, list(body.values()), place + 1, beside, findings)
    if header is None:
        return None
    header = dict(sorted((header | labels).items()))
    _check_strays(body, header | dict.fromkeys(skipped, ""), len(rows[place]), style, table, findings)
    width = max(header) + 1
    whole = [row if len(row) >= width else [*row, *[""] * width] for row in body.values()]
    columns = {
        name: np.fromiter(map(itemgetter(at), whole), object, len(whole)) for at, name in header.items()
    }
    counted = [cells != "" for name, cells in columns.items() if name in table.names or not is_notes(name)]
    more_than_notes = np.any(counted, axis=0)
    cells = pd.DataFrame(columns, index=pd.Index(np.fromiter(body, int)), dtype=object)
    coarse = next((headings[at] for at in header if header[at] == "period" and is_coarse(headings[at])), "")
    text = TextTable(cells if more_than_notes.all() else cells[more_than_notes], style, coarse_heading=coarse)
    return unpivot(text, matrix, list(labels.values()), table, findings) if matrix else text


def _tidied(rows: Rows) -> Rows:
    """Long tables repeat most of their cells, and few of those need tidying."""
    texts = (cell for cell in set(chain.from_iterable(rows)) if isinstance(cell, str))
    changes: dict[Cell, Cell] = {cell: neat for cell in texts if (neat := tidy(cell)) != cell}
    return [[changes.get(cell, cell) for cell in row] for row in rows] if changes else rows


def _warn_of_rows_above(rows: Rows, above: Sequence[int], table: Table, findings: Findings) -> None:
    """A title fills fewer cells than a row of the table does."""
    least = max(2, sum(column.required for column in table.columns))
    for number in above:
        if len(rows[number - 1]) - rows[number - 1].count("") >= least:
            findings.warn("this row stands above the header, and was not read.", table.name, number)


def _index_columns(headings: Mapping[int, str], body: Rows) -> list[int]:
    """The unnamed columns of distinct whole numbers, at the left, in which pandas saves its row numbers."""
    skipped = []
    for position, heading in headings.items():
        if not _PANDAS_INDEX.fullmatch(heading):
            break
        cells = {as_text(row[position]) if position < len(row) else "" for row in body}
        if len(cells) == len(body) and all(map(str.isdigit, cells)):
            skipped.append(position)
    return skipped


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
