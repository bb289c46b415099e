"""The search against the exact fronts of cost with worst service, and of cost with tail cost.

    python -m benchmarks.risk FOLDER [--time 20] [--seeds 0 1 2]

The network is six-tier-small with lost_sale_cost halved, so that some demand is worth losing. It and its
exact fronts are written to FOLDER, unless they are there already. The target is a coverage of 0.99. The
program fails if a plan beats a proven point.
"""

import argparse
import statistics
from pathlib import Path

import resilnet
from benchmarks import command

NETWORK, RISKS = "six-half", ("worst_service", "tail_cost")
GRID, TARGET = 60, 0.99


def halved_network(folder: Path) -> Path:
    if not (path := folder / NETWORK).exists():
        tables = resilnet.load_network("six-tier-small").tables
        tables["demand"]["lost_sale_cost"] /= 2
        resilnet.save_network(tables, path)
    return path


def exact_front(network: Path, risk: str, workers: int | None) -> Path:
    if not (path := network.with_name(f"{NETWORK}-{risk}.csv")).exists():
        run = resilnet.solve_exact(network, objectives=["cost", risk], grid=GRID, workers=workers)
        if not run.front["status"].eq("optimal").all():
            raise SystemExit(f"The exact front of cost and {risk} is not proven.")
        run.front[["plan", "cost", risk, "status"]].to_csv(path, index=False)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="where the network and its exact fronts are kept")
    parser.add_argument("--time", type=float, default=20, help="seconds for each search; 0 leaves them out")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    network = halved_network(options.folder)
    fronts = {risk: exact_front(network, risk, options.workers) for risk in RISKS}
    if not options.time:
        return
    command.compile_evaluator()
    command.header("Objectives", "Exact points", "Coverage", f"Target of {TARGET}", "Proven points beaten")
    beaten = 0
    for risk, front in fronts.items():
        limits = ["--time", options.time, *(["--workers", options.workers] if options.workers else [])]
        results = [
            resilnet.compare(
                command.solve(network, "--objectives", f"cost,{risk}", "--seed", seed, *limits)[0], front
            )
            for seed in options.seeds
        ]
        coverages = [result.coverage for result in results]
        beaten += (count := sum(result.proven_beaten for result in results))
        met = "met" if statistics.median(coverages) >= TARGET else "missed"
        command.row(f"cost,{risk}", results[0].reference_points, command.spread(coverages, ".4f"), met, count)
    if beaten:
        raise SystemExit("A plan beats a proven point.")


if __name__ == "__main__":
    main()
