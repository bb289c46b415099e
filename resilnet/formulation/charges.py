"""What comes with a site's choice, whatever the flows."""

from typing import NamedTuple

import numpy as np

from resilnet.network.records import CLOSED, IDLING, Network


class SiteCharges(NamedTuple):
    """Each is [N, D]."""

    invested: np.ndarray  # the cost that counts against the budget, which is not discounted
    impact: np.ndarray
    non_resiliency: np.ndarray
    outside_budget: np.ndarray  # the rest of the cost, less what discounting takes off the first

    @property
    def cost(self) -> np.ndarray:
        return self.invested + self.outside_budget


def site_charges(network: Network) -> SiteCharges:
    sites, discount = network.sites, network.settings.discount[network.settings.lead_in :]
    is_open = _states(network)[:, network.settings.lead_in :] != CLOSED
    first_open = discount[is_open.argmax(axis=1)]
    first_closed = np.where(is_open[:, -1], 0.0, discount[is_open.argmin(axis=1)])
    return SiteCharges(
        invested=sites.cost,
        impact=sites.impact,
        non_resiliency=np.outer(sites.node_penalty, is_open.any(axis=1)),
        outside_budget=np.outer(sites.period_cost, is_open @ discount)
        + np.outer(sites.closing_cost, first_closed)
        - sites.cost * (1 - first_open),
    )


def idle_costs(network: Network) -> np.ndarray:
    """[S, N, D] if nothing at all were used. The columns' costs take off what each unit used saves."""
    costs = np.zeros((network.shape[0], *network.sites.allowed.shape))
    for table in (getattr(network, name) for name in IDLING):
        if table.idle_cost.any():
            idle = np.where(table.idle_cost > 0, table.available, 0.0) * table.idle_cost
            by_choice = sum(idle[:, period][..., states] for period, states in enumerate(_states(network).T))
            np.add.at(costs.swapaxes(0, 1), table.site, np.swapaxes(by_choice, 0, 1))
    return costs


def _states(network: Network) -> np.ndarray:
    """[D, T]."""
    return np.broadcast_to(network.sites.state, (len(network.sites.state), network.shape[1]))
