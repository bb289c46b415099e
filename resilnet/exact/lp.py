"""The LP engine: optimal flows for a design that is already chosen."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic
from typing import NamedTuple

import numpy as np

from resilnet.errors import NoFeasiblePlan, SolverFailure
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.big_m import count_variables
from resilnet.exact.extremes import naming_extremes
from resilnet.exact.formulation import SECONDS_PER_VARIABLE, Formulation
from resilnet.exact.milp import OutOfTime
from resilnet.exact.solvers import Highs, Status, Task
from resilnet.exact.subproblem import settle, solve_subproblem
from resilnet.exact.variants import one_scenario, pairs, with_designs, with_lanes
from resilnet.model.objectives import choosable_objectives, signs
from resilnet.model.plan import RECORDS, PlanArrays
from resilnet.model.score import Score, values_of
from resilnet.network.model import CLOSED, Network
from resilnet.results.indicators import rounded

SMALL = 20_000
"""Up to this many variables, one model of the whole network is quicker than one for each part of the work."""


class Cheapest(NamedTuple):
    plan: PlanArrays | None
    proven: bool  # that the plan is the cheapest or, without one, that none is feasible


def cheapest_plan(network: Network, design: np.ndarray) -> PlanArrays | None:
    """The design's cheapest plan, or None if it provably has no feasible one."""
    plan, proven = cheapest_within(network, design, np.inf)
    if plan is None and not proven:
        raise NoFeasiblePlan(
            "The solver failed on this design. Look for figures of extreme size in the input."
        )
    return plan


def cheapest_within(network: Network, design: np.ndarray, seconds: float) -> Cheapest:
    """The design's best plan that can be found in about `seconds`.

    This is an LP, unless `max_sources`, rival routes, lanes' fixed costs, options or reinforcement leave
    some binaries. Raises InputError if a figure is too large for the solver.
    """
    deadline, fixed = monotonic() + seconds, with_designs(network, design[None])
    size, scenarios = count_variables(fixed), network.shape[0]
    if 2 * SECONDS_PER_VARIABLE * size > seconds:
        return Cheapest(None, False)
    tied = network.settings.variability_weight or network.has_commitments or network.lanes.fixed_cost.any()
    if tied or size <= SMALL:
        return _cheapest(fixed, deadline)
    parts, all_proven = [], True
    for scenario in range(scenarios):
        end = monotonic() + (deadline - monotonic()) / (scenarios - scenario)
        part, proven = _cheapest(one_scenario(fixed, scenario), end)
        if part is None:
            return Cheapest(None, proven)
        part.flows["scenario"] = part.activity["scenario"] = part.reinforcements["scenario"] = scenario
        parts.append(part)
        all_proven &= proven
    tables = {name: np.concatenate([getattr(part, name) for part in parts]) for name in RECORDS}
    return Cheapest(PlanArrays(design, **tables), all_proven)  # type: ignore[arg-type]


def _cheapest(network: Network, deadline: float) -> Cheapest:
    try:
        formulation = Formulation(network, ("cost",), deadline)
    except OutOfTime:
        return Cheapest(None, False)
    program = formulation.program
    task = Task(np.ones(1), np.full(1, np.inf), deadline - monotonic())
    with naming_extremes(network):
        solver = Highs(program)
        if any(len(formulation.columns[name]) for name in ("pair", "source", "link", "option", "reinforce")):
            answer = solve_subproblem(program, solver, task)
            x, proven = answer.x, answer.proven
        else:
            # The relaxation is exact: with the sites held open, each has one choice left.
            lower = program.lower.copy()
            lower[formulation.columns["choice"]] = 1.0
            outcome = solver.solve(replace(task, lower=lower, relaxed=True))
            x, proven = outcome.x, outcome.status in (Status.OPTIMAL, Status.INFEASIBLE)
    return Cheapest(None if x is None else formulation.plan(x), proven)


def improve_plans(
    network: Network, plans: Sequence[PlanArrays], objectives: Sequence[str], seconds: float
) -> list[PlanArrays]:
    """Re-solve the flows of feasible plans, in the given order, for at most about `seconds`.

    A plan keeps its design, options and reinforcing, and gains no counted link or critical site. Within
    those, and its own impact and scores, the LP makes it as cheap as it can be, then as clean. The result has
    a plan for each one given, which is the same object unless the scorer finds the new one feasible, no worse
    on any of `objectives`, and better.
    """
    deadline = monotonic() + seconds
    improved, scorer = list(plans), Scorer(network)
    # Cost comes last where it is no objective, and non-resiliency is held by the binaries.
    order = [name for name in objectives if name != "non_resiliency" and name not in network.unpriced]
    order += [
        name for name in ("cost", "non_resiliency") if name not in order and name in (*objectives, "cost")
    ]
    try:
        shared = None
        if len(plans) > 1 and count_variables(network) <= SMALL:
            shared = _Resolver(network, order, deadline)
        for position, plan in enumerate(plans):
            if monotonic() > deadline:
                break
            before = scorer(plan)
            lanes = usable_lanes(scorer, plan, "non_resiliency" in objectives)
            resolver = shared or _Resolver(
                with_lanes(with_designs(network, plan.design[None]), lanes), order, deadline
            )
            limits = np.where(np.isin(order, objectives), values_of(before, order) * signs(order), np.inf)
            limits[0] = np.inf
            candidate = resolver.solve(plan, lanes, before, limits)
            if candidate is not None and _is_better(network, scorer(candidate), before, objectives):
                improved[position] = candidate
    except (OutOfTime, SolverFailure):
        pass
    return improved


class _Resolver:
    def __init__(self, network: Network, objectives: Sequence[str], deadline: float) -> None:
        # Leave as much time for the solve as for the build.
        if monotonic() + 2 * SECONDS_PER_VARIABLE * count_variables(network) > deadline:
            raise OutOfTime
        self.formulation, self.deadline = Formulation(network, objectives, deadline), deadline
        self.solver = Highs(self.formulation.program)

    def solve(
        self, plan: PlanArrays, lanes: np.ndarray, score: Score, limits: np.ndarray
    ) -> PlanArrays | None:
        formulation = self.formulation
        integers = formulation.structure(plan, lanes, score.critical_sites)
        x, _ = settle(formulation.program, self.solver, integers, limits, seconds=self.deadline - monotonic())
        return None if x is None else formulation.plan(x)


def _is_better(network: Network, after: Score, before: Score, objectives: Sequence[str]) -> bool:
    names = choosable_objectives(network)
    new, old = rounded(np.array([values_of(after, names), values_of(before, names)]) * signs(names))
    counts = np.isin(names, objectives)
    return after.feasible and bool(
        (new <= old)[counts].all() and ((new < old)[counts].any() or new[0] < old[0])
    )


def usable_lanes(scorer: Scorer, plan: PlanArrays, links_count: bool) -> np.ndarray:
    """[S, T, L]: the lanes that a plan uses, and those it could add with no new penalty or broken rule."""
    network, flows = scorer.network, plan.flows
    lanes, is_open = network.lanes, plan.design != CLOSED
    lane = np.searchsorted(
        scorer.lane_keys, scorer.lane_key(flows["origin"], flows["destination"], flows["route"])
    )
    used = np.zeros(lanes.out.shape, bool)
    used[flows["scenario"], flows["period"], lane] = True

    free = (lanes.link_penalty == 0) | (not links_count)
    if network.settings.link_scope == "design":
        free |= used.any(axis=(0, 1))
    free &= (lanes.fixed_cost == 0) | used.any(axis=(0, 1))
    first, pair = pairs(lanes)
    origins = np.bincount(lanes.destination[first], minlength=len(is_open))
    free &= (origins <= network.sites.max_sources)[lanes.destination]
    free &= is_open[lanes.origin] & is_open[lanes.destination]
    if network.settings.routes_per_pair == "any":
        return used | (free & ~lanes.out)
    spare = free & ~lanes.out & ~np.logical_or.reduceat(used, first, axis=2)[..., pair]
    # Of a pair's spare routes, add the cheapest.
    rank = np.argsort(np.argsort(np.nan_to_num(lanes.unit_cost, nan=np.inf).min(axis=(0, 1, 3))))
    ranks = np.where(spare, rank, len(lanes))
    return used | (spare & (ranks == np.minimum.reduceat(ranks, first, axis=2)[..., pair]))
