"""Digests of a network's tables, which ignore notes and the order of rows and columns."""

import hashlib
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from resilnet.tables.columns import Schema


def digest(
    tables: Mapping[str, pd.DataFrame], schema: Schema, encode: Callable[[pd.DataFrame], bytes]
) -> str:
    total = hashlib.sha256()
    for name, frame in sorted(tables.items()):
        if len(frame):
            total.update(name.encode() + encode(frame[schema[name].names]))
    return total.hexdigest()


def rows_as_text(frame: pd.DataFrame) -> bytes:
    """The same in every release, but it takes seconds on a large table."""
    rows = frame.to_csv(index=False, header=False).splitlines()
    return "\n".join(["", *sorted(rows), ""]).encode()


def rows_as_hashes(frame: pd.DataFrame) -> bytes:
    """Quick, but it may change with pandas."""
    return np.sort(pd.util.hash_pandas_object(frame, index=False).to_numpy()).tobytes()
