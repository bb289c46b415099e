"""The MILP's rules for lanes: routes, sources, links and capacities. Numbers are those of docs/exact.md."""
# ruff: noqa: E741

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from resilnet.exact.shared_model import SharedModel, Terms, times, total
from resilnet.exact.shipments import counts_money
from resilnet.network.records import CLOSED, SHARED

Cell = tuple[int, ...]


class LaneRules:
    """A lane gets binaries only where some rule or objective needs them."""

    def __init__(self, shared_model: SharedModel) -> None:
        self.shared_model, self.model = shared_model, shared_model.model
        lanes, self.settings = shared_model.network.lanes, shared_model.network.settings
        self.origin, self.destination = lanes.origin.tolist(), lanes.destination.tolist()
        self.max_sources = shared_model.network.sites.max_sources.tolist()
        penalty = lanes.link_penalty * ("non_resiliency" in shared_model.wanted)
        per_period = self.settings.link_scope == "period"
        self.period_penalty = (penalty * per_period).tolist()
        self.design_penalty = (penalty * (not per_period)).tolist()
        self.fixed_cost = (lanes.fixed_cost * counts_money(shared_model.wanted)).tolist()
        # Where a pair has one route and is one source, the same binary serves both rules.
        self.pairs_are_sources = (self.settings.routes_per_pair, self.settings.sourcing_scope) == (
            "one",
            "site",
        )
        self.use: dict[Cell, Terms] = {}  # by (s, t, l): signed binaries that add up to 0 or 1
        self.gate: dict[Cell, Terms] = {}  # the same, or else whatever must be 1 for the lane to run

    def routes(self) -> None:
        """(10) One route for a pair of sites.

        One binary says that the pair is used, and one more names each route but the first. With a binary
        for every route instead, branching would achieve little: shut one route, and the next takes over.
        """
        m, on_lane, one_route = self.model, self.shared_model.on_lane, self.shared_model.rule("one_route")
        self.into: dict[Cell, dict[int, list[Cell]]] = defaultdict(lambda: defaultdict(list))
        for s, t, l in on_lane:
            self.into[s, t, self.destination[l]][self.origin[l]].append((s, t, l))
        if self.settings.routes_per_pair == "any":
            m.pair = pyo.Var([], within=pyo.Binary)
            m.route = pyo.Var([cell for cell in on_lane if self.period_penalty[cell[2]]], within=pyo.Binary)
            self.use = {cell: [(1, variable)] for cell, variable in m.route.items()}
            return
        decided = [
            routes
            for (_, _, n), origins in self.into.items()
            for routes in origins.values()
            if len(routes) > 1
            or self.period_penalty[routes[0][2]]
            or (self.pairs_are_sources and len(origins) > self.max_sources[n])
        ]
        m.pair = pyo.Var([routes[0] for routes in decided], within=pyo.Binary)
        m.route = pyo.Var([cell for routes in decided for cell in routes[1:]], within=pyo.Binary)
        for first, *others in decided:
            self.use[first] = [(1, m.pair[first]), *((-1, m.route[cell]) for cell in others)]
            self.use |= {cell: [(1, m.route[cell])] for cell in others}
            if others:
                one_route.add(total(m.route[cell] for cell in others) <= m.pair[first])

    def sources(self) -> None:
        """(11) `max_sources`, for all items together or for each."""
        m, rule = self.model, self.shared_model.rule("max_sources")
        m.source = pyo.Var(pyo.Any, dense=False, within=pyo.Binary)
        for (_, _, n), origins in self.into.items():
            if len(origins) <= self.max_sources[n]:
                continue
            if self.pairs_are_sources:
                rule.add(total(m.pair[routes[0]] for routes in origins.values()) <= self.max_sources[n])
                continue
            for rivals in self._flows_by_source(list(origins.values())):
                if len(rivals) > self.max_sources[n]:
                    for source, flows in rivals.items():
                        for flow in flows:
                            rule.add(flow <= flow.ub * m.source[source])
                    rule.add(total(m.source[source] for source in rivals) <= self.max_sources[n])

    def _flows_by_source(self, pairs: list[list[Cell]]) -> list[dict[Cell, list[Any]]]:
        """For each count of one site's origins, the flows of each origin, under the index of its binary."""
        counts: dict[int, dict[Cell, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for routes in pairs:
            for cell in routes:
                for i, flow in self.shared_model.on_lane[cell].items():
                    item = i if self.settings.sourcing_scope == "item" else SHARED
                    counts[item][*routes[0], item].append(flow)
        return list(counts.values())

    def links(self) -> None:
        """(8) A lane carries goods only if it is used, and (9) is used only between open sites."""
        shared_model, m, sites = self.shared_model, self.model, self.shared_model.sites
        may_close = shared_model.network.sites.allowed[:, CLOSED].tolist()
        once = {l for _, _, l in shared_model.on_lane if self.design_penalty[l] or self.fixed_cost[l]}
        m.link = pyo.Var(sorted(once), within=pyo.Binary)
        link = {l: [(1, variable)] for l, variable in m.link.items()}
        carries, implies = shared_model.rule("carries_if_used"), shared_model.rule("used_if_open")
        for (s, t, l), flows in shared_model.on_lane.items():
            gate = self.use.get((s, t, l)) or link.get(l)
            if gate is None and sites.may_be_closed[t][self.origin[l]]:
                gate = [(1, sites.open_in[t][self.origin[l]])]
            if gate is not None:
                self.gate[s, t, l] = gate
                for flow in flows.values():
                    carries.add(total([flow, *times(-flow.ub, gate)]) <= 0)
        outermost = m.route if self.settings.routes_per_pair == "any" else m.pair
        for l, variable in m.link.items():
            if may_close[self.origin[l]]:
                implies.add(variable <= m.open[self.origin[l]])
        for (_, t, l), variable in outermost.items():
            if sites.may_be_closed[t][self.origin[l]]:
                implies.add(variable <= sites.open_in[t][self.origin[l]])
        for l, variable in [*m.link.items(), *((cell[2], binary) for cell, binary in outermost.items())]:
            if may_close[self.destination[l]]:
                implies.add(variable <= m.open[self.destination[l]])

        for l, variable in m.link.items():
            shared_model.penalties += [self.design_penalty[l] * variable] * bool(self.design_penalty[l])
            shared_model.fixed_cost += [self.fixed_cost[l] * variable] * bool(self.fixed_cost[l])
        probability = shared_model.network.probability.tolist()
        for (s, _, l), use in self.use.items():
            if l in link:
                implies.add(total(times(1, use)) <= m.link[l])
            if self.period_penalty[l]:
                shared_model.penalties += times(probability[s] * self.period_penalty[l], use)

    def capacities(self) -> None:
        """(12) A lane's load fits its capacity. For a single item, its big-M already says so."""
        network, rule = self.shared_model.network, self.shared_model.rule("lane_capacity")
        if not np.isfinite(network.lanes.capacity).any():
            return
        volume = network.volume.tolist()
        for cell, flows in self.shared_model.on_lane.items():
            capacity = network.lanes.capacity.item(cell)
            if len(flows) > 1 and sum(volume[i] * flow.ub for i, flow in flows.items()) > capacity:
                room = times(-capacity, self.gate[cell]) if cell in self.gate else [-capacity]
                rule.add(total([*(volume[i] * flow for i, flow in flows.items()), *room]) <= 0)
