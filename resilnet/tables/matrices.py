"""Tables kept as matrices, with names across the top, turned into a row for each cell."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilnet.tables import size
from resilnet.tables.calendar import is_moment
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
    for place, row in top_rows(rows):
        if place > header and score > 1:
            break
        if complete and place < header:
            continue
        top = _Top(place, list(map(as_text, row)), rows[place + 1 : place + _SAMPLE], table, known)
        for across in table.matrix.across:
            if matrix := top.matrix(table.matrix, table[across]):
                return matrix
    return None


@dataclass(frozen=True)
class _Top:
    """A row that may be the top of a matrix, with the first rows below it."""

    place: int
    headings: list[str]
    below: Rows
    table: Table
    known: Names

    def matrix(self, form: MatrixForm, across: Column) -> Matrix | None:
        table, headings, side = self.table, self.headings, self.table[form.side]
        if not (labels := self.labels(across)):
            return None
        others = {at: meanings(heading, table) for at, heading in enumerate(headings) if at not in labels}
        position = self.side_position(others, side, across, min(labels))
        if position is None or any(
            names in ([across.name], [form.cells]) for at, names in others.items() if at != position
        ):
            return None
        # A misspelt name is taken for a label too, so that it is refused and its cells are not lost.
        first = position + 1 if position < min(labels) else 0
        for at, heading in enumerate(headings[first:] if across.refers else (), first):
            unknown = at != position and at in others and not others[at]
            if unknown and heading and not is_notes(heading) and self.may_be_cells(at):
                labels[at] = heading
        corner = headings[position]
        if side.refers == across.refers and meanings(re.split(r"[\\/]", corner)[0], table) == [across.name]:
            side, across = across, side
        return Matrix(self.place, side.name, position, corner, across.name, dict(sorted(labels.items())))

    def labels(self, across: Column) -> dict[int, str]:
        """The headings that are values of this column. Like any heading, they may differ in letter case."""
        names = self.known.get(across.refers or "", ())
        free = {at: text for at, text in enumerate(self.headings) if text and not own_name(text, self.table)}
        alike = Counter(name.casefold() for name in names) if free else Counter()
        spelt = {name.casefold(): name for name in names if alike[name.casefold()] == 1}
        if across.refers:
            found = {at: text if text in names else spelt.get(text.casefold()) for at, text in free.items()}
        else:
            found = {at: text for at, text in free.items() if _is_period(text)}

        def is_label(at: int) -> bool:
            """A site may be named Plant or Market, which are headings too, and the corner may hold a name."""
            is_heading = bool(meanings(free[at], self.table))
            if at == 0:
                return self.may_be_cells(at) and not is_heading
            return self.may_be_cells(at) or not is_heading

        return {at: name for at, name in found.items() if name and is_label(at)}

    def side_position(
        self, others: dict[int, list[str]], side: Column, across: Column, first: int
    ) -> int | None:
        """Which of the `others` runs down the side. Its heading names it, the cells, or nothing."""
        names = self.known.get(str(side.refers), ())
        named = [at for at, meant in others.items() if {side.name, across.name} & {*meant}]
        unnamed = [at for at, meant in others.items() if all(self.table[one].use == "value" for one in meant)]
        count = {at: sum(as_text(cell) in names for cell in self.cells(at)) for at in named or unnamed}
        candidates = [at for at in count if named or count[at]]
        position = max(candidates, key=lambda at: (at < first, count[at], at), default=None)
        is_data = position is not None and self.headings[position] in names and not others[position]
        return None if is_data else position

    def cells(self, position: int) -> list[Cell]:
        return [row[position] for row in self.below if position < len(row)]

    def may_be_cells(self, position: int) -> bool:
        cells = [cell for cell in self.cells(position) if cell not in _EMPTY]
        return not cells or holds_numbers(cells)


def _is_period(text: str) -> bool:
    return text.isdecimal() or bool(PERIOD_NAME.fullmatch(text)) or is_moment(text)


def unpivot(
    text: TextTable, matrix: Matrix, columns: Sequence[str], table: Table, findings: Findings
) -> TextTable | None:
    """A row for each cell that is filled. The `columns` of `text` hold the cells of the matrix's labels."""
    beside = text.cells.drop(columns=list(columns))
    if (filling := _filled_column(matrix, list(beside.columns), table, findings)) is None:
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
