"""The public facility location benchmarks, read as networks. Their formats are in the folder's README."""

from pathlib import Path

import numpy as np
import pandas as pd

from resilnet.network.loading import load_network
from resilnet.network.model import Network


def optima(folder: Path) -> dict[str, float]:
    """The published optimum of each instance in the folder's optima.txt."""
    rows = [line.split() for line in (Path(folder) / "optima.txt").read_text().splitlines()]
    return {row[0]: float(row[1]) for row in rows if row}


def located(public: Path, name: str) -> Network:
    """The instance that has this name in the optima.txt of `orlib` or of `holmberg`."""
    file, _, capacity = name.partition("_")
    if name.startswith("cap"):
        return orlib(public / "orlib" / f"{file}.txt", float(capacity) if capacity else None)
    return holmberg(public / "holmberg" / name)


def orlib(path: Path, capacity: float | None = None) -> Network:
    """Capacitated location in which demand may be split. `capacity` is for files that leave it open."""
    words = _words(path)
    if "capacity" in words and capacity is None:
        raise ValueError(f"{path} leaves the capacity open: pass the number in the answer's name.")
    numbers = np.array([capacity if word == "capacity" else word for word in words], dtype=float)
    sites, customers = numbers[:2].astype(int)
    capacities, fixed_costs = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T
    rows = numbers[2 + 2 * sites :].reshape(customers, 1 + sites)
    demand = rows[:, 0]
    return _location(demand, {"fixed_cost": fixed_costs}, {"unit_cost": rows[:, 1:].T / demand}, capacities)


def holmberg(path: Path) -> Network:
    """Capacitated location in which each customer has one source."""
    numbers = np.array(_words(path), dtype=float)
    sites, customers = numbers[:2].astype(int)
    pairs, demand, costs = np.split(numbers[2:], [2 * sites, 2 * sites + customers])
    capacities, fixed_costs = pairs.reshape(sites, 2).T
    lanes = {"unit_cost": costs[: sites * customers].reshape(sites, customers) / demand}
    return _location(demand, {"fixed_cost": fixed_costs}, lanes, capacities, max_sources=1)


def forget(path: Path) -> Network:
    """Uncapacitated location with three objectives, in which each customer has one source."""
    words = _words(path)
    variables = int(words[0])
    rows = np.array(words[6 : 6 + 3 * variables], dtype=float).reshape(3, variables)
    size = int(np.sqrt(variables))
    serving = rows[:, : size * size].reshape(3, size, size).transpose(0, 2, 1)
    sites = dict(zip(("fixed_cost", "fixed_impact", "node_penalty"), rows[:, size * size :], strict=True))
    lanes = dict(zip(("unit_cost", "unit_impact", "link_penalty"), serving, strict=True))
    return _location(np.ones(size), sites, lanes, np.full(size, np.nan), max_sources=1)


def _words(path: Path) -> list[str]:
    return Path(path).read_text().replace("\0", " ").split()


def _location(
    demand: np.ndarray,
    site_columns: dict[str, np.ndarray],
    lane_columns: dict[str, np.ndarray],
    capacities: np.ndarray,
    max_sources: float = np.nan,
) -> Network:
    """Lane columns are [sites, customers]."""
    depots = [f"D{number + 1}" for number in range(len(capacities))]
    markets = [f"M{number + 1}" for number in range(len(demand))]
    ends = {"origin": np.repeat(depots, len(markets)), "destination": np.tile(markets, len(depots))}
    sites = [
        pd.DataFrame({"site": depots, "role": "dc", **site_columns}),
        pd.DataFrame({"site": markets, "role": "market", "max_sources": max_sources}),
    ]
    return load_network(
        {
            "sites": pd.concat(sites, ignore_index=True),
            "supply": pd.DataFrame({"site": depots, "item": "goods", "capacity": capacities}),
            "lanes": pd.DataFrame(ends | {name: values.ravel() for name, values in lane_columns.items()}),
            "demand": pd.DataFrame({"site": markets, "item": "goods", "quantity": demand}),
        }
    )
