"""Carries a plan of the sketch over to the network."""

from dataclasses import replace

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.levelling import tune_levels
from resilnet.encodings.link_scaling import scale_links
from resilnet.encodings.reinforcing import reinforced_like, thin_reinforcing
from resilnet.encodings.router import LocalSearch
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.links import ON_TRIAL
from resilnet.network.records import CLOSED
from resilnet.tuning import local_search as tuned


def most_evaluations(space: SearchSpace) -> int:
    """That `lift` can use."""
    return (
        4
        + 2 * bool(len(space.network.lasting))
        + tuned.DRAFT_LEVEL_ROUNDS
        + (tuned.DRAFT_LINK_ROUNDS + 1) * (space.slots > 1)
    )


def lift(search: LocalSearch, draft: Genome, baseline: Routing, toll: np.ndarray) -> None:
    """Route a draft, mend it if it breaks a rule, and tune its levels and links."""
    space, genome = search.router.space, draft.copy()
    plan = search.route(genome, None, toll)
    if plan.routing.violation:
        genome = replace(draft, design=_safer_design(search, draft, plan.routing, baseline, toll))
        plan = search.route(genome, None, toll)
    plan = thin_reinforcing(search, genome, plan, toll)
    genome = reinforced_like(genome, plan)
    plan = tune_levels(search, genome, plan, toll, tuned.DRAFT_LEVEL_ROUNDS, tuned.DRAFT_LEAST_PROMISE)
    if space.slots > 1 and not plan.routing.violation:  # the sketch says little about each period's links
        genome.design, genome.links[:, space.steered] = plan.genome.design, ON_TRIAL
        scale_links(search, genome, plan.routing, tuned.DRAFT_LINK_ROUNDS)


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
    last_resort = tuned.LAST_RESORT * abs(search.value(baseline)) / space.wanted.mean()
    toll = toll + last_resort * is_closed[space.network.lanes.origin]
    wider = probe(np.where(is_closed, baseline.design, draft.design), toll)
    leaner = space.without_idle(wider.genome, wider.routing.load)
    return wider.genome.design if leaner is None else leaner
