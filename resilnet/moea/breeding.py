"""Makes tasks from parents, and learns from what comes of them."""

import hashlib
from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from resilnet.core.encoding import Encoding, Individual, Mate, Offspring, Parents
from resilnet.moea.archive import Archive
from resilnet.moea.candidate import Candidate
from resilnet.moea.elites import NicheElites
from resilnet.moea.parents import ArchiveParents
from resilnet.moea.portfolio import Portfolio

EVALUATION_EFFORT = 30_000
"""What Python adds to the effort of each evaluation."""
_RETRIES = 4
_MOST_REMEMBERED = 500_000


class Breeder:
    STATE = ("seen",)

    def __init__(self, encoding: Encoding, capacity: int) -> None:
        """`capacity` is the most plans that the archive keeps."""
        self.encoding, operators = encoding, encoding.operators
        columns = [encoding.objectives.index(name) for name in encoding.searched]
        self.archive = Archive(columns, capacity, len(encoding.objectives))
        self.elites = NicheElites(encoding.parameters.population, encoding.niche, encoding.rng)
        self.portfolio = Portfolio([one.share for one in operators], encoding.parameters.fixed_effort)
        self.crosses = np.array([operator.mate is not Mate.NONE for operator in operators])
        self.seen: set[int] = set()

    def crossover_chance(self) -> float:
        return float(self.portfolio.chances()[self.crosses].sum())

    def offspring(self, couples: Sequence[tuple[Individual, Individual]], crossing: bool) -> list[Candidate]:
        """A child of each parent, by crossover with its mate or else by mutation."""
        suitable = self.crosses == crossing
        chances = list(accumulate(self.portfolio.chances() * (suitable if suitable.any() else 1)))
        return [self._new(chances, lambda _, couple=couple: Parents(*couple)) for couple in couples]  # type: ignore[misc]

    def local_search(self, count: int) -> list[Candidate]:
        """Drafts while they last, and then children of the archive's plans and of the niche elites."""
        drafts = self.encoding.draft_tasks(count)
        chances = list(accumulate(self.portfolio.chances()))
        parents = ArchiveParents(self.encoding, self.archive, self.elites)
        return [*map(Candidate, drafts), *(self._new(chances, parents) for _ in range(count - len(drafts)))]

    def _new(self, chances: list[float], parents: Callable[[int], Parents]) -> Candidate:
        """A task unlike all tried lately, if a few draws give one."""
        for _ in range(_RETRIES):
            (operator,) = self.encoding.rng.choices(range(len(chances)), cum_weights=chances)
            task = self.encoding.vary(operator, parents(operator))
            if self._is_new(self.encoding.signature(task)):
                break
        return Candidate(task, operator)

    def take(self, candidates: Sequence[Candidate], results: Sequence[Offspring]) -> bool:
        """Give the candidates their individuals, and the archive all that was found. True if it gained."""
        found = [[result.child, *result.others] for result in results]
        gains = self.archive.add([one for plans in found for one in plans])
        self.elites.add([result.child for result in results], self.archive)
        by_task = np.add.reduceat(gains, np.cumsum([0, *map(len, found[:-1])]))
        records = []
        for candidate, result, gain in zip(candidates, results, by_task, strict=True):
            candidate.task, candidate.individual = None, result.child
            if candidate.operator is not None:
                records.append(
                    (candidate.operator, gain, result.effort + EVALUATION_EFFORT * result.evaluations)
                )
        if records:
            self.portfolio.learn(*zip(*records, strict=True))
        return bool(gains.any())

    def _is_new(self, signature: bytes | None) -> bool:
        if signature is None:
            return True
        if len(self.seen) > _MOST_REMEMBERED:
            self.seen.clear()
        known = len(self.seen)
        self.seen.add(int.from_bytes(hashlib.sha256(signature).digest()[:7]))
        return len(self.seen) > known
