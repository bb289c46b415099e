"""Single sourcing: each customer with `max_sources` 1 gets its origin from a generalised assignment problem.

It serves networks of one scenario and one period. The flows are first routed without the rule.
A local search then moves whole customers between origins until every origin is within its capacity.
The evaluator has the last word.
"""

from copy import copy

import numpy as np

from resilnet.encodings.assignment_kernel import AssignmentProblem, assign, new_workspace
from resilnet.encodings.genome import Genome
from resilnet.encodings.router import LocalSearch, Router
from resilnet.encodings.site_prices import UNAVAILABLE, SitePrices
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.evaluation.links import KEPT, SHUT
from resilnet.network.records import CLOSED, Network
from resilnet.network.restrictions import without_source_limits
from resilnet.tuning import local_search as tuned


def single_sourced(network: Network) -> np.ndarray:
    """The sites that ship nothing on, and take from only one of several origins."""
    lanes, sites = network.lanes, network.shape[2]
    inbound, outbound = (np.bincount(end, minlength=sites) for end in (lanes.destination, lanes.origin))
    as_a_whole = network.settings.sourcing_scope == "site" or network.shape[3] == 1
    return np.flatnonzero((network.sites.max_sources == 1) & (inbound > 1) & (outbound == 0) & as_a_whole)


class Assignment:
    def __init__(self, router: Router) -> None:
        self.space, self.network = router.space, router.space.network
        self.evaluator = FlowEvaluator(without_source_limits(self.network), router.evaluator.objectives)
        self.splitting = copy(router)  # it lets customers be split, so no single-sourced plan is cheaper
        self.splitting.evaluator = self.evaluator
        self.prices, self.customers = SitePrices(self.evaluator), single_sourced(self.network)
        self.lanes = np.flatnonzero(np.isin(self.network.lanes.destination, self.customers))
        inner_lanes = (
            len(self.lanes) < len(self.network.lanes) or np.isfinite(self.network.lanes.capacity).any()
        )
        # Otherwise there are limits that the assignment does not see.
        self.is_whole_problem = self.network.shape[3] == 1 and not inner_lanes

    def choose_links(
        self, search: LocalSearch, genome: Genome, split: Routing, toll: np.ndarray, seed: int
    ) -> None:
        """Shut all links to the customers but those of their assigned origins."""
        lanes = self.network.lanes
        impact_price = search.router.pricing.money(genome)["impact"]
        closed = np.where(genome.design[lanes.origin] == CLOSED, np.inf, 0.0)
        unit_cost = self.prices.unit_costs(split.solution.price, impact_price, closed)
        flows = self.evaluator.plan(split).flows
        offered = self.lanes[closed[self.lanes] == 0]
        genome.links[:, self.lanes] = SHUT
        need = np.zeros(self.network.shape[2:])
        np.add.at(need, (flows["destination"], flows["item"]), flows["quantity"])
        cost = toll[0, offered] * need.sum(axis=1)[lanes.destination[offered]]
        for item in np.flatnonzero(need[self.customers].any(axis=0)).tolist():
            usable, freight, impact = lanes.rates(0, 0, offered, item)
            rate = freight + impact_price * impact + unit_cost[lanes.origin[offered], item]
            wanted = need[lanes.destination[offered], item]
            cost += np.where((usable & (rate < UNAVAILABLE)) | (wanted == 0), wanted * rate, np.inf)
        room = self._room(genome.design, flows)
        chosen = self._assigned(search, offered, cost, need.sum(axis=1), room, flows, seed)
        genome.links[0, np.isin(self.space.pair, self.space.pair[chosen])] = KEPT

    def _room(self, design: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """[N]: what each site can ship to the customers, beside what it ships to others."""
        sent = np.bincount(flows["origin"], flows["quantity"], len(design))
        to_others = np.where(np.isin(flows["destination"], self.customers), 0.0, flows["quantity"])
        capacity = self.space.capacity[np.arange(len(design)), design]
        return np.maximum(capacity, sent) - np.bincount(flows["origin"], to_others, len(design))

    def _assigned(
        self,
        search: LocalSearch,
        offered: np.ndarray,
        cost: np.ndarray,
        need: np.ndarray,
        room: np.ndarray,
        flows: np.ndarray,
        seed: int,
    ) -> np.ndarray:
        """One of the lanes `offered` for each customer with a need. `cost` is of serving all of it."""
        lanes, served = self.network.lanes, self.customers[need[self.customers] > 0]
        if not len(served):
            return served
        origins = np.unique(lanes.origin[offered])
        order = np.argsort(-cost, kind="stable")
        order = order[need[lanes.destination[offered[order]]] > 0]
        cell = (
            np.searchsorted(served, lanes.destination[offered[order]]),
            np.searchsorted(origins, lanes.origin[offered[order]]),
        )
        matrix, lane = (
            np.full((len(served), len(origins)), np.inf),
            np.zeros((len(served), len(origins)), int),
        )
        matrix[cell], lane[cell] = cost[order], offered[order]
        flows = np.sort(flows[np.isin(flows["destination"], served)], order="quantity")
        origin = np.zeros(len(served), np.int64)
        origin[np.searchsorted(served, flows["destination"])] = np.searchsorted(origins, flows["origin"])
        start = np.arange(len(served)), origin
        matrix[start] = np.nan_to_num(matrix[start], posinf=0.0)
        ranked = matrix.copy()
        ranked[start] = -np.inf
        candidates = np.ascontiguousarray(
            ranked.argsort(axis=1, kind="stable")[:, : tuned.ASSIGNMENT_CANDIDATES]
        )
        problem = AssignmentProblem(matrix, need[served], room[origins], candidates)
        steps = assign(problem, origin, new_workspace(problem), tuned.ASSIGNMENT_PASSES, seed)
        search.effort += int(tuned.ASSIGNMENT_EFFORT * steps)
        return lane[np.arange(len(served)), origin]
