"""`solve` for cost alone, against the published optima of the OR-Library's and Holmberg's location problems.

    python -m benchmarks.cheapest_public PUBLIC

Each search has one core and a process of its own. One that has reached the optimum is stopped, as if by
Ctrl-C.
"""

import argparse
import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from pathlib import Path

import resilnet
from benchmarks.command import compile_evaluator, header, row, spread
from benchmarks.public import located, optima
from resilnet.workers import available_cores

SAME = 1e-8


def search(public: Path, name: str, optimum: float, seconds: float, seed: int) -> tuple[float, float]:
    """The gap to the optimum, and the seconds after which the best plan was found."""
    tables, reached = located(public, name).tables, []

    def stop_at_optimum(state: resilnet.Progress) -> None:
        if state.phase == "searching" and not reached and (state.points[:, 0] <= optimum * (1 + SAME)).any():
            reached.append(state.seconds)
            signal.raise_signal(signal.SIGINT)

    run = resilnet.solve(
        tables, objectives="cost", time=seconds, seed=seed, workers=1, progress=stop_at_optimum
    )
    found = reached[0] if reached else run.history["seconds"][run.history["cost"].idxmin()]
    return run.front["cost"][0] / optimum - 1, found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("public", type=Path, help="the folder of public sets")
    parser.add_argument("--instances", nargs="+")
    parser.add_argument("--time", type=float, default=60)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    compile_evaluator()
    public = options.public
    published = optima(public / "orlib") | optima(public / "holmberg")
    names = options.instances or list(published)
    cases = [
        (public, name, published[name], options.time, seed) for name in names for seed in range(options.seeds)
    ]
    header("Instance", "Optimum", "Gap", "Runs that reach it", "Seconds to the best plan")
    with ProcessPoolExecutor(available_cores(), multiprocessing.get_context("spawn")) as pool:
        results = pool.map(search, *zip(*cases, strict=True))
        for name in names:
            gaps, seconds = zip(*islice(results, options.seeds), strict=True)
            reached = f"{sum(gap <= SAME for gap in gaps)} of {len(gaps)}"
            row(
                name,
                f"{published[name]:,.0f}",
                spread(gaps, "z.3%", max),
                reached,
                spread(seconds, ".1f", max),
            )
            if min(gaps) < -SAME:
                raise SystemExit(f"A plan of {name} is cheaper than the published optimum.")


if __name__ == "__main__":
    main()
