"""Hypervolume ratio of `resilnet solve` against the reference fronts, over several seeds.

    python -m benchmarks.front_quality [--public FOLDER]

Each run has `--workers` cores to itself, and as many run side by side as the machine allows.
"""

import argparse
import tempfile
from itertools import islice
from pathlib import Path

import pandas as pd

import resilnet
from benchmarks import networks
from benchmarks.command import compile_evaluator, header, row, side_by_side, solve, spread
from benchmarks.public import forget, forget_front

SECONDS = dict.fromkeys(("four-tier-small", "six-tier-small", "six-tier-routes"), 10.0)
SECONDS |= dict.fromkeys(("four-tier-1", "four-tier-2", "four-tier-3", "uflp-6-1", "uflp-8-1"), 60.0)
UNTHINNED = 1_000_000


def instance(public: Path | None, name: str, scratch: Path) -> tuple[str | Path, pd.DataFrame]:
    """A network's source, and its reference front."""
    if not name.startswith("uflp"):
        return networks.source(name), networks.reference_front(name)
    if public is None:
        raise SystemExit(f"{name} is a public instance: give --public.")
    resilnet.save_network(forget(public / "forget" / f"{name}.fgt"), scratch / name)
    return scratch / name, forget_front(public / "forget" / f"{name}.front.csv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--public", type=Path, help="the folder of public sets, which adds their rows")
    parser.add_argument("--networks", nargs="+", choices=SECONDS)
    parser.add_argument("--algorithm", default="nsga2")
    parser.add_argument("--time", type=float, help="in place of each network's own")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    names = options.networks or [name for name in SECONDS if options.public or name in networks.NAMES]
    compile_evaluator()
    with tempfile.TemporaryDirectory() as scratch:
        instances = {name: instance(options.public, name, Path(scratch)) for name in names}

        def job(name: str, seed: int) -> tuple[float, ...]:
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
        results = side_by_side(job, cases, options.workers)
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
