"""Makes tasks from parents, and learns from what comes of them."""

import hashlib
from collections.abc import Callable, Sequence
from itertools import accumulate

import numpy as np

from resilnet.core.encoding import AnyOperator, Encoding, Individual, Mate, Offspring, Parents
from resilnet.moea.archive import Archive
from resilnet.moea.candidate import Candidate
from resilnet.moea.portfolio import Portfolio
from resilnet.tuning import evolution as tuned

ChooseParents = Callable[[AnyOperator], Parents]

_MOST_REMEMBERED = 500_000


class Breeder:
    STATE = ("seen",)

    def __init__(self, encoding: Encoding, capacity: int) -> None:
        """`capacity` is the most plans that the archive keeps."""
        self.encoding, operators = encoding, encoding.operators
        columns = [encoding.objectives.index(name) for name in encoding.searched]
        self.archive = Archive(columns, capacity, len(encoding.objectives))
        self.portfolio = Portfolio([one.share for one in operators], encoding.parameters.fixed_effort)
        self.crosses = np.array([operator.mate is not Mate.NONE for operator in operators])
        self.seen: set[int] = set()

    def crossover_chance(self) -> float:
        return float(self.portfolio.chances()[self.crosses].sum())

    def offspring(self, choices: Sequence[ChooseParents], crossing: bool | None = None) -> list[Candidate]:
        """A child for each choice of parents: by any operator, or else by crossover or by mutation alone."""
        suitable = self.crosses == crossing
        chances = list(accumulate(self.portfolio.chances() * (suitable if suitable.any() else 1)))
        return [self._new(chances, parents) for parents in choices]

    def _new(self, chances: list[float], parents: ChooseParents) -> Candidate:
        """A task unlike all tried lately, if a few draws give one."""
        for _ in range(tuned.REDRAWS):
            (operator,) = self.encoding.rng.choices(range(len(chances)), cum_weights=chances)
            task = self.encoding.vary(operator, parents(self.encoding.operators[operator]))
            if self._is_new(self.encoding.signature(task)):
                break
        return Candidate(task, operator)

    def take(self, candidates: Sequence[Candidate], results: Sequence[Offspring]) -> list[Individual]:
        """Give the candidates their individuals, and the archive all that was found. Returns what it took."""
        found = [plan for result in results for plan in (result.child, *result.others)]
        gains = self.archive.add(found)
        by_task = np.add.reduceat(gains, np.cumsum([0, *(1 + len(result.others) for result in results[:-1])]))
        records = []
        for candidate, result, gain in zip(candidates, results, by_task, strict=True):
            candidate.task, candidate.individual = None, result.child
            if candidate.operator is not None:
                effort = result.effort + tuned.EVALUATION_EFFORT * result.evaluations
                records.append((candidate.operator, gain, effort))
        if records:
            self.portfolio.learn(*zip(*records, strict=True))
        return [found[place] for place in np.flatnonzero(gains)]

    def _is_new(self, signature: bytes | None) -> bool:
        if signature is None:
            return True
        if len(self.seen) > _MOST_REMEMBERED:
            self.seen.clear()
        known = len(self.seen)
        self.seen.add(int.from_bytes(hashlib.sha256(signature).digest()[:7]))
        return len(self.seen) > known
