"""One table from several files or sheets, and its problems traced back to where they were typed."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from resilnet.errors import Problem
from resilnet.tables import size
from resilnet.tables.cells import MIXED, MOVED, Place, TextTable, as_text
from resilnet.tables.columns import Table
from resilnet.tables.findings import Findings

_Places = dict[tuple[int, str | None], Place]
_MOVED_ROW = re.compile(r"\brow (\d{9,})\b")


def join(parts: Mapping[str, TextTable], table: Table, findings: Findings) -> TextTable:
    """The rows of all parts, by name. A matrix fills the blanks of rows that an earlier part has given."""
    if list(parts) == [table.name]:
        return parts[table.name]
    assert table.matrix is not None
    making = (None, *table.matrix.making)
    order = sorted(parts, key=lambda name: (parts[name].matrix_of not in making, bool(parts[name].matrix_of)))
    cells, places = pd.DataFrame(), _Places()
    for rank, name in enumerate(order, 1):
        part, shift = parts[name], 2 * rank * MOVED
        own = part.places or {(row, None): Place(name, row) for row in part.cells.index}
        places |= {(row + shift, column): place for (row, column), place in own.items()}
        rows = part.cells.set_axis(part.cells.index + shift)
        if lacking := [c.name for c in table.columns if c.required and c.name not in rows and len(rows)]:
            findings.error("this column is missing. Add it to the header.", name, None, lacking[0])
            continue
        if part.matrix_of and len(cells):
            rows = _fill(cells, rows, part.matrix_of, part.matrix_of in making, table, places)
            for row in rows.index[: part.matrix_of not in making]:
                message = (
                    f"no other part of {table.name} has this pair, so it is added with no cost. Check it."
                )
                findings.warn(message, table.name, row)
        cells = pd.concat([cells, rows]).astype(object)
        cells = cells.where(cells.notna(), "")
    size.require(size.ROWS, len(cells), "Model a smaller network.", table.name)
    styles = {part.style for part in parts.values()}
    gaps = [part.gaps for part in parts.values() if part.gaps is not None and part.matrix_of in making]
    style = styles.pop() if len(styles) == 1 else MIXED
    return TextTable(cells, style, places, gaps=pd.concat(gaps) if gaps else None)


def _fill(
    cells: pd.DataFrame, rows: pd.DataFrame, column: str, making: bool, table: Table, places: _Places
) -> pd.DataFrame:
    """Move a matrix's figures into the matching `cells`, and return its `rows` that match none."""
    keys = [name for name in table.identity if making or name in rows or table[name].use == "key"]

    def identities(frame: pd.DataFrame) -> Iterable[tuple[int, tuple[str, ...]]]:
        columns = (map(as_text, frame.get(name, [""] * len(frame))) for name in keys)
        return zip(frame.index, zip(*columns, strict=True), strict=True)

    source = {identity: row for row, identity in identities(rows)}
    if column not in cells:
        cells[column] = pd.Series("", cells.index, object)
    taken = {row: source[key] for row, key in identities(cells[cells[column] == ""]) if key in source}
    cells.loc[list(taken), column] = rows.loc[list(taken.values()), column].to_numpy()
    places |= {(row, column): places[origin, None] for row, origin in taken.items()}
    return rows.drop(index=list(set(taken.values())))


def traced(problems: Iterable[Problem], texts: Mapping[str, TextTable]) -> list[Problem]:
    """The problems, with each row that was moved named as the user sees it."""

    def trace(problem: Problem) -> Problem:
        places = texts[problem.table].places if problem.table and problem.table in texts else {}
        if not places:
            return problem

        def mention(match: re.Match[str]) -> str:
            place = places.get((int(match[1]), None))
            if place is None:
                return "a row that was made"
            return f"row {place.row}{f', column {place.column}' if place.column else ''} of {place.table}"

        problem = replace(problem, message=_MOVED_ROW.sub(mention, problem.message))
        row = problem.row or 0
        if (place := places.get((row, problem.column)) or places.get((row, None))) is None:
            return replace(problem, row=None)
        # In a matrix, a blank does not stand for the column's default.
        message = (
            re.sub(r"(leave it blank) \(.*?\)", r"\1", problem.message) if place.column else problem.message
        )
        return Problem(message, place.table, place.row, problem.column and (place.column or problem.column))

    return list(dict.fromkeys(map(trace, problems)))
