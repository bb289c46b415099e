"""Where each item can go, and how much of it can move. Solvers size their models with this."""

import numpy as np

from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.records import IDLING, SHARED, Capacities, Network


def carried(network: Network) -> np.ndarray:
    """[L, I] bool: whether the lane lies on some path from a source of the item to a use for it.

    Throughput with an idle cost or a minimum makes a site both, since goods that merely circle through it
    count. Where a surplus pays, a site that can discard it is a use.
    """
    _, _, sites, items = network.shape
    lanes, throughput = network.lanes, network.throughput
    may_open = network.sites.may_open
    offered = ~np.isnan(lanes.unit_cost).all(axis=ALL_TIMES)
    offered = offered & (may_open[lanes.origin] & may_open[lanes.destination])[:, None]
    circling = _where(throughput, _idles(throughput) | throughput.least.any(axis=ALL_TIMES), sites, items)
    sources = circling.copy()
    for origin in network.sources:
        sources[origin.site, origin.item] = True
    uses = (
        circling | consumed(network) | _where(network.storage, network.storage.item != SHARED, sites, items)
    )
    uses[network.demand.site, network.demand.item] = True
    if (discards := can_discard(network)).any() and rewards_surplus(network):
        uses[discards] = True
    reached = _spread(sources, lanes.origin, lanes.destination, offered)
    useful = _spread(uses, lanes.destination, lanes.origin, offered)
    return offered & reached[lanes.origin] & useful[lanes.destination]


def can_discard(network: Network) -> np.ndarray:
    """[N] bool: the sites that may have something to discard, from stock or from a lane with a lead time."""
    sites, lanes = np.arange(network.shape[2]), network.lanes
    receives = np.isin(sites, lanes.destination[lanes.lead_time > 0])
    stores = np.isin(sites, network.storage.site) & (network.shape[1] > 1)
    return (receives | stores) & network.settings.allows_discarding


def obtainable(network: Network) -> np.ndarray:
    """[N, I] bool: whether the item could get to the site, if nothing were closed, full or disrupted."""
    lanes, production, may_open = network.lanes, network.production, network.sites.may_open
    offered = ~np.isnan(lanes.unit_cost).all(axis=ALL_TIMES) & may_open[lanes.destination, None]
    reached = np.zeros(network.shape[2:], bool)
    for table in (network.supply, network.reserves, network.safety_stock, network.opening_stock):
        reached[table.site, table.item] = may_open[table.site]
    while True:
        reached = _spread(reached, lanes.origin, lanes.destination, offered)
        lacking = ((network.recipe > 0) & ~reached[production.site]).any(axis=1)
        new = may_open[production.site] & ~lacking & ~reached[production.site, production.item]
        if not new.any():
            return reached
        reached[production.site[new], production.item[new]] = True


def consumed(network: Network) -> np.ndarray:
    """[N, I] bool: whether some recipe at the site needs the item."""
    needs = np.zeros(network.shape[2:], bool)
    entry, material = np.nonzero(network.recipe)
    needs[network.production.site[entry], material] = True
    return needs


def peak_need(network: Network, extra: np.ndarray | float = 0.0) -> np.ndarray:
    """[I]: the most of each item that one period's demand calls for, directly or through recipes.

    `extra` [I] is wanted on top of demand, and passes through the recipes too.
    """
    items = network.shape[3]
    per_unit = np.zeros((items, items))
    np.maximum.at(per_unit, network.production.item, network.recipe)
    direct = network.demand.total.max(axis=ALL_TIMES) + extra
    need = direct
    for _ in range(items):
        need, previous = direct + need @ per_unit, need
        if np.array_equal(need, previous):
            break
    return need


def peak_flow(network: Network) -> np.ndarray:
    """[I]: a bound on what a best plan puts through any one lane or site in one period."""
    stock = _largest_total(network.storage, network.storage.item != SHARED, network.volume)
    is_timed = network.lanes.lead_time.any() or can_discard(network).any()
    # Goods under way are stock without a limit, and scenarios that act alike may each use other goods.
    served = network.shape[1] * np.bincount(network.alike[:, 0]).max()
    if not rewards_surplus(network):
        return np.minimum(np.inf if is_timed else peak_need(network, stock), served * peak_need(network))
    circling = _largest_total(network.throughput, _idles(network.throughput), network.volume)
    circling = circling + _least_total(network.throughput, network.volume)
    if not is_timed:
        return peak_need(network, stock) + circling
    if can_discard(network).any():
        for table in (network.supply, network.production):
            stock = stock + _largest_total(table, _idles(table) | network.scores.given.any(), network.volume)
        stock = stock + _forced(network)
    return served * peak_need(network, stock + circling)


def _forced(network: Network) -> np.ndarray:
    """[I]: what minimums and idle hours can call for in one period, and what can be made to use that up."""
    production, hours, volume = network.production, network.hours, network.volume
    forced = np.sum(
        [_least_total(one, volume) for one in (network.supply, production, network.throughput)], axis=0
    )
    busy = np.maximum(hours.least, np.where(hours.idle_cost > 0, hours.available, 0.0).max(axis=3))
    at_site = np.bincount(hours.site, busy.max(axis=ALL_TIMES), network.shape[2])[production.site]
    quickest = np.where(production.hours > 0, production.hours, np.inf).min(axis=ALL_TIMES)
    np.add.at(forced, production.item, at_site / quickest)
    (entry, material), total = np.nonzero(network.recipe), forced
    for _ in volume:
        made = total[material] / network.recipe[entry, material]
        total, previous = forced + np.bincount(production.item[entry], made, len(volume)), total
        if np.array_equal(total, previous):
            break
    return total


def _least_total(capacities: Capacities, volume: np.ndarray) -> np.ndarray:
    """[I]: the largest minimums, summed. Any item may fill a shared one."""
    least, shared = capacities.least.max(axis=ALL_TIMES), capacities.item == SHARED
    return np.bincount(capacities.item[~shared], least[~shared], len(volume)) + least[shared].sum() / volume


def rewards_surplus(network: Network) -> bool:
    """Whether a best plan may move more than is wanted: to save idle cost, keep a minimum or earn a score."""
    idles = any(getattr(network, name).idle_cost.any() for name in IDLING)
    return idles or network.has_minimums or bool(network.scores.given.any())


def _idles(capacities: Capacities) -> np.ndarray:
    return capacities.idle_cost.max(axis=BY_ENTRY, initial=0.0) > 0


def _where(capacities: Capacities, chosen: np.ndarray, sites: int, items: int) -> np.ndarray:
    """[N, I] bool: the cells that the chosen entries cover."""
    cells = np.zeros((sites, items), bool)
    own = chosen & (capacities.item != SHARED)
    cells[capacities.site[own], capacities.item[own]] = True
    cells[capacities.site[chosen & ~own]] = True
    return cells


def _largest_total(capacities: Capacities, chosen: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """[I]: the chosen entries' largest capacities, summed. A shared limit bounds unlimited ones."""
    available = capacities.available
    largest = np.where(np.isinf(available), 0.0, available).max(axis=BY_ENTRY, initial=0.0)
    shared = capacities.item == SHARED
    unlimited = chosen & np.isinf(available).any(axis=BY_ENTRY)
    total = np.bincount(capacities.item[chosen & ~shared], largest[chosen & ~shared], len(volume))
    bounding = shared & (chosen | np.isin(capacities.site, capacities.site[unlimited]))
    return total + largest[bounding].sum() / volume


def _spread(start: np.ndarray, tail: np.ndarray, head: np.ndarray, offered: np.ndarray) -> np.ndarray:
    reached = start.copy()
    while True:
        lane, item = np.nonzero(offered & reached[tail] & ~reached[head])
        if not len(lane):
            return reached
        reached[head[lane], item] = True
