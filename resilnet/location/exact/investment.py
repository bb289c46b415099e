"""A quick lower bound on what any plan of a location network invests."""

import numpy as np
import pyomo.environ as pyo

from resilnet.exact.program import compile_program
from resilnet.exact.solvers import Highs, SolverCall, Status
from resilnet.location.exact.milp import design_model
from resilnet.location.instance import instance_of
from resilnet.location.network import LocationNetwork

_SECONDS = 1.0


def least_investment(network: LocationNetwork) -> float:
    """Of the designs within the budget that have a reliable site and enough capacity in all; inf if none."""
    model = design_model(instance_of(network), network.sites.allowed)
    model.least = pyo.Objective(expr=model.spent)
    program = compile_program(model, [model.least])
    solver = Highs(program.rescaled(program.units))
    outcome = solver.solve(SolverCall(np.ones(1), np.full(1, np.inf), _SECONDS))
    return np.inf if outcome.status is Status.INFEASIBLE else max(outcome.bound, 0.0)
