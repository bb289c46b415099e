"""What the parts of the MILP share: the Pyomo model, and the terms that each leaves for the others."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from resilnet.exact.big_m import BigM
from resilnet.exact.site_variables import SiteVariables
from resilnet.formulation.rules import Formulation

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
    def __init__(self, formulation: Formulation, big_m: BigM, objectives: Sequence[str]) -> None:
        self.formulation, self.most, self.wanted = formulation, big_m, objectives
        self.network = network = formulation.network
        self.model = pyo.ConcreteModel("resilnet")
        self.sites = SiteVariables(self.model, network)
        self.of_column: dict[tuple[int, int], list[Any]] = defaultdict(list)  # by (s, column): its variables
        self.in_row: dict[tuple[int, int], Terms] = defaultdict(list)  # by (s, row): what is brought to it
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

    def quantities(self, name: str, cells: list[tuple[int, ...]], most: np.ndarray) -> pyo.Var:
        """A variable for each of the cells, with its bound."""
        variables = pyo.Var(cells, within=pyo.NonNegativeReals)
        self.model.add_component(name, variables)
        for variable, bound in zip(variables.values(), most.tolist(), strict=True):
            variable.setub(bound)
        return variables

    def charge(self, s: int, quantity: Any, unit_cost: float, unit_impact: float = 0.0) -> None:
        if unit_cost:
            self.cost[s].append((unit_cost, quantity))
        if unit_impact:
            self.impact[s].append((unit_impact, quantity))
