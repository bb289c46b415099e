"""The methods that choose a plan's sites or levels themselves."""

from contextlib import nullcontext

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings import construction, lifting
from resilnet.encodings.decoding import Decoder, Improvement, Task
from resilnet.encodings.levelling import least_levels, tune_levels
from resilnet.encodings.link_methods import ScaleLinks
from resilnet.encodings.retiming import by_promise, tune_timing
from resilnet.encodings.router import LocalSearch
from resilnet.evaluation.links import ON_TRIAL, SHUT
from resilnet.network.records import CLOSED
from resilnet.tuning import local_search as tuned


class TuneLevels(Improvement):
    """Choose its sites' levels by the multipliers."""

    def own_evaluations(self, decoder: Decoder) -> int:
        return 1 + tuned.LEVEL_ROUNDS

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        genome, start = task.genome, task.parent.routing
        toll = decoder.router.tolls(genome, start)[0]
        tune_levels(search, genome, search.route(genome, start, toll), toll, tuned.LEVEL_ROUNDS)


class TuneTiming(Improvement):
    """Choose when its sites open and close."""

    def own_evaluations(self, decoder: Decoder) -> int:
        return 1 + tuned.TIMING_EVALUATIONS

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        genome, start = task.genome, task.parent.routing
        toll = decoder.router.tolls(genome, start)[0]
        plan = search.route(genome, start, toll)
        jitter = np.random.default_rng(task.seed).lognormal(0, tuned.TIMING_JITTER, len(genome.design))
        tune_timing(search, genome, plan, toll, by_promise(search, plan, jitter), tuned.TIMING_EVALUATIONS)


class AddSites(Improvement):
    """In each role, open the sites that the relaxation had most nearly open, until one does not pay."""

    def own_evaluations(self, decoder: Decoder) -> int:
        return tuned.MOST_ADDED * len(decoder.space.peers) + tuned.LEVEL_ROUNDS

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        space, genome, plan = decoder.space, task.genome, task.parent
        toll, levels = np.zeros(genome.links.shape), space.throughout(least_levels(space, genome.design))
        for peers in space.peers:
            closed = peers[genome.design[peers] == CLOSED]
            for site in closed[np.argsort(-genome.guide.fraction[closed], kind="stable")][: tuned.MOST_ADDED]:
                wider = genome.copy()
                wider.design[site] = levels[site]
                trial = search.route(wider, plan.routing, toll)
                if not search.is_better(trial.routing, plan.routing):
                    break
                genome, plan = wider, trial
        tune_levels(search, genome, plan, toll, tuned.LEVEL_ROUNDS)


class Construct(Improvement):
    """Build a seed from nothing at its prices: sites from the relaxation, then levels, then links."""

    def own_evaluations(self, decoder: Decoder) -> int:
        retiming = tuned.TIMING_EVALUATIONS * bool(len(decoder.space.timed))
        return decoder.parameters.relaxation_steps + tuned.SEED_EVALUATIONS + retiming

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        space, assignment = decoder.space, decoder.assignment
        jitter = np.random.default_rng(task.seed).lognormal(0, task.noise, len(task.genome.design))
        steps = max(min(decoder.parameters.relaxation_steps, search.allowance // 2), 1)
        build = construction.Construction(search, decoder.relaxation, task.genome)
        with search.relaxed(assignment.splitting) if assignment else nullcontext():
            sited = build(task.parent.routing, steps, jitter)
        genome, scale = sited.genome.copy(), ScaleLinks(tuned.SEED_ROUNDS)
        genome.links[:, space.steered] = ON_TRIAL
        seed = scale.improve(search, decoder, Task(genome, sited, scale, seed=task.seed))
        trades_links = space.counts_structure and len(space.objectives) > 1 and space.charged.any()
        if seed and trades_links and not seed.routing.violation:
            self._sweep_link_price(search, decoder, seed)

    def _sweep_link_price(self, search: LocalSearch, decoder: Decoder, seed: Individual) -> None:
        """The same sites with more links and with fewer, which costs far less than choosing sites did."""
        cheaper = decoder.router.pricing.with_link_price(seed.genome, tuned.LOWER_LINK_PRICE)
        cheaper.links[cheaper.links == SHUT] = ON_TRIAL
        dearer = decoder.router.pricing.with_link_price(seed.genome, tuned.HIGHER_LINK_PRICE)
        dearer.links[:, decoder.space.steered] = ON_TRIAL
        for genome, scale in (
            (cheaper, ScaleLinks(tuned.SINGLE_ROUNDS)),
            (dearer, ScaleLinks(tuned.SEED_ROUNDS)),
        ):
            scale.improve(search, decoder, Task(genome, seed, scale))


class Lift(Improvement):
    """Carry a draft of the sketch over to the network. The task's parent is the first design."""

    spreads = True

    def own_evaluations(self, decoder: Decoder) -> int:
        return lifting.most_evaluations(decoder.space)

    def worth_spreading(self, search: LocalSearch, task: Task) -> float:
        return np.inf

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        slots, baseline = decoder.space.slots, task.parent.routing
        if slots > 1:
            toll = np.tile(decoder.relaxation.link_tolls(search, task.genome), (slots, 1))
        else:
            toll = tuned.DRAFT_DOUBT * decoder.router.tolls(task.genome, baseline)[0]
        lifting.lift(search, task.genome, baseline, toll)
