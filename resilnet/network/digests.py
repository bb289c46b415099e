"""Digests of a network's tables, which ignore notes and the order of rows and columns."""

import hashlib
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from resilnet.tables.columns import Schema

_PINNED_FORMAT = 3
"""A column that came later counts only if it is filled, so that a network keeps its digest."""


def digest(
    tables: Mapping[str, pd.DataFrame], schema: Schema, encode: Callable[[pd.DataFrame], bytes]
) -> str:
    total = hashlib.sha256()
    for name, frame in sorted(tables.items()):
        if len(frame):
            later = [one.name for one in schema[name].columns if one.since > _PINNED_FORMAT]
            given = [column for column in later if (frame[column].notna() & (frame[column] != "")).any()]
            columns = [column for column in schema[name].names if column not in later] + given
            total.update(" ".join([name, *given]).encode() + encode(frame[columns]))
    return total.hexdigest()


def rows_as_text(frame: pd.DataFrame) -> bytes:
    """The same in every release, but it takes seconds on a large table."""
    rows = frame.to_csv(index=False, header=False).splitlines()
    return "\n".join(["", *sorted(rows), ""]).encode()


def rows_as_hashes(frame: pd.DataFrame) -> bytes:
    """Quick, but it may change with pandas."""
    return np.sort(pd.util.hash_pandas_object(frame, index=False).to_numpy()).tobytes()
