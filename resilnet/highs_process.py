"""Solves a MILP in a process of its own, since HiGHS cannot be stopped while a MILP's LP runs."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Iterable
from queue import Empty, SimpleQueue
from time import monotonic
from typing import IO, Any, NamedTuple

import highspy
import numpy as np

from resilnet.processes import serving_command

ModelStatus = highspy.HighsModelStatus
CUT_SHORT = (ModelStatus.kTimeLimit, ModelStatus.kIterationLimit, ModelStatus.kInterrupt)
"""After these, what the solve has found and proved still holds."""
POLL_SECONDS = 0.05
PATIENCE_SECONDS = 1.0
"""A solve that is still running this long after it should have ended is given up."""


class Change(NamedTuple):
    method: str  # of `highspy.Highs`
    arguments: tuple[Any, ...]


class HighsResult(NamedTuple):
    status: Any  # a ModelStatus, which is kSolveError if HiGHS failed
    x: np.ndarray | None = None  # the solution, if there is a feasible one
    bound: float = -np.inf  # what no solution goes below
    row_duals: np.ndarray | None = None  # an LP's multipliers, optimal only if it was solved
    iterations: int = 0  # of the simplex method
    improving: tuple[np.ndarray, ...] = ()  # a MILP's solutions, under `mip_improving_solution_save`


def replayed(changes: Iterable[Change]) -> Any:
    highs = highspy.Highs()
    for change in changes:
        getattr(highs, change.method)(*change.arguments)
    return highs


def run(highs: Any, mixed: bool) -> HighsResult:
    failed = highs.run() == highspy.HighsStatus.kError
    status = ModelStatus.kSolveError if failed else highs.getModelStatus()
    info, solution, optimal = highs.getInfo(), highs.getSolution(), status == ModelStatus.kOptimal
    feasible = optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    outcome = HighsResult(status, np.array(solution.col_value) if feasible else None)
    if mixed:
        searched = optimal or (status in CUT_SHORT and info.valid)
        improving = tuple(np.array(one.col_value) for one in highs.getSavedMipSolutions())
        return outcome._replace(
            bound=float(info.mip_dual_bound) if searched else -np.inf, improving=improving
        )
    return outcome._replace(
        bound=float(info.objective_function_value) if optimal else -np.inf,
        row_duals=np.array(solution.row_dual) if solution.dual_valid else None,
        iterations=max(int(info.simplex_iteration_count), 0),
    )


class _Request(NamedTuple):
    changes: list[Change]
    asks: bool  # it waits for an answer at each check


class MilpProcess:
    """It serves one solve after another, until it has to be killed. Raises OSError if it cannot start."""

    def __init__(self) -> None:
        command = serving_command(__name__)
        self._process = process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._heard: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=_listen, args=(process.stdout, self._heard), daemon=True).start()
        self._kill = weakref.finalize(self, _kill, process)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def solve(
        self, changes: list[Change], should_end: Callable[[], bool], go_on: Callable[[], bool] | None
    ) -> HighsResult:
        """If it has to be killed, the outcome has the last solution and bound that it reported."""
        so_far, give_up = HighsResult(ModelStatus.kInterrupt), np.inf
        try:
            self._send(_Request(changes, go_on is not None))
            while monotonic() < give_up:
                if give_up == np.inf and should_end():
                    give_up = monotonic() + PATIENCE_SECONDS
                    self._send("end")
                with contextlib.suppress(Empty):
                    if (message := self._heard.get(timeout=POLL_SECONDS)) is None:
                        break
                    if isinstance(message, HighsResult):
                        return message
                    if isinstance(message, np.ndarray):
                        so_far = so_far._replace(x=message)
                        continue
                    so_far = so_far._replace(bound=message)
                    if go_on:
                        self._send(bool(go_on()))
        except BaseException:
            self._kill()
            raise
        self._kill()
        return so_far

    def _send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # the listener reports that it has died
            _write(self._process.stdin, message)


def _write(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _listen(pipe: IO[bytes], heard: SimpleQueue[Any]) -> None:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
        while True:
            heard.put(pickle.load(pipe))
    heard.put(None)


def _kill(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    with contextlib.suppress(OSError):
        assert process.stdin
        process.stdin.close()


def serve() -> None:
    """The other side. It reads on this thread and solves on another, and ends when its input does."""
    answers: SimpleQueue[bool] = SimpleQueue()
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # so that nothing which HiGHS prints gets among the messages
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            message = pickle.load(sys.stdin.buffer)
            if isinstance(message, _Request):
                highs, ending = replayed(message.changes), threading.Event()
                threading.Thread(
                    target=_solve, args=(highs, out, answers if message.asks else None, ending)
                ).start()
            elif isinstance(message, bool):
                answers.put(message)
            else:
                ending.set()
                highs.setOptionValue("time_limit", 0.0)
    os._exit(0)


def _solve(highs: Any, out: IO[bytes], answers: SimpleQueue[bool] | None, ending: threading.Event) -> None:
    """Reports each better solution, the bound at each check, and at last the outcome."""

    def check(event: Any) -> None:
        _write(out, float(event.data_out.mip_dual_bound))
        event.interrupt((answers is not None and not answers.get()) or ending.is_set())

    highs.cbMipInterrupt.subscribe(check)
    highs.cbMipImprovingSolution.subscribe(lambda event: _write(out, np.array(event.data_out.mip_solution)))
    try:
        _write(out, run(highs, mixed=True))
    except BaseException:
        os._exit(1)
