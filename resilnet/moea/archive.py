"""Every feasible plan found that no other dominates, thinned where it adds least."""

from collections.abc import Sequence

import moocore
import numpy as np

from resilnet.core.encoding import Individual
from resilnet.indicators import REFERENCE_POINT, non_dominated, rounded, scaled
from resilnet.tuning import evolution as tuned

_BYTES = 750e6
_CAPACITY_RANGE = (100, 5000)
_MANY_OBJECTIVES_CAPACITY = 1000


def default_capacity(plan_bytes: int, objectives: int) -> int:
    capacity = int(np.clip(_BYTES // plan_bytes, *_CAPACITY_RANGE))
    return capacity if objectives <= 3 else min(capacity, _MANY_OBJECTIVES_CAPACITY)


class Archive:
    STATE = ("members", "points", "worth")

    def __init__(self, columns: Sequence[int], capacity: int, objectives: int = 3) -> None:
        """`columns` are the positions of those searched, among this many objectives."""
        self.columns, self.capacity = list(columns), capacity
        self.members: list[Individual] = []
        self.points = np.zeros((0, objectives))
        self.worth = np.zeros(0)  # the hypervolume that each alone covers

    def __len__(self) -> int:
        return len(self.members)

    def add(self, newcomers: Sequence[Individual]) -> np.ndarray:
        """Returns for each newcomer about how much hypervolume it added, or 0 if it was not taken."""
        feasible = np.array([place for place, one in enumerate(newcomers) if not one.routing.violation], int)
        gains = np.zeros(len(newcomers))
        if not len(feasible):
            return gains
        old = len(self.members)
        members = self.members + [newcomers[place] for place in feasible]
        points = np.vstack(
            [self.points, rounded(np.array([one.routing.objectives for one in members[old:]]))]
        )
        # Plans that tie on the objectives searched are told apart by the others.
        order = np.lexsort(points.T[::-1]) if len(self.columns) < points.shape[1] else np.arange(len(points))
        kept = np.sort(order[non_dominated(points[order][:, self.columns])])
        if kept[-1] < old:
            return gains
        beaten = np.setdiff1d(np.arange(old), kept)
        kept, worth = self._thinned(points, kept, self.capacity)
        # What a newcomer alone covers includes what the plans that it has beaten covered before.
        new, searched = kept[kept >= old], points[:, self.columns]
        inherited = (searched[new, None] <= searched[beaten]).all(axis=2) @ self.worth[beaten]
        gains[feasible[new - old]] = (
            np.maximum(worth[kept >= old] - inherited, tuned.LEAST_GAIN * worth[kept >= old]) + 1e-300
        )
        self.members, self.points, self.worth = [members[place] for place in kept], points[kept], worth
        return gains

    def best(self, count: int) -> list[Individual]:
        """The members that remain if it is thinned to this many."""
        return [self.members[place] for place in self._thinned(self.points, np.arange(len(self)), count)[0]]

    def ranked(self, count: int) -> list[Individual]:
        """The best `count`, in such an order that the first few always cover the front well."""
        kept, dropped = np.arange(len(self)), list[int]()
        for most in range(min(count, len(self)), 0, -1):
            before, kept = kept, self._thinned(self.points, kept, most)[0]
            dropped += np.setdiff1d(before, kept).tolist()
        return [self.members[place] for place in [*kept, *dropped[::-1]][:count]]

    def _thinned(self, points: np.ndarray, kept: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows that stay of those `kept`, and their contributions.

        A few go at a time, since near twins each look worthless. Each objective's best goes last.
        """
        while True:
            worth = contributions(searched := points[kept][:, self.columns])
            if len(kept) <= most:
                return kept, worth
            for rank, best in enumerate(searched.argmin(axis=0)[::-1]):
                worth[best] = 10.0 + rank
            kept = np.delete(kept, worth.argsort(kind="stable")[: min(len(kept) - most, 1 + len(kept) // 50)])


def contributions(points: np.ndarray) -> np.ndarray:
    """The hypervolume that each of these non-dominated points alone covers, on the front's own scale.

    Above three objectives that takes too long, and the cube out to a point's nearest neighbour stands in.
    """
    points = scaled(points, points)
    if points.shape[1] < 2:
        return np.ones(len(points))
    if points.shape[1] > 3:
        from scipy.spatial import KDTree

        return KDTree(points).query(points, [2], p=np.inf)[0][:, 0] ** 3
    return np.maximum(moocore.hv_contributions(points, ref=np.full(points.shape[1], REFERENCE_POINT)), 0.0)
