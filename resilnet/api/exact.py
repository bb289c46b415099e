"""Exact fronts, lower bounds and model files. Pyomo is imported only when one of them is asked for."""

from collections.abc import Iterable
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from time import monotonic

from resilnet.api.diagnosing import LOCATION_REMEDY, why_no_plan
from resilnet.api.progress import Listener, Progress, ignore
from resilnet.api.saving import Folder, run_folder
from resilnet.clock import command_start, stop_requests
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.model.objectives import MAXIMISED, choose_objectives
from resilnet.model.plan import PlanArrays
from resilnet.model.plan_reading import read_plan
from resilnet.network.loading import AnyNetwork, NetworkSource, load_network
from resilnet.network.model import Network
from resilnet.results.folder import load_run
from resilnet.results.run import Run, plan_arrays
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
    from resilnet.exact.network_front import ProvenInfeasible, exact_run
    from resilnet.exact.solvers import DEFAULT_SOLVER, named_solver

    if method not in METHODS:
        raise InputError(f"Unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    check_scheduler(scheduler, workers)
    if grid is not None and not (isinstance(grid, Integral) and 2 <= grid <= 100_000):
        raise InputError(f"grid is {grid}. Give a whole number of values from 2 to 100,000.")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers is {workers}. Give a whole number from 1.")
    _check_time(time)
    if solver != DEFAULT_SOLVER:
        named_solver(solver)
    loaded = load_network(network)
    chosen = choose_objectives("cost" if objectives is None and method != "milp" else objectives, loaded)
    if method != "milp" and (isinstance(loaded, Network) or chosen != ("cost",) or scheduler is not None):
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
    # Scoring and saving follow the solver, and the plot alone takes about a second.
    seconds = float("inf") if time is None else max(0.98 * time - (out is not None) * 1.5, 0.7 * time)
    tell = progress or ignore
    if isinstance(loaded, Network):
        find_front = partial(exact_run, loaded)
    else:
        from resilnet.location.exact.front import location_run

        find_front = partial(location_run, loaded, method=method)
    with run_folder(out) as save, stop_requests() as stop:
        try:
            run = find_front(
                chosen,
                grid=grid,
                deadline=began + seconds,
                solver=solver,
                workers=workers,
                scheduler=scheduler,
                starts=starts,
                options=options,
                progress=lambda points, calls: tell(
                    Progress("searching", calls, monotonic() - began, points)
                ),
                stop=stop,
            )
        except ProvenInfeasible:
            if not isinstance(loaded, Network):
                raise NoFeasiblePlan(f"No feasible plan exists. {LOCATION_REMEDY}", proven=True) from None
            left = min(began + seconds - monotonic(), _DIAGNOSIS_SECONDS)
            raise NoFeasiblePlan(why_no_plan(loaded, left, proven=True), proven=True) from None
        return save(run)


def lower_bounds(
    network: NetworkSource, *, objectives: str | Iterable[str] | None = None, time: float = 60.0
) -> dict[str, float]:
    """For each minimised objective, a value that no plan goes below. More `time` makes it tighter."""
    began = command_start()
    from resilnet.exact import bounds

    _check_time(time)
    loaded = load_network(network)
    if not (chosen := [name for name in choose_objectives(objectives, loaded) if name not in MAXIMISED]):
        raise InputError("A maximised objective has no lower bound worth knowing. Choose one such as cost.")
    if isinstance(loaded, Network):
        return bounds.lower_bounds(loaded, chosen, began + time - monotonic())
    from resilnet.location.exact.front import location_bounds

    return location_bounds(loaded, chosen, began + time - monotonic())


def write_model(
    network: NetworkSource, path: Folder, *, objectives: str | Iterable[str] | None = None
) -> None:
    """Write the MILP to a new .lp or .mps file. It optimises the first objective; others are variables."""
    from resilnet.exact import network_front
    from resilnet.exact.model_file import write_model_file
    from resilnet.location.exact import front

    loaded = load_network(network)
    chosen = choose_objectives(objectives, loaded)
    if isinstance(loaded, Network):
        modelled = network_front.modelled_objectives(loaded, chosen)
    else:
        modelled = front.modelled_objectives(loaded, chosen)
    write_model_file(loaded, modelled, Path(path))


def _check_time(time: float | None) -> None:
    if time is not None and not (isinstance(time, Real) and 0 < time < float("inf")):
        raise InputError(f"time is {time}. Give a positive number of seconds.")


def _plans_of(run: Run, network: AnyNetwork) -> list[PlanArrays]:
    if run.network.fingerprint != network.fingerprint:
        raise InputError(
            f"The run to start from solved other tables ({run.network.name}). Give a run of this network."
        )
    if run.network.labels == network.labels:
        return [plan_arrays(run, plan) for plan in run.front["plan"]]
    return [read_plan(network, run.plan(plan)) for plan in run.front["plan"]]
