"""Lets a solver that Pyomo runs as a program, such as CBC or GLPK, be stopped."""

import atexit
import signal
import subprocess
import sys
import tempfile
import threading
from time import monotonic
from typing import Any

from pyomo.opt.solver.shellcmd import SystemCallSolver

_POLL_SECONDS = 0.05
_PATIENCE_SECONDS = 1.0
"""An interrupted solver gets this long to write its best solution."""
_running: set[subprocess.Popen[str]] = set()


def stoppable(solver: Any, stop: threading.Event, seconds: float) -> None:
    """Make the solver's next process end once `stop` is set, or well after `seconds`.

    Pyomo has no hook for this, so its method that runs the process is replaced on this one solver.
    """

    def execute(command: Any) -> tuple[int, str]:
        began = monotonic()
        with tempfile.TemporaryFile("w+") as script, tempfile.TemporaryFile("w+", errors="replace") as log:
            script.write(command.get("script") or "")
            script.seek(0)
            streams: dict[str, Any] = {"stdin": script, "stdout": log, "stderr": log}
            process = subprocess.Popen(command.cmd, env=command.env, cwd=command.get("cwd"), **streams)
            _wait(process, stop, began + 1.01 * seconds + 2 * _PATIENCE_SECONDS)
            solver._last_solve_time = monotonic() - began
            log.seek(0)
            return process.returncode, log.read()

    if isinstance(solver, SystemCallSolver):
        solver._execute_command = execute


def _wait(process: subprocess.Popen[str], stop: threading.Event, deadline: float) -> None:
    _running.add(process)
    try:
        while not _has_ended(process, _POLL_SECONDS):
            if stop.is_set() or monotonic() > deadline:
                process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
                _has_ended(process, _PATIENCE_SECONDS)
                break
    finally:
        process.kill()
        process.wait()
        _running.discard(process)


def _has_ended(process: subprocess.Popen[str], seconds: float) -> bool:
    try:
        process.wait(seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


@atexit.register
def _kill_all() -> None:
    """The threads that wait for them die with the interpreter."""
    for process in list(_running):
        process.kill()
        process.wait()
