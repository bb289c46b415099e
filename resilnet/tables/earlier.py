"""Tables that an earlier release saved, read with the meaning that they had then.

A run folder keeps the columns that were ignored when it was saved. One that has gained a meaning since must
not change the run, so it is turned into notes.
"""

from dataclasses import replace

from resilnet.errors import Problem
from resilnet.tables.cells import TextTable, holds_numbers
from resilnet.tables.columns import Schema, Table
from resilnet.tables.findings import Findings
from resilnet.tables.headings import meanings

FORMAT_VERSION = 4
"""Of run folders. A column or table that is added has this as its `since`, once it has been raised."""


def schema_of(version: int, schema: Schema) -> Schema:
    """The schema in which a folder of this format was written, with no matrix and no other headings."""
    return {
        name: replace(
            table,
            columns=tuple(replace(column, aliases=()) for column in table.columns if column.since <= version),
            matrix=None,
        )
        for name, table in schema.items()
        if table.since <= version
    }


def with_later_columns_as_notes(text: TextTable, then: Table, now: Table, findings: Findings) -> TextTable:
    """`text` was read by the table as it was `then`. A heading that would be read `now` is renamed."""
    later = [
        name
        for name in text.cells
        if name not in then.names and set(meanings(str(name), now)) - {*then.names}
    ]
    findings.warnings[:] = [
        one for one in findings.warnings if one.table != now.name or one.column not in later
    ]
    for name in map(str, later):
        message = (
            "this column had no effect when the run was saved, so it has none here. "
            "To use it, solve the network's own tables again."
        )
        numbers = holds_numbers(text.cells[name].tolist())
        findings.warnings.append(Problem(message, now.name, None, name, ignored_numbers=numbers))
    return replace(
        text, cells=text.cells.rename(columns={name: f"{name} (notes, not read)" for name in later})
    )
