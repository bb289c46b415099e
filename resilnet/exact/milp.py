"""The two-stage MILP in Pyomo, in the network's own units. The numbers refer to equations in docs/exact.md.

Indexes are s scenario, t period, n site, c choice, i item, l lane, and k an entry of a table.
"""
# ruff: noqa: E741

import threading
from collections import defaultdict
from collections.abc import Sequence
from time import monotonic

import numpy as np
import pyomo.environ as pyo

from resilnet.exact.big_m import BigM
from resilnet.exact.lane_rules import LaneRules
from resilnet.exact.objective_terms import ObjectiveTerms
from resilnet.exact.provisions import ProvisionRules
from resilnet.exact.shared_model import SharedModel, Terms, cells_of, times, total
from resilnet.network.records import OPEN, SHARED, Capacities, Network


class OutOfTime(Exception):
    """The deadline, or a request to stop, came before the model was built."""


def build_model(
    network: Network,
    big_m: BigM,
    objectives: Sequence[str],
    deadline: float = np.inf,
    stop: threading.Event | None = None,
) -> pyo.ConcreteModel:
    """The model, with one Pyomo objective of the same name for each of `objectives`. The first is active."""
    builder = _Builder(network, big_m, objectives)
    lanes = LaneRules(builder)
    steps = (
        builder.design,
        builder.provided.reinforcement,
        builder.sources,
        builder.opening_stock,
        builder.provided.orders,
        builder.stock,
        builder.flows,
        builder.throughput,
        builder.provided.safety_stock,
        builder.lost_sales,
        builder.balance,
        lanes.routes,
        lanes.sources,
        lanes.links,
        lanes.capacities,
        builder.criticality,
        ObjectiveTerms(builder).declare,
    )
    for step in steps:
        if monotonic() > deadline or (stop is not None and stop.is_set()):
            raise OutOfTime
        step()
    return builder.model


class _Builder(SharedModel):
    """Each step declares variables and rules, and leaves terms for the balances and the objectives."""

    def __init__(self, network: Network, big_m: BigM, objectives: Sequence[str]) -> None:
        super().__init__(network, big_m, objectives)
        self.provided = ProvisionRules(self)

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
        for n in np.flatnonzero(sites.closing_cost).tolist():
            self.fixed_cost += [sites.closing_cost.item(n), -sites.closing_cost.item(n) * m.open[n]]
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

    def opening_stock(self) -> None:
        """(4) It is there only if the site is open."""
        table, rule = self.network.opening_stock, self.rule("opening_stock_if_open")
        for (s, t, k), used in self.quantities("opening", self.most.opening).items():
            n = table.site.item(k)
            if self.may_close[n]:
                rule.add(used <= used.ub * self.model.open[n])
            self.otherwise[s, t, n, table.item.item(k)].append(used)
            self.load[s, n].append(used)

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
        for ((s, t, l, i), flow), cost, impact in zip(
            flows.items(), costs.tolist(), impacts.tolist(), strict=True
        ):
            self.charge(s, flow, cost, impact)
            self.entering[s, t, destination[l], i].append(flow)
            self.otherwise[s, t, origin[l], i].append(-flow)
            self.load[s, origin[l]].append(flow)
            self.on_lane[s, t, l][i] = flow

    def throughput(self) -> None:
        """(3) for what enters a site, and (5) nothing enters a closed one."""
        table, rule = self.network.throughput, self.rule("throughput")
        volumes = list(enumerate(self.network.volume.tolist()))
        for s, t, k in np.ndindex(table.available.shape[:3]):
            n, own = int(table.site[k]), int(table.item[k])
            covered = [((s, t, n, i), size) for i, size in (volumes if own == SHARED else [(own, 1.0)])]
            used = [size * term for cell, size in covered for term in self.entering.get(cell, ())]
            most = sum(size * self.most.entering.item(cell) for cell, size in covered)
            saved = self.limit(rule, table, (s, t, k), used, most)
            if rate := table.unit_cost.item(s, t, k, OPEN) - saved:
                for term in used:
                    amount, variable = term.args if term.is_expression_type() else (1.0, term)
                    self.charge(s, variable, rate * amount)
        rule = self.rule("enters_if_open")
        for (s, t, n, i), terms in self.entering.items():
            most = self.most.entering.item(s, t, n, i)
            if self.may_close[n] or len(terms) > 1:
                rule.add(total([*terms, -most * self.model.open[n]]) <= 0)

    def lost_sales(self) -> None:
        """(6) The service floors: of each row of demand, and of each item."""
        network, demand, rule = self.network, self.network.demand, self.rule("min_service")
        losable = np.where(demand.must_be_met, 0.0, (1 - demand.min_service) * demand.quantity)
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

    def criticality(self) -> None:
        """(13) A site's load passes its threshold only if it is critical."""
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
