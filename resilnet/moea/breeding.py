"""Chooses parents and operators. Operators that have lately added most for their effort are chosen most."""

import hashlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from resilnet.model.encoding import Encoding, Individual
from resilnet.moea.archive import Archive
from resilnet.moea.population import Population
from resilnet.moea.prospects import Prospects

_FROM_ARCHIVE = 0.6
_FROM_LEADERS = 0.1
"""Of all parents, this share is the archive's best in one objective, and half of those in the first."""
_FROM_PROSPECTS = 0.25
_PATIENCE = 3
"""A member of the archive that has been a parent this often is chosen half as readily."""
_EVEN_SHARE = 0.2
"""This share of the effort is spread evenly over the operators."""
_MEMORY = 60
"""Evaluations per operator, after which its record has faded to a third."""
_CALL_EFFORT = 30_000
_RETRIES = 4
_NEIGHBOURHOODS = 25
_MOST_REMEMBERED = 500_000


class Breeder:
    STATE = ("gain", "effort", "uses", "seen")

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.gain, self.effort, self.uses = np.zeros((3, len(encoding.operators)))
        self.seen: set[int] = set()

    def breed(
        self, population: Population, archive: Archive, prospects: Prospects, count: int
    ) -> Iterator[tuple[int, Any]]:
        """Tasks, each with the number of the operator that made it."""
        rng, operators = self.encoding.rng, self.encoding.operators
        chances = list(accumulate(self._chances()))
        worth = np.cumsum((archive.worth**0.75 + 1e-12) / (_PATIENCE + archive.tries)).tolist()
        leaders = archive.points[:, archive.columns].argmin(axis=0).tolist() if len(archive) else []

        def parent() -> Individual:
            draw = rng.random()
            if len(prospects) and draw > 1 - _FROM_PROSPECTS:
                return prospects.select()
            if len(archive) and draw < _FROM_LEADERS:
                return archive.members[leaders[0] if draw < _FROM_LEADERS / 2 else rng.choice(leaders)]
            if len(archive) and draw < _FROM_ARCHIVE:
                place = bisect_left(worth, rng.random() * worth[-1])
                archive.tries[place] += 1
                return archive.members[place]
            return population.select()

        for _ in range(count):
            for _ in range(_RETRIES):
                (used,) = rng.choices(range(len(operators)), cum_weights=chances)
                chosen = parent()
                leads = bool(leaders) and chosen is archive.members[leaders[0]]
                blends = used in self.encoding.blending and len(archive) > 1
                mate = self._neighbour(chosen, archive) if blends else population.select()
                task = self.encoding.vary(used, chosen, mate, leads)
                if self._is_new(self.encoding.signature(task)):
                    break
            yield used, task

    def learn(self, used: Sequence[int], gains: np.ndarray, efforts: Sequence[int]) -> None:
        """Take note of what these operators' offspring gained and cost."""
        count = len(self.gain)
        fade = np.exp(-len(gains) / (_MEMORY * count))
        self.gain = fade * self.gain + np.bincount(used, np.sqrt(gains), count)
        self.effort = fade * self.effort + np.bincount(used, np.add(efforts, _CALL_EFFORT), count)
        self.uses = fade * self.uses + np.bincount(used, minlength=count)

    def _neighbour(self, individual: Individual, archive: Archive) -> Individual:
        """One of the archive's nearest to it, but not the very nearest, which may be itself."""
        points = archive.points[:, archive.columns]
        apart = (points - individual.routing.objectives[archive.columns]) / (np.ptp(points, axis=0) + 1e-300)
        nearest = np.square(apart).sum(axis=1).argsort(kind="stable")[1 : 2 + len(archive) // _NEIGHBOURHOODS]
        return archive.members[self.encoding.rng.choice(nearest)]

    def _chances(self) -> np.ndarray:
        typical = (self.effort.sum() + 1) / (self.uses.sum() + 1)
        each = (self.effort + typical) / (self.uses + 1)
        rate = (self.gain + (self.gain.sum() + 1e-12) / (self.uses.sum() + 1)) / (self.effort + typical)

        return (_EVEN_SHARE / len(rate) + (1 - _EVEN_SHARE) * rate / rate.sum()) / each

    def _is_new(self, signature: bytes | None) -> bool:
        """Whether it is unlike all tried lately."""
        if signature is None:
            return True
        if len(self.seen) > _MOST_REMEMBERED:
            self.seen.clear()
        known = len(self.seen)
        self.seen.add(int.from_bytes(hashlib.sha256(signature).digest()[:7]))
        return len(self.seen) > known
