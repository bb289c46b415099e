"""Which scenarios a change of genes leaves alone, so that they can keep their parent's flows."""

import numpy as np

from resilnet.encodings.genome import Genome
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.links import SHUT
from resilnet.model.encoding import Individual
from resilnet.network.model import CLOSED

_AT_THE_CAP = 0.98


def untouched_scenarios(evaluator: FlowEvaluator, child: Genome, parent: Individual) -> np.ndarray | None:
    """[S] bool: where the child takes away nothing that the parent uses, and offers nothing new. Or None."""
    before, routing = parent
    opens = (before.design == CLOSED) & (child.design != CLOSED)
    if routing.violation or child.provisions or opens.any() or (child.prices != before.prices).any():
        return None
    scenarios, lanes = len(routing.load), child.links.shape[1]
    offered = ((child.links != before.links) & (child.links != SHUT)).any(axis=1)
    touched = np.zeros(scenarios, bool) | offered.reshape(evaluator.link_shape[:2]).any(axis=1)
    if touched.all():
        return None

    shut = routing.links[child.links.ravel()[routing.links] == SHUT]
    if evaluator.link_shape[0] == scenarios:
        touched[shut // (lanes * evaluator.link_shape[1])] = True
    elif len(shut):
        places = np.flatnonzero(np.isin(routing.solution.lane, shut))
        touched[np.searchsorted(routing.solution.first, places, "right") - 1] = True

    activities, threshold = evaluator.model.activities, evaluator.network.sites.critical_threshold
    for site in np.flatnonzero(child.design != before.design):
        if child.design[site] == CLOSED:
            touched |= routing.load[:, site] > 0
            continue
        own = np.flatnonzero(activities.site == site)
        for numbers in (activities.upper, activities.cost, activities.impact):
            touched |= (numbers[:, child.design[site], own] != numbers[:, before.design[site], own]).any(
                axis=1
            )
    touched |= (routing.load > threshold)[:, child.capped].any(axis=1)
    touched |= (routing.load > _AT_THE_CAP * threshold)[:, before.capped & ~child.capped].any(axis=1)
    return None if touched.all() else ~touched
