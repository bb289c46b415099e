"""Demand, divided into what may be lost and what must be met."""

from typing import NamedTuple

import numpy as np

from resilnet.network.axes import ALL_TIMES
from resilnet.network.records import Network


class DemandParts(NamedTuple):
    """Entries of the demand. One with a floor of its own has two parts: what may be lost, and the rest."""

    entry: np.ndarray  # [D]
    quantity: np.ndarray  # [S, T, D]
    must_be_met: np.ndarray  # [S, T, D] bool


def demand_parts(network: Network, sites: np.ndarray) -> DemandParts:
    """The demand at these sites [N], sorted by item."""
    demand = network.demand
    entry = np.flatnonzero(sites[demand.site])
    floored = entry[demand.min_service.max(axis=ALL_TIMES)[entry] > 0]
    always = entry[demand.min_service.min(axis=ALL_TIMES)[entry] == 1]
    both = np.concatenate([np.setdiff1d(entry, always), floored])
    order = np.lexsort([demand.site[both], demand.item[both]])
    entry, is_floor = both[order], order >= len(both) - len(floored)
    quantity = demand.quantity.take(entry, axis=2)
    if len(floored):
        protected = quantity * demand.min_service[..., entry]
        quantity = np.ascontiguousarray(np.where(is_floor, protected, quantity - protected))
    return DemandParts(entry, quantity, demand.must_be_met.take(entry, axis=2) | is_floor)
