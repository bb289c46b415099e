"""The MILP's part for contracts, sizes, orders, safety stock and reinforcement.

The numbers refer to equations in docs/provisions.md. Indexes are as in the rest of the model, with u an
option, o one of its alternatives, and r a site whose damage lasts.
"""

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from resilnet.exact.shared_model import SharedModel, Terms, cells_of, times, total
from resilnet.network.provisions.provision_records import NO_OPTION
from resilnet.network.records import OPEN, Capacities

Configuration = tuple[int, float, Any]
"""A site's level, its option's factor, and a variable that is 1 if the plan has both."""


class ProvisionRules:
    def __init__(self, shared_model: SharedModel) -> None:
        self.shared_model, self.network, self.model = shared_model, shared_model.network, shared_model.model
        self.sites = shared_model.sites
        self.model.configuration = pyo.VarList(bounds=(0, 1))
        self.model.unused = pyo.VarList(within=pyo.NonNegativeReals)
        self.model.restored = pyo.VarList(within=pyo.NonNegativeReals)
        self.exactly = shared_model.rule("linearisation")
        self.configurations: dict[int, list[Configuration]] = {}
        self.histories: dict[tuple[Any, ...], list[tuple[Terms, float]]] = {}

    def options(self) -> None:
        """(P1) An open site takes at most one alternative of an option. (P2) The least numbers of backups."""
        shared_model, m, network = self.shared_model, self.model, self.network
        options, supply, committed = network.options, network.supply, network.committed
        m.option = pyo.Var([(u, o) for u, o in cells_of(options.offered) if o], within=pyo.Binary)
        self.taken: list[Terms] = [[] for _ in range(len(options))]
        for (u, o), variable in m.option.items():
            self.taken[u].append(variable)
            shared_model.invested.append(options.cost.item(u, o) * variable)
            shared_model.fixed_impact.append(options.impact.item(u, o) * variable)
            if committed is not None:
                variable.bounds = (int(committed.options[u] == o),) * 2
        rule = shared_model.rule("one_alternative")
        for n, taken in zip(options.site.tolist(), self.taken, strict=True):
            rule.add(total(taken) <= m.open[n])
        rule = shared_model.rule("min_backups")
        for member, least in zip(network.backups.member, network.backups.least.tolist(), strict=True):
            entries = list(zip(supply.site[member].tolist(), supply.option[member].tolist(), strict=True))
            for t in range(network.sites.state.shape[1]):
                rule.add(total(self._signed(t, n, u) for n, u in entries) >= least)

    def _signed(self, t: int, n: int, u: int) -> Any:
        """At most 1, and 0 unless the site is open in period t and has its contract."""
        is_open = self.sites.open_in[t][n]
        if u == NO_OPTION or is_open is self.model.open[n]:
            return is_open if u == NO_OPTION else self.taken[u][0]
        both = self.model.configuration.add()
        for each in (is_open, self.taken[u][0]):
            self.exactly.add(both <= each)
        return both

    def reinforcement(self) -> None:
        """(P7) At most once for each disruption so far."""
        shared_model, m, lasting = self.shared_model, self.model, self.network.lasting
        possible = (lasting.share > 0) & self.network.sites.possible[:, lasting.site]
        m.reinforce = pyo.Var(cells_of(possible), within=pyo.Binary)
        rule = shared_model.rule("once_per_disruption")
        for (s, t, r, c), variable in m.reinforce.items():
            shared_model.charge(s, variable, lasting.cost.item(s, t, r, c))
            done = [
                m.reinforce[s, earlier, r, c]
                for earlier in np.flatnonzero(possible[s, : t + 1, r, c]).tolist()
            ]
            n = lasting.site.item(r)
            rule.add(variable <= self.sites.in_state[t][n][c])
            rule.add(total(done) <= lasting.so_far.item(s, t, r) * self.sites.at_level[n][c])

    def capacities(self) -> None:
        """(P3) quantity ≤ the capacity that the option and reinforcing leave, and only that can be idle."""
        shared_model, provided = self.shared_model, self.shared_model.formulation.provided
        rule = shared_model.rule("provided_capacity")
        beyond_order = dict(zip(provided.ordered.flat, provided.flexible.flat, strict=True))
        for governed in provided.governed:
            table: Capacities = getattr(self.network, governed.table)
            for s, t, place in np.ndindex(len(self.network.probability), *governed.columns.shape):
                cell, column = (s, t, governed.entry.item(place)), governed.columns.item(t, place)
                variables = (
                    shared_model.of_column[s, column]
                    + shared_model.of_column[s, beyond_order.get(column, -1)]
                )
                gross = [(1 / table.usable.item(cell), variable) for variable in variables]
                whole, cut = self._capacity(table, cell, sum(size * one.ub for size, one in gross))
                if gross:
                    rule.add(total(times(1.0, gross) + times(-1.0, cut)) <= 0)
                self._charge_idle(table, cell, whole)

    def _charge_idle(self, table: Capacities, cell: tuple[int, int, int], whole: Terms) -> None:
        """For the `whole` capacity while the site is open, in place of the largest, which was charged."""
        (s, t, k), n = cell, table.site.item(cell[2])
        in_state, is_open = self.sites.in_state[t][n], self.sites.open_in[t][n]
        if not (idle_cost := min((table.idle_cost.item(*cell, c) for c in in_state), default=0)):
            return
        if is_open is not self.model.open[n]:
            most, capacity = (
                table.available[s, t, k, list(self.sites.at_level[n])].max(),
                self.model.unused.add(),
            )
            self.exactly.add(capacity >= total(times(1.0, whole)) - float(most) * (1 - is_open))
            whole = [(1.0, capacity)]
        for size, variable in whole + [(-table.available.item(*cell, c), one) for c, one in in_state.items()]:
            self.shared_model.charge(s, variable, idle_cost * size)

    def _capacity(self, table: Capacities, cell: tuple[int, int, int], most: float) -> tuple[Terms, Terms]:
        """An entry's capacity, as coefficients and variables.

        It comes twice: as it is, and cut down to what a quantity of at most `most` can tell apart.
        """
        s, t, k = cell
        n, u = table.site.item(k), table.option.item(k)
        whole, cut = [], []
        for c, factor, variable in self._configurations(n, u):
            retained, smallest = self._history(s, n, c, variable, table.loss[s, :, k, c], u != NO_OPTION)[t]
            if factor and (intact := factor * table.intact.item(s, t, k, c)):
                whole += [(intact * share, part) for share, part in retained]
                cut += [(min(intact, most / smallest) * share, part) for share, part in retained]
        return whole, cut

    def _configurations(self, n: int, u: int) -> list[Configuration]:
        """(P4) The products of a site's levels and an option's alternatives."""
        m, levels = self.model, self.sites.at_level[n]
        if u == NO_OPTION:
            return [(c, 1.0, variable) for c, variable in levels.items()]
        if u not in self.configurations:
            factors = self.network.options.factor[u, 1 : 1 + len(self.taken[u])].tolist()
            both = [
                [m.configuration.add() if len(levels) > 1 else one for one in self.taken[u]] for _ in levels
            ]
            for c, row in zip(levels, both, strict=True) if len(levels) > 1 else ():
                self.exactly.add(total(row) <= levels[c])
            for place, one in enumerate(self.taken[u]) if len(levels) > 1 else ():
                self.exactly.add(total(row[place] for row in both) == one)
            self.configurations[u] = [
                (c, factor, variable)
                for c, row in zip(levels, both, strict=True)
                for factor, variable in zip(factors, row, strict=True)
            ]
        return self.configurations[u]

    def _history(
        self, s: int, n: int, c: int, active: Any, loss: np.ndarray, has_option: bool
    ) -> list[tuple[Terms, float]]:
        """(P8), (P9) For each period: the share of capacity retained, and the least that it is if above 0."""
        key = s, id(active), c, loss.tobytes()
        if key in self.histories:
            return self.histories[key]
        lasting, m, add = self.network.lasting, self.model, self.exactly.add
        self.histories[key] = history = []
        if n not in lasting.site:
            history += [([(kept, active)] if kept else [], kept or 1.0) for kept in (1 - loss).tolist()]
            return history
        r = int(np.searchsorted(lasting.site, n))
        losses = np.broadcast_to(loss[:, None, None], lasting.share[:, :, [r]].shape)
        highest = [1.0, *lasting.best_retained(losses, np.array([r]))[s, :, 0, c].tolist()]
        retained: Terms = [(1.0, active)]
        lowest = smallest = 1.0
        for t, kept in enumerate((1 - loss).tolist()):
            share, before, high = lasting.share.item(s, t, r, c), times(1.0, retained), highest[t]
            retained = [(kept * part, variable) for part, variable in retained if kept]
            if share and before and (s, t, r, c) in m.reinforce:
                done, restored = m.reinforce[s, t, r, c], m.restored.add()
                restored.setub(high)
                low = 0.0 if has_option else lowest  # with an option, `done` does not imply `active`
                add(restored <= high * done)
                add(restored >= low * done)
                add(restored <= total(before) - low * (self.sites.at_level[n][c] - done))
                add(restored >= total(before) - high * (self.sites.at_level[n][c] - done))
                retained.append((share, restored))
            lowest, smallest = lowest * kept, smallest * (kept or share or 1.0)
            history.append((retained, smallest))
        return history

    def orders(self) -> None:
        """(P5) supply ≤ share · order, and excess ≤ flexibility · order. What is due is paid for."""
        shared_model, network = self.shared_model, self.network
        orders, supply, committed = network.orders, network.supply, network.committed
        provided, usable = shared_model.formulation.provided, supply.usable[..., orders.entry]
        wanted = shared_model.most.column[:, provided.ordered] / np.where(usable > 0, usable, np.inf)
        most = np.minimum(
            orders.most, (wanted[..., None] / np.where(orders.share > 0, orders.share, np.inf)).max(axis=0)
        )
        most = (most if committed is None else committed.orders[..., None]) * network.sites.possible[
            :, orders.site
        ]
        most[..., :OPEN] = 0.0
        order = shared_model.quantities("order", cells_of(most > 0), most[most > 0])
        placed, delivered = shared_model.rule("order_if_signed"), shared_model.rule("within_order")
        for t, k in np.ndindex(most.shape[:2]):
            entry, n, by_choice = (
                orders.entry.item(k),
                orders.site.item(k),
                np.flatnonzero(most[t, k]).tolist(),
            )
            parts = [order[t, k, c] for c in by_choice]
            for c, part in zip(by_choice, parts, strict=True):
                placed.add(part <= part.ub * self.sites.in_state[t][n][c])
            if parts and (u := supply.option.item(entry)) != NO_OPTION:
                placed.add(total(parts) <= most[t, k].max().item() * self.taken[u][0])
            if parts and committed is not None:
                placed.add(total(parts) == committed.orders.item(t, k))
            for s in range(len(network.probability)):
                price = supply.unit_cost.item(s, t, entry, OPEN)
                due = [(orders.share.item(s, t, k, c), order[t, k, c]) for c in by_choice]
                for share, part in due:
                    shared_model.charge(s, part, price * share)
                flexible = [(orders.flexibility.item(s, t, k, c), order[t, k, c]) for c in by_choice]
                for columns, limit in ((provided.ordered, due), (provided.flexible, flexible)):
                    if taken := shared_model.of_column[s, columns.item(t, k)]:
                        delivered.add(total(taken + times(-usable.item(s, t, k), limit)) <= 0)

    def safety_stock(self) -> None:
        """(P6) All that is used ≤ stocked, and min_rate · what enters in a period ≤ stocked."""
        shared_model, m, network = self.shared_model, self.model, self.network
        provided, stocking, bound = (
            shared_model.formulation.provided,
            network.stocking,
            shared_model.most.column,
        )
        covered = [[(1.0, column)] for column in provided.stocked[0].tolist()]
        for k, columns in zip(
            np.flatnonzero(stocking.min_rate > 0), provided.entering.T.tolist(), strict=True
        ):
            covered[k] += [(stocking.min_rate.item(k), column) for column in columns]
        m.stocked, rule = pyo.Var(range(len(covered))), shared_model.rule("safety_stock")
        for k, stocked in m.stocked.items():
            if network.committed is None:
                needed = max(rate * bound[:, column].max().item() for rate, column in covered[k])
                stocked.bounds = 0.0, min(stocking.most.item(k), needed)
            else:
                stocked.bounds = (network.committed.stock.item(k),) * 2
            rule.add(stocked <= stocked.ub * m.open[network.safety_stock.site.item(k)])
            shared_model.fixed_cost.append(stocking.unit_cost.item(k) * stocked)
            shared_model.fixed_impact.append(stocking.unit_impact.item(k) * stocked)
            for s, (rate, column) in product(range(len(bound)), covered[k]):
                if variables := shared_model.of_column[s, column]:
                    rule.add(rate * total(variables) <= stocked)
