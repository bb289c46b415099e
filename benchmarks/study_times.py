"""How long each study takes on `steel`, with its default options.

Usage: python -m benchmarks.study_times [STUDY...]
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.command import resilnet

TARGET_SECONDS = 300


def main(chosen: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        run = Path(scratch, "run")
        studies: dict[str, list[object]] = {
            "strategies": ["steel"],
            "sweep": ["steel", "--vary", "capacity", "--factors", "0.8:1.2:5"],
            "foresight": ["steel"],
            "stress": [run],
            "simulate": [run],
        }
        resilnet("solve", "steel", "--evaluations", 200, "--out", run)
        for name in chosen or studies:
            measured = resilnet("study", name, *studies[name], "--out", Path(scratch, name))
            verdict = "" if measured.seconds < TARGET_SECONDS else f", over {TARGET_SECONDS} s"
            print(f"{name}: {measured.seconds:.0f} s, {measured.megabytes:.0f} MB{verdict}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
