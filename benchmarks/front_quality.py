"""Hypervolume ratio of `resilnet solve` against the reference fronts, over several seeds.

python benchmarks/front_quality.py SHARED
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from command import compile_evaluator, solve

from resilnet.evaluation.objectives import OBJECTIVES
from resilnet.results.indicators import hypervolume_ratio


def beats_a_proven_point(points: np.ndarray, proven: np.ndarray) -> bool:
    within = (points[:, None, 1:] <= proven[:, 1:]).all(axis=2)
    return bool((within & (points[:, None, 0] < proven[:, 0] * (1 - 1e-5))).any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument(
        "--networks", nargs="+", default=["four-tier-small", "six-tier-small", "six-tier-routes"]
    )
    parser.add_argument("--algorithms", nargs="+", default=["nsga2", "nsga3"])
    parser.add_argument("--time", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    compile_evaluator()
    print("network | algorithm | median | worst | plans | evaluations | longest, s | beats the proven")
    for name, algorithm in product(options.networks, options.algorithms):
        reference = pd.read_csv(options.shared / "fronts" / f"{name}.csv")
        known, rows = reference[list(OBJECTIVES)].to_numpy(), []
        for seed in range(options.seeds):
            arguments = ("--algorithm", algorithm, "--time", options.time, "--seed", seed)
            run, measured = solve(options.shared / "networks" / name, *arguments)
            points = run.front[list(OBJECTIVES)].to_numpy()
            beaten = beats_a_proven_point(points, known[reference["proven"] == 1])
            evaluations = run.info["outcome"]["evaluations"]
            rows.append(
                (hypervolume_ratio(points, known), len(points), evaluations, measured.seconds, beaten)
            )
        median, most = np.median(rows, axis=0), np.max(rows, axis=0)
        print(
            f"{name} | {algorithm} | {median[0]:.4f} | {min(rows)[0]:.4f} | "
            f"{median[1]:,.0f} | {median[2]:,.0f} | {most[3]:.1f} | {bool(most[4])}",
            flush=True,
        )


if __name__ == "__main__":
    main()
