"""The augmented ε-constraint method (AUGMECON2 of Mavrotas and Florios), for any linear Pyomo model.

program = compile_program(model, [model.profit, model.weight])
front = augmecon(program, workers=2)
program.load(front.points[0].x)  # the model's variables now hold that point's solution
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from time import monotonic

import moocore
import numpy as np

from resilnet.exact.front import Coverage, Front, FrontPoint
from resilnet.exact.program import Program
from resilnet.exact.search_region import SearchRegion
from resilnet.exact.solvers import DEFAULT_SOLVER, SolverCall, closes_gap
from resilnet.exact.subproblem import RESOLUTION, Answer, SubproblemSolver, loosen
from resilnet.workers import Workers, open_workers

DEFAULT_GRID = 10
_POLL_SECONDS = 0.1
_GRACE_SECONDS, _GRACE_SHARE = 2.0, 0.01
"""A solver that is still running this long after the time limit, or a request to stop, is left behind."""

Limits = tuple[float, ...]


def augmecon(
    program: Program,
    *,
    grid: int | None = None,
    seconds: float = np.inf,
    workers: int = 1,
    solver: str = DEFAULT_SOLVER,
    scheduler: str | None = None,
    starts: Sequence[np.ndarray] = (),
    progress: Callable[[np.ndarray, int], None] | None = None,
    stop: threading.Event | None = None,
) -> Front:
    """The front of a compiled model: optimise its first objective under limits on the others.

    A limit moves to just below the last point found, so a finite front is found whole. An objective with
    continuous variables is sampled at `grid` values instead; without `grid`, at `DEFAULT_GRID` values and
    only once the front turns out to be continuous. `starts` are feasible solutions to begin from.
    `progress` hears the values found and the number of solver calls. Running out of time, or setting `stop`,
    keeps what was found. `scheduler` is the address of a Dask cluster to solve the subproblems on.
    """
    if grid is not None and grid < 2:
        raise ValueError("A grid needs at least 2 values.")
    workers = workers if solver == DEFAULT_SOLVER else 1  # Pyomo's interfaces are not safe in threads
    job, began = SubproblemSolver(program, solver, stop), monotonic()
    with open_workers(job, workers, scheduler, patience=_POLL_SECONDS) as team:
        sweep = _Sweep(program, grid, began + seconds - monotonic(), team, solver, progress, job.stop)
        for x in starts:
            sweep.remember(x)
        try:
            sweep.payoff_table()
            sweep.run_subproblems(sweep.next_subproblem)
        except BaseException:
            sweep.stop.set()
            raise
    return sweep.front()


@dataclass(frozen=True)
class _Subproblem:
    limits: Limits
    target: int = 0
    augmented: bool = True


class _Sweep:
    """Only the calling thread touches this state; workers just solve."""

    def __init__(
        self,
        program: Program,
        grid: int | None,
        seconds: float,
        team: Workers,
        solver: str,
        progress: Callable[[np.ndarray, int], None] | None,
        stop: threading.Event,
    ) -> None:
        self.program, self.grid, self.seconds, self.progress = program, grid, seconds, progress
        self.started = monotonic()
        self.count = len(program.objectives)
        self.team, self.workers, self.trusted = team, team.count, closes_gap(solver)
        self.stop, self.give_up = stop, self.started + (1 + _GRACE_SHARE) * seconds + _GRACE_SECONDS
        self.running: dict[Future[Answer], _Subproblem] = {}
        self.region = SearchRegion(program.steps, np.full(self.count, -np.inf), 1e-5 / program.scales)
        self.tries: dict[Limits, float] = {}  # inf once more time cannot help
        self.solutions: list[np.ndarray] = []  # all that are known, as starts
        self.values = np.empty((0, self.count))
        self.found: list[int] = []  # those that answered a subproblem
        self.table = np.empty((0, self.count))  # the payoff table, once it is known
        self.calls = 0
        self.infeasible = False

    def payoff_table(self) -> None:
        """Optimise each objective alone, then the others in order with that one held at its best."""
        free = (np.inf,) * self.count
        varying = [k for k in range(self.count) if k == 0 or self.program.objectives[k].any()]
        self.region.floors[:] = np.where(self.program.objectives.any(axis=1), -np.inf, self.program.offsets)
        alone = iter([_Subproblem(free, k, augmented=False) for k in varying])
        self.run_subproblems(lambda: next(alone, None))
        if not self.solutions:
            return
        best = self.values.min(axis=0)
        held = np.maximum(loosen(best), best + np.where(self.program.discrete, self.region.margin(best), 0))
        rows = [tuple(np.where(np.arange(self.count) == k, held, np.inf)) for k in varying[1:]]
        continuous = np.flatnonzero(~self.program.discrete[1:]) + 1
        subproblems = iter([_Subproblem(limits) for limits in ([free] if len(continuous) else []) + rows])
        self.run_subproblems(lambda: next(subproblems, None))
        self.table = _payoff(self.values, self.region)
        if self.grid is not None:
            for k in continuous.tolist():
                self.sample(k)

    def sample(self, objective: int) -> None:
        """Spread a grid over the payoff table's range. Its top is open: the true nadir may lie beyond."""
        column = np.r_[self.table[:, objective], self.values[self.found, objective]]
        grid = np.linspace(loosen(column.min()), column.max(), self.grid or DEFAULT_GRID)
        self.region.sample(objective, np.r_[np.sort(grid[:-1]), np.inf])

    def next_subproblem(self) -> _Subproblem | None:
        """The loosest subproblem that is still open and that no running solve may answer."""
        limits = self.region.limits(self.region.corners)
        limits[:, 0] = np.inf
        busy = [subproblem.limits for subproblem in self.running.values()]
        tries = np.array([self.tries.get(tuple(row), 0) for row in limits.tolist()])
        order = [i for i in np.lexsort([*-limits.T, tries]) if np.isfinite(tries[i])]
        for i in order:
            if not any((limits[i] <= other).all() for other in busy):
                return _Subproblem(tuple(limits[i].tolist()))
        moving = np.flatnonzero(self.program.objectives[1:].any(axis=1)) + 1
        if len(moving) != 1:
            return None
        # With two objectives the subproblems form one chain, so take another stretch, or cut it in two.
        k = moving[0]
        for i in order:
            if all(limits[i, k] != other[k] for other in busy):
                return _Subproblem(tuple(limits[i].tolist()))
        return next(filter(None, (self.halfway(other, k) for other in busy)), None)

    def halfway(self, limits: Limits, k: int) -> _Subproblem | None:
        """A subproblem in the middle of the unexplored stretch below `limits`, if that is long."""
        known = self.values[self.found, k]
        below = known[known <= limits[k]]
        if not len(below) or not limits[k] - below.max() > np.ptp(known) / (2 * self.workers):
            return None
        if np.isinf(limits[k]):
            return None
        middle = np.where(np.arange(self.count) == k, (limits[k] + below.max()) / 2, np.inf)
        if step := self.program.steps[k]:
            middle[k] = below.max() + step * np.ceil((middle[k] - below.max()) / step)
        subproblem = tuple(self.region.limits(middle[None])[0].tolist())
        fresh = subproblem not in self.tries and subproblem[k] > below.max() + step
        return _Subproblem(subproblem) if fresh else None

    def run_subproblems(self, choose: Callable[[], _Subproblem | None]) -> None:
        """Keep the workers busy until `choose` has nothing more to offer."""
        while True:
            while len(self.running) < self.workers and self.may_go_on() and (subproblem := choose()):
                task, reward = self.task(subproblem)
                self.running[self.team.submit([(task, subproblem.target, reward)])[0]] = subproblem
            done: set[Future[Answer]] = set()
            while self.running and not done and monotonic() < self.give_up:
                done = wait(self.running, _POLL_SECONDS, FIRST_COMPLETED).done
                if self.stop.is_set():
                    self.give_up = min(self.give_up, monotonic() + _GRACE_SECONDS)
            if not done:
                return
            for future in done:
                self.record(self.running.pop(future), future.result())

    def may_go_on(self) -> bool:
        return not (self.infeasible or self.stop.is_set()) and monotonic() < self.started + self.seconds

    def task(self, subproblem: _Subproblem) -> tuple[SolverCall, float]:
        program, limits = self.program, np.array(subproblem.limits)
        weights, reward = np.eye(self.count)[subproblem.target], 0.0
        tries = self.tries.get(subproblem.limits, 0)
        if subproblem.augmented:
            self.tries[subproblem.limits] = tries + 1
        if subproblem.augmented and self.solutions:
            # Reward slack so little that all of it together is worth less than any real gain in the first.
            least_gain = program.steps[0] or RESOLUTION * np.abs(self.values[:, 0]).min()
            tops = np.minimum(limits, program.ceilings)
            spans = tops - self.region.floors
            for k in range(1, self.count):
                if self.region.least[k] < spans[k] < np.inf:
                    weights[k] = least_gain / (2 * (self.count - 1) * max(spans[k], abs(tops[k]) / 100))
                    reward += weights[k] * tops[k]
        within = np.flatnonzero((self.values <= limits).all(axis=1))
        start = self.solutions[within[np.argmin(self.values[within] @ weights)]] if len(within) else None
        return SolverCall(weights, limits, self.allowance(tries), start), reward

    def allowance(self, tries: float) -> float:
        """Seconds for a subproblem. A hard one must not starve the rest, so only later tries get long."""
        left = self.started + self.seconds - monotonic()
        first = max(self.seconds / 8, min(self.seconds / 3, 10.0))
        return left if self.count == 1 else min(first * 3 ** min(tries, 9), left)

    def remember(self, x: np.ndarray) -> None:
        self.solutions.append(x)
        self.values = np.vstack([self.values, self.program.values(x)])

    def record(self, subproblem: _Subproblem, answer: Answer) -> None:
        self.calls += answer.calls
        limits, region = np.array(subproblem.limits), self.region
        for other in answer.others:
            if not (self.values <= self.program.values(other)).all(axis=1).any():
                self.remember(other)
        if subproblem.augmented and not (answer.stopped and np.isfinite(self.seconds)):
            self.tries[subproblem.limits] = np.inf
        if not subproblem.augmented:
            self.infeasible |= answer.bound == np.inf
            region.floors[subproblem.target] = answer.bound
        if answer.x is not None and not self.turned_continuous(limits, self.program.values(answer.x)):
            self.remember(answer.x)
            if subproblem.target == 0:
                self.found.append(len(self.solutions) - 1)
                region.add_point(self.values[-1])
        region.add_proof(limits, answer.bound if subproblem.target == 0 else -np.inf)
        if self.progress:
            values = self.values[self.found]
            self.progress(values[_distinct_front(values, region)] * self.program.signs, self.calls)

    def turned_continuous(self, limits: np.ndarray, values: np.ndarray) -> bool:
        """Whether a solution just followed a limit that crept below a point. If so, start sampling."""
        if not len(self.table):
            return False
        on_limit = limits - values < self.region.margin(values) / 2
        tight = np.flatnonzero(on_limit & ~self.program.discrete).tolist()
        crept = [k for k in tight if k not in self.region.grids]
        for k in crept:
            self.sample(k)
        return any(limits[k] not in self.region.grids[k] for k in tight)

    def front(self) -> Front:
        region, signs = self.region, self.program.signs
        finished = not len(region.corners)
        if self.infeasible or (finished and not self.solutions):
            coverage = Coverage.INFEASIBLE
        elif not finished:
            coverage = Coverage.CUT_SHORT
        elif not self.trusted:
            coverage = Coverage.UNPROVEN
        else:
            coverage = Coverage.SAMPLED if self.left_gaps() else Coverage.COMPLETE
        kept = np.array(self.found if finished else range(len(self.solutions)), dtype=int)
        kept = kept[_distinct_front(self.values[kept], region)]
        points = [
            FrontPoint(self.values[i] * signs, self.solutions[i], self.gap(self.values[i])) for i in kept
        ]
        payoff = _payoff(self.values[kept], region) * signs
        floors = np.r_[region.bound(np.full(self.count, np.inf)), region.floors[1:]]
        ideal = np.where(self.trusted, floors, -np.inf) * signs
        return Front(
            points, coverage, ideal, payoff, self.calls, monotonic() - self.started, self.team.fallback
        )

    def left_gaps(self) -> bool:
        """Whether a grid stepped over anything: it did not if all points share that objective's best."""
        values = self.values[self.found]
        values = values[_distinct_front(values, self.region)]
        above = values - self.region.margin(values) > self.region.floors
        return bool(above[:, list(self.region.grids)].any())

    def gap(self, values: np.ndarray) -> float:
        shortfall = values[0] - self.region.bound(values) if self.trusted else np.inf
        if shortfall < self.region.margin(values)[0]:
            return 0.0
        return float(shortfall / abs(values[0])) if values[0] else np.inf


def _distinct_front(values: np.ndarray, region: SearchRegion) -> np.ndarray:
    """The rows that no other row dominates or repeats, allowing for rounding, in lexicographic order."""
    ranks = _ranks(values, region)
    rows = np.arange(len(values))
    if len(rows) > 1:
        rows = rows[moocore.is_nondominated(ranks)] if ranks.shape[1] > 1 else ranks.argmin(axis=0)
    return rows[np.lexsort(ranks[rows].T[::-1])]


def _ranks(values: np.ndarray, region: SearchRegion) -> np.ndarray:
    """Each column's values as ranks, equal where they differ by rounding only."""
    order = values.argsort(axis=0)
    ordered = np.take_along_axis(values, order, axis=0)
    rises = np.diff(ordered, axis=0, prepend=ordered[:1]) > region.margin(ordered) / 2
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, rises.cumsum(axis=0), axis=0)
    return ranks


def _payoff(values: np.ndarray, region: SearchRegion) -> np.ndarray:
    if not len(values):
        return values
    ranks = _ranks(values, region)
    return values[[np.lexsort([*ranks.T[::-1], column])[0] for column in ranks.T]]
