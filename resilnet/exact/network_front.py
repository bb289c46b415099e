"""The exact front of a network, as a run."""

import threading
from collections.abc import Callable, Mapping, Sequence
from time import monotonic
from typing import Any

import numpy as np

from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.augmecon import augmecon
from resilnet.exact.big_m import count_variables
from resilnet.exact.bounds import MONOTONE_VARIABILITY, lower_bounds
from resilnet.exact.formulation import Formulation
from resilnet.exact.front import Coverage, Front
from resilnet.exact.lp import improve_plans, usable_lanes
from resilnet.exact.milp import OutOfTime
from resilnet.exact.solvers import Highs
from resilnet.exact.subproblem import RESOLUTION, loosen, settle
from resilnet.model.objectives import MAXIMISED, objectives_of, signs, varying_objectives
from resilnet.model.plan import PlanArrays
from resilnet.model.score import values_of
from resilnet.network.model import Network
from resilnet.results.run import Run, make_run

MOST_VARIABLES = 2_000_000
"""Beyond this the model alone takes minutes and gigabytes, and no cell would be proven."""
START_SHARE = 0.15
"""Of the time limit, for turning a heuristic run's plans into starts."""
START_NUMBERS = 50_000_000
"""The most values that all starts together may hold."""


class ProvenInfeasible(Exception):
    """No plan keeps every rule."""


def modelled_objectives(network: Network, objectives: Sequence[str]) -> list[str]:
    """The objectives that can vary. Raises InputError if the network is too large to model."""
    if (size := count_variables(network)) > MOST_VARIABLES:
        raise InputError(
            f"The MILP of {network.name} would have about {size:,} variables, and the limit is "
            f"{MOST_VARIABLES:,}. Use `resilnet solve`, and `resilnet bounds` to judge its front."
        )
    return varying_objectives(network, objectives)


def exact_run(
    network: Network,
    objectives: Sequence[str],
    *,
    grid: int | None,
    deadline: float,
    solver: str,
    workers: int,
    scheduler: str | None,
    starts: Sequence[PlanArrays],
    options: Mapping[str, Any],
    progress: Callable[[np.ndarray, int], None],
    stop: threading.Event,
) -> Run:
    """Raises ProvenInfeasible, or NoFeasiblePlan if there is no plan by `deadline`, a monotonic time."""
    began, scorer = monotonic(), Scorer(network)
    modelled = modelled_objectives(network, objectives)
    every, sign = objectives_of(network), signs(modelled)
    to_all_objectives = np.eye(len(every))[[every.index(name) for name in modelled]]
    plans: list[PlanArrays] = []
    solutions: dict[int, np.ndarray] = {}
    if starts:  # leave time to score and save them
        scorer(starts[0])
        before = monotonic()
        scorer(starts[0])
        deadline -= 4 * len(starts) * (monotonic() - before)
    try:
        formulation = Formulation(network, modelled, deadline)
        built = monotonic() - began
        solutions = _solutions(formulation, scorer, starts, modelled, START_SHARE * (deadline - monotonic()))
        front = augmecon(
            formulation.program,
            grid=grid,
            seconds=deadline - monotonic(),
            workers=workers,
            solver=solver,
            scheduler=scheduler,
            starts=list(solutions.values()),
            progress=lambda values, calls: progress(values @ to_all_objectives, calls),
            stop=stop,
        )
        plans = [formulation.plan(point.x) for point in front.points]
    except OutOfTime:
        built, nothing = monotonic() - began, np.full(len(modelled), -np.inf)
        front = Front([], Coverage.CUT_SHORT, nothing * sign, np.empty((0, len(modelled))), 0, 0.0)
    if front.coverage is Coverage.INFEASIBLE:
        raise ProvenInfeasible

    coverage, gaps = front.coverage, [point.gap for point in front.points]
    ideal = np.where(sign > 0, np.maximum(front.ideal, 0.0), front.ideal)
    for position, (plan, point) in enumerate(zip(plans, front.points, strict=True)):
        # A proof is about the solver's values. It holds for the plan only if the scorer agrees with them.
        score = scorer(plan)
        scored = values_of(score, modelled) * sign
        if (
            not score.feasible
            or (scored > loosen(point.values * sign, RESOLUTION) + 1e-5 / formulation.program.scales).any()
        ):
            coverage, gaps[position] = Coverage.CUT_SHORT, np.inf
    if coverage is Coverage.CUT_SHORT:
        unused = [plan for position, plan in enumerate(starts) if position not in solutions]
        plans, gaps = plans + unused, gaps + [np.inf] * len(unused)
        if not ideal.all():
            ideal[sign > 0] = np.maximum(ideal[sign > 0], list(lower_bounds(network, modelled, 0.0).values()))
    if "cost" in modelled and network.settings.variability_weight > MONOTONE_VARIABILITY:
        coverage = coverage if coverage is Coverage.CUT_SHORT else Coverage.UNPROVEN
        ideal[0], gaps = 0.0, [np.inf] * len(gaps)
    if "cost" not in modelled:
        plans = improve_plans(network, plans, objectives, max(deadline - monotonic(), 0.0))
    for position in np.flatnonzero(np.isinf(gaps)).tolist():
        value = getattr(scorer(plans[position]), modelled[0])
        gaps[position] = (
            max(abs(1 - ideal[0] / value), RESOLUTION) if value else RESOLUTION if sign[0] > 0 else 1.0
        )

    bounds = dict.fromkeys(objectives, 0.0) | dict(zip(modelled, ideal.tolist(), strict=True))
    outcome = {
        "coverage": str(coverage),
        "interrupted": stop.is_set(),
        "lower_bounds": {name: bound for name, bound in bounds.items() if name not in MAXIMISED},
        "payoff_table": [dict(zip(modelled, row, strict=True)) for row in front.payoff.tolist()],
        "solver_calls": front.calls,
        "build_seconds": round(built, 3),
        "seconds": round(monotonic() - began, 3),
    }
    columns = {
        "status": ["feasible" if gap else "optimal" for gap in gaps],
        "gap": np.minimum(gaps, 1.0).tolist(),
    }
    run = make_run(
        network,
        plans,
        command="exact",
        objectives=objectives,
        options=options,
        outcome=outcome,
        columns=columns,
    )
    if run.front.empty:
        raise NoFeasiblePlan(
            "The solver stopped before it found a plan, though one may exist. "
            "Allow more time, or start from the plans of a `solve` run."
        )
    return run


def _solutions(
    formulation: Formulation,
    scorer: Scorer,
    plans: Sequence[PlanArrays],
    objectives: Sequence[str],
    seconds: float,
) -> dict[int, np.ndarray]:
    """By position, solutions as good as the plans: each plan's binaries, completed by an LP."""
    if not plans:
        return {}
    deadline, program = monotonic() + seconds, formulation.program
    solver, solutions = Highs(program), {}
    order = np.random.default_rng(0).permutation(len(plans))  # so that a few already span the front
    for position in order[: START_NUMBERS // len(program.variables)]:
        if monotonic() > deadline:
            break
        plan, score = plans[position], scorer(plans[position])
        lanes = usable_lanes(scorer, plan, "non_resiliency" in objectives)
        integers = formulation.structure(plan, lanes, score.critical_sites)
        limits = np.r_[np.inf, (values_of(score, objectives) * signs(objectives))[1:]]
        x, _ = settle(program, solver, integers, loosen(limits), seconds=deadline - monotonic())
        if x is not None:
            solutions[int(position)] = x
    return solutions
