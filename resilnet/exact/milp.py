"""The two-stage MILP in Pyomo, in the network's own units. The numbers refer to equations in docs/exact.md.

Its quantities and balances are the formulation's columns and rows, in every scenario. It adds the binaries.
Indexes are s scenario, t period, n site, d choice, c state, i item, l lane, and k an entry of a family.
"""
# ruff: noqa: E741

import threading
from collections import defaultdict
from collections.abc import Sequence
from time import monotonic

import numpy as np
import pyomo.environ as pyo

from resilnet.core.score import with_slack
from resilnet.exact.big_m import BigM
from resilnet.exact.lane_rules import LaneRules
from resilnet.exact.objective_terms import ObjectiveTerms
from resilnet.exact.provisions import ProvisionRules
from resilnet.exact.shared_model import SharedModel, Terms, cells_of, total
from resilnet.formulation.charges import idle_costs, site_charges
from resilnet.formulation.rules import Formulation
from resilnet.formulation.table import ColumnFamily


class OutOfTime(Exception):
    """The deadline, or a request to stop, came before the model was built."""


def build_model(
    formulation: Formulation,
    big_m: BigM,
    objectives: Sequence[str],
    deadline: float = np.inf,
    stop: threading.Event | None = None,
) -> pyo.ConcreteModel:
    """The model, with one Pyomo objective of the same name for each of `objectives`. The first is active."""
    builder = _Builder(formulation, big_m, objectives)
    lanes = LaneRules(builder)
    steps = (
        builder.design,
        builder.provided.reinforcement,
        builder.columns,
        builder.shipments,
        builder.rows,
        builder.provided.capacities,
        builder.provided.orders,
        builder.provided.safety_stock,
        lanes.routes,
        lanes.sources,
        lanes.links,
        lanes.capacities,
        builder.criticality,
        builder.arrivals_first,
        builder.acting_alike,
        ObjectiveTerms(builder).declare,
    )
    for step in steps:
        if monotonic() > deadline or (stop is not None and stop.is_set()):
            raise OutOfTime
        step()
    return builder.model


class _Builder(SharedModel):
    """Each step declares variables and rules, and leaves terms for the balances and the objectives."""

    def __init__(self, formulation: Formulation, big_m: BigM, objectives: Sequence[str]) -> None:
        super().__init__(formulation, big_m, objectives)
        self.provided = ProvisionRules(self)

    def design(self) -> None:
        """(2) The budget, and the number of open sites of a role in each period."""
        m, sites, charges = self.model, self.network.sites, site_charges(self.network)
        for n in range(len(sites.role)):
            self.invested += self.sites.by_choice(n, charges.invested[n].tolist())
            self.fixed_cost += self.sites.by_choice(n, charges.outside_budget[n].tolist())
            self.fixed_impact += self.sites.by_choice(n, charges.impact[n].tolist())
            self.penalties += self.sites.by_choice(n, charges.non_resiliency[n].tolist())
        idle_cost = idle_costs(self.network) * sites.allowed
        for s, n, d in cells_of(idle_cost > 0):
            self.charge(s, m.choice[n, d], idle_cost.item(s, n, d))
        self.provided.options()
        if self.invested and np.isfinite(self.network.settings.budget):
            m.budget = pyo.Constraint(expr=total(self.invested) <= with_slack(self.network.settings.budget))
        limits, rule = self.network.role_limits, self.rule("role_limit")
        for member, least, most in zip(
            limits.member, limits.least.tolist(), limits.most.tolist(), strict=True
        ):
            for open_in in self.sites.open_in[: sites.state.shape[1]] if member.any() else ():
                count = total(open_in[n] for n in np.flatnonzero(member).tolist())
                rule.add(count >= least)
                rule.add(count <= min(most, int(member.sum())))

    def columns(self) -> None:
        """A variable for each column that can be above 0, and its terms in the rows."""
        table = self.formulation.table
        for family in table.columns.values():
            self._declare(family)
        matrix = table.matrix()
        first, rows, amounts = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
        for (s, column), variables in self.of_column.items():
            for entry in range(first[column], first[column + 1]):
                self.in_row[s, rows[entry]] += [amounts[entry] * variable for variable in variables]

    def _declare(self, family: ColumnFamily) -> None:
        """(3) quantity ≤ Σc min(upper[c], M) · state[c]. If rates differ by state, each has a variable."""
        allowed = self.network.sites.possible[: len(family.number), family.site]
        most = self.most.column[:, family.number]
        upper = np.minimum(family.upper, most[..., None]) * allowed
        cost, impact = (
            np.where(upper > 0, rate, np.inf).min(axis=3) for rate in (family.cost, family.impact)
        )
        is_gated = (allowed & (upper < most[..., None])).any(axis=3)
        differs = (family.cost != cost[..., None]) | (family.impact != impact[..., None])
        if (differs & (upper > 0)).any():
            most, cost, impact = upper, family.cost, family.impact
        rule = self.rule(f"{family.name}_capacity")
        for cell, quantity in self.quantities(family.name, cells_of(most > 0), most[most > 0]).items():
            s, t, k, *state = cell
            n = family.site.item(k)
            if state:
                rule.add(quantity <= quantity.ub * self.sites.in_state[t][n][state[0]])
            elif is_gated[cell]:
                rule.add(total([quantity, *self.sites.by_state(t, n, (-upper[cell]).tolist())]) <= 0)
            self.charge(s, quantity, cost.item(cell), impact.item(cell))
            self.of_column[s, family.number.item(t, k)].append(quantity)

    def shipments(self) -> None:
        """(5) Σ flow in ≤ M · open. Where a site's intake is measured, (3) already says so."""
        shipments = self.most.shipments
        cells = np.array([shipments.scenario, shipments.period, shipments.lane, shipments.item])
        flows = self.quantities("flow", list(map(tuple, cells.T.tolist())), shipments.most)
        destination = self.network.lanes.destination[shipments.lane]
        is_measured = self.formulation.measured[destination, shipments.item]
        is_measured &= ~np.isin(shipments.head, self.formulation.table.rows["dock"].number)
        arrival = shipments.period + self.network.lanes.lead_time[shipments.lane]
        ungated = np.array(self.sites.may_be_closed)[arrival, destination] & ~is_measured
        parts = (
            shipments.tail,
            shipments.head,
            shipments.cost,
            shipments.impact,
            arrival,
            destination,
            ungated,
        )
        arriving: dict[tuple[int, int, int, int], Terms] = defaultdict(list)
        for ((s, t, l, i), flow), tail, head, cost, impact, then, n, needs_rule in zip(
            flows.items(), *map(np.ndarray.tolist, parts), strict=True
        ):
            self.charge(s, flow, cost, impact)
            self.in_row[s, head].append(flow)
            self.in_row[s, tail].append(-flow)
            self.on_lane[s, t, l][i] = flow
            if needs_rule:
                arriving[s, head, then, n].append(flow)
        rule = self.rule("enters_if_open")
        for (s, row, t, n), terms in arriving.items():
            rule.add(total([*terms, -self.most.arriving.item(s, row) * self.sites.open_in[t][n]]) <= 0)

    def rows(self) -> None:
        """(6), (7) What is brought to a row, less what is taken, is what is wanted there."""
        table, wanted = self.formulation.table, self.formulation.table.wanted()
        nothing = self.model.nothing  # a want that nothing can meet must still make the model infeasible
        for name, family in table.rows.items():
            if name == "load":
                continue
            rule = pyo.Constraint(pyo.Any)
            self.model.add_component(name, rule)
            for (s, t, k), row in np.ndenumerate(np.tile(family.number, (table.scenarios, 1, 1))):
                if (terms := self.in_row.get((s, row))) or wanted.item(s, row):
                    rule[s, t, k] = total(terms or [nothing]) == wanted.item(s, row)

    def criticality(self) -> None:
        """(13) load ≤ threshold · open + (M − threshold) · critical."""
        m, sites, rule = self.model, self.network.sites, self.rule("critical_load")
        exposed = sites.may_be_critical & (self.most.load > sites.critical_threshold)
        exposed &= "non_resiliency" in self.wanted
        m.critical = pyo.Var(np.flatnonzero(exposed.any(axis=0)).tolist(), within=pyo.Binary)
        wanted = self.formulation.table.wanted()
        for s, n in cells_of(exposed):
            threshold, most = sites.critical_threshold.item(n), self.most.load.item(s, n)
            row = self.formulation.load.item(0, n)
            room = [threshold * m.open[n], (most - threshold) * m.critical[n]]
            rule.add(total(self.in_row[s, row] + room) >= wanted.item(s, row))
        m.critical_if_open = pyo.Constraint(list(m.critical), rule=lambda _, n: m.critical[n] <= m.open[n])
        self.penalties += [sites.critical_penalty.item(n) * m.critical[n] for n in m.critical]

    def arrivals_first(self) -> None:
        """(23) Where entering saves idle cost or meets a minimum, a site that unloads discards no stock."""
        m, columns, rule = self.model, self.formulation.table.columns, self.rule("arrivals_first")
        m.turns_away = pyo.Var(pyo.Any, dense=False, within=pyo.Binary)
        if not (columns["unloaded"].number.size and columns["discarded_stock"].number.size):
            return
        pays = self.formulation.gain_of_entering() + self.formulation.relief_of_entering() > 0
        for s, t, n, i in cells_of(pays):
            unloaded, discarded = (
                self.of_column[s, family.number[t, (family.site == n) & (family.item == i)].item()]
                for family in (columns["unloaded"], columns["discarded_stock"])
            )
            if unloaded and discarded:
                rule.add(discarded[0] <= discarded[0].ub * m.turns_away[s, t, n, i])
                rule.add(unloaded[0] <= unloaded[0].ub * (1 - m.turns_away[s, t, n, i]))

    def acting_alike(self) -> None:
        """(24) Without foresight, x[s,t] = x[s',t], where s' is the first scenario alike with s up to t."""
        rule, alike = self.rule("acting_alike"), self.network.alike.tolist()
        timed = (
            *self.formulation.table.columns,
            "flow",
            "pair",
            "route",
            "source",
            "reinforce",
            "turns_away",
        )
        for variables in map(self.model.component, timed if self.network.shares_periods else ()):
            for (s, t, *rest), variable in variables.items():
                if alike[s][t] != s:
                    rule.add(variable == variables[alike[s][t], t, *rest])
