"""The schema in words, for the reference page and for the files that a user starts from."""

from collections import Counter
from collections.abc import Sequence

from resilnet.tables.columns import PERIOD_COLUMNS, Column, Schema

HEADINGS = ("Column", "Holds", "Meaning", "If blank")
_MANY_TABLES = 5


def describe(column: Column) -> tuple[str, str, str]:
    """What a column holds, what it means and what a blank stands for."""
    if column.name == "setting":
        holds = "a setting's name"
    elif column.name in PERIOD_COLUMNS:
        holds = "a period"
    elif column.choices:
        holds = ", ".join(f"`{choice}`" for choice in column.choices)
    else:
        holds = {"share": "0 to 1, or %", "factor": "number, or %", "integer": "whole number"}.get(
            column.kind, column.kind
        )
    return holds, column.meaning, "required" if column.required else column.blank


def markdown(schema: Schema) -> str:
    """A section for each table. A column that many tables have is described once, ahead of them."""
    counts = Counter(_row(column) for table in schema.values() for column in table.columns)
    common = [row for row, count in counts.items() if count >= _MANY_TABLES]
    lines = ["These columns mean the same in many tables.", "", *_table(HEADINGS, common)] if common else []
    for table in schema.values():
        rows = [_row(column) for column in table.columns]
        names = " and ".join(", ".join(row[0] for row in rows if row in common).rsplit(", ", 1))
        besides = f" Besides {names}, it has these columns." if names else ""
        lines += [f"### {table.name}", "", table.meaning + besides, ""]
        lines += _table(HEADINGS, [row for row in rows if row not in common])
        if table.settings:
            lines += _table(("Setting", *HEADINGS[1:]), list(map(_row, table.settings.values())))
    return "\n".join(lines)


def _row(column: Column) -> tuple[str, ...]:
    """Key columns are bold, and qualifiers italic."""
    mark = {"key": "**", "qualifier": "*", "value": ""}[column.use]
    return f"{mark}{column.name}{mark}", *describe(column)


def usual_headings(schema: Schema) -> str:
    """A table of the other headings that each column is read under."""
    tables: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for table in schema.values():
        for column in table.columns:
            if column.aliases:
                tables.setdefault((column.name, column.aliases), []).append(table.name)
    rows = [
        (
            f"`{name}`",
            ", ".join(names)
            if len(names) < 4
            else "any other table"
            if sum(one == name for one, _ in tables) > 1
            else "any table",
            ", ".join(aliases),
        )
        for (name, aliases), names in sorted(tables.items(), key=lambda one: (one[0][0], len(one[1])))
    ]
    return "\n".join(_table(("Column", "In", "May also be headed"), rows))


def _table(headings: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> list[str]:
    lines = [f"| {' | '.join(row)} |" for row in (headings, *rows)]
    return [lines[0], "|" + "---|" * len(headings), *lines[1:], ""]
