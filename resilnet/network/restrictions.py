"""Parts and relaxations of a network, for the search to work on."""

from dataclasses import replace

import numpy as np

from resilnet.network.model import CAPACITIES, Network


def some_scenarios(network: Network, scenarios: np.ndarray, probability: np.ndarray) -> Network:
    """The network with only these scenarios, at these probabilities."""

    def cut(values: np.ndarray) -> np.ndarray:
        return values if len(values) == 1 else values[scenarios]

    parts = {name: getattr(network, name) for name in (*CAPACITIES, "lanes", "demand", "orders", "lasting")}
    return replace(
        network,
        labels=replace(network.labels, scenarios=tuple(network.labels.scenarios[one] for one in scenarios)),
        probability=probability,
        min_service=cut(network.min_service),
        **{
            name: replace(part, **{array: cut(getattr(part, array)) for array in part.BY_SCENARIO})
            for name, part in parts.items()
        },
    )


def without_source_limits(network: Network) -> Network:
    """A relaxation: a site that may have any origin may have all of them."""
    most = network.sites.max_sources
    return replace(network, sites=replace(network.sites, max_sources=np.where(most > 0, np.inf, most)))
