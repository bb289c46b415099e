"""The search, from a network to a saved run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from random import Random
from time import monotonic
from typing import Any, cast

import numpy as np

from resilnet.api.progress import Listener, Progress, compile_seconds, ignore
from resilnet.api.resuming import Checkpoints, is_abandoned
from resilnet.api.saving import SAVING_SECONDS, Folder, run_folder
from resilnet.clock import command_start, stop_requests
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.model.objectives import choose_objectives, signs, varying_objectives
from resilnet.model.plan import PlanArrays, design_table
from resilnet.model.protocol import Model
from resilnet.models import AnyNetwork, model_of
from resilnet.moea.history import history_table
from resilnet.moea.options import SearchOptions
from resilnet.moea.search import Search
from resilnet.network.loading import NetworkSource, load_network
from resilnet.network.model import FIRST_LEVEL, OPEN
from resilnet.results.folder import load_run
from resilnet.results.indicators import balanced
from resilnet.results.run import Run, make_run, plan_arrays
from resilnet.workers import check_scheduler, open_workers

_LP_SHARE = 0.05
_LEAST_LP_SECONDS = 1.5
"""With less, starting the solver would take most of the time."""
_LEAST_SEARCH_SHARE = 0.15
"""The search gets this much even where starting and saving alone would use up the limit."""
_DIAGNOSIS_SHARE = 0.3
_MOST_DIAGNOSIS_SECONDS = 30.0


def solve(
    network: NetworkSource,
    *,
    algorithm: str = "nsga2",
    objectives: str | Iterable[str] | None = None,
    time: float | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    archive: int | None = None,
    start: Run | Folder | Sequence[Run | Folder] | None = None,
    resume: bool = False,
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Run:
    """Search for a Pareto front of feasible plans.

    The search stops after `time` seconds (60 if no limit is given), after `evaluations`, after `stagnation`
    evaluations that add nothing (0: never), or at Ctrl-C. The same seed and `evaluations` give the same front
    with any number of `workers`, or on the Dask cluster at the address `scheduler`. `archive` is the most
    plans to keep. `start` is one or more earlier runs, whose designs the search begins with; their networks
    may differ. `out` is a new or empty folder to save the run in. With `resume`, a search that was killed
    there goes on from its last checkpoint.

    Raises InputError, or NoFeasiblePlan.
    """
    started, tell = command_start(), progress or ignore
    options = SearchOptions(algorithm, time, evaluations, stagnation, seed, workers, archive)
    check_scheduler(scheduler, workers)
    loaded = load_network(network)
    chosen, seeds = choose_objectives(objectives, loaded), _designs(start, loaded)
    with run_folder(out, abandoned=resume and is_abandoned(out)) as save:
        model = model_of(loaded)
        started += compile_seconds(model.prepare, tell)
        encoding = model.encoding(varying_objectives(loaded, chosen), Random(options.seed))
        search = Search(encoding, options, seeds)
        timetable = _Timetable(model, search, started, saving=out is not None)
        checkpoints = None if out is None else Checkpoints(search, Path(out))
        if checkpoints:
            checkpoints.resume()

        def report(phase: Any = "searching") -> None:
            if checkpoints and phase == "searching":
                checkpoints.keep()
            points = search.archive.points * signs(search.objectives)
            tell(Progress(phase, search.evaluations, monotonic() - timetable.started, points))

        with stop_requests() as stop:
            with open_workers(search.job, search.threads, scheduler) as team:
                timetable.postpone(team.compile_seconds)
                search.threads = team.count
                reason = search.run(
                    team,
                    timetable.started,
                    lambda: -math.inf if stop.is_set() else timetable.search_end(),
                    report,
                )
            report("finishing")
            if checkpoints and not len(search.archive):
                checkpoints.discard()
            run = save(_finish(model, search, chosen, timetable, "request" if stop.is_set() else reason))
        if checkpoints:
            checkpoints.discard()
        return run


def _finish(
    model: Model, search: Search, objectives: Sequence[str], timetable: "_Timetable", reason: str
) -> Run:
    encoding, network = search.encoding, cast(AnyNetwork, search.encoding.network)
    outcome = {
        "stopped_by": reason,
        "evaluations": search.evaluations,
        "search_seconds": round(monotonic() - timetable.started, 3),
    }
    if not len(search.archive):
        closest = encoding.plan(search.closest)
        seconds = 0.0 if reason == "request" else min(timetable.end - monotonic(), _MOST_DIAGNOSIS_SECONDS)
        raise model.no_plan_error(seconds, closest=closest)
    plans = [encoding.plan(member.routing) for member in search.archive.members]
    if timetable.lp_seconds and reason != "request":
        plans, found = _use_exact_solver(model, search, plans, objectives, timetable)
        outcome |= found
    used = {"workers": search.threads, "archive": search.archive.capacity, "stagnation": search.stagnation}
    run = make_run(
        network,
        plans,
        command="solve",
        objectives=objectives,
        options=asdict(search.options) | used,
        outcome=outcome,
        history=history_table(search.snapshots, search.objectives, search.columns),
    )
    if run.front.empty:
        raise NoFeasiblePlan("No plan passed the recheck. Look for figures of extreme size in the input.")
    return run


class _Timetable:
    """Shares a time limit between the search, the exact solver, and scoring and saving the plans."""

    def __init__(self, model: Model, search: Search, started: float, saving: bool) -> None:
        self.search, self.started, limit = search, started, search.options.time or math.inf
        scorer, durations = model.scorer(), []
        for _ in range(3):
            before = monotonic()
            scorer(search.encoding.plan(search.encoding.baseline))
            durations.append(monotonic() - before)
        self.per_plan = (2.0 if saving else 1.4) * min(durations)
        self.end = started + limit - (SAVING_SECONDS * (1 + (len(search.columns) > 3)) if saving else 0.1)
        self.earliest_end = monotonic() + _LEAST_SEARCH_SHARE * limit
        # Whatever depends on the clock would make a run with a number of evaluations unrepeatable.
        timed = search.options.evaluations is None and _LP_SHARE * limit >= _LEAST_LP_SECONDS
        self.lp_seconds = _LP_SHARE * limit if timed and model.gains_from_lp(search.encoding) else 0.0

    def postpone(self, seconds: float) -> None:
        self.started, self.end, self.earliest_end = (
            moment + seconds for moment in (self.started, self.end, self.earliest_end)
        )

    def scoring_start(self) -> float:
        return self.end - self.per_plan * (len(self.search.archive) + 10)

    def search_end(self) -> float:
        if len(self.search.archive):
            end = self.scoring_start() - max(self.lp_seconds, self.search.slowest)
        else:
            end = self.end - min(_DIAGNOSIS_SHARE * (self.search.options.time or 0), _MOST_DIAGNOSIS_SECONDS)
        return max(end, self.earliest_end)


def _use_exact_solver(
    model: Model,
    search: Search,
    plans: list[PlanArrays],
    objectives: Sequence[str],
    timetable: _Timetable,
) -> tuple[list[PlanArrays], dict[str, Any]]:
    """Re-solve plans by LP, the extremes and the balanced one first. For a large network, prove bounds."""
    end = min(timetable.scoring_start(), monotonic() + timetable.lp_seconds)
    points = search.archive.points[:, search.columns]
    found: dict[str, Any] = {}
    if not search.encoding.is_small:
        found["lower_bounds"] = model.lower_bounds(objectives, 0.4 * (end - monotonic()))
    order = dict.fromkeys(
        [*points.argmin(axis=0), balanced(points), *np.argsort(-search.archive.worth, kind="stable")]
    )
    before = [plans[place] for place in order]
    after = model.improve_plans(before, objectives, end - monotonic())
    found["improved_by_lp"] = sum(new is not old for new, old in zip(after, before, strict=True))
    return after, found


def _designs(start: Run | Folder | Sequence[Run | Folder] | None, network: AnyNetwork) -> list[np.ndarray]:
    """The distinct designs of earlier runs, as far as this network has their sites and levels."""
    sources = [] if start is None else [start] if isinstance(start, Run | str | PathLike) else start
    index = {site: place for place, site in enumerate(network.labels.sites)}
    allowed, designs = network.sites.allowed, {}
    for run in map(load_run, sources):
        if not index.keys() & set(run.network.labels.sites):
            raise InputError(
                f"The run to start from ({run.network.name}) shares no site with this network. Give another."
            )
        for old in np.unique([plan_arrays(run, plan).design for plan in run.front["plan"]], axis=0):
            design = allowed.argmax(axis=1)
            for site, level in design_table(old, run.network.labels).itertuples(index=False):
                if site in index and (open_choices := allowed[index[site], OPEN:]).any():
                    levels, plain = network.labels.levels[index[site]], OPEN + open_choices.argmax()
                    design[index[site]] = FIRST_LEVEL + levels.index(level) if level in levels else plain
            designs[design.tobytes()] = design
    return list(designs.values())
