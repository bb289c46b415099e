"""Shares a time limit between the search, and scoring and saving its plans."""

import math
from time import monotonic

from resilnet.api.hazard_check import check_seconds
from resilnet.api.saving import SAVING_SECONDS
from resilnet.model.protocol import Model
from resilnet.models import AnyNetwork
from resilnet.moea.search import Search

_LEAST_SEARCH_SHARE = 0.15
"""The search gets this much even where starting and saving alone would use up the limit."""
_FINISHING_SHARE = 0.09
_SHORT_FINISHING_SHARE, _SHORT_FINISHING_SECONDS = 0.4, 5.0
"""Finishing may take the first share of a long limit, and the second of a short one, up to these seconds."""
_LEAST_PLANS = 100
_DIAGNOSIS_SHARE = 0.3
_MOST_DIAGNOSIS_SECONDS = 30.0


class Timetable:
    """Its moments are `time.monotonic` readings."""

    def __init__(
        self, network: AnyNetwork, model: Model, search: Search, started: float, saving: bool
    ) -> None:
        self.search, self.started, self.limit = search, started, search.options.time or math.inf
        scorer, durations = model.scorer(), []
        for _ in range(3):
            before = monotonic()
            scorer(search.encoding.plan(search.encoding.baseline))
            durations.append(monotonic() - before)
        self.per_plan = (1.6 if saving else 1.1) * min(durations)
        fixed = SAVING_SECONDS * (1 + (len(search.encoding.searched) > 3)) if saving else 0.1
        fixed += check_seconds(network)
        self.end = started + self.limit - fixed
        self.earliest_end = monotonic() + _LEAST_SEARCH_SHARE * self.limit
        self.most_plans = search.archive.capacity
        # Whatever depends on the clock would make a run with a number of evaluations unrepeatable.
        if search.options.archive is None and search.options.evaluations is None:
            short = min(_SHORT_FINISHING_SHARE * self.limit, _SHORT_FINISHING_SECONDS)
            affordable = (max(_FINISHING_SHARE * self.limit, short) - fixed) / self.per_plan
            self.most_plans = min(self.most_plans, max(int(affordable), _LEAST_PLANS))

    def postpone(self, seconds: float) -> None:
        self.started += seconds
        self.end += seconds
        self.earliest_end += seconds

    def search_end(self) -> float:
        if plans := min(len(self.search.archive), self.most_plans):
            end = self.end - self.per_plan * plans - self.search.pipeline.slowest
        else:
            end = self.end - min(_DIAGNOSIS_SHARE * (self.search.options.time or 0), _MOST_DIAGNOSIS_SECONDS)
        return max(end, self.earliest_end)

    def diagnosis_seconds(self) -> float:
        return min(self.end - monotonic(), _MOST_DIAGNOSIS_SECONDS)
