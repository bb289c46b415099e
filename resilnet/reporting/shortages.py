"""Which customers a plan leaves short."""

from typing import NamedTuple

import numpy as np

from resilnet.core.plan import LOST, PlanArrays
from resilnet.network.records import Network


class ServiceClass(NamedTuple):
    least: float  # a market belongs to the first class whose least service it reaches
    label: str
    colour: str


SERVICE_CLASSES = (
    ServiceClass(1 - 1e-5, "served in full", "#7d8791"),
    ServiceClass(0.9, "served 90% or more", "#ffd84d"),
    ServiceClass(0.5, "served 50% to 90%", "#fd8d3c"),
    ServiceClass(1e-5, "served under 50%", "#e31a1c"),
    ServiceClass(-1.0, "not served", "#3d0010"),
)
HIT_COLOUR = "#ff5a5a"


class Shortages:
    """Sets what plans lose against the demand. `wanted` [S, N] is each site's, over items and periods."""

    def __init__(self, network: Network) -> None:
        self.demand = demand = network.demand
        scenarios, _, sites, items = network.shape
        self.entry = np.zeros((sites, items), np.int32)
        self.entry[demand.site, demand.item] = np.arange(len(demand))
        self.wanted = np.zeros((scenarios, sites))
        np.add.at(self.wanted.T, demand.site, demand.quantity.sum(axis=1).T)

    def rows(self, plan: PlanArrays) -> tuple[np.ndarray, np.ndarray]:
        """The plan's records of lost demand, and the demand of which each is a part."""
        lost = plan.activity.compress(plan.activity["kind"] == LOST)
        return lost, self.demand.quantity[
            lost["scenario"], lost["period"], self.entry[lost["site"], lost["item"]]
        ]

    def service(self, plan: PlanArrays, scenario: int) -> np.ndarray:
        """[N]: the share of each site's demand that is delivered. It is 1 where there is none."""
        lost, wanted = self.rows(plan)[0], self.wanted[scenario]
        lost = lost[lost["scenario"] == scenario]
        return 1 - np.bincount(lost["site"], lost["quantity"], len(wanted)) / np.where(
            wanted > 0, wanted, 1.0
        )
