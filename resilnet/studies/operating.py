"""Running a design that is already chosen, in conditions for which it was not made."""

from dataclasses import dataclass, replace

import numpy as np

from resilnet.api.picking import pick
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.plan import PlanArrays
from resilnet.evaluation.plan_reading import TableSource, read_design
from resilnet.evaluation.scorer import Score, Scorer
from resilnet.network.loading import NetworkSource
from resilnet.network.model import Network
from resilnet.results.run import Run, plan_arrays
from resilnet.studies.study import read_source

CAPACITIES = ("supply", "production", "reserves", "throughput", "storage")
UNPRICED = "Demand with no lost_sale_cost is lost only as a last resort, and its loss is not in the cost."
_LAST_RESORT = 1000.0
"""Demand that must be met is priced at this many times the sum of the dearest rates of each kind."""


@dataclass(frozen=True, eq=False)
class Operation:
    plan: PlanArrays
    score: Score
    keeps_rules: bool


def chosen_design(
    source: Run | NetworkSource, plan: int | None, design: TableSource | None
) -> tuple[Network, np.ndarray, str]:
    """The network and design that a study is about, and a name for the design."""
    network, run = read_source(source)
    if design is not None and plan is not None:
        raise InputError("Both a plan and a design were given. Give one of them.")
    if run is not None and design is None:
        number = pick(run).plan if plan is None else plan
        return run.network, plan_arrays(run, number).design, f"plan {number}"
    if design is None:
        raise InputError(f"{network.name} is a network, which has no plans. Give a run folder, or a design.")
    choices = read_design(network, design)
    cost = network.sites.cost[np.arange(len(choices)), choices].sum()
    if cost > network.settings.budget * (1 + 1e-6) or network.role_limits.excess(choices).any():
        raise NoFeasiblePlan("The design is over the budget or outside the limits. Change it, or relax them.")
    return network, choices, "the design"


def operate(network: Network, design: np.ndarray) -> Operation:
    """The design's cheapest plan within the rules, or failing that, with any demand allowed to be lost."""
    evaluator = FlowEvaluator(network)
    routing = evaluator.cheapest(design)
    keeps_rules = not routing.violation
    if not keeps_rules:
        evaluator = FlowEvaluator(_forgiving(network))
        routing = evaluator.cheapest(design)
    plan = evaluator.plan(routing)
    return Operation(plan, Scorer(network)(plan), keeps_rules)


def _forgiving(network: Network) -> Network:
    demand = network.demand
    rates = [network.lanes.unit_cost, demand.lost_sale_cost]
    rates += [getattr(network, name).unit_cost for name in CAPACITIES]
    price = _LAST_RESORT * (sum(np.nanmax(rate, initial=0.0) for rate in rates) or 1.0)
    losable = replace(
        demand,
        lost_sale_cost=np.where(demand.must_be_met, price, demand.lost_sale_cost),
        must_be_met=np.zeros_like(demand.must_be_met),
    )
    return replace(network, demand=losable, min_service=np.zeros_like(network.min_service))
