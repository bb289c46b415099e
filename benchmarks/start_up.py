"""The first compilation, the cached start, and `resilnet --help` beside a bare interpreter.

python -m benchmarks.start_up
"""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.command import measure, resilnet


def main() -> None:
    pairs = [(resilnet("--help").seconds, measure(sys.executable, "-c", "").seconds) for _ in range(11)]
    helped, bare = map(statistics.median, zip(*pairs, strict=True))
    print(f"--help: {helped:.2f} s, which is {helped / bare:.1f} times a bare interpreter")
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("first", "second"):
            arguments = ("solve", "four-tier-small", "--evaluations", 1, "--out", Path(scratch, name))
            measured = resilnet(*arguments, NUMBA_CACHE_DIR=str(Path(scratch, "cache")))
            print(f"{name} run: {measured.seconds:.1f} s; announced: {'Compiling' in measured.output}")


if __name__ == "__main__":
    main()
