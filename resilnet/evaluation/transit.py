"""When a plan's shipments arrive."""

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.evaluation.lookups import lookups_of
from resilnet.network.records import Network


def lanes_of(network: Network, flows: np.ndarray) -> np.ndarray:
    """Of each flow, and -1 where the network has no such lane."""
    index = lookups_of(network).lanes
    return index.find(index.key(flows["origin"], flows["destination"], flows["route"]))


def lead_times(network: Network, flows: np.ndarray) -> np.ndarray:
    if not network.lanes.lead_time.any():
        return np.zeros(len(flows), int)
    return network.lanes.lead_time[lanes_of(network, flows)]


def delayed_arrivals(network: Network, plan: PlanArrays) -> np.ndarray:
    """[S, T, N, I]: what arrives by lanes with a lead time."""
    lead_time, arrivals = lead_times(network, plan.flows), np.zeros(network.shape)
    flows, period = plan.flows[lead_time > 0], (plan.flows["period"] + lead_time)[lead_time > 0]
    np.add.at(arrivals, (flows["scenario"], period, flows["destination"], flows["item"]), flows["quantity"])
    return arrivals
