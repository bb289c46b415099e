"""Folders, workbooks and DataFrames in, tables of text out."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from resilnet.tables import size
from resilnet.tables.cells import PLAIN, WORKBOOK, Cell, Names, TextTable, as_text, is_notes
from resilnet.tables.columns import Schema, Table
from resilnet.tables.delimited import read_delimited
from resilnet.tables.findings import Findings, fold, near_miss, suggestion
from resilnet.tables.layout import text_table
from resilnet.tables.parsing import stated_setting
from resilnet.tables.parts import join
from resilnet.tables.workbooks import WORKBOOK_SUFFIXES, read_sheets

TextTables = dict[str, TextTable | None]
"""None stands for a table that is there but could not be read."""

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


class _HasSchema(Protocol):
    @property
    def schema(self) -> Schema: ...


Kind = TypeVar("Kind", bound=_HasSchema)
Chooser = Callable[[Iterable[object]], Kind]
"""From the names of files, sheets or DataFrames to the kind of input that they are."""


def read_folder(folder: Path, choose: Chooser[Kind], findings: Findings) -> tuple[Kind, TextTables]:
    files = {
        path: Path(path.stem).stem if ".csv." in path.name.lower() else path.stem
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~")) and not path.is_dir()
    }
    kind, stems = choose(files.values()), {}
    schema = kind.schema
    main = next(name for name, table in schema.items() if table.required)
    for path, stem in files.items():
        suffix, is_table = path.suffix.lower(), bool(_table_of(stem, schema))
        if suffix == ".csv" or (suffix in (*_TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) and is_table):
            stems[path.name] = stem
        elif suffix in WORKBOOK_SUFFIXES and main not in map(fold, files.values()):
            findings.error(f"this folder has no {main} file. If {path.name!r} is the network, give its path.")
        elif is_table:
            findings.warn(f"{path.name!r} is not a CSV file or a workbook, and was not read.")
    holders = _assign(stems, schema, findings)
    for part, name in holders.items():
        _require_small(folder / name, part)
    encoding = ""
    if "settings" in holders:
        settings = read_file(folder / holders["settings"], schema["settings"], Findings(), "latin-1")
        encoding = stated_setting(settings, "encoding")

    def read(table: Table, known: Names) -> TextTable | None:
        return read_file(folder / holders[table.name], table, findings, encoding, known)

    return kind, _read_parts(holders, read, schema, findings)


def read_workbook(path: Path, choose: Chooser[Kind], findings: Findings) -> tuple[Kind, TextTables]:
    _require_small(path)
    usual = choose(())
    sheets, hidden = read_sheets(path, _sheet_patterns(usual.schema))
    kind = choose(sheets)
    schema = kind.schema
    if kind is not usual:
        sheets, hidden = read_sheets(path, _sheet_patterns(schema))
    # Empty sheets, such as the Sheet1 of a new workbook, are not worth a word.
    holders = _assign(
        {name: name for name, rows in sheets.items() if rows != [] or _table_of(name, schema)},
        schema,
        findings,
    )
    _warn_of_hidden([name for name in hidden if name in holders.values() and sheets[name]], findings)

    def read(table: Table, known: Names) -> TextTable | None:
        return text_table(sheets[holders[table.name]] or [], table, WORKBOOK, findings, known)

    return kind, _read_parts(holders, read, schema, findings)


def read_file(
    path: Path, table: Table, findings: Findings, encoding: str = "", known: Names | None = None
) -> TextTable | None:
    """One table, from a text file or from a workbook's sheet of its name, or its only sheet."""
    try:
        _require_small(path, table.name)
        if not path.is_file():
            findings.error(f"{path} is not a file. Give a CSV file or a workbook.", table.name)
            return None
        if path.suffix.lower() not in WORKBOOK_SUFFIXES:
            return read_delimited(path, table, encoding, findings, known or {})
    except OSError as error:
        findings.error(f"cannot read {path}: {error.strerror}.", table.name)
        return None
    sheets, hidden = read_sheets(path)
    sheets = {name: rows for name, rows in sheets.items() if rows and not is_notes(name)}
    chosen = [name for name in sheets if fold(name) == fold(table.name)] or list(sheets)
    if len(chosen) > 1:
        findings.error(f"{path.name!r} has several sheets. Name the one to read {table.name}.", table.name)
        return None
    _warn_of_hidden([name for name in chosen if name in hidden], findings)
    return text_table((sheets[chosen[0]] or []) if chosen else [], table, WORKBOOK, findings, known or {})


def _warn_of_hidden(sheets: Iterable[str], findings: Findings) -> None:
    for name in sheets:
        findings.warn(f"the sheet {name!r} is hidden, and was read. Unhide it, or put 'notes' in its name.")


def read_frames(
    frames: Mapping[str, pd.DataFrame], choose: Chooser[Kind], findings: Findings
) -> tuple[Kind, TextTables]:
    parts: dict[str, pd.DataFrame] = {}
    kind = choose(frames)
    schema = kind.schema
    for name, frame in frames.items():
        if (part := _part_name(str(name), schema)) in parts:
            findings.error(f"this table is given twice. Remove {name!r} or the other.", part)
        elif part:
            parts[part] = frame
        else:
            findings.error(f"{name!r} is not a table of a network.{suggestion(str(name), schema)}")

    def read(table: Table, known: Names) -> TextTable | None:
        return read_frame(parts[table.name], table, findings, known)

    return kind, _read_parts(parts, read, schema, findings)


def read_frame(
    frame: pd.DataFrame, table: Table, findings: Findings, known: Names | None = None
) -> TextTable | None:
    if not isinstance(frame, pd.DataFrame):
        findings.error(f"expected a DataFrame, not {type(frame).__name__}.", table.name)
        return None
    size.require(size.ROWS, len(frame), "Model a smaller network.", table.name)
    size.require(size.CELLS, frame.size, "Remove the columns that are not needed.", table.name)
    if any(frame.index.names):
        frame = frame.reset_index(drop=any(name in frame.columns for name in frame.index.names))
    elif table.matrix and _is_side(frame.index, (known or {}).get(str(table[table.matrix.side].refers), ())):
        frame = frame.rename_axis("").reset_index(allow_duplicates=True)
    cells = frame.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = ""
    rows = [[_cell(cell) for cell in row] for row in (list(map(str, frame.columns)), *cells.tolist())]
    return text_table(rows, table, PLAIN, findings, known or {})


def _is_side(index: pd.Index, names: Collection[str]) -> bool:
    """Whether an unnamed index runs down the side of a matrix, and does not merely number the rows."""
    numbering = isinstance(index, pd.RangeIndex) and index.start == 0
    return not numbering and any(str(label) in names for label in index)


def _cell(cell: object) -> Cell:
    return float(cell) if isinstance(cell, float | np.floating) else str(cell)


def _require_small(path: Path, table: str | None = None) -> None:
    remedy = f"Remove what is not part of the network from {path.name!r}."
    size.require(size.FILE_BYTES, path.stat().st_size, remedy, table)


def _sheet_patterns(schema: Schema) -> list[str]:
    """Regular expressions for the folded names of the tables. Some tables may come in several parts."""
    return [
        fold(name) + (".*" if table.matrix and table.matrix.by_name else "") for name, table in schema.items()
    ]


def _table_of(stem: str, schema: Schema) -> str:
    """The table that a file or sheet of this name belongs to, or nothing."""
    patterns = zip(schema, _sheet_patterns(schema), strict=True)
    return (
        "" if is_notes(stem) else next((name for name, own in patterns if re.fullmatch(own, fold(stem))), "")
    )


def _part_name(stem: str, schema: Schema) -> str:
    """What messages call a file or sheet: its table's name, or its own if it is only a part of that."""
    table = _table_of(stem, schema)
    return stem if table and fold(stem) != fold(table) else table


def _read_parts(
    names: Iterable[str], read: Callable[[Table, Names], TextTable | None], schema: Schema, findings: Findings
) -> TextTables:
    """Each table from its parts. Those that may be matrices come last, when the others' names are known."""
    parts: dict[str, list[str]] = {}
    for name in names:
        parts.setdefault(_table_of(name, schema), []).append(name)
    tables: TextTables = {}
    known: dict[str, set[str]] = {
        c.refers: set() for table in schema.values() for c in table.columns if c.refers
    }
    for table in sorted((schema[name] for name in parts), key=lambda table: table.matrix is not None):
        texts = {name: read(replace(table, name=name), known) for name in parts[table.name]}
        readable = {name: text for name, text in texts.items() if text is not None}
        text = tables[table.name] = join(readable, table, findings) if len(readable) == len(texts) else None
        if text is not None and table.matrix is None:
            for column in known.keys() & set(text.cells.columns):
                known[column].update(filter(None, map(as_text, text.cells[column].unique())))
    return tables


def _assign(stems: Mapping[str, str], schema: Schema, findings: Findings) -> dict[str, str]:
    """For each table or part of one, the file or sheet that holds it. `stems` are their bare names."""
    holders: dict[str, str] = {}
    for name, stem in stems.items():
        if (table := _part_name(stem, schema)) in holders:
            findings.error(f"{holders[table]!r} and {name!r} both hold this table. Remove one.", table)
        elif table:
            holders[table] = name
    absent = schema.keys() - {_table_of(part, schema) for part in holders}
    for name, stem in stems.items():
        if _table_of(stem, schema) or is_notes(stem):
            continue
        # A slip of the keys seldom changes the first letter, whereas items are not sites.
        alike = [table for table in absent if fold(table)[0] == fold(stem)[:1]]
        if (meant := near_miss(stem, alike, cutoff=0.8)) and not schema[meant].lenient:
            needed = ", ".join(column.name for column in schema[meant].columns if column.required)
            findings.error(
                f"{name!r} is not a table. Rename it to {meant} if it has that table's columns ({needed}), "
                "and otherwise move it away."
            )
        else:
            hint = f" Did you mean {meant!r}?" if meant else ""
            findings.warn(f"{name!r} is not a table of a network, and was not read.{hint}")
    return holders
