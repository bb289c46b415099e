"""Rough sizes of sites, for the moves and the relaxation to go by. The evaluator has the exact limits."""

import numpy as np

from resilnet.network.reachability import peak_flow
from resilnet.network.records import SHARED, Capacities, Network


def site_capacities(network: Network, scenario: int) -> np.ndarray:
    """[N, D]: about how much each site can ship over the horizon of a scenario, with each choice."""
    (_, periods, sites, _), state = network.shape, network.sites.state

    def limit(tables: list[Capacities], shared: bool) -> np.ndarray:
        total, limited = np.zeros((sites, periods, network.labels.states)), np.zeros(sites, bool)
        for table in tables:
            chosen = (table.item == SHARED) == shared
            np.add.at(total, table.site[chosen], table.available[scenario].swapaxes(0, 1)[chosen])
            limited[table.site[chosen]] = True
        return np.where(limited[:, None], total[:, np.arange(periods), state].sum(axis=2), np.inf)

    made = limit([network.supply, network.production], shared=False)
    passes_on = np.isin(np.arange(sites), np.setdiff1d(network.lanes.destination, network.production.site))
    made[passes_on] = np.inf
    handled = np.minimum(limit([network.throughput], shared=False), limit([network.throughput], shared=True))
    return np.minimum(np.minimum(made, handled), network.settings.all_periods * peak_flow(network).sum())


def intakes(network: Network, capacity: np.ndarray) -> np.ndarray:
    """[N]: about how much each site is expected to take in at most, if it can ship `capacity` [N]."""
    demand, sites = network.demand, len(capacity)
    wanted = np.bincount(demand.site, network.probability @ demand.quantity.sum(axis=1), sites)
    per_unit = np.isin(np.arange(sites), network.lanes.origin).astype(float)
    np.maximum.at(per_unit, network.production.site, network.recipe.sum(axis=1))
    return wanted + per_unit * capacity
