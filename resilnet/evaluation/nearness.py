"""The share of the markets' demand that a routing brings from nearby."""

import numpy as np

from resilnet.core.plan import DISCARDED, spread
from resilnet.evaluation.kernels.arrays import UNMET, Solution
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.operations import Operations
from resilnet.evaluation.transit import lanes_of


def near_share(operations: Operations, solution: Solution) -> float:
    network, model = operations.network, operations.model
    is_near, arcs, customers = network.lanes.is_near, model.arcs, model.customers
    weight = network.probability / network.probability.sum() / network.wanted_by_markets
    place = np.flatnonzero((solution.lane != NONE) & is_near[solution.lane])
    shipment = (solution.column[place] - len(model.activities.site)) % len(arcs.item)
    scenario = np.searchsorted(solution.first, place, "right") - 1
    share = weight[scenario] @ (solution.value[place] * arcs.unit[shipment])
    whole = is_near.take(customers.first_lane + solution.delivery, mode="clip") & (solution.delivery < UNMET)
    share += weight @ np.einsum("std,std->s", whole, customers.quantity)
    if network.settings.allows_discarding and network.lanes.lead_time[is_near].any():
        share -= weight @ _discarded(operations, solution)
    return float(share)


def _discarded(operations: Operations, solution: Solution) -> np.ndarray:
    """[S]: what markets discard beyond their late arrivals from afar."""
    network, (flows, activity) = operations.network, operations(solution)
    lanes, lane, beyond = network.lanes, lanes_of(network, flows), spread(activity, DISCARDED, network.shape)
    arrival = flows["scenario"], flows["period"] + lanes.lead_time[lane], flows["destination"], flows["item"]
    np.subtract.at(beyond, arrival, flows["quantity"] * ((lanes.lead_time > 0) & ~lanes.is_near)[lane])
    return np.asarray(beyond[:, :, network.sites.role == "market"].clip(0).sum(axis=(1, 2, 3)))
