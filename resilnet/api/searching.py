"""One search under way: its clock, its checkpoints, and the run that comes of it."""

import math
import threading
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from time import monotonic
from typing import Any, cast

from resilnet.api.bounding import CostProof
from resilnet.api.hazard_check import check_against_hazards
from resilnet.api.progress import Listener, Progress
from resilnet.api.resuming import Checkpoints
from resilnet.api.saving import Folder, prepare_saving
from resilnet.api.timetable import Timetable
from resilnet.errors import NoFeasiblePlan
from resilnet.model.objectives import signs
from resilnet.model.plan import PlanArrays
from resilnet.model.protocol import Model
from resilnet.models import AnyNetwork
from resilnet.moea.history import history_table
from resilnet.moea.search import Search
from resilnet.results.run import Run, make_run
from resilnet.workers import Workers


class TimedSearch:
    def __init__(
        self, model: Model, search: Search, started: float, out: Folder | None, tell: Listener
    ) -> None:
        """With a folder `out`, it takes up the checkpoint there, if there is one, and writes new ones."""
        self.model, self.search, self.tell = model, search, tell
        self.network = cast(AnyNetwork, model.network)
        self.timetable = Timetable(self.network, model, search, started, saving=out is not None)
        self.checkpoints = None if out is None else Checkpoints(search, Path(out))
        if self.checkpoints:
            self.checkpoints.resume()
            threading.Thread(target=prepare_saving, args=(model,), daemon=True).start()

    def run(self, objectives: Sequence[str], workers: Workers, stop: threading.Event) -> Run:
        """Search until a rule ends it or `stop` is set. Raises NoFeasiblePlan."""
        search, timetable = self.search, self.timetable
        timetable.postpone(workers.compile_seconds)

        def deadline() -> float:
            return -math.inf if stop.is_set() else timetable.search_end()

        with CostProof(self.model, search.options, search.encoding.searched, timetable.end) as proof:
            reason = search.run(workers, timetable.started, deadline, self._between_generations)
            outcome: dict[str, Any] = {
                "stopped_by": "request" if stop.is_set() else reason,
                "evaluations": search.evaluations,
                "search_seconds": round(monotonic() - timetable.started, 3),
            }
            self._report("finishing")
            proof.wait(deadline)
        costs = search.archive.points[:, 0]  # cost is the first objective
        cheaper = proof.cheaper_plans(than=costs.min(initial=math.inf))
        if not len(search.archive) and not cheaper:
            self.discard_checkpoint()
            seconds = 0.0 if stop.is_set() else timetable.diagnosis_seconds()
            raise self.model.no_plan_error(seconds, closest=search.encoding.plan(search.closest))
        outcome |= proof.outcome
        outcome |= {"cluster_fallback": workers.fallback} if workers.fallback else {}
        return check_against_hazards(self._make_run(objectives, outcome, workers.count, cheaper))

    def discard_checkpoint(self) -> None:
        if self.checkpoints:
            self.checkpoints.discard()

    def _between_generations(self) -> None:
        if self.checkpoints:
            self.checkpoints.keep()
        self._report("searching")

    def _report(self, phase: Any) -> None:
        points = self.search.archive.points * signs(self.search.encoding.objectives)
        self.tell(Progress(phase, self.search.evaluations, monotonic() - self.timetable.started, points))

    def _make_run(
        self, objectives: Sequence[str], outcome: dict[str, Any], workers: int, cheaper: list[PlanArrays]
    ) -> Run:
        search, most = self.search, self.timetable.most_plans
        found, columns = len(search.archive) > 0, search.archive.columns
        # Each routing is let go as soon as it has become a plan: on a large network both take megabytes.
        members = search.release(most - len(cheaper))[::-1] if found and most > len(cheaper) else []
        plans = cheaper + [search.encoding.plan(members.pop().routing) for _ in range(len(members))]
        run = make_run(
            self.network,
            plans,
            command="solve",
            objectives=objectives,
            options=asdict(search.options)
            | {"workers": workers, "archive": most, "stagnation": search.stagnation},
            outcome=outcome,
            history=history_table(search.snapshots, search.encoding.objectives, columns) if found else None,
        )
        if run.front.empty:
            raise NoFeasiblePlan("No plan passed the recheck. Look for figures of extreme size in the input.")
        return run
