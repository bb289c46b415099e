"""Sorting and worst cases, for the evaluator's kernels and those of the Lagrangian method."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel


def digest_of(folder: Path) -> str:
    """Changes with the kernels there or here. An entry point closes over it: see `source_digest`."""
    paths = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    paths.append(Path(__file__).parent.with_name("instance.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


@inlined
def share_at(rank: int, budget: float) -> float:
    """How much of the deviation with this rank, from 0, a worst case takes."""
    return min(max(budget - rank, 0.0), 1.0)


@kernel
def sort_falling(order: np.ndarray, values: np.ndarray, count: int) -> None:
    """Sort the first `count` of `order` by their values. It is linear if they are nearly in order.

    It sorts by insertion, and turns to Shell's wider gaps once that has moved too much.
    """
    if not _insert(order, values, count, np.int64(1), 8 * count):
        gap = count
        while gap > 1:
            gap = max(gap // 3, 1)
            _insert(order, values, count, gap, count * count)


@inlined
def _insert(order: np.ndarray, values: np.ndarray, count: int, gap: Any, moves: int) -> bool:
    for end in range(gap, count):
        moving, place = order[end], end
        while place >= gap and values[order[place - gap]] < values[moving]:
            order[place] = order[place - gap]
            place, moves = place - gap, moves - 1
        order[place] = moving
        if moves < 0:
            return False
    return True
