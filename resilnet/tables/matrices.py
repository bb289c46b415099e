"""Tables kept as matrices, with names across the top, turned into a row for each cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilnet.tables import size
from resilnet.tables.cells import (
    MOVED,
    Cell,
    Names,
    Place,
    Rows,
    TextTable,
    as_text,
    holds_numbers,
    is_notes,
    words,
)
from resilnet.tables.columns import Column, MatrixForm, Table
from resilnet.tables.findings import Findings
from resilnet.tables.headings import assign, find_header, meanings, own_name, top_rows
from resilnet.tables.numerals import PERIOD_NAME

_EMPTY = ("", "-", "\u2013", "\u2014")
_SAMPLE = 200
_OTHER_UNITS = re.compile(r"\b(miles?|times?|leadtimes?|hours?|days?|minutes?|durations?)\b")


@dataclass(frozen=True)
class Matrix:
    header: int  # its position among the rows
    side: str  # the column whose values run down the side
    side_position: int
    corner: str  # the side's heading, as typed
    across: str  # the column whose values run across the top
    labels: dict[int, str]  # those values, by position


def find_matrix(rows: Rows, table: Table, known: Names) -> Matrix | None:
    """The layout of these rows, if they are a matrix."""
    if table.matrix is None or not rows:
        return None
    score, header = find_header(rows, table)
    named = assign(dict(enumerate(map(as_text, rows[header]))), table).values()
    complete = all(column.name in named for column in table.columns if column.required)
    for place, _ in top_rows(rows):
        if place > header and score > 1:
            break
        if complete and place < header:
            continue
        for across in table.matrix.across:
            if matrix := _matrix_at(rows, place, table, table.matrix, table[across], known):
                return matrix
    return None


def _is_label(heading: str, column: Column, known: Names) -> bool:
    if column.refers:
        return heading in known.get(column.refers, ())
    return heading.isdecimal() or bool(PERIOD_NAME.fullmatch(heading))


def _matrix_at(
    rows: Rows, header: int, table: Table, form: MatrixForm, across: Column, known: Names
) -> Matrix | None:
    headings, side = list(map(as_text, rows[header])), table[form.side]

    def below(position: int) -> list[Cell]:
        return [row[position] for row in rows[header + 1 : header + _SAMPLE] if position < len(row)]

    def names_below(position: int) -> int:
        return sum(_is_label(as_text(cell), side, known) for cell in below(position))

    def may_be_cells(position: int) -> bool:
        cells = [cell for cell in below(position) if cell not in _EMPTY]
        return not cells or holds_numbers(cells)

    sure = [
        position
        for position, heading in enumerate(headings)
        if position and _is_label(heading, across, known) and not own_name(heading, table)
    ]
    if not (sure := [at for at in sure if may_be_cells(at) or not meanings(headings[at], table)]):
        return None
    others = {at: meanings(heading, table) for at, heading in enumerate(headings) if at not in sure}
    # The corner may name the side, or the cells, or nothing.
    named = [at for at in range(sure[0]) if {side.name, across.name} & {*others[at]}]
    left = named or [at for at in range(sure[0]) if all(table[name].use == "value" for name in others[at])]
    position = max(left, key=lambda at: (names_below(at), at), default=None)
    if position is None or not (named or names_below(position)):
        return None
    if _is_label(headings[position], side, known) and not others[position]:  # a row of data
        return None
    if any(names in ([across.name], [form.cells]) for at, names in others.items() if at != position):
        return None
    # A misspelt name is taken for a label too, so that it is refused and its cells are not lost.
    unknown = [at for at, names in others.items() if at > position and headings[at] and not names]
    misspelt = [at for at in unknown if across.refers and may_be_cells(at) and not is_notes(headings[at])]
    labels = {at: headings[at] for at in sorted(sure + misspelt)}
    corner = headings[position]
    if side.refers == across.refers and meanings(re.split(r"[\\/]", corner)[0], table) == [across.name]:
        side, across = across, side
    return Matrix(header, side.name, position, corner, across.name, labels)


def unpivot(
    text: TextTable, matrix: Matrix, columns: Sequence[str], table: Table, findings: Findings
) -> TextTable | None:
    """A row for each cell that is filled. The `columns` of `text` hold the cells of the matrix's labels."""
    beside = text.cells.drop(columns=list(columns))
    if (filling := _filled_column(matrix, list(beside), table, findings)) is None:
        return None
    cells, labels = text.cells[list(columns)], np.array(list(matrix.labels.values()), object)
    filled = ~cells.isin(_EMPTY).to_numpy(bool)
    size.require(size.ROWS, int(filled.sum()), "Leave more cells of the matrix blank.", table.name)

    def rows_of(chosen: np.ndarray) -> pd.DataFrame:
        row, column = np.nonzero(chosen)
        return beside.iloc[row].assign(**{matrix.across: labels[column]}).astype(object)

    long = rows_of(filled).assign(**{filling: cells.to_numpy()[filled]}).astype(object)
    places: dict[tuple[int, str | None], Place] = {}
    for number, (row, label) in enumerate(long[matrix.across].items(), MOVED):
        places[number, None] = Place(table.name, int(str(row)), label)
        places[number, matrix.across] = Place(table.name, matrix.header + 1, label)
        for name in beside:
            heading = matrix.corner if name == matrix.side and matrix.corner else str(name)
            places[number, str(name)] = Place(table.name, int(str(row)), heading)
    long.index = MOVED + pd.RangeIndex(len(long))
    return TextTable(long, text.style, places, filling, rows_of(~filled))


def _filled_column(matrix: Matrix, beside: Sequence[str], table: Table, findings: Findings) -> str | None:
    """The column that the cells belong to, by the words in the table's name and in its corner."""
    assert table.matrix is not None
    if not table.matrix.by_name:
        return table.matrix.cells
    said = " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", f"{table.name} {matrix.corner}")))
    named = [column for column, pattern in table.matrix.by_name.items() if re.search(pattern, said)]
    figures = [name for name in beside if name in table.names and table[name].use == "value"]
    if unit := _OTHER_UNITS.search(said):
        message = (
            f"a matrix of {unit[0]} cannot be read. Give costs, or distances in km, and name it after them. "
            "To keep it unread, put 'notes' in its name."
        )
        findings.error(message, table.name)
    elif len(named) > 1:
        findings.error(f"its cells could be {' or '.join(named)}. Name it after one of them.", table.name)
    elif figures:
        message = "a matrix has one figure for each cell. Move this column to another table, or remove it."
        findings.error(message, table.name, matrix.header + 1, figures[0])
    else:
        return named[0] if named else table.matrix.cells
    return None
