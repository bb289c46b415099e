"""The public facility location benchmarks, read as networks. README.md has their origins and formats."""

from pathlib import Path

import numpy as np
import pandas as pd

from resilnet import Network, load_network

ANSWERS = {
    "orlib": "optima.txt",
    "holmberg": "optima.txt",
    "yang": "optima.txt",
    "fernandes": "best-known.txt",
}
"""The file in which each set lists its published costs."""


def optima(folder: Path) -> dict[str, float]:
    """The published cost of each instance of a set: its optimum, or for `fernandes` the best known."""
    file = folder / ANSWERS[folder.name]
    if not file.is_file():
        raise SystemExit(f"{file} does not exist. benchmarks/README.md says how to lay out the public sets.")
    rows = [line.split() for line in file.read_text().splitlines()]
    return {row[0]: float(row[1]) for row in rows if row}


def instance(folder: Path, name: str) -> Network:
    """An instance of the set in this folder, by the name that it has among the set's answers."""
    if folder.name == "orlib":
        file, _, capacity = name.partition("_")
        return orlib(folder / f"{file}.txt", float(capacity) if capacity else None)
    reader, suffix = {
        "holmberg": (holmberg, ""),
        "yang": (yang, ".txt"),
        "fernandes": (fernandes, ".txt"),
        "forget": (forget, ".fgt"),
    }[folder.name]
    return reader(folder / f"{name}{suffix}")


def located(public: Path, name: str) -> Network:
    """The instance that has this name in `orlib` or in `holmberg`."""
    return instance(public / ("orlib" if name.startswith("cap") else "holmberg"), name)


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


def yang(path: Path) -> Network:
    """Capacitated location in which each customer has one source."""
    numbers = np.array(_words(path), dtype=float)
    sites, customers = numbers[:2].astype(int)
    capacities, fixed_costs, demand, costs = np.split(numbers[2:], np.cumsum([sites, sites, customers]))
    lanes = {"unit_cost": costs.reshape(customers, sites).T / demand}
    return _location(demand, {"fixed_cost": fixed_costs}, lanes, capacities, max_sources=1)


def fernandes(path: Path) -> Network:
    """Capacitated location of plants and of depots, through which all goods pass. Demand may be split."""
    numbers = np.array(_words(path), dtype=float)
    counts = numbers[:3].astype(int)
    plants, depots, markets = map(_names, "PDM", counts)
    sizes = [len(markets), 2 * len(plants), len(plants) * len(depots), 2 * len(depots)]
    demand, plant_pairs, inbound, depot_pairs, outbound = np.split(numbers[3:], np.cumsum(sizes))
    plant_capacity, plant_cost = plant_pairs.reshape(-1, 2).T
    depot_capacity, depot_cost = depot_pairs.reshape(-1, 2).T
    sites = [
        pd.DataFrame({"site": plants, "role": "plant", "fixed_cost": plant_cost}),
        pd.DataFrame({"site": depots, "role": "dc", "fixed_cost": depot_cost}),
        pd.DataFrame({"site": markets, "role": "market"}),
    ]
    lanes = [_lanes(plants, depots, {"unit_cost": inbound}), _lanes(depots, markets, {"unit_cost": outbound})]
    return load_network(
        {
            "sites": pd.concat(sites, ignore_index=True),
            "supply": pd.DataFrame({"site": plants, "item": "goods", "capacity": plant_capacity}),
            "handling": pd.DataFrame({"site": depots, "item": "goods", "throughput": depot_capacity}),
            "lanes": pd.concat(lanes, ignore_index=True),
            "demand": pd.DataFrame({"site": markets, "item": "goods", "quantity": demand}),
        }
    )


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


def forget_front(path: Path) -> pd.DataFrame:
    """The complete front that is published with an instance of `forget`."""
    front = pd.read_csv(path).iloc[:, :3]
    return front.set_axis(["cost", "impact", "non_resiliency"], axis=1).assign(proven=1)


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{number + 1}" for number in range(count)]


def _lanes(origins: list[str], destinations: list[str], columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """A lane for every pair. The columns are [origins, destinations]."""
    ends = {
        "origin": np.repeat(origins, len(destinations)),
        "destination": np.tile(destinations, len(origins)),
    }
    return pd.DataFrame(ends | {name: values.ravel() for name, values in columns.items()})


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
    depots, markets = _names("D", len(capacities)), _names("M", len(demand))
    sites = [
        pd.DataFrame({"site": depots, "role": "dc", **site_columns}),
        pd.DataFrame({"site": markets, "role": "market", "max_sources": max_sources}),
    ]
    return load_network(
        {
            "sites": pd.concat(sites, ignore_index=True),
            "supply": pd.DataFrame({"site": depots, "item": "goods", "capacity": capacities}),
            "lanes": _lanes(depots, markets, lane_columns),
            "demand": pd.DataFrame({"site": markets, "item": "goods", "quantity": demand}),
        }
    )
