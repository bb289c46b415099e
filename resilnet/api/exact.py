"""Exact fronts, lower bounds and model files. Pyomo is imported only when one of them is asked for."""

from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from time import monotonic

import numpy as np

from resilnet.api.progress import Listener, Progress, compile_seconds, ignore
from resilnet.api.saving import SAVING_SECONDS, Folder, run_folder
from resilnet.clock import command_start, stop_requests
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.exact.front import ProvenInfeasible
from resilnet.model.objectives import MAXIMISED, choose_objectives
from resilnet.model.plan import PlanArrays
from resilnet.model.plan_reading import read_plan
from resilnet.model.protocol import ExactRequest
from resilnet.models import AnyNetwork, model_of
from resilnet.network.loading import NetworkSource, load_network
from resilnet.options import count_problems, refuse, time_problems
from resilnet.results.folder import load_run
from resilnet.results.run import Run, make_run, plan_arrays
from resilnet.workers import available_cores, check_scheduler

METHODS = ("milp", "lagrangian")
_DIAGNOSIS_SECONDS = 30.0


def solve_exact(
    network: NetworkSource,
    *,
    objectives: str | Iterable[str] | None = None,
    grid: int | None = None,
    time: float | None = None,
    solver: str = "highs",
    method: str = "milp",
    workers: int | None = None,
    scheduler: str | None = None,
    start: Run | Folder | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Run:
    """The proven front of a network, by the augmented ε-constraint method.

    A finite front is found whole. One that is continuous in impact or a score is sampled at `grid` values of
    each (10 if not given). `time` is in seconds; running out of it, or Ctrl-C, keeps what was found. `start`
    is a run on the same network, whose plans the solver begins from. For `progress`, an evaluation is a
    solver call. `scheduler` is the address of a Dask cluster. The `method` "lagrangian" is for the location
    model's cost.

    The front has two more columns: `status`, "optimal" or "feasible", and `gap`. The outcome's `coverage`
    is "complete", "sampled", "cut short" or "unproven". Raises NoFeasiblePlan if no plan was found.
    """
    began = command_start()
    from resilnet.exact.solvers import DEFAULT_SOLVER, named_solver

    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    check_scheduler(scheduler, workers)
    if grid is not None and not (isinstance(grid, Integral) and 2 <= grid <= 100_000):
        raise InputError(f"grid is {grid}. Give a whole number of values from 2 to 100,000.")
    refuse([] if workers is None else count_problems("workers", workers, 1))
    _check_time(time)
    if solver != DEFAULT_SOLVER:
        named_solver(solver)
    loaded = load_network(network)
    chosen = choose_objectives("cost" if objectives is None and method != "milp" else objectives, loaded)
    model = model_of(loaded)
    if method != "milp" and (method not in model.special_methods(chosen) or scheduler is not None):
        raise InputError(
            "The method lagrangian finds the least cost of a location model, on this machine. "
            "Leave it out for other networks, other objectives or a scheduler."
        )
    starts = [] if start is None else _plans_of(load_run(start), loaded)
    workers = min(int(workers or available_cores()), available_cores())
    options = {
        "grid": grid and int(grid),
        "time": time,
        "solver": solver,
        "method": method,
        "workers": workers,
        "start_plans": len(starts),
    }
    seconds = (
        float("inf") if time is None else max(0.98 * time - (out is not None) * SAVING_SECONDS, 0.7 * time)
    )
    tell = progress or ignore

    def report(points: np.ndarray, calls: int) -> None:
        tell(Progress("searching", calls, monotonic() - began, points, "solver calls"))

    with run_folder(out) as save, stop_requests() as stop:
        request = ExactRequest(
            objectives=chosen,
            method=method,
            grid=grid,
            deadline=began + seconds,
            solver=solver,
            workers=workers,
            scheduler=scheduler,
            starts=starts,
            progress=report,
            stop=stop,
        )
        try:
            plans, gaps, outcome = model.exact_front(request)
        except ProvenInfeasible:
            left = min(request.deadline - monotonic(), _DIAGNOSIS_SECONDS)
            raise model.no_plan_error(left, proven=True) from None
        columns: dict[str, list] = {"status": ["feasible" if gap else "optimal" for gap in gaps], "gap": gaps}
        run = make_run(
            loaded,
            plans,
            command="exact",
            objectives=chosen,
            options=options,
            outcome=outcome,
            columns=columns,
        )
        if run.front.empty:
            raise NoFeasiblePlan(
                "The solver stopped before it found a plan, though one may exist. "
                "Allow more time, or start from the plans of a `solve` run."
            )
        return save(run)


def lower_bounds(
    network: NetworkSource, *, objectives: str | Iterable[str] | None = None, time: float = 60.0
) -> dict[str, float]:
    """For each minimised objective, a value that no plan goes below. More `time` makes it tighter."""
    began = command_start()
    _check_time(time)
    loaded = load_network(network)
    if not (chosen := [name for name in choose_objectives(objectives, loaded) if name not in MAXIMISED]):
        raise InputError("A maximised objective has no lower bound worth knowing. Choose one such as cost.")
    model = model_of(loaded)
    began += compile_seconds(model.prepare_exact, ignore)
    return model.lower_bounds(chosen, began + time - monotonic())


def write_model(
    network: NetworkSource, path: Folder, *, objectives: str | Iterable[str] | None = None
) -> None:
    """Write the MILP to a new .lp or .mps file. It optimises the first objective; others are variables."""
    loaded = load_network(network)
    model_of(loaded).write_milp(choose_objectives(objectives, loaded), Path(path))


def _check_time(time: float | None) -> None:
    refuse([] if time is None else time_problems(time))


def _plans_of(run: Run, network: AnyNetwork) -> list[PlanArrays]:
    if run.network.fingerprint != network.fingerprint:
        raise InputError(
            f"The run to start from solved other tables ({run.network.name}). Give a run of this network."
        )
    if run.network.labels == network.labels:
        return [plan_arrays(run, plan) for plan in run.front["plan"]]
    return [read_plan(network, run.plan(plan)) for plan in run.front["plan"]]
