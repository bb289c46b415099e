"""Folders, workbooks and DataFrames in, tables of text out."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from resilnet.tables import size
from resilnet.tables.columns import Schema, Table
from resilnet.tables.delimited import read_delimited
from resilnet.tables.findings import Findings, fold, near_miss, suggestion
from resilnet.tables.layout import PLAIN, WORKBOOK, Cell, TextTable, as_text, is_notes, text_table
from resilnet.tables.parsing import stated_setting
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
        suffix, is_table = path.suffix.lower(), fold(stem) in _by_fold(schema)
        if suffix == ".csv" or (suffix in (*_TEXT_SUFFIXES, *WORKBOOK_SUFFIXES) and is_table):
            stems[path.name] = stem
        elif suffix in WORKBOOK_SUFFIXES and main not in map(fold, files.values()):
            findings.error(f"this folder has no {main} file. If {path.name!r} is the network, give its path.")
        elif is_table:
            findings.warn(f"{path.name!r} is not a CSV file or a workbook, and was not read.")
    paths = {table: folder / name for table, name in _assign(stems, schema, findings).items()}
    for table, path in paths.items():
        _require_small(path, table)
    encoding = ""
    if "settings" in paths:
        encoding = stated_setting(
            read_file(paths["settings"], schema["settings"], Findings(), "latin-1"), "encoding"
        )
    return kind, {table: read_file(path, schema[table], findings, encoding) for table, path in paths.items()}


def read_workbook(path: Path, choose: Chooser[Kind], findings: Findings) -> tuple[Kind, TextTables]:
    _require_small(path)
    usual = choose(())
    sheets = read_sheets(path, _by_fold(usual.schema))
    kind = choose(sheets)
    schema = kind.schema
    if kind is not usual:
        sheets = read_sheets(path, _by_fold(schema))
    # Empty sheets, such as the Sheet1 of a new workbook, are not worth a word.
    names = _assign({name: name for name, rows in sheets.items() if rows != []}, schema, findings)
    return kind, {
        table: text_table(sheets[name] or [], schema[table], WORKBOOK, findings)
        for table, name in names.items()
    }


def read_file(path: Path, table: Table, findings: Findings, encoding: str = "") -> TextTable | None:
    """One table, from a text file or from a workbook's sheet of its name, or its only sheet."""
    try:
        _require_small(path, table.name)
        if not path.is_file():
            findings.error(f"{path} is not a file. Give a CSV file or a workbook.", table.name)
            return None
        if path.suffix.lower() not in WORKBOOK_SUFFIXES:
            return read_delimited(path, table, encoding, findings)
    except OSError as error:
        findings.error(f"cannot read {path}: {error.strerror}.", table.name)
        return None
    sheets = {name: rows for name, rows in read_sheets(path).items() if rows and not is_notes(name)}
    chosen = [name for name in sheets if fold(name) == fold(table.name)] or list(sheets)
    if len(chosen) > 1:
        findings.error(f"{path.name!r} has several sheets. Name the one to read {table.name}.", table.name)
        return None
    return text_table(sheets[chosen[0]] if chosen else [], table, WORKBOOK, findings)


def read_frames(
    frames: Mapping[str, pd.DataFrame], choose: Chooser[Kind], findings: Findings
) -> tuple[Kind, TextTables]:
    tables: TextTables = {}
    kind = choose(frames)
    schema = kind.schema
    for name, frame in frames.items():
        if (table := _by_fold(schema).get(fold(str(name)), "")) in tables:
            findings.error(f"this table is given twice. Remove {name!r} or the other.", table)
        elif table:
            tables[table] = read_frame(frame, schema[table], findings)
        else:
            findings.error(f"{name!r} is not a table of a network.{suggestion(str(name), schema)}")
    return kind, tables


def read_frame(frame: pd.DataFrame, table: Table, findings: Findings) -> TextTable | None:
    if not isinstance(frame, pd.DataFrame):
        findings.error(f"expected a DataFrame, not {type(frame).__name__}.", table.name)
        return None
    size.require(size.ROWS, len(frame), "Model a smaller network.", table.name)
    size.require(size.CELLS, frame.size, "Remove the columns that are not needed.", table.name)
    if any(frame.index.names):
        frame = frame.reset_index(drop=any(name in frame.columns for name in frame.index.names))
    cells = frame.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = ""
    rows = [[_cell(cell) for cell in row] for row in (list(map(str, frame.columns)), *cells.tolist())]
    return text_table(rows, table, PLAIN, findings)


def _cell(cell: object) -> Cell:
    return float(cell) if isinstance(cell, float | np.floating) else str(cell)


def _require_small(path: Path, table: str | None = None) -> None:
    remedy = f"Remove what is not part of the network from {path.name!r}."
    size.require(size.FILE_BYTES, path.stat().st_size, remedy, table)


def _by_fold(schema: Schema) -> dict[str, str]:
    return {fold(name): name for name in schema}


def _assign(stems: Mapping[str, str], schema: Schema, findings: Findings) -> dict[str, str]:
    """For each table, the file or sheet that holds it. `stems` are their names without an ending."""
    holders: dict[str, str] = {}
    for name, stem in stems.items():
        if (table := _by_fold(schema).get(fold(stem), "")) in holders:
            findings.error(f"{holders[table]!r} and {name!r} both hold this table. Remove one.", table)
        elif table:
            holders[table] = name
    absent = schema.keys() - holders.keys()
    for name, stem in stems.items():
        if fold(stem) in _by_fold(schema) or is_notes(stem):
            continue
        if (meant := near_miss(stem, absent, cutoff=0.8)) and not schema[meant].lenient:
            findings.error(f"{name!r} is not a table. Rename it to {meant}, or move it away.")
        else:
            hint = f" Did you mean {meant!r}?" if meant else ""
            findings.warn(f"{name!r} is not a table of a network, and was not read.{hint}")
    return holders


def point_out_other_rows(texts: Mapping[str, TextTable], findings: Findings) -> None:
    """A row of units or of totals causes errors that do not mention it."""
    for table in texts.keys() & {problem.table for problem in findings.errors}:
        cells = texts[str(table)].cells
        for row, *first in cells[:1].itertuples():
            if first[0] == "" and not any(sign.isdigit() for cell in first for sign in as_text(cell)):
                findings.error("this looks like a row of units. If so, remove it.", table, row)
        for row, *last in cells[-1:].itertuples():
            if {"total", "totals", "sum", "grandtotal"} & {fold(as_text(cell)) for cell in last}:
                findings.error("this looks like a row of totals. If so, remove it.", table, row)
