"""What the parts of the MILP share: the Pyomo model, and the terms that each leaves for the others."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from resilnet.exact.big_m import BigM
from resilnet.network.records import CLOSED, OPEN, Network

Terms = list[Any]


def total(terms: Iterable[Any]) -> LinearExpression:
    """The sum of numbers, variables and multiples of variables, built in one step."""
    return LinearExpression(list(terms))


def times(factor: float, pairs: Terms) -> Terms:
    """Terms from pairs of a coefficient and a variable."""
    return [factor * coefficient * variable for coefficient, variable in pairs]


def cells_of(mask: np.ndarray) -> list[tuple[int, ...]]:
    return list(map(tuple, np.argwhere(mask).tolist()))


class SharedModel:
    def __init__(self, network: Network, big_m: BigM, objectives: Sequence[str]) -> None:
        self.network, self.most, self.wanted = network, big_m, objectives
        self.model = pyo.ConcreteModel("resilnet")
        self.choices = [(np.flatnonzero(row[OPEN:]) + OPEN).tolist() for row in network.sites.allowed]
        self.may_close = network.sites.allowed[:, CLOSED].tolist()
        self.entering: dict[tuple[int, ...], Terms] = defaultdict(list)  # by (s, t, n, i)
        self.otherwise: dict[tuple[int, ...], Terms] = defaultdict(list)  # all else gained, less all spent
        self.load: dict[tuple[int, ...], Terms] = defaultdict(list)  # by (s, n), apart from what enters
        self.on_lane: dict[tuple[int, ...], dict[int, Any]] = defaultdict(dict)  # by (s, t, l): flows by i
        self.cost: list[Terms] = [[] for _ in network.probability]  # by scenario, as (rate, quantity)
        self.impact: list[Terms] = [[] for _ in network.probability]
        self.invested: Terms = []  # fixed cost that counts against the budget
        self.fixed_cost: Terms = []  # and the rest of it
        self.fixed_impact: Terms = []
        self.penalties: Terms = []

    def rule(self, name: str) -> pyo.ConstraintList:
        self.model.add_component(name, pyo.ConstraintList())
        return self.model.component(name)

    def quantities(self, name: str, most: np.ndarray, cells: list[tuple[int, ...]] | None = None) -> pyo.Var:
        """A variable for each positive bound of an array, or for each of `cells` and its bound."""
        variables = pyo.Var(cells_of(most > 0) if cells is None else cells, within=pyo.NonNegativeReals)
        self.model.add_component(name, variables)
        for variable, bound in zip(variables.values(), most[most > 0].tolist(), strict=True):
            variable.setub(bound)
        return variables

    def by_choice(self, n: int, values: Sequence[float]) -> Terms:
        """Terms that add up to the value of the choice that site n takes."""
        return [values[c] * self.model.choice[n, c] for c in self.choices[n] if values[c]]

    def charge(self, s: int, quantity: Any, unit_cost: float, unit_impact: float = 0.0) -> None:
        if unit_cost:
            self.cost[s].append((unit_cost, quantity))
        if unit_impact:
            self.impact[s].append((unit_impact, quantity))
