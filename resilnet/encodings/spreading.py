"""Makes the most of a large network's plan, whose links were dear to choose."""

import math

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.router import LocalSearch
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.splicing import spliced
from resilnet.tuning import local_search as tuned

MOST_SPREAD = len(tuned.PRICE_FACTORS) + tuned.MOST_MIXES
"""The evaluations that `spread` can use."""


def spread(search: LocalSearch, plan: Individual, seed: int) -> None:
    """Fill the front around a new plan: route it at other prices on its own links, and mix the routings."""
    most_effort, last = (1 + tuned.SPREADING_SHARE) * search.effort, plan
    for factor in tuned.PRICE_FACTORS:
        if last is plan or search.effort + last.routing.effort <= most_effort:
            last = search.route(search.router.pricing.with_prices(plan.genome, factor), plan.routing)
    alike = [one for one in search.front if _has_same_decisions(one.routing, plan.routing)]
    if len(alike) > 1:
        _mix(search, alike, np.random.default_rng(seed))


def _has_same_decisions(one: Routing, other: Routing) -> bool:
    ours, theirs = ((routing.design, *(routing.provisions or ())) for routing in (one, other))
    return all(map(np.array_equal, ours, theirs))


def _mix(search: LocalSearch, plans: list[Individual], noise: np.random.Generator) -> None:
    """Each mix takes some scenarios' flows from one plan, and the rest from another. Nothing is solved."""
    firsts, bundle = np.unique(search.router.space.network.alike[:, 0], return_inverse=True)
    bundles, scenarios = len(firsts), len(bundle)
    for _ in range(
        min(tuned.MIXES_PER_PAIR * math.comb(len(plans), 2), tuned.MOST_MIXES) if bundles > 1 else 0
    ):
        one, other = (plans[place] for place in noise.choice(len(plans), 2, replace=False))
        taken = (noise.permutation(bundles) < noise.integers(1, bundles))[bundle]
        start = one.routing._replace(solution=spliced(one.routing.solution, other.routing.solution, taken))
        search.route(one.genome, start, np.zeros(one.genome.links.shape), unchanged=np.ones(scenarios, bool))
