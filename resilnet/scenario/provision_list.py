"""The provisions that a network offers, in the words that summaries and the report use."""

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import Provision
from resilnet.evaluation.commitments import provisions_of
from resilnet.network.records import Network


class ProvisionList:
    """Every lane contract and provision that a network offers. Orders are summed over the periods."""

    def __init__(self, network: Network) -> None:
        self.network = network
        lanes, sites, routes = network.lanes, network.labels.sites, network.labels.routes
        charged = np.flatnonzero(lanes.fixed_cost)
        ends = lanes.origin[charged], lanes.destination[charged], lanes.route[charged]
        self.charged = self._lane_keys(*ends)
        self.entries = [
            Provision(
                "lane contracts",
                f"{sites[origin]} to {sites[to]}{f' ({routes[route]})' * bool(route)}",
                False,
            )
            for origin, to, route in zip(*ends, strict=True)
        ]
        if not network.has_provisions:
            return
        labels, options, lasting = network.labels, network.options, network.lasting

        def named(site: int, item: int) -> str:
            return f"{labels.items[item]} at {labels.sites[site]}"

        self.option, self.alternative = np.nonzero(options.offered[:, 1:])
        for option, alternative in zip(self.option, self.alternative, strict=True):
            label, size = (
                named(options.site[option], options.item[option]),
                options.size[option, alternative + 1],
            )
            self.entries.append(
                Provision("builds", f"{label} ({labels.sizes[size]})", False)
                if options.is_size[option]
                else Provision("contracts", label, False)
            )
        for group, table in (("orders", network.orders), ("stocks", network.safety_stock)):
            self.entries += [
                Provision(group, named(*cell), True) for cell in zip(table.site, table.item, strict=True)
            ]
        self.reinforceable = lasting.share.any(axis=3)
        self.entries += [
            Provision(
                "reinforces",
                f"{labels.sites[lasting.site[place]]} "
                f"({labels.scenarios[case]}, period {network.period_name(period)})",
                False,
            )
            for case, period, place in np.argwhere(self.reinforceable)
        ]

    def _lane_keys(self, origin: np.ndarray, destination: np.ndarray, route: np.ndarray) -> np.ndarray:
        labels = self.network.labels
        return np.ravel_multi_index(
            (origin, destination, route), (*[len(labels.sites)] * 2, len(labels.routes))
        )

    def values(self, plan: PlanArrays) -> np.ndarray:
        """The plan's value of each entry; 0 where it has none."""
        flows, contracted = plan.flows, np.zeros(0)
        if len(self.charged):
            used = self._lane_keys(flows["origin"], flows["destination"], flows["route"])
            contracted = np.isin(self.charged, used).astype(float)
        if not self.network.has_provisions:
            return contracted
        options, orders, stock, reinforced = provisions_of(self.network, plan)[0]
        taken = options[self.option] == self.alternative + 1
        return np.concatenate([contracted, taken, orders.sum(axis=0), stock, reinforced[self.reinforceable]])
