"""The part of objective space that may still hold unknown points of the front. All objectives minimised.

The region is a union of zones, each the set of values strictly below one corner (Klamroth, Lacour and
Vanderpooten's local upper bounds). A new point splits every zone that holds it. A zone closes once a solve
has shown it empty. That one rule is both AUGMECON2's bypass and its early exit, in every direction at once.
"""

import numpy as np

from resilnet.exact.subproblem import RESOLUTION


class SearchRegion:
    def __init__(self, steps: np.ndarray, floors: np.ndarray, least: np.ndarray) -> None:
        """`steps` are the lattices' (0: none), `floors` proven lower bounds, and `least` rounding noise."""
        self.steps, self.floors, self.least = steps, floors, least
        self.grids: dict[int, np.ndarray] = {}
        self.corners = np.full((1, len(steps)), np.inf)
        self._limits = np.empty((0, len(steps) - 1))  # of each solve, on all objectives but the first
        self._bounds = np.empty(0)  # and what it proved of the first

    def margin(self, values: np.ndarray) -> np.ndarray:
        """How far below `values` another value must be to count as different."""
        size = np.where(np.isfinite(values), np.abs(values), 0.0)
        return np.where(self.steps > 0, self.steps / 2, np.maximum(RESOLUTION * size, self.least))

    def limits(self, corners: np.ndarray) -> np.ndarray:
        """The loosest limits that admit only values below each corner. A sampled one is a grid value."""
        limits = corners - self.margin(corners)
        for k, grid in self.grids.items():
            limits[:, k] = np.r_[-np.inf, grid][np.searchsorted(grid, limits[:, k], side="right")]
        return limits

    def sample(self, objective: int, grid: np.ndarray) -> None:
        """From now on, limit this objective to these ascending values only."""
        self.grids[objective] = grid
        self.corners = self._open(self.corners)

    def add_point(self, values: np.ndarray) -> None:
        holds = (values <= self.corners - self.margin(self.corners)).all(axis=1)
        if not holds.any():
            return
        count = len(values)
        parts = np.where(np.eye(count, dtype=bool), values, self.corners[holds, None, :]).reshape(-1, count)
        parts, rest = np.unique(parts, axis=0), self.corners[~holds]
        inside = (parts[:, None] <= np.vstack([parts, rest])).all(axis=2).sum(axis=1) > 1
        self.corners = np.vstack([rest, self._open(parts[~inside])])

    def add_proof(self, limits: np.ndarray, bound: float) -> None:
        """No solution within `limits` has a first objective below `bound`."""
        self._limits = np.vstack([self._limits, limits[1:]])
        self._bounds = np.r_[self._bounds, bound]
        self.corners = self._open(self.corners, since=-1)

    def bound(self, values: np.ndarray) -> float:
        """The best proven bound on the first objective, among solutions no worse on the others."""
        covers = (values[1:] - self.margin(values)[1:] / 4 <= self._limits).all(axis=1)
        return float(self._bounds[covers].max(initial=self.floors[0]))

    def _open(self, corners: np.ndarray, since: int = 0) -> np.ndarray:
        limits = self.limits(corners)
        reach = limits[:, None, 1:] - self.least[1:] / 4 <= self._limits[since:]
        bounds = self._bounds[since:]
        empty = (reach.all(axis=2) & ((limits[:, :1] < bounds) | (bounds == np.inf))).any(axis=1)
        return corners[~empty & ((limits >= self.floors) & (limits > -np.inf)).all(axis=1)]
