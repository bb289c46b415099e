"""From a genome to a plan, and back: what the plan really uses is written into the genome."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resilnet.encodings.genome import TOP_PRICE, Genome
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Policy, Routing
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT
from resilnet.evaluation.sizing import Sizer, can_size
from resilnet.model.encoding import Individual

_LINK_DECADES = (-3.0, 1.0)
_TOP_RATIO = 1e4
_DUST = 3e-7
"""Rationing can leave a flow this small, in its item's unit. Such a plan is not taken."""
_REFINING_EFFORT = 500
"""Per node and scenario."""
_BRANCHES, _REFINING_BRANCHES = 20, 400


class Task(NamedTuple):
    """A genome to evaluate."""

    genome: Genome
    start: Routing
    noise: np.ndarray | float = 1.0  # [L] scales the tolls
    refine: bool = False  # spend more effort: on a large network's flows, and on branching
    unchanged: np.ndarray | None = None  # [S] bool: scenarios that keep the start's flows
    size: bool = False  # first find the best orders and stocks


class Decoder:
    """Prices are set on the scale of `baseline`, the routing of a design with everything open."""

    def __init__(self, evaluator: FlowEvaluator, space: SearchSpace, baseline: Routing) -> None:
        self.evaluator, self.space = evaluator, space
        lanes = evaluator.network.lanes
        self.dust = 0.0 if evaluator.is_small else min(_DUST, 0.1 * baseline.solution.value.min(initial=1.0))
        scale = evaluator.model.scale
        self.cost, self.impact, structure, *scores = np.abs(baseline.objectives).tolist()
        self.cost = self.cost or scale.typical[0]
        sizes = zip((self.impact, *(scores or (0, 0))), (scale.typical[1], *scale.merit), strict=True)
        self.worth = [self.cost / (size or usual or 1.0) for size, usual in sizes]
        self.penalty = (
            lanes.link_penalty * space.counts_structure / (structure or lanes.link_penalty.max() or 1.0)
        )
        self.sizer = Sizer(evaluator) if can_size(evaluator) else None
        self.unused = np.where(space.steered, SHUT, KEPT).astype(np.int8)

    def prepare(self, announce: Callable[[], None]) -> None:
        self.evaluator.prepare(announce)

    def money(self, genome: Genome) -> list[float]:
        """What a unit of impact, and of each score, is worth to the genome."""
        return [
            worth * (gene / (TOP_PRICE - gene) if gene < TOP_PRICE else _TOP_RATIO)
            for worth, gene in zip(self.worth, genome.prices.tolist(), strict=True)
        ]

    def __call__(self, task: Task) -> tuple[Individual, int]:
        """The evaluated genome, and the effort spent on it."""
        genome, evaluator = task.genome, self.evaluator
        effort = _REFINING_EFFORT * evaluator.nodes if task.refine and not evaluator.is_small else None
        branches = _REFINING_BRANCHES if task.refine and evaluator.is_small else _BRANCHES
        spent = 0
        if task.size and self.sizer:
            policy, _ = self._policy(genome, task.start, task.noise)
            genome.provisions, spent = (
                self.sizer(genome.design, policy) or genome.provisions,
                self.sizer.effort,
            )
        routing, tolled = self._route(genome, task.start, task.noise, effort, task.unchanged, branches)
        spent += routing.effort
        falls_short = routing.violation or (genome.capped & routing.critical).any()
        if falls_short and evaluator.is_small and not genome.links.all():
            genome.links[genome.links == SHUT] = ON_TRIAL
            routing, tolled = self._route(genome, routing, task.noise, effort)
            spent += routing.effort
        self._write_back(genome, routing)
        # Tolls distort the flows on the links that stay, so a small network is routed once more without them.
        leaner = self.space.close_idle(genome, routing.load)
        if not routing.violation and (leaner is not None or (tolled and evaluator.is_small)):
            settled = genome.copy()
            settled.design = settled.design if leaner is None else leaner
            unchanged = None if evaluator.is_small or genome.provisions else np.ones(len(routing.load), bool)
            again, _ = self._route(settled, routing, 1.0, effort, unchanged)
            spent += again.effort
            if not again.violation:
                genome, routing = settled, again
                self._write_back(genome, routing)
        if self.dust and routing.solution.value.min(initial=1.0) < self.dust:
            routing = routing._replace(violation=routing.violation + _DUST)
        return Individual(genome, routing), spent

    def _route(
        self,
        genome: Genome,
        start: Routing,
        noise: np.ndarray | float,
        effort: float | None,
        unchanged: np.ndarray | None = None,
        branches: int = _BRANCHES,
    ) -> tuple[Routing, bool]:
        """The routing, and whether any toll was charged."""
        policy, tolled = self._policy(genome, start, noise)
        policy = policy._replace(unchanged=unchanged)
        return self.evaluator(genome.design, policy, start, effort=effort, branches=branches), tolled

    def _policy(self, genome: Genome, start: Routing, noise: np.ndarray | float) -> tuple[Policy, bool]:
        impact_price, social, environmental = self.money(genome)
        low, high = _LINK_DECADES
        link_price = 10 ** (low + (high - low) * genome.link_price / TOP_PRICE)
        charge = link_price * (self.cost + impact_price * self.impact) * noise * self.penalty
        toll, tolled = self.evaluator.links.tolls(genome.links, charge, start.links, start.volume)
        return Policy(
            impact_price, genome.capped, toll, None, (social, environmental), genome.provisions
        ), tolled

    def _write_back(self, genome: Genome, routing: Routing) -> None:
        genome.capped &= ~routing.critical
        genome.provisions = routing.provisions
        genome.links = self.evaluator.links.genes(routing.links, self.unused)
