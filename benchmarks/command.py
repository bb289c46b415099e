"""Runs the command line as a user would, and measures it."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resilnet import Run, load_run
from resilnet.workers import available_cores


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(*command: object, **environment: str) -> Measured:
    """Wall time, peak resident memory and output of a command, which must succeed."""
    began = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | environment,
    )
    output = process.stdout.read() if process.stdout else ""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed:\n{output}")
    return Measured(time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6, output)


def resilnet(*arguments: object, **environment: str) -> Measured:
    return measure(sys.executable, "-m", "resilnet", *arguments, **environment)


def solve(network: object, *options: object) -> tuple[Run, Measured]:
    """The run as it was saved, and what the command took."""
    with tempfile.TemporaryDirectory() as scratch:
        measured = resilnet("solve", network, *options, "--out", Path(scratch, "run"))
        return load_run(Path(scratch, "run")), measured


def compile_evaluator() -> None:
    solve("four-tier-small", "--evaluations", 1)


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
