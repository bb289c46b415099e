"""What plans lose, hold, ship and discard in each period, summed over the sites."""

from typing import Any

import numpy as np

from resilnet.core.plan import DISCARDED, LOST, RESERVE, SAFETY, STOCK, PlanArrays
from resilnet.evaluation.transit import lead_times
from resilnet.network.records import Network

_ACTIVITIES = {"lost": [LOST], "stock": [STOCK], "drawn": [RESERVE, SAFETY], "discarded": [DISCARDED]}
_SERIES = (*_ACTIVITIES, "underWay")
_PRODUCTS, _MATERIALS, _FIRST_ITEM = range(3)
_MOST_ITEMS = 40
_MOST_CELLS = 80_000
"""Of scenarios × periods × listed items."""


class Timelines:
    """Sums by G groups: all products, which are the items in demand, all materials, and each listed item."""

    def __init__(self, network: Network) -> None:
        self.network, (scenarios, periods, _, items) = network, network.shape
        demanded = network.demand.total.sum(axis=(0, 1))
        self.total_of = np.where(demanded > 0, _PRODUCTS, _MATERIALS)
        room = min(_MOST_ITEMS, _MOST_CELLS // (scenarios * periods))
        self.listed = np.sort(_foremost(demanded, np.isin(range(items), network.storage.item))[:room])
        self.group_of = self.total_of.copy()
        self.group_of[self.listed] = _FIRST_ITEM + np.arange(len(self.listed))
        self.shape = (scenarios, _FIRST_ITEM + len(self.listed), periods)
        self.has_lead_times = bool(network.lanes.lead_time.any())

    def description(self) -> dict[str, Any]:
        network = self.network
        return {
            "series": _SERIES,
            "items": self.listed.tolist(),
            "totalOf": self.total_of.tolist(),
            "calm": network.usual_scenario if network.calm.any() else None,
            "hasLeadTimes": self.has_lead_times,
            "hasReserves": len(network.reserves) + len(network.safety_stock) > 0,
        }

    def demand(self) -> np.ndarray:
        """[S, G, T]."""
        total, sums = self.network.demand.total, np.zeros(self.shape)
        np.add.at(sums.transpose(1, 0, 2), self.group_of, total.transpose(2, 0, 1))
        return self._with_totals(sums)

    def rows(self, plan: PlanArrays, is_whole: bool) -> dict[str, np.ndarray]:
        """A row of T values for each series, scenario and group that is not all 0.

        A plan that is not whole is an outline. It gets no single items, and no goods under way.
        """
        activity, kinds = plan.activity, np.ascontiguousarray(plan.activity["kind"])
        sums = np.zeros((len(_SERIES), *self.shape))
        for place, wanted in enumerate(_ACTIVITIES.values()):
            for kind in wanted:
                sums[place] += self._summed(activity.compress(kinds == kind))
        if is_whole and self.has_lead_times:
            sums[-1] = self._under_way(plan.flows)
        if not is_whole:
            sums = sums[:, :, :_FIRST_ITEM]
        series, scenario, group = kept = np.nonzero(sums.any(axis=3))
        return {"series": series, "scenario": scenario, "group": group, "values": sums[kept]}

    def _under_way(self, flows: np.ndarray) -> np.ndarray:
        """What has left by the end of each period, and arrives in a later one."""
        lead_time = lead_times(self.network, flows)
        flows, lead_time = flows.compress(lead_time > 0), lead_time[lead_time > 0]
        left, arrived = (self._summed(flows, delay).cumsum(axis=2) for delay in (0, lead_time))
        return np.where(left - arrived > 1e-12 * left, left - arrived, 0.0)

    def _summed(self, rows: np.ndarray, delay: np.ndarray | int = 0) -> np.ndarray:
        cells = rows["scenario"], self.group_of[rows["item"]], rows["period"] + delay
        sums = np.bincount(np.ravel_multi_index(cells, self.shape), rows["quantity"], np.prod(self.shape))
        return self._with_totals(sums.reshape(self.shape))

    def _with_totals(self, sums: np.ndarray) -> np.ndarray:
        """Adds the listed items to the totals, which so far hold only the others."""
        for item in self.listed:
            sums[:, self.total_of[item]] += sums[:, self.group_of[item]]
        return sums


def _foremost(demanded: np.ndarray, storable: np.ndarray) -> np.ndarray:
    """All items: by turns the product most in demand and a material, those that can be stored first."""
    order = np.lexsort((~storable, -demanded))
    products = np.count_nonzero(demanded > 0)
    turn = np.append(np.arange(products), np.arange(len(order) - products))
    return order[np.argsort(turn, kind="stable")]
