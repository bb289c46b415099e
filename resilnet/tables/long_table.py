"""A table that is too long to hold as text, in pieces. It has just the columns that resilnet writes."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from resilnet.errors import InputError, Problem
from resilnet.tables import size
from resilnet.tables.cells import Cell, TextTable, tidy
from resilnet.tables.columns import Table

PIECE_ROWS = 250_000
LONG_BYTES = 8_000_000
"""A file is long from this size on, and a DataFrame if it has more than one piece."""
_FIRST_ROW = 2


def is_long(source: pd.DataFrame | str | PathLike[str], table: Table) -> bool:
    if isinstance(source, pd.DataFrame):
        return len(source) > PIECE_ROWS and list(source.columns) == table.names
    try:
        if not (path := Path(source)).is_file() or path.stat().st_size < LONG_BYTES:
            return False
        with path.open("rb") as file:
            return file.readline(1000).decode("utf-8-sig").rstrip("\r\n").split(",") == table.names
    except (OSError, TypeError, UnicodeError):
        return False


def pieces(source: pd.DataFrame | str | PathLike[str], table: Table) -> Iterator[pd.DataFrame]:
    """Each piece is indexed by row number. A file's columns hold text, unless all their cells are numbers."""
    parts: Iterator[pd.DataFrame]
    if isinstance(source, pd.DataFrame):
        parts = (source.iloc[at : at + PIECE_ROWS] for at in range(0, len(source), PIECE_ROWS))
    else:
        parts = _read(Path(source), table)
    rows = 0
    for part in parts:
        size.require(size.PLAN_ROWS, rows + len(part), "Model a smaller network.", table.name)
        yield part.set_axis(pd.RangeIndex(len(part)) + rows + _FIRST_ROW)
        rows += len(part)


def _read(path: Path, table: Table) -> Iterator[pd.DataFrame]:
    try:
        with pd.read_csv(
            path,
            dtype={column.name: "category" for column in table.columns if not column.numeric},
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            float_precision="round_trip",
            low_memory=False,
            chunksize=PIECE_ROWS,
        ) as reader:
            yield from reader
    except (OSError, ValueError) as error:
        message = f"cannot read {path.name!r} ({str(error).strip()}). Correct it, or export the plan again."
        raise InputError([Problem(message, table.name)]) from None


def as_text_table(piece: pd.DataFrame) -> TextTable:
    """The piece's rows that are not blank, for the parser that checks every cell."""
    cells = piece.astype(object).map(_cell).astype(object)
    return TextTable(cells[(cells != "").any(axis=1)])


def _cell(cell: object) -> Cell:
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else float(cell)
    return "" if cell is None or cell is pd.NA else tidy(str(cell))
