"""Carries a plan of the sketch over to the network, and makes the most of each such dear plan."""

import math
from dataclasses import replace

import numpy as np

from resilnet.encodings.genome import Genome
from resilnet.encodings.levelling import tune_levels
from resilnet.encodings.reinforcing import reinforced_like, thin_reinforcing
from resilnet.encodings.routing import Trail
from resilnet.encodings.slope_scaling import scale_links
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.links import ON_TRIAL
from resilnet.evaluation.splicing import spliced
from resilnet.model.encoding import Individual

_LEVEL_ROUNDS, _LINK_ROUNDS = 3, 3
_WORTH_A_ROUND = 0.0015
"""A draft's levels are tuned while that promises this share of its weighted sum. Other drafts are waiting."""
_PRICE_FACTORS, _SPREADING_SHARE = (0.4, 2.5, 0.15, 7.0), 0.6
"""A new plan is routed at these multiples of its prices, within this share of the effort that it took."""
_MIXES_PER_PAIR, _MOST_MIXES = 2, 12
MOST_SPREAD = len(_PRICE_FACTORS) + _MOST_MIXES
"""The evaluations that `spread` can use."""


def most_evaluations(space: SearchSpace) -> int:
    """That `lift` can use."""
    return 3 + 2 * bool(len(space.network.lasting)) + _LEVEL_ROUNDS + (_LINK_ROUNDS + 1) * (space.slots > 1)


def lift(trail: Trail, draft: Genome, baseline: Routing, toll: np.ndarray) -> None:
    """Where the draft's design breaks a rule, it gets top levels, and then the baseline's sites too."""
    space, genome = trail.router.space, draft.copy()
    plan = trail.route(genome, None, toll)
    for safer in space.safer_designs(genome.design, baseline.design):
        if plan.routing.violation:
            plan = trail.route(genome := replace(genome, design=safer), None, toll)
    plan = thin_reinforcing(trail, genome, plan, toll)
    genome = reinforced_like(genome, plan)
    plan = tune_levels(trail, genome, plan, toll, _LEVEL_ROUNDS, _WORTH_A_ROUND)
    if space.slots > 1 and not plan.routing.violation:  # the sketch says little about each period's links
        genome.design, genome.links[:, space.steered] = plan.genome.design, ON_TRIAL
        scale_links(trail, genome, plan.routing, _LINK_ROUNDS)


def spread(trail: Trail, plan: Individual, seed: int) -> None:
    """Fill the front around a new plan: route it at other prices on its own links, and mix the routings."""
    most_effort, last = (1 + _SPREADING_SHARE) * trail.effort, plan
    for factor in _PRICE_FACTORS:
        if trail.effort + last.routing.effort <= most_effort:
            last = trail.route(trail.router.pricing.with_prices(plan.genome, factor), plan.routing)
    alike = [one for one in trail.front if (one.routing.design == plan.routing.design).all()]
    if len(alike) > 1 and not plan.genome.provisions:
        _mix(trail, alike, np.random.default_rng(seed))


def _mix(trail: Trail, plans: list[Individual], noise: np.random.Generator) -> None:
    """Each mix takes some scenarios' flows from one plan, and the rest from another. Nothing is solved."""
    scenarios = len(trail.router.space.network.probability)
    for _ in range(min(_MIXES_PER_PAIR * math.comb(len(plans), 2), _MOST_MIXES) if scenarios > 1 else 0):
        one, other = (plans[place] for place in noise.choice(len(plans), 2, replace=False))
        taken = noise.permutation(scenarios) < noise.integers(1, scenarios)
        start = one.routing._replace(solution=spliced(one.routing.solution, other.routing.solution, taken))
        trail.route(one.genome, start, np.zeros(one.genome.links.shape), unchanged=np.ones(scenarios, bool))
