"""Demand, divided into what may be lost and what must be met."""

from typing import NamedTuple

import numpy as np

from resilnet.network.axes import ALL_TIMES
from resilnet.network.foresight import over_alike
from resilnet.network.records import Network


class DemandParts(NamedTuple):
    """Entries of the demand. One with a floor of its own has two parts: what may be lost, and the rest."""

    entry: np.ndarray  # [D]
    quantity: np.ndarray  # [S, T, D]
    must_be_met: np.ndarray  # [S, T, D] bool


def demand_parts(network: Network, sites: np.ndarray) -> DemandParts:
    """The demand at these sites [N], sorted by item. Scenarios that act alike keep the highest floor."""
    demand = network.demand
    entry = np.flatnonzero(sites[demand.site])
    floor = over_alike(np.maximum, network, demand.min_service)
    floored = entry[floor.max(axis=ALL_TIMES)[entry] > 0]
    always = entry[floor.min(axis=ALL_TIMES)[entry] == 1]
    both = np.concatenate([np.setdiff1d(entry, always), floored])
    order = np.lexsort([demand.site[both], demand.item[both]])
    entry, is_floor = both[order], order >= len(both) - len(floored)
    quantity = demand.quantity.take(entry, axis=2)
    if len(floored):
        protected = quantity * floor[..., entry]
        quantity = np.ascontiguousarray(np.where(is_floor, protected, quantity - protected))
    return DemandParts(entry, quantity, demand.must_be_met.take(entry, axis=2) | is_floor)
