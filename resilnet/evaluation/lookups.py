"""A network's arrays, arranged once so that the scorer can look up each plan's numbers quickly."""

import math
import threading
from weakref import WeakKeyDictionary

import numpy as np

from resilnet.core.plan import LOST, OPENING, PRODUCTION, RESERVE, SAFETY, STOCK, SUPPLY
from resilnet.core.score import TOLERANCE
from resilnet.evaluation.tiers import Tiers
from resilnet.network.axes import ALL_TIMES
from resilnet.network.frozen import without_repeats
from resilnet.network.reachability import carried, consumed, peak_need
from resilnet.network.records import CAPACITIES, SHARED, Capacities, Network

NEGLIGIBLE = 1e-9
"""Beside TOLERANCE, a rule may be missed by this share of the item's need in one period."""
TABLE_OF = {
    SUPPLY: "supply",
    PRODUCTION: "production",
    RESERVE: "reserves",
    STOCK: "storage",
    SAFETY: "safety_stock",
    OPENING: "opening_stock",
    LOST: "demand",
}
"""The member of a Network whose entries allow each kind of activity."""
_LARGEST_TABLE = 20_000_000


def sum_by(place: np.ndarray, weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The weights, summed at their flat places in an array of this shape."""
    return np.bincount(place, weights, math.prod(shape)).astype(float, copy=False).reshape(shape)


def dot(quantity: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """[S, T]: the sums over the entries of quantities [S, T, K] times rates."""
    return (quantity * rate).sum(axis=2)


class Limit:
    """A table of capacities, whose numbers can be read for a design."""

    def __init__(self, table: Capacities, negligible: np.ndarray, volume: np.ndarray) -> None:
        self.table, self.negligible = table, np.append(negligible, negligible @ volume)[table.item]
        self.first = np.arange(len(table)) * table.available.shape[3]
        self._numbers = {
            name: _compact(getattr(table, name))
            for name in ("available", "unit_cost", "unit_impact", "idle_cost")
        }

    def has(self, name: str) -> bool:
        return bool(self._numbers[name].size)

    def chosen(self, name: str, level: np.ndarray) -> np.ndarray:
        """A member of the table at each site's level [N], as an array that broadcasts to [S, T, K]."""
        if not self.has(name):
            return np.zeros(len(self.table))
        return self._numbers[name].take(self.first + level.take(self.table.site), axis=2)


def _compact(values: np.ndarray) -> np.ndarray:
    """[S or 1, T or 1, K·C] from [S, T, K, C]. It is empty if all are 0."""
    values = without_repeats(values)
    return values.reshape(*values.shape[:2], -1) if values.any() else np.zeros(0)


class LaneIndex:
    """Finds lanes by their ends and route, and knows which rules on them can be broken at all."""

    def __init__(self, network: Network) -> None:
        lanes, (_, _, self.sites, _) = network.lanes, network.shape
        self.routes = len(network.labels.routes)
        self.keys = self.key(lanes.origin, lanes.destination, lanes.route)
        self._table = None
        if (size := self.sites**2 * self.routes) <= _LARGEST_TABLE:
            self._table = np.full(size, -1, np.int32)
            self._table[self.keys] = np.arange(len(lanes))
        pairs, self.pair = np.unique(self.keys // self.routes, return_inverse=True)
        self.rivals = len(pairs) < len(lanes) and network.settings.routes_per_pair == "one"
        origins = np.bincount(pairs // self.sites, minlength=self.sites)
        self.rationed = bool((origins > network.sites.max_sources).any())
        self.has_lead_times = bool(lanes.lead_time.any())
        self.has_gaps = bool(np.isnan(lanes.unit_cost).any())
        self.has_outage = np.asarray(lanes.out.any(axis=(1, 2)))
        capacity = np.broadcast_to(lanes.capacity, lanes.out.shape)
        self.limited = np.flatnonzero(np.isfinite(capacity).any(axis=ALL_TIMES))
        self.capacity = capacity[..., self.limited]
        self.place = np.full(len(lanes), len(self.limited))
        self.place[self.limited] = np.arange(len(self.limited))

    def key(self, origin: np.ndarray, destination: np.ndarray, route: np.ndarray) -> np.ndarray:
        pair = destination.astype(np.int64, copy=False) * self.sites + origin
        return pair * self.routes + route if self.routes > 1 else pair

    def find(self, key: np.ndarray) -> np.ndarray:
        """The lanes with these keys, and -1 where there is none."""
        if self._table is None:
            lane = np.minimum(np.searchsorted(self.keys, key), len(self.keys) - 1)
            return np.where(self.keys.take(lane) == key, lane, -1)
        return self._table.take(key).astype(np.intp)


def usual_cells(network: Network) -> np.ndarray:
    """[N, I] bool: the items that the input names at each site, or that lanes can usefully take there."""
    present, lanes = consumed(network), network.lanes
    for table in (*network.sources, network.throughput, network.storage):
        present[table.site, np.maximum(table.item, 0)] = True
    present[network.demand.site, network.demand.item] = True
    lane, item = np.nonzero(carried(network))
    present[lanes.origin[lane], item] = present[lanes.destination[lane], item] = True
    present[~present.any(axis=1), 0] = True
    return present


class Sums:
    """Weighted sums along the last axis. Each term takes one `source` to one `target`."""

    def __init__(self, source: np.ndarray, weight: np.ndarray, target: np.ndarray) -> None:
        order = np.argsort(target, kind="stable")
        self.source, self.weight = source[order], weight[order]
        self.targets, self.first = np.unique(target[order], return_index=True)

    def __call__(self, quantity: np.ndarray) -> np.ndarray:
        """[S, T, targets]."""
        if not len(self.first):
            return quantity[..., :0].copy()
        return np.add.reduceat(quantity.take(self.source, axis=2) * self.weight, self.first, axis=2)


class Cells:
    """The M pairs of a site and an item that are balanced, in order of site. Every site has one at least."""

    def __init__(self, network: Network, present: np.ndarray) -> None:
        self.site, self.item = np.nonzero(present)
        self.index = np.where(present, present.cumsum().reshape(present.shape) - 1, -1)
        self.first = np.searchsorted(self.site, np.arange(len(present)))
        wanted = without_repeats(network.demand.quantity)
        self.demand = np.zeros((*wanted.shape[:2], len(self.site)))  # broadcasts to [S, T, M]
        self.demand[..., self.index[network.demand.site, network.demand.item]] = wanted
        entry, material = np.nonzero(network.recipe)
        cell = self.index[network.production.site[entry], material]
        self.consumption = Sums(entry, network.recipe[entry, material], cell)
        self.throughput, self.storage, self.safety_stock = (
            self._covering(table, network.volume)
            for table in (network.throughput, network.storage, network.safety_stock)
        )

    def __len__(self) -> int:
        return len(self.site)

    def of(self, site: np.ndarray, item: np.ndarray) -> np.ndarray:
        """The cells of these sites and items; -1 where there is none."""
        return self.index.take(site * self.index.shape[1] + item)

    def by_site(self, quantity: np.ndarray) -> np.ndarray:
        return np.add.reduceat(quantity, self.first, axis=-1)

    def _covering(self, table: Capacities, volume: np.ndarray) -> Sums:
        """What each entry of the table covers of a quantity [S, T, M]: its item, or the volume of all."""
        own, shared = np.flatnonzero(table.item != SHARED), np.flatnonzero(table.item == SHARED)
        entry, item = np.nonzero(self.index[table.site[shared]] >= 0)
        cell = np.append(self.of(table.site[own], table.item[own]), self.of(table.site[shared[entry]], item))
        return Sums(cell, np.append(np.ones(len(own)), volume[item]), np.append(own, shared[entry]))


class Lookups:
    """All of them. It does not refer to its network, which can therefore be let go."""

    def __init__(self, network: Network) -> None:
        self.negligible = NEGLIGIBLE * peak_need(network)
        self.lanes, self.cells = LaneIndex(network), Cells(network, usual_cells(network))
        self.tiers = Tiers(network)
        self.limits = {
            name: Limit(getattr(network, name), self.negligible, network.volume) for name in CAPACITIES
        }
        # The entries of all tables of activity are numbered together, and those of demand come last.
        self.entry = np.full((len(TABLE_OF), *network.shape[2:], len(network.labels.technologies)), -1, "i4")
        self.entries: dict[int, slice] = {}
        first = 0
        for kind, name in TABLE_OF.items():
            table = getattr(network, name)
            own = np.flatnonzero(table.item != SHARED)
            technology = table.technology[own] if kind == PRODUCTION else 0
            self.entry[kind, table.site[own], table.item[own], technology] = first + own
            self.entries[kind] = slice(first, first := first + len(table))
        demand, lanes = network.demand, network.lanes
        quantity, must_be_met, floor = map(
            without_repeats, (demand.quantity, demand.must_be_met, demand.min_service)
        )
        losable = np.where(must_be_met, 0.0, quantity * (1 - floor))
        self.most_lost = losable + TOLERANCE * quantity + self.negligible[demand.item]
        self.lost_sale_cost, self.price = map(without_repeats, (demand.lost_sale_cost, demand.price))
        share = 1 + TOLERANCE - network.min_service
        self.most_lost_of_item = share[:, None, None] * demand.total + self.negligible
        self.wanted = demand.total.sum(axis=(1, 2))
        self.full_revenue = (
            dot(demand.quantity, self.price).sum(axis=1) if network.gives("demand.price") else None
        )
        of_lanes = [lanes.unit_cost, lanes.unit_impact, lanes.out, self.lanes.capacity]
        of_demand = [quantity, self.most_lost, self.lost_sale_cost, self.price]
        self.twin = _first_twins([*of_lanes, *of_demand], network.shape[0])
        """For each scenario, the first with the very same lanes and demand."""
        self._every_cell: Cells | None = None

    def every_cell(self, network: Network) -> Cells:
        """In place of `cells`, for a plan that takes an item where it is of no use."""
        if self._every_cell is None:
            self._every_cell = Cells(network, np.ones(network.shape[2:], bool))
        return self._every_cell


def _first_twins(arrays: list[np.ndarray], scenarios: int) -> list[int]:
    varying = [values for values in arrays if len(values) > 1]
    first: dict[bytes, int] = {}
    return [
        first.setdefault(b"".join(values[scenario].tobytes() for values in varying), scenario)
        for scenario in range(scenarios)
    ]


_known: WeakKeyDictionary[Network, Lookups] = WeakKeyDictionary()
_arranging = threading.Lock()


def lookups_of(network: Network) -> Lookups:
    """They are made once for each network, so that a further scorer costs nothing."""
    with _arranging:
        if network not in _known:
            _known[network] = Lookups(network)
        return _known[network]
