"""The encoding of a network with scenarios: designs, and the genes that steer their flows."""

import math
from collections.abc import Sequence
from random import Random

import numpy as np

from resilnet.encodings.decoding import Decoder, Task
from resilnet.encodings.genome import Genome
from resilnet.encodings.moves import Variation
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.evaluation.kernels.arrays import Solution
from resilnet.evaluation.links import ON_TRIAL
from resilnet.model.encoding import Individual
from resilnet.model.plan import PlanArrays
from resilnet.network.model import CLOSED
from resilnet.network.provisions.model import Provisions


class FlowEncoding:
    records: tuple[type, ...] = (Genome, Routing, Solution, Provisions)

    def __init__(self, evaluator: FlowEvaluator, searched: Sequence[str], rng: Random) -> None:
        self.evaluator, self.network, self.searched, self.rng = evaluator, evaluator.network, searched, rng
        self.space = space = SearchSpace(evaluator, searched)
        self.baseline = evaluator(space.fullest_design())
        self.decoder = Decoder(evaluator, space, self.baseline)
        self.variation = Variation(space, self.decoder, rng)
        self.noise, self.operators = self.variation.noise, self.variation.operators
        blend = self.variation.provisions.blend
        self.blending = [place for place, operator in enumerate(self.operators) if operator.move == blend]
        self.is_small = evaluator.is_small
        self.genes = len(space.switchable) + len(space.fortifiable) + len(space.priced)
        self.genes += int(space.cappable.sum() + space.steered.sum())
        self.genes += sum(part.size for part in self.baseline.provisions or ())
        self.plan_bytes = sum(part.nbytes for part in self.baseline.solution) + math.prod(
            evaluator.link_shape
        )

    def first_tasks(self, count: int, seeds: Sequence[np.ndarray]) -> list[Task]:
        """The fullest design, likeliest to be feasible, at several prices; the seeds; and random designs."""
        space, rng, baseline = self.space, self.rng, self.baseline
        designs = [baseline.design, *rng.sample(seeds, len(seeds))[: count // 2]]
        tasks = [Task(space.new_genome(design), baseline, 0.0) for design in designs]
        for task in tasks:
            space.repair(task.genome, rng)
        tasks[0] = tasks[0]._replace(refine=bool(baseline.violation))
        for _ in range(count // 4):
            genome = space.sample(rng)
            genome.design = tasks[0].genome.design.copy()
            tasks.append(Task(genome, baseline))
        return tasks + [self.random_task() for _ in range(count - len(tasks))]

    def random_task(self) -> Task:
        return Task(self.space.sample(self.rng), self.baseline)

    def vary(self, operator: int, parent: Individual, mate: Individual, leads: bool = False) -> Task:
        return self.variation(self.operators[operator], parent, mate, leads)

    def signature(self, task: Task) -> bytes | None:
        """Links on trial have random tolls, and refining goes on where it left off."""
        genome = task.genome
        if task.refine or (self.space.counts_structure and (genome.links == ON_TRIAL).any()):
            return None
        genes = (genome.design, genome.capped, genome.links, genome.prices, *(genome.provisions or ()))
        genes = (*genes[:5], genes[-1]) if task.size else genes  # its quantities will be set afresh
        return b"".join(part.tobytes() for part in genes)

    def structure(self, individual: Individual) -> bytes:
        """Its open sites, and its critical ones where they count."""
        routing = individual.routing
        return (routing.design != CLOSED).tobytes() + routing.critical.tobytes() * self.space.counts_structure

    def plan(self, outcome: Routing) -> PlanArrays:
        return self.evaluator.plan(outcome)
