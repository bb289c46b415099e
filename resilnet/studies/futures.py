"""Drawing futures of a network: which disruptions strike, and how much is asked for."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.network.foresight import each_alone
from resilnet.network.hazard_draws import hazards_of, with_outcomes
from resilnet.network.minimums import without_minimums
from resilnet.network.records import CAPACITIES, Network


class Futures:
    """Each call draws the next futures, as the scenarios of one network.

    The futures depend on the seed alone, and not on how many are drawn at a time.
    """

    def __init__(self, network: Network, seed: int, spread: float, mixing: float) -> None:
        self.network, self.hazards, self.mixing = network, hazards_of(network), mixing
        self.sigma = math.sqrt(math.log1p(spread**2))
        self.events, self.demand = np.random.default_rng(seed).spawn(2)

    def __call__(self, count: int) -> tuple[Network, np.ndarray | None]:
        """The futures, and any factors [count, 1, K] on their demand."""
        network, sites = self.network, self.network.shape[2]
        if self.hazards is None:
            draws = self.events.random((count, 1 + 2 * sites))
            edges = np.cumsum(network.probability)
            drawn = np.searchsorted(edges / edges[-1], draws[:, : 1 + sites], side="right")
            shared = drawn[:, 0]
            follows = np.where(draws[:, 1 + sites :] < self.mixing, drawn[:, 1:], shared[:, None])
        else:
            struck = self.events.random((count, len(self.hazards))) < self.hazards.probability
            outcomes, shared = np.unique(struck, axis=0, return_inverse=True)
            network = with_outcomes(
                network, self.hazards, outcomes, np.full(len(outcomes), 1 / len(outcomes))
            )
            shared = shared.ravel()
            follows = np.repeat(shared[:, None], sites, axis=1)
        factor = self.demand.lognormal(-(self.sigma**2) / 2, self.sigma, (count, 1, len(network.demand)))
        return _assembled(network, shared, follows), factor if self.sigma else None


def _assembled(network: Network, shared: np.ndarray, follows: np.ndarray) -> Network:
    """Demand is that of the scenarios `shared` [futures].

    Each site takes its capacities, its rates and the lanes that leave it from the scenario that it `follows`
    [futures, N]. They stay together: a capacity that one scenario gives has no price in another.
    """

    def mixed(part: Any, site: np.ndarray) -> Any:
        arrays = {}
        for name in part.BY_SCENARIO:
            values = getattr(part, name)
            if len(values) > 1 or part is not network.lanes or name not in ("unit_cost", "unit_impact"):
                taken = values[follows[:, site] % len(values), :, np.arange(len(site))]
                arrays[name] = np.ascontiguousarray(taken.swapaxes(1, 2))
        return replace(part, **arrays)

    parts = {name: getattr(network, name) for name in (*CAPACITIES, "orders", "lasting")}
    demand = {name: getattr(network.demand, name)[shared] for name in network.demand.BY_SCENARIO}
    # A floor that is meant for calm does not bind a future in which a site took a disruption of its own.
    is_hit = _hit(network)[follows, np.arange(follows.shape[1])]
    floors = np.where(is_hit, network.min_service[follows], 1.0)
    futures = replace(
        network,
        labels=replace(network.labels, scenarios=tuple(network.labels.scenarios[one] for one in shared)),
        probability=np.full(len(shared), 1 / len(shared)),
        min_service=np.minimum(network.min_service[shared], floors.min(axis=1)),
        alike=each_alone(len(shared), network.shape[1]),
        site_loss=network.site_loss[follows, :, np.arange(follows.shape[1])].swapaxes(1, 2),
        demand=replace(network.demand, **demand),
        lanes=mixed(network.lanes, network.lanes.origin),
        **{name: mixed(part, part.site) for name, part in parts.items()},
    )
    return without_minimums(futures, (is_hit.any(axis=1) | ~network.calm[shared])[:, None])


def _hit(network: Network) -> np.ndarray:
    """[S, N] bool: the site loses capacity, or a lane that leaves it is out."""
    hit = np.zeros((network.shape[0], network.shape[2]), bool)
    for table in (getattr(network, name) for name in CAPACITIES):
        scenario, entry = np.nonzero(table.loss.any(axis=(1, 3)))
        hit[scenario, table.site[entry]] = True
    scenario, lane = np.nonzero(network.lanes.out.any(axis=1))
    hit[scenario, network.lanes.origin[lane]] = True
    return hit
