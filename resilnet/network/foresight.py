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
    by_item = *lanes.unit_cost.shape[:3], network.shape[3]
    parts = [
        *(np.broadcast_to(rate, by_item) for rate in (lanes.unit_cost, lanes.unit_impact)),
        *(network.site_loss, lanes.out, lanes.capacity),
        *(demand.quantity, demand.lost_sale_cost, demand.must_be_met, demand.price),
        *(orders.share, orders.flexibility, orders.premium, lasting.so_far, lasting.share, lasting.cost),
    ]
    digest = np.zeros(network.shape[:2], np.uint64)
    for place, values in enumerate(parts):
        digest += _digest(values, np.arange(values.shape[2]) * len(parts) + place)
    for place, table in enumerate(getattr(network, name) for name in CAPACITIES):
        # An entry that limits and costs nothing counts for nothing, since another network may lack it.
        limits = [
            np.where(np.isinf(most), 0.0, most + 1)[..., OPEN:] for most in (table.available, table.intact)
        ]
        key = _mixed(_mixed(_mixed(table.site) + _mixed(table.item + 2) * _ODD) + _mixed(table.technology))
        rates = table.unit_cost, table.unit_impact, table.idle_cost, 1 - table.usable
        for number, values in enumerate([*limits, *rates]):
            digest += _digest(values, key + np.uint64(100 * place + number))
    for period in range(1, digest.shape[1]):
        digest[:, period] += _mixed(digest[:, period - 1])
    return digest


def _digest(values: np.ndarray, key: np.ndarray) -> np.ndarray:
    """[S or 1, T or 1] from values [S, T, K, ...] of entries with these keys [K]. A 0 adds nothing."""
    values = without_repeats(values).astype(float) + 0.0
    within = int(np.prod(values.shape[3:]))
    weight = _mixed(_mixed(key + 1)[:, None] + np.arange(within, dtype=np.uint64)) | np.uint64(1)
    bits = np.nan_to_num(values, nan=-1.0).view(np.uint64).reshape(*values.shape[:2], weight.size)
    return _mixed(bits) @ weight.ravel()


def _mixed(numbers: np.ndarray) -> np.ndarray:
    """As if at random, but 0 stays 0."""
    mixed = numbers.astype(np.uint64)
    for _ in range(2):
        mixed = (mixed ^ (mixed >> np.uint64(32))) * _ODD
    return mixed ^ (mixed >> np.uint64(29))
