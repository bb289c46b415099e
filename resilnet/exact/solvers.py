"""Access to solvers: HiGHS, which keeps the program between solves, or any other of Pyomo's by name."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from time import monotonic
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver
from scipy import sparse

from resilnet.errors import InputError
from resilnet.exact.program import Program
from resilnet.exact.solver_process import stoppable
from resilnet.highs import HighsModel
from resilnet.highs_process import CUT_SHORT, ModelStatus

DEFAULT_SOLVER = "highs"
MIP_GAP = 1e-9
"""A solver's usual gap of 1e-4 would lose points of the front."""
_SIGNAL_SECONDS = 0.5

HIGHS_OPTIONS: dict[str, Any] = {
    "mip_rel_gap": MIP_GAP,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
    # A sweep solves many similar problems, mostly from a good start, so its time is better spent on proof.
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
}

# The names of the relative gap and of the time limit, by the start of a solver's name in Pyomo.
OPTION_NAMES = {
    "appsi_highs": ("mip_rel_gap", "time_limit"),
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}


class Status(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    STOPPED = auto()  # by time, by the user or by numerical trouble: says nothing about feasibility


@dataclass(frozen=True, eq=False)
class SolverCall:
    """Minimise `weights @ objectives` with each objective at most its limit."""

    weights: np.ndarray
    limits: np.ndarray
    seconds: float = np.inf
    start: np.ndarray | None = None
    lower: np.ndarray | None = None  # bounds in place of the program's
    upper: np.ndarray | None = None
    relaxed: bool = False  # without integrality
    strict: bool = False  # with the least integrality tolerance that the solver takes


@dataclass(frozen=True, eq=False)
class SolverResult:
    status: Status
    x: np.ndarray | None = None
    bound: float = -np.inf  # proven lower bound on the weighted sum
    others: list[np.ndarray] = field(default_factory=list)  # feasible solutions met on the way


class Solver(Protocol):
    def solve(self, task: SolverCall) -> SolverResult: ...


def open_solver(program: Program, name: str = DEFAULT_SOLVER, stop: threading.Event | None = None) -> Solver:
    """A solver for one thread. Setting `stop` ends a MILP early, but not the LP that cleans its solution."""
    return Highs(program, stop) if name == DEFAULT_SOLVER else NamedSolver(program, name, stop)


def _costs(program: Program, weights: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The scaled coefficients and offset of a weighted sum, and the scale."""
    scale = 1 / (np.max(weights / program.scales) or 1.0)
    return scale * weights @ program.objectives, float(scale * weights @ program.offsets), float(scale)


def _without_variables(program: Program, task: SolverCall) -> SolverResult:
    if (program.offsets > task.limits).any():
        return SolverResult(Status.INFEASIBLE)
    return SolverResult(Status.OPTIMAL, np.zeros(0), float(task.weights @ program.offsets))


class Highs:
    """One HiGHS instance. A task changes only costs and bounds. Raises SolverFailure if it is refused."""

    def __init__(self, program: Program, stop: threading.Event | None = None) -> None:
        self.program, self.stop = program, stop
        self.highs = HighsModel(
            program.lower,
            program.upper,
            mip_improving_solution_save=bool(program.integer.all()),
            **HIGHS_OPTIONS,
        )
        self.highs.add_rows(program.matrix, program.row_lower, program.row_upper)
        free = np.full(len(program.objectives), np.inf)
        self.highs.add_rows(sparse.csr_array(program.objectives * program.scales[:, None]), -free, free)

    def solve(self, task: SolverCall) -> SolverResult:
        if not len(self.program.variables):
            return _without_variables(self.program, task)
        highs, deadline = self.highs, monotonic() + task.seconds
        costs, offset, scale = _costs(self.program, task.weights)
        self._pose(task, costs, offset)
        stop = None if task.relaxed else self.stop
        outcome = highs.solve(task.seconds, stop)
        if (status := outcome.status) == ModelStatus.kUnboundedOrInfeasible:
            self._pose(task, 0 * costs, 0.0)
            status = highs.solve(deadline - monotonic(), stop).status
            if status == ModelStatus.kOptimal:
                status = ModelStatus.kUnbounded
            elif status != ModelStatus.kInfeasible:
                return SolverResult(Status.STOPPED)
        if status == ModelStatus.kInfeasible:
            return SolverResult(Status.INFEASIBLE)
        if status == ModelStatus.kUnbounded:
            return SolverResult(Status.UNBOUNDED)
        if status not in (ModelStatus.kOptimal, *CUT_SHORT):
            return SolverResult(Status.STOPPED)
        ended = Status.OPTIMAL if status == ModelStatus.kOptimal else Status.STOPPED
        return SolverResult(ended, outcome.x, outcome.bound / scale, list(outcome.improving))

    def _pose(self, task: SolverCall, costs: np.ndarray, offset: float) -> None:
        highs, program = self.highs, self.program
        mixed = not task.relaxed and bool(program.integer.any())
        highs.set_costs(costs, offset)
        highs.set_bounds(
            program.lower if task.lower is None else task.lower,
            program.upper if task.upper is None else task.upper,
        )
        highs.set_integers(program.integer & mixed)
        limits = (task.limits - program.offsets) * program.scales
        for row, limit in enumerate(limits, start=program.matrix.shape[0]):
            highs.set_row_bounds(row, -np.inf, limit)
        tolerance = 1e-9 if task.strict else HIGHS_OPTIONS["mip_feasibility_tolerance"]
        highs.set_options(mip_feasibility_tolerance=tolerance)
        if mixed:
            highs.restart(task.start)


class NamedSolver:
    """Any solver of Pyomo's `SolverFactory`, on a copy of the program whose bounds and objective change."""

    def __init__(self, program: Program, name: str, stop: threading.Event | None = None) -> None:
        self.program, self.name, self.stop = program, name, stop or threading.Event()
        self.solver = named_solver(name)
        model = self.model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(program.variables)))
        self.x = list(model.x.values())
        model.rows = pyo.ConstraintList()
        matrix = program.matrix
        for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            cells = slice(matrix.indptr[row], matrix.indptr[row + 1])
            body = self._sum(matrix.data[cells], matrix.indices[cells])
            model.rows.add((_finite(lower), body, _finite(upper)))
        model.limits = pyo.ConstraintList()
        model.goal = pyo.Objective(expr=0)

    def _sum(self, coefficients: np.ndarray, columns: np.ndarray) -> LinearExpression:
        return LinearExpression([c * self.x[j] for c, j in zip(coefficients.tolist(), columns, strict=True)])

    def solve(self, task: SolverCall) -> SolverResult:
        program, model, ended = self.program, self.model, pyo.TerminationCondition
        if not self.x:
            return _without_variables(program, task)
        costs, offset, scale = _costs(program, task.weights)
        lower = program.lower if task.lower is None else task.lower
        upper = program.upper if task.upper is None else task.upper
        for j, variable in enumerate(self.x):
            variable.domain = pyo.Integers if program.integer[j] and not task.relaxed else pyo.Reals
            variable.bounds = _finite(lower[j]), _finite(upper[j])
            value = np.clip(0.0, lower[j], upper[j]) if task.start is None else task.start[j]
            variable.set_value(float(value), skip_validation=True)
        model.limits.clear()
        for k in np.flatnonzero(np.isfinite(task.limits)):
            used = np.flatnonzero(program.objectives[k])
            if len(used):
                body = self._sum(program.objectives[k, used] * program.scales[k], used)
                model.limits.add(body <= float((task.limits[k] - program.offsets[k]) * program.scales[k]))
            elif program.offsets[k] > task.limits[k]:
                return SolverResult(Status.INFEASIBLE)
        model.goal.set_value(self._sum(costs[costs != 0], np.flatnonzero(costs)))

        with _quiet_pyomo():
            stoppable(self.solver, threading.Event() if task.relaxed else self.stop, task.seconds)
            try:
                if isinstance(self.solver, PersistentSolver):  # it holds a copy, and sees no changes
                    self.solver.set_instance(model)
                results = self.solver.solve(model, load_solutions=False, **self._arguments(task))
            except Exception as error:
                # A terminal sends Ctrl-C to the solver's process too, which may be the first to end.
                if self.stop.wait(_SIGNAL_SECONDS):
                    return SolverResult(Status.STOPPED)
                raise InputError(
                    f"The solver {self.name} failed: {str(error).rstrip('.')}. Check its installation and "
                    f"licence, or use {DEFAULT_SOLVER!r}, which comes with resilnet."
                ) from error
            condition = results.solver.termination_condition
            if self.stop.is_set() and not task.relaxed:  # what an interrupted solver says is no proof
                condition = ended.userInterrupt
            if condition == ended.infeasible:
                return SolverResult(Status.INFEASIBLE)
            if condition == ended.unbounded:
                return SolverResult(Status.UNBOUNDED)
            if condition == ended.infeasibleOrUnbounded and np.isfinite(np.r_[lower, upper]).all():
                return SolverResult(Status.INFEASIBLE)
            if not len(results.solution) or results.solver.status == pyo.SolverStatus.error:
                return SolverResult(Status.STOPPED)
            model.solutions.load_from(results)
        x = np.array([variable.value for variable in self.x], dtype=float)
        if condition == ended.optimal:
            return SolverResult(Status.OPTIMAL, x, (costs @ x + offset) / scale)
        # A stopped solver may hand back a relaxation, and solvers disagree on what their bounds mean.
        return SolverResult(Status.STOPPED, x if self._holds(x) else None)

    def _holds(self, x: np.ndarray) -> bool:
        program = self.program
        rows, whole = program.matrix @ x, x[program.integer]
        within = (rows >= program.row_lower - 1e-6).all() and (rows <= program.row_upper + 1e-6).all()
        return bool(within and np.allclose(whole, np.rint(whole), rtol=0, atol=1e-5))

    def _arguments(self, task: SolverCall) -> dict[str, Any]:
        seconds = max(1, int(task.seconds)) if np.isfinite(task.seconds) else None
        arguments: dict[str, Any] = {}
        if task.start is not None and getattr(self.solver, "warm_start_capable", bool)():
            arguments["warmstart"] = True
        for family, (gap, limit) in OPTION_NAMES.items():
            if self.name.startswith(family):
                return {**arguments, "options": {gap: MIP_GAP, **({limit: seconds} if seconds else {})}}
        return {**arguments, "timelimit": seconds}


def closes_gap(name: str) -> bool:
    """Whether the solver can be told to close its gap, without which its "optimal" proves nothing."""
    return name == DEFAULT_SOLVER or name.startswith(tuple(OPTION_NAMES))


def named_solver(name: str) -> Any:
    with _quiet_pyomo():
        if name in pyo.SolverFactory:
            solver = pyo.SolverFactory(name)
            if solver.available(exception_flag=False):
                return solver
    raise InputError(
        f"Pyomo cannot run a solver named {name!r} here. "
        f"Install it and put it on the PATH, or use {DEFAULT_SOLVER!r}, which comes with resilnet."
    )


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
