"""The examples `sustainable-sourcing` and `reinforced-depots`: the search against the MILP.

    python -m benchmarks.provisions FOLDER

The exact runs are kept in FOLDER, and one that is there already is not run again.
Every run has one core, and as many run side by side as there are cores. The studies' own experiments are the
recipes in runs/.
"""

import argparse
from pathlib import Path

import numpy as np

import resilnet
from benchmarks.command import compile_evaluator, header, row, side_by_side, solve, spread

OBJECTIVES = {"sustainable-sourcing": "cost,social,environmental", "reinforced-depots": "cost"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--examples", nargs="+", default=list(OBJECTIVES))
    parser.add_argument("--time", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--grid", type=int, default=20)
    options = parser.parse_args()
    compile_evaluator()

    def job(name: str, seed: int | None) -> resilnet.Run:
        if seed is None:
            if (out := options.folder / f"{name}-{options.grid}").exists():
                return resilnet.load_run(out)
            return resilnet.solve_exact(
                name, objectives=OBJECTIVES[name], grid=options.grid, workers=1, out=out
            )
        limits = ("--time", options.time, "--seed", seed, "--workers", 1)
        return solve(name, "--objectives", OBJECTIVES[name], *limits)[0]

    cases = [(name, seed) for seed in (None, *range(options.seeds)) for name in options.examples]
    runs = dict(zip(cases, side_by_side(job, cases), strict=True))
    header(
        "Example",
        "Exact front",
        "Its seconds",
        "Least cost",
        "Search's gap",
        "Hypervolume ratio",
        "Proofs beaten",
    )
    for name in options.examples:
        exact, outcome = runs[name, None], runs[name, None].info["outcome"]
        found = [resilnet.compare(runs[name, seed], exact) for seed in range(options.seeds)]
        row(
            f"`{name}`",
            f"{len(exact.front)}, {outcome['coverage']}",
            f"{outcome['seconds']:.0f}",
            f"{exact.front['cost'][0]:,.0f}",
            spread((one.best_gap["cost"] for one in found), "z.3%", max),
            spread((one.hypervolume_ratio for one in found), ".3f") if len(exact.front) > 1 else "",
            np.sum([one.proven_beaten for one in found]),
        )


if __name__ == "__main__":
    main()
