"""Carries a plan of the sketch over to the network, and makes the most of each such dear plan."""

import math
from dataclasses import replace

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.levelling import tune_levels
from resilnet.encodings.reinforcing import reinforced_like, thin_reinforcing
from resilnet.encodings.routing import LocalSearch
from resilnet.encodings.slope_scaling import scale_links
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.links import ON_TRIAL
from resilnet.evaluation.splicing import spliced
from resilnet.network.records import CLOSED

_LEVEL_ROUNDS, _LINK_ROUNDS = 3, 3
_WORTH_A_ROUND = 0.0015
"""A draft's levels are tuned while that promises this share of its weighted sum. Other drafts are waiting."""
_LAST_RESORT = 10.0
"""The toll on a site that a draft does without, as a multiple of the weighted sum for each unit demanded."""
_PRICE_FACTORS, _SPREADING_SHARE = (0.4, 2.5, 0.15, 7.0), 0.6
"""A new plan is routed at these multiples of its prices; after the first, within this share of its effort."""
_MIXES_PER_PAIR, _MOST_MIXES = 5, 12
MOST_SPREAD = len(_PRICE_FACTORS) + _MOST_MIXES
"""The evaluations that `spread` can use."""


def most_evaluations(space: SearchSpace) -> int:
    """That `lift` can use."""
    return 4 + 2 * bool(len(space.network.lasting)) + _LEVEL_ROUNDS + (_LINK_ROUNDS + 1) * (space.slots > 1)


def lift(search: LocalSearch, draft: Genome, baseline: Routing, toll: np.ndarray) -> None:
    """Route a draft, mend it if it breaks a rule, and tune its levels and links."""
    space, genome = search.router.space, draft.copy()
    plan = search.route(genome, None, toll)
    if plan.routing.violation:
        genome = replace(draft, design=_safer_design(search, draft, plan.routing, baseline, toll))
        plan = search.route(genome, None, toll)
    plan = thin_reinforcing(search, genome, plan, toll)
    genome = reinforced_like(genome, plan)
    plan = tune_levels(search, genome, plan, toll, _LEVEL_ROUNDS, _WORTH_A_ROUND)
    if space.slots > 1 and not plan.routing.violation:  # the sketch says little about each period's links
        genome.design, genome.links[:, space.steered] = plan.genome.design, ON_TRIAL
        scale_links(search, genome, plan.routing, _LINK_ROUNDS)


def _safer_design(
    search: LocalSearch, draft: Genome, broken: Routing, baseline: Routing, toll: np.ndarray
) -> np.ndarray:
    """The draft with top levels if they do, or else with those of the baseline's sites that it needs."""
    space, is_closed = search.router.space, draft.design == CLOSED

    def probe(design: np.ndarray, toll: np.ndarray) -> Individual:
        """Only the scenarios that broke a rule are routed again, so this is no plan."""
        with search.relaxed(search.router):
            return search.route(replace(draft, design=design), broken, toll, unchanged=~broken.failed)

    fortified = space.fortified(draft.design)
    if (fortified != draft.design).any() and not probe(fortified, toll).routing.violation:
        return fortified
    last_resort = _LAST_RESORT * abs(search.value(baseline)) / space.wanted.mean()
    toll = toll + last_resort * is_closed[space.network.lanes.origin]
    wider = probe(np.where(is_closed, baseline.design, draft.design), toll)
    leaner = space.without_idle(wider.genome, wider.routing.load)
    return wider.genome.design if leaner is None else leaner


def spread(search: LocalSearch, plan: Individual, seed: int) -> None:
    """Fill the front around a new plan: route it at other prices on its own links, and mix the routings."""
    most_effort, last = (1 + _SPREADING_SHARE) * search.effort, plan
    for factor in _PRICE_FACTORS:
        if last is plan or search.effort + last.routing.effort <= most_effort:
            last = search.route(search.router.pricing.with_prices(plan.genome, factor), plan.routing)
    alike = [one for one in search.front if (one.routing.design == plan.routing.design).all()]
    if len(alike) > 1 and not plan.genome.provisions:
        _mix(search, alike, np.random.default_rng(seed))


def _mix(search: LocalSearch, plans: list[Individual], noise: np.random.Generator) -> None:
    """Each mix takes some scenarios' flows from one plan, and the rest from another. Nothing is solved."""
    scenarios = len(search.router.space.network.probability)
    for _ in range(min(_MIXES_PER_PAIR * math.comb(len(plans), 2), _MOST_MIXES) if scenarios > 1 else 0):
        one, other = (plans[place] for place in noise.choice(len(plans), 2, replace=False))
        taken = noise.permutation(scenarios) < noise.integers(1, scenarios)
        start = one.routing._replace(solution=spliced(one.routing.solution, other.routing.solution, taken))
        search.route(one.genome, start, np.zeros(one.genome.links.shape), unchanged=np.ones(scenarios, bool))
