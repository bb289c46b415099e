"""Variants of a network in which goods appear at sites for nothing, because they were sent there before."""

from dataclasses import replace

import numpy as np

from resilnet.network.axes import ALL_TIMES
from resilnet.network.provisions.provision_records import NO_OPTION
from resilnet.network.records import CLOSED, Capacities, Network


def with_arrivals(network: Network, quantity: np.ndarray) -> Network:
    """These goods [S, T, N, I] can be made from nothing, by a last technology. They need not be taken."""
    labels, scores = network.labels, network.scores
    arrivals = free_sources(network, quantity, len(labels.technologies))
    return replace(
        network,
        labels=replace(labels, technologies=(*labels.technologies, "under way")),
        production=_followed_by(network.production, arrivals),
        recipe=np.pad(network.recipe, ((0, len(arrivals)), (0, 0))),
        scores=replace(scores, production=np.pad(scores.production, ((0, 0), (0, len(arrivals))))),
    )


def free_sources(network: Network, quantity: np.ndarray, technology: int = 0) -> Capacities:
    """Sources of these quantities [S, T, N, I], at no cost."""
    site, item = np.nonzero(quantity.any(axis=ALL_TIMES))
    most = quantity[..., site, item, None] * (np.arange(network.labels.states) != CLOSED)
    return Capacities(
        site=site,
        item=item,
        technology=np.full(len(site), technology),
        option=np.full(len(site), NO_OPTION),
        available=most,
        intact=most,
        usable=np.ones(most.shape[:3]),
        **{name: np.zeros(most.shape[:3]) for name in ("least", "hours")},
        **{name: np.zeros(most.shape) for name in ("loss", "unit_cost", "unit_impact", "idle_cost")},
    )


def _followed_by(table: Capacities, more: Capacities) -> Capacities:
    arrays = {
        name: np.concatenate([values, getattr(more, name)], axis=2 if name in table.BY_SCENARIO else 0)
        for name, values in vars(table).items()
    }
    return Capacities(**arrays)
