"""The provisions that a network offers, in the words that summaries and the report use."""

import numpy as np

from resilnet.evaluation.commitments import provisions_of
from resilnet.model.plan import PlanArrays
from resilnet.model.protocol import Provision
from resilnet.network.model import Network


class ProvisionList:
    """Every provision that a network offers. Orders are summed over the periods."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.entries: list[Provision] = []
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
                f"{labels.sites[lasting.site[place]]} ({labels.scenarios[case]}, period {period + 1})",
                False,
            )
            for case, period, place in np.argwhere(self.reinforceable)
        ]

    def values(self, plan: PlanArrays) -> np.ndarray:
        """The plan's value of each entry; 0 where it has none."""
        if not self.entries:
            return np.zeros(0)
        options, orders, stock, reinforced = provisions_of(self.network, plan)[0]
        taken = options[self.option] == self.alternative + 1
        return np.concatenate([taken, orders.sum(axis=0), stock, reinforced[self.reinforceable]])
