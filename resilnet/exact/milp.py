"""The two-stage MILP in Pyomo, in the network's own units. The numbers refer to equations in docs/exact.md.

Indexes are s scenario, t period, n site, c choice, i item, l lane, and k an entry of a table.
"""
# ruff: noqa: E741

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
import pyomo.environ as pyo

from resilnet.exact.big_m import BigM
from resilnet.exact.provisions import ProvisionRules
from resilnet.exact.shared_model import SharedModel, Terms, cells_of, times, total
from resilnet.model.objectives import MAXIMISED
from resilnet.network.model import OPEN, SHARED, Capacities, Network
from resilnet.network.provisions.schema import SCORES


class OutOfTime(Exception):
    """The deadline came before the model was built."""


def build_model(
    network: Network,
    big_m: BigM,
    objectives: Sequence[str],
    deadline: float = np.inf,
    gated: bool = True,
) -> pyo.ConcreteModel:
    """The model, with one Pyomo objective of the same name for each of `objectives`. The first is active.

    Without `gated` it lacks (8) to (11): a relaxation that is weaker, and many times quicker to solve.
    """
    builder = _Builder(network, big_m, objectives)
    steps = (
        builder.design,
        builder.provided.reinforcement,
        builder.sources,
        builder.provided.orders,
        builder.stock,
        builder.flows,
        builder.throughput,
        builder.provided.safety_stock,
        builder.lost_sales,
        builder.balance,
        *((builder.routes, builder.links) if gated else ()),
        builder.criticality,
        builder.objectives,
    )
    for step in steps:
        if monotonic() > deadline:
            raise OutOfTime
        step()
    return builder.model


class _Builder(SharedModel):
    """Each step declares variables and rules, and leaves terms for the balances and the objectives."""

    def __init__(self, network: Network, big_m: BigM, objectives: Sequence[str]) -> None:
        super().__init__(network, big_m)
        self.wanted, self.provided = objectives, ProvisionRules(self)
        self.penalties: Terms = []
        self.use: dict[tuple[int, ...], Terms] = {}  # by (s, t, l): signed binaries that add up to 0 or 1
        self.link_penalty = (network.lanes.link_penalty * ("non_resiliency" in objectives)).tolist()
        self.per_period = network.settings.link_scope == "period"

    def design(self) -> None:
        """(1) An open site takes one choice. (2) The budget, and the number of open sites of a role."""
        m, sites = self.model, self.network.sites
        every = range(len(self.choices))
        m.open = pyo.Var(every, within=pyo.Binary, bounds=lambda _, n: (int(not self.may_close[n]), 1))
        m.choice = pyo.Var([(n, c) for n in every for c in self.choices[n]], within=pyo.Binary)
        m.one_choice = pyo.Constraint(
            every, rule=lambda _, n: total(m.choice[n, c] for c in self.choices[n]) == m.open[n]
        )
        self.invested += [term for n in every for term in self.by_choice(n, sites.cost[n].tolist())]
        self.fixed_impact += [term for n in every for term in self.by_choice(n, sites.impact[n].tolist())]
        self.penalties += [
            penalty * m.open[n] for n, penalty in enumerate(sites.node_penalty.tolist()) if penalty
        ]
        self.provided.options()
        if self.invested and np.isfinite(self.network.settings.budget):
            m.budget = pyo.Constraint(expr=total(self.invested) <= self.network.settings.budget)
        limits, rule = self.network.role_limits, self.rule("role_limit")
        for member, least, most in zip(
            limits.member, limits.least.tolist(), limits.most.tolist(), strict=True
        ):
            if member.any():
                count = total(m.open[n] for n in np.flatnonzero(member).tolist())
                rule.add(count >= least)
                rule.add(count <= min(most, int(member.sum())))

    def limit(
        self, rule: pyo.ConstraintList, table: Capacities, cell: tuple[int, ...], used: Terms, most: float
    ) -> float:
        """(3) `used`, which is at most `most`, fits the capacity of the site's choice.

        Charges for all of the capacity as idle, and returns the idle cost that each unit used saves.
        """
        n, available = int(table.site[cell[2]]), table.available[cell].tolist()
        governed = self.provided.capacity(table, cell, most)
        if used and (self.may_close[n] or any(available[c] < most for c in self.choices[n])):
            rule.add(total(used + self.by_choice(n, [-min(capacity, most) for capacity in available])) <= 0)
        rates = table.idle_cost[cell].tolist()
        idle_cost = min((rates[c] for c in self.choices[n]), default=0.0)
        if used and governed:
            rule.add(total(used + times(-1.0, governed[1])) <= 0)
        if idle_cost:
            plain = [(available[c], self.model.choice[n, c]) for c in self.choices[n]]
            for capacity, variable in governed[0] if governed else plain:
                self.charge(cell[0], variable, idle_cost * capacity)
        return idle_cost

    def sources(self) -> None:
        """Supply, production and reserves."""
        network, most = self.network, self.most
        for name, table, bound in (
            ("supply", network.supply, most.supply),
            ("made", network.production, most.production),
        ):
            quantity, rule = (
                self.quantities(name, bound),
                self.rule(f"{name}_capacity"),
            )
            site, item = table.site.tolist(), table.item.tolist()
            prepaid = set(network.orders.entry.tolist() if name == "supply" else ())
            for s, t, k in cells_of((bound > 0) | table.idle_cost.any(axis=3)):
                used = [quantity[s, t, k]] if bound[s, t, k] > 0 else []
                saved = self.limit(rule, table, (s, t, k), used, bound.item(s, t, k))
                for gross in used:
                    unit_cost, unit_impact = (
                        rate.item(s, t, k, OPEN) for rate in (table.unit_cost, table.unit_impact)
                    )
                    self.charge(s, gross, unit_cost * (k not in prepaid) - saved, unit_impact)
                    self.entering[s, t, site[k], item[k]].append(table.usable.item(s, t, k) * gross)
        site = network.production.site.tolist()
        recipes = [[(i, amount) for i, amount in enumerate(row) if amount] for row in network.recipe.tolist()]
        for (s, t, k), made in self.model.made.items():
            for material, amount in recipes[k]:
                self.otherwise[s, t, site[k], material].append(-amount * made)

        # (4) A reserve's rates depend on the level, so each level has its own variable.
        table, rule = network.reserves, self.rule("reserve_capacity")
        bound = np.minimum(table.available, most.reserves[..., None]) * network.sites.allowed[table.site]
        site, item = table.site.tolist(), table.item.tolist()
        for (s, t, k, c), drawn in self.quantities("drawn", bound).items():
            if self.may_close[site[k]] or len(self.choices[site[k]]) > 1:
                rule.add(drawn <= drawn.ub * self.model.choice[site[k], c])
            self.charge(s, drawn, table.unit_cost.item(s, t, k, c), table.unit_impact.item(s, t, k, c))
            self.otherwise[s, t, site[k], item[k]].append(drawn)
            self.load[s, site[k]].append(drawn)

    def stock(self) -> None:
        table, bound, rule = self.network.storage, self.most.stock, self.rule("storage")
        site, item = table.site.tolist(), table.item.tolist()
        covered: dict[tuple[int, ...], Terms] = defaultdict(list)
        shared = {site[k]: k for k in range(len(table)) if item[k] == SHARED}
        for (s, t, k), stock in self.quantities("stock", bound).items():
            self.otherwise[s, t, site[k], item[k]].append(-stock)
            if t + 1 < self.network.settings.periods:
                self.otherwise[s, t + 1, site[k], item[k]].append(stock)
            for entry in (k, shared[site[k]]) if site[k] in shared else (k,):
                size = 1.0 if entry == k else self.network.volume.item(item[k])
                covered[s, t, entry].append((size, stock))
                self.charge(s, stock, size * table.unit_cost.item(s, t, entry, OPEN))
        for cell, stocks in covered.items():
            self.limit(rule, table, cell, times(1.0, stocks), sum(size * stock.ub for size, stock in stocks))

    def flows(self) -> None:
        lanes = self.network.lanes
        origin, destination = lanes.origin.tolist(), lanes.destination.tolist()
        flows = self.quantities("flow", self.most.flow, list(map(tuple, self.most.cells.T.tolist())))
        _, costs, impacts = lanes.rates(*self.most.cells)
        self.on_lane: dict[tuple[int, ...], Terms] = defaultdict(list)  # by (s, t, l)
        for ((s, t, l, i), flow), cost, impact in zip(
            flows.items(), costs.tolist(), impacts.tolist(), strict=True
        ):
            self.charge(s, flow, cost, impact)
            self.entering[s, t, destination[l], i].append(flow)
            self.otherwise[s, t, origin[l], i].append(-flow)
            self.load[s, origin[l]].append(flow)
            self.on_lane[s, t, l].append(flow)

    def throughput(self) -> None:
        """(3) for what enters a site, and (5) nothing enters a closed one."""
        table, rule = self.network.throughput, self.rule("throughput")
        big_m = list(enumerate(self.network.volume.tolist()))
        for s, t, k in np.ndindex(table.available.shape[:3]):
            n, own = int(table.site[k]), int(table.item[k])
            covered = [((s, t, n, i), size) for i, size in (big_m if own == SHARED else [(own, 1.0)])]
            used = [size * term for cell, size in covered for term in self.entering.get(cell, ())]
            most = sum(size * self.most.entering.item(cell) for cell, size in covered)
            if saved := self.limit(rule, table, (s, t, k), used, most):
                for term in used:
                    amount, variable = term.args if term.is_expression_type() else (1.0, term)
                    self.charge(s, variable, -saved * amount)
        rule = self.rule("enters_if_open")
        for (s, t, n, i), terms in self.entering.items():
            most = self.most.entering.item(s, t, n, i)
            if self.may_close[n] or len(terms) > 1:
                rule.add(total([*terms, -most * self.model.open[n]]) <= 0)

    def lost_sales(self) -> None:
        """(6) The service floor."""
        network, demand, rule = self.network, self.network.demand, self.rule("min_service")
        losable = np.where(demand.must_be_met, 0.0, demand.quantity)
        site, item = demand.site.tolist(), demand.item.tolist()
        by_item: dict[tuple[int, ...], Terms] = defaultdict(list)
        for (s, t, k), lost in self.quantities("lost", demand.quantity).items():
            lost.setub(losable.item(s, t, k))
            self.charge(s, lost, demand.lost_sale_cost.item(s, t, k))
            self.otherwise[s, t, site[k], item[k]] += [lost, -demand.quantity.item(s, t, k)]
            by_item[s, t, item[k]].append(lost)
        for (s, t, i), terms in by_item.items():
            if floor := network.min_service.item(s):
                rule.add(total(terms) <= (1 - floor) * demand.total.item(s, t, i))

    def balance(self) -> None:
        """(7) Every item balances at every site."""
        rule = self.rule("balance")
        for cell in sorted(self.entering.keys() | self.otherwise.keys()):
            rule.add(total(self.entering.get(cell, []) + self.otherwise.get(cell, [])) == 0)

    def routes(self) -> None:
        """(10) One route for a pair of sites, and (11) `max_sources`. Only pairs that need it get binaries.

        One binary says that the pair is used, and one more names each route but the first. With a binary
        for every route instead, branching would achieve little: shut one route, and the next takes over.
        """
        m, lanes, most_sources = self.model, self.network.lanes, self.network.sites.max_sources.tolist()
        origin, destination = lanes.origin.tolist(), lanes.destination.tolist()
        into: dict[tuple[int, ...], dict[int, list[Any]]] = defaultdict(lambda: defaultdict(list))
        for s, t, l in self.on_lane:
            into[s, t, destination[l]][origin[l]].append((s, t, l))
        crowded = {cell: origins for cell, origins in into.items() if len(origins) > most_sources[cell[2]]}
        decided = [
            routes
            for cell, origins in into.items()
            for routes in origins.values()
            if cell in crowded or len(routes) > 1 or (self.per_period and self.link_penalty[routes[0][2]])
        ]
        m.pair = pyo.Var([routes[0] for routes in decided], within=pyo.Binary)
        m.route = pyo.Var([cell for routes in decided for cell in routes[1:]], within=pyo.Binary)
        one_route, max_sources = self.rule("one_route"), self.rule("max_sources")
        for first, *others in decided:
            self.use[first] = [(1, m.pair[first]), *((-1, m.route[cell]) for cell in others)]
            self.use |= {cell: [(1, m.route[cell])] for cell in others}
            if others:
                one_route.add(total(m.route[cell] for cell in others) <= m.pair[first])
        for (_, _, n), origins in crowded.items():
            max_sources.add(total(m.pair[routes[0]] for routes in origins.values()) <= most_sources[n])

    def links(self) -> None:
        """(8) A lane carries goods only if it is used, and (9) is used only between open sites."""
        m, lanes, penalty = self.model, self.network.lanes, self.link_penalty
        origin, destination = lanes.origin.tolist(), lanes.destination.tolist()
        counted = [] if self.per_period else sorted({l for _, _, l in self.on_lane if penalty[l]})
        m.link = pyo.Var(counted, within=pyo.Binary)
        link = {l: [(1, variable)] for l, variable in m.link.items()}
        carries, implies = self.rule("carries_if_used"), self.rule("used_if_open")
        for (s, t, l), flows in self.on_lane.items():
            gate = self.use.get((s, t, l)) or link.get(l)
            if gate is None and self.may_close[origin[l]]:
                gate = [(1, m.open[origin[l]])]
            for flow in flows if gate else ():
                carries.add(total([flow, *times(-flow.ub, gate or [])]) <= 0)
        for l, variable in [*m.link.items(), *((cell[2], pair) for cell, pair in m.pair.items())]:
            for n in (origin[l], destination[l]):
                if self.may_close[n]:
                    implies.add(variable <= m.open[n])

        probability = self.network.probability.tolist()
        self.penalties += [penalty[l] * variable for l, variable in m.link.items()]
        for (s, _, l), use in self.use.items():
            if l in link:
                implies.add(total(times(1, use)) <= m.link[l])
            elif penalty[l]:
                self.penalties += times(probability[s] * penalty[l], use)

    def criticality(self) -> None:
        """(12) A site's load passes its threshold only if it is critical."""
        m, sites, rule = self.model, self.network.sites, self.rule("critical_load")
        exposed = sites.may_be_critical & (self.most.load > sites.critical_threshold)
        exposed &= "non_resiliency" in self.wanted
        m.critical = pyo.Var(np.flatnonzero(exposed.any(axis=0)).tolist(), within=pyo.Binary)
        for (s, _, n, _), terms in self.entering.items():
            self.load[s, n] += terms
        for s, n in cells_of(exposed):
            threshold, most = sites.critical_threshold.item(n), self.most.load.item(s, n)
            rule.add(total(self.load[s, n]) <= threshold * m.open[n] + (most - threshold) * m.critical[n])
        m.critical_if_open = pyo.Constraint(list(m.critical), rule=lambda _, n: m.critical[n] <= m.open[n])
        self.penalties += [sites.critical_penalty.item(n) * m.critical[n] for n in m.critical]

    def objectives(self) -> None:
        """(13) to (16)."""
        terms = {
            "cost": lambda: self.invested + self.fixed_cost + self.expected(self.cost) + self.robustness(),
            "impact": lambda: self.fixed_impact + self.expected(self.impact),
            "non_resiliency": lambda: self.penalties,
        } | {name: partial(self.score, place) for place, name in enumerate(SCORES)}
        for name in self.wanted:
            objective = pyo.Objective(
                expr=total(terms[name]()), sense=pyo.maximize if name in MAXIMISED else pyo.minimize
            )
            self.model.add_component(name, objective)
            if name != self.wanted[0]:
                objective.deactivate()

    def score(self, which: int) -> Terms:
        """(P10) of docs/provisions.md."""
        network, m, lanes = self.network, self.model, self.network.lanes
        scores, probability = network.scores, network.probability
        scenario, _, lane, item = self.most.cells
        shipped = (
            scores.shipped(lanes.origin[lane], lanes.destination[lane], item)[which] * probability[scenario]
        )
        earned = list(zip(shipped.tolist(), m.flow.values(), strict=True))
        for family, rate in (
            (m.supply, scores.supply[which] * network.supply.usable),
            (m.made, scores.production[which] * network.production.usable),
        ):
            earned += [
                (probability.item(cell[0]) * rate.item(cell), quantity) for cell, quantity in family.items()
            ]
        return times(1.0, [pair for pair in earned if pair[0]])

    def expected(self, charges: list[Terms]) -> Terms:
        weighted = zip(self.network.probability.tolist(), charges, strict=True)
        return [probability * rate * quantity for probability, terms in weighted for rate, quantity in terms]

    def robustness(self) -> Terms:
        """Mulvey's terms: ξ on lost units, and λ on each scenario's distance from the expected cost."""
        m, settings, probability = self.model, self.network.settings, self.network.probability.tolist()
        terms = []
        if settings.shortage_weight:
            terms += [settings.shortage_weight * probability[s] * lost for (s, _, _), lost in m.lost.items()]
        if settings.variability_weight:
            every = range(len(probability))
            m.operating_cost = pyo.Var(every)
            m.deviation = pyo.Var(every, within=pyo.NonNegativeReals)
            mean = total(probability[s] * m.operating_cost[s] for s in every)
            rule = self.rule("variability")
            for s in every:
                rule.add(total(rate * quantity for rate, quantity in self.cost[s]) == m.operating_cost[s])
                rule.add(m.deviation[s] >= m.operating_cost[s] - mean)
                rule.add(m.deviation[s] >= mean - m.operating_cost[s])
            terms += [settings.variability_weight * probability[s] * m.deviation[s] for s in every]
        return terms
