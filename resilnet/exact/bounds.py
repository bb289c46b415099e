"""A proven bound on each objective, for networks too large to solve exactly.

Each bound is the best of several relaxations, which are tried from the quickest to the tightest. Which ones
are tried, and how far, follows from the network's size and the `Effort` alone.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from resilnet.core.effort import Effort
from resilnet.core.objectives import OBJECTIVES, signs
from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import Proof
from resilnet.errors import SolverFailure
from resilnet.evaluation.scorer import Scorer, tail_mean
from resilnet.exact.averaging import averaged, averaged_for
from resilnet.exact.big_m import count_variables
from resilnet.exact.branching_bound import branching_bound
from resilnet.exact.compiled_milp import SECONDS_PER_VARIABLE, CompiledMilp
from resilnet.exact.first_order import first_order_bound
from resilnet.exact.last_mile import LastMile
from resilnet.exact.lp import SMALL
from resilnet.exact.milp import OutOfTime
from resilnet.exact.path_bounds import fixed_bound, link_bound, path_bound
from resilnet.exact.shipments import COSTS
from resilnet.exact.simplex_bound import capped, simplex_bound
from resilnet.exact.tidying import tidied
from resilnet.exact.variants import one_scenario, without_variability
from resilnet.indicators import rounded
from resilnet.network.provisions.schema import SCORES
from resilnet.network.records import Network
from resilnet.network.schema import MONOTONE_VARIABILITY

_COST_SHARE = 0.5
"""Of the effort, if there are other objectives too. They share what it leaves."""
_AVERAGE_SHARE = 1 / 3
"""Of a small network's effort. The rest goes to its own MILP, which often gives the optimum."""
_FIRST_ORDER_FROM = 10_000
"""With more variables, first-order steps come near the LP's optimum long before the simplex method does."""
_SIMPLEX_SECONDS = 1.5e-8
"""Roughly what the simplex method takes, for each square of the number of variables."""
_SIMPLEX_MARGIN, _FALLBACK_SHARE = 1.2, 0.15
"""With the effort for this many simplex solves, first-order steps are only a fallback, and get this share."""
_MOST_BUILT = 400_000
"""Pyomo takes about a gigabyte for this many variables."""
_MOST_BY_PERIOD = 600_000
_BUILDS_PER_LP = 3
"""A model is not begun without the effort to build it this many times, since its LP takes longer still."""


def lower_bounds(network: Network, objectives: Sequence[str], effort: Effort) -> Proof:
    """For each objective but the scores, a value that no feasible plan betters. More effort tightens it.

    That is a lower bound, except on a service and on `near_share`, of which more is better.
    """
    bounds, cheapest = {name: 0.0 for name in objectives if name not in SCORES}, None
    # Non-resiliency is by far the slowest, so it gets whatever the others leave.
    waiting = sorted(bounds.keys() - network.unpriced, key=lambda name: (name == "non_resiliency", name))
    if not waiting:
        return Proof(bounds)
    of_cost, is_small = averaged(network), count_variables(network) <= SMALL
    of_others = averaged_for("impact", network) if network.settings.discount_rate else of_cost
    average = {name: of_cost if name == "cost" else of_others for name in OBJECTIVES}
    yearly = None if is_small else _by_period(network)
    # What needs no solver cannot be stopped, so all of it comes first.
    paths = {name: path_bound(average[name], name) for name in waiting if name in OBJECTIVES}
    links = {"non_resiliency": _links_by_period(network)} if "non_resiliency" in waiting else {}
    for position, name in enumerate(waiting):
        part = effort.part(max(1 / (len(waiting) - position), _COST_SHARE * (name == "cost")))
        first = part.part(_AVERAGE_SHARE if is_small else 1.0)
        if name in OBJECTIVES:
            is_own_average = is_small and network.shape[:2] == (1, 1)
            part_of_first = first.part(_AVERAGE_SHARE) if yearly and name == "cost" else first
            bound = max(
                paths[name], _on_average(average[name], name, part_of_first, branch=not is_own_average)
            )
            if yearly and name == "cost":
                bound = max(bound, _on_average(yearly, name, first, branch=True))
            bound += links.get(name, 0.0)
        else:
            bound = _by_scenario(network, name, first)
        if is_small:
            own, plan = _by_own_milp(network, name, part)
            bound, cheapest = max(bound, own), plan if name == "cost" else cheapest
        bounds[name] = float(rounded(signs([name]) * bound)[0]) + 0.0
    return Proof(bounds, cheapest)


def _by_period(network: Network) -> Network | None:
    """The average that keeps the periods, if sites have timing and it is not too large."""
    if not network.sites.is_timed.any() or count_variables(network) > _MOST_BY_PERIOD * network.shape[0]:
        return None
    return averaged(network, by_period=True)


# The functions below give lower bounds on an objective times its sign.


def _links_by_period(network: Network) -> float:
    """Penalties that are counted in each period, and which the average therefore leaves out."""
    if network.settings.link_scope != "period":
        return 0.0
    return float(
        network.probability @ [link_bound(one_scenario(network, s)) for s in range(network.shape[0])]
    )


def _by_own_milp(network: Network, name: str, effort: Effort) -> tuple[float, PlanArrays | None]:
    """Also the cheapest feasible plan that it met, if the objective is cost."""
    wasteful = network.settings.variability_weight > MONOTONE_VARIABILITY
    modelled = without_variability(network) if wasteful else network
    bound, plan = _by_milp(modelled, name, effort, branch=True, with_plan=name == "cost")
    if plan is not None:
        scorer = Scorer(network)
        plan = tidied(scorer, plan, ["cost"]) if scorer(plan).feasible else None
    return bound, plan


def _by_scenario(network: Network, name: str, effort: Effort) -> float:
    """A measure of risk or service, as if each scenario could have a design of its own."""
    settings, probability = network.settings, network.probability
    plain = replace(network, settings=replace(settings, variability_weight=0.0, shortage_weight=0.0))
    if name in COSTS:
        each, average = "cost", averaged(plain)
        mean = max(path_bound(average, each), _on_average(average, each, effort))
        values = np.full(len(probability), fixed_bound(plain, each))
    else:
        each = name if name == "near_share" else "expected_service"
        mean, values = -1.0, np.full(len(probability), -1.0)
    for scenario in np.argsort(probability, kind="stable").tolist():
        if effort.allows(0.0):
            alone = averaged_for(each, one_scenario(plain, scenario))
            values[scenario] = max(values[scenario], _on_average(alone, each, effort))
    combined = {
        "expected_service": probability @ values / probability.sum(),
        "near_share": probability @ values / probability.sum(),
        "worst_service": values.max(),
        "worst_cost": values[probability > 0].max(),
        "tail_cost": tail_mean(values, probability, settings.tail_share),
    }
    return max(mean, combined[name])


def _on_average(average: Network, name: str, effort: Effort, branch: bool = False) -> float:
    """For a network of one scenario. It may be -inf."""
    if not effort.allows(0.0):
        return -np.inf
    bound, size = -np.inf, count_variables(average)
    if name in ("cost", "impact") and size > _FIRST_ORDER_FROM:
        simplex = _SIMPLEX_SECONDS * size**2 + SECONDS_PER_VARIABLE * size
        part = effort.part(_FALLBACK_SHARE if effort.allows(_SIMPLEX_MARGIN * simplex) else 1.0)
        bound = _by_first_order(average, name, part)
        if not effort.allows(simplex):
            return bound
    return max(bound, _by_milp(average, name, effort, branch)[0])


def _by_first_order(average: Network, name: str, effort: Effort) -> float:
    last_mile = LastMile(average)
    with contextlib.suppress(OutOfTime):
        program = last_mile.program(_compiled(last_mile.pooled, name, effort), name)
        return first_order_bound(capped(program), effort)
    return -np.inf


def _by_milp(
    network: Network, name: str, effort: Effort, branch: bool, with_plan: bool = False
) -> tuple[float, PlanArrays | None]:
    """What the network's LP relaxation proves, and then branching. It may be -inf."""
    bound, plan = -np.inf, None
    with contextlib.suppress(OutOfTime, SolverFailure):
        milp = _compiled(network, name, effort)
        program, before = capped(milp.program), effort.left
        bound = simplex_bound(program, effort)
        if branch:
            branched = branching_bound(program, effort, before - effort.left, with_plan)
            bound, plan = (
                max(bound, branched.bound),
                None if branched.x is None else milp.plan(branched.x),
            )
    return bound, plan


def _compiled(network: Network, name: str, effort: Effort) -> CompiledMilp:
    """Raises OutOfTime if the effort does not allow it."""
    size = count_variables(network)
    if size > _MOST_BUILT or not effort.allows(_BUILDS_PER_LP * SECONDS_PER_VARIABLE * size):
        raise OutOfTime
    effort.spend(SECONDS_PER_VARIABLE * size)
    return CompiledMilp(network, (name,), effort.deadline, effort.stop)
