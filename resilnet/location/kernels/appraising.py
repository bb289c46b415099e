"""The true cost of an assignment, and the prices that say which changes to it could pay."""

import numpy as np

from resilnet.evaluation.kernels.compiling import kernel
from resilnet.location.instance import Instance
from resilnet.location.kernels.covering import send_cover
from resilnet.location.kernels.ranking import share_at, sort_falling
from resilnet.location.kernels.workspace import (
    COST,
    EFFORT,
    OPENED,
    SINKS,
    SLACK,
    SOURCES,
    VIOLATION,
    AssignmentWorkspace,
    Depots,
    Transport,
)

ROOM = 1e-10
"""A load may pass a limit by this share, which is rounding."""


@kernel
def appraise(
    instance: Instance,
    design: np.ndarray,
    work: AssignmentWorkspace,
    depots: Depots,
    transport: Transport,
    penalty: float,
) -> float:
    """The operating cost, plus `penalty` for each unit that is over a capacity or left uncovered."""
    work.totals[COST] = _deliver(instance, work, depots)
    work.totals[VIOLATION] = 0.0
    work.totals[EFFORT] += 4 * len(work.assigned)
    _cover(instance, design, work, depots, transport, penalty)
    return work.totals[COST] + penalty * work.totals[VIOLATION]


@kernel
def _deliver(instance: Instance, work: AssignmentWorkspace, depots: Depots) -> float:
    """Set the loads, and return the worst cost of the deliveries."""
    budget, customers, cost = instance.demand_budget, len(work.assigned), 0.0
    for site in depots.opened[: work.counts[OPENED]]:
        depots.load[site] = depots.entering[site] = depots.leaving[site] = 0.0
        depots.served[site] = 0
    for customer in range(customers):
        site, deviation = work.assigned[customer], instance.deviation[customer]
        rank = depots.served[site]
        depots.served[site] += 1
        depots.load[site] += instance.demand[customer] + share_at(rank, budget) * deviation
        if rank < budget <= rank + 1:
            depots.entering[site] = deviation
        elif rank - 1 < budget <= rank:
            depots.leaving[site] = deviation
        work.exposure[customer] = instance.delivery[site, customer] * deviation
    if 0 < budget < customers:
        sort_falling(work.by_exposure, work.exposure, customers)
    for rank in range(customers):
        customer = work.by_exposure[rank]
        work.weight[customer] = (
            instance.demand[customer] + share_at(rank, budget) * instance.deviation[customer]
        )
        cost += work.weight[customer] * instance.delivery[work.assigned[customer], customer]
    return cost


@kernel
def _cover(
    instance: Instance,
    design: np.ndarray,
    work: AssignmentWorkspace,
    depots: Depots,
    transport: Transport,
    penalty: float,
) -> None:
    """Send the cover, add its cost and any violation to the totals, and set the sites' prices."""
    sources, sinks, slack = work.counts[SOURCES], 0, 0.0
    for site in depots.opened[: work.counts[OPENED]]:
        load = depots.load[site]
        work.totals[VIOLATION] += max(load - depots.capacity[site] * (1 + ROOM), 0.0)
        if not depots.reliable[site] and load * (1 - ROOM) > depots.kept[site]:
            transport.sink[sinks], transport.lack[sinks] = site, load - depots.kept[site]
            slack -= transport.lack[sinks]
            sinks += 1
    work.counts[SINKS] = sinks
    # Cover is routed as if the budget were spread evenly. That matters only where sinks compete for a source.
    spread = min(instance.probability_budget / max(sinks, 1), 1.0)
    for source in range(sources):
        site = transport.source[source]
        transport.spare[source] = max(depots.capacity[site] * (1 + ROOM) - depots.load[site], 0.0)
        slack += transport.spare[source]
    transport.spare[sources] = np.inf
    for sink in range(sinks):
        site = transport.sink[sink]
        chance = (
            instance.failure[site, design[site]] + spread * instance.failure_deviation[site, design[site]]
        )
        for source in range(sources):
            cost = instance.cover[transport.source[source], site]
            transport.unit[source, sink] = chance * cost if cost < np.inf else np.inf
        transport.unit[sources, sink] = penalty
    send_cover(transport, sources + 1, sinks)

    for sink in range(sinks):
        site, cost = transport.sink[sink], 0.0
        for source in range(sources):
            if transport.flow[source, sink] > 0:
                cost += transport.flow[source, sink] * instance.cover[transport.source[source], site]
        work.totals[COST] += instance.failure[site, design[site]] * cost
        work.totals[VIOLATION] += transport.flow[sources, sink]
        work.risk[sink], work.by_risk[sink] = instance.failure_deviation[site, design[site]] * cost, sink
    sort_falling(work.by_risk, work.risk, sinks)
    for rank in range(sinks):
        work.totals[COST] += share_at(rank, instance.probability_budget) * work.risk[work.by_risk[rank]]
    work.totals[SLACK] = slack if slack >= 0 else np.inf

    for site in depots.opened[: work.counts[OPENED]]:
        depots.price[site] = penalty
        chance = (
            instance.failure[site, design[site]] + spread * instance.failure_deviation[site, design[site]]
        )
        for source in range(sources):
            cost = instance.cover[transport.source[source], site]
            if cost < np.inf:
                depots.price[site] = min(depots.price[site], chance * cost + transport.scarcity[source])
    for source in range(sources):
        idle = transport.scarcity[source] == np.inf  # full of its own customers
        depots.price[transport.source[source]] = 0.0 if idle else transport.scarcity[source]
