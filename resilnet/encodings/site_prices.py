"""What goods cost at each site, and what the site could earn, by the evaluator's dual prices.

It reads the busiest period of the likeliest scenario, and so is only a guide.
"""

import numpy as np

from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.solutions import UNAVAILABLE
from resilnet.network.records import OPEN


class SitePrices:
    """Its arrays [W] have an entry for each shipment of one period: an arc and an item."""

    def __init__(self, evaluator: FlowEvaluator) -> None:
        network, model = evaluator.network, evaluator.model
        self.network, arcs = network, model.arcs
        self.scenario = scenario = int(network.probability.argmax())
        nodes, customers = model.nodes, model.customers
        self.period = period = customers.priced_period
        lead_time = network.lanes.lead_time[arcs.first_lane[arcs.arc]]
        leaving = (period - lead_time).clip(0)  # so as to arrive then
        self.first = len(model.activities.site)
        self.column = self.first + leaving * len(arcs.item) + np.arange(len(arcs.item))
        # A solution has a price for each node, and then for each demand of a customer.
        self.places = evaluator.nodes + len(customers.site)
        self.wanted = np.append(np.zeros(evaluator.nodes), customers.quantity[scenario, period])
        self.tail, self.head = (
            end.astype(int) + leaving * nodes.per_period for end in (nodes.tail, nodes.head)
        )
        self.has_head = nodes.head != NONE
        demand = np.repeat(np.arange(len(customers.site)), np.diff(customers.first_shipment))
        self.head[customers.shipment], self.has_head[customers.shipment] = evaluator.nodes + demand, True
        self.origin = arcs.origin[arcs.arc].astype(int)
        self.destination = arcs.destination[arcs.arc].astype(int)
        self.lane = arcs.first_lane[arcs.arc].astype(int)
        self.item, self.unit = arcs.item.astype(int), arcs.unit

        def least(rate: np.ndarray) -> np.ndarray:
            now = np.nan_to_num(rate[scenario % rate.shape[0], period % rate.shape[1]], nan=UNAVAILABLE)
            best = np.minimum.reduceat(now, arcs.first_lane[:-1].astype(int))
            return best[arcs.arc, self.item % best.shape[1]]

        self.cost, self.impact = least(arcs.unit_cost), least(arcs.unit_impact)

    def arrivals(self, routing: Routing) -> np.ndarray:
        """What lanes bring to each node, and what each customer wants."""
        solution = routing.solution
        places = slice(solution.first[self.scenario], solution.first[self.scenario + 1])
        shipment = (solution.column[places] - self.first) % len(self.item)
        in_period = self.column[shipment] == solution.column[places]
        used = shipment[in_period]
        brought = np.bincount(
            self.head[used], solution.value[places][in_period] * self.unit[used], self.places
        )
        return np.maximum(brought, self.wanted)

    def unit_costs(self, price: np.ndarray, impact_price: float, toll: np.ndarray) -> np.ndarray:
        """[N, I]: the least that a unit costs at each site: shipped in, bought or made. `toll` is [L]."""
        network, when = self.network, (self.scenario, self.period)
        landed = price[self.tail] / self.unit + self.cost + impact_price * self.impact + toll[self.lane]
        cost = np.full(network.shape[2:], UNAVAILABLE)
        np.minimum.at(cost, (self.destination, self.item), landed)
        for table in (network.supply, network.production):
            own = table.unit_cost[when][:, OPEN] + impact_price * table.unit_impact[when][:, OPEN]
            if table is network.production:
                own = own + (network.recipe * cost[table.site]).sum(axis=1)
            np.minimum.at(cost, (table.site, table.item), own)
        return cost

    def profits(
        self,
        price: np.ndarray,
        impact_price: float,
        toll: np.ndarray,
        wanted: np.ndarray,
        capacity: np.ndarray,
    ) -> np.ndarray:
        """[N]: what each site would earn in a period by its best deliveries, until its `capacity` is full.

        `wanted` is the most that each node takes.
        """
        own = self.unit_costs(price, impact_price, toll)[self.origin, self.item]
        margin = price[self.head] / self.unit - self.cost - impact_price * self.impact - own
        gainful = np.flatnonzero((margin > 0) & self.has_head)
        gainful = gainful[np.lexsort([-margin[gainful], self.origin[gainful]])]
        site, volume = self.origin[gainful], wanted[self.head[gainful]]
        before = volume.cumsum() - volume
        before -= before[np.searchsorted(site, site)]
        return np.bincount(site, margin[gainful] * np.clip(capacity[site] - before, 0, volume), len(capacity))
