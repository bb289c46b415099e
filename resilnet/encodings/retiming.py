"""Chooses when a plan's sites open and close, by trying each a period earlier and later."""

from dataclasses import replace

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.router import LocalSearch
from resilnet.network.records import CLOSED


def tune_timing(
    search: LocalSearch, genome: Genome, plan: Individual, toll: np.ndarray, sites: np.ndarray, most: int
) -> Individual:
    """Improve a `plan` that was routed from `genome` at `toll`, in at `most` so many evaluations.

    Each of the `sites` in turn is kept open for less long while that pays, or else for longer.
    """
    space, last = search.router.space, search.evaluations + most
    for site in sites.tolist():
        before = plan
        for way in (-1, 1):
            while search.evaluations < last:
                design = plan.routing.design.copy()
                design[site] = space.retimed(site, design[site], way)
                if design[site] == plan.routing.design[site]:
                    break
                trial = search.route(replace(genome, design=design), plan.routing, toll)
                if not search.is_better(trial.routing, plan.routing):
                    break
                plan = trial
            if plan is not before:
                break
    return plan


def by_promise(search: LocalSearch, plan: Individual, jitter: np.ndarray | float = 1.0) -> np.ndarray:
    """Timed sites: those that ship least for their cost, in turn with closed ones that were nearly open."""
    space, design = search.router.space, plan.routing.design
    opened, closed = (space.timed[(design[space.timed] != CLOSED) == is_open] for is_open in (True, False))
    cost = space.cost[np.arange(len(design)), design] - space.cost[:, CLOSED]
    use = space.sent(plan.routing) * jitter / np.maximum(cost, 1e-300)
    opened = opened[use[opened].argsort(kind="stable")]
    closed = closed[np.argsort(-(plan.genome.guide.fraction * jitter)[closed], kind="stable")]
    turn = np.append(np.arange(len(opened)), 2 * np.arange(len(closed)) + 1)
    return np.append(opened, closed)[turn.argsort(kind="stable")]
