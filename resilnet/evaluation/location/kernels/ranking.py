"""Sorting and worst cases, for the evaluator's kernels and those of the Lagrangian method."""

import hashlib
from pathlib import Path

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
    """Sort the first `count` of `order` by their values. It is linear if they are nearly in order."""
    for end in range(1, count):
        moving, place = order[end], end
        while place > 0 and values[order[place - 1]] < values[moving]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = moving
