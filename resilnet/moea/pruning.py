"""The last step of a search: undo each decision of the plans that a summary names, and keep what gains."""

import math
import time
from collections.abc import Callable

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.indicators import balanced
from resilnet.moea.candidate import Candidate
from resilnet.moea.search import Search
from resilnet.tuning import evolution as tuned
from resilnet.workers import Workers


def prune(search: Search, workers: Workers, deadline: Callable[[], float]) -> None:
    """A plan that is better in every objective replaces the named one, and is pruned in its turn."""
    pipeline, left = (
        search.pipeline,
        int(min(tuned.PRUNING_SHARE * (search.options.evaluations or math.inf), tuned.MOST_PRUNED)),
    )
    pipeline.reopen(deadline)
    waiting: dict[int, list[Candidate]] = {}
    seen: list[Individual] = []  # so that no other takes their ids
    while left > 0 and len(search.archive) and time.monotonic() < deadline():
        named = _named(search)
        for plan in named:
            if id(plan) not in waiting:
                waiting[id(plan)] = list(map(Candidate, search.encoding.undoings(plan)))
                seen.append(plan)
        # The number at once must not depend on the workers.
        brood = [waiting[id(plan)].pop(0) for plan in named * 2 if waiting[id(plan)]]
        if not brood:
            break
        pipeline.submit(workers, brood, left)
        if done := pipeline.collect():
            search.problem.breeder.take(*zip(*done, strict=True))
        left -= len(brood)
    pipeline.call_off()


def _named(search: Search) -> list[Individual]:
    """The best in the first objective, the recommended plan, the knee, and the best in each other."""
    members, points = search.archive.members, search.archive.points[:, search.archive.columns]
    favoured, best = np.flatnonzero(search.encoding.favoured(members)), points.argmin(axis=0).tolist()
    places = [best[0], int(favoured[balanced(points[favoured])]), balanced(points), *best[1:]]
    return [members[place] for place in dict.fromkeys(places)]
