"""A table as the text of a CSV file. Each distinct value is formatted once, which saves much time."""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from resilnet.errors import Problem
from resilnet.tables.findings import announce, listed

UTF8_MARK = "\ufeff"
"""Excel takes a file for UTF-8 only if it starts with this byte-order mark. pandas skips it."""
_FORMULA_SIGNS = ("=", "+", "-", "@")
_ROWS_AT_ONCE = 200_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_pieces(
    frames: Iterable[pd.DataFrame], number: Callable[[float], str] = repr, *, guarded: bool = False
) -> Iterator[str]:
    """The header, and the rows of each frame in turn. `number` writes a float, and NaN is a blank.

    `guarded` puts an apostrophe before each text that a spreadsheet would take for a formula.
    """
    for place, frame in enumerate(frames):
        if not place:
            yield _lines([[_cell(name, guarded)] for name in frame.columns])
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            rows = frame.iloc[first : first + _ROWS_AT_ONCE]
            yield _lines([_cells(column, number, guarded) for _, column in rows.items()])


def marked_for_excel(text: str) -> str:
    return text if text.isascii() else UTF8_MARK + text


def warn_of_formulas(names: Iterable[str], files: str) -> None:
    if risky := [name for name in names if name.startswith(_FORMULA_SIGNS)]:
        message = (
            f"{listed(risky)} stands unchanged in {files}, and a spreadsheet may take it for a formula. "
            "To open them in one, write a .xlsx workbook instead."
        )
        announce([Problem(message)])


def _cells(column: pd.Series, number: Callable[[float], str], guarded: bool) -> list[str]:
    values = np.asarray(column.array, object if column.dtype == "Int64" else None)
    codes, distinct = pd.factorize(values)
    if values.dtype.kind == "f":
        texts = list(map(number, distinct.tolist()))
    else:
        texts = [_cell(value, guarded) for value in distinct.tolist()]
    return list(np.array([*texts, ""], object).take(codes).tolist())  # the code of NaN is -1


def _cell(value: object, guarded: bool) -> str:
    text = (
        f"'{value}" if guarded and isinstance(value, str) and value.startswith(_FORMULA_SIGNS) else str(value)
    )
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _lines(columns: list[list[str]]) -> str:
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"
