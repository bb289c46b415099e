"""One subproblem of the ε-constraint method: a solve, and the cleaning that makes its answer trustworthy."""

import threading
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any

import numpy as np

from resilnet.exact.program import Program
from resilnet.exact.solvers import Solver, SolverCall, Status, open_solver

RESOLUTION = 1e-6
"""Objective values closer than this, relative to their size, count as equal."""
ROOM = 1e-9
"""Relative slack on a limit that a known solution meets exactly, so that rounding cannot cut it off."""


@dataclass(frozen=True, eq=False)
class Answer:
    """What a solve showed about one objective within some limits."""

    x: np.ndarray | None
    bound: float  # no solution within the limits does better; inf if there is none
    proven: bool  # the subproblem is infeasible, or `x` attains the bound
    stopped: bool = False  # more time could help
    others: list[np.ndarray] = field(default_factory=list)
    calls: int = 1


def loosen(values: np.ndarray, share: float = ROOM) -> np.ndarray:
    return values + share * np.abs(values)


class SubproblemSolver:
    """The workers' job. Each thread keeps a solver of its own."""

    def __init__(self, program: Program, solver: str, stop: threading.Event | None = None) -> None:
        self.program, self.name, self.stop = program, solver, stop or threading.Event()
        self.threads = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return SubproblemSolver, (
            replace(self.program, variables=[None] * len(self.program.variables)),
            self.name,
        )

    def __call__(self, subproblem: tuple[SolverCall, int, float]) -> Answer:
        if not hasattr(self.threads, "solver"):
            self.threads.solver = open_solver(self.program, self.name, self.stop)
        return solve_subproblem(self.program, self.threads.solver, *subproblem)

    def close(self) -> None:
        self.stop.set()


def solve_subproblem(
    program: Program, solver: Solver, task: SolverCall, target: int = 0, reward: float = 0.0
) -> Answer:
    """Minimise objective `target`, whose weight is 1, within the task's limits.

    The other weights only break ties. `reward` is the most that their terms can add up to, so the
    solver's bound less `reward` bounds the target.
    """
    deadline = monotonic() + task.seconds
    outcome = solver.solve(task)
    if outcome.status is Status.UNBOUNDED:
        raise ValueError(f"Objective {target + 1} is unbounded. Bound the variables that it depends on.")
    if outcome.status is Status.INFEASIBLE and task.start is None:
        return Answer(None, np.inf, proven=True)

    x, calls = None, 1
    if outcome.x is not None:
        grace = max(deadline - monotonic(), task.seconds / 4, 1.0)
        x, settling = settle(program, solver, outcome.x, task.limits, target, grace)
        calls += settling
    stopped = outcome.status is Status.STOPPED
    others = [np.rint(other) for other in outcome.others]
    if x is not None and not stopped:
        value, step = program.values(x)[target], program.steps[target]
        excess = task.weights @ program.values(x) - outcome.bound
        if excess <= (step / 4 if step else RESOLUTION / 2 * abs(value) + 1e-7 / program.scales[target]):
            return Answer(x, value, proven=True, others=others, calls=calls)
    if not stopped and not task.strict:
        # Flow leaked through an almost-zero integer, or the solver denied a solution that we hold.
        again = replace(task, strict=True, seconds=deadline - monotonic())
        answer = solve_subproblem(program, solver, again, target, reward)
        return replace(answer, x=x if answer.x is None else answer.x, calls=calls + answer.calls)
    return Answer(x, outcome.bound - reward, proven=False, stopped=stopped, others=others, calls=calls)


def settle(
    program: Program,
    solver: Solver,
    x: np.ndarray,
    limits: np.ndarray,
    target: int = 0,
    seconds: float = np.inf,
) -> tuple[np.ndarray | None, int]:
    """Round the integers, and with them fixed optimise the rest: the target, then each other objective.

    Returns the solution, or None if there is none within the limits and the time, and the number of LPs.
    """
    deadline = monotonic() + seconds
    x = np.where(program.integer, np.rint(x), x)
    beyond = program.values(x) > loosen(limits, RESOLUTION / 4) + 1e-6 / program.scales
    if beyond[program.discrete].any():
        return None, 0
    if program.integer.all():
        return x, 0
    lower, upper = np.where(program.integer, x, program.lower), np.where(program.integer, x, program.upper)
    limits = np.where(program.discrete, np.inf, limits)
    unit = np.eye(len(limits))
    turns = sorted(np.flatnonzero(~program.discrete).tolist(), key=lambda k: k != target) or [target]
    settled, calls = None, 0
    for k in turns:
        calls += 1
        outcome = solver.solve(
            SolverCall(unit[k], limits, deadline - monotonic(), None, lower, upper, relaxed=True)
        )
        if outcome.status is not Status.OPTIMAL or outcome.x is None:
            break
        settled = outcome.x
        limits = np.where(unit[k], loosen(program.values(settled), 1e-12), limits)
    return settled, calls
