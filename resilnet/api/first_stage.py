"""What a plan decides before the scenario is known, and how that fares in other futures."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resilnet.api.operating import Operation, operate, react
from resilnet.api.past import Past
from resilnet.api.sourcing import Sourcing
from resilnet.core.plan import PlanArrays
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.variants import with_commitments, without_variability
from resilnet.network.foresight import first_equal, longest_alike
from resilnet.network.records import Network
from resilnet.network.restrictions import some_scenarios, with_demand_times


@dataclass(frozen=True, eq=False)
class Outcomes:
    """How a first stage fares in each scenario. All arrays are [S]."""

    cost: np.ndarray  # fixed plus operating
    service: np.ndarray
    lost: np.ndarray
    keeps_rules: np.ndarray


class FirstStage:
    """What a plan decides before the scenario is known: its design, its commitments and its paid lanes."""

    def __init__(self, network: Network, plan: PlanArrays) -> None:
        self.network = network
        self.plan = plan._replace(reinforcements=plan.reinforcements[:0])  # those belong to its scenarios
        self.design, self.sourcing, lanes = plan.design, Sourcing(network, plan), network.lanes
        key, flows = Scorer(network).lane_key, plan.flows
        used = key(flows["origin"], flows["destination"], flows["route"])
        self.unpaid = (lanes.fixed_cost > 0) & ~np.isin(
            key(lanes.origin, lanes.destination, lanes.route), used
        )
        self.lane_cost = float(lanes.fixed_cost[~self.unpaid].sum())

    def imposed_on(self, network: Network) -> Network:
        """A network with the same sites and lanes, in which only flows and reinforcing are left to choose.

        Its lanes have no fixed cost, and min_rate, which only sizes safety stock, is lifted.
        """
        lanes, stocking = network.lanes, network.stocking
        return replace(
            with_commitments(without_variability(network), self.plan),
            lanes=replace(lanes, out=lanes.out | self.unpaid, fixed_cost=np.zeros(len(lanes))),
            stocking=replace(stocking, min_rate=0 * stocking.min_rate),
        )

    @cached_property
    def rerouted(self) -> Operation:
        """The network's own scenarios at least cost."""
        return self._operate(self.network)

    def outcomes(self, futures: Network | None = None, demand: np.ndarray | None = None) -> Outcomes:
        """In the scenarios of `futures`, with their demand times a factor [S, 1, K]; or in the network's own.

        Without foresight, a future follows the scenario that it is alike with, and reacts once it is not.
        """
        operation = self.rerouted if futures is None else self._meet(futures, demand)
        figures = operation.score.by_scenario
        return Outcomes(
            figures["cost"] + self.lane_cost, figures["service"], figures["lost"], operation.served
        )

    def _operate(self, network: Network) -> Operation:
        """A scenario that acts for itself is routed at least cost, however unlikely it is."""
        if not network.shares_periods:
            network = replace(network, probability=np.full(network.shape[0], 1 / network.shape[0]))
        return operate(self.imposed_on(network), self.design, self.sourcing)

    def _meet(self, futures: Network, demand: np.ndarray | None) -> Operation:
        actual = futures if demand is None else with_demand_times(futures, demand)
        if self.network.settings.foresight == "full":
            return self._operate(actual)
        followed, shock = longest_alike(self.network, futures)
        if demand is None:
            plan = self.rerouted.plan
        else:
            expected, followed = _expectations(self.network, followed, demand)
            plan = self._operate(expected).plan
        even = np.full(len(shock), 1 / len(shock))
        actual = replace(self.imposed_on(actual), probability=even)
        return react(actual, Past(actual, plan, followed, shock), self.sourcing)


def _expectations(network: Network, followed: np.ndarray, demand: np.ndarray) -> tuple[Network, np.ndarray]:
    """What each future plans for: the bundle of the scenario that it follows, at its own level of demand.

    Also returns the place of that scenario in the network that holds all those bundles.
    """
    future, scenario = np.nonzero(network.alike[followed, :1] == network.alike[:, 0])
    probability = network.probability[scenario]
    copies = some_scenarios(network, scenario, probability / (probability.sum() or 1.0))
    apart = first_equal(future[:, None] * network.shape[0] + network.alike[scenario])
    expected = with_demand_times(replace(copies, alike=apart), demand[future])
    return expected, np.flatnonzero(scenario == followed[future])
