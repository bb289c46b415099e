"""Shares a time limit between the search, and scoring, checking and saving its plans."""

import math
from time import monotonic

from resilnet.api.hazard_check import check_seconds
from resilnet.api.saving import saving_seconds
from resilnet.core.protocol import Model
from resilnet.models import AnyNetwork
from resilnet.moea.search import Search
from resilnet.results.packed_plan import pack, wanted_in
from resilnet.results.run import finishing_threads

_LEAST_SEARCH_SHARE, _LEAST_SEARCH_SECONDS = 0.15, 1.5
"""Where starting and saving alone would use up the limit, the search gets this share, up to these seconds."""
_FINISHING_SHARE = 0.09
_SHORT_FINISHING_SHARE, _SHORT_FINISHING_SECONDS = 0.4, 4.0
"""Finishing may take the first share of a long limit, and the second of a short one, up to these seconds."""
_FULL_FRONT, _OVERHEAD_SHARE = 400, 0.22
"""To keep up to this many plans, starting and finishing together may take this share of the limit."""
_LEAST_PLANS, _LEAST_QUICK_PLANS, _QUICK_SECONDS = 20, 100, 1.0
"""The first number of plans is kept whatever the time, and the second if that takes only these seconds."""
_GRACE_SHARE = 0.04
"""After a search that ended late, plans are given up only to avoid passing the limit by more than this."""
_PRUNING_SHARE, _IDLE_SHARE = 0.15, 0.02
"""Pruning may take the first share of the limit. If it leaves more than the second, the search goes on."""
_LEAST_PATIENCE = 2.0
"""An evaluation that is under way when the search ends is awaited for at least these seconds."""
_TIMING_SECONDS, _MOST_TIMINGS = 0.05, 50
"""Finishing a plan is timed until a coarse clock has ticked a few times, but at most this often."""
_RETIMING_SHARE = 0.02
"""A large plan is timed twice if that takes less than this share of the limit."""
_SECOND_THREAD = 0.4
"""A second thread adds this much to the speed of finishing, since part of it holds the interpreter's lock."""
_SAVING_FACTOR = 1.15
"""Writing a plan adds about this much to finishing it."""
_MAPPED_PLANS, _MOST_MAPPING_SECONDS = 250, 1.5
"""The report's maps take as long as finishing so many plans, but their size is limited, and so is this."""
_UNSAVED_SECONDS = 0.1
"""What making a run takes, whatever its plans."""
_DIAGNOSIS_SHARE, _MOST_DIAGNOSIS_SECONDS = 0.15, 30.0
"""While there is no plan, this share of the limit is kept for finding out why, up to these seconds."""


class Timetable:
    """Its moments are `time.monotonic` readings. All plans should be finished at `end`."""

    def __init__(
        self, network: AnyNetwork, model: Model, search: Search, started: float, saving: bool
    ) -> None:
        self.search, self.started, self.limit = search, started, search.options.time or math.inf
        self.per_plan = 0.0
        if search.options.time:
            self.per_plan = _seconds_per_plan(network, model, search) * (_SAVING_FACTOR if saving else 1)
        self._saving = _UNSAVED_SECONDS
        if saving:
            mapping = min(_MAPPED_PLANS * self.per_plan, _MOST_MAPPING_SECONDS)
            self._saving = saving_seconds(network, len(search.encoding.searched)) + mapping
        self._check = check_seconds(network, self.limit)
        self.end = started + self.limit - self._saving - self._check
        self.earliest_end = monotonic() + min(_LEAST_SEARCH_SHARE * self.limit, _LEAST_SEARCH_SECONDS)
        self._short = min(_SHORT_FINISHING_SHARE * self.limit, _SHORT_FINISHING_SECONDS)
        self.most_plans = self._least_plans = search.archive.capacity
        # Whatever depends on the clock would make a run with a number of evaluations unrepeatable.
        if search.options.archive is None and search.options.evaluations is None:
            fixed, starting = self._saving + self._check, monotonic() - started
            usual = self._plans_in(max(_FINISHING_SHARE * self.limit, self._short) - fixed)
            full = min(self._plans_in(_OVERHEAD_SHARE * self.limit - starting - fixed), _FULL_FRONT)
            self._least_plans = max(min(self._plans_in(_QUICK_SECONDS), _LEAST_QUICK_PLANS), _LEAST_PLANS)
            self.most_plans = min(self.most_plans, max(usual, full, self._least_plans))

    def postpone(self, seconds: float) -> None:
        self.started += seconds
        self.end += seconds
        self.earliest_end += seconds

    def search_end(self) -> float:
        """When no further evaluation should begin."""
        if plans := min(len(self.search.archive), self.most_plans):
            kept = self.per_plan * plans
        else:
            diagnosis = min(_DIAGNOSIS_SHARE * self.limit, _MOST_DIAGNOSIS_SECONDS)
            kept = max(diagnosis, self._short) - self._saving - self._check
        return max(self.end - max(kept, 0.0) - self.search.pipeline.slowest, self.earliest_end)

    def pruning_seconds(self) -> float:
        """Kept from the search for undoing the decisions of its named plans."""
        return _PRUNING_SHARE * self.limit if self.search.options.time and len(self.search.archive) else 0.0

    def has_time_to_search(self) -> bool:
        return len(self.search.archive) > 0 and self.search_end() - monotonic() > _IDLE_SHARE * self.limit

    def second_pruning_seconds(self, first: float) -> float:
        """As long as the `first` took, and a little more for the search to end in; but half at most."""
        return min(first + _IDLE_SHARE / 2 * self.limit, (self.search_end() - monotonic()) / 2)

    def patience(self) -> float:
        """How long to await the evaluations under way when the search ends. None can be interrupted."""
        if not len(self.search.archive) and self.search.encoding.baseline.violation:
            return math.inf  # they are the only hope of a plan
        return max(self.search.pipeline.slowest + _GRACE_SHARE * self.limit, _LEAST_PATIENCE)

    def plans_to_keep(self) -> int:
        """How many can still be finished, once the search has ended."""
        if self._least_plans >= self.most_plans:
            return self.most_plans
        in_time = self._plans_in(self.end + _GRACE_SHARE * self.limit - monotonic())
        return min(self.most_plans, max(in_time, self._least_plans))

    def checking_seconds(self) -> float:
        """For the check against hazards, once the plans are finished."""
        return self._check + max(self.end - monotonic(), 0.0)

    def diagnosis_seconds(self) -> float:
        """With no plan there is nothing to check or save, so it has their time too."""
        return min(self.started + self.limit - _UNSAVED_SECONDS - monotonic(), _MOST_DIAGNOSIS_SECONDS)

    def _plans_in(self, seconds: float) -> int:
        capacity = self.search.archive.capacity
        return int(min(seconds / self.per_plan, capacity)) if self.per_plan else capacity


def _seconds_per_plan(network: AnyNetwork, model: Model, search: Search) -> float:
    """What building, scoring and packing the baseline's plan take."""
    scorer, wanted = model.scorer(), wanted_in(network)

    def timed() -> float:
        began, count = monotonic(), 0
        while not count or (count < _MOST_TIMINGS and monotonic() - began < _TIMING_SECONDS):
            plan = search.encoding.plan(search.encoding.baseline)
            model.counts(plan, scorer(plan))
            pack(plan, wanted)
            count += 1
        return (monotonic() - began) / count / (1 + _SECOND_THREAD * (finishing_threads(plan) - 1))

    first = timed()
    # A large plan takes far longer the first time.
    return timed() if _TIMING_SECONDS < first < _RETIMING_SHARE * (search.options.time or 0.0) else first
