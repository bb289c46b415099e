"""Chooses parents and operators. Operators that have lately added most for their effort are chosen most."""

import hashlib
from collections.abc import Iterator, Sequence
from itertools import accumulate
from random import Random

import numpy as np

from resilnet.encodings.decoding import Task
from resilnet.encodings.genome import ON_TRIAL, Genome, Individual
from resilnet.encodings.moves import Variation
from resilnet.moea.archive import Archive
from resilnet.moea.population import Population
from resilnet.moea.prospects import Prospects

_FROM_ARCHIVE = 0.4
_FROM_PROSPECTS = 0.3
_EVEN_SHARE = 0.4
"""This share of the effort is spread evenly over the operators."""
_MEMORY = 60
"""Evaluations per operator, after which its record has faded to a third."""
_CALL_EFFORT = 30_000
_RETRIES = 4
_MOST_REMEMBERED = 500_000


class Breeder:
    STATE = ("gain", "effort", "uses", "seen")

    def __init__(self, variation: Variation, rng: Random) -> None:
        self.variation, self.rng = variation, rng
        self.gain, self.effort, self.uses = np.zeros((3, len(variation.operators)))
        self.seen: set[int] = set()

    def breed(
        self, population: Population, archive: Archive, prospects: Prospects, count: int
    ) -> Iterator[tuple[int, Task]]:
        """Tasks, each with the number of the operator that made it."""
        rng, operators = self.rng, self.variation.operators
        chances, worth = list(accumulate(self._chances())), np.cumsum(np.sqrt(archive.worth) + 1e-12)

        def parent() -> Individual:
            draw = rng.random()
            if len(prospects) and draw > 1 - _FROM_PROSPECTS:
                return prospects.select()
            if len(archive) and draw < _FROM_ARCHIVE:
                return archive.members[np.searchsorted(worth, rng.random() * worth[-1])]
            return population.select()

        for _ in range(count):
            for _ in range(_RETRIES):
                (used,) = rng.choices(range(len(operators)), cum_weights=chances)
                task = self.variation(operators[used], parent(), population.select())
                if task.refine or self._is_new(task.genome):
                    break
            yield used, task

    def learn(self, used: Sequence[int], gains: np.ndarray, efforts: Sequence[int]) -> None:
        """Take note of what these operators' offspring gained and cost."""
        count = len(self.gain)
        fade = np.exp(-len(gains) / (_MEMORY * count))
        self.gain = fade * self.gain + np.bincount(used, np.sqrt(gains), count)
        self.effort = fade * self.effort + np.bincount(used, np.add(efforts, _CALL_EFFORT), count)
        self.uses = fade * self.uses + np.bincount(used, minlength=count)

    def _chances(self) -> np.ndarray:
        typical = (self.effort.sum() + 1) / (self.uses.sum() + 1)
        each = (self.effort + typical) / (self.uses + 1)
        rate = (self.gain + (self.gain.sum() + 1e-12) / (self.uses.sum() + 1)) / (self.effort + typical)

        return (_EVEN_SHARE / len(rate) + (1 - _EVEN_SHARE) * rate / rate.sum()) / each

    def _is_new(self, genome: Genome) -> bool:
        """Whether it is unlike all tried lately. Links on trial have random tolls, and so always are."""
        if self.variation.space.counts_structure and (genome.links == ON_TRIAL).any():
            return True
        if len(self.seen) > _MOST_REMEMBERED:
            self.seen.clear()
        known = len(self.seen)
        genes = (genome.design, genome.capped, genome.links, np.int16(genome.impact_price))
        digest = hashlib.sha256(b"".join(part.tobytes() for part in genes)).digest()
        self.seen.add(int.from_bytes(digest[:7]))
        return len(self.seen) > known
