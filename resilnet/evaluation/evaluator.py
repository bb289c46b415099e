"""The flow evaluator: the best operations for a design, under a policy that steers them."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.assembly import SUBTOTAL
from resilnet.evaluation.commitments import with_provisions
from resilnet.evaluation.formulation import formulate
from resilnet.evaluation.kernels.arrays import BREACH, COST, Adjustment, Solution
from resilnet.evaluation.kernels.compiling import specialised
from resilnet.evaluation.kernels.routing import Request, new_workspace, route
from resilnet.evaluation.links import Links
from resilnet.evaluation.provisioning import Provisioner
from resilnet.model.objectives import objectives_of
from resilnet.model.plan import FLOW, PlanArrays, records
from resilnet.network.model import Network
from resilnet.network.provisions.model import Provisions

_THOROUGH_EFFORT = 2e8
_RESCUE_EFFORT = 3000
"""Per node and scenario."""
_SMALL = 1000
"""With at most this many nodes per scenario, every evaluation can afford to be exact."""


class Policy(NamedTuple):
    """How flows are steered away from the cheapest."""

    impact_price: float = 0.0  # money per unit of impact
    capped: np.ndarray | None = None  # [N] bool: held within the critical threshold, unless a rule forbids it
    toll: np.ndarray | None = None  # per link: money per unit shipped, or inf to shut it
    unchanged: np.ndarray | None = None  # [S] bool: keep the start's flows there, which must suit the design
    score_price: tuple[float, float] = (0.0, 0.0)  # money per unit of each score
    provisions: Provisions | None = None  # by default the fullest; what the flows do not need is given up


CHEAPEST = Policy()


class Routing(NamedTuple):
    """An evaluated design. With `violation` 0 it is a feasible plan; otherwise that grades how far it is.

    The `ledger` charges the objectives that are sums to sites: a shipment and its link to the destination,
    and what comes with a choice to the first slot. Mulvey's λ and provisions are left out of it.
    """

    design: np.ndarray
    objectives: np.ndarray  # all of the network's, times their signs
    violation: float
    operating_cost: np.ndarray  # [S]
    load: np.ndarray  # [S, N]
    critical: np.ndarray  # [N] bool
    links: np.ndarray  # the flat positions of the links used
    volume: np.ndarray  # on those links
    effort: int  # a count of the work done, and so the same on every machine
    solution: Solution
    provisions: Provisions | None
    ledger: np.ndarray  # [slots, N, LEDGER]


class FlowEvaluator:
    """Evaluates designs of one network, from any number of threads.

    A result depends only on the arguments. A link is what non-resiliency counts: a lane, or under
    `link_scope` period a lane in one scenario and period. Arrays per link have the shape `link_shape`.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.model, self._activity, provided = formulate(network)
        self.provisioner = None
        if network.has_provisions:
            self.provisioner = Provisioner(network, provided, self._activity["quantity"])
        self._objectives = len(objectives_of(network))
        scenarios, periods, sites, _ = network.shape
        per_period = network.settings.link_scope == "period"
        self.link_shape = (*((scenarios, periods) if per_period else (1, 1)), len(network.lanes))
        self.links = Links(network, self.link_shape[0] * self.link_shape[1])
        self.nodes = self.model.rhs.shape[1]
        self.is_small = self.nodes <= _SMALL
        limited = self.model.limits.options[self.model.arcs.first_shipment[:-1]].max(axis=1) >= 0
        self.limited_lanes = np.repeat(limited, np.diff(self.model.arcs.first_lane))
        self._no_caps, self._no_tolls, none = (
            np.zeros(sites, bool),
            np.zeros(self.link_shape),
            np.zeros(0, np.int32),
        )
        scarcity = np.zeros((0, 0, 0), np.float32)
        self._no_start = Solution(
            none.reshape(0, 0), scarcity, scarcity.ravel(), np.zeros(0, np.int64), none, none, np.zeros(0)
        )
        nothing = np.zeros((scenarios, 0))
        self._unadjusted = Adjustment(
            none.astype(np.uint32), nothing, nothing, np.zeros(scenarios), (0.0, 0.0, 0.0)
        )
        self._all_changed = np.zeros(scenarios, bool)
        self._threads = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return FlowEvaluator, (self.network,)

    def __call__(
        self,
        design: np.ndarray,
        policy: Policy = CHEAPEST,
        start: Routing | None = None,
        *,
        effort: float | None = None,
        branches: int = 20,
    ) -> Routing:
        """Route a design. A `start` that resembles it saves time, and says which scenarios are the dear ones.

        `effort` is what each scenario may spend on going from a good routing to the best. By default that is
        unlimited for a small network, and for a large one nothing, unless it has no start and falls short.
        """
        provisioner = self.provisioner
        if provisioner is None:
            return self._route(design, policy, start, effort, branches)
        provisions = provisioner.suited(design, policy.provisions or provisioner.fullest())
        routing = self._route(design, policy._replace(provisions=provisions), start, effort, branches)
        if (fitted := provisioner.fitted(design, provisions, routing.solution)) is None:
            return routing
        again = self._route(
            design, policy._replace(provisions=fitted, unchanged=None), routing, effort, branches
        )
        return again._replace(effort=routing.effort + again.effort)

    def _route(
        self, design: np.ndarray, policy: Policy, start: Routing | None, effort: float | None, branches: int
    ) -> Routing:
        if not hasattr(self._threads, "work"):
            self.prepare()
        work, request = self._threads.work, self._request(design, policy, start, effort, branches)
        links, spent = self._threads.route(
            self.model, request, self._no_start if start is None else start.solution, work
        )
        totals, (basis, scarcity, price, first, column, lane, value) = work.totals, work.solution
        count, violation = first[-1], float(totals.outcome[-1])
        if len(self.network.role_limits):
            violation += np.abs(self.network.role_limits.excess(design)).sum()
        if self.provisioner and policy.provisions and len(self.network.backups):
            violation += self.provisioner.missing_backups(design, policy.provisions.options).clip(0).sum()
        routing = Routing(
            request.design,
            totals.outcome[: self._objectives].copy(),
            float(violation),
            totals.by_scenario[COST].copy(),
            totals.load.copy(),
            totals.critical.copy(),
            totals.links[:links].copy(),
            totals.volume[:links].copy(),
            spent,
            Solution(
                basis.copy(),
                scarcity.copy(),
                price.copy(),
                first.copy(),
                column[:count].copy(),
                lane[:count].copy(),
                value[:count].copy(),
            ),
            policy.provisions,
            totals.ledger.copy(),
        )
        # With no start there are no prices to go by, so rationing may fail where a plan exists.
        if start is None and effort is None and not self.is_small and totals.by_scenario[BREACH].any():
            policy = policy._replace(unchanged=totals.by_scenario[BREACH] == 0)
            return self._route(design, policy, routing, _RESCUE_EFFORT * self.nodes, branches)
        return routing

    def prepare(self, announce: Callable[[], None] = lambda: None) -> None:
        """Set up the calling thread. `announce` is called first if the kernels have to be compiled."""
        work = new_workspace(self.model, self._no_tolls.size)
        request = self._request(np.zeros(len(self._no_caps)), CHEAPEST, None, None, 0)
        self._threads.route = specialised(route, (self.model, request, self._no_start, work), announce)
        self._threads.work = work
        self.links.prepare()

    def _request(
        self, design: np.ndarray, policy: Policy, start: Routing | None, effort: float | None, branches: int
    ) -> Request:
        # The kernel's types are not checked on each call, so they are made sure of here.
        impact_price, capped, toll, unchanged, (social, environmental), provisions = policy
        adjustment = self._unadjusted
        if self.provisioner and provisions:
            adjustment = self.provisioner.adjustment(design, provisions, impact_price)
        return Request(
            design.astype(np.int16).reshape(self._no_caps.shape),
            self._no_caps
            if capped is None
            else np.ascontiguousarray(capped, bool).reshape(self._no_caps.shape),
            self._no_tolls if toll is None else np.ascontiguousarray(toll, float).reshape(self.link_shape),
            self._all_changed if unchanged is None or start is None else self._all_changed | unchanged,
            self._no_start.value if start is None else start.operating_cost,
            float(impact_price),
            (float(social), float(environmental)),
            adjustment,
            int(branches),
            (np.inf if self.is_small else 0.0) if effort is None else float(effort),
            start is None or not self.is_small,
        )

    def cheapest(self, design: np.ndarray) -> Routing:
        """The design's cheapest routing, with more effort on the rules that are not linear."""
        branches = int(_THOROUGH_EFFORT / (len(self.model.graph.tail) * len(self.model.rhs)) ** 1.25)
        best = self(design, effort=np.inf, branches=branches)
        # Under Mulvey's λ, what a lost sale is worth depends on which scenarios are the dear ones.
        while self.network.settings.variability_weight and self.network.settings.shortage_weight:
            again = self(design, start=best, effort=np.inf, branches=branches)
            if best.violation or again.violation or again.objectives[0] >= best.objectives[0] * (1 - 1e-9):
                break
            best = again
        return best

    def lost_sales(self, routing: Routing) -> np.ndarray:
        """[S, T, K]: the units lost of each entry of the demand."""
        activities, solution = self.model.activities, routing.solution
        values = np.zeros((len(routing.load), len(activities.site) + 1))
        scenario = np.repeat(np.arange(len(values)), np.diff(solution.first))
        values[scenario, np.minimum(solution.column, len(activities.site))] = solution.value
        columns = np.flatnonzero(activities.lost)
        return (values[:, columns] * activities.lost[columns]).reshape(self.network.demand.quantity.shape)

    def plan(self, routing: Routing) -> PlanArrays:
        found = routing.solution
        plan = PlanArrays(
            routing.design, *self.operations(found.first, found.column, found.lane, found.value)
        )
        return with_provisions(self.network, plan, routing.provisions) if routing.provisions else plan

    def operations(
        self, first: np.ndarray, column: np.ndarray, lane: np.ndarray, value: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The flows and the activity of a solution's columns."""
        arcs, lanes = self.model.arcs, self.network.lanes
        scenario = np.repeat(np.arange(len(first) - 1), np.diff(first))
        shipped = lane >= 0
        activity = self._activity[column[~shipped]]
        activity["scenario"] = scenario[~shipped]
        activity["quantity"] *= value[~shipped]
        period, shipment = np.divmod(column[shipped] - len(self._activity), len(arcs.item))
        lane = lane[shipped]
        flows = records(
            FLOW,
            scenario=scenario[shipped],
            period=period,
            origin=lanes.origin[lane],
            destination=lanes.destination[lane],
            route=lanes.route[lane],
            item=arcs.item[shipment],
            quantity=value[shipped] * arcs.unit[shipment],
        )
        activity = activity[activity["kind"] != SUBTOTAL]
        return flows, _summed(activity) if len(self.network.orders) else activity


def _summed(activity: np.ndarray) -> np.ndarray:
    """One record for each case. Supply within an order and beyond it are two columns."""
    cases = np.column_stack([activity[name] for name in (activity.dtype.names or ())[:-1]])
    _, first, case = np.unique(cases, axis=0, return_index=True, return_inverse=True)
    summed = activity[first]
    summed["quantity"] = np.bincount(case.ravel(), activity["quantity"])
    return summed
