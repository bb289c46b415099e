"""The MILP's variables for the sites' choices. Indexes are t period, n site, d choice and c state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from resilnet.network.records import CLOSED, OPEN, Network


class SiteVariables:
    """(1) An open site takes one choice. Each other variable is a sum of choices, and so needs no binary."""

    def __init__(self, model: pyo.ConcreteModel, network: Network) -> None:
        self.model, sites, periods = model, network.sites, network.shape[1]
        self.choices = [(np.flatnonzero(row[OPEN:]) + OPEN).tolist() for row in sites.allowed]
        every, may_close = range(len(self.choices)), sites.allowed[:, CLOSED].tolist()
        model.open = pyo.Var(every, within=pyo.Binary, bounds=lambda _, n: (int(not may_close[n]), 1))
        model.choice = pyo.Var([(n, d) for n in every for d in self.choices[n]], within=pyo.Binary)
        model.one_choice = pyo.Constraint(
            every,
            rule=lambda _, n: pyo.quicksum(model.choice[n, d] for d in self.choices[n]) == model.open[n],
        )
        model.nothing = pyo.Var(bounds=(0, 0))
        model.timed, model.timing = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
        self._sums: dict[tuple[int, ...], Any] = {}
        self.at_level = [self._by_state(n, sites.level.tolist()) for n in every]
        """[n][c]: 1 if that is the site's state while it is open."""
        states, repeats = sites.state.T.tolist(), periods // sites.state.shape[1]
        self.in_state = [[self._by_state(n, state) for n in every] for state in states] * repeats
        """[t][n][c]: likewise in one period."""
        self.open_in = model.open_in = [[self._open(n, state) for n in every] for state in states] * repeats
        """[t][n]."""
        self.may_be_closed = sites.possible[..., CLOSED].tolist() * repeats
        """[t][n] bool."""

    def _any_of(self, n: int, choices: list[int]) -> Any:
        if len(choices) < 2:
            return self.model.choice[n, choices[0]] if choices else self.model.nothing
        if (key := (n, *choices)) not in self._sums:
            self._sums[key] = variable = self.model.timed.add()
            self.model.timing.add(pyo.quicksum(self.model.choice[n, d] for d in choices) == variable)
        return self._sums[key]

    def _by_state(self, n: int, state: list[int]) -> dict[int, Any]:
        levels = sorted({state[d] for d in self.choices[n]} - {CLOSED})
        return {c: self._any_of(n, [d for d in self.choices[n] if state[d] == c]) for c in levels}

    def _open(self, n: int, state: list[int]) -> Any:
        choices = [d for d in self.choices[n] if state[d] != CLOSED]
        return self.model.open[n] if choices == self.choices[n] else self._any_of(n, choices)

    def by_choice(self, n: int, values: Sequence[float]) -> list[Any]:
        """Terms that add up to the value [D] of the choice that site n takes."""
        return _terms({d: self.model.choice[n, d] for d in self.choices[n]}, self.model.open[n], values)

    def by_state(self, t: int, n: int, values: Sequence[float]) -> list[Any]:
        """Terms that add up to the value [C] of the site's state in period t."""
        return _terms(self.in_state[t][n], self.open_in[t][n], values)


def _terms(variables: dict[int, Any], is_open: Any, values: Sequence[float]) -> list[Any]:
    terms = [values[place] * variable for place, variable in variables.items() if values[place]]
    return [*terms, values[CLOSED], -values[CLOSED] * is_open] if values[CLOSED] else terms
