"""The last step of a search: undo each decision of the plans that a summary names, and keep what gains."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import zip_longest
from typing import NamedTuple

from resilnet.core.encoding import Individual, Undoing
from resilnet.indicators import balanced
from resilnet.moea.candidate import Candidate
from resilnet.moea.search import Search
from resilnet.tuning import evolution as tuned
from resilnet.workers import Workers


class _Entry(NamedTuple):
    plan: Individual
    undoing: Undoing
    tried: list[set[Hashable]]  # the decisions that have been tried under each of the plan's names

    @property
    def is_due(self) -> bool:
        return self.undoing.may_gain and not any(self.undoing.decision in tried for tried in self.tried)


class Pruning:
    """A plan that takes over a name goes on with the decisions not yet tried under it, then the others."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self._tried: defaultdict[int, set[Hashable]] = defaultdict(set)  # by the name's place
        self._waiting: dict[int, dict[Hashable, Undoing]] = {}  # by the plan's id
        self._seen: list[Individual] = []  # so that no other takes their ids

    def run(self, workers: Workers, deadline: Callable[[], float]) -> None:
        search, pipeline = self.search, self.search.pipeline
        left = int(min(tuned.PRUNING_SHARE * (search.options.evaluations or math.inf), tuned.MOST_PRUNED))
        pipeline.reopen(deadline)
        while left > 0 and time.monotonic() < deadline() and (entries := self._entries()):
            entries.sort(key=lambda entry: not entry.is_due)
            brood = {Candidate(one.undoing.task): one for one in entries[: min(left, tuned.PRUNING_BROOD)]}
            pipeline.submit(workers, list(brood), left)
            if done := pipeline.collect():
                search.problem.breeder.take(*zip(*done, strict=True))
            for candidate, _ in done:
                self._tick(brood[candidate])
            left -= len(brood)
        pipeline.call_off()

    def untried(self) -> int:
        """How many decisions of the named plans may be waste, and have not been undone."""
        return sum(entry.is_due for entry in self._entries())

    def _tick(self, entry: _Entry) -> None:
        del self._waiting[id(entry.plan)][entry.undoing.decision]
        for decisions in entry.tried:
            decisions.add(entry.undoing.decision)

    def _entries(self) -> list[_Entry]:
        """The named plans take turns."""
        named, queues = _named(self.search) if len(self.search.archive) else [], []
        for key, plan in {id(plan): plan for plan in named}.items():
            if key not in self._waiting:
                self._waiting[key] = {one.decision: one for one in self.search.encoding.undoings(plan)}
                self._seen.append(plan)
            tried = [self._tried[name] for name, holder in enumerate(named) if holder is plan]
            queues.append([_Entry(plan, undoing, tried) for undoing in self._waiting[key].values()])
        return [entry for turn in zip_longest(*queues) for entry in turn if entry]


def _named(search: Search) -> list[Individual]:
    """The best in the first objective, the recommended plan, the knee, and the best in each other."""
    members, points = search.archive.members, search.archive.points[:, search.archive.columns]
    best = points.argmin(axis=0).tolist()
    places = [best[0], search.encoding.recommended(members, points), balanced(points), *best[1:]]
    return [members[place] for place in places]
