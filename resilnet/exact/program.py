"""A Pyomo model with several objectives, compiled once into the arrays that every later solve reuses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.objective import ObjectiveData
from pyomo.core.base.var import VarData
from pyomo.repn.plugins.standard_form import BoundType, LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

MOST_DECIMALS = 6
"""Coefficients with more decimals than this are not searched for a common step."""


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise each of `objectives @ x + offsets` within the bounds on `x` and on `matrix @ x`.

    An objective that the model maximises is negated here, and its `sign` is -1. A variable's value in the
    model is its `x` times its unit.
    """

    variables: list[VarData]
    units: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    objectives: np.ndarray  # [objectives, variables]
    offsets: np.ndarray
    signs: np.ndarray

    def values(self, x: np.ndarray) -> np.ndarray:
        return self.objectives @ x + self.offsets

    def columns(self, variables: Sequence[VarData]) -> np.ndarray:
        """The position of each variable in `x`, or -1 for one that nothing in the model mentions."""
        position = self._position
        return np.fromiter((position.get(id(variable), -1) for variable in variables), int, len(variables))

    def load(self, x: np.ndarray) -> None:
        """Give the Pyomo variables these values."""
        for variable, value in zip(self.variables, (x * self.units).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def rescaled(self, units: np.ndarray) -> "Program":
        """The program with continuous variables counted in these units, and every row brought near 1.

        A solver's tolerances are absolute, so only then do they mean the same in grams as in tonnes.
        """
        matrix = sparse.csr_array(self.matrix @ sparse.diags_array(units))
        matrix.eliminate_zeros()
        sizes = matrix.copy()
        sizes.data = np.log2(np.abs(sizes.data))
        present = (matrix != 0).astype(float)
        continuous, every = (~self.integer).astype(float), np.ones(len(units))
        count = present @ continuous
        mean = np.where(count > 0, sizes @ continuous, sizes @ every)
        mean /= np.maximum(np.where(count > 0, count, present @ every), 1)
        rows = 2.0 ** -np.round(mean)
        return replace(
            self,
            units=self.units * units,
            lower=self.lower / units,
            upper=self.upper / units,
            matrix=sparse.csr_array(sparse.diags_array(rows) @ matrix),
            row_lower=self.row_lower * rows,
            row_upper=self.row_upper * rows,
            objectives=self.objectives * units,
        )

    @cached_property
    def _position(self) -> dict[int, int]:
        return {id(variable): column for column, variable in enumerate(self.variables)}

    @cached_property
    def discrete(self) -> np.ndarray:
        """Whether each objective depends on integer variables alone."""
        return np.count_nonzero(self.objectives[:, ~self.integer], axis=1) == 0

    @cached_property
    def steps(self) -> np.ndarray:
        """For each objective, a step of which any two values differ by a multiple; 0 if none is known."""
        rows = zip(self.objectives, self.discrete, strict=True)
        return np.array([common_step(row) if discrete else 0.0 for row, discrete in rows])

    @cached_property
    def ceilings(self) -> np.ndarray:
        """The most that each objective can be, by the variables' bounds alone."""
        worst = np.where(self.objectives > 0, self.upper, np.where(self.objectives < 0, self.lower, 0.0))
        return (self.objectives * worst).sum(axis=1) + self.offsets

    @cached_property
    def scales(self) -> np.ndarray:
        """Powers of two that bring each objective's median coefficient near 16, whatever its unit."""
        medians = [np.median(np.abs(row[row != 0])) if row.any() else 16.0 for row in self.objectives]
        return 2.0 ** np.round(np.log2(16 / np.array(medians)))


def common_step(coefficients: np.ndarray) -> float:
    """The greatest common divisor of decimal numbers of any magnitude, or 0 if they have too many digits."""
    sizes = np.unique(np.abs(coefficients[coefficients != 0]))
    if not len(sizes):
        return 0.0
    unit = 10.0 ** np.floor(np.log10(sizes[0]))
    for decimals in range(MOST_DECIMALS + 1):
        multiples = sizes / unit * 10**decimals
        whole = np.rint(multiples)
        if whole[-1] < 1e11 and np.allclose(multiples, whole, rtol=1e-13, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64)) * unit / 10**decimals)
    return 0.0


def compile_program(model: pyo.ConcreteModel, objectives: Sequence[ObjectiveData]) -> Program:
    """Compile a linear model with these of its objectives, active or not. The model is left as it was."""
    declared = list(model.component_data_objects(pyo.Objective))
    was_active = [objective.active for objective in declared]
    try:
        for objective in declared:
            objective.deactivate()
        for objective in objectives:
            objective.activate()
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=pyo.minimize
        )
    finally:
        for objective, active in zip(declared, was_active, strict=True):
            objective.activate() if active else objective.deactivate()

    compiled = [id(objective) for objective in form.objectives]
    order = [compiled.index(id(objective)) for objective in objectives]
    bounds = np.array([variable.bounds for variable in form.columns], dtype=float).reshape(-1, 2)
    side = np.array([row.bound_type for row in form.rows], dtype=int)
    right = np.asarray(form.rhs, dtype=float)
    return Program(
        variables=list(form.columns),
        units=np.ones(len(form.columns)),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([variable.is_integer() for variable in form.columns], dtype=bool),
        matrix=sparse.csr_array(form.A, dtype=float),
        row_lower=np.where(side == BoundType.UPPER, -np.inf, right),
        row_upper=np.where(side == BoundType.LOWER, np.inf, right),
        objectives=form.c.toarray().astype(float)[order],
        offsets=np.asarray(form.c_offset, dtype=float)[order],
        signs=np.array([1.0 if objective.sense == pyo.minimize else -1.0 for objective in objectives]),
    )
