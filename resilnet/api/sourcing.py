"""The sources that a plan gives to sites under `max_sources`, to fall back on when it is rerouted.

Where capacity is tight, one evaluation can miss an assignment that a search has found. Without these, a
feasible plan could then seem to break a rule.
"""

from functools import cached_property

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.variants import with_lanes
from resilnet.network.records import Network


def limits_sources(network: Network) -> bool:
    return bool(np.isfinite(network.sites.max_sources).any())


class Sourcing:
    def __init__(self, network: Network, plan: PlanArrays) -> None:
        self.network, self.flows = network, plan.flows

    @cached_property
    def used(self) -> np.ndarray:
        """[S, T, L] bool: the plan's lanes into sites with a limit."""
        network, flows, scorer = self.network, self.flows, Scorer(self.network)
        keys = scorer.lane_key(flows["origin"], flows["destination"], flows["route"])
        used = np.zeros(network.lanes.out.shape, bool)
        used[flows["scenario"], flows["period"], np.searchsorted(scorer.lane_keys, keys)] = True
        return used & np.isfinite(network.sites.max_sources)[network.lanes.destination]

    def imposed_on(self, network: Network, design: np.ndarray, scenarios: np.ndarray) -> Network:
        """In the `scenarios` [S] that are true, each site keeps its sources, unless one of them is gone.

        `network` has the plan's lanes. A scenario that the plan does not know follows the plan's likeliest.
        """
        known = {name: place for place, name in enumerate(self.network.labels.scenarios)}
        likeliest, lanes = int(self.network.probability.argmax()), network.lanes
        used = self.used[[known.get(name, likeliest) for name in network.labels.scenarios]]
        gone = used & (lanes.out | ~network.sites.open_in(design)[:, lanes.origin])
        held = np.zeros(network.shape[:3], bool)
        for chosen, is_held in ((used, True), (gone, False)):
            scenario, period, lane = np.nonzero(chosen & scenarios[:, None, None])
            held[scenario, period, lanes.destination[lane]] = is_held
        return with_lanes(network, used | ~held[..., lanes.destination])
