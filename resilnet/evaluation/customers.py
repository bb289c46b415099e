"""The demand of sites that only receive goods. It needs no nodes, and is most of a company's data."""

import numpy as np

from resilnet.evaluation.kernels.arrays import Arcs, Customers
from resilnet.formulation.demand import DemandParts
from resilnet.network.records import CAPACITIES, Network


def is_customer(network: Network) -> np.ndarray:
    """[N] bool. A site is none if its deliveries earn a score, or take time."""
    lanes, scores, busy = network.lanes, network.scores, network.sites.may_be_critical.copy()
    busy[lanes.origin] = busy[lanes.destination[lanes.lead_time > 0]] = True
    for name in CAPACITIES:
        busy[getattr(network, name).site] = True
    earns = (scores.delivery.sum(axis=(0, 2)) > 0)[lanes.origin] & scores.is_final[lanes.destination]
    busy[lanes.destination[earns]] = True
    return ~busy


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
