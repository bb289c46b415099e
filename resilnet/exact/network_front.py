"""The exact front of a network."""

from collections.abc import Sequence
from time import monotonic

import numpy as np

from resilnet.core.effort import Effort
from resilnet.core.objectives import MAXIMISED, objectives_of, signs, varying_objectives
from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import ExactRequest, ExactResult
from resilnet.core.score import values_of
from resilnet.errors import InputError
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.augmecon import augmecon
from resilnet.exact.big_m import count_variables
from resilnet.exact.bounds import lower_bounds
from resilnet.exact.compiled_milp import CompiledMilp
from resilnet.exact.front import Coverage, Front, ProvenInfeasible
from resilnet.exact.lp import cheapened, usable_lanes
from resilnet.exact.milp import OutOfTime
from resilnet.exact.solvers import Highs
from resilnet.exact.subproblem import RESOLUTION, loosen, settle
from resilnet.exact.tidying import tidied
from resilnet.network.records import Network
from resilnet.network.schema import MONOTONE_VARIABILITY

MOST_VARIABLES = 2_000_000
"""Beyond this the model alone takes minutes and gigabytes, and no subproblem would be proven."""
START_SHARE = 0.15
"""Of the time limit, for turning a heuristic run's plans into starts."""
_BUILDING_SHARE = 0.6
"""Of the time left. Building is slow to stop, and a model that takes longer would not be solved either."""
_FREEING_SHARE = 0.3
"""Freeing a Pyomo model takes up to this share of the time that building it took."""
START_NUMBERS = 50_000_000
"""The most values that all starts together may hold."""


def modelled_objectives(network: Network, objectives: Sequence[str]) -> list[str]:
    """The objectives that can vary. Raises InputError if the network is too large to model."""
    if (size := count_variables(network)) > MOST_VARIABLES:
        raise InputError(
            f"The MILP of {network.name} would have about {size:,} variables, and the limit is "
            f"{MOST_VARIABLES:,}. Use `resilnet solve`, and `resilnet bounds` to judge its front."
        )
    return varying_objectives(network, objectives)


def exact_front(network: Network, request: ExactRequest) -> ExactResult:
    """Raises ProvenInfeasible if no plan exists."""
    objectives, deadline, starts = request.objectives, request.deadline, request.starts
    began, scorer = monotonic(), Scorer(network)
    modelled = modelled_objectives(network, objectives)
    every, sign = list(dict.fromkeys([*objectives_of(network), *objectives])), signs(modelled)
    to_all_objectives = np.equal.outer(modelled, every).astype(float)
    plans: list[PlanArrays] = []
    solutions: dict[int, np.ndarray] = {}
    if starts:  # leave time to score and save them
        scorer(starts[0])
        before = monotonic()
        scorer(starts[0])
        deadline -= 4 * len(starts) * (monotonic() - before)
    ready_by = monotonic() + _BUILDING_SHARE * (deadline - monotonic())
    try:
        milp = CompiledMilp(network, modelled, ready_by, request.stop)
        built = monotonic() - began
        deadline -= _FREEING_SHARE * built
        solutions = _solutions(milp, scorer, starts, modelled, START_SHARE * (deadline - monotonic()))
        front = augmecon(
            milp.program,
            grid=request.grid,
            seconds=deadline - monotonic(),
            workers=request.workers,
            solver=request.solver,
            scheduler=request.scheduler,
            starts=list(solutions.values()),
            progress=lambda values, calls: request.progress(values @ to_all_objectives, calls),
            stop=request.stop,
        )
        plans = [tidied(scorer, milp.plan(point.x), (*modelled, "cost")) for point in front.points]
    except OutOfTime:
        built, nothing = monotonic() - began, np.full(len(modelled), -np.inf)
        front = Front([], Coverage.CUT_SHORT, nothing * sign, np.empty((0, len(modelled))), 0, 0.0)
    if front.coverage is Coverage.INFEASIBLE:
        raise ProvenInfeasible

    coverage, gaps = front.coverage, [point.gap for point in front.points]
    ideal = front.ideal.copy()
    for position, (plan, point) in enumerate(zip(plans, front.points, strict=True)):
        # A proof is about the solver's values. It holds for the plan only if the scorer agrees with them.
        score = scorer(plan)
        scored = values_of(score, modelled) * sign
        if (
            not score.feasible
            or (scored > loosen(point.values * sign, RESOLUTION) + 1e-5 / milp.program.scales).any()
        ):
            coverage, gaps[position] = Coverage.CUT_SHORT, np.inf
    if coverage is Coverage.CUT_SHORT:
        unused = [plan for position, plan in enumerate(starts) if position not in solutions]
        plans, gaps = plans + unused, gaps + [np.inf] * len(unused)
    if "cost" in modelled and network.settings.variability_weight > MONOTONE_VARIABILITY:
        coverage = coverage if coverage is Coverage.CUT_SHORT else Coverage.UNPROVEN
        ideal[0], gaps = -np.inf, [np.inf] * len(gaps)
    if coverage in (Coverage.CUT_SHORT, Coverage.UNPROVEN):
        quick = lower_bounds(network, modelled, Effort(0.0)).bounds
        ideal = sign * np.fmax(sign * ideal, sign * [quick.get(name, np.nan) for name in modelled])
    if "cost" not in modelled:  # nothing has yet kept the flows from being needlessly dear
        plans = [
            cheapened(network, plan, modelled, deadline) if monotonic() < deadline else plan for plan in plans
        ]
    for position in np.flatnonzero(np.isinf(gaps)).tolist():
        value = scorer(plans[position])[modelled[0]]
        gaps[position] = (
            max(abs(1 - ideal[0] / value), RESOLUTION) if value else RESOLUTION if sign[0] > 0 else 1.0
        )

    bounds = dict.fromkeys(objectives, 0.0) | dict(zip(modelled, ideal.tolist(), strict=True))
    outcome = {
        "coverage": str(coverage),
        "interrupted": request.stop.is_set(),
        "lower_bounds": {name: bound for name, bound in bounds.items() if name not in MAXIMISED},
        "payoff_table": [dict(zip(modelled, row, strict=True)) for row in front.payoff.tolist()],
        "solver_calls": front.calls,
        "build_seconds": round(built, 3),
        "seconds": round(monotonic() - began, 3),
    }
    outcome |= {"cluster_fallback": front.fallback} if front.fallback else {}
    return ExactResult(plans, np.minimum(gaps, 1.0).tolist(), outcome)


def _solutions(
    milp: CompiledMilp,
    scorer: Scorer,
    plans: Sequence[PlanArrays],
    objectives: Sequence[str],
    seconds: float,
) -> dict[int, np.ndarray]:
    """By position, solutions as good as the plans: each plan's binaries, completed by an LP."""
    if not plans:
        return {}
    deadline, program = monotonic() + seconds, milp.program
    solver, solutions = Highs(program), {}
    order = np.random.default_rng(0).permutation(len(plans))  # so that a few already span the front
    for position in order[: START_NUMBERS // len(program.variables)]:
        if monotonic() > deadline:
            break
        plan, score = plans[position], scorer(plans[position])
        lanes = usable_lanes(scorer, plan, "non_resiliency" in objectives)
        integers = milp.structure(plan, lanes, score.critical_sites)
        limits = np.r_[np.inf, (values_of(score, objectives) * signs(objectives))[1:]]
        x, _ = settle(program, solver, integers, loosen(limits), seconds=deadline - monotonic())
        if x is not None:
            solutions[int(position)] = x
    return solutions
