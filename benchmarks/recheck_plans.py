"""Solve every network, then recheck every saved plan against the original input.

    python -m benchmarks.recheck_plans

The first and the last plan of each front also make the trip through exported CSV files.
"""

import argparse
import tempfile

import numpy as np

import resilnet
from benchmarks import networks
from benchmarks.command import solve
from resilnet.core.objectives import OBJECTIVES
from resilnet.evaluation.scorer import Scorer
from resilnet.results.run import plan_arrays


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", default=networks.NAMES)
    parser.add_argument("--time", type=float, default=20)
    options = parser.parse_args()
    print("network | plans | left out by solve | breaking a rule | largest relative error of a row")
    faults = 0
    for name in options.networks:
        network, (run, _) = networks.load(name), solve(networks.source(name), "--time", options.time)
        assert run.network.labels == network.labels
        scorer, numbers = Scorer(network), run.front["plan"].tolist()
        scores = [scorer(plan_arrays(run, plan)) for plan in numbers]
        for plan in (numbers[0], numbers[-1]):
            with tempfile.TemporaryDirectory() as scratch:
                resilnet.export(run, plan, scratch)
                scores.append(resilnet.recheck(network, scratch))
        rows = run.front[list(OBJECTIVES)].to_numpy()[[*range(len(numbers)), 0, -1]]
        error = (np.abs([score.objectives for score in scores] - rows) / np.maximum(rows, 1e-300)).max()
        left_out, broken = run.info["outcome"]["failed_recheck"], sum(not score.feasible for score in scores)
        print(f"{name} | {len(numbers):,} | {left_out} | {broken} | {error:.0e}", flush=True)
        faults += left_out + broken + (error > 1e-6)
    raise SystemExit(int(faults > 0))


if __name__ == "__main__":
    main()
