"""Chooses the levels of all of a plan's sites at once, by what their capacity is worth at the margin."""

from dataclasses import replace

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.router import LocalSearch
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.marginals import level_effects
from resilnet.network.records import CLOSED
from resilnet.tuning import local_search as tuned


def tune_levels(
    search: LocalSearch,
    genome: Genome,
    plan: Individual,
    toll: np.ndarray,
    rounds: int,
    least: float = tuned.LEAST_PROMISE,
) -> Individual:
    """Improve a `plan` that was routed from `genome` at `toll`.

    In each round, every site that promises a saving takes a step up or down. The multipliers before and after
    the step judge each site's own. Its next step that way is twice as long if this one paid, and else half.
    No round is routed that promises less than the `least` share of the weighted sum.
    """
    space, evaluator = search.router.space, search.router.evaluator
    impact_price = search.router.pricing.money(genome)["impact"]

    def effects(routing: Routing, choices: np.ndarray) -> np.ndarray:
        return level_effects(evaluator, routing, impact_price, choices)

    sites = space.fortifiable[genome.design[space.fortifiable] != CLOSED]
    steps = np.tile([[1], [-1]], len(sites))
    for _ in range(rounds if len(sites) and not plan.routing.violation else 0):
        design = plan.routing.design
        up_and_down = np.tile(design, (2, 1))
        up_and_down[:, sites] = [list(map(space.nearest_choice, sites, design[sites], one)) for one in steps]
        promise = np.array([effects(plan.routing, choices)[sites] for choices in up_and_down])
        moving = np.flatnonzero(promise.min(axis=0) < 0)
        way = promise.argmin(axis=0)[moving]
        if -promise[way, moving].sum() <= least * abs(search.value(plan.routing)):
            break
        moved = design.copy()
        moved[sites[moving]] = up_and_down[way, sites[moving]]
        trial = search.route(replace(genome, design=moved), plan.routing, toll)
        gain = effects(trial.routing, design)[sites[moving]] - promise[way, moving]
        if is_better := search.is_better(trial.routing, plan.routing):
            plan = trial
            steps[way[gain > 0], moving[gain > 0]] *= 2
        failed = gain <= (0 if is_better or (gain <= 0).any() else np.median(gain))
        steps[way[failed], moving[failed]] = np.trunc(steps[way[failed], moving[failed]] / 2)
    return plan


def least_levels(space: SearchSpace, design: np.ndarray) -> np.ndarray:
    """[N]: each site's level in the design; if it is closed there, the median of its role's.

    Drafts get at least that, since a few averaged scenarios show too little of what protection is worth.
    """
    design, least = space.level[design], space.level[space.network.sites.plainest]
    roles = space.network.sites.role[space.fortifiable]
    for role in np.unique(roles):
        peers = space.fortifiable[roles == role]
        if (opened := design[peers][design[peers] != CLOSED]).size:
            least[peers] = [
                space.nearest_choice(site, design[site] or int(np.median(opened))) for site in peers
            ]
    return np.asarray(space.level[least])
