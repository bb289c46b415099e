"""The one way to run HiGHS. Every status is checked, and every solve can be stopped.

HiGHS keeps a task scheduler for each thread, and refuses to solve on a thread whose scheduler another
program has started with a different number of threads. So each solve runs on a new thread. The caller only
waits, and therefore hears Ctrl-C.
"""

import atexit
import threading
from collections.abc import Callable
from time import monotonic
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from resilnet.errors import SolverFailure

ModelStatus = highspy.HighsModelStatus
CUT_SHORT = (ModelStatus.kTimeLimit, ModelStatus.kIterationLimit, ModelStatus.kInterrupt)
"""After these, what the solve has found and proved still holds."""

_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 1.0
"""A solve that is still running this long after it should have ended is left behind."""
_running: dict[threading.Thread, Any] = {}


class HighsModel:
    """A linear model that stays in HiGHS between solves. It uses one core, and a solve releases the GIL.

    A method that changes the model raises SolverFailure if HiGHS refuses the change.
    """

    def __init__(self, lower: np.ndarray, upper: np.ndarray, **options: Any) -> None:
        """Make a model with these bounds on its variables, no rows and no costs."""
        self._highs = highspy.Highs()
        self._columns = np.arange(len(lower), dtype=np.int32)
        self._mixed = self._left_behind = False
        self._checked_bound = -np.inf  # at the last check of a MILP, if `interrupt_unless` hears of them
        self.set_options(output_flag=False, threads=1, **options)
        self._change(self._highs.addVars, len(lower), lower, upper)

    def _change(self, method: Callable[..., Any], *arguments: Any) -> None:
        if not self._left_behind and method(*arguments) == highspy.HighsStatus.kError:
            raise SolverFailure(f"HiGHS refused {method.__name__}.")

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            self._change(self._highs.setOptionValue, name, value)

    def add_rows(self, matrix: sparse.sparray, lower: np.ndarray, upper: np.ndarray) -> None:
        rows = sparse.csr_array(matrix)
        self._change(
            self._highs.addRows, len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def set_costs(self, costs: np.ndarray, offset: float = 0.0) -> None:
        # HiGHS would take a cost from 1e20 for infinite, and say nothing.
        if not (np.abs(costs) < 1e20).all():
            raise SolverFailure("A cost is too large for HiGHS.")
        self._change(self._highs.changeColsCost, len(costs), self._columns, costs)
        self._change(self._highs.changeObjectiveOffset, offset)

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self._change(self._highs.changeColsBounds, len(lower), self._columns, lower, upper)

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._change(self._highs.changeRowBounds, row, lower, upper)

    def set_integers(self, integer: np.ndarray) -> None:
        self._change(self._highs.changeColsIntegrality, len(integer), self._columns, integer.astype(np.uint8))
        self._mixed = bool(integer.any())

    def interrupt_unless(self, go_on: Callable[[], bool]) -> None:
        """Ask `go_on` at each of a MILP's checks for an interrupt. They are a few to a hundred a second."""

        def check(event: Any) -> None:
            self._checked_bound = float(event.data_out.mip_dual_bound)
            event.interrupt(not go_on())

        self._highs.cbMipInterrupt.subscribe(check)

    def restart(self, x: np.ndarray | None = None) -> None:
        """Forget the last solve, and begin the next from the solution `x`, if one is given."""
        self._change(self._highs.clearSolver)
        if x is not None:
            self._change(self._highs.setSolution, len(x), self._columns, x)

    def solve(self, seconds: float = np.inf, stop: threading.Event | None = None) -> Any:
        """Minimise, and return the `ModelStatus`, which is kSolveError if HiGHS failed.

        Setting `stop` ends the solve as its time limit would.
        """
        highs, deadline, stop = self._highs, monotonic() + seconds, stop or threading.Event()
        if self._left_behind:
            return ModelStatus.kInterrupt
        # HiGHS times a MILP from its start, but an LP by all the time that the instance has run.
        seconds = 0.0 if stop.is_set() else max(seconds, 0.0)
        self.set_options(time_limit=seconds + (0.0 if self._mixed else highs.getRunTime()))
        results: list[Any] = []
        done = threading.Event()

        def run() -> None:
            try:
                results.append(highs.run())
            finally:
                del _running[thread]
                done.set()

        thread = threading.Thread(target=run, name="highs", daemon=True)
        _running[thread] = highs
        thread.start()
        try:
            while not done.wait(_POLL_SECONDS) and not stop.is_set() and monotonic() < deadline:
                pass
        finally:
            self._left_behind = True  # even if a further Ctrl-C comes while it ends
            self._left_behind = not (done.is_set() or _end(thread, highs, _PATIENCE_SECONDS))
        if self._left_behind:
            return ModelStatus.kInterrupt
        failed = not results or results[0] == highspy.HighsStatus.kError
        return ModelStatus.kSolveError if failed else highs.getModelStatus()

    @property
    def x(self) -> np.ndarray | None:
        """The last solve's solution, if it has a feasible one."""
        if self._left_behind:
            return None
        optimal = self._highs.getModelStatus() == ModelStatus.kOptimal
        feasible = optimal or self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(self._highs.getSolution().col_value) if feasible else None

    @property
    def row_duals(self) -> np.ndarray | None:
        """The last LP's multipliers. They are optimal only if it was solved."""
        if self._left_behind or not (solution := self._highs.getSolution()).dual_valid:
            return None
        return np.array(solution.row_dual)

    @property
    def bound(self) -> float:
        """What the last solve proved that no solution goes below."""
        if self._left_behind:
            return self._checked_bound if self._mixed else -np.inf
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if not self._mixed:
            return float(info.objective_function_value) if status == ModelStatus.kOptimal else -np.inf
        searched = status == ModelStatus.kOptimal or (status in CUT_SHORT and info.valid)
        return float(info.mip_dual_bound) if searched else -np.inf

    @property
    def iterations(self) -> int:
        """Those of the simplex method in the last solve."""
        return 0 if self._left_behind else max(int(self._highs.getInfo().simplex_iteration_count), 0)

    @property
    def improving_solutions(self) -> list[np.ndarray]:
        """Those that the last MILP met on its way, under the option `mip_improving_solution_save`."""
        saved = [] if self._left_behind else self._highs.getSavedMipSolutions()
        return [np.array(solution.col_value) for solution in saved]


def _end(thread: threading.Thread, highs: Any, seconds: float) -> bool:
    """Ask a solve to end, and say whether it did within `seconds`.

    HiGHS reads its time limit as it goes. A callback would instead take the GIL at every pivot.
    """
    deadline = monotonic() + seconds
    while thread in _running and monotonic() < deadline:
        highs.setOptionValue("time_limit", 0.0)
        thread.join(_POLL_SECONDS)
    return thread not in _running


def is_solving() -> bool:
    """Whether any solve is running, such as one that was left behind."""
    return bool(_running)


@atexit.register
def _end_all() -> None:
    """A solve that returns while the interpreter is shutting down would abort it."""
    for thread, highs in list(_running.items()):
        _end(thread, highs, np.inf)
