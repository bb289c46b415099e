"""Hypervolume ratio of `resilnet solve` against the reference fronts, over several seeds.

    python benchmarks/front_quality.py SHARED

Each run has `--workers` cores to itself, and as many run side by side as the machine allows.
"""

import argparse
import tempfile
from itertools import islice
from pathlib import Path

import pandas as pd
from command import compile_evaluator, header, row, side_by_side, solve, spread
from public import forget

import resilnet
from resilnet.model.objectives import OBJECTIVES
from resilnet.network.loading import write_network

SECONDS = dict.fromkeys(("four-tier-small", "six-tier-small", "six-tier-routes"), 10.0)
SECONDS |= dict.fromkeys(("four-tier-1", "four-tier-2", "four-tier-3", "uflp-6-1", "uflp-8-1"), 60.0)
UNTHINNED = 1_000_000


def instance(shared: Path, name: str, scratch: Path) -> tuple[Path, pd.DataFrame]:
    """A network's folder, and its reference front."""
    if not name.startswith("uflp"):
        return shared / "networks" / name, pd.read_csv(shared / "fronts" / f"{name}.csv")
    folder = shared / "public" / "forget"
    write_network(forget(folder / f"{name}.fgt"), scratch / name)
    front = pd.read_csv(folder / f"{name}.front.csv").iloc[:, :3]
    return scratch / name, front.set_axis(OBJECTIVES, axis=1).assign(proven=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--networks", nargs="+", default=list(SECONDS))
    parser.add_argument("--algorithm", default="nsga2")
    parser.add_argument("--time", type=float, help="in place of each network's own")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    compile_evaluator()
    with tempfile.TemporaryDirectory() as scratch:
        instances = {name: instance(options.shared, name, Path(scratch)) for name in options.networks}

        def measure(name: str, seed: int) -> tuple[float, ...]:
            arguments = [
                "--algorithm",
                options.algorithm,
                "--time",
                options.time or SECONDS[name],
                "--seed",
                seed,
            ]
            arguments += ["--workers", options.workers, *["--archive", UNTHINNED] * name.startswith("uflp")]
            run, measured = solve(instances[name][0], *arguments)
            found, outcome = resilnet.compare(run, instances[name][1]), run.info["outcome"]
            faults = found.proven_beaten + outcome["failed_recheck"]
            return found.hypervolume_ratio, len(run.front), outcome["evaluations"], measured.seconds, faults

        cases = [(name, seed) for name in instances for seed in range(options.seeds)]
        results = side_by_side(measure, cases, options.workers)
        header(
            "Network",
            "`--time`",
            "Ratio",
            "Plans",
            "Evaluations",
            "Seconds",
            "Proofs beaten, rechecks failed",
        )
        for name in instances:
            ratio, plans, evaluations, seconds, faults = zip(*islice(results, options.seeds), strict=True)
            figures = spread(ratio, ".4f"), spread(plans, ",.0f"), spread(evaluations, ",.0f")
            row(
                f"`{name}`",
                f"{options.time or SECONDS[name]:g}",
                *figures,
                spread(seconds, ".1f", max),
                sum(faults),
            )


if __name__ == "__main__":
    main()
