"""The cheapest plan with a certified gap: Lagrangian bounds, repaired solutions, and best-first branching.

Invariant: every plan lies in a waiting part, or costs at least `_discarded`.
"""

import heapq
import threading
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from time import monotonic
from typing import NamedTuple

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.exact.solvers import Highs, SolverCall, Status
from resilnet.exact.subproblem import RESOLUTION
from resilnet.location.evaluator import LocationEvaluator, Siting
from resilnet.location.exact.compiled_location_milp import CompiledLocationMilp
from resilnet.location.exact.dual import Dual, Part
from resilnet.location.exact.kernels.lagrangian_bound import Branch
from resilnet.location.exact.kernels.subgradient import Pace
from resilnet.location.exact.splitting import plunge, split
from resilnet.location.exact.upper_bound import UpperBound
from resilnet.location.instance import assignment_of
from resilnet.location.network import LocationNetwork

GOOD_GAP = 1e-4
_WIDE_GAP = 0.1
_PARTS_ONCE_GOOD = 300
"""Within GOOD_GAP, only this many more parts are spent on a full proof."""
_PARTS_WITHOUT_LIMIT = 20_000
_MOST_BYTES = 500e6
_SECONDS_PER_PAIR = 1e-7
"""A cautious guess at a step's time, until one has been measured."""
_WORK_PER_STEP, _WORK_PER_PAIR = 5e-5, 6e-9
"""The seconds that a step is counted as, with its share of the search for plans."""
_PAIRS_PER_CALL = 1e8
"""Steps × sites × customers between two looks at the clock."""
_ROOT_STRIDES = (5.0, 15.0, 10.0, 5.0, 2.0)
_BRANCH_STRIDES = (12.0, 5.0)
"""The first of each round, in Polyak's steps. A mean of subgradients is short, so they are well above 2."""
_ROOT_STEPS, _BRANCH_STEPS, _DIVE_STEPS = 300, 120, 60
_REACH = 0.015
"""Steps aim at most this far above the bound, since a poor plan would make them too long."""
_PARTS_PER_DIVE = 150
_MOST_TRIES = 30
"""Changes to the best plan for each part, while the gap is wide."""


class _Waiting(NamedTuple):
    bound: float
    number: int
    part: Part
    prices: np.ndarray


class Lagrangian:
    """Solves a network at its own budgets of uncertainty. Given the time, every run takes the same course."""

    def __init__(self, network: LocationNetwork, announce: Callable[[], None] = lambda: None) -> None:
        """`announce` is called if kernels have to be compiled."""
        self.evaluator, self.conservatism = LocationEvaluator(network), network.settings.conservatism
        self.evaluator.prepare(announce)
        self.instance = instance = self.evaluator.instance(self.conservatism)
        self.dual, self.upper = Dual(instance, announce), UpperBound(self.evaluator)
        self.parts = self.steps = 0
        self.root_bound = 0.0
        dearest = np.where(instance.delivery < np.inf, instance.delivery, 0.0).max(axis=0)
        dearest += np.where(instance.cover < np.inf, instance.cover, 0.0).max()
        most = instance.fixed.max(axis=1).sum() + dearest @ (instance.demand + instance.deviation)
        self._ceiling = 1.01 * float(most) or 1.0  # above the cost of every plan that wastes no cover
        self._discarded = np.inf
        self._numbers = count()
        self._most_steps = max(int(_PAIRS_PER_CALL / instance.delivery.size), 10)
        self._step_seconds = _SECONDS_PER_PAIR * instance.delivery.size
        self._deadline, self._stop = np.inf, threading.Event()
        self._last_step = np.inf
        whole = Part(Branch(network.sites.allowed.copy(), 1, len(instance.fixed)))
        prices = self.dual.first_prices(self.best.cost or self._ceiling)
        self._waiting = [_Waiting(0.0, next(self._numbers), whole, prices)]

    @property
    def best(self) -> Siting:
        return self.upper.best

    @property
    def cost(self) -> float:
        return self.upper.cost

    @property
    def bound(self) -> float:
        """No plan costs less. It is inf if there is proven to be none."""
        least = min(self._discarded, self.cost, *(waiting.bound for waiting in self._waiting[:1]))
        return least if least < self._ceiling else np.inf

    @property
    def gap(self) -> float:
        return 1.0 if self.best.violation else 1 - self.bound / self.cost if self.cost else 0.0

    def run(
        self,
        deadline: float,
        stop: threading.Event,
        starts: Sequence[PlanArrays] = (),
        report: Callable[[], None] = lambda: None,
        work: float = np.inf,
    ) -> None:
        """Work until the gap is closed or good, `deadline` (a monotonic time) passes, or `stop` is set.

        It also ends after the number of steps that would take `work` seconds on an ordinary core.
        """
        self._deadline, self._stop = deadline, stop
        self._last_step = work / (_WORK_PER_STEP + _WORK_PER_PAIR * self.instance.delivery.size)
        for plan in starts:
            if self._has_time():
                self.upper.offer(
                    self.evaluator(plan.design, self.conservatism, assignment_of(self.instance, plan))
                )
        if self.best.violation:  # so that even a short run has a plan
            self.upper.make_feasible(self._has_time)
        for _ in self._solve_root():
            report()
        last = _PARTS_WITHOUT_LIMIT if deadline == np.inf else np.inf
        while self._waiting and self.parts < last and self._has_time():
            waiting = heapq.heappop(self._waiting)
            if waiting.bound < self._cutoff():
                self._explore(waiting)
                if self.parts % _PARTS_PER_DIVE == 0 and self._waiting:
                    self._dive(self._waiting[0])
                report()
            else:
                self._discarded = min(self._discarded, waiting.bound)
            if self.gap <= GOOD_GAP:
                last = min(last, self.parts + _PARTS_ONCE_GOOD)
            if len(self._waiting) * waiting.prices.nbytes > _MOST_BYTES:
                break

    def _has_time(self) -> bool:
        return self.steps < self._last_step and monotonic() < self._deadline and not self._stop.is_set()

    def _cutoff(self) -> float:
        return min(self.cost * (1 - RESOLUTION / 2), self._ceiling)

    def _raise(self, waiting: _Waiting, steps: int, stride: float) -> tuple[float, np.ndarray]:
        # Aiming a little past the best plan lets the bound reach it in a finite number of steps.
        target = 1.0005 * min(self.cost, self._ceiling)
        reach = (_REACH if self.cost < np.inf else 0.1) * waiting.bound
        reach = reach or 3 * _REACH * (self.best.cost or self._ceiling)
        began = monotonic()
        steps = int(max(min(steps, self._most_steps, 0.3 * (self._deadline - began) / self._step_seconds), 2))
        pace = Pace(steps, stride, target, reach, self._cutoff())
        raised = self.dual.raise_bound(waiting.part, waiting.prices, pace)
        self.steps, self._step_seconds = self.steps + steps, (monotonic() - began + 1e-6) / steps
        return raised

    def _solve_root(self) -> Iterator[None]:
        """Rounds of steps on the whole problem, and a dive. The first round is made even with no time."""
        for stride in _ROOT_STRIDES:
            (root,) = self._waiting
            bound, prices = self._raise(root, _ROOT_STEPS, stride)
            self.root_bound = max(bound, root.bound)
            self._waiting = [root._replace(bound=self.root_bound, prices=prices)]
            if bound >= self._cutoff():
                return
            repaired = self.upper.repair(self.dual.relaxed)
            if self.gap > _WIDE_GAP:
                self.upper.climb(repaired, self._has_time, patience=20)
            yield
            if not self._has_time():
                return
        self._dive(self._waiting[0])
        yield

    def _dive(self, waiting: _Waiting) -> None:
        """Look for a plan by building the facilities on which the relaxed solutions agree most, in turn."""
        found = []
        while self._has_time():
            bound, prices = self._raise(waiting, _DIVE_STEPS, _BRANCH_STRIDES[0])
            if bound >= self._cutoff():
                break
            found.append(self.upper.repair(self.dual.relaxed))
            if (part := plunge(self.instance, waiting.part, self.dual.relaxed)) is None:
                break
            waiting = waiting._replace(bound=bound, part=part, prices=prices)
        if found:
            self.upper.climb(min(found, key=lambda siting: siting.standing), self._has_time)

    def _explore(self, waiting: _Waiting) -> None:
        """Bound a part, rule out the choices that its multipliers show to be too dear, and split the rest."""
        self.parts += 1
        bound, prices = self._raise(waiting, _BRANCH_STEPS, _BRANCH_STRIDES[self.parts % 2])
        if bound < self._cutoff():
            self.upper.try_near(self.dual.relaxed, self._has_time)
            self.upper.wander(min(1 + int(1000 * self.gap), _MOST_TRIES), self._has_time)
        if bound >= self._cutoff():
            self._discarded = min(self._discarded, bound)
            return
        branch, forced = waiting.part.branch, bound + self.dual.relaxed.rise
        dear = branch.allowed & (forced >= self._cutoff())
        self._discarded = min(self._discarded, forced[dear].min(initial=np.inf))
        part = waiting.part._replace(branch=branch._replace(allowed=branch.allowed & ~dear))
        # While the steps alone gain this much, the part is not worth splitting.
        climbing = bound - waiting.bound > min(self._cutoff() - bound, 2 * _REACH * bound)
        halves = [part] if climbing else split(self.instance, part, self.dual.relaxed, prices)
        bound = max(bound, waiting.bound)
        for half in halves:
            least = np.where(half.branch.allowed, forced, np.inf).min(axis=1).max()
            heapq.heappush(self._waiting, _Waiting(max(bound, least), next(self._numbers), half, prices))
        if not halves:
            self._settle(part, bound)

    def _settle(self, part: Part, bound: float) -> None:
        """A part with one design and one assignment leaves only the cover, which an LP finds."""
        design, delivery = part.branch.allowed.argmax(axis=1).astype(np.int16), part.deliveries(self.instance)
        if np.isinf(delivery.min(axis=0)).any():
            return
        formulation = CompiledLocationMilp(self.evaluator.network, self.conservatism, ["cost"], design=design)
        program, assigned = formulation.program, delivery.argmin(axis=0)
        x = formulation.structure(design, assigned)
        lower, upper = (np.where(program.integer, x, limit) for limit in (program.lower, program.upper))
        task = SolverCall(np.ones(1), np.full(1, np.inf), lower=lower, upper=upper, relaxed=True)
        outcome = Highs(program).solve(task)
        if outcome.status is Status.OPTIMAL and outcome.x is not None:
            investment = self.evaluator.shortcomings(self.instance, design)[0]
            objectives = np.array([outcome.bound, 0.0 - self.conservatism, investment])
            _, assigned, cover = formulation.decisions(outcome.x)
            self.upper.offer(Siting(design, objectives, 0.0, assigned, cover, 0))
        elif outcome.status is not Status.INFEASIBLE:
            self._discarded = min(self._discarded, bound)
