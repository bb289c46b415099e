"""The search, from a network to a saved run."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from resilnet.api.diagnosing import no_plan_error, why_no_plan
from resilnet.api.evaluating import prepared_evaluator
from resilnet.api.progress import Listener, Progress, ignore
from resilnet.api.resuming import Checkpoints, is_abandoned
from resilnet.api.saving import Folder, run_folder
from resilnet.clock import command_start, stop_requests
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.objectives import choose_objectives
from resilnet.evaluation.plan import PlanArrays, design_table
from resilnet.evaluation.scorer import Scorer
from resilnet.moea.options import SearchOptions
from resilnet.moea.search import Search
from resilnet.network.loading import NetworkSource, load_network
from resilnet.network.model import FIRST_LEVEL, OPEN, Network
from resilnet.results.folder import load_run
from resilnet.results.indicators import balanced
from resilnet.results.run import Run, make_run, plan_arrays

_LP_SHARE = 0.05
_LEAST_LP_SECONDS = 1.5
"""With less, starting the solver would take most of the time."""
_SAVING_SECONDS = 1.5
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
    archive: int | None = None,
    start: Run | Folder | Sequence[Run | Folder] | None = None,
    resume: bool = False,
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Run:
    """Search for a Pareto front of feasible plans.

    The search stops after `time` seconds (60 if no limit is given), after `evaluations`, after `stagnation`
    evaluations that add nothing (0: never), or at Ctrl-C. The same seed and `evaluations` give the same
    front with any number of `workers`. `archive` is the most plans to keep. `start` is one or more earlier
    runs, whose designs the search begins with; their networks may differ. `out` is a new or empty folder to
    save the run in. With `resume`, a search that was killed there goes on from its last checkpoint.

    Raises InputError, or NoFeasiblePlan.
    """
    started, tell = command_start(), progress or ignore
    options = SearchOptions(algorithm, time, evaluations, stagnation, seed, workers, archive)
    chosen, loaded = choose_objectives(objectives), load_network(network)
    seeds = _designs(start, loaded)
    with run_folder(out, abandoned=resume and is_abandoned(out)) as save:
        evaluator, compile_seconds = prepared_evaluator(loaded, tell)
        started += compile_seconds
        search = Search(evaluator, chosen, options, seeds)
        timetable = _Timetable(search, started, saving=out is not None)
        checkpoints = None if out is None else Checkpoints(search, Path(out))
        if checkpoints:
            checkpoints.resume()

        def report(phase: Any = "searching") -> None:
            if checkpoints and phase == "searching":
                checkpoints.keep()
            tell(Progress(phase, search.evaluations, monotonic() - started, search.archive.points))

        with stop_requests() as stop:
            with ThreadPoolExecutor(search.workers) as pool:
                reason = search.run(
                    pool, started, lambda: -math.inf if stop.is_set() else timetable.search_end(), report
                )
            report("finishing")
            if checkpoints and not len(search.archive):
                checkpoints.discard()
            run = save(_finish(search, chosen, timetable, "request" if stop.is_set() else reason))
        if checkpoints:
            checkpoints.discard()
        return run


def _finish(search: Search, objectives: Sequence[str], timetable: "_Timetable", reason: str) -> Run:
    evaluator, network = search.evaluator, search.evaluator.network
    outcome = {
        "stopped_by": reason,
        "evaluations": search.evaluations,
        "search_seconds": round(monotonic() - timetable.started, 3),
    }
    if not len(search.archive):
        seconds = 0.0 if reason == "request" else min(timetable.end - monotonic(), _MOST_DIAGNOSIS_SECONDS)
        raise no_plan_error(why_no_plan(network, seconds, closest=evaluator.plan(search.closest)))
    plans = [evaluator.plan(member.routing) for member in search.archive.members]
    if timetable.lp_seconds and reason != "request":
        plans, found = _use_exact_solver(search, plans, objectives, timetable)
        outcome |= found
    used = {"workers": search.workers, "archive": search.archive.capacity, "stagnation": search.stagnation}
    run = make_run(
        network,
        plans,
        command="solve",
        objectives=objectives,
        options=asdict(search.options) | used,
        outcome=outcome,
        history=search.history(),
    )
    if run.front.empty:
        raise NoFeasiblePlan("No plan passed the recheck. Look for figures of extreme size in the input.")
    return run


class _Timetable:
    """Shares a time limit between the search, the exact solver, and scoring and saving the plans."""

    def __init__(self, search: Search, started: float, saving: bool) -> None:
        self.search, self.started, limit = search, started, search.options.time or math.inf
        scorer, durations = Scorer(search.evaluator.network), []
        for _ in range(3):
            before = monotonic()
            scorer(search.evaluator.plan(search.baseline))
            durations.append(monotonic() - before)
        self.per_plan = (2.0 if saving else 1.4) * min(durations)
        self.end = started + limit - (_SAVING_SECONDS if saving else 0.1)
        self.earliest_end = monotonic() + _LEAST_SEARCH_SHARE * limit
        # Whatever depends on the clock would make a run with a number of evaluations unrepeatable.
        timed = search.options.evaluations is None and _LP_SHARE * limit >= _LEAST_LP_SECONDS
        self.lp_seconds = _LP_SHARE * limit if timed else 0.0

    def scoring_start(self) -> float:
        return self.end - self.per_plan * (len(self.search.archive) + 10)

    def search_end(self) -> float:
        if len(self.search.archive):
            end = self.scoring_start() - max(self.lp_seconds, self.search.slowest)
        else:
            end = self.end - min(_DIAGNOSIS_SHARE * (self.search.options.time or 0), _MOST_DIAGNOSIS_SECONDS)
        return max(end, self.earliest_end)


def _use_exact_solver(
    search: Search, plans: list[PlanArrays], objectives: Sequence[str], timetable: _Timetable
) -> tuple[list[PlanArrays], dict[str, Any]]:
    """Re-solve plans by LP, the extremes and the balanced one first. For a large network, prove bounds."""
    end = min(timetable.scoring_start(), monotonic() + timetable.lp_seconds)
    from resilnet.exact.bounds import lower_bounds
    from resilnet.exact.lp import improve_plans

    network, points = search.evaluator.network, search.archive.points[:, search.columns]
    found: dict[str, Any] = {}
    if not search.evaluator.is_small:
        found["lower_bounds"] = lower_bounds(network, objectives, 0.4 * (end - monotonic()))
    order = dict.fromkeys(
        [*points.argmin(axis=0), balanced(points), *np.argsort(-search.archive.worth, kind="stable")]
    )
    before = [plans[place] for place in order]
    after = improve_plans(network, before, objectives, end - monotonic())
    found["improved_by_lp"] = sum(new is not old for new, old in zip(after, before, strict=True))
    return after, found


def _designs(start: Run | Folder | Sequence[Run | Folder] | None, network: Network) -> list[np.ndarray]:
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
                if site in index and allowed[index[site], OPEN]:
                    levels = network.labels.levels[index[site]]
                    design[index[site]] = FIRST_LEVEL + levels.index(level) if level in levels else OPEN
            designs[design.tobytes()] = design
    return list(designs.values())
