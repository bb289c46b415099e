"""How good is the search on this network? The exact front, then each algorithm over several seeds."""

import contextlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resilnet.api.checking import load_checked
from resilnet.api.exact import solve_exact
from resilnet.api.hazard_fitting import fit_scenarios, with_scenarios_of
from resilnet.api.progress import Listener, Progress, compile_seconds, ignore
from resilnet.api.saving import Folder
from resilnet.api.solving import solve
from resilnet.clock import command_start
from resilnet.core.objectives import choose_objectives, objectives_of, signs
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.files import atomic_file, new_folder, write_text
from resilnet.indicators import hypervolume_ratio
from resilnet.loading import NetworkSource, with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.moea.search_options import ALGORITHMS, SearchOptions
from resilnet.network.hazard_draws import hazards_of, without_hazards
from resilnet.reporting.convergence import convergence_figure
from resilnet.results.comparison import (
    FrontSource,
    NamedFront,
    compare_fronts,
    points_of,
    read_front,
    shared_objectives,
)
from resilnet.results.folder import load_run
from resilnet.results.run import Run
from resilnet.workers import check_scheduler, open_workers

DEFAULT_EVALUATIONS = 10_000
WORST = {
    "hypervolume_ratio": 0.0,
    "igd_plus": np.inf,
    "additive_epsilon": np.inf,
    "matched_share": 0.0,
}
"""The indicators, and their values for a run that finds no plan."""
_SNAPSHOT_GROWTH = 1.15


@dataclass(frozen=True, eq=False)
class Validation:
    """How well each algorithm searches one network.

    Attributes:
        reference: The front that the runs are measured against.
        coverage: How much of the exact front is known, such as "complete", or "given" for your own reference.
        runs: The indicators of each algorithm and seed.
        summary: Each algorithm's median and worst of every indicator.
        convergence: Each run's hypervolume ratio as it went.
    """

    reference: pd.DataFrame
    coverage: str
    runs: pd.DataFrame
    summary: pd.DataFrame
    convergence: pd.DataFrame


def validate(
    network: NetworkSource,
    *,
    seeds: int = 5,
    objectives: str | Iterable[str] | None = None,
    time: float | None = None,
    evaluations: int | None = None,
    grid: int | None = None,
    exact_time: float | None = 600.0,
    reference: FrontSource | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
    announce: Callable[[str], None] | None = None,
) -> Validation:
    """Measure NSGA-II, NSGA-III and random search against the exact front.

    Args:
        network: A `Network`, a folder, a workbook, the name of an example, or a dict of tables.
        seeds: The number of runs of each algorithm. Their seeds count from 0.
        objectives: Their names, as a list or separated by commas. The default is the network's usual ones.
        time: Seconds for each search.
        evaluations: Evaluations for each search. The default is 10,000, unless `time` is given.
        grid: The number of values at which the exact front samples a continuous objective.
        exact_time: Seconds for the exact front, or None for no limit.
        reference: A run, its folder, a front's CSV file or a DataFrame, in place of the exact front.
        workers: The number of cores to use. The default is all.
        scheduler: The address of a Dask scheduler. Its threads share the exact front's subproblems, and then
            each runs whole searches.
        out: A new or empty folder for the tables, the plot and the exact run.
        progress: A function that is given a `Progress` now and then.
        announce: A function that is told, in words, of each step as it begins.

    Returns:
        The indicators of every run, and their summary.
    """
    command_start()  # start-up belongs to no one run
    if not isinstance(seeds, Integral) or seeds < 1:
        raise InputError(f"seeds is {seeds!r}. Give a whole number from 1.")
    if time is None and evaluations is None:
        evaluations = DEFAULT_EVALUATIONS
    SearchOptions(time=time, evaluations=evaluations, workers=workers)  # refuse bad ones before the long part
    check_scheduler(scheduler, workers)
    loaded = load_checked(network)
    chosen = choose_objectives(objectives, loaded)
    tell, say = progress or ignore, announce or (lambda _: None)
    limits: dict[str, Any] = {
        "objectives": chosen,
        "time": time,
        "evaluations": evaluations,
        "workers": workers if scheduler is None else 1,
    }

    with contextlib.nullcontext() if out is None else new_folder(Path(out)) as folder:
        if hazards_of(loaded) is not None:  # every solver must get the same scenarios
            loaded = without_hazards(with_scenarios(_fitted(loaded, reference), "hazards"))
        coverage = "given"
        if reference is None:
            say("Finding the exact front")
            reference = solve_exact(
                loaded,
                objectives=chosen,
                grid=grid,
                time=exact_time,
                workers=workers,
                scheduler=scheduler,
                out=folder and folder / "exact",
                progress=tell,
            )
            if reference.info["outcome"]["interrupted"]:
                raise KeyboardInterrupt
            coverage = reference.info["outcome"]["coverage"]
        target = read_front(reference, "the reference")
        measured = shared_objectives(
            NamedFront("the search", pd.DataFrame(columns=list(chosen)), loaded), target
        )

        trial = _Trial(loaded, limits, target, measured)
        keys = [{"algorithm": algorithm, "seed": seed} for algorithm in ALGORITHMS for seed in range(seeds)]
        results = _run_trials(trial, keys, scheduler, tell, say)
        rows = [key | row for key, (row, _) in zip(keys, results, strict=True)]
        curves = [key | step for key, (_, curve) in zip(keys, results, strict=True) for step in curve]
        runs = pd.DataFrame(rows)
        result = Validation(target.table, coverage, runs, _summary(runs), pd.DataFrame(curves))
        if folder is not None:
            _save(
                result, folder, {"network": loaded.name, "seeds": int(seeds), "coverage": coverage} | limits
            )
        return result


def _fitted(network: AnyNetwork, reference: FrontSource | None) -> AnyNetwork:
    """The network with the scenarios of the reference if that is a run, or else with newly fitted ones."""
    earlier = reference if isinstance(reference, Run) else None
    if isinstance(reference, str | PathLike) and Path(reference).is_dir():
        earlier = load_run(reference)
    return (earlier and with_scenarios_of(network, earlier)) or fit_scenarios(network, solve)


Measured = tuple[dict[str, Any], list[dict[str, Any]]]


@dataclass(frozen=True, eq=False)
class _Trial:
    """The job of measuring one algorithm with one seed."""

    network: AnyNetwork
    limits: dict[str, Any]
    target: NamedFront
    objectives: list[str]

    def __call__(self, key: dict[str, Any], tell: Listener = ignore) -> Measured:
        return _measure(self.network, key | self.limits, self.target, self.objectives, tell)

    def prepare(self, announce: Callable[[], None]) -> None:
        """Or the first run would pay for loading the evaluator."""
        compile_seconds(model_of(self.network).prepare, lambda _: announce())


def _run_trials(
    trial: _Trial,
    keys: list[dict[str, Any]],
    scheduler: str | None,
    tell: Listener,
    say: Callable[[str], None],
) -> list[Measured]:
    if scheduler is not None:
        with open_workers(trial, 1, scheduler, patience=0.0) as team:
            say(f"Running {len(keys)} searches on {team.count} threads of the cluster")
            futures = [team.submit([key])[0] for key in keys]
            return [future.result() for future in futures]
    trial.prepare(lambda: tell(Progress("compiling")))
    results = []
    for key in keys:
        say(f"Running {key['algorithm']}, seed {key['seed']}")
        results.append(trial(key, tell))
    return results


def _measure(
    network: AnyNetwork, options: dict[str, Any], target: NamedFront, objectives: list[str], tell: Listener
) -> Measured:
    """One search: its indicators, and its convergence."""
    snapshots: list[Progress] = []

    def listen(state: Progress) -> None:
        tell(state)
        if state.interim:
            return
        due = not snapshots or state.evaluations >= _SNAPSHOT_GROWTH * snapshots[-1].evaluations
        if state.phase == "finishing" or (state.phase == "searching" and due):
            snapshots.append(replace(state, points=state.points.copy()))

    try:
        run = solve(network, stagnation=0, progress=listen, **options)
    except NoFeasiblePlan:
        row = {"plans": 0, **WORST, "proven_beaten": 0}
    else:
        if run.info["outcome"]["stopped_by"] == "request":
            raise KeyboardInterrupt
        comparison = compare_fronts(read_front(run, "the search"), target)
        row = {"plans": len(run.front)} | {
            name: getattr(comparison, name) for name in (*WORST, "proven_beaten")
        }
    reported = list(dict.fromkeys([*objectives_of(network), *options["objectives"]]))
    best, columns = points_of(target, objectives), [reported.index(name) for name in objectives]
    curve = [
        {
            "evaluations": state.evaluations,
            "seconds": round(state.seconds, 3),
            "hypervolume_ratio": hypervolume_ratio(state.points[:, columns] * signs(objectives), best),
        }
        for state in snapshots
    ]
    return {name: curve[-1][name] for name in ("evaluations", "seconds")} | row, curve


def _summary(runs: pd.DataFrame) -> pd.DataFrame:
    groups = runs.groupby("algorithm", sort=False)
    columns = {}
    for name, worst in WORST.items():
        columns[f"{name}_median"] = groups[name].median()
        columns[f"{name}_worst"] = groups[name].max() if worst else groups[name].min()
    return pd.DataFrame(columns | {"proven_beaten": groups["proven_beaten"].sum()}).reset_index()


def _save(result: Validation, folder: Path, options: dict[str, Any]) -> None:
    for name in ("summary", "runs", "convergence"):
        write_text(folder / f"{name}.csv", getattr(result, name).to_csv(index=False))
    with atomic_file(folder / "convergence.png") as file:
        convergence_figure(result.convergence, options["network"]).savefig(file, format="png", dpi=110)
    write_text(folder / "validation.json", json.dumps(options, indent=2, default=int) + "\n")
