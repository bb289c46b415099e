"""Every feasible plan found that no other dominates, thinned where it adds least."""

from collections.abc import Sequence

import moocore
import numpy as np

from resilnet.model.encoding import Individual
from resilnet.results.indicators import REFERENCE_POINT, non_dominated, rounded, scaled


class Archive:
    STATE = ("members", "points", "worth", "tries")

    def __init__(self, columns: Sequence[int], capacity: int, objectives: int = 3) -> None:
        """`columns` are the positions of those searched, among this many objectives."""
        self.columns, self.capacity = list(columns), capacity
        self.members: list[Individual] = []
        self.points = np.zeros((0, objectives))
        self.worth, self.tries = np.zeros((2, 0))  # tries: how often each has been a parent

    def __len__(self) -> int:
        return len(self.members)

    def add(self, newcomers: Sequence[Individual]) -> np.ndarray:
        """Returns for each newcomer what it is worth to the archive, or 0 if it was not taken."""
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
        worth = contributions(points[kept][:, self.columns])
        while len(kept) > self.capacity:
            kept = np.delete(kept, self._least_useful(points[kept][:, self.columns], worth))
            worth = contributions(points[kept][:, self.columns])
        gains[feasible[kept[kept >= old] - old]] = worth[kept >= old] + 1e-300
        self.tries = np.append(self.tries, np.zeros(len(feasible)))[kept]
        self.members, self.points, self.worth = [members[place] for place in kept], points[kept], worth
        return gains

    def _least_useful(self, points: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """A few at a time, since near twins each look worthless. Each objective's best goes last."""
        worth = worth.copy()
        for rank, best in enumerate(points.argmin(axis=0)[::-1]):
            worth[best] = 10.0 + rank
        return worth.argsort(kind="stable")[: min(len(points) - self.capacity, 1 + len(points) // 100)]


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
