"""How much money a rule must outweigh."""

import numpy as np

from resilnet.network.axes import BY_ENTRY
from resilnet.network.reachability import peak_need
from resilnet.network.records import CAPACITIES, Network

_LONGEST_PATH = 6
"""Goods are taken to pass so many lanes and sites at most, each at the dearest rate."""


def money_at_stake(network: Network) -> float:
    """About the most that one scenario's operations can cost."""
    periods, demand, volume = network.settings.all_periods, network.demand, network.volume
    rate = np.zeros(len(volume))  # for each unit of each item
    rate += _LONGEST_PATH * np.nanmax(network.lanes.unit_cost, axis=(0, 1, 2), initial=0.0)
    for name in CAPACITIES:
        table, dearest = getattr(network, name), np.zeros(len(volume) + 1)  # the last takes shared limits
        rates = (table.unit_cost + table.idle_cost).max(axis=BY_ENTRY, initial=0.0)
        np.maximum.at(dearest, table.item, rates)
        times_paid = {"storage": periods, "throughput": _LONGEST_PATH}.get(name, 1)
        rate += times_paid * (dearest[:-1] + dearest[-1] * volume)
    losses = demand.quantity * (demand.lost_sale_cost + network.settings.shortage_weight)
    return float(periods * peak_need(network) @ rate + losses.sum(axis=(1, 2)).max())
