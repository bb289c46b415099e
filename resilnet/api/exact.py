"""Exact fronts, lower bounds and model files. Pyomo is imported only when one of them is asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from resilnet.api.bounding import proof_seconds
from resilnet.api.checking import load_checked
from resilnet.api.hazard_check import check_against_hazards, check_seconds
from resilnet.api.hazard_fitting import (
    compile_for_hazards,
    fit_scenarios,
    plans_to_start_from,
    with_scenarios_of,
)
from resilnet.api.progress import Listener, Progress, compile_seconds, ignore
from resilnet.api.saving import Folder, run_folder, saving_seconds
from resilnet.api.solving import solve
from resilnet.clock import command_start
from resilnet.core.effort import Effort
from resilnet.core.objectives import MAXIMISED, OPTIONAL_OBJECTIVES, choose_objectives, varying_objectives
from resilnet.core.plan import PlanArrays
from resilnet.core.plan_reading import read_plan
from resilnet.core.protocol import ExactRequest, Proof
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.exact.extremes import naming_extremes
from resilnet.exact.front import ProvenInfeasible
from resilnet.loading import NetworkSource, load_network, with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.network.service import with_service
from resilnet.options import count_problems, refuse, time_problems
from resilnet.results.folder import load_run
from resilnet.results.packed_plan import LazyPlans, joined
from resilnet.results.run import Run, make_run, plan_arrays
from resilnet.stopping import stop_requests
from resilnet.workers import available_cores, check_scheduler

METHODS = ("milp", "lagrangian")
_DIAGNOSIS_SECONDS = 30.0
_BOUNDS_SHARE = 0.8
"""Of the time limit of `bounds`, in nominal seconds. The rest is for loading, and for a slower machine."""
_ENDING_SECONDS, _ENDING_SHARE = 1.5, 0.05
"""`bounds` keeps this long, but at most this share of its limit, for a solver to stop."""


def solve_exact(
    network: NetworkSource,
    *,
    objectives: str | Iterable[str] | None = None,
    grid: int | None = None,
    time: float | None = None,
    solver: str = "highs",
    method: str = "milp",
    workers: int | None = None,
    min_service: float | str | None = None,
    calm_service: float | str | None = None,
    scheduler: str | None = None,
    start: Run | Folder | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Run:
    """Find the proven front of a network, by the augmented ε-constraint method.

    Running out of time, or Ctrl-C, keeps what was found.

    Args:
        network: A `Network`, a folder, a workbook, the name of an example, or a dict of tables.
        objectives: Their names, as a list or separated by commas. The default is the network's usual ones.
        grid: The number of values at which a continuous objective, such as impact, is sampled. Without it
            a finite front is found whole, and a continuous one is sampled at 10.
        time: Seconds for the whole call. There is no limit by default.
        solver: "highs", or the name of another of Pyomo's solvers.
        method: "milp", or "lagrangian" for the cost of a location model.
        workers: The number of subproblems solved at once. The default is one for each core.
        min_service: A share, such as 0.95 or "95%", that replaces this setting for the run.
        calm_service: The same, for the floor in scenarios with no disruption.
        scheduler: The address of a Dask scheduler, whose workers then solve the subproblems.
        start: A run of the same network, or its folder, from whose plans the solver begins.
        out: A new or empty folder in which to save the run.
        progress: A function that is given a `Progress` after each subproblem. It counts solver calls.

    Returns:
        The run. Its front has two more columns: `status`, "optimal" or "feasible", and `gap`. Its outcome's
        `coverage` is "complete", "sampled", "cut short" or "unproven".

    Raises:
        InputError: If the network or an option cannot be used.
        NoFeasiblePlan: If no plan was found. Its `proven` says whether none exists.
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
    loaded = load_checked(_with_floors(load_network(network), min_service, calm_service))
    chosen = choose_objectives("cost" if objectives is None and method != "milp" else objectives, loaded)
    if method != "milp" and (method not in model_of(loaded).special_methods(chosen) or scheduler is not None):
        raise InputError(
            "The method lagrangian finds the least cost of a location model, on this machine. "
            "Leave it out for other networks, other objectives or a scheduler."
        )
    earlier = None if start is None else load_run(start)
    workers = min(int(workers or available_cores()), available_cores())
    options = {
        "grid": grid and int(grid),
        "time": time,
        "solver": solver,
        "method": method,
        "workers": workers,
        "min_service": min_service,
        "calm_service": calm_service,
        "start_plans": 0 if earlier is None else len(earlier.front),
    }
    limit, saving = time or float("inf"), 0.0 if out is None else saving_seconds(loaded, len(chosen))
    seconds = max(0.98 * limit - saving, 0.7 * limit)
    tell = progress or ignore

    def report(points: np.ndarray, calls: int) -> None:
        tell(Progress("searching", calls, monotonic() - began, points, "solver calls"))

    with run_folder(out) as save:
        began += compile_for_hazards(loaded, tell)
        if out is not None and loaded.gives("today"):  # saving routes that design
            began += compile_seconds(model_of(loaded).prepare, tell)
        try:
            with stop_requests() as stop:
                loaded = (earlier and with_scenarios_of(loaded, earlier)) or fit_scenarios(
                    loaded, solve, time
                )
                starts = _plans_of(earlier, loaded) if earlier else plans_to_start_from(loaded, solve, time)
                deadline = began + seconds - check_seconds(loaded, limit)
                request = ExactRequest(
                    objectives=chosen,
                    method=method,
                    grid=grid,
                    deadline=deadline,
                    solver=solver,
                    workers=workers,
                    scheduler=scheduler,
                    starts=starts,
                    progress=report,
                    stop=stop,
                )
                run = _exact_run(loaded, request, options)
                checking = check_seconds(loaded, limit) + max(deadline - monotonic(), 0.0)
                return save(check_against_hazards(run, checking))
        except ProvenInfeasible:  # there is nothing to save, so Ctrl-C may end the diagnosis at once
            left = min(deadline - monotonic(), _DIAGNOSIS_SECONDS)
            raise model_of(loaded).no_plan_error(left, proven=True) from None


def _exact_run(network: AnyNetwork, request: ExactRequest, options: dict[str, Any]) -> Run:
    proof = _first_proof(network, request, options["time"])
    if proof.cheapest is not None:
        request = replace(request, starts=joined(request.starts, [proof.cheapest]))
    with naming_extremes(network):
        plans, gaps, outcome = model_of(network).exact_front(request)
    columns: dict[str, list] = {"status": ["feasible" if gap else "optimal" for gap in gaps], "gap": gaps}
    run = make_run(
        network,
        plans,
        command="exact",
        objectives=request.objectives,
        options=options,
        outcome=outcome,
        columns=columns,
    )
    if run.front.empty:
        cause = "The solver stopped before it found a plan"
        if outcome.get("solver_calls") == 0 and not request.stop.is_set():
            size = model_of(network).count_variables()
            cause = f"The time was too short to find a plan by a MILP of about {size:,} variables"
        raise NoFeasiblePlan(
            f"{cause}, though one may exist. Allow more time, or start from the plans of a `solve` run."
        )
    _align_bounds(run, proof.bounds)
    return run


def _first_proof(network: AnyNetwork, request: ExactRequest, time: float | None) -> Proof:
    """What `solve` would prove of the first objective in this time, since the MILP may prove far less."""
    from resilnet.exact.network_front import MOST_VARIABLES

    model, varying = model_of(network), varying_objectives(network, request.objectives)
    seconds = proof_seconds(time, varying) * (request.method == "milp" and varying[0] not in MAXIMISED)
    if not seconds or model.count_variables() > MOST_VARIABLES:
        return Proof({})
    return model.lower_bounds(varying[:1], Effort(seconds, request.deadline, request.stop))


def _align_bounds(run: Run, proven: dict[str, float]) -> None:
    """Give the outcome the best bound on each objective, and no plan a wider gap than that bound leaves."""
    from resilnet.exact.subproblem import RESOLUTION

    front, bounds = run.front, run.info["outcome"]["lower_bounds"]
    for name, own in bounds.items():
        bound, best = max(own, proven.get(name, -np.inf)), float(front[name].min())
        # A bound that a plan attains is that plan's figure, whatever the rounding of each.
        bounds[name] = best if bound >= best - RESOLUTION * abs(best) else bound
    if (first := varying_objectives(run.network, run.objectives)[0]) in bounds:
        above = front[first] - bounds[first]
        front["gap"] = np.fmin(front["gap"], (above / front[first].abs()).where(above > 0, 0.0))
        front["status"] = np.where(front["gap"] > 0, "feasible", "optimal")


def lower_bounds(
    network: NetworkSource, *, objectives: str | Iterable[str] | None = None, time: float = 60.0
) -> dict[str, float]:
    """Prove, for each objective, a value that no plan betters. Ctrl-C returns what is proven so far.

    Args:
        network: A `Network`, a folder, a workbook, the name of an example, or a dict of tables.
        objectives: Their names, as a list or separated by commas. The default is the network's usual ones.
        time: Seconds for the whole call. More gives tighter bounds. The same time gives the same bounds,
            unless a slow machine cuts the work short.

    Returns:
        The bounds by name. Each is a lower bound, except that `expected_service` and `worst_service`, of
        which more is better, get an upper bound. Other maximised objectives are left out.
    """
    began = command_start()
    _check_time(time)
    loaded = load_network(network)
    unbounded = set(MAXIMISED) - set(OPTIONAL_OBJECTIVES)
    if not (chosen := [name for name in choose_objectives(objectives, loaded) if name not in unbounded]):
        raise InputError("A maximised objective has no lower bound worth knowing. Choose one such as cost.")
    model = model_of(loaded)
    began += compile_seconds(model.prepare_exact, ignore)
    with stop_requests() as stop:
        deadline = began + time - min(_ENDING_SECONDS, _ENDING_SHARE * time)
        return model.lower_bounds(chosen, Effort(_BOUNDS_SHARE * time, deadline, stop)).bounds


def write_model(
    network: NetworkSource,
    path: Folder,
    *,
    objectives: str | Iterable[str] | None = None,
    min_service: float | str | None = None,
    calm_service: float | str | None = None,
) -> None:
    """Write the network's MILP to a file, for any solver.

    Args:
        network: A `Network`, a folder, a workbook, the name of an example, or a dict of tables.
        path: A new file, whose name ends in .lp or .mps.
        objectives: Their names, as a list or separated by commas. The first in the order of a front's
            columns is optimised. Each other one becomes a variable, such as `total_impact`.
        min_service: A share, such as 0.95 or "95%", that replaces this setting in the model.
        calm_service: The same, for the floor in scenarios with no disruption.
    """
    loaded = _with_floors(load_network(network), min_service, calm_service)
    model_of(loaded).write_milp(choose_objectives(objectives, loaded), Path(path))


def _with_floors(
    network: AnyNetwork, min_service: float | str | None, calm_service: float | str | None
) -> AnyNetwork:
    if min_service is None and calm_service is None:
        return network
    return with_service(with_scenarios(network, "A floor on service"), min_service, calm_service)


def _check_time(time: float | None) -> None:
    refuse([] if time is None else time_problems(time))


def _plans_of(run: Run, network: AnyNetwork) -> Sequence[PlanArrays]:
    if run.network.fingerprint != network.fingerprint:
        raise InputError(
            f"The run to start from solved other tables ({run.network.name}). Give a run of this network."
        )
    numbers = run.front["plan"].tolist()
    if run.network.labels == network.labels:
        return LazyPlans(lambda plan: plan_arrays(run, plan), numbers)
    return LazyPlans(lambda plan: read_plan(network, run.plan(plan)), numbers)
