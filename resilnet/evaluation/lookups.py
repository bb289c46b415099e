"""A network's arrays, arranged once so that the scorer can look up each plan's numbers quickly."""

import math

import numpy as np

from resilnet.network.model import SHARED, Capacities, Network
from resilnet.network.reachability import carried, consumed


def sum_by(place: np.ndarray, weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The weights, summed at their flat places in an array of this shape."""
    return np.bincount(place, weights, math.prod(shape)).astype(float, copy=False).reshape(shape)


class Limit:
    """A table of capacities, whose numbers can be read for a design."""

    def __init__(self, table: Capacities, dust: np.ndarray, volume: np.ndarray) -> None:
        self.table, self.dust = table, np.append(dust, dust @ volume)[table.item]
        self.first = np.arange(len(table)) * table.available.shape[3]
        self._numbers = {
            name: _compact(getattr(table, name))
            for name in ("available", "unit_cost", "unit_impact", "idle_cost")
        }

    def has(self, name: str) -> bool:
        return bool(self._numbers[name].size)

    def chosen(self, name: str, design: np.ndarray) -> np.ndarray:
        """A member of the table at the design's choices, as an array that broadcasts to [S, T, K]."""
        if not self.has(name):
            return np.zeros(len(self.table))
        return self._numbers[name].take(self.first + design.take(self.table.site), axis=2)


def _compact(values: np.ndarray) -> np.ndarray:
    """[S or 1, T or 1, K·C] from [S, T, K, C]. It is empty if all are 0."""
    values = values[:1] if (values == values[:1]).all() else values
    values = values[:, :1] if (values == values[:, :1]).all() else values
    return values.reshape(*values.shape[:2], -1).copy() if values.any() else np.zeros(0)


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


class Cells:
    """The M pairs of a site and an item that are balanced, in order of site. Every site has one at least."""

    def __init__(self, network: Network, present: np.ndarray) -> None:
        self.site, self.item = np.nonzero(present)
        self.index = np.where(present, present.cumsum().reshape(present.shape) - 1, -1)
        self.shape = (*network.shape[:2], len(self.site))
        self.first = np.searchsorted(self.site, np.arange(len(present)))
        self.volume = network.volume[self.item]
        self.demand = np.zeros(self.shape)
        self.demand[..., self.index[network.demand.site, network.demand.item]] = network.demand.quantity
        entry, material = np.nonzero(network.recipe)
        cell = self.index[network.production.site[entry], material]
        order = np.argsort(cell, kind="stable")
        self._maker, self._rate = entry[order], network.recipe[entry, material][order]
        self.materials, self._first_use = np.unique(cell[order], return_index=True)

    def of(self, site: np.ndarray, item: np.ndarray) -> np.ndarray:
        """The cells of these sites and items; -1 where there is none."""
        return self.index.take(site * self.index.shape[1] + item)

    def by_site(self, quantity: np.ndarray) -> np.ndarray:
        return np.add.reduceat(quantity, self.first, axis=-1)

    def consumption(self, made: np.ndarray) -> np.ndarray:
        """What production [S, T, K] consumes in the cells `materials`."""
        return np.add.reduceat(made.take(self._maker, axis=2) * self._rate, self._first_use, axis=2)

    def covered(self, table: Capacities, quantity: np.ndarray) -> np.ndarray:
        """What each entry [S, T, K] covers of a quantity [S, T, M]: its item, or the volume of all."""
        covered = quantity.take(self.index[table.site, table.item], axis=2)
        shared = table.item == SHARED
        if shared.any():
            covered[..., shared] = self.by_site(quantity * self.volume).take(table.site[shared], axis=2)
        return covered
