"""Carries a plan of the sketch over to the network, and makes the most of each such dear plan."""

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
from resilnet.model.encoding import Individual

_LEVEL_ROUNDS, _LINK_ROUNDS = 3, 3
_WORTH_A_ROUND = 0.0015
"""A draft's levels are tuned while that promises this share of its weighted sum. Other drafts are waiting."""
PRICE_FACTORS, _SPREADING_SHARE = (0.4, 2.5, 0.15, 7.0), 0.6
"""A new plan is routed at these multiples of its prices, within this share of the effort that it took."""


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


def spread(trail: Trail, plan: Individual) -> None:
    """Route a plan at other prices. On its own links that is quick, and it fills the front."""
    most_effort, last = (1 + _SPREADING_SHARE) * trail.effort, plan
    for factor in PRICE_FACTORS:
        if trail.effort + last.routing.effort <= most_effort:
            last = trail.route(trail.router.pricing.with_prices(plan.genome, factor), plan.routing)
