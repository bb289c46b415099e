"""Warnings about goods that lead times keep from arriving in time."""

from collections.abc import Iterator

import numpy as np

from resilnet.errors import Problem
from resilnet.network.axes import ALL_TIMES
from resilnet.network.records import Capacities, Network
from resilnet.tables.findings import listed


def lateness_warnings(network: Network) -> list[Problem]:
    return [*_never_arriving(network), *_early_demand(network)] if network.lanes.lead_time.any() else []


def _never_arriving(network: Network) -> Iterator[Problem]:
    lanes, names = network.lanes, network.labels.sites
    if len(slow := np.flatnonzero(lanes.too_late[0])):
        first, others = slow[0], f" The same holds for {len(slow) - 1:,} more." * (len(slow) > 1)
        message = (
            f"the lane from {names[lanes.origin[first]]!r} to {names[lanes.destination[first]]!r} takes "
            f"{lanes.lead_time[first]:,} periods, so nothing can arrive by the last one.{others} A lead time "
            "counts periods, and not days. Correct it, or raise lead_in."
        )
        yield Problem(message, "lanes", column="lead_time")


def _early_demand(network: Network) -> Iterator[Problem]:
    demand, labels, period = network.demand, network.labels, np.arange(network.shape[1])[:, None]
    earliest = _earliest(network, only_from_the_start=False)[demand.site, demand.item]
    missed = demand.quantity.any(axis=0) & (period < earliest) & np.isfinite(earliest)
    # Only what can leave in the first period leaves sooner with a longer lead-in.
    delay = _earliest(network, only_from_the_start=True)[demand.site, demand.item]
    if not (missed := missed & np.isfinite(delay)).any():
        return
    when, entry = np.nonzero(missed)
    first, last = map(network.period_name, (when.min(), when.max()))
    message = (
        f"lead times keep {listed(labels.items[item] for item in demand.item[entry])} from reaching "
        f"{listed(labels.sites[site] for site in demand.site[entry])} in time for the demand of "
        f"{f'period {first}' if first == last else f'periods {first} to {last}'}. Set lead_in to "
        f"{network.settings.lead_in + (delay[entry] - when).max():,.0f}, so that goods can be under way at "
        "the start, or give an opening_stock."
    )
    yield Problem(message, "demand")


def _earliest(network: Network, only_from_the_start: bool) -> np.ndarray:
    """[N, I]: the first period in which the item could be at the site, if nothing were closed or full."""
    lanes, production, sites = network.lanes, network.production, network.sites

    def first_period(table: Capacities) -> np.ndarray:
        runs = ((table.available > 0) & sites.possible[:, table.site]).any(axis=(0, 3))
        return np.where(runs[0] if only_from_the_start else runs.any(axis=0), runs.argmax(axis=0), np.inf)

    earliest, before = np.full(network.shape[2:], np.inf), np.zeros(0)
    stocks = [network.reserves, network.safety_stock, *[network.opening_stock] * (not only_from_the_start)]
    for table in (network.supply, *stocks):
        np.minimum.at(earliest, (table.site, table.item), first_period(table))
    offered = ~np.isnan(lanes.unit_cost).all(axis=ALL_TIMES) & sites.may_open[lanes.destination, None]
    delay, making = np.where(offered, lanes.lead_time[:, None], np.inf), first_period(production)
    while not np.array_equal(earliest, before):
        before = earliest.copy()
        materials = np.where(network.recipe > 0, earliest[production.site], 0.0).max(axis=1)
        np.minimum.at(earliest, (production.site, production.item), np.maximum(making, materials))
        np.minimum.at(earliest, lanes.destination, earliest[lanes.origin] + delay)
    return earliest
