"""How `resilnet solve` copes with size: ten times the markets or the scenarios.

    python -m benchmarks.scale

Every run has one core, and as many run side by side as there are cores.
"""

import argparse
import tempfile
from itertools import islice
from pathlib import Path

import numpy as np

import resilnet
from benchmarks.command import compile_evaluator, header, row, side_by_side, solve, spread

SIZES = {
    "Base: 200 markets, 3 scenarios": {"markets": 200, "scenarios": 3},
    "2,000 markets": {"markets": 2000, "scenarios": 3},
    "30 scenarios": {"markets": 200, "scenarios": 30},
}
EVALUATIONS = 100


def tenfold(seeds: int, scratch: Path) -> None:
    def job(name: str, seed: int) -> tuple[float, float]:
        run, measured = solve(scratch / name, "--evaluations", EVALUATIONS, "--seed", seed, "--workers", 1)
        (first, began), (last, ended) = run.history[["evaluations", "seconds"]].to_numpy()[[0, -1]]
        return 1e3 * (ended - began) / (last - first), measured.megabytes

    lanes = {}
    for name, sizes in SIZES.items():
        network = resilnet.generate(**sizes)
        resilnet.save_network(network, scratch / name)
        lanes[name] = len(network.lanes)
    results, base = side_by_side(job, [(name, seed) for name in SIZES for seed in range(seeds)]), None
    header("Network", "Lanes", "Milliseconds an evaluation", "Ratio", "Peak MB", "Ratio")
    for name in SIZES:
        figures = np.transpose(list(islice(results, seeds)))
        base = np.median(figures, axis=1) if base is None else base
        pairs = (
            (spread(own, ",.0f", max), spread(own / unit, ".1f", max))
            for own, unit in zip(figures, base, strict=True)
        )
        row(name, f"{lanes[name]:,}", *(cell for pair in pairs for cell in pair))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    compile_evaluator()
    with tempfile.TemporaryDirectory() as scratch:
        tenfold(options.seeds, Path(scratch))


if __name__ == "__main__":
    main()
