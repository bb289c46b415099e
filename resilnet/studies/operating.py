"""Running a design that is already chosen, in conditions for which it was not made."""

from dataclasses import dataclass, replace

import numpy as np

from resilnet.api.evaluating import cheapest_plan
from resilnet.api.picking import pick
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.variants import with_commitments
from resilnet.model.plan import PlanArrays
from resilnet.model.plan_reading import TableSource, read_design
from resilnet.model.score import Score
from resilnet.network.loading import NetworkSource, with_scenarios
from resilnet.network.model import CAPACITIES, Network
from resilnet.results.run import Run, plan_arrays
from resilnet.studies.study import read_source

UNPRICED = "Demand with no lost_sale_cost is lost only as a last resort, and its loss is not in the cost."
_LAST_RESORT = 1000.0
"""Demand that must be met is priced at this many times the sum of the dearest rates of each kind."""


@dataclass(frozen=True, eq=False)
class Operation:
    plan: PlanArrays
    score: Score
    keeps_rules: bool


def chosen_design(
    source: Run | NetworkSource, plan: int | None, design: TableSource | None, subject: str
) -> tuple[Network, np.ndarray, str]:
    """The network and design that a study is about, and a name for the design.

    The network has the plan's commitments fixed, or the best ones for a bare design. min_rate, which only
    sizes safety stock, is lifted.
    """
    loaded, run = read_source(source)
    network = with_scenarios(loaded, subject)
    if design is not None and plan is not None:
        raise InputError("Both a plan and a design were given. Give one of them.")
    if run is not None and design is None:
        number = pick(run).plan if plan is None else plan
        chosen = plan_arrays(run, number)
        return _committed(network, chosen), chosen.design, f"plan {number}"
    if design is None:
        raise InputError(f"{network.name} is a network, which has no plans. Give a run folder, or a design.")
    choices = read_design(network, design)
    cost = network.sites.cost[np.arange(len(choices)), choices].sum()
    if cost > network.settings.budget * (1 + 1e-6) or network.role_limits.excess(choices).any():
        raise NoFeasiblePlan("The design is over the budget or outside the limits. Change it, or relax them.")
    if network.has_commitments:
        network = _committed(network, operate(network, choices).plan)
    return network, choices, "the design"


def _committed(network: Network, plan: PlanArrays) -> Network:
    free = replace(network.stocking, min_rate=0 * network.stocking.min_rate)
    return replace(with_commitments(network, plan), stocking=free)


def operate(network: Network, design: np.ndarray) -> Operation:
    """The design's cheapest plan within the rules, or failing that, with any demand allowed to be lost."""
    scorer, plan = Scorer(network), cheapest_plan(network, design)
    if (score := scorer(plan)).feasible:
        return Operation(plan, score, True)
    plan = cheapest_plan(_forgiving(network), design)
    return Operation(plan, scorer(plan), False)


def _forgiving(network: Network) -> Network:
    demand = network.demand
    rates = [
        network.lanes.unit_cost,
        demand.lost_sale_cost,
        network.orders.premium,
        network.stocking.unit_cost,
    ]
    rates += [getattr(network, name).unit_cost for name in CAPACITIES]
    price = _LAST_RESORT * (sum(np.nanmax(rate, initial=0.0) for rate in rates) or 1.0)
    losable = replace(
        demand,
        lost_sale_cost=np.where(demand.must_be_met, price, demand.lost_sale_cost),
        must_be_met=np.zeros_like(demand.must_be_met),
    )
    return replace(network, demand=losable, min_service=np.zeros_like(network.min_service))
