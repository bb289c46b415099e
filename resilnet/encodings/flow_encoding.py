"""The scenario model for the search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np

from resilnet.core.encoding import Individual, Parents, Undoing
from resilnet.core.objectives import objectives_of
from resilnet.core.plan import PlanArrays
from resilnet.core.service_band import in_service_band, recommended
from resilnet.encodings.decoding import Decoder, Task
from resilnet.encodings.design_methods import AddSites, Construct, Lift, TuneTiming
from resilnet.encodings.drafting import patience, sketch_out, with_tuned_levels
from resilnet.encodings.genome import Genome, Guide
from resilnet.encodings.levelling import least_levels
from resilnet.encodings.link_methods import Route, ScaleLinks
from resilnet.encodings.pricing import Pricing
from resilnet.encodings.router import Router
from resilnet.encodings.seed_weights import seed_weights
from resilnet.encodings.space import SearchSpace
from resilnet.encodings.undoing import undone
from resilnet.encodings.variation import Variation
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.evaluation.kernels.arrays import Solution
from resilnet.evaluation.links import KEPT, ON_TRIAL
from resilnet.network.provisions.provision_records import Provisions
from resilnet.network.records import CLOSED, Network
from resilnet.tuning import local_search as tuned
from resilnet.tuning.parameters import NetworkSize, parameters_for


class FlowEncoding:
    """An `Encoding`. `overrides` replace some of the parameters that suit the network's size."""

    records: tuple[type, ...] = (Genome, Guide, Routing, Solution, Provisions)

    def __init__(
        self,
        evaluator: FlowEvaluator,
        searched: Sequence[str],
        rng: Random,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        self.network, self.searched, self.rng = evaluator.network, searched, rng
        self.noise = np.random.default_rng(rng.getrandbits(64))
        self.objectives = tuple(dict.fromkeys([*objectives_of(self.network), *searched]))
        if evaluator.objectives != self.objectives:
            evaluator = FlowEvaluator(self.network, self.objectives)
        self.space = space = SearchSpace(evaluator, searched)
        size = NetworkSize(
            scenarios=self.network.shape[0],
            periods=self.network.settings.all_periods,
            balances=evaluator.balances,
            candidates=len(space.switchable),
            limited_lanes=int(evaluator.limited_lanes.sum()),
        )
        self.parameters = parameters = replace(parameters_for(size, len(searched)), **(overrides or {}))
        self.drafts: list[Genome] = []
        self.sketch: FlowEncoding | None = None
        self.lean: Individual | None = None  # the sketch's plan that gave the first design
        if parameters.sketch_scenarios:
            sketched = sketch_out(evaluator, space, parameters, self._encode_sketch)
            self.sketch, self.lean = sketched.sketch, sketched.lean
            evaluator, baseline = sketched.evaluator, sketched.routing
        else:
            baseline = evaluator(space.fullest_design())
        # A gene must mean the same price here as in the sketch.
        scale = self.sketch.baseline if self.sketch else baseline
        self.pricing = Pricing(evaluator, space, self.objectives, scale, parameters.top_price)
        if self.sketch:
            self.pricing.most_effort = patience(self.network, baseline)
        router = Router(evaluator, space, self.pricing)
        self.baseline: Routing = with_tuned_levels(router, baseline) if self.sketch else baseline
        self.evaluator, self.decoder = evaluator, Decoder(router, parameters)
        self.variation = Variation(self.decoder, rng, self.noise)
        self.operators = self.variation.operators
        self.first = Individual(space.new_genome(self.baseline.design), self.baseline)
        self.genes = len(space.switchable) + len(space.fortifiable) + len(space.timed) + len(space.priced)
        self.genes += int(space.cappable.sum() + space.steered.sum() * space.slots)
        self.genes += sum(part.size for part in baseline.provisions or ())
        self.plan_bytes = sum(part.nbytes for part in (*baseline.solution, baseline.ledger))
        self.plan_bytes += math.prod(evaluator.link_shape)

    def _encode_sketch(self, network: Network) -> "FlowEncoding":
        overrides = {"sketch_scenarios": 0, "stocked_items": 0, "top_price": self.parameters.top_price}
        return FlowEncoding(FlowEvaluator(network, self.objectives), self.searched, Random(0), overrides)

    def adopt_drafts(self, plans: Sequence[Individual]) -> None:
        """Plans with the same sites and prices would be routed much alike, so the first stands for all."""
        distinct: dict[tuple[bytes, bytes, float], Genome] = {}
        for plan in plans:
            genome = plan.genome
            distinct.setdefault((self.niche(plan), genome.prices.tobytes(), genome.link_price), genome)
        self.drafts = list(map(self._carried_over, list(distinct.values())[: self.parameters.drafts]))

    def draft_tasks(self, count: int) -> list[Task]:
        taken, self.drafts = self.drafts[:count], self.drafts[count:]
        return [Task(genome, self.first, Lift(), seed=self.rng.getrandbits(31)) for genome in taken]

    def _carried_over(self, draft: Genome) -> Genome:
        space, least = self.space, least_levels(self.space, self.baseline.design)
        design = space.throughout(np.where(draft.design == CLOSED, CLOSED, np.maximum(draft.design, least)))
        genome = space.new_genome(design).priced_like(draft)
        genome.capped, genome.guide = draft.capped, draft.guide
        genome.drop_unpriced_caps()
        genome.links[:, space.charged & (draft.links[0] == KEPT)] = KEPT
        space.repair(genome, self.rng)
        return genome

    def first_tasks(self, count: int, designs: Sequence[np.ndarray]) -> list[Task]:
        """The baseline's design; the designs given; then drafts, or else seeds and random designs.

        On a large network a random design is of no use, and there are none.
        """
        space, rng, first = self.space, self.rng, self.first
        given = [self.baseline.design, *rng.sample(designs, len(designs))[: count // 2]]
        tasks = [Task(space.new_genome(design), first, Route(), toll_divisor=np.inf) for design in given]
        for task in tasks:
            space.repair(task.genome, rng)
        tasks[0] = tasks[0]._replace(method=Route(refine=bool(self.baseline.violation)))
        if self.drafts:
            retiming = [Task(first.genome.copy(), first, TuneTiming())] * bool(len(space.timed))
            return (tasks + self._adding_sites() + retiming + self.draft_tasks(self.parameters.brood))[:count]
        aims = seed_weights(self.decoder.router, first, self.searched, self.parameters.seeds, self.noise)
        seeds = list(map(self._seed, aims))
        tasks += seeds + self._capped_twins(seeds)
        for _ in range(int(tuned.RANDOM_PRICES_SHARE * self.parameters.single_moves * count)):
            genome = space.sample(rng)
            genome.design = tasks[0].genome.design.copy()
            tasks.append(Task(genome, first, Route()))
        drawn = int((count - len(tasks)) * (self.parameters.single_moves if seeds else 1))
        return tasks[:count] + [self.random_task() for _ in range(drawn)]

    def _adding_sites(self) -> list[Task]:
        """A task for a first design that costs clearly more than on the sketch, which hides the peaks."""
        cost = self.baseline.objectives[0]
        if not self.lean or cost - self.lean.routing.objectives[0] < tuned.SKETCH_ERROR * abs(cost):
            return []
        genome = self.first.genome.copy()
        genome.guide = self.lean.genome.guide
        return [Task(genome, self.first, AddSites())]

    def _seed(self, weights: np.ndarray) -> Task:
        genome = self.space.new_genome(self.space.fullest_design())
        self.pricing.aim(genome, weights)
        return Task(genome, self.first, Construct(), noise=tuned.SEED_JITTER, seed=self.rng.getrandbits(31))

    def _capped_twins(self, seeds: list[Task]) -> list[Task]:
        """The seeds that weigh non-resiliency most, again with every site capped.

        Many sites within their thresholds, or a few beyond them: no small change leads from one to the other.
        """
        cappable = self.space.cappable
        priced = [seed for seed in seeds if seed.genome.link_price and cappable.any()]
        dearest = sorted(priced, key=lambda seed: -seed.genome.link_price)[: self.parameters.capped_seeds]
        return [seed._replace(genome=replace(seed.genome, capped=cappable.copy())) for seed in dearest]

    def random_task(self) -> Task:
        single = self.parameters.single_moves > 0
        method = ScaleLinks() if self.decoder.assignment and not single else Route()
        return Task(self.space.sample(self.rng, with_caps=single), self.first, method)

    def vary(self, operator: int, parents: Parents) -> Task:
        return self.variation(self.operators[operator], parents)

    def undoings(self, individual: Individual) -> list[Undoing]:
        return list(undone(self.decoder.router, individual))

    def evaluations(self, task: Task) -> int:
        return task.method.evaluations(self.decoder, task)

    def signature(self, task: Task) -> bytes | None:
        """Links on trial have random tolls, and refining goes on where it left off."""
        genome, method = task.genome, task.method
        is_random = self.variation.charged and (genome.links == ON_TRIAL).any()
        is_routed = isinstance(method, Route)
        if is_random or not isinstance(method, Route | ScaleLinks) or method == Route(refine=True):
            return None
        genes = [genome.design, genome.capped, genome.links, genome.prices, np.array(is_routed)]
        if provisions := genome.provisions:
            genes += [provisions.options, provisions.reinforced]
            genes += [] if method == Route(size=True) else [provisions.orders, provisions.stock]
        return b"".join(part.tobytes() for part in genes)

    def niche(self, individual: Individual) -> bytes:
        """Its open sites, and its critical ones where they count."""
        routing = individual.routing
        return (routing.design != CLOSED).tobytes() + routing.critical.tobytes() * self.space.counts_structure

    def favoured(self, members: Sequence[Individual]) -> np.ndarray:
        """Those from which the recommended plan is chosen."""
        return in_service_band(*self._services(members))

    def recommended(self, members: Sequence[Individual], points: np.ndarray) -> int:
        return recommended(points, self.space.objectives, *self._services(members))

    def _services(self, members: Sequence[Individual]) -> tuple[np.ndarray, np.ndarray]:
        """Expected and worst."""
        service = self.space.service(np.array([member.routing.lost for member in members]))
        return service @ self.network.probability, service.min(axis=1)

    def plan(self, outcome: Routing) -> PlanArrays:
        return self.evaluator.plan(outcome)
