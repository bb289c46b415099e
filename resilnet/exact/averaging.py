"""A relaxation that is many times smaller: one average scenario, whose one period is the whole horizon.

Average a feasible plan's quantities over the scenarios, and add them up over the periods. The balances are
linear, so they still hold, and stock cancels but for the last period's. Each capacity holds for its own
average, and no rate is higher than the least that applied. So the averaged network has a plan that is no
dearer and no dirtier, with the same design. This is Jensen's inequality, as used in stochastic programming.

Under discounting, each period's quantities count by its discount factor, and its rates are taken before
discounting. Stock then cancels but for a small share in each period. Where sites have timing, an average over
the scenarios alone is far tighter.
"""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.exact.variants import merged_routes, without_orders
from resilnet.formulation.charges import site_charges
from resilnet.network.reachability import can_discard
from resilnet.network.records import CAPACITIES, OPEN, Capacities, Demand, Lanes, Network, scaled
from resilnet.network.restrictions import in_one_period, some_scenarios


def averaged(network: Network, by_period: bool = False) -> Network:
    """Its least cost, impact and non-resiliency are at most the network's.

    It drops what an average need not keep: `max_sources`, the rule of one route, λ, links that are counted
    in each period, advance orders, the cost of reinforcing, and that scenarios act alike. Unless it is
    `by_period`, it also drops lead times and the sites' timing.
    """
    average, lasting, orders = _Average(network, by_period), network.lasting, without_orders(network).orders
    merged = some_scenarios(network, np.zeros(1, int), np.ones(1)) if by_period else _timeless(network)
    several, periods = replace(merged.settings, routes_per_pair="any"), merged.shape[1]
    capacities: dict[str, Any] = {name: average.capacities(getattr(network, name)) for name in CAPACITIES}
    demand, floor = average.demand()
    return replace(
        merged,
        labels=replace(merged.labels, scenarios=("average",)),
        probability=network.probability.sum(keepdims=True),
        settings=replace(several, variability_weight=0.0),
        min_service=np.array([floor]),
        sites=replace(merged.sites, max_sources=np.full(network.shape[2], np.inf)),
        lanes=merged_routes(replace(network, settings=several, lanes=average.lanes())).lanes,
        demand=demand,
        orders=replace(
            orders,
            most=orders.most[:periods],
            **{name: getattr(orders, name)[:1, :periods] for name in orders.BY_SCENARIO},
        ),
        stocking=replace(network.stocking, min_rate=network.stocking.min_rate * periods / network.shape[1]),
        lasting=replace(
            lasting,
            site=lasting.site[:0],
            **{name: getattr(lasting, name)[:1, :periods, :0] for name in lasting.BY_SCENARIO},
        ),
        committed=None,
        **capacities,
    )


def averaged_for(objective: str, network: Network) -> Network:
    """Only for money do later periods count less."""
    plain = replace(network, settings=replace(network.settings, discount_rate=0.0))
    return averaged(network if objective == "cost" else plain)


def _timeless(network: Network) -> Network:
    """An open site pays the least that any timing adds. One may follow another, so `max_open` is lifted."""
    sites, limits = network.sites, network.role_limits
    added = np.where(sites.allowed, site_charges(network).outside_budget, np.inf)[:, OPEN:].min(axis=1)
    most = np.where((limits.member & network.sites.is_timed).any(axis=1), np.inf, limits.most)
    merged = in_one_period(network, 1, np.where(sites.may_open, added, 0.0))
    return replace(merged, role_limits=replace(limits, most=most))


def _by_period(factors: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Factors [T], shaped to multiply values [S, T, ...]."""
    return factors.reshape(-1, *[1] * (values.ndim - 2))


class _Average:
    """Each method takes arrays [S, T, ...] and gives arrays [1, 1, ...], or `by_period` [1, T, ...]."""

    def __init__(self, network: Network, by_period: bool) -> None:
        self.network, self.weight = network, network.probability / network.probability.sum()
        self.possible, self.by_period = np.flatnonzero(self.weight).tolist(), by_period
        self.counts = np.ones(network.shape[1]) if by_period else network.settings.discount

    def total(self, values: np.ndarray, is_stock: bool = False) -> np.ndarray:
        """The expected sum over the periods."""
        mean = np.asarray(sum(self.weight[s] * values[s] for s in self.possible))[None]
        if self.by_period:
            return mean
        counts = -np.diff(self.counts, append=0.0) if is_stock else self.counts
        return np.asarray(scaled(mean, _by_period(counts, mean)).sum(axis=1, keepdims=True))

    def before_discount(self, rates: np.ndarray) -> np.ndarray:
        return rates if self.counts[-1] == 1 else rates / _by_period(self.counts, rates)

    def least(self, values: np.ndarray) -> np.ndarray:
        """NaN counts only where all are. An axis of length 1 stands for all its places."""
        scenarios = self.possible if len(values) > 1 else [0]
        least = functools.reduce(np.fmin, (values[s] for s in scenarios))[None]
        return np.asarray(least if self.by_period else np.fmin.reduce(least, axis=1, keepdims=True))

    def least_rate(self, rates: np.ndarray, applies: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.least(np.where(applies, rates, np.nan)))

    def capacities(self, table: Capacities) -> Capacities:
        network = self.network
        retained = 1 - table.loss
        entry, place = network.lasting.covering(table.site)
        if len(entry):
            retained[:, :, entry] = network.lasting.best_retained(table.loss[:, :, entry], place)
        is_stock, possible = table is network.storage, network.sites.possible[:, table.site]
        if table is network.safety_stock:  # it is bought at the start, even for a site that opens later
            possible = np.asarray(possible.any(axis=0, keepdims=True))
        available, usable = (
            self.total(scaled(table.available, possible), is_stock),
            -self.least(-table.usable),
        )
        # An idle cost or a minimum is too strict if capacity is overstated, or less need be bought.
        same_idleness = (usable == self.least(table.usable)) & ~np.isin(table.site, network.lasting.site)
        # Goods that are discarded keep sites busy, and the average has no way to be rid of them.
        same_idleness &= not can_discard(network).any()
        same_idleness &= (
            self.counts[-1] == 1 or not network.lanes.lead_time.any()
        )  # they count less on arrival
        same_idleness &= self.by_period or ~network.sites.is_timed[table.site]
        if table is network.hours and len(table):
            same_idleness &= bool((self.least(network.production.hours) == network.production.hours).all())
        can_run = table.available.max(axis=3, keepdims=True) > 0
        return replace(
            table,
            available=available,
            intact=self.total(scaled(table.intact, retained * possible), is_stock),
            loss=np.zeros(available.shape),
            unit_cost=self.least_rate(self.before_discount(table.unit_cost), can_run),
            unit_impact=self.least_rate(table.unit_impact, can_run),
            idle_cost=self.least(self.before_discount(table.idle_cost)) * same_idleness[..., None],
            usable=usable,
            least=self.total(table.least, is_stock) * same_idleness,
            hours=self.least(table.hours),
        )

    def lanes(self) -> Lanes:
        lanes = self.network.lanes
        shut = lanes.out | lanes.too_late
        return replace(
            lanes,
            link_penalty=lanes.link_penalty * (self.network.settings.link_scope == "design"),
            unit_cost=self.least(self.before_discount(lanes.unit_cost)),
            unit_impact=self.least(np.where(np.isnan(lanes.unit_cost), np.nan, lanes.unit_impact)),
            out=self.total(~shut) == 0,
            capacity=self.total(np.where(shut, 0.0, lanes.capacity)),
            lead_time=lanes.lead_time * self.by_period,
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
            lost_sale_cost=self.least_rate(
                self.before_discount(demand.lost_sale_cost), (own_floor < 1) & (demand.quantity > 0)
            ),
            must_be_met=np.zeros(quantity.shape, bool),
            price=np.zeros(quantity.shape),
            min_service=np.minimum(required / np.where(quantity > 0, quantity, 1.0), 1.0),
            total=total,
        )
        return average, float(floors.min(initial=1.0))
