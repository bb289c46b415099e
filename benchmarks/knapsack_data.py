"""The multi-objective knapsacks of Mavrotas and Florios (2013), as Pyomo models.

Imports nothing from resilnet, so that pyaugmecon's own environment can read it too.
"""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo


def table(path: Path) -> np.ndarray:
    """A CSV file without its header row and index column."""
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)[:, 1:]


def knapsack(folder: Path) -> pyo.ConcreteModel:
    """The instance in `folder`, with its maximised objectives, deactivated, in `obj_list`."""
    weights, capacities, profits = (table(folder / f"{name}.csv") for name in "abc")
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(weights.shape[1]), within=pyo.Binary)
    model.fits = pyo.ConstraintList()
    for row, capacity in zip(weights.tolist(), capacities[:, 0].tolist(), strict=True):
        model.fits.add(sum(weight * model.take[i] for i, weight in enumerate(row)) <= capacity)
    model.obj_list = pyo.ObjectiveList()
    for row in profits.tolist():
        profit = sum(value * model.take[i] for i, value in enumerate(row))
        model.obj_list.add(profit, sense=pyo.maximize).deactivate()
    return model
