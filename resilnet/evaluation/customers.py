"""The demand of sites that only receive goods. It needs no nodes, and is most of a company's data."""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Arcs, Customers
from resilnet.network.records import CAPACITIES, Network


class DemandParts(NamedTuple):
    """Entries of the demand. One with a floor of its own has two parts: what may be lost, and the rest."""

    entry: np.ndarray  # [D]
    quantity: np.ndarray  # [S, T, D]
    must_be_met: np.ndarray  # [S, T, D] bool


def is_customer(network: Network, arcs: Arcs) -> np.ndarray:
    """[N] bool."""
    busy = network.sites.may_be_critical.copy()
    busy[network.lanes.origin] = True
    for name in CAPACITIES:
        busy[getattr(network, name).site] = True
    origin, destination = arcs.origin[arcs.arc], arcs.destination[arcs.arc]
    busy[destination[network.scores.shipped(origin, destination, arcs.item).any(axis=0)]] = True
    return ~busy


def demand_parts(network: Network, sites: np.ndarray) -> DemandParts:
    """The demand at these sites [N], sorted by item."""
    demand = network.demand
    entry = np.flatnonzero(sites[demand.site])
    floored = entry[demand.min_service.max(axis=(0, 1))[entry] > 0]
    always = entry[demand.min_service.min(axis=(0, 1))[entry] == 1]
    both = np.concatenate([np.setdiff1d(entry, always), floored])
    order = np.lexsort([demand.site[both], demand.item[both]])
    entry, is_floor = both[order], order >= len(both) - len(floored)
    quantity = demand.quantity.take(entry, axis=2)
    if len(floored):
        protected = quantity * demand.min_service[..., entry]
        quantity = np.ascontiguousarray(np.where(is_floor, protected, quantity - protected))
    return DemandParts(entry, quantity, demand.must_be_met.take(entry, axis=2) | is_floor)


def make_customers(
    network: Network, arcs: Arcs, parts: DemandParts, unit: np.ndarray, loss_node: np.ndarray
) -> Customers:
    demand, items = network.demand, network.shape[3]
    site, item = demand.site[parts.entry], demand.item[parts.entry]
    cell = arcs.destination[arcs.arc].astype(int) * items + arcs.item
    by_cell = cell.argsort(kind="stable")
    start, stop = (np.searchsorted(cell[by_cell], site * items + item, side) for side in ("left", "right"))
    first_shipment = np.append(0, (stop - start).cumsum())
    place = np.arange(first_shipment[-1]) + np.repeat(start - first_shipment[:-1], stop - start)
    return Customers(
        first=np.searchsorted(item, np.arange(items + 1)).astype(np.uint32),
        unit=unit,
        loss_node=loss_node.astype(np.int32),
        item=item.astype(np.uint32),
        site=site.astype(np.uint32),
        first_lane=np.searchsorted(network.lanes.destination, site).astype(np.uint32),
        first_shipment=first_shipment.astype(np.uint32),
        shipment=by_cell[place].astype(np.uint32),
        quantity=parts.quantity,
        lost_sale_cost=demand.lost_sale_cost.take(parts.entry, axis=2),
        must_be_met=parts.must_be_met,
        priced_period=int(demand.total[network.probability.argmax()].sum(axis=1).argmax()),
    )
