"""30 s of `resilnet solve` against 10 minutes of stock NSGA-II over an LP, and of `resilnet exact`.

    python -m benchmarks.race FOLDER

Every run has one core, and as many run side by side as there are cores. The rivals' runs are kept in FOLDER,
and one that is there already is not run again. Hypervolumes are ratios to that of all the fronts put
together.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import networks
from benchmarks.command import (
    NO_FEASIBLE_PLAN,
    compile_evaluator,
    header,
    measure,
    resilnet,
    row,
    side_by_side,
    solve,
    spread,
)
from resilnet.core.objectives import OBJECTIVES
from resilnet.indicators import hypervolume_ratio, non_dominated

RIVALS = {"stock": "Stock NSGA-II over the LP", "exact": "`resilnet exact`"}


def front(contestant: str, name: str, seed: int, seconds: float, kept: Path) -> np.ndarray:
    network = networks.source(name)
    if contestant == "solve":
        return (
            solve(network, "--time", seconds, "--seed", seed, "--workers", 1)[0]
            .front[list(OBJECTIVES)]
            .to_numpy()
        )
    file = kept / f"{name}-stock-{seed}.csv" if contestant == "stock" else kept / f"{name}-exact/front.csv"
    if contestant == "stock" and not file.exists():
        measure(
            sys.executable, "-m", "benchmarks.stock_nsga2", network, file, "--time", seconds, "--seed", seed
        )
    elif not file.exists():
        limits = ("--time", seconds, "--workers", 1)
        resilnet("exact", network, *limits, "--out", file.parent, statuses=(0, NO_FEASIBLE_PLAN))
        if not file.exists():
            file.parent.mkdir(exist_ok=True)
            file.write_text(",".join(OBJECTIVES))
    return pd.read_csv(file)[list(OBJECTIVES)].to_numpy(dtype=float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--networks", nargs="+", default=["four-tier-3", "steel"])
    parser.add_argument("--time", type=float, default=30)
    parser.add_argument("--rival-time", type=float, default=600)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    options.folder.mkdir(parents=True, exist_ok=True)
    for name in options.networks:
        networks.source(name)  # written once, before the threads ask for it
    compile_evaluator()
    entries = {"exact": (1, options.rival_time), "stock": (3, options.rival_time), "solve": (5, options.time)}
    cases = [
        (contestant, name, seed, seconds, options.folder)
        for contestant, (seeds, seconds) in entries.items()
        for name in options.networks
        for seed in range(seeds)
    ]
    fronts = list(zip(cases, side_by_side(front, cases), strict=True))
    header("Network", "Method", "Seconds", "Hypervolume", "Best run's", "Plans", "Cheapest")
    for name in options.networks:
        own = [(case[0], points) for case, points in fronts if case[1] == name]
        union = np.vstack([points for _, points in own])
        for contestant, (_, seconds) in reversed(entries.items()):
            runs = [points for who, points in own if who == contestant]
            ratios = [hypervolume_ratio(points, union[non_dominated(union)]) for points in runs]
            cheapest = spread((points[:, 0].min(initial=np.inf) for points in runs), ",.0f", max)
            figures = spread(ratios, ".3f"), f"{max(ratios):.3f}", spread(map(len, runs), ",.0f"), cheapest
            row(f"`{name}`", RIVALS.get(contestant, "`resilnet solve`"), f"{seconds:g}", *figures)


if __name__ == "__main__":
    main()
