"""The schema in words, for the reference page and for the files that a user starts from."""

from collections.abc import Sequence

from resilnet.tables.columns import PERIOD_COLUMNS, Column, Schema

HEADINGS = ("Column", "Holds", "Meaning", "If blank")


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
    """A section for each table. Key columns are bold, and qualifiers italic."""
    marks = {"key": "**", "qualifier": "*", "value": ""}
    lines = []
    for table in schema.values():
        rows = [(f"{marks[c.use]}{c.name}{marks[c.use]}", *describe(c)) for c in table.columns]
        lines += [f"### {table.name}", "", table.meaning, "", *_table(HEADINGS, rows)]
        if table.settings:
            lines += _table(
                ("Setting", *HEADINGS[1:]), [(c.name, *describe(c)) for c in table.settings.values()]
            )
    return "\n".join(lines)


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
