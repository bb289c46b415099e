"""Which row is the header, and which column each of its headings stands for."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from resilnet.errors import Problem
from resilnet.tables.cells import Cell, Rows, as_text, holds_numbers, is_figure, is_notes, words
from resilnet.tables.columns import Column, Table
from resilnet.tables.findings import Findings, fold, near_miss

HEADER_ROWS = 50
"""The header is among the first this many rows that are not empty."""
_RECURRING = {
    "per",
    "annual",
    "yearly",
    "monthly",
    "weekly",
    "quarterly",
    "year",
    "month",
    "week",
    "pa",
    "yr",
}


def top_rows(rows: Rows) -> Iterator[tuple[int, Sequence[Cell]]]:
    """The rows that may be the header, with their positions."""
    return islice(((place, row) for place, row in enumerate(rows) if any(row)), HEADER_ROWS)


def find_header(rows: Rows, table: Table) -> tuple[int, int]:
    """The number of the table's columns that the likeliest header names, and its position."""
    own = set(map(fold, table.names))
    usual = {fold(alias) for column in table.columns for alias in column.aliases}
    scores = []
    for place, row in top_rows(rows):
        # A row of data may name a site Plant or Market, but it seldom lacks a number.
        known = own if any(map(is_figure, row)) else own | usual
        scores.append((len(known & {fold(as_text(cell)[:60]) for cell in row}), place))
    return max(scores, key=lambda score: score[0], default=(0, 0))


def own_name(heading: str, table: Table) -> str | None:
    """The column that has this very name, whatever its letter case, spaces and punctuation."""
    if re.search(r"[%(\[]", heading):  # a unit, which would change what the numbers mean
        return None
    folded = fold(heading)
    return next((name for name in table.names if fold(name) == folded), None)


def meanings(heading: str, table: Table) -> list[str]:
    """The columns that a heading may stand for."""
    if name := own_name(heading, table):
        return [name]
    folded = "" if re.search(r"%|[(\[]\W*[)\]]", heading) else fold(heading)
    return [column.name for column in table.columns if folded in map(fold, column.aliases)]


def is_coarse(heading: str) -> bool:
    """Such a column need not be the period. It may stand beside a month, or say when a price was quoted."""
    return fold(heading) in ("year", "fiscalyear", "fy", "date")


def assign(headings: Mapping[int, str], table: Table) -> dict[int, str]:
    """The column at each position where that is beyond doubt. A column's own name wins over an alias."""
    named = {place: name for place, heading in headings.items() if (name := own_name(heading, table))}
    choices = {place: meanings(heading, table) for place, heading in headings.items() if place not in named}
    if any("period" in names and not is_coarse(headings[place]) for place, names in choices.items()):
        choices = {place: names for place, names in choices.items() if not is_coarse(headings[place])}
    # A plant may be a lane's origin or its destination. A lane needs both, so the other heading settles it.
    for by_elimination in (False, True):
        left = {}
        for place, names in choices.items():
            free = [name for name in names if name not in named.values()]
            settled = len(names) == 1 or (by_elimination and all(table[name].required for name in names))
            if place not in named and len(free) == 1 and settled:
                left[place] = free[0]
        claims = Counter(left.values())
        named |= {place: name for place, name in left.items() if claims[name] == 1}
    return named


def name_columns(
    headings: Mapping[int, str], body: Rows, number: int, table: Table, findings: Findings
) -> dict[int, str] | None:
    """The columns by position. One that the schema does not know keeps its heading, and is reported."""
    known, header = assign(headings, table), dict[int, str]()
    for place, heading in headings.items():
        name = known.get(place, heading)
        if name in header.values() and name in table.names:
            findings.error("this column appears twice. Remove one.", table.name, number, name)
            return None
        header[place] = f"{name} {place + 1}" if name in header.values() else name
    absent = [name for name in table.names if name not in header.values()]
    for place, name in header.items():
        if name in table.names or is_notes(name):
            continue
        usual = [column for column in meanings(name, table) if column in absent]
        meant = usual or _resembled(name, absent)
        advice = _advice(name, [table[column] for column in meant], is_usual=bool(usual))
        # A network that an earlier release read must still be read, so a later column refuses no heading.
        if any(table[column].required if usual else table[column].since == 1 for column in meant):
            fault = "this heading is ambiguous" if usual else "unknown column"
            message = f"{fault}. {advice}If it is only for people, put 'notes' in its name."
            findings.error(message, table.name, number, name)
            continue
        message = (
            f"not a column of this table, so it has no effect. {advice}"
            "Put 'notes' in its name to keep it quietly."
        )
        numbers = holds_numbers([row[place] for row in body if place < len(row)])
        findings.warnings.append(Problem(message, table.name, None, name, ignored_numbers=numbers))
    return header


def _advice(heading: str, meant: Sequence[Column], is_usual: bool) -> str:
    """With further words, such as a unit, a heading may mean other figures than the column it resembles."""
    if not meant:
        return ""
    column, choices = meant[0], " or ".join(repr(one.name) for one in meant)
    further = set(words(heading)) - set(words(column.name))
    is_near = near_miss(heading, [column.name]) or fold(column.name).startswith(fold(heading))
    is_misspelt = is_near and len(words(heading)) <= len(words(column.name))
    if is_usual or not column.numeric or ("%" not in heading and (not further or is_misspelt)):
        return f"Rename it to {choices}. "
    if further & _RECURRING and "once" in column.meaning:
        return (
            f"{column.name!r} is counted once for all periods, and not in each. Give each row's sum over all "
            "periods under that name. "
        )
    return (
        f"{column.name!r} means: {column.meaning} Convert these figures to that, in the units of the other "
        "tables, and only then give them that name. "
    )


def _resembled(name: str, absent: Sequence[str]) -> list[str]:
    """The missing columns that a name misspells, shortens or adds words to."""
    if fold(name) in ("unit", "units", "source"):  # common beside figures, and not short for anything
        return []
    own = set(words(name))
    related = [
        column
        for column in absent
        if (own and own <= set(words(column)))
        or own >= set(words(column))
        or (len(fold(name)) >= 3 and fold(column).startswith(fold(name)))
    ]
    misspelt = near_miss(name, absent)
    return [misspelt] if misspelt and misspelt not in related else related
