"""The cheapest plan of one design: from the flow evaluator, the MILP, or the better of the two."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import DESIGN_SECONDS, DesignRequest, DesignResult
from resilnet.errors import InputError
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.big_m import count_variables
from resilnet.exact.variants import with_designs
from resilnet.network.records import Network
from resilnet.network.schema import MONOTONE_VARIABILITY

if TYPE_CHECKING:
    from resilnet.evaluation.evaluator import FlowEvaluator

_SMALL_MILP = 20_000
"""Unless a time is given, only a MILP of at most this many variables is tried."""
_MILP_SHARE = 0.7


def solve_design(
    network: Network, request: DesignRequest, prepared: Callable[[], "FlowEvaluator"]
) -> DesignResult:
    """`prepared` is called only if the evaluator is needed. The time that it takes does not count."""
    from resilnet.evaluation.cheapest import cheapest_routing, has_choices

    design, limited = request.design, request.seconds is not None
    left, proven = request.seconds or DESIGN_SECONDS, False
    plans: list[PlanArrays] = []

    def is_small() -> bool:
        return count_variables(with_designs(network, design[None])) <= _SMALL_MILP

    milp_first = request.engine == "lp" or (has_choices(network, design) and is_small())
    if milp_first:
        began = monotonic()
        unlimited = request.engine == "lp" and not limited
        plans, proven = _by_milp(network, request, np.inf if unlimited else _MILP_SHARE * left)
        if plans and proven:
            return DesignResult(plans[0], True)
        left -= monotonic() - began
    evaluator = prepared()
    deadline = monotonic() + left
    routing, optimal = cheapest_routing(evaluator, design, left, limited)
    plans.append(evaluator.plan(routing))
    if network.shares_periods and (routing.infeasibility[network.calm] > 0).any():
        plans[-1] = _sparing_calm(network, design, routing.infeasibility > 0, left)
    if optimal:
        return DesignResult(plans[-1], True)
    if not milp_first and (limited or is_small()):
        found, proven = _by_milp(network, request, deadline - monotonic())
        if found and proven:
            return DesignResult(found[0], True)
        plans += found
    if len(plans) == 1:
        return DesignResult(plans[0], proven and routing.violation > 0)
    scores = list(map(Scorer(network), plans))
    best = min(range(len(plans)), key=lambda place: (not scores[place].feasible, scores[place].cost))
    return DesignResult(plans[best], False)


def _sparing_calm(network: Network, design: np.ndarray, missed: np.ndarray, seconds: float) -> PlanArrays:
    """A nearest miss that does not drop customers in calm to come nearer to the floors of disruptions."""
    from resilnet.evaluation.cheapest import cheapest_routing
    from resilnet.evaluation.evaluator import FlowEvaluator

    kept = network.calm | ~missed
    demand = replace(network.demand, min_service=network.demand.min_service * kept[:, None, None])
    evaluator = FlowEvaluator(replace(network, min_service=network.min_service * kept, demand=demand))
    return evaluator.plan(cheapest_routing(evaluator, design, seconds).routing)


def _by_milp(network: Network, request: DesignRequest, seconds: float) -> tuple[list[PlanArrays], bool]:
    """A plan or none, and whether that is proven."""
    from resilnet.exact.lp import cheapest_within

    try:
        plan, proven = cheapest_within(network, request.design, seconds)
    except InputError:
        if request.engine == "lp":
            raise
        return [], False  # the evaluator copes with figures that are too large for HiGHS
    if plan is None:
        return [], proven
    # The big-M values leave out plans that waste money, which a large λ can make cheaper.
    return [plan], proven and network.settings.variability_weight <= MONOTONE_VARIABILITY
