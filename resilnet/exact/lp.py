"""The LP engine: optimal flows for a design that is already chosen."""

from collections.abc import Sequence
from dataclasses import replace
from time import monotonic
from typing import NamedTuple

import numpy as np

from resilnet.core.objectives import signs
from resilnet.core.plan import RECORDS, PlanArrays
from resilnet.core.score import values_of
from resilnet.errors import NoFeasiblePlan, SolverFailure
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.big_m import count_variables
from resilnet.exact.compiled_milp import SECONDS_PER_VARIABLE, CompiledMilp
from resilnet.exact.extremes import naming_extremes
from resilnet.exact.milp import OutOfTime
from resilnet.exact.solvers import Highs, SolverCall, Status
from resilnet.exact.subproblem import settle, solve_subproblem
from resilnet.exact.variants import one_scenario, with_designs, with_lanes
from resilnet.indicators import rounded
from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.records import CLOSED, Network

SMALL = 20_000
"""Up to this many variables, one model of the whole network is quicker than one for each part of the work."""
_BINARIES = ("pair", "source", "link", "option", "reinforce", "turns_away")


class CheapestPlan(NamedTuple):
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


def cheapest_within(network: Network, design: np.ndarray, seconds: float) -> CheapestPlan:
    """The design's best plan that can be found in about `seconds`.

    This is an LP, unless `max_sources`, rival routes, lanes' fixed costs, options or reinforcement leave
    some binaries. Raises InputError if a figure is too large for the solver.
    """
    deadline, fixed = monotonic() + seconds, with_designs(network, design[None])
    size, scenarios = count_variables(fixed), network.shape[0]
    if 2 * SECONDS_PER_VARIABLE * size > seconds:
        return CheapestPlan(None, False)
    tied = network.settings.variability_weight or network.has_commitments or network.lanes.fixed_cost.any()
    if tied or network.shares_periods or size <= SMALL:
        return _cheapest(fixed, deadline)
    parts, all_proven = [], True
    for scenario in range(scenarios):
        end = monotonic() + (deadline - monotonic()) / (scenarios - scenario)
        part, proven = _cheapest(one_scenario(fixed, scenario), end)
        if part is None:
            return CheapestPlan(None, proven)
        part.flows["scenario"] = part.activity["scenario"] = part.reinforcements["scenario"] = scenario
        parts.append(part)
        all_proven &= proven
    tables = {name: np.concatenate([getattr(part, name) for part in parts]) for name in RECORDS}
    return CheapestPlan(PlanArrays(design, **tables), all_proven)  # type: ignore[arg-type]


def _cheapest(network: Network, deadline: float) -> CheapestPlan:
    try:
        milp = CompiledMilp(network, ("cost",), deadline)
    except OutOfTime:
        return CheapestPlan(None, False)
    program = milp.program
    task = SolverCall(np.ones(1), np.full(1, np.inf), deadline - monotonic())
    with naming_extremes(network):
        solver = Highs(program)
        if any(len(milp.columns[name]) for name in _BINARIES):
            answer = solve_subproblem(program, solver, task)
            x, proven = answer.x, answer.proven
        else:
            # The relaxation is exact: with the sites held open, each has one choice left.
            lower = program.lower.copy()
            lower[milp.columns["choice"]] = 1.0
            outcome = solver.solve(replace(task, lower=lower, relaxed=True))
            x, proven = outcome.x, outcome.status in (Status.OPTIMAL, Status.INFEASIBLE)
    return CheapestPlan(None if x is None else milp.plan(x), proven)


def cheapened(network: Network, plan: PlanArrays, objectives: Sequence[str], deadline: float) -> PlanArrays:
    """A feasible plan with its flows made as cheap as they can be, and no worse on any of `objectives`.

    It keeps its design, options and reinforcing, and gains no counted link, lane contract or critical site.
    The plan itself is returned if the LP finds no better one by `deadline`.
    """
    scorer = Scorer(network)
    before, lanes = scorer(plan), usable_lanes(scorer, plan, "non_resiliency" in objectives)
    order = ["cost", *(name for name in objectives if name != "cost" and name not in network.unpriced)]
    limits = np.r_[np.inf, (values_of(before, order) * signs(order))[1:]]
    try:
        milp = CompiledMilp(with_lanes(with_designs(network, plan.design[None]), lanes), order, deadline)
        program, integers = milp.program, milp.structure(plan, lanes, before.critical_sites)
        x, _ = settle(program, Highs(program), integers, limits, seconds=deadline - monotonic())
    except (OutOfTime, SolverFailure):
        return plan
    if x is None:
        return plan
    after = scorer(cheaper := milp.plan(x))
    new, old = rounded(np.array([values_of(after, order), values_of(before, order)]) * signs(order))
    return cheaper if after.feasible and (new <= old).all() else plan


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
        free |= used.any(axis=ALL_TIMES)
    free &= (lanes.fixed_cost == 0) | used.any(axis=ALL_TIMES)
    first, pair = lanes.pairs()
    origins = np.bincount(lanes.destination[first], minlength=len(is_open))
    free &= (origins <= network.sites.max_sources)[lanes.destination]
    free = free & is_open[lanes.origin] & is_open[lanes.destination] & ~lanes.too_late
    if network.settings.routes_per_pair == "any":
        return used | (free & ~lanes.out)
    spare = free & ~lanes.out & ~np.logical_or.reduceat(used, first, axis=2)[..., pair]
    # Of a pair's spare routes, add the cheapest.
    rank = np.argsort(np.argsort(np.nan_to_num(lanes.unit_cost, nan=np.inf).min(axis=BY_ENTRY)))
    ranks = np.where(spare, rank, len(lanes))
    return used | (spare & (ranks == np.minimum.reduceat(ranks, first, axis=2)[..., pair]))
