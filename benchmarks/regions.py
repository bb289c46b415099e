"""A large invented network whose front is known: a small one, repeated in regions at different prices.

    python -m benchmarks.regions NETWORK FRONT.csv FOLDER [--count 20] [--seed 0] [--joined]

Each region has its own sites and items, and its own factors on money, impact and penalties. Regions share
only the scenarios, so one plan from each region makes a plan of the whole, and their objectives add up. The
front of those sums is written to FOLDER.csv. It is exact if the small front is complete and nothing had to be
thinned out.

Joined regions share their items, have similar prices, and are linked in a ring by dear lanes. The sums are
then still real plans, but better ones may exist.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import moocore
import numpy as np
import pandas as pd

import resilnet

Tables = dict[str, pd.DataFrame]

OBJECTIVES = ["cost", "impact", "non_resiliency"]
SHARED_TABLES = {"settings", "scenarios"}
REPEATED_TABLES = {
    *("sites", "levels", "supply", "production", "recipes", "handling", "reserves"),
    *("lanes", "demand", "disruptions", "outages"),
}
SITE_COLUMNS = ("site", "origin", "destination")
ITEM_COLUMNS = ("item", "material")
PRICED_COLUMNS = {
    "cost": ("fixed_cost", "cost", "unit_cost", "idle_cost", "holding_cost", "lost_sale_cost"),
    "impact": ("fixed_impact", "impact", "unit_impact"),
    "non_resiliency": ("node_penalty", "critical_penalty", "link_penalty"),
}
DEGREES_APART = 17
BRIDGED_SHARE = 0.2
MOST_POINTS_OF_A_REGION = 300
MOST_POINTS = 2000


class Factors(NamedTuple):
    """What a region multiplies each objective's figures by."""

    cost: float
    impact: float
    non_resiliency: int


def repeat(
    network: str | Path | Tables, count: int, seed: int, joined: bool = False
) -> tuple[Tables, list[Factors]]:
    """The tables of `count` regions, and each region's factors."""
    small = resilnet.load_network(network).tables
    _require_separable(small)
    rng, prices = np.random.default_rng(seed), (0.9, 1.1) if joined else (0.5, 2.0)
    factors = [Factors(*rng.uniform(*prices, 2).round(2), int(rng.integers(1, 3))) for _ in range(count)]
    tables = {name: table for name, table in small.items() if name in SHARED_TABLES}
    for name in small.keys() & REPEATED_TABLES:
        copies = [_in_region(small[name], region, own, joined) for region, own in enumerate(factors)]
        tables[name] = pd.concat(copies, ignore_index=True)
    if joined:
        if "recipes" in tables:  # the regions share their items
            tables["recipes"] = small["recipes"]
        lanes = tables["lanes"]
        tables["lanes"] = pd.concat([lanes, _bridges(lanes, count, rng)], ignore_index=True)
    return tables, factors


def summed_front(small_front: pd.DataFrame, factors: list[Factors]) -> pd.DataFrame:
    """The non-dominated sums of one point from each region, cheapest first."""
    points = _thinned(small_front[OBJECTIVES].to_numpy(float), MOST_POINTS_OF_A_REGION)
    sums = np.zeros((1, len(OBJECTIVES)))
    for own in factors:
        sums = _thinned((sums[:, None] + points * own).reshape(-1, len(OBJECTIVES)), MOST_POINTS)
    return pd.DataFrame(sums, columns=OBJECTIVES).sort_values(OBJECTIVES, ignore_index=True)


def _require_separable(tables: Tables) -> None:
    ties = [
        name for name, table in tables.items() if len(table) and name not in SHARED_TABLES | REPEATED_TABLES
    ]
    if "settings" in tables:
        settings = tables["settings"].set_index("setting")["value"].dropna()
        if "budget" in settings:
            ties.append("budget")
        if float(settings.get("variability_weight", 0)):
            ties.append("variability_weight")
    if ties:
        raise SystemExit(
            f"With {', '.join(ties)}, the regions' objectives may not add up. Remove that first."
        )


def _in_region(table: pd.DataFrame, region: int, factors: Factors, joined: bool) -> pd.DataFrame:
    table = table.copy()
    for column in table.columns.intersection(SITE_COLUMNS if joined else SITE_COLUMNS + ITEM_COLUMNS):
        table[column] = [
            f"{name}.{region + 1}" if pd.notna(name) and name else name for name in table[column]
        ]
    for objective, columns in PRICED_COLUMNS.items():
        for column in table.columns.intersection(columns):
            table[column] = _to_digits(table[column] * getattr(factors, objective), 10)
    if "longitude" in table:
        moved = (table["longitude"] + DEGREES_APART * region + 180) % 360 - 180
        table["longitude"] = moved.round(3)
    return table


def _bridges(lanes: pd.DataFrame, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Some lanes again, from the origin's twin in the next region, and dearer than any within a region."""
    bridges = lanes[rng.random(len(lanes)) < BRIDGED_SHARE].copy()
    origins = (origin.rpartition(".") for origin in bridges["origin"])
    bridges["origin"] = [f"{site}.{int(region) % count + 1}" for site, _, region in origins]
    for column in lanes.columns.intersection(["unit_cost", "unit_impact"]):
        bridges[column] = _to_digits(bridges[column].fillna(0) + lanes[column].max(), 6)
    return bridges


def _to_digits(values: pd.Series, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _thinned(points: np.ndarray, most: int) -> np.ndarray:
    """The non-dominated points. Those that add the least hypervolume go, a few at a time, but no extreme."""
    points = moocore.filter_dominated(np.unique(points.round(7), axis=0))
    while len(points) > most:
        varying = points[:, np.ptp(points, axis=0) > 0]
        scaled = (varying - varying.min(axis=0)) / np.ptp(varying, axis=0)
        contribution = moocore.hv_contributions(scaled, ref=np.full(scaled.shape[1], 1.1))
        contribution[points.argmin(axis=0)] = np.inf
        points = points[np.argsort(-contribution)[: max(most, int(0.95 * len(points)))]]
    return points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network", help="the small network")
    parser.add_argument("front", type=Path, help="its front, as a CSV file")
    parser.add_argument("folder", type=Path, help="a new folder for the large network")
    parser.add_argument("--count", type=int, default=20, help="the number of regions")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--joined", action="store_true")
    options = parser.parse_args()
    tables, factors = repeat(options.network, options.count, options.seed, options.joined)
    resilnet.save_network(tables, options.folder)
    front = summed_front(pd.read_csv(options.front), factors)
    front.to_csv(f"{options.folder}.csv", index=False, float_format="%.6f")
    print(f"Wrote {options.folder}, and a front of {len(front):,} points to {options.folder}.csv")


if __name__ == "__main__":
    main()
