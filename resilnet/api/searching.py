"""One search under way: its clock, its checkpoints, and the run that comes of it."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from time import monotonic
from typing import Any, Literal, cast

from resilnet.api.bounding import CostProof
from resilnet.api.hazard_check import check_against_hazards
from resilnet.api.progress import Progress, Reporter
from resilnet.api.resuming import Checkpoints
from resilnet.api.saving import Folder, prepare_saving
from resilnet.api.timetable import Timetable
from resilnet.core.objectives import signs
from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import Model
from resilnet.errors import NoFeasiblePlan
from resilnet.models import AnyNetwork
from resilnet.moea.history import history_table
from resilnet.moea.pruning import Pruning
from resilnet.moea.search import Search
from resilnet.results.packed_plan import LazyPlans, joined
from resilnet.results.run import Run, make_run
from resilnet.workers import Workers


class TimedSearch:
    def __init__(self, model: Model, search: Search, out: Folder | None, reporter: Reporter) -> None:
        """With a folder `out`, it takes up the checkpoint there, if there is one, and writes new ones."""
        self.model, self.search, self.reporter = model, search, reporter
        self.network = cast(AnyNetwork, model.network)
        self.timetable = Timetable(self.network, model, search, reporter.started, saving=out is not None)
        self.checkpoints = None if out is None else Checkpoints(self.network, search, Path(out))
        if self.checkpoints:
            self.checkpoints.resume()
            threading.Thread(target=prepare_saving, args=(model,), daemon=True).start()

    def run(self, objectives: Sequence[str], workers: Workers, stop: threading.Event) -> Run:
        """Search until a rule ends it or `stop` is set. Raises NoFeasiblePlan."""
        search, timetable = self.search, self.timetable
        timetable.postpone(workers.compile_seconds)
        self.reporter.current = lambda: self._progress("searching", search.pipeline.evaluations_ahead)

        def deadline() -> float:
            self.reporter.raise_failure()
            search.pipeline.patience = timetable.patience()
            return -math.inf if stop.is_set() else timetable.search_end()

        with CostProof(self.model, search.options, search.encoding.searched, timetable.end) as proof:
            reason, untried = self._search_and_prune(workers, deadline)
            outcome: dict[str, Any] = {
                "stopped_by": "request" if stop.is_set() else reason,
                "evaluations": search.evaluations,
                "search_seconds": round(monotonic() - timetable.started, 3),
            }
            self._report_finishing()
            proof.wait(deadline)
        costs = search.archive.points[:, 0]  # cost is the first objective
        cheaper = proof.cheaper_plans(than=costs.min(initial=math.inf))
        if not len(search.archive) and not cheaper and not search.encoding.baseline.violation:
            cheaper = [search.encoding.plan(search.encoding.baseline)]  # no task ended in time
        if not len(search.archive) and not cheaper:
            self.discard_checkpoint()
            seconds = 0.0 if stop.is_set() else timetable.diagnosis_seconds()
            raise self.model.no_plan_error(seconds, closest=search.encoding.plan(search.closest))
        outcome |= proof.outcome | ({"decisions_not_undone": untried} if untried else {})
        outcome |= {"cluster_fallback": workers.fallback} if workers.fallback else {}
        run = self._make_run(objectives, outcome, workers.count, cheaper)
        return check_against_hazards(run, timetable.checking_seconds())

    def _search_and_prune(self, workers: Workers, deadline: Callable[[], float]) -> tuple[str, int]:
        """The rule that ended the search, and how many decisions pruning left untried.

        What pruning needs is known only afterwards, so it starts early and gives back the time it leaves.
        """
        search, timetable, report = self.search, self.timetable, self._between_generations
        if search.options.algorithm == "random":
            return search.run(workers, timetable.started, deadline, report), 0
        reason = search.run(
            workers, timetable.started, lambda: deadline() - timetable.pruning_seconds(), report
        )
        pruning, began = Pruning(search), monotonic()
        pruning.run(workers, deadline)
        if reason == "time" and monotonic() < deadline() and timetable.has_time_to_search():
            kept = timetable.second_pruning_seconds(first=monotonic() - began)
            reason = search.go_on(workers, lambda: deadline() - kept, report)
            pruning.run(workers, deadline)
        return reason, pruning.untried()

    def discard_checkpoint(self) -> None:
        if self.checkpoints:
            self.checkpoints.discard()

    def _between_generations(self) -> None:
        if self.checkpoints:
            self.checkpoints.keep()
        self.reporter(self._progress("searching"))

    def _report_finishing(self) -> None:
        last, started = self._progress("finishing"), self.timetable.started
        self.reporter.current = lambda: replace(last, seconds=monotonic() - started)
        self.reporter(last)

    def _progress(self, phase: Literal["searching", "finishing"], ahead: int = 0) -> Progress:
        if self.search.is_sketching:
            return Progress("starting", seconds=monotonic() - self.timetable.started)
        points = self.search.archive.points * signs(self.search.encoding.objectives)
        return Progress(phase, self.search.evaluations + ahead, monotonic() - self.timetable.started, points)

    def _make_run(
        self, objectives: Sequence[str], outcome: dict[str, Any], workers: int, cheaper: list[PlanArrays]
    ) -> Run:
        search, most = self.search, self.timetable.plans_to_keep()
        found, names, columns = len(search.archive) > 0, search.encoding.objectives, search.archive.columns
        members = search.release(most - len(cheaper)) if found and most > len(cheaper) else []
        plans = joined(cheaper, LazyPlans(search.encoding.plan, [member.routing for member in members]))
        run = make_run(
            self.network,
            plans,
            command="solve",
            objectives=objectives,
            options=asdict(search.options)
            | {"workers": workers, "archive": most, "stagnation": search.stagnation},
            outcome=outcome,
            history=history_table(search.snapshots, names, signs(names), columns) if found else None,
        )
        if run.front.empty:
            raise NoFeasiblePlan("No plan passed the recheck. Look for figures of extreme size in the input.")
        return run
