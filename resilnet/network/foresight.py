"""Which scenarios cannot be told apart, period by period.

Two scenarios are alike up to a period if the same capacities, losses, outages, rates and demand apply in it
and in every period before it. Without foresight they must act alike up to then, and so form a tree.
"""

import numpy as np

from resilnet.network.frozen import without_repeats
from resilnet.network.records import CAPACITIES, OPEN, Network

_ODD = np.uint64(0x9E3779B97F4A7C15)


def each_alone(scenarios: int, periods: int) -> np.ndarray:
    """`Network.alike` where no scenario is tied to another."""
    return np.repeat(np.arange(scenarios)[:, None], periods, axis=1)


def alike_scenarios(network: Network) -> np.ndarray:
    """[S, T]: the first scenario that is alike with each up to each period, whatever the setting."""
    return first_equal(histories(network))


def longest_alike(network: Network, futures: Network) -> tuple[np.ndarray, np.ndarray]:
    """For each scenario of `futures`: the network's that it is alike with longest, and for how long."""
    periods = np.count_nonzero(histories(futures)[:, None] == histories(network), axis=2)
    return periods.argmax(axis=1), periods.max(axis=1)


def first_equal(marks: np.ndarray) -> np.ndarray:
    """[S, T]: in each period, the first scenario with the same mark."""
    by_period = [np.unique(column, return_index=True, return_inverse=True) for column in marks.T]
    return np.column_stack([first[place] for _, first, place in by_period])


def over_alike(combine: np.ufunc, network: Network, values: np.ndarray) -> np.ndarray:
    """Values [S, T, ...], each combined with those of the scenarios that must then act alike with it."""
    if not network.shares_periods:
        return values
    first = network.alike, np.arange(network.shape[1])
    values = np.broadcast_to(values, (*network.shape[:2], *values.shape[2:]))
    combined = values.copy()
    for scenario, period in np.argwhere(network.alike != each_alone(*network.shape[:2])).tolist():
        place = network.alike[scenario, period], period
        combined[place] = combine(combined[place], values[scenario, period])
    return combined[first]


def histories(network: Network) -> np.ndarray:
    """[S, T]: a digest of all that applies up to each period, without the service floors.

    Digests can be compared between networks that differ only in their scenarios.
    """
    lanes, demand, orders, lasting = network.lanes, network.demand, network.orders, network.lasting
    parts = [
        *(network.site_loss, lanes.out, lanes.capacity),
        *(demand.quantity, demand.lost_sale_cost, demand.must_be_met, demand.price),
        *(orders.share, orders.flexibility, orders.premium, lasting.so_far, lasting.share, lasting.cost),
    ]
    digest = np.zeros(network.shape[:2], np.uint64)
    for place, values in enumerate(parts):
        digest += _digest(values, np.arange(values.shape[2]) * len(parts) + place)
    for place, rates in enumerate((lanes.unit_cost, lanes.unit_impact)):
        digest += _digest(rates, _mixed(2 * np.arange(len(lanes)) + place + 1), network.shape[3])
    for place, table in enumerate(getattr(network, name) for name in CAPACITIES):
        # An entry that limits and costs nothing counts for nothing, since another network may lack it.
        limits = [
            np.where(np.isinf(most), 0.0, most + 1)[..., OPEN:] for most in (table.available, table.intact)
        ]
        key = _mixed(_mixed(_mixed(table.site) + _mixed(table.item + 2) * _ODD) + _mixed(table.technology))
        terms = (
            table.unit_cost,
            table.unit_impact,
            table.idle_cost,
            1 - table.usable,
            table.hours * np.isin(table.site, network.hours.site),
        )
        for number, values in enumerate([*limits, *terms]):
            digest += _digest(values, key + np.uint64(100 * place + number))
    for period in range(1, digest.shape[1]):
        digest[:, period] += _mixed(digest[:, period - 1])
    return digest


def _digest(values: np.ndarray, key: np.ndarray, width: int = 0) -> np.ndarray:
    """[S or 1, T or 1] from values [S, T, K] or [S, T, K, width] of entries with these keys [K].

    A 0 adds nothing. A last axis of length 1 counts as if it were repeated to the `width`.
    """
    values = np.nan_to_num(without_repeats(values).astype(float) + 0.0, nan=-1.0)
    values = values if values.ndim == 4 else values[..., None]
    across = _mixed(np.arange(width or values.shape[3]) + 1) | np.uint64(1)
    across = across.sum(keepdims=True) if values.shape[3] == 1 else across
    return _mixed(values.view(np.uint64)) @ across @ (_mixed(key + 1) | np.uint64(1))


def _mixed(numbers: np.ndarray) -> np.ndarray:
    """As if at random, but 0 stays 0."""
    mixed = numbers.astype(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(32))) * _ODD
    return mixed ^ (mixed >> np.uint64(29))
