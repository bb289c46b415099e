"""The best plan of each niche, kept so that it has time to improve, as in MAP-Elites.

A niche is a set of plans that differ only in detail. A new set of open and critical sites needs several
further moves before its links suit it, and until then the population would discard it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.moea.archive import Archive

_IMPATIENCE = 0.002
"""Each fruitless try counts as being this much further behind, on the front's scale."""
_LANDMARKS = 200
_MOST_REMEMBERED = 100_000


@dataclass(slots=True)
class Elite:
    individual: Individual
    key: bytes
    lag: float


class NicheElites:
    STATE = ("_kept", "_tries")

    def __init__(self, size: int, niche: Callable[[Individual], bytes], rng: Random) -> None:
        self.size, self.niche, self.rng = size, niche, rng
        self._kept: list[Elite] = []
        self._tries: dict[bytes, float] = {}

    def __len__(self) -> int:
        return len(self._kept)

    def add(self, offspring: Sequence[Individual], archive: Archive) -> None:
        feasible = [one for one in offspring if not one.routing.violation]
        candidates = [elite.individual for elite in self._kept] + feasible
        keys = [*(elite.key for elite in self._kept), *map(self.niche, feasible)]
        if not candidates:
            return
        if len(self._tries) > _MOST_REMEMBERED:
            self._tries.clear()
        best: dict[bytes, Elite] = {}
        for one, key, lag in zip(candidates, keys, _lags(candidates, archive).tolist(), strict=True):
            if key not in best or lag < best[key].lag - 1e-9:
                best[key] = Elite(one, key, lag)
        self._kept = sorted(best.values(), key=self._handicap)[: self.size]

    def ranked(self) -> list[Individual]:
        return [elite.individual for elite in sorted(self._kept, key=lambda elite: elite.lag)]

    def select(self) -> Individual:
        chosen = min(self.rng.choices(self._kept, k=3), key=self._handicap)
        self._tries[chosen.key] = self._tries.get(chosen.key, 0) + 1
        return chosen.individual

    def _handicap(self, elite: Elite) -> float:
        return elite.lag + _IMPATIENCE * self._tries.get(elite.key, 0)


def _lags(candidates: Sequence[Individual], archive: Archive) -> np.ndarray:
    """How much each would have to gain on one objective to be non-dominated, on the front's scale."""
    front = archive.points[:: 1 + len(archive) // _LANDMARKS, archive.columns]
    span = np.maximum(np.ptp(front, axis=0), 0.1 * np.abs(front).max(axis=0) + 1e-300)
    points = np.array([one.routing.objectives for one in candidates])[:, archive.columns]
    behind = [
        np.subtract.outer(own, best) for own, best in zip((points / span).T, (front / span).T, strict=True)
    ]
    return np.maximum(np.minimum.reduce(behind).max(axis=1), 0.0)
