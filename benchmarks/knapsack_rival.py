"""One knapsack solved by pyaugmecon 1.0.8 on HiGHS. `knapsacks.py` runs this in pyaugmecon's environment.

pyaugmecon is given what it cannot find by itself: the true nadir, read from the published front, and a grid
with one point per unit of profit. The last line printed is JSON.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from knapsack_data import knapsack, table
from pyaugmecon import PyAugmecon


@pyo.SolverFactory.register("highs_for_pyaugmecon")
class HighsForPyaugmecon:
    """Pyomo's HiGHS, without the Gurobi arguments and options that pyaugmecon passes to every solver."""

    settings: dict[str, Any] = {}  # noqa: RUF012

    def __init__(self, **_: Any) -> None:
        self.options: dict[str, Any] = {}

    def solve(self, model: pyo.ConcreteModel) -> Any:
        options = {"mip_rel_gap": 0.0, "threads": 1, **self.settings}
        results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)
        if pyo.check_optimal_termination(results):
            model.solutions.load_from(results)
        return results


def main(folder: Path, workers: int, settings: dict[str, Any]) -> None:
    HighsForPyaugmecon.settings = settings
    published = table(folder / "pareto_sols.csv")
    best, nadir = published.max(axis=0)[1:], published.min(axis=0)[1:]
    span = int((best - nadir).max())
    options = {
        "grid_points": span + 1,
        "nadir_points": (best - span).tolist(),
        "cpu_count": workers,
        "output_excel": False,
        "solver_name": "highs_for_pyaugmecon",
    }
    model = knapsack(folder)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        started, cpu = time.perf_counter(), sum(os.times()[:4])
        rival = PyAugmecon(model, options)
        rival.solve()
        seconds, cpu = time.perf_counter() - started, sum(os.times()[:4]) - cpu
    points = np.rint(rival.get_pareto_solutions()).tolist()
    calls = rival.model.models_solved.value() + rival.model.n_obj**2  # its counter omits the payoff table
    print("\n" + json.dumps({"points": points, "calls": calls, "seconds": seconds, "cpu": cpu}))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), int(sys.argv[2]), json.loads(sys.argv[3]))
