"""Running a design that is already chosen, in conditions for which it was not made."""

from dataclasses import dataclass, replace

import numpy as np

from resilnet.evaluation.scorer import Scorer
from resilnet.exact.variants import with_commitments, without_variability
from resilnet.model.plan import LOST, PlanArrays
from resilnet.model.protocol import DESIGN_SECONDS
from resilnet.model.score import TOLERANCE, Score
from resilnet.models import model_of
from resilnet.network.model import CAPACITIES, Network

_TINY = 500
_LAST_RESORT = 1000.0
"""Demand that must be met is priced at this many times the sum of the dearest rates of each kind."""


@dataclass(frozen=True, eq=False)
class Operation:
    plan: PlanArrays
    score: Score
    served: np.ndarray  # [S] bool: every service floor is kept, and all demand that must be met is


def operate(network: Network, design: np.ndarray) -> Operation:
    """The design's cheapest plan. In scenarios where it cannot serve what it must, any demand may be lost."""
    scorer, plan = Scorer(network), _cheapest_plan(network, design)
    score, short = scorer(plan), _falls_short(network, plan)
    if score.feasible or not short.any():
        return Operation(plan, score, np.ones_like(short))
    plan = _cheapest_plan(_forgiving(network, short), design)
    return Operation(plan, scorer(plan), ~short)


def _cheapest_plan(network: Network, design: np.ndarray) -> PlanArrays:
    """Studies reroute many times, and so cannot wait for a MILP to choose the reinforcements."""
    model = model_of(network)
    if not network.lasting.share.any() or model.count_variables() <= _TINY:
        return model.cheapest_plan(design, "flow", lambda: None)
    from resilnet.evaluation.cheapest import cheapest_routing
    from resilnet.evaluation.evaluator import FlowEvaluator

    evaluator = FlowEvaluator(network)
    return evaluator.plan(cheapest_routing(evaluator, design, DESIGN_SECONDS).routing)


def _falls_short(network: Network, plan: PlanArrays) -> np.ndarray:
    """[S] bool: the scenarios in which the plan loses demand that it may not."""
    demand, rows = network.demand, plan.activity[plan.activity["kind"] == LOST]
    lost = np.zeros(network.shape)
    np.add.at(lost, (rows["scenario"], rows["period"], rows["site"], rows["item"]), rows["quantity"])
    floor = np.where(demand.must_be_met, 1.0, demand.min_service)
    of_row = lost[..., demand.site, demand.item] > (1 + TOLERANCE - floor) * demand.quantity + 1e-9
    of_item = lost.sum(axis=2) > (1 + TOLERANCE - network.min_service)[:, None, None] * demand.total + 1e-9
    return of_row.any(axis=(1, 2)) | of_item.any(axis=(1, 2))


def _forgiving(network: Network, lifted: np.ndarray) -> Network:
    """In the scenarios `lifted` there is no floor, and demand that must be met is only very dear to lose."""
    demand = network.demand
    rates = [
        network.lanes.unit_cost,
        demand.lost_sale_cost,
        network.orders.premium,
        network.stocking.unit_cost,
    ]
    rates += [getattr(network, name).unit_cost for name in CAPACITIES]
    price = _LAST_RESORT * (sum(np.nanmax(rate, initial=0.0) for rate in rates) or 1.0)
    freed = demand.must_be_met & lifted[:, None, None]
    losable = replace(
        demand,
        lost_sale_cost=np.where(freed, price, demand.lost_sale_cost),
        must_be_met=demand.must_be_met & ~freed,
        min_service=demand.min_service * ~lifted[:, None, None],
    )
    return replace(network, demand=losable, min_service=network.min_service * ~lifted)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """How a first stage fares in each scenario. All arrays are [S]."""

    cost: np.ndarray  # fixed plus operating
    service: np.ndarray
    lost: np.ndarray
    keeps_rules: np.ndarray


class FirstStage:
    """What a plan decides before the scenario is known: its design, its commitments and its paid lanes."""

    def __init__(self, network: Network, plan: PlanArrays) -> None:
        self.plan = plan._replace(reinforcements=plan.reinforcements[:0])  # those belong to its scenarios
        self.design, lanes = plan.design, network.lanes
        key, flows = Scorer(network).lane_key, plan.flows
        used = key(flows["origin"], flows["destination"], flows["route"])
        self.unpaid = (lanes.fixed_cost > 0) & ~np.isin(
            key(lanes.origin, lanes.destination, lanes.route), used
        )
        self.lane_cost = float(lanes.fixed_cost[~self.unpaid].sum())

    def imposed_on(self, network: Network) -> Network:
        """A network with the same sites and lanes, in which only flows and reinforcing are left to choose.

        Its lanes have no fixed cost, and min_rate, which only sizes safety stock, is lifted.
        """
        lanes, stocking = network.lanes, network.stocking
        return replace(
            with_commitments(without_variability(network), self.plan),
            lanes=replace(lanes, out=lanes.out | self.unpaid, fixed_cost=np.zeros(len(lanes))),
            stocking=replace(stocking, min_rate=0 * stocking.min_rate),
        )

    def outcomes(self, network: Network) -> Outcomes:
        """Each scenario routed at least cost, however unlikely it is."""
        even = np.full(network.shape[0], 1 / network.shape[0])
        operation = operate(replace(self.imposed_on(network), probability=even), self.design)
        figures = operation.score.by_scenario
        return Outcomes(
            figures["cost"] + self.lane_cost, figures["service"], figures["lost"], operation.served
        )
