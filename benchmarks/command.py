"""Runs the command line as a user would, and measures it."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from resilnet import Run, load_run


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
