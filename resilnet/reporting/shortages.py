"""Which customers a plan leaves short."""

from typing import NamedTuple

import numpy as np

from resilnet.core.plan import LOST
from resilnet.network.records import Network
from resilnet.reporting.style import ALL_BUT_ROUNDING


class ServiceClass(NamedTuple):
    least: float  # a market belongs to the first class whose least service it reaches
    label: str
    colour: str


SERVICE_CLASSES = (
    ServiceClass(ALL_BUT_ROUNDING, "served in full", "#7d8791"),
    ServiceClass(0.9, "served 90% or more", "#ffd84d"),
    ServiceClass(0.5, "served 50% to 90%", "#fd8d3c"),
    ServiceClass(1e-5, "served under 50%", "#e31a1c"),
    ServiceClass(-1.0, "not served", "#3d0010"),
)
HIT_COLOUR, CLOSED_COLOUR = "#ff5a5a", "#b00020"


class Shortages:
    """Sets what plans lose against the demand. `wanted` [S, N] is each site's, over items and periods."""

    def __init__(self, network: Network) -> None:
        self.demand = demand = network.demand
        scenarios, _, sites, items = network.shape
        self.entry = np.zeros((sites, items), np.int32)
        self.entry[demand.site, demand.item] = np.arange(len(demand))
        self.wanted = np.zeros((scenarios, sites))
        np.add.at(self.wanted.T, demand.site, demand.quantity.sum(axis=1).T)

    def rows(self, activity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A plan's records of lost demand, and the demand of which each is a part."""
        lost = activity.compress(activity["kind"] == LOST)
        entry = self.entry[lost["site"], lost["item"]]
        return lost, self.demand.quantity[lost["scenario"], lost["period"], entry]

    def lost(self, activity: np.ndarray) -> np.ndarray:
        """[S, N]: the units that each site does not get."""
        cell = activity["scenario"].astype(np.intp) * self.wanted.shape[1] + activity["site"]
        units = activity["quantity"] * (activity["kind"] == LOST)
        return np.bincount(cell, units, self.wanted.size).reshape(self.wanted.shape)

    def service(self, activity: np.ndarray) -> np.ndarray:
        """[S, N]: the share of each site's demand that is delivered. It is 1 where there is none."""
        return np.asarray(1 - self.lost(activity) / np.where(self.wanted > 0, self.wanted, 1.0))
