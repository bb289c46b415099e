"""`resilnet exact` against published answers: the optima of orlib and holmberg, and a complete forget front.

python -m benchmarks.exact_public PUBLIC
"""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks import public
from resilnet import solve_exact
from resilnet.core.objectives import OBJECTIVES
from resilnet.network.records import Network


def optimum(name: str, network: Network, published: float) -> bool:
    run = solve_exact(network, objectives="cost")
    cost, outcome = run.front["cost"][0], run.info["outcome"]
    print(
        f"{name:7} {cost:14.3f}, published {published:14.3f}, {outcome['coverage']}, "
        f"{outcome['seconds']:.1f} s",
        flush=True,
    )
    return abs(cost - published) < 2e-3 and outcome["coverage"] == "complete"


def whole_front(folder: Path, name: str, workers: int) -> bool:
    published = set(map(tuple, pd.read_csv(folder / f"{name}.front.csv").to_numpy()[:, :3].tolist()))
    run = solve_exact(public.forget(folder / f"{name}.fgt"), workers=workers)
    found, outcome = set(map(tuple, run.front[list(OBJECTIVES)].to_numpy().tolist())), run.info["outcome"]
    print(
        f"{name}: {len(found & published)} of {len(published)} points, {len(found - published)} others, "
        f"{outcome['coverage']}, {outcome['solver_calls']} calls, {outcome['seconds']:.0f} s"
    )
    return found == published and outcome["coverage"] == "complete"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("public", type=Path, help="the folder of public sets")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--forget", nargs="*", default=["uflp-6-1"])
    arguments = parser.parse_args()
    orlib, holmberg, forget = (arguments.public / name for name in ("orlib", "holmberg", "forget"))
    results = [
        optimum(name, public.orlib(orlib / f"{name}.txt"), published)
        for name, published in public.optima(orlib).items()
        if not name.startswith("capa")  # 1,000 customers
    ]
    results += [
        optimum(name, public.holmberg(holmberg / name), published)
        for name, published in public.optima(holmberg).items()
    ]
    results += [whole_front(forget, name, arguments.workers) for name in arguments.forget]
    if not all(results):
        raise SystemExit("An answer differs from the published one.")


if __name__ == "__main__":
    main()
