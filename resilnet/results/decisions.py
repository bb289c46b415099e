"""What a plan decides, in the words that summaries and the report use."""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.commitments import provisions_of
from resilnet.model.plan import PlanArrays
from resilnet.network.loading import AnyNetwork
from resilnet.network.model import CLOSED, FIRST_LEVEL, Network


def design_masks(network: AnyNetwork, design: np.ndarray) -> dict[str, np.ndarray]:
    """Masks [N] of the sites opened, fortified and signed; or in the location model, reliable and not."""
    if not isinstance(network, Network):
        reliable = network.reliable[np.arange(len(design)), design]
        return {"reliable": reliable, "unreliable": (design != CLOSED) & ~reliable}
    chosen = (design != CLOSED) & network.sites.allowed[:, CLOSED]
    backup = network.sites.role == "backup"
    return {"opened": chosen & ~backup, "fortified": design >= FIRST_LEVEL, "backups": chosen & backup}


class Entry(NamedTuple):
    group: str
    label: str
    is_amount: bool  # otherwise it is done or not


class ProvisionList:
    """Every provision that a network offers. Orders are summed over the periods."""

    def __init__(self, network: AnyNetwork) -> None:
        self.network = network
        self.entries: list[Entry] = []
        if not (isinstance(network, Network) and network.has_provisions):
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
                Entry("builds", f"{label} ({labels.sizes[size]})", False)
                if options.is_size[option]
                else Entry("contracts", label, False)
            )
        for group, table in (("orders", network.orders), ("stocks", network.safety_stock)):
            self.entries += [
                Entry(group, named(*cell), True) for cell in zip(table.site, table.item, strict=True)
            ]
        self.reinforceable = lasting.share.any(axis=3)
        self.entries += [
            Entry(
                "reinforces",
                f"{labels.sites[lasting.site[place]]} ({labels.scenarios[case]}, period {period + 1})",
                False,
            )
            for case, period, place in np.argwhere(self.reinforceable)
        ]

    def values(self, plan: PlanArrays) -> np.ndarray:
        """The plan's value of each entry; 0 where it has none."""
        if not (isinstance(self.network, Network) and self.entries):
            return np.zeros(0)
        options, orders, stock, reinforced = provisions_of(self.network, plan)[0]
        taken = options[self.option] == self.alternative + 1
        return np.concatenate([taken, orders.sum(axis=0), stock, reinforced[self.reinforceable]])
