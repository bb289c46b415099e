"""How a search's front grew."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from resilnet.indicators import hypervolume, scaled


class Snapshot(NamedTuple):
    evaluations: int
    seconds: float
    points: np.ndarray  # the archive's


def history_table(
    snapshots: Sequence[Snapshot], objectives: Sequence[str], sign: np.ndarray, columns: Sequence[int]
) -> pd.DataFrame:
    """The hypervolume is a share of the final front's, on its scale. With five objectives it is rough."""
    final = snapshots[-1].points[:, columns]

    def volume(points: np.ndarray) -> float:
        if not scaled(final, final).shape[1]:
            return float((points <= final[0]).all(axis=1).any())
        return hypervolume(scaled(points, final), rough=True)

    whole = volume(final)
    rows = [
        (
            evaluations,
            round(seconds, 3),
            len(points),
            *(points.min(axis=0) * sign + 0.0),
            volume(points[:, columns]) / whole,
        )
        for evaluations, seconds, points in snapshots
        if len(points)
    ]
    return pd.DataFrame(rows, columns=["evaluations", "seconds", "plans", *objectives, "hypervolume"])
