"""The Lagrangian method's plans: relaxed solutions repaired, and improved by the search's moves."""

from collections.abc import Callable
from random import Random

import numpy as np

from resilnet.location.evaluator import LocationEvaluator, Siting
from resilnet.location.exact.kernels.lagrangian_bound import Relaxed
from resilnet.location.moves import Moves, decode

_PROMISING = 0.01
"""A plan is worth improving if it is within this share of the best."""
_FIRST_TRIES = 100
_HEAT = 0.001
"""The typical share by which the walk lets the cost rise."""


class UpperBound:
    """`best` is the cheapest feasible plan so far, or else the one that is closest to feasible."""

    def __init__(self, evaluator: LocationEvaluator) -> None:
        self.evaluator, self.moves = evaluator, Moves(evaluator, Random(0))
        self.best = self._walker = decode(
            evaluator, self.moves.greedy(evaluator.network.settings.conservatism)
        )
        self._seen: set[int] = set()
        self._fruitless = 0

    @property
    def cost(self) -> float:
        return np.inf if self.best.violation else self.best.cost

    def offer(self, siting: Siting) -> None:
        if siting.standing < self.best.standing:
            self.best, self._walker, self._fruitless = siting, siting, 0

    def make_feasible(self, has_time: Callable[[], bool]) -> None:
        for _ in range(_FIRST_TRIES):
            if self.best.violation and has_time():
                self._changed(self.best, np.inf)

    def repair(self, relaxed: Relaxed, cutoff: float = np.inf) -> Siting:
        """A plan like the relaxed solution, if the evaluator finds one."""
        draft = self.moves.draft(relaxed.design, self.best.conservatism, relaxed.assigned)
        draft.cutoff = cutoff
        self.moves.repair(draft)
        self.offer(siting := decode(self.evaluator, draft))
        return siting

    def try_near(self, relaxed: Relaxed, has_time: Callable[[], bool]) -> None:
        """Repair a relaxed solution, and improve it if it is new and promising."""
        cutoff = self.cost * (1 + _PROMISING)
        siting = self.repair(relaxed, cutoff)
        if siting.standing < (0.0, cutoff) and (key := hash(tuple(siting.design.tolist()))) not in self._seen:
            self._seen.add(key)
            self.climb(siting, has_time, patience=20)

    def climb(self, siting: Siting, has_time: Callable[[], bool], patience: int = 60) -> None:
        """Change a plan at random and keep the gains, until `patience` tries in a row bring none."""
        fruitless = 0
        while fruitless < patience and has_time():
            better = self._changed(siting, siting.cost * (1 - 1e-7))
            siting, fruitless = (siting, fruitless + 1) if better is None else (better, 0)

    def wander(self, tries: int, has_time: Callable[[], bool]) -> None:
        """Go on with a walk from the best plan that also accepts slightly dearer ones.

        It slows down the longer it has gone without a gain.
        """
        for _ in range(max(int(tries / (1 + self._fruitless / self.moves.delivery.size)), 1)):
            if has_time():
                self._fruitless += 1
                bar = self._walker.cost * (1 + _HEAT * self.moves.rng.expovariate(1.0))
                self._walker = (
                    self._changed(self._walker, min(bar, self.cost * (1 + _PROMISING))) or self._walker
                )

    def _changed(self, siting: Siting, bar: float) -> Siting | None:
        """A random neighbour, if it costs less than `bar`. Of an infeasible plan, if it is less so."""
        draft = self.moves.mutated(siting)
        if not siting.violation:
            draft.cutoff = bar
            if not self.moves.has_hope(draft):
                return None
        self.offer(tried := decode(self.evaluator, draft))
        return tried if tried.standing < (0.999 * siting.violation, bar) else None
