"""The strong LP relaxation of the choice of sites, solved roughly by Lagrangian ascent on the evaluator.

In that relaxation a site is open as far as the largest of these shares: of its capacity that it uses, and of
each customer's need that it serves. Its dual divides the site's fixed charge into tolls, one for the capacity
and one for each customer. An exponentiated-gradient step moves the charge to the shares that were large, and
the average of the flows approaches the relaxation's optimum.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resilnet.encodings.capacities import intakes
from resilnet.encodings.genome import Genome, Guide
from resilnet.encodings.router import LocalSearch
from resilnet.encodings.site_prices import SitePrices
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.network.minimums import without_minimums
from resilnet.network.restrictions import whole_horizon, with_foresight, without_source_limits
from resilnet.tuning import local_search as tuned


class RelaxedSites(NamedTuple):
    guide: Guide
    sent: np.ndarray  # [N] what each site ships, over all periods


class Relaxation:
    def __init__(self, space: SearchSpace, one_period: bool) -> None:
        """With `one_period`, it sees the whole horizon as one."""
        self.space, network = space, with_foresight(without_minimums(without_source_limits(space.network)))
        network = whole_horizon(network) if one_period else network
        self.evaluator = FlowEvaluator(
            replace(network, settings=replace(network.settings, link_scope="design"))
        )
        self.prices, self.design = SitePrices(self.evaluator), space.fullest_design()
        first = space.network.lanes.pairs().first_lane
        self.origin = network.lanes.origin[first]
        self.capacity = space.capacity[np.arange(len(self.design)), self.design]
        if one_period:
            self.design = space.level[self.design]
        wanted = intakes(network, self.capacity)[network.lanes.destination[first]]
        self.per_capacity = reciprocal(self.capacity)
        self.per_need = reciprocal(np.minimum(self.capacity[self.origin], wanted))  # for each pair of sites

    def link_tolls(self, search: LocalSearch, genome: Genome) -> np.ndarray:
        """[L]: each link's charge, spread over the most that it could carry."""
        counted = self.space.slot_weight.sum()
        return counted * search.router.pricing.link_charge(genome) * self.per_need[self.space.pair]

    def __call__(self, search: LocalSearch, genome: Genome, charge: np.ndarray, steps: int) -> RelaxedSites:
        """`charge` [N] is the money that opening each site costs.

        The last steps are a dive: a site's charge is divided by the fraction of it that is open,
        which gradually leaves whole sites and none.
        """
        ascent, diving = _Ascent(self, search, genome), int(tuned.DIVING_SHARE * steps)
        for step in range(steps - diving):
            ascent.step(charge, memory=1 - 2 / (step + 2))
        periods, impact_price = self.evaluator.network.settings.all_periods, ascent.policy.impact_price
        profit = self.prices.profits(
            ascent.price, impact_price, ascent.toll, ascent.wanted, self.capacity / periods
        )
        guide = Guide(ascent.fraction(), charge - periods * profit)
        for step in range(diving):
            ascent.step(
                charge / ascent.fraction().clip(tuned.LEAST_FRACTION) ** ((step + 1) / diving),
                tuned.DIVE_MEMORY,
            )
        return RelaxedSites(guide, ascent.sent(ascent.volume))


class _Ascent:
    """The shares of each site's charge, and moving averages of what they have led to."""

    def __init__(self, relaxation: Relaxation, search: LocalSearch, genome: Genome) -> None:
        self.relaxation, self.search, self.steps = relaxation, search, 0
        origin, sites = relaxation.origin, len(relaxation.design)
        self.link_toll = relaxation.link_tolls(search, genome)
        self.policy = search.router.pricing.policy(genome, None)._replace(provisions=None)
        self.for_capacity = np.full(sites, 0.5)
        self.for_customer = 0.5 / np.bincount(origin, minlength=sites)[origin]
        self.routing: Routing | None = None
        self.volume, self.toll = np.zeros(len(origin)), np.zeros(len(self.link_toll))  # per pair; per lane
        self.price, self.wanted = np.zeros((2, relaxation.prices.places))

    def sent(self, volume: np.ndarray) -> np.ndarray:
        return np.bincount(self.relaxation.origin, volume, len(self.for_capacity))

    def fraction(self) -> np.ndarray:
        relaxation = self.relaxation
        fraction = self.sent(self.volume) * relaxation.per_capacity
        np.maximum.at(fraction, relaxation.origin, self.volume * relaxation.per_need)
        return fraction.clip(0, 1)

    def step(self, charge: np.ndarray, memory: float) -> None:
        relaxation, origin, pair = self.relaxation, self.relaxation.origin, self.relaxation.space.pair
        share = (
            self.for_customer * relaxation.per_need + (self.for_capacity * relaxation.per_capacity)[origin]
        )
        toll = self.link_toll + (charge[origin] * share)[pair]
        self.search.count()
        routing = relaxation.evaluator(relaxation.design, self.policy._replace(toll=toll), self.routing)
        self.search.effort += routing.effort
        volume = np.bincount(pair[routing.links], routing.volume, len(origin))
        for mean, new in ((self.volume, volume), (self.price, routing.solution.price), (self.toll, toll)):
            mean += (1 - memory) * (new - mean)
        self.wanted = np.maximum(self.wanted, relaxation.prices.arrivals(routing))
        size = 1 / np.sqrt(1 + self.steps / tuned.STEP_DECAY)
        self.for_customer *= np.exp(size * np.minimum(volume * relaxation.per_need, 1.0))
        self.for_capacity *= np.exp(size * np.minimum(self.sent(volume) * relaxation.per_capacity, 1.0))
        total = self.for_capacity + self.sent(self.for_customer)
        self.for_customer /= total[origin]
        self.for_capacity /= total
        self.routing, self.steps = routing, self.steps + 1


def reciprocal(values: np.ndarray) -> np.ndarray:
    """0 for 0: what can carry nothing needs no toll."""
    return np.divide(1.0, values, out=np.zeros(len(values)), where=values > 0)
