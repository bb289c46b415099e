"""Builds a good design for one set of prices from nothing: sites first, then their levels and timing."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.levelling import tune_levels
from resilnet.encodings.reinforcing import reinforced_like, thin_reinforcing
from resilnet.encodings.retiming import by_promise, tune_timing
from resilnet.encodings.router import LocalSearch
from resilnet.encodings.site_relaxation import Relaxation, reciprocal
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.links import KEPT
from resilnet.evaluation.slope_scaling import rescaled
from resilnet.formulation.charges import site_charges
from resilnet.network.records import CLOSED
from resilnet.tuning import local_search as tuned


class Construction:
    def __init__(self, search: LocalSearch, relaxation: Relaxation, genome: Genome) -> None:
        self.search, self.relaxation, self.genome = search, relaxation, genome.copy()
        self.space = space = search.router.space
        self.genome.links[:] = KEPT
        self.link_toll = np.tile(relaxation.link_tolls(search, genome), (space.slots, 1))

    def __call__(self, start: Routing, steps: int, jitter: np.ndarray) -> Individual:
        """`jitter` [N] scales the sites' charges in the relaxation."""
        if self.genome.capped.any():
            # A cap that gives way even with every site open would only distort the flows.
            self.genome.capped = self.search.route(self.genome, start, self.link_toll).genome.capped
        charge = self._charges()
        if self.genome.provisions and self.genome.provisions.reinforced.any():
            # Sites and levels that were chosen with all reinforcing would depend on it.
            start = self._thin_reinforcing(self.search.route(self.genome, start, self.link_toll)).routing
        self.genome.guide, sent = self.relaxation(self.search, self.genome, charge * jitter, steps)
        plan = self._drop_sites(self._scale_sites(start, charge, sent), charge)
        plan = self._cap_sites(plan)
        sited = replace(self.genome, design=plan.genome.design)
        plan = tune_levels(self.search, sited, plan, self.link_toll, tuned.LEVEL_ROUNDS)
        plan = tune_timing(
            self.search, sited, plan, self.link_toll, by_promise(self.search, plan), tuned.TIMING_EVALUATIONS
        )
        return self._thin_reinforcing(plan)

    def _charges(self) -> np.ndarray:
        """[N]: the money that opening each site costs."""
        sites, money = self.space.network.sites, self.search.router.pricing.money(self.genome)
        chosen = np.arange(len(self.genome.design)), self.genome.design
        is_free = sites.may_be_critical & ~self.genome.capped
        penalty = sites.node_penalty + tuned.CRITICAL_CHANCE * sites.critical_penalty * is_free
        charges = site_charges(self.space.network)
        charge = charges.cost[chosen] - charges.cost[:, CLOSED] + money["impact"] * charges.impact[chosen]
        return np.maximum(charge + money["non_resiliency"] * penalty, 0.0) * sites.allowed[:, CLOSED]

    def _scale_sites(self, routing: Routing, charge: np.ndarray, sent: np.ndarray) -> Individual:
        """Slope scaling of the sites, from the relaxation's volumes. Every site stays on offer."""
        origin, least = self.space.network.lanes.origin, tuned.LEAST_USE * self.relaxation.capacity
        toll = charge * reciprocal(np.maximum(sent, least))
        for _ in range(tuned.SITE_ROUNDS):
            now = self.search.route(self.genome, routing, self.link_toll + toll[origin])
            routing = now.routing
            toll = rescaled(toll, charge, self.space.sent(routing), tuned.SITE_DISTRUST, least)
        leaner = self.space.without_idle(now.genome, routing.load)
        design = now.genome.design if leaner is None else leaner
        return self._better(now, replace(self.genome, design=design)) or now

    def _drop_sites(self, plan: Individual, charge: np.ndarray) -> Individual:
        """In each role, close the sites that ship least for their charge."""

        def least_used(peers: np.ndarray, plan: Individual) -> np.ndarray:
            sites = peers[plan.genome.design[peers] != CLOSED]
            use = self.space.sent(plan.routing)[sites] / (charge[sites] + 1e-300)
            return sites[use.argsort(kind="stable")]

        def close(plan: Individual, sites: np.ndarray) -> Individual | None:
            design = plan.genome.design.copy()
            design[sites] = CLOSED
            return self._better(plan, replace(self.genome, design=design))

        tries = iter(range(tuned.MOST_DROPS))  # for all roles together
        for peers in self.space.peers:
            plan = _in_batches(plan, partial(least_used, peers), close, tries, tuned.FAILED_DROPS)
        return plan

    def _cap_sites(self, plan: Individual) -> Individual:
        """Hold critical sites within their thresholds, from those that exceed them least."""
        cappable = self.space.cappable

        def least_over(plan: Individual) -> np.ndarray:
            return self.space.by_excess(plan.routing, np.flatnonzero(plan.routing.critical & cappable))

        def cap(plan: Individual, sites: np.ndarray) -> Individual | None:
            capped = self.genome.capped | (cappable & ~plan.routing.critical)
            capped[sites] = True
            if better := self._better(plan, replace(self.genome, design=plan.genome.design, capped=capped)):
                self.genome.capped = better.genome.capped
            return better

        return _in_batches(plan, least_over, cap, range(tuned.MOST_CAPS), tuned.FAILED_CAPS)

    def _thin_reinforcing(self, plan: Individual) -> Individual:
        plan = thin_reinforcing(self.search, self.genome, plan, self.link_toll)
        self.genome = reinforced_like(self.genome, plan)
        return plan

    def _better(self, plan: Individual, genome: Genome) -> Individual | None:
        new = self.search.route(genome.copy(), plan.routing, self.link_toll)
        return new if self.search.is_better(new.routing, plan.routing) else None


def _in_batches(
    plan: Individual,
    ranked: Callable[[Individual], np.ndarray],
    change: Callable[[Individual, np.ndarray], Individual | None],
    tries: Iterable[int],
    most_failures: int,
) -> Individual:
    """Change the first of the ranked sites. A batch that fails is halved, and a single site skipped."""
    batch, failures = 1 + len(ranked(plan)) // tuned.FIRST_BATCH, 0
    for _ in tries:
        if failures == most_failures or not len(sites := ranked(plan)[failures : failures + batch]):
            break
        if better := change(plan, sites):
            plan = better
        else:
            batch, failures = max(batch // 2, 1), failures + (batch == 1)
    return plan
