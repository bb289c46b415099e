"""The best plan of each structure that the front lacks, kept so that it has time to improve.

A new set of open and critical sites needs several further moves before its links suit it, and until then the
population would discard it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from resilnet.model.encoding import Individual
from resilnet.moea.archive import Archive

_IMPATIENCE = 0.002
"""Each fruitless try counts as being this much further behind, on the front's scale."""
_LANDMARKS = 200
_MOST_REMEMBERED = 100_000


@dataclass(slots=True)
class Prospect:
    individual: Individual
    key: bytes
    lag: float


class Prospects:
    STATE = ("_kept", "_tries")

    def __init__(self, size: int, structure: Callable[[Individual], bytes], rng: Random) -> None:
        self.size, self.structure, self.rng = size, structure, rng
        self._kept: list[Prospect] = []
        self._tries: dict[bytes, float] = {}

    def __len__(self) -> int:
        return len(self._kept)

    def add(self, offspring: Sequence[Individual], archive: Archive) -> None:
        feasible = [one for one in offspring if not one.routing.violation]
        candidates = [prospect.individual for prospect in self._kept] + feasible
        keys = [*(prospect.key for prospect in self._kept), *map(self.structure, feasible)]
        if not candidates:
            return
        if len(self._tries) > _MOST_REMEMBERED:
            self._tries.clear()
        best: dict[bytes, Prospect] = {}
        for one, key, lag in zip(candidates, keys, _lags(candidates, archive).tolist(), strict=True):
            if key not in best or lag < best[key].lag - 1e-9:
                best[key] = Prospect(one, key, lag)
        self._kept = sorted(best.values(), key=self._handicap)[: self.size]

    def select(self) -> Individual:
        chosen = min(self.rng.choices(self._kept, k=3), key=self._handicap)
        self._tries[chosen.key] = self._tries.get(chosen.key, 0) + 1
        return chosen.individual

    def _handicap(self, prospect: Prospect) -> float:
        return prospect.lag + _IMPATIENCE * self._tries.get(prospect.key, 0)


def _lags(candidates: Sequence[Individual], archive: Archive) -> np.ndarray:
    """How much each would have to gain on one objective to be non-dominated, on the front's scale."""
    front = archive.points[:: 1 + len(archive) // _LANDMARKS, archive.columns]
    span = np.maximum(np.ptp(front, axis=0), 0.1 * np.abs(front).max(axis=0) + 1e-300)
    points = np.array([one.routing.objectives for one in candidates])[:, archive.columns]
    behind = [
        np.subtract.outer(own, best) for own, best in zip((points / span).T, (front / span).T, strict=True)
    ]
    return np.maximum(np.minimum.reduce(behind).max(axis=1), 0.0)
