"""One scenario's costs and bounds, from a design and the prices that steer it."""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Activities, Arcs, Customers, FlowModel, Prices
from resilnet.evaluation.kernels.compiling import inlined, kernel, record, unsigned

_UNOFFERED = 1e300
"""The rate of a lane that does not carry an arc's first item. It may yet carry the others."""


class Offers(NamedTuple):
    """What a design leaves to choose from. Costs are in money."""

    count: Any  # arcs
    arc: np.ndarray  # those whose sites are open, and that are not shut throughout
    is_open: np.ndarray  # [arcs] bool: it is among them
    first_shipment: np.ndarray  # as in Customers, without the other arcs' shipments
    shipment: np.ndarray
    cost: np.ndarray  # [A] in the scenario at hand, like the rest
    upper: np.ndarray  # [A]
    lane: np.ndarray  # [T, arcs] that the arc uses
    rate: np.ndarray  # [T, arcs] per unit shipped; inf if no lane is running
    toll: np.ndarray  # [T, arcs] the part of the rate that is a toll


def new_offers(model: FlowModel) -> Offers:
    arcs, activities, customers = len(model.arcs.origin), len(model.activities.site), model.customers
    shape = model.limits.periods, arcs
    return Offers(
        count=record(arcs=int),
        arc=np.zeros(arcs, np.uint32),
        is_open=np.zeros(arcs, bool),
        first_shipment=np.zeros_like(customers.first_shipment),
        shipment=np.zeros(len(customers.shipment) + 1, np.uint32),
        cost=np.zeros(activities),
        upper=np.zeros(activities),
        lane=np.zeros(shape, np.uint32),
        rate=np.zeros(shape),
        toll=np.zeros(shape),
    )


@inlined
def on_axis(index: int, length: int) -> int:
    """The index on an axis that has length 1 where nothing varies along it."""
    return unsigned(index if length > 1 else 0)


@inlined
def state_of(prices: Prices, site: int, period: int) -> int:
    choice = unsigned(prices.design[unsigned(site)])
    return unsigned(prices.state[choice, on_axis(period, prices.state.shape[1])])


@inlined
def rates(arcs: Arcs, scenario: int, period: int, lane: int, item: int) -> tuple[float, float]:
    """The cost and the impact per unit shipped; NaN if the lane does not carry the item."""
    scenarios, periods, _, items = arcs.unit_cost.shape
    cell = on_axis(scenario, scenarios), on_axis(period, periods), unsigned(lane), on_axis(item, items)
    return arcs.unit_cost[cell], arcs.unit_impact[cell]


@inlined
def reward(score_rates: np.ndarray, price: tuple[float, float], column: int) -> float:
    return price[0] * score_rates[0, unsigned(column)] + price[1] * score_rates[1, unsigned(column)]


@inlined
def rule_price(prices: Prices, scenario: int, period: int) -> float:
    """Of a shortfall. A rule holds however unlikely a stage is, so this undoes the weight of its share."""
    return (
        prices.weights.cost[scenario, period] * prices.infeasibility / prices.weights.share[scenario, period]
    )


@kernel
def open_arcs(arcs: Arcs, customers: Customers, design: np.ndarray, toll: np.ndarray, offers: Offers) -> None:
    count = 0
    for arc in range(unsigned(len(arcs.origin))):
        is_open = False
        if design[arcs.origin[arc]] and design[arcs.destination[arc]]:
            for slot in range(toll.shape[0] * toll.shape[1]):
                tolls = toll[slot // toll.shape[1], slot % toll.shape[1]]
                for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
                    is_open |= tolls[lane] < np.inf
                if is_open:
                    break
        offers.arc[unsigned(count)], offers.is_open[arc] = arc, is_open
        count += is_open
    offers.count.arcs, count = count, 0
    for demand in range(unsigned(len(customers.site))):
        for place in range(customers.first_shipment[demand], customers.first_shipment[demand + 1]):
            offers.shipment[unsigned(count)] = customers.shipment[place]
            count += offers.is_open[arcs.arc[customers.shipment[place]]]
        offers.first_shipment[demand + 1] = count


@kernel
def price_activities(
    activities: Activities,
    wanted: float,
    score_rates: np.ndarray,
    prices: Prices,
    scenario: int,
    first_own: int,
    offers: Offers,
) -> None:
    """Those of the periods from `first_own` on. `wanted` is all of the scenario's demand."""
    weight, loss_price = prices.weights.cost[scenario], prices.weights.loss_price[scenario]
    for column in range(unsigned(len(activities.site))):
        period = activities.period[column]
        state = state_of(prices, activities.site[column], period)
        offers.upper[column] = activities.upper[scenario, state, column] if period >= first_own else 0.0
        if offers.upper[column] > 0:
            cost = weight[period] * activities.cost[scenario, state, column]
            cost += loss_price[period] * activities.lost[column]
            cost += prices.impact * activities.impact[scenario, state, column]
            if activities.infeasibility[scenario, column]:
                cost += rule_price(prices, scenario, period) * activities.infeasibility[scenario, column]
            offers.cost[column] = (
                cost - reward(score_rates, prices.score, column) if len(score_rates) else cost
            )
    for place in range(len(prices.adjustment.column)):
        column = prices.adjustment.column[place]
        offers.upper[column] = min(offers.upper[column], prices.adjustment.bound[scenario, place])
        offers.cost[column] += prices.adjustment.surcharge[scenario, place]
    if first_own == len(offers.lane):
        return
    for site in range(len(prices.design)):
        if activities.cap_column[site] >= 0 and prices.capped[site]:
            offers.upper[activities.cap_column[site]] = activities.cap[site]
    if prices.service_floor > 0:
        offers.upper[activities.floor_column] = (1 - prices.service_floor) * wanted / activities.floor_unit


@kernel
def price_arcs(arcs: Arcs, prices: Prices, scenario: int, first_own: int, offers: Offers) -> None:
    """Give each arc its cheapest lane that is running, in the periods in which its sites are open."""
    for period in range(unsigned(first_own), unsigned(len(offers.lane))):
        weight = prices.weights.cost[scenario, period]
        tolls = prices.toll[on_axis(scenario, prices.toll.shape[0]), on_axis(period, prices.toll.shape[1])]
        out = arcs.out[scenario, period]
        for place in range(unsigned(offers.count.arcs)):
            arc = offers.arc[place]
            best, lowest, item = arcs.first_lane[arc], np.inf, arcs.item[arcs.first_shipment[arc]]
            for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
                if tolls[lane] < np.inf and not out[lane]:
                    cost, impact = rates(arcs, scenario, period, lane, item)
                    rate = (
                        _UNOFFERED if np.isnan(cost) else weight * cost + prices.impact * impact + tolls[lane]
                    )
                    best, lowest = (unsigned(lane), rate) if rate < lowest else (best, lowest)
            if prices.state.shape[1] > 1 and lowest < np.inf:
                origin = state_of(prices, arcs.origin[arc], period)
                if not (origin and state_of(prices, arcs.destination[arc], period + arcs.lead_time[arc])):
                    lowest = np.inf
            offers.lane[period, arc], offers.rate[period, arc] = best, lowest
            offers.toll[period, arc] = tolls[best]


@inlined
def freight(arcs: Arcs, prices: Prices, offers: Offers, scenario: int, period: int, shipment: int) -> float:
    """Money per unit shipped; inf if the shipment is not on offer."""
    arc = arcs.arc[shipment]
    rate = offers.rate[period, arc]
    if arcs.unit_cost.shape[3] > 1 and rate < np.inf:
        cost, impact = rates(arcs, scenario, period, offers.lane[period, arc], arcs.item[shipment])
        rate = (
            prices.weights.cost[scenario, period] * cost + prices.impact * impact + offers.toll[period, arc]
        )
    return rate if rate < _UNOFFERED else np.inf
