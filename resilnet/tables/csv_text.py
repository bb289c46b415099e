"""A table as the text of a CSV file. Each distinct value is formatted once, which saves much time."""

import re
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

_ROWS_AT_ONCE = 200_000
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_pieces(frames: Iterable[pd.DataFrame], number: Callable[[float], str] = repr) -> Iterator[str]:
    """The header, and the rows of each frame in turn. `number` writes a float, and NaN is a blank."""
    for place, frame in enumerate(frames):
        if not place:
            yield _lines([[_quoted(str(name))] for name in frame.columns])
        for first in range(0, len(frame), _ROWS_AT_ONCE):
            rows = frame.iloc[first : first + _ROWS_AT_ONCE]
            yield _lines([_cells(column, number) for _, column in rows.items()])


def _cells(column: pd.Series, number: Callable[[float], str]) -> list[str]:
    values = np.asarray(column.array)
    codes, distinct = pd.factorize(values)
    if values.dtype.kind == "f":
        texts = list(map(number, distinct.tolist()))
    else:
        texts = [_quoted(str(value)) for value in distinct.tolist()]
    return list(np.array([*texts, ""], object).take(codes).tolist())  # the code of NaN is -1


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _lines(columns: list[list[str]]) -> str:
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"
