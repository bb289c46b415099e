"""Cells as they were typed, and the tables of text that hold them."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

Cell = str | float
"""A float is a number that a workbook or a DataFrame stored as such."""
Rows = Sequence[Sequence[Cell]]
Names = Mapping[str, Collection[str]]
"""The names that a network's other tables use, such as those of its sites, by the column that holds them."""

PLAIN, WORKBOOK, MIXED = ",", "workbook", "mixed"
MOVED = 100_000_000
"""A row that was made from a matrix, or joined to the rows of another file, gets a number from here on."""
_BLANKS = "".join(map(chr, (*range(33), 0x85, 0xA0, *range(0x2000, 0x200C), 0x202F, 0x2060, 0x3000, 0xFEFF)))
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f]")
_NOTES = re.compile(r"\b(notes?|comments?|remarks?|description|guide|readme)\b")
_FIGURE = re.compile(r"\W{0,3}\d[\d.,' ]*([eE][-+]?\d+)?\W{0,2}")


class Place(NamedTuple):
    """Where the user finds a cell. With no `column`, it stands under its own column's name."""

    table: str
    row: int
    column: str | None = None


@dataclass(frozen=True, eq=False)
class TextTable:
    """Cells, indexed by row number. `style` is WORKBOOK or the separator, which is PLAIN for a DataFrame.

    `places` says where a MOVED row came from. Its keys are a row and a column, or None for the other columns.
    A table that was a matrix names the column that its cells fill, and has the keys of its blanks in `gaps`.
    """

    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    style: str = PLAIN
    places: Mapping[tuple[int, str | None], Place] = field(default_factory=dict)
    matrix_of: str | None = None
    gaps: pd.DataFrame | None = None
    coarse_heading: str = ""  # that of the column period, if it is one such as year


def as_text(cell: Any) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def tidy(cell: str) -> str:
    """Without the spaces around it, and with one way to write each space, line end and accent within."""
    cell = cell.strip(_BLANKS)
    if "\r" in cell:
        cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    return cell if cell.isascii() else _SPACES.sub(" ", unicodedata.normalize("NFC", cell))


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def is_notes(name: str) -> bool:
    return bool(_NOTES.search(" ".join(words(name))))


def is_figure(cell: Cell) -> bool:
    """Whether it looks like a number, in any of the ways to write one."""
    return not isinstance(cell, str) or bool(_FIGURE.fullmatch(cell))


def holds_numbers(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    return bool(filled) and 2 * sum(map(is_figure, filled)) >= len(filled)
