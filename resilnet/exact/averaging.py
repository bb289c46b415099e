"""A relaxation that is many times smaller: one average scenario, whose one period is the whole horizon.

Average a feasible plan's quantities over the scenarios, and add them up over the periods. The balances are
linear, so they still hold, and stock cancels but for the last period's. Each capacity holds for its own
average, and no rate is higher than the least that applied. So the averaged network has a plan that is no
dearer and no dirtier, with the same design. This is Jensen's inequality, as used in stochastic programming.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.exact.variants import merged_routes, without_orders
from resilnet.network.reachability import can_discard
from resilnet.network.records import CAPACITIES, Capacities, Demand, Lanes, Network, scaled
from resilnet.network.restrictions import in_one_period


def averaged(network: Network) -> Network:
    """Its least cost, impact and non-resiliency are at most the network's.

    It drops what an average need not keep: `max_sources`, the rule of one route, λ, links that are counted
    in each period, advance orders, the cost of reinforcing, lead times, and that scenarios act alike.
    """
    average = _Average(network)
    settings, sites, lasting, orders = (
        network.settings,
        network.sites,
        network.lasting,
        without_orders(network).orders,
    )
    merged = in_one_period(network, 1)
    several = replace(merged.settings, routes_per_pair="any")
    capacities: dict[str, Any] = {name: average.capacities(getattr(network, name)) for name in CAPACITIES}
    demand, floor = average.demand()
    return replace(
        merged,
        labels=replace(merged.labels, scenarios=("average",)),
        probability=network.probability.sum(keepdims=True),
        settings=replace(several, variability_weight=0.0),
        min_service=np.array([floor]),
        sites=replace(sites, max_sources=np.full(len(sites.role), np.inf)),
        lanes=merged_routes(replace(network, settings=several, lanes=average.lanes())).lanes,
        demand=demand,
        orders=replace(
            orders,
            most=orders.most[:1],
            **{name: getattr(orders, name)[:1, :1] for name in orders.BY_SCENARIO},
        ),
        stocking=replace(network.stocking, min_rate=network.stocking.min_rate / settings.all_periods),
        lasting=replace(
            lasting,
            site=lasting.site[:0],
            **{name: getattr(lasting, name)[:1, :1, :0] for name in lasting.BY_SCENARIO},
        ),
        committed=None,
        **capacities,
    )


class _Average:
    """Each method takes arrays [S, T, ...] and gives arrays [1, 1, ...]."""

    def __init__(self, network: Network) -> None:
        self.network, self.weight = network, network.probability / network.probability.sum()
        self.possible = np.flatnonzero(self.weight).tolist()

    def total(self, values: np.ndarray) -> np.ndarray:
        """The expected sum over the periods."""
        return np.sum([self.weight[s] * values[s].sum(axis=0) for s in self.possible], axis=0)[None, None]

    def least(self, values: np.ndarray) -> np.ndarray:
        """NaN counts only where all are. An axis of length 1 stands for all its places."""
        scenarios = self.possible if len(values) > 1 else [0]
        return np.fmin.reduce([np.fmin.reduce(values[s]) for s in scenarios])[None, None]

    def least_rate(self, rates: np.ndarray, applies: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.least(np.where(applies, rates, np.nan)))

    def capacities(self, table: Capacities) -> Capacities:
        network = self.network
        retained = 1 - table.loss
        entry, place = network.lasting.covering(table.site)
        if len(entry):
            retained[:, :, entry] = network.lasting.best_retained(table.loss[:, :, entry], place)
        last = slice(-1, None) if table is network.storage else slice(None)
        available, usable = self.total(table.available[:, last]), -self.least(-table.usable)
        # More is idle than in the plan if the capacity is overstated, or less is bought for the same use.
        same_idleness = (usable == self.least(table.usable)) & ~np.isin(table.site, network.lasting.site)
        # Goods that are discarded keep sites busy, and the average has no way to be rid of them.
        same_idleness &= not can_discard(network).any()
        can_run = table.available.max(axis=3, keepdims=True) > 0
        return replace(
            table,
            available=available,
            intact=self.total(scaled(table.intact, retained)[:, last]),
            loss=np.zeros(available.shape),
            unit_cost=self.least_rate(table.unit_cost, can_run),
            unit_impact=self.least_rate(table.unit_impact, can_run),
            idle_cost=self.least(table.idle_cost) * same_idleness[..., None],
            usable=usable,
        )

    def lanes(self) -> Lanes:
        lanes = self.network.lanes
        shut = lanes.out | lanes.too_late
        return replace(
            lanes,
            link_penalty=lanes.link_penalty * (self.network.settings.link_scope == "design"),
            unit_cost=self.least(lanes.unit_cost),
            unit_impact=self.least(np.where(np.isnan(lanes.unit_cost), np.nan, lanes.unit_impact)),
            out=self.total(~shut) == 0,
            capacity=self.total(np.where(shut, 0.0, lanes.capacity)),
            lead_time=0 * lanes.lead_time,
        )

    def demand(self) -> tuple[Demand, float]:
        """Also the floor that every item keeps."""
        network, demand = self.network, self.network.demand
        quantity, total = self.total(demand.quantity), self.total(demand.total)
        own_floor = np.maximum(demand.must_be_met, demand.min_service)
        required = self.total(own_floor * demand.quantity)
        floors = self.total(network.min_service[:, None, None] * demand.total)[total > 0] / total[total > 0]
        average = Demand(
            site=demand.site,
            item=demand.item,
            quantity=quantity,
            lost_sale_cost=self.least_rate(demand.lost_sale_cost, (own_floor < 1) & (demand.quantity > 0)),
            must_be_met=np.zeros(quantity.shape, bool),
            price=np.zeros(quantity.shape),
            min_service=np.minimum(required / np.where(quantity > 0, quantity, 1.0), 1.0),
            total=total,
        )
        return average, float(floors.min(initial=1.0))
