"""Routes genomes, and writes what each plan really uses back into its genome."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from resilnet.core.encoding import Individual, Offspring
from resilnet.encodings.genome import FLOOR, Genome
from resilnet.encodings.pricing import Pricing
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.evaluation.links import KEPT, SHUT
from resilnet.tuning import local_search as tuned

_FLOOR_SLACK = 1e-3


class Router:
    def __init__(self, evaluator: FlowEvaluator, space: SearchSpace, pricing: Pricing) -> None:
        self.evaluator, self.space, self.pricing = evaluator, space, pricing
        self.unused = np.where(space.steered, SHUT, KEPT).astype(np.int8)

    def tolls(
        self, genome: Genome, start: Routing, noise: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, bool]:
        """The tolls that the link genes call for, and whether any is charged. `noise` [L] scales them."""
        charge = self.pricing.link_charge(genome, start.links) * noise
        return self.evaluator.links.tolls(genome.links, charge, start.links, start.volume)

    def __call__(
        self,
        genome: Genome,
        start: Routing | None,
        toll: np.ndarray,
        *,
        branches: int = tuned.BRANCHES,
        unchanged: np.ndarray | None = None,
    ) -> Individual:
        """A new individual; `genome` stays as it is."""
        evaluator, policy = self.evaluator, self.pricing.policy(genome, toll)._replace(unchanged=unchanged)
        routing = evaluator(genome.design, policy, start, branches=branches)
        prices = genome.prices
        if prices[FLOOR] and (met := self.pricing.floor_gene(routing)) < prices[FLOOR] - _FLOOR_SLACK:
            prices = prices.copy()
            prices[FLOOR] = met
        used = Genome(
            design=genome.design,
            capped=genome.capped & ~routing.critical,
            links=evaluator.links.genes(routing.links, self.unused),
            prices=prices,
            link_price=genome.link_price,
            provisions=routing.provisions,
            guide=genome.guide,
        )
        return Individual(used, routing)


class OutOfEvaluations(Exception):
    """The task's allowance is spent, or the search is ending."""


class LocalSearch:
    """One task's local search: it counts the evaluations, and keeps the best plans that were met."""

    def __init__(self, router: Router, genome: Genome, allowance: int, stop: threading.Event) -> None:
        """The genome's prices give the weighted sum."""
        self.router, self.allowance, self.stop = router, allowance, stop
        self.weights = router.pricing.weights(genome, router.pricing.objectives)
        self.searched = np.isin(router.pricing.objectives, router.space.objectives)
        self.evaluations = self.effort = 0
        self.best: Individual | None = None
        self.front: list[Individual] = []
        self._keeps = True

    def value(self, routing: Routing) -> float:
        """The weighted sum that the task minimises; inf for a routing that breaks a rule."""
        return np.inf if routing.violation else float(routing.objectives @ self.weights)

    def is_better(self, new: Routing, old: Routing) -> bool:
        return (new.violation, self.value(new)) < (old.violation, self.value(old))

    def count(self) -> None:
        """Call this before each evaluation."""
        if self.evaluations >= self.allowance or (self.evaluations and self.stop.is_set()):
            raise OutOfEvaluations
        self.evaluations += 1

    def route(
        self,
        genome: Genome,
        start: Routing | None,
        toll: np.ndarray | None = None,
        *,
        unchanged: np.ndarray | None = None,
    ) -> Individual:
        """Without `toll`, the link genes set the tolls. `unchanged` scenarios [S] keep their flows."""
        self.count()
        if toll is None:
            assert start is not None, "the genes' tolls depend on a start's volumes"
            toll = self.router.tolls(genome, start)[0]
        new = self.router(genome, start, toll, unchanged=unchanged)
        self.effort += new.routing.effort + tuned.EFFORT_PER_LINK * toll.size
        if self._keeps:
            self._keep(new)
        return new

    @contextmanager
    def relaxed(self, router: Router) -> Iterator[None]:
        """Meanwhile, route by a router that lacks some rule. What it gives are no plans, and are not kept."""
        strict, self.router, self._keeps = self.router, router, False
        try:
            yield
        finally:
            self.router, self._keeps = strict, True

    def settle(self, individual: Individual) -> Individual:
        """Route again without tolls, on the links that it uses, and with its idle sites closed."""
        genome, routing = individual
        if (leaner := self.router.space.without_idle(genome, routing.load)) is not None:
            genome = genome.copy()
            genome.design = leaner
        return self.route(genome, routing)

    def offspring(self, fallback: Individual) -> Offspring:
        child = self.best or fallback
        others = [one for one in self.front if one is not child]
        return Offspring(child, others, max(self.evaluations, 1), self.effort)

    def _keep(self, new: Individual) -> None:
        if self.best is None or self.is_better(new.routing, self.best.routing):
            self.best = new
        if new.routing.violation:
            return
        point = new.routing.objectives[self.searched]
        points = [old.routing.objectives[self.searched] for old in self.front]
        if not any((old <= point).all() for old in points):
            self.front = [one for one, old in zip(self.front, points, strict=True) if (old < point).any()]
            self.front.append(new)
