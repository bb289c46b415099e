"""The flow evaluator: the best operations for a design, under a policy that steers them."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from resilnet.core.objectives import choosable_objectives
from resilnet.core.plan import PlanArrays
from resilnet.core.score import TOLERANCE
from resilnet.evaluation.commitments import with_provisions
from resilnet.evaluation.flow_lp import flow_lp
from resilnet.evaluation.kernels.arrays import COST, INFEASIBILITY, LOST, OUTCOME, Adjustment, Solution
from resilnet.evaluation.kernels.compiling import specialised
from resilnet.evaluation.kernels.routing import GAVE_UP, INFEASIBILITY_PRICE, Request, new_workspace, route
from resilnet.evaluation.links import Links
from resilnet.evaluation.nearness import near_share
from resilnet.evaluation.operations import Operations
from resilnet.evaluation.policy import CHEAPEST, Policy, emphasis
from resilnet.evaluation.provisioning import Provisioner
from resilnet.evaluation.stages import as_guess, with_scenarios_apart
from resilnet.evaluation.stakes import money_at_stake
from resilnet.network.provisions.provision_records import Provisions
from resilnet.network.records import Network
from resilnet.network.schema import MONOTONE_VARIABILITY

__all__ = ["CHEAPEST", "FlowEvaluator", "Policy", "Routing"]

_SMALL = 1000
"""A network with at most this many balances per scenario is routed in well under a millisecond."""
_THOROUGH_EFFORT = 2e8
"""What `cheapest` may spend on branching."""
_ROUNDING_INFEASIBILITY = 1e-10
_USUAL_BRANCHES, _HASTY_SHARE = 20, 0.05
"""A shortfall after so little branching, cut short, is seldom money's doing. Only a small one is doubted."""
_MOST_MARKUP = 1e7
"""On the price of breaking a rule. Beyond it, ordinary costs would be rounding error."""


class Routing(NamedTuple):
    """An evaluated design. With `violation` 0 it is a feasible plan; otherwise that grades how far it is.

    The `ledger` charges the objectives that are sums to sites: a shipment and its link to the destination,
    and what comes with a choice, or is paid once for a lane, to the first slot. Mulvey's λ and provisions
    are left out of it.
    """

    design: np.ndarray
    objectives: np.ndarray  # those that the evaluator names, times their signs
    violation: float
    operating_cost: np.ndarray  # [S]
    load: np.ndarray  # [S, N]
    critical: np.ndarray  # [N] bool
    links: np.ndarray  # the flat positions of the links used
    volume: np.ndarray  # on those links
    checksum: np.ndarray  # of those links: it changes if any flow does, even where their total stays
    effort: int  # a count of the work done, and so the same on every machine
    solution: Solution
    provisions: Provisions | None
    ledger: np.ndarray  # [slots, N, LEDGER]
    lost: np.ndarray  # [S] units
    infeasibility: np.ndarray  # [S] each scenario's part of the violation, or rounding error
    money: np.ndarray  # [S] that a unit of the solution's multipliers stands for
    exhaustive: bool  # no branching was cut short; from `cheapest`, also that λ leaves nothing to gain

    @property
    def failed(self) -> np.ndarray:
        """[S] bool: the scenarios that break a rule by more than rounding error."""
        return self.infeasibility > _ROUNDING_INFEASIBILITY


class FlowEvaluator:
    """Evaluates designs of one network, from any number of threads.

    A result depends only on the arguments. A link is what non-resiliency counts: a lane, or under
    `link_scope` period a lane in one scenario and period. Arrays per link have the shape `link_shape`.
    `objectives` names the entries of a routing's. They are the network's default ones and then the optional
    ones, unless fewer are asked for. Cost and impact come first.
    """

    def __init__(self, network: Network, objectives: Sequence[str] = ()) -> None:
        self.network = network
        self.model, activity, provided, demand_entry, self._is_steered = flow_lp(network)
        self.operations = Operations(network, self.model, activity, demand_entry)
        self.provisioner = None
        if network.has_provisions:
            self.provisioner = Provisioner(network, provided, activity["quantity"])
        self.objectives = tuple(objectives) or choosable_objectives(network)
        self._places = np.array([(*OUTCOME, "near_share").index(name) for name in self.objectives])
        self._counts_nearness = "near_share" in self.objectives
        self._is_far = (network.sites.role == "market")[network.lanes.destination] & ~network.lanes.is_near
        scenarios, periods, sites, _ = network.shape
        per_period = network.settings.link_scope == "period"
        self.link_shape = (*((scenarios, periods) if per_period else (1, 1)), len(network.lanes))
        self.links = Links(network, self.link_shape[0] * self.link_shape[1])
        self.nodes = self.model.nodes.rhs.shape[1]
        self.balances = self.nodes + periods * len(demand_entry)  # in a scenario, with the customers'
        self.is_small = self.balances <= _SMALL
        self._apart = (
            with_scenarios_apart(self.model) if network.shares_periods and not self.is_small else None
        )
        first_shipment = self.model.arcs.first_shipment[:-1].astype(int)
        limited = np.maximum.reduceat(self.model.limits.options.max(axis=1), first_shipment) >= 0
        self.limited_lanes = np.repeat(limited, np.diff(self.model.arcs.first_lane))
        self._no_caps, self._no_tolls = np.zeros(sites, bool), np.zeros(self.link_shape)
        nothing = np.zeros((scenarios, 0))
        self._unadjusted = Adjustment(
            np.zeros(0, np.uint32), nothing, nothing, np.zeros(scenarios), (0.0, 0.0, 0.0)
        )
        self._all_changed, self._neutral = np.zeros(scenarios, bool), np.zeros(scenarios)
        self._largest_loss = float(self.model.customers.unit[network.demand.item].max(initial=0.0))
        usual_price = INFEASIBILITY_PRICE * self.model.scale.dearest[0]
        self._doubtful_shortfall = money_at_stake(network) / usual_price
        self._threads = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return FlowEvaluator, (self.network, self.objectives)

    def __call__(
        self,
        design: np.ndarray,
        policy: Policy = CHEAPEST,
        start: Routing | None = None,
        *,
        branches: int = _USUAL_BRANCHES,
    ) -> Routing:
        """Route a design. A `start` that resembles it saves time, and says which scenarios are the dear ones.

        `branches` is how many more solves each bundle may spend on the rules that are not linear.
        """
        provisioner, committed = self.provisioner, self.network.committed
        if provisioner is None:
            return self._route(design, policy, start, branches)
        provisions = policy.provisions or provisioner.fullest()
        if committed:
            provisions = committed._replace(reinforced=provisions.reinforced)
        provisions = provisioner.suited(design, provisions)
        routing = self._route(design, policy._replace(provisions=provisions), start, branches)
        if committed or (fitted := provisioner.fitted(design, provisions, routing.solution)) is None:
            return routing
        again = self._route(design, policy._replace(provisions=fitted, unchanged=None), routing, branches)
        return again._replace(effort=routing.effort + again.effort)

    def _route(self, design: np.ndarray, policy: Policy, start: Routing | None, branches: int) -> Routing:
        """The kernels put a price on breaking a rule. Where money may have outbid it, it is raised.

        Once a shortfall costs more than all that is at stake, flows without one would have been cheaper.
        """
        routing, markup = self._at_markup(design, policy, start, branches, 1.0), 1.0
        routed = True if policy.unchanged is None or start is None else ~policy.unchanged
        while routing.violation and markup < _MOST_MARKUP:
            share = np.where(routing.solution.proven | (branches > _USUAL_BRANCHES), 1.0, _HASTY_SHARE)
            outbid = (
                routed & routing.failed & (markup * routing.infeasibility < share * self._doubtful_shortfall)
            )
            if not outbid.any():
                break
            markup = min(2 * self._doubtful_shortfall / routing.infeasibility[outbid].min(), _MOST_MARKUP)
            again = self._at_markup(design, policy._replace(unchanged=~outbid), routing, branches, markup)
            effort = routing.effort + again.effort
            if again.violation > (1 - TOLERANCE) * routing.violation:
                return routing._replace(effort=effort)
            routing = again._replace(effort=effort)
        return routing

    def _at_markup(
        self, design: np.ndarray, policy: Policy, start: Routing | None, branches: int, markup: float
    ) -> Routing:
        if not hasattr(self._threads, "work"):
            self.prepare()
        work, request = self._threads.work, self._request(design, policy, start, branches)
        if markup > 1:
            request = request._replace(markup=float(markup))
        links, effort = self._solve(request, start)
        totals, violation = work.totals, float(work.totals.outcome[-1])
        if len(self.network.role_limits):
            violation += np.abs(self.network.role_excess(design)).sum(axis=1).mean()
        if self.provisioner and policy.provisions and len(self.network.backups):
            violation += self.provisioner.missing_backups(design, policy.provisions.options).clip(0).sum()
        solution, objectives = _trimmed(work.solution), totals.outcome[self._places]
        if self._counts_nearness:
            objectives[self.objectives.index("near_share")] = -near_share(self.operations, solution)
        return Routing(
            design=request.design,
            objectives=objectives,
            violation=float(violation),
            operating_cost=totals.by_scenario[COST].copy(),
            load=totals.load.copy(),
            critical=totals.critical.copy(),
            links=totals.links[:links].copy(),
            volume=totals.volume[:links].copy(),
            checksum=totals.checksum[:links].copy(),
            effort=effort,
            solution=solution,
            provisions=policy.provisions,
            ledger=totals.ledger.copy(),
            lost=totals.by_scenario[LOST].copy(),
            infeasibility=totals.by_scenario[INFEASIBILITY].copy(),
            money=work.money.copy(),
            exhaustive=bool(work.solution.proven.all()),
        )

    def _solve(self, request: Request, start: Routing | None) -> tuple[int, int]:
        """Fill the thread's workspace. Returns the number of links used, and the effort.

        A pivot in a large bundle is slow. So unless the start is near, the scenarios are first solved apart,
        and their multipliers are the guess.
        """
        threads, links, effort = self._threads, GAVE_UP, 0
        earlier = threads.no_start if start is None else start.solution
        if self._apart is None:
            return threads.route(self.model, request, earlier, threads.work)
        if start is not None:
            links, effort = threads.route(
                self.model, request._replace(may_give_up=True), earlier, threads.work
            )
        if links != GAVE_UP:
            return links, effort
        afresh = request._replace(unchanged=self._all_changed)
        effort += threads.route(self._apart, afresh, earlier, threads.apart)[1]
        links, more = threads.route(
            self.model, afresh, as_guess(self.model, threads.apart.solution), threads.work
        )
        return links, effort + more

    def prepare(self, announce: Callable[[], None] = lambda: None) -> None:
        """Set up the calling thread. `announce` is called first if the kernels have to be compiled."""
        work, threads = new_workspace(self.model, self._no_tolls.size), self._threads
        request = self._request(np.zeros(len(self._no_caps)), CHEAPEST, None, 0)
        threads.no_start = Solution._make(part[:0] for part in work.solution)
        threads.route = specialised(route, (self.model, request, threads.no_start, work), announce)
        threads.work, threads.apart = work, self._apart and new_workspace(self._apart, self._no_tolls.size)
        self.links.prepare()

    def _request(self, design: np.ndarray, policy: Policy, start: Routing | None, branches: int) -> Request:
        # The kernel's types are not checked on each call, so they are made sure of here.
        capped, toll, unchanged, adjustment = policy.capped, policy.toll, policy.unchanged, self._unadjusted
        weight, loss_price, extra_cost = self._neutral, self._neutral, 0.0
        if policy.worst_cost_price or policy.tail_cost_price:
            weight = emphasis(self.network, policy, None if start is None else start.operating_cost)
            extra_cost += weight.max() * self.model.scale.dearest[0]
        if policy.shortage_price:
            loss_price = policy.shortage_price / self.model.accounts.wanted
        if policy.near_price:
            per_unit = policy.near_price * self.network.probability @ (1 / self.network.wanted_by_markets)
            loss_price = loss_price + per_unit
            toll = per_unit * self._is_far + (
                self._no_tolls if toll is None else toll.reshape(self.link_shape)
            )
        if policy.shortage_price or policy.near_price:
            extra_cost += loss_price.max() * self._largest_loss
        if self.provisioner and policy.provisions:
            adjustment = self.provisioner.adjustment(design, policy.provisions, policy.impact_price)
        return Request(
            design.astype(np.int16).reshape(self._no_caps.shape),
            self._no_caps
            if capped is None
            else np.ascontiguousarray(capped, bool).reshape(self._no_caps.shape),
            self._no_tolls if toll is None else np.ascontiguousarray(toll, float).reshape(self.link_shape),
            self._all_changed if unchanged is None or start is None else self._all_changed | unchanged,
            self._neutral[:0] if start is None else start.operating_cost,
            weight,
            loss_price + self.model.accounts.shortage_weight,
            float(extra_cost),
            min(float(policy.service_floor), 1.0),
            float(policy.impact_price),
            (float(policy.score_price[0]), float(policy.score_price[1])),
            adjustment,
            int(branches),
            markup=1.0,
            may_give_up=False,
            most_effort=float(policy.most_effort),
        )

    def cheapest(
        self, design: np.ndarray, policy: Policy = CHEAPEST, start: Routing | None = None
    ) -> Routing:
        """The best routing under the policy, with more effort on the rules that are not linear.

        It does not choose provisions, or the lanes whose fixed cost is paid. `cheapest_routing` does.
        """
        scenarios, periods, _, _ = self.network.shape
        columns = len(self.model.activities.site) + periods * len(self.model.arcs.item) + self.balances
        branches = int(_THOROUGH_EFFORT / (columns * scenarios) ** 1.25)
        settings, probability = self.network.settings, self.network.probability

        def dear(routing: Routing) -> np.ndarray:
            return np.sign(routing.operating_cost - probability @ routing.operating_cost)

        best = self(design, policy, start, branches=branches)
        # The cost is convex, so it is least once the dear scenarios are the same before and after routing.
        while depends_on_dear_scenarios(self.network) and not best.violation:
            if start is not None and np.array_equal(dear(start), dear(best)):
                break
            again = self(design, policy, best, branches=branches)
            if again.violation or again.objectives[0] >= best.objectives[0] - 1e-9 * abs(best.objectives[0]):
                settled = again.exhaustive and not again.violation and np.array_equal(dear(best), dear(again))
                best = best._replace(exhaustive=settled)
                break
            start, best = best, again
        is_monotone = settings.variability_weight <= MONOTONE_VARIABILITY
        return best._replace(exhaustive=best.exhaustive and is_monotone and not self._is_steered)

    def lost_sales(self, routing: Routing) -> np.ndarray:
        """[S, T, K]: the units lost of each entry of the demand."""
        return self.operations.lost_sales(routing.solution)

    def plan(self, routing: Routing) -> PlanArrays:
        plan = PlanArrays(routing.design, *self.operations(routing.solution))
        return with_provisions(self.network, plan, routing.provisions) if routing.provisions else plan


def depends_on_dear_scenarios(network: Network) -> bool:
    """Under Mulvey's λ, what a lost sale or a shared period is worth depends on which ones cost most."""
    settings = network.settings
    return bool(settings.variability_weight and (settings.shortage_weight or network.shares_periods))


def _trimmed(solution: Solution) -> Solution:
    """A copy without the room to spare."""
    listed, binding = solution.first[-1], solution.first_binding[-1]
    return Solution(
        delivery=solution.delivery.copy(),
        first=solution.first.copy(),
        column=solution.column[:listed].copy(),
        lane=solution.lane[:listed].copy(),
        value=solution.value[:listed].copy(),
        first_binding=solution.first_binding.copy(),
        binding=solution.binding[:binding].copy(),
        multiplier=solution.multiplier[:binding].copy(),
        fingerprint=solution.fingerprint.copy(),
        proven=solution.proven.copy(),
        price=solution.price.copy(),
    )
