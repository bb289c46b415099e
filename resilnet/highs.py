"""The one way to run HiGHS. Every status is checked, and every solve can be stopped.

HiGHS keeps a task scheduler for each thread, and refuses to solve on a thread whose scheduler another
program has started with a different number of threads. So each solve runs on a new thread, or a large MILP
in a process. The caller only waits, and therefore hears Ctrl-C.
"""

import atexit
import contextlib
import threading
from collections.abc import Callable, Hashable
from time import monotonic
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from resilnet.errors import SolverFailure
from resilnet.highs_process import (
    PATIENCE_SECONDS,
    POLL_SECONDS,
    Change,
    HighsResult,
    MilpProcess,
    ModelStatus,
    replayed,
    run,
)

_LARGE_ENTRIES = 20_000
"""The LPs of a MILP with fewer entries end within moments, so it is not worth a process."""
_running: dict[threading.Thread, Any] = {}


class HighsModel:
    """A linear model that stays in HiGHS between solves. It uses one core, and a solve releases the GIL.

    A method that changes the model raises SolverFailure if HiGHS refuses the change.
    """

    def __init__(self, lower: np.ndarray, upper: np.ndarray, **options: Any) -> None:
        """Make a model with these bounds on its variables, no rows and no costs."""
        self._highs, self._columns = highspy.Highs(), np.arange(len(lower), dtype=np.int32)
        self._changes: dict[Hashable, Change] = {}  # from which a copy can be made
        self._mixed = False
        self._go_on: Callable[[], bool] | None = None
        self._process: MilpProcess | None = None
        self.set_options(output_flag=False, threads=1, **options)
        self._change("addVars", len(lower), lower, upper)

    def _change(self, method: str, *arguments: Any, of: Hashable = None) -> None:
        """It replaces an earlier change by the same method and `of` the same thing."""
        if getattr(self._highs, method)(*arguments) == highspy.HighsStatus.kError:
            raise SolverFailure(f"HiGHS refused {method}.")
        self._changes.pop((method, of), None)
        self._changes[method, of] = Change(method, arguments)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            self._change("setOptionValue", name, value, of=name)

    def add_rows(self, matrix: sparse.sparray, lower: np.ndarray, upper: np.ndarray) -> None:
        rows = sparse.csr_array(matrix)
        entries = rows.nnz, rows.indptr, rows.indices, rows.data
        self._change("addRows", len(lower), lower, upper, *entries, of=len(self._changes))

    def set_costs(self, costs: np.ndarray, offset: float = 0.0) -> None:
        # HiGHS would take a cost from 1e20 for infinite, and say nothing.
        if not (np.abs(costs) < 1e20).all():
            raise SolverFailure("A cost is too large for HiGHS.")
        self._change("changeColsCost", len(costs), self._columns, costs)
        self._change("changeObjectiveOffset", offset)

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self._change("changeColsBounds", len(lower), self._columns, lower, upper)

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._change("changeRowBounds", row, lower, upper, of=row)

    def set_integers(self, integer: np.ndarray) -> None:
        self._change("changeColsIntegrality", len(integer), self._columns, integer.astype(np.uint8))
        self._mixed = bool(integer.any())

    def interrupt_unless(self, go_on: Callable[[], bool]) -> None:
        """Ask `go_on` at each of a MILP's checks for an interrupt. They are a few to a hundred a second."""
        self._go_on = go_on

    def restart(self, x: np.ndarray | None = None) -> None:
        """Forget the last solve, and begin the next from the solution `x`, if one is given."""
        self._change("clearSolver")  # in a copy too, it comes after any earlier start
        if x is not None:
            self._change("setSolution", len(x), self._columns, x)

    def solve(self, seconds: float = np.inf, stop: threading.Event | None = None) -> HighsResult:
        """Minimise. Setting `stop` ends the solve as its time limit would."""
        deadline, stopped = monotonic() + seconds, (stop or threading.Event()).is_set
        # HiGHS times a MILP from its start, but an LP by all the time that the instance has run.
        seconds = 0.0 if stopped() else max(seconds, 0.0)
        self.set_options(time_limit=seconds + (0.0 if self._mixed else self._highs.getRunTime()))

        def should_end() -> bool:
            return stopped() or monotonic() >= deadline

        if self._mixed and self._highs.getNumNz() >= _LARGE_ENTRIES:
            with contextlib.suppress(OSError):  # where no process can be started, a thread must do
                if not (self._process and self._process.is_alive):
                    self._process = MilpProcess()
                return self._process.solve(list(self._changes.values()), should_end, self._go_on)
        return self._solve_on_thread(should_end)

    def _solve_on_thread(self, should_end: Callable[[], bool]) -> HighsResult:
        highs, go_on, mixed, done = self._highs, self._go_on, self._mixed, threading.Event()
        outcomes = [HighsResult(ModelStatus.kSolveError)]
        highs.cbMipInterrupt.clear()
        if go_on:
            highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(not go_on()))

        def solve() -> None:
            try:
                outcomes.append(run(highs, mixed))
            finally:
                del _running[thread]
                done.set()

        thread = threading.Thread(target=solve, name="highs", daemon=True)
        _running[thread] = highs
        thread.start()
        try:
            while not done.wait(POLL_SECONDS) and not should_end():
                pass
        finally:
            if not (has_ended := done.is_set() or _end(thread, highs, PATIENCE_SECONDS)):
                self._highs = replayed(self._changes.values())  # that one is left behind
        return outcomes[-1] if has_ended else HighsResult(ModelStatus.kInterrupt)


def _end(thread: threading.Thread, highs: Any, seconds: float) -> bool:
    """Ask a solve to end, and say whether it did within `seconds`.

    HiGHS reads its time limit as it goes. A callback would instead take the GIL at every pivot.
    """
    deadline = monotonic() + seconds
    while thread in _running and monotonic() < deadline:
        highs.setOptionValue("time_limit", 0.0)
        thread.join(POLL_SECONDS)
    return thread not in _running


def is_solving() -> bool:
    """Whether any solve is running on a thread, such as one that was left behind."""
    return bool(_running)


@atexit.register
def _end_all() -> None:
    """A solve that returns while the interpreter is shutting down would abort it."""
    for thread, highs in list(_running.items()):
        _end(thread, highs, np.inf)
