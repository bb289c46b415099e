"""Everyday networks: published answers from textbooks and practice, and lanes with limits and contracts.

    python -m benchmarks.practice [PUBLIC] [--exact-only] [--seeds 0 1 2]

First, each problem in PUBLIC/practice with a published answer is solved by `exact`, and by `solve` in 10 s.
Then three small networks get capacities on a fifth of their lanes, and fixed costs on another fifth. The
target for the search's cheapest plan in 30 s is 0.3% above the MILP's.

A missed target is marked in the table. The program fails if `exact` differs from a published answer, or if
a plan is cheaper than a proven one.
"""

import argparse
import statistics
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import resilnet
from benchmarks import command, networks


class Published(NamedTuple):
    figure: str
    value: float
    last_digit: float = 1.0


PUBLISHED = {
    "ampl-net1": Published("cost", 1_819),
    "ampl-multmip1": Published("cost", 229_850),
    "sunoil": Published("cost", 23_751),
    "saci-plants": Published("cost", 92_981_000),
    "saci-crossdock": Published("cost", 217_189.32, 0.01),
    "williams-20": Published("cost", 174_000),
    "sportstuff": Published("cost", 24_206_315),
    "widgets": Published("cost", 1_704.89, 0.01),
    "mexss": Published("profit", -538.8112, 0.0001),
}
SMALL = ("four-tier-small", "six-tier-small", "six-tier-routes")
PUBLISHED_SECONDS, LIMITED_SECONDS, TARGET = 10, 30, 0.003


def with_lane_limits(network: resilnet.Network, seed: int = 0) -> dict[str, pd.DataFrame]:
    """The tables, with capacities on a random fifth of the lanes and fixed costs on another.

    Both are sized by the cheapest plan without them, so that they matter. A capacity is 30 to 90% of the
    lane's peak load, or of the median one if the lane is unused. A fixed cost is 0.1 to 1% of its cost.
    """
    run, tables = resilnet.solve_exact(network, objectives="cost"), network.tables
    keys, rng = ["origin", "destination", "route"], np.random.default_rng(seed)
    peaks = run.plan(1).flows.groupby([*keys, "scenario", "period"])["quantity"].sum().groupby(keys).max()
    rows = tables["lanes"].fillna({"route": ""})
    lanes = pd.MultiIndex.from_frame(rows[keys]).unique().sort_values()
    fifth = rng.permutation(len(lanes)) * 5 // len(lanes)
    loads = peaks.reindex(lanes, fill_value=peaks.median())
    limits = pd.DataFrame(
        {
            "capacity": (loads * rng.uniform(0.3, 0.9, len(lanes))).where(fifth == 0),
            "fixed_cost": np.where(
                fifth == 1, run.front["cost"][0] * rng.uniform(0.001, 0.01, len(lanes)), np.nan
            ),
        }
    )
    return tables | {
        "lanes": rows.drop(columns=limits.columns, errors="ignore").join(limits.round(2), on=keys)
    }


def proven(network: object) -> pd.Series:
    plan = resilnet.solve_exact(network, objectives="cost").front.iloc[0]
    if plan["status"] != "optimal":
        raise SystemExit(f"The cheapest plan of {network} is not proven.")
    return plan


def search_cells(network: Path, least: float, seconds: float, seeds: list[int], target: float) -> list[str]:
    """The gap of the search's cheapest plan to the proven one, and whether its median meets the target."""
    if not seeds:
        return ["", ""]
    runs = [command.solve(network, "--time", seconds, "--seed", seed)[0] for seed in seeds]
    gaps = [(run.front["cost"].min() - least) / abs(least) for run in runs]
    if min(gaps) < -1e-6:
        raise SystemExit(f"On {network.name}, a plan is cheaper than the proven one.")
    return [command.spread(gaps, "z.3%", max), "met" if statistics.median(gaps) <= target else "missed"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("public", type=Path, nargs="?", help="the folder of public sets")
    parser.add_argument("--exact-only", action="store_true", help="leave out the searches")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    options = parser.parse_args()
    seeds, wrong = [] if options.exact_only else options.seeds, []
    if seeds:
        command.compile_evaluator()

    if options.public is not None:
        command.header(
            "Problem", "Figure", "Published", "Exact", f"Search's gap in {PUBLISHED_SECONDS} s", "Target"
        )
        for name, (figure, value, last_digit) in PUBLISHED.items():
            plan = proven(network := options.public / "practice" / name)
            wrong += [name] * bool(abs(plan[figure] - value) > last_digit / 2)
            searched = search_cells(network, plan["cost"], PUBLISHED_SECONDS, seeds, 1e-6)
            command.row(name, figure, f"{value:,}", f"{plan[figure]:,.4f}", *searched)

    command.header("With lane limits", "Least cost", f"Search's gap in {LIMITED_SECONDS} s", "Target")
    for name in SMALL:
        network = networks.scratch() / f"{name}-limited"
        resilnet.save_network(with_lane_limits(networks.load(name)), network)
        least = proven(network)["cost"]
        command.row(name, f"{least:,.2f}", *search_cells(network, least, LIMITED_SECONDS, seeds, TARGET))
    if wrong:
        raise SystemExit(f"`exact` differs from the published answer on {', '.join(wrong)}.")


if __name__ == "__main__":
    main()
