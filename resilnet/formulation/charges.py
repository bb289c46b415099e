"""What comes with a site's choice, whatever the flows."""

from typing import NamedTuple

import numpy as np

from resilnet.network.records import CLOSED, Network, Sites


class SiteCharges(NamedTuple):
    """Each is [N, C]."""

    invested: np.ndarray  # the cost that counts against the budget
    impact: np.ndarray
    non_resiliency: np.ndarray
    outside_budget: np.ndarray

    @property
    def cost(self) -> np.ndarray:
        return self.invested + self.outside_budget


def site_charges(sites: Sites) -> SiteCharges:
    is_closed = np.arange(sites.allowed.shape[1]) == CLOSED
    return SiteCharges(
        invested=sites.cost,
        impact=sites.impact,
        non_resiliency=np.outer(sites.node_penalty, ~is_closed),
        outside_budget=np.outer(sites.closing_cost, is_closed),
    )


def idle_costs(network: Network) -> np.ndarray:
    """[S, N, C] if nothing at all were used. The columns' costs take off what each unit used saves."""
    costs = np.zeros((network.shape[0], *network.sites.allowed.shape))
    for table in (network.supply, network.production, network.throughput):
        idle = (np.where(table.idle_cost > 0, table.available, 0.0) * table.idle_cost).sum(axis=1)
        np.add.at(costs.swapaxes(0, 1), table.site, idle.swapaxes(0, 1))
    return costs
