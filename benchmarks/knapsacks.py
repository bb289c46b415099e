"""Complete fronts of the published multi-objective knapsacks, with solver calls and time beside pyaugmecon's.

    python -m venv RIVAL && RIVAL/bin/pip install pyaugmecon==1.0.8 highspy
    python -m benchmarks.knapsacks PUBLIC --rival RIVAL/bin/python

pyaugmecon pins numpy 1, so it needs an environment of its own. Both use HiGHS with no gap, on the same
number of cores. `--same-options` also gives pyaugmecon the HiGHS options that resilnet uses.
"""

import argparse
import json
import time
from pathlib import Path

import numpy as np

from benchmarks.command import measure
from benchmarks.knapsack_data import knapsack, table
from resilnet.exact.augmecon import augmecon
from resilnet.exact.program import compile_program
from resilnet.exact.solvers import HIGHS_OPTIONS


def report(folder: Path, method: str, points: np.ndarray, calls: int, seconds: float, cpu: float) -> bool:
    published = set(map(tuple, table(folder / "pareto_sols.csv").tolist()))
    found = set(map(tuple, points.tolist()))
    print(
        f"{folder.name:7} {method:11} {len(found & published):4} of {len(published):3} points, "
        f"{len(found - published)} others, {calls:4} calls, {seconds:6.1f} s, {cpu:6.1f} s of CPU",
        flush=True,
    )
    return found == published


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("public", type=Path, help="the folder of public sets")
    parser.add_argument("--instances", nargs="+", default=["2kp50", "2kp100", "3kp40"])
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--rival", type=Path, help="the Python that has pyaugmecon")
    parser.add_argument("--same-options", action="store_true")
    arguments = parser.parse_args()

    matched = True
    for name in arguments.instances:
        folder = arguments.public / "knapsack" / name
        model = knapsack(folder)
        started, cpu = time.perf_counter(), time.process_time()
        front = augmecon(compile_program(model, list(model.obj_list.values())), workers=arguments.workers)
        spent = time.perf_counter() - started, time.process_time() - cpu
        matched &= report(folder, "resilnet", front.values, front.calls, *spent)
        matched &= front.coverage == "complete"
        matched &= np.array_equal(front.payoff, table(folder / "payoff_table.csv"))
        if arguments.rival:
            options = json.dumps(HIGHS_OPTIONS if arguments.same_options else {})
            script = Path(__file__).with_name("knapsack_rival.py")
            command = [arguments.rival, script, folder, str(arguments.workers), options]
            output = measure(*command).output
            rival = json.loads([line for line in output.splitlines() if line.startswith("{")][-1])
            report(
                folder,
                "pyaugmecon",
                np.array(rival["points"]),
                rival["calls"],
                rival["seconds"],
                rival["cpu"],
            )
    if not matched:
        raise SystemExit("A front or a payoff table differs from the published one.")


if __name__ == "__main__":
    main()
