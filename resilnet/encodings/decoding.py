"""From a genome to a plan, and back: what the plan really uses is written into the genome."""

from typing import NamedTuple

import numpy as np

from resilnet.encodings.genome import KEPT, ON_TRIAL, SHUT, TOP_PRICE, Genome, Individual
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Policy, Routing

_LINK_DECADES = (-3.0, 1.0)
_TOP_IMPACT_RATIO = 1e4
_DUST = 3e-7
"""Rationing can leave a flow this small, in its item's unit. Such a plan is not taken."""
_REFINING_EFFORT = 500
"""Per node and scenario."""


class Task(NamedTuple):
    """A genome to evaluate."""

    genome: Genome
    start: Routing
    noise: np.ndarray | float = 1.0  # [L] scales the tolls
    refine: bool = False  # spend more effort, on a large network
    unchanged: np.ndarray | None = None  # [S] bool: scenarios that keep the start's flows


class Decoder:
    """Prices are set on the scale of `baseline`, the routing of a design with everything open."""

    def __init__(self, evaluator: FlowEvaluator, space: SearchSpace, baseline: Routing) -> None:
        self.evaluator, self.space = evaluator, space
        lanes = evaluator.network.lanes
        self.dust = 0.0 if evaluator.is_small else min(_DUST, 0.1 * baseline.solution.value.min(initial=1.0))
        self.cost, self.impact, structure = baseline.objectives
        self.cost = self.cost or evaluator.model.scale.typical[0]
        self.impact_scale = self.cost / (self.impact or evaluator.model.scale.typical[1] or 1.0)
        self.penalty = (
            lanes.link_penalty * space.counts_structure / (structure or lanes.link_penalty.max() or 1.0)
        )
        self.unused = np.tile(np.where(space.steered, SHUT, KEPT).astype(np.int8), (space.slots, 1))
        self.first_lane = np.flatnonzero(np.diff(space.pair, prepend=-1))
        self.has_routes = len(self.first_lane) < len(lanes)
        self.origin, self.destination = lanes.origin[self.first_lane], lanes.destination[self.first_lane]

    def __call__(self, task: Task) -> tuple[Individual, int]:
        """The evaluated genome, and the effort spent on it."""
        genome, evaluator = task.genome, self.evaluator
        effort = _REFINING_EFFORT * evaluator.nodes if task.refine else None
        routing, tolled = self._route(genome, task.start, task.noise, effort, task.unchanged)
        spent = routing.effort
        if routing.violation and evaluator.is_small and not genome.links.all():
            genome.links[genome.links == SHUT] = ON_TRIAL
            routing, tolled = self._route(genome, routing, task.noise, effort)
            spent += routing.effort
        self._write_back(genome, routing)
        # Tolls distort the flows on the links that stay, so a small network is routed once more without them.
        leaner = self.space.close_idle(genome.design, routing.load)
        if not routing.violation and (leaner is not None or (tolled and evaluator.is_small)):
            settled = genome.copy()
            settled.design = settled.design if leaner is None else leaner
            unchanged = None if evaluator.is_small else np.ones(len(routing.load), bool)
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
    ) -> tuple[Routing, bool]:
        """The routing, and whether any toll was charged."""
        gene = genome.impact_price
        impact_price = self.impact_scale * (
            gene / (TOP_PRICE - gene) if gene < TOP_PRICE else _TOP_IMPACT_RATIO
        )
        toll = np.where(genome.links == SHUT, np.inf, 0.0)
        on_trial = genome.links == ON_TRIAL
        tolled = self.space.counts_structure and bool(on_trial.any())
        if tolled:
            low, high = _LINK_DECADES
            link_price = 10 ** (low + (high - low) * genome.link_price / TOP_PRICE)
            charge = link_price * (self.cost + impact_price * self.impact) * noise * self.penalty
            np.divide(charge, self._likely_volume(start), out=toll, where=on_trial)
        policy = Policy(impact_price, genome.capped, toll, unchanged)
        return self.evaluator(genome.design, policy, start, effort=effort), tolled

    def _likely_volume(self, start: Routing) -> np.ndarray:
        """[slots, L]: what each link would carry, if it were used. Its fixed charge is spread over that.

        A pair that ships in `start` keeps its volume. Any other could carry what its quieter end does.
        """
        space, lanes, sites = self.space, self.evaluator.network.lanes, len(self.space.choices)
        slot, lane = np.divmod(start.links, len(lanes))

        def total(index: np.ndarray, count: int) -> np.ndarray:
            return np.bincount(slot * count + index, start.volume, space.slots * count).reshape(-1, count)

        sent, received = total(lanes.origin[lane], sites), total(lanes.destination[lane], sites)
        for ends in (sent, received):
            ends[ends == 0] = start.volume.max(initial=0.0) or 1.0
        shipped = total(space.pair[lane], len(self.origin))
        likely = np.where(
            shipped > 0, shipped, np.minimum(sent[:, self.origin], received[:, self.destination])
        )
        return likely[:, space.pair] if self.has_routes else likely

    def _write_back(self, genome: Genome, routing: Routing) -> None:
        genome.capped &= ~routing.critical
        genome.links = self.unused.copy()
        genome.links.ravel()[routing.links] = KEPT
        if self.has_routes and self.evaluator.network.settings.link_scope == "period":
            # Counted period by period, a pair may switch to any route whose penalty is no higher.
            penalty, pair = self.evaluator.network.lanes.link_penalty, self.space.pair
            slot, lane = np.divmod(routing.links, len(pair))
            paid = np.full((self.space.slots, len(self.origin)), -1.0)
            paid[slot, pair[lane]] = penalty[lane]
            genome.links |= paid[:, pair] >= penalty
