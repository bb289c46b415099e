"""Lower bounds that need no solver: every unit goes its cheapest way, and no capacity is ever full."""

import numpy as np

from resilnet.formulation.charges import site_charges
from resilnet.network.records import SHARED, Capacities, Network


def fixed_bound(network: Network, objective: str) -> float:
    """The least that the sites' choices add to cost, impact or non-resiliency."""
    charges = getattr(site_charges(network), objective)
    return float(np.where(network.sites.allowed, charges, np.inf).min(axis=1).sum())


def path_bound(network: Network, objective: str) -> float:
    """A lower bound on an objective, for a network of one scenario."""
    if objective == "non_resiliency":
        return fixed_bound(network, objective) + link_bound(network)
    demand = network.demand
    losing = (demand.lost_sale_cost[0] + network.settings.shortage_weight) * (objective == "cost")
    prices = unit_prices(network, f"unit_{objective}")[:, demand.site, demand.item]
    return fixed_bound(network, objective) + float(
        network.probability[0] * _serving(network, prices, losing).sum()
    )


def link_bound(network: Network) -> float:
    """A lower bound on the penalties of the links into markets, for a network of one scenario."""
    # A market's link is shared by all items, and in design scope by all periods.
    losing = np.zeros(network.demand.quantity.shape[1:])
    by_period = _serving(network, _link_prices(network), losing).max(axis=1, initial=0.0)
    return float(by_period.sum() if network.settings.link_scope == "period" else by_period.max())


def _serving(network: Network, delivering: np.ndarray, losing: np.ndarray) -> np.ndarray:
    """[T, I]: the least total at these unit prices [T, K], delivering at least what the rules require."""
    demand = network.demand
    quantity = demand.quantity[0]
    reachable = np.isfinite(delivering)
    extra = np.where(reachable, delivering, 0.0) - losing
    share = np.where(demand.must_be_met[0] | (extra <= 0), 1.0, demand.min_service[0])
    certain = np.where(reachable, share * quantity, 0.0)
    optional = np.where(reachable, quantity, 0.0) - certain
    totals = np.zeros(demand.total.shape[1:])
    for period, item in np.argwhere(demand.total[0] > 0):
        entries = np.flatnonzero(demand.item == item)
        cells = period, entries[np.argsort(extra[period, entries])]
        missing = network.min_service[0] * demand.total[0, period, item] - certain[cells].sum()
        topped_up = np.clip(missing - (np.cumsum(optional[cells]) - optional[cells]), 0.0, optional[cells])
        totals[period, item] = quantity[cells] @ losing[cells] + (certain[cells] + topped_up) @ extra[cells]
    return totals


def _possible(network: Network, table: Capacities) -> np.ndarray:
    """[T, K, C]: whether the entry has any capacity in a state that its site may have."""
    return (table.available[0] > 0) & network.sites.possible[:, table.site]


def _least_rate(network: Network, table: Capacities, rate: str) -> np.ndarray:
    return np.where(_possible(network, table), getattr(table, rate)[0], np.inf).min(axis=2)


def unit_prices(network: Network, rate: str) -> np.ndarray:
    """[T, N, I]: the least that one unit can have cost by then, through lanes, recipes and stock."""
    lanes, supply, production, storage = network.lanes, network.supply, network.production, network.storage
    prices = np.full(network.shape[1:], np.inf)
    usable = supply.usable[0]
    bought = np.where(
        usable > 0, _least_rate(network, supply, rate) / np.where(usable > 0, usable, 1), np.inf
    )
    prices[:, supply.site, supply.item] = bought
    for table in (network.reserves, network.opening_stock):
        drawn = np.minimum(prices[:, table.site, table.item], _least_rate(network, table, rate))
        prices[:, table.site, table.item] = drawn
    stocked = network.safety_stock.site, network.safety_stock.item
    prices[:, *stocked] = np.minimum(prices[:, *stocked], getattr(network.stocking, rate))
    making, own = _least_rate(network, production, rate), storage.item != SHARED
    holding = _least_rate(network, storage, rate)[:, own]
    stored = storage.site[own], storage.item[own]
    freight = np.nan_to_num(getattr(lanes, rate)[0], nan=np.inf)
    destinations, first = np.unique(lanes.destination, return_index=True)

    for period, price in enumerate(prices):
        if period:
            price[stored] = np.minimum(price[stored], prices[period - 1][stored] + holding[period - 1])
        carrying = np.where(lanes.out[0, period, :, None], np.inf, freight[period % len(freight)])
        before = None
        while not np.array_equal(price, before):  # type: ignore[arg-type]
            before = price.copy()
            materials = (network.recipe * np.where(network.recipe > 0, price[production.site], 0.0)).sum(
                axis=1
            )
            np.minimum.at(price, (production.site, production.item), making[period] + materials)
            arriving = np.minimum.reduceat(price[lanes.origin] + carrying, first)
            price[destinations] = np.minimum(price[destinations], arriving)
    return prices


def _link_prices(network: Network) -> np.ndarray:
    """[T, K]: a market's least link penalty per unit of demand, or 0 if it may do without a lane."""
    lanes, demand = network.lanes, network.demand
    least = np.full(network.shape[2], np.inf)
    np.minimum.at(least, lanes.destination, lanes.link_penalty)
    for table in (*network.sources, network.storage):
        least[table.site] = 0.0
    return least[demand.site] / np.where(demand.quantity[0] > 0, demand.quantity[0], 1.0)
