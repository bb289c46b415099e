"""Running a design that is already chosen, in conditions for which it was not made."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from resilnet.api.past import Past
from resilnet.api.sourcing import Sourcing, limits_sources
from resilnet.core.plan import LOST, PlanArrays
from resilnet.core.protocol import DESIGN_SECONDS
from resilnet.core.score import TOLERANCE, Score
from resilnet.evaluation.scorer import Scorer
from resilnet.evaluation.stakes import money_at_stake
from resilnet.models import model_of
from resilnet.network.foresight import over_alike
from resilnet.network.reachability import peak_need
from resilnet.network.records import Network
from resilnet.network.restrictions import with_foresight

if TYPE_CHECKING:
    from resilnet.evaluation.evaluator import Routing

_TINY = 500
"""Up to this many variables, a MILP chooses the reinforcements."""
_SMALL_SCENARIO = 5000
"""With more variables in a scenario, neither a MILP nor thorough branching is quick enough to repeat."""
_LAST_RESORT = 1e5
"""To lose a period's need of an item that must be delivered costs this many times all the money at stake."""


@dataclass(frozen=True, eq=False)
class Operation:
    plan: PlanArrays
    score: Score
    served: np.ndarray  # [S] bool: every service floor is kept, and all demand that must be met is
    routing: "Routing | None"  # on a large network, a start for similar designs


def is_large(network: Network) -> bool:
    """Whether it is rerouted as a search would do it: quickly, on any thread, and with no proof."""
    return model_of(network).count_variables() > _SMALL_SCENARIO * network.shape[0]


def operate(network: Network, design: np.ndarray, sourcing: Sourcing | None = None) -> Operation:
    """The design's cheapest plan. In scenarios where it cannot serve what it must, any demand may be lost."""
    return Rerouter(network, sourcing)(design)


def react(futures: Network, past: Past, sourcing: Sourcing | None = None) -> Operation:
    """As `operate`, for each scenario alone and from its shock on. The result includes the past."""
    rest = operate(past.rest_of(futures), past.plan.design, sourcing)
    plan = past.followed_by(futures, rest.plan)
    return Operation(plan, Scorer(with_foresight(futures))(plan), ~_falls_short(futures, plan), None)


class Rerouter:
    """Does as `operate` for many designs of one network."""

    def __init__(self, network: Network, sourcing: Sourcing | None = None) -> None:
        """A large network falls back on `sourcing` in the scenarios where it cannot serve what it must."""
        from resilnet.evaluation.evaluator import FlowEvaluator

        self.network, self.scorer, self.model = network, Scorer(network), model_of(network)
        self.is_large = is_large(network)
        self.sourcing = sourcing if self.is_large and limits_sources(network) else None
        # Studies reroute many times, and so cannot wait for a MILP to choose the reinforcements.
        reinforces = network.lasting.share.any() and self.model.count_variables() > _TINY
        self.evaluator = FlowEvaluator(network) if self.is_large or reinforces else None

    def __call__(self, design: np.ndarray, similar: Operation | None = None) -> Operation:
        """`similar` is an earlier result of this rerouter. What it has in common is not solved again."""
        plan, routing = self.cheapest(design, similar.routing if similar else None)
        score = self.scorer(plan)
        if score.feasible or not (short := _falls_short(self.network, plan)).any():
            return Operation(plan, score, np.ones(self.network.shape[0], bool), routing)
        network = self.network
        if self.sourcing and len(self.sourcing.flows) and routing and not routing.exhaustive:
            plan = _cheapest_plan(self.sourcing.imposed_on(network, design, short), design)
            rescued = short & ~_falls_short(network, plan)
            network, short = self.sourcing.imposed_on(network, design, rescued), short & ~rescued
        if short.any():
            plan = _cheapest_plan(_forgiving(network, short), design)
        return Operation(plan, self.scorer(plan), ~short, routing)

    def cheapest(self, design: np.ndarray, start: "Routing | None") -> "tuple[PlanArrays, Routing | None]":
        """The cheapest plan under every rule, or else the nearest miss."""
        from resilnet.evaluation.cheapest import cheapest_routing, has_choices
        from resilnet.evaluation.evaluator import depends_on_dear_scenarios

        evaluator = self.evaluator
        if evaluator is None:
            return self.model.cheapest_plan(design, "flow", lambda: None), None
        if has_choices(self.network, design):
            routing = cheapest_routing(evaluator, design, DESIGN_SECONDS).routing
        elif depends_on_dear_scenarios(self.network):  # one evaluation cannot know which they are
            routing = evaluator.cheapest(design, start=start)
        else:
            routing = evaluator(design, start=start)
        return evaluator.plan(routing), routing


def _cheapest_plan(network: Network, design: np.ndarray) -> PlanArrays:
    return Rerouter(network).cheapest(design, None)[0]


def _falls_short(network: Network, plan: PlanArrays) -> np.ndarray:
    """[S] bool: the scenarios in which the plan loses demand that it may not."""
    demand, rows = network.demand, plan.activity[plan.activity["kind"] == LOST]
    lost = np.zeros(network.shape)
    np.add.at(lost, (rows["scenario"], rows["period"], rows["site"], rows["item"]), rows["quantity"])
    floor = np.where(demand.must_be_met, 1.0, demand.min_service)
    of_row = lost[..., demand.site, demand.item] > (1 + TOLERANCE - floor) * demand.quantity
    of_item = lost.sum(axis=2) > (1 + TOLERANCE - network.min_service)[:, None, None] * demand.total
    return of_row.any(axis=(1, 2)) | of_item.any(axis=(1, 2))


def _forgiving(network: Network, lifted: np.ndarray) -> Network:
    """In the scenarios `lifted` there is no floor, and demand that must be met is only very dear to lose.

    A period that one of them shares with another scenario keeps that one's rules.
    """
    demand = network.demand
    need = peak_need(network)[demand.item]
    price = _LAST_RESORT * (money_at_stake(network) or 1.0) / np.where(need > 0, need, np.inf)
    freed = demand.must_be_met & over_alike(np.logical_and, network, lifted[:, None, None])
    losable = replace(
        demand,
        lost_sale_cost=np.where(freed, price, demand.lost_sale_cost),
        must_be_met=demand.must_be_met & ~freed,
        min_service=demand.min_service * ~lifted[:, None, None],
    )
    return replace(network, demand=losable, min_service=network.min_service * ~lifted)
