"""Fronts and bounds of the location model, from its MILP or from the Lagrangian method."""

import contextlib
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from time import monotonic
from typing import Any

import numpy as np

from resilnet.core.effort import Effort
from resilnet.core.objectives import default_objectives, signs
from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import ExactRequest, ExactResult
from resilnet.core.score import values_of
from resilnet.errors import InputError, SolverFailure
from resilnet.exact.augmecon import augmecon
from resilnet.exact.extremes import naming_extremes
from resilnet.exact.front import Coverage, ProvenInfeasible
from resilnet.exact.lp import CheapestPlan
from resilnet.exact.milp import OutOfTime
from resilnet.exact.network_front import MOST_VARIABLES, START_SHARE
from resilnet.exact.solvers import Highs
from resilnet.exact.subproblem import RESOLUTION, loosen, settle
from resilnet.location.exact.compiled_location_milp import CompiledLocationMilp
from resilnet.location.exact.investment import least_investment
from resilnet.location.exact.lagrangian import Lagrangian
from resilnet.location.exact.milp import count_variables
from resilnet.location.instance import assignment_of
from resilnet.location.network import CONSERVATISM_STEPS, LocationNetwork
from resilnet.location.scorer import LocationScorer

Listener = Callable[[np.ndarray, int], None]

LOCATION_OBJECTIVES = default_objectives(LocationNetwork.model_name)
_DESIGN_SECONDS = 60.0
"""For the assignment of one design, after which the best found is taken."""


@dataclass
class _Found:
    """What a method has found and proved."""

    plans: list[PlanArrays] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)
    bounds: dict[str, float] = field(default_factory=dict)
    coverage: Coverage = Coverage.COMPLETE
    calls: int = 0
    build_seconds: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)


def exact_front(network: LocationNetwork, request: ExactRequest) -> ExactResult:
    """Raises ProvenInfeasible if no plan exists."""
    objectives, deadline, starts, stop = request.objectives, request.deadline, request.starts, request.stop
    began, scorer = monotonic(), LocationScorer(network)
    if least_investment(network) == np.inf:
        raise ProvenInfeasible
    if request.method == "lagrangian":
        found = _by_lagrangian(network, deadline, starts, request.progress, stop)
    else:
        driver = {"solver": request.solver, "workers": request.workers, "scheduler": request.scheduler}
        found = _by_milp(network, objectives, request.grid, deadline, starts, request.progress, stop, driver)
    points = np.array([values_of(scorer(plan), objectives) for plan in found.plans]).reshape(
        -1, len(objectives)
    )
    signed = points * signs(objectives)
    payoff = [np.lexsort([*signed.T[::-1], column])[0] for column in signed.T if len(column)]
    outcome = {
        "coverage": str(found.coverage),
        "interrupted": stop.is_set(),
        "lower_bounds": {name: found.bounds.get(name, 0.0) for name in objectives if name != "conservatism"},
        "payoff_table": [dict(zip(objectives, points[row].tolist(), strict=True)) for row in payoff],
        "solver_calls": found.calls,
        "build_seconds": round(found.build_seconds, 3),
        "seconds": round(monotonic() - began, 3),
    }
    return ExactResult(found.plans, found.gaps, outcome | found.details)


def modelled_objectives(network: LocationNetwork, objectives: Sequence[str]) -> list[str]:
    """The objectives that the MILP holds. Raises InputError if the network is too large to model."""
    if (size := count_variables(network)) > MOST_VARIABLES:
        raise InputError(
            f"The MILP of {network.name} would have about {size:,} variables, and the limit is "
            f"{MOST_VARIABLES:,}. Use `resilnet exact --method lagrangian`, or `resilnet solve`."
        )
    return [name for name in objectives if name != "conservatism"] or ["cost"]


def cheapest_location_plan(
    network: LocationNetwork, design: np.ndarray, conservatism: float = 0.0, seconds: float = _DESIGN_SECONDS
) -> PlanArrays | None:
    """A design's best assignment and cover by the MILP, or None if it finds none."""
    return cheapest_location_within(network, design, conservatism, seconds).plan


def cheapest_location_within(
    network: LocationNetwork, design: np.ndarray, conservatism: float, seconds: float
) -> CheapestPlan:
    """The best plan for the design that the MILP finds in about `seconds`."""
    if not network.sites.allowed[np.arange(len(design)), design].all():
        return CheapestPlan(None, True)
    deadline, conservatism = monotonic() + seconds, max(conservatism, network.settings.conservatism)
    formulation = CompiledLocationMilp(network, conservatism, ["cost"], design=design)
    with naming_extremes(network):
        front = augmecon(formulation.program, seconds=max(deadline - monotonic(), seconds / 2))
    if not front.points:
        return CheapestPlan(None, front.coverage is Coverage.INFEASIBLE)
    return CheapestPlan(formulation.plan(front.points[0].x), front.points[0].proven)


def location_bounds(network: LocationNetwork, objectives: Sequence[str], effort: Effort) -> dict[str, float]:
    """For each minimised objective, a value that no feasible plan goes below. It is inf if there is none.

    Cost is left out if its kernels are not compiled yet, since compiling can be neither timed nor stopped.
    """

    def refuse_to_compile() -> None:
        raise OutOfTime

    bounds = {"investment": 0.0}
    with contextlib.suppress(OutOfTime, SolverFailure):
        bounds["investment"] = least_investment(network)
        if "cost" in objectives:
            method = Lagrangian(network, refuse_to_compile)
            method.run(effort.deadline, effort.stop, work=effort.left)
            bounds["cost"] = max(method.bound, bounds["investment"])
    return {name: bounds[name] for name in objectives if name in bounds}


def _by_lagrangian(
    network: LocationNetwork,
    deadline: float,
    starts: Sequence[PlanArrays],
    progress: Listener,
    stop: threading.Event,
) -> _Found:
    began, compiling = monotonic(), list[bool]()
    method = Lagrangian(network, lambda: compiling.append(True))
    built = monotonic() - began

    def report() -> None:
        point = [method.cost, method.conservatism, method.best.investment]
        progress(np.array([point] * (not method.best.violation)).reshape(-1, 3), method.steps)

    method.run(deadline + built * bool(compiling), stop, starts, report)
    if method.bound == np.inf:
        raise ProvenInfeasible
    gap = method.gap if method.gap > RESOLUTION else 0.0
    plans = [] if method.best.violation else [method.evaluator.plan(method.best)]
    return _Found(
        plans,
        [gap] * len(plans),
        {"cost": method.bound},
        Coverage.CUT_SHORT if gap else Coverage.COMPLETE,
        method.steps,
        built,
        {"root_bound": min(method.root_bound, method.bound), "branches": method.parts},
    )


def _by_milp(
    network: LocationNetwork,
    objectives: Sequence[str],
    grid: int | None,
    deadline: float,
    starts: Sequence[PlanArrays],
    progress: Listener,
    stop: threading.Event,
    driver: Mapping[str, Any],
) -> _Found:
    """One front for each step of conservatism, from the least.

    A plan is feasible, and no dearer, at every lower step. So a step's proofs hold for all the higher ones.
    """
    modelled, scorer, found = modelled_objectives(network, objectives), LocationScorer(network), _Found()
    steps = [network.settings.conservatism]
    if "conservatism" in objectives:
        steps = network.conservatism_steps(grid or CONSERVATISM_STEPS)
    shown, coverages, floor = np.zeros((0, len(LOCATION_OBJECTIVES))), set(), 0.0
    for place, step in enumerate(steps):
        began = monotonic()
        end = began + (deadline - began) / (len(steps) - place)

        def report(values: np.ndarray, calls: int, step: float = step, shown: np.ndarray = shown) -> None:
            columns = dict(zip(modelled, values.T, strict=True)) | {
                "conservatism": np.full(len(values), step)
            }
            points = np.array([columns.get(name, np.zeros(len(values))) for name in LOCATION_OBJECTIVES]).T
            progress(np.vstack([shown, points]), found.calls + calls)

        try:
            formulation = CompiledLocationMilp(network, step, modelled, deadline)
        except OutOfTime:
            coverages.add(Coverage.CUT_SHORT)
            break
        built = monotonic() - began
        found.build_seconds += built
        end = min(max(end, monotonic() + 2 * built), deadline)  # fewer steps are better than empty ones
        known = [plan for plan in starts if plan.conservatism >= step] + found.plans[::-1]
        solutions = _solutions(formulation, known, START_SHARE * (end - monotonic()))
        front = augmecon(
            formulation.program,
            seconds=end - monotonic(),
            starts=solutions,
            progress=report,
            stop=stop,
            **driver,
        )
        found.calls += front.calls
        found.details |= {"cluster_fallback": front.fallback} if front.fallback else {}
        if front.coverage is Coverage.INFEASIBLE:
            if not place:
                raise ProvenInfeasible
            break
        coverages.add(front.coverage)
        if not place:
            found.bounds = dict(zip(modelled, np.maximum(front.ideal, 0.0).tolist(), strict=True))
        floor = max(floor, front.ideal[0])
        for point in front.points:
            plan, gap = formulation.plan(point.x), point.gap
            if "cost" not in modelled:
                seconds = min(max(end - monotonic(), 1.0), _DESIGN_SECONDS)
                plan = cheapest_location_plan(network, plan.design, step, seconds) or plan
            # A proof is about the solver's values. It holds for the plan only if the scorer agrees with them.
            score, limits = scorer(plan), loosen(point.values, RESOLUTION) + 1e-5 / formulation.program.scales
            if not score.feasible or (values_of(score, modelled) > limits).any():
                coverages.add(Coverage.CUT_SHORT)
                gap = np.inf
            found.plans.append(plan)
            found.gaps.append(min(gap, _gap(score[modelled[0]], floor)))
            shown = np.vstack([shown, values_of(score, LOCATION_OBJECTIVES)])
        if place + 1 < len(steps) and (stop.is_set() or monotonic() >= deadline):
            coverages.add(Coverage.CUT_SHORT)
            break
    if Coverage.CUT_SHORT in coverages:
        for plan in starts:
            found.plans.append(plan if len(steps) > 1 else plan._replace(conservatism=steps[0]))
            found.gaps.append(_gap(scorer(found.plans[-1])[modelled[0]], found.bounds.get(modelled[0], 0)))
    if len(steps) > 1:
        coverages.add(Coverage.SAMPLED)
    worst_first = (Coverage.CUT_SHORT, Coverage.UNPROVEN, Coverage.SAMPLED, Coverage.COMPLETE)
    found.coverage = min(coverages, key=worst_first.index)
    return found


def _gap(value: float, bound: float) -> float:
    return max(1 - bound / value, RESOLUTION) if value else RESOLUTION


def _solutions(
    formulation: CompiledLocationMilp, plans: Sequence[PlanArrays], seconds: float
) -> list[np.ndarray]:
    """The plans' designs and assignments that are feasible here, each with its cheapest cover."""
    deadline, program, solutions = monotonic() + seconds, formulation.program, []
    solver, free = Highs(program) if plans else None, np.full(len(program.objectives), np.inf)
    for plan in plans:
        if solver is None or monotonic() > deadline:
            break
        integers = formulation.structure(plan.design, assignment_of(formulation.instance, plan))
        x, _ = settle(program, solver, integers, free, seconds=deadline - monotonic())
        if x is not None:
            solutions.append(x)
    return solutions
