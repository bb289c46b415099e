"""Runs the command line as a user would, and measures it."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Container, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resilnet import Run, load_run
from resilnet.workers import available_cores

NO_FEASIBLE_PLAN = 3
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Measured(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str
    status: int


def measure(*command: object, statuses: Container[int] = (0,), **environment: str) -> Measured:
    """Run a command, which must end with one of `statuses`, and measure its time and peak resident memory.

    The memory is that of its largest process. Linux never reports less than this process's own peak.
    """
    words, began = list(map(str, command)), time.perf_counter()
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=os.environ | environment
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        _, ending, usage = os.wait4(process.pid, 0)
        process.returncode = status = os.waitstatus_to_exitcode(ending)
    seconds = time.perf_counter() - began
    if status not in statuses:
        raise SystemExit(f"{shlex.join(words)} ended with status {status}:\n{output}")
    megabytes = usage.ru_maxrss * _BYTES_PER_RSS_UNIT / 1e6
    return Measured(seconds, usage.ru_utime + usage.ru_stime, megabytes, output, status)


def resilnet(*arguments: object, statuses: Container[int] = (0,), **environment: str) -> Measured:
    return measure(sys.executable, "-m", "resilnet", *arguments, statuses=statuses, **environment)


def solve(network: object, *options: object) -> tuple[Run, Measured]:
    """The run as it was saved, and what the command took."""
    with tempfile.TemporaryDirectory() as scratch:
        measured = resilnet("solve", network, *options, "--out", Path(scratch, "run"))
        return load_run(Path(scratch, "run")), measured


def environment_for(clone: Path | None) -> dict[str, str]:
    """What makes a command run another clone's resilnet, with the libraries installed here."""
    return {"PYTHONPATH": str(clone.resolve()), "PYTHONSAFEPATH": "1"} if clone else {}


def compile_evaluator(clone: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        arguments = ("solve", "four-tier-small", "--evaluations", 1, "--out", Path(scratch, "run"))
        resilnet(*arguments, **environment_for(clone))


def side_by_side(
    job: Callable[..., Any], cases: Iterable[tuple[Any, ...]], workers: int = 1
) -> Iterator[Any]:
    """The job's result for each case, in order. As many run at once as can each have `workers` cores."""
    with ThreadPoolExecutor(max(available_cores() // workers, 1)) as pool:
        yield from pool.map(lambda case: job(*case), cases)


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def spread(values: Iterable[float], form: str, worst: Callable[..., float] = min) -> str:
    """The median, and in brackets the worst."""
    known = list(values)
    return f"{np.median(known):{form}} ({worst(known):{form}})"
