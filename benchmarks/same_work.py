"""What the same number of evaluations takes here and in another clone, side by side.

    python -m benchmarks.same_work CLONE [--repeats N]

Each run is `resilnet solve` on one core, from its start to its saved folder. The two clones take turns, and
the least CPU time of each counts. A ratio above 1 means that this clone is slower.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import command, networks

EVALUATIONS = {"four-tier-small": 5000, "six-tier-small": 4000, "steel": 60, "company": 25}


def cpu_seconds(name: str, clone: Path | None) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        options = ("--evaluations", EVALUATIONS[name], "--workers", 1, "--out", Path(scratch, "run"))
        environment = command.environment_for(clone)
        return command.resilnet("solve", networks.source(name), *options, **environment).cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clone", type=Path, metavar="CLONE")
    parser.add_argument("--repeats", type=int, default=2, metavar="N")
    options = parser.parse_args()
    clones = (None, options.clone)
    for clone in clones:
        command.compile_evaluator(clone)
    command.header("Network", "Evaluations", "CPU seconds", "In the other clone", "Ratio")
    for name, evaluations in EVALUATIONS.items():
        turns = [[cpu_seconds(name, clone) for clone in clones] for _ in range(options.repeats)]
        ours, theirs = map(min, zip(*turns, strict=True))
        command.row(name, evaluations, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    main()
