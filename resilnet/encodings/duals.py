"""Ranks sites by what the evaluator's dual prices say that opening or closing each would save.

It reads one period of the likeliest scenario, and so is only a guide.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.network.model import CLOSED, OPEN, SHARED

_REMEMBERED = 256


class Ranking(NamedTuple):
    """Sites, the most promising first."""

    to_open: np.ndarray
    to_close: np.ndarray


class Duals:
    def __init__(self, evaluator: FlowEvaluator, switchable: np.ndarray) -> None:
        network, model = evaluator.network, evaluator.model
        self.network, self.switchable, arcs = network, switchable, model.arcs
        self.scenario = scenario = int(network.probability.argmax())
        period = int(network.demand.total[scenario].sum(axis=1).argmax())
        self.first = len(model.activities.site) + period * len(arcs.item)
        self.tail, self.head = (end[self.first :][: len(arcs.item)].astype(int) for end in model.graph[:2])
        self.origin, self.destination = (
            arcs.origin[arcs.arc].astype(int),
            arcs.destination[arcs.arc].astype(int),
        )
        self.item, self.unit = arcs.item.astype(int), arcs.unit
        self.rates = []
        for rate in (arcs.unit_cost, arcs.unit_impact):
            now = np.nan_to_num(rate[scenario % rate.shape[0], period % rate.shape[1]], nan=1e30)
            best = np.minimum.reduceat(now, arcs.first_lane[:-1].astype(int))
            self.rates.append(best[arcs.arc, self.item % best.shape[1]])
        self.when = scenario, period
        self.capacity = self._capacities()
        self._known: dict[int, tuple[Routing, Ranking]] = {}

    def __call__(self, routing: Routing, impact_price: float) -> Ranking:
        """`impact_price` is that of the routing."""
        if id(routing) not in self._known:
            if len(self._known) >= _REMEMBERED:
                del self._known[next(iter(self._known))]
            self._known[id(routing)] = routing, self._rank(routing, impact_price)
        return self._known[id(routing)][1]

    def _capacities(self) -> np.ndarray:
        """[N]: about how much each site can pass on in a period."""
        network, sites = self.network, self.network.shape[2]
        limits = []
        for tables in ((network.supply, network.production), (network.throughput,)):
            for shared in (False, True):
                total = np.zeros(sites)
                for table in tables:
                    own = (table.item == SHARED) == shared
                    total += np.bincount(table.site[own], table.available[self.when][own, OPEN], sites)
                limits.append(np.where(total > 0, total, np.inf))
        return np.min(limits, axis=0)

    def _rank(self, routing: Routing, impact_price: float) -> Ranking:
        network, solution, is_open = self.network, routing.solution, routing.design != CLOSED
        places = slice(*solution.first[self.scenario : self.scenario + 2])
        shipment = solution.column[places] - self.first
        in_period = (shipment >= 0) & (shipment < len(self.item))
        used = shipment[in_period]
        quantity = solution.value[places][in_period] * self.unit[used]
        rate = self.rates[0] + impact_price * self.rates[1]
        worth = solution.price[self.head] / self.unit - rate
        from_open, to_open = is_open[self.origin], is_open[self.destination]

        # Closing a site sends what it ships the next best way.
        extra = solution.price[self.tail] / self.unit - worth
        extra[used], next_best = np.inf, np.full(len(solution.price), np.inf)
        np.minimum.at(next_best, self.head[from_open], extra[from_open])
        regret = np.clip(next_best[self.head[used]], 0, 1e30) * quantity
        loss = np.bincount(self.origin[used], regret, len(is_open))

        # An opened site takes over the deliveries on which it saves most, until it is full.
        inward = np.flatnonzero(from_open & ~to_open)
        cost = self._own_costs(
            inward, solution.price[self.tail[inward]] / self.unit[inward] + rate[inward], impact_price
        )
        outward = np.flatnonzero(~from_open & to_open)
        saving = worth[outward] - cost[self.origin[outward], self.item[outward]]
        outward, saving = outward[saving > 0], saving[saving > 0]
        order = np.lexsort([-saving, self.origin[outward]])
        site, saving = self.origin[outward[order]], saving[order]
        volume = np.bincount(self.head[used], quantity, len(solution.price))[self.head[outward[order]]]
        before = volume.cumsum() - volume
        before -= before[np.searchsorted(site, site)]
        gain = np.bincount(site, saving * np.clip(self.capacity[site] - before, 0, volume), len(is_open))

        fixed = network.sites.cost[:, OPEN] + impact_price * network.sites.impact[:, OPEN]
        net = network.settings.periods * np.where(is_open, -loss, gain) + np.where(is_open, fixed, -fixed)
        ranked = self.switchable[np.argsort(-net[self.switchable], kind="stable")]
        return Ranking(ranked[~is_open[ranked]], ranked[is_open[ranked]])

    def _own_costs(self, inward: np.ndarray, landed: np.ndarray, impact_price: float) -> np.ndarray:
        """[N, I]: the least that a unit would cost at a closed site: shipped in, bought or made."""
        network = self.network
        cost = np.full(network.shape[2:], 1e30)
        np.minimum.at(cost, (self.destination[inward], self.item[inward]), landed)
        for table in (network.supply, network.production):
            own = table.unit_cost[self.when][:, OPEN] + impact_price * table.unit_impact[self.when][:, OPEN]
            if table is network.production:
                own = own + (network.recipe * cost[table.site]).sum(axis=1)
            np.minimum.at(cost, (table.site, table.item), own)
        return cost
