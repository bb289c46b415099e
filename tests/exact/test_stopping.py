"""Solvers inside other programs, and when they are stopped."""

import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from resilnet import lower_bounds
from resilnet.errors import SolverFailure
from resilnet.exact import solver_process
from resilnet.exact.program import compile_program
from resilnet.exact.solvers import SolverCall, Status, open_solver
from resilnet.highs import HighsModel
from tests.exact.test_networks import depots


def test_highs_may_have_been_used_with_other_threads():
    def after_other_use():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.minimize(highs.addVariable())
        bounds = lower_bounds(depots(), objectives="cost")
        assert highs.run() == highspy.HighsStatus.kOk
        return bounds

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(after_other_use).result() == {"cost": 56}


def test_what_highs_refuses_is_an_error():
    highs = HighsModel(np.zeros(1), np.ones(1))
    with pytest.raises(SolverFailure, match="addRows"):
        highs.add_rows(sparse.csr_array([[1e16]]), np.zeros(1), np.ones(1))
    with pytest.raises(SolverFailure, match="too large"):
        highs.set_costs(np.array([1e20]))


def market_split():
    """A small MILP of Cornuéjols and Dawande's kind, on which branching takes hours."""
    weights, model = np.random.default_rng(0).integers(0, 100, (7, 60)), pyo.ConcreteModel()
    model.x = pyo.Var(range(60), within=pyo.Binary)
    model.miss = pyo.Var(range(7), within=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for miss, row in zip(model.miss.values(), weights.tolist(), strict=True):
        model.rows.add(pyo.sum_product(dict(enumerate(row)), model.x) + miss == sum(row) // 2)
    model.total = pyo.Objective(expr=sum(model.miss.values()))
    return compile_program(model, [model.total])


@pytest.mark.parametrize(("name", "program"), [("highs", None), ("cbc", "cbc"), ("glpk", "glpsol")])
def test_a_long_solve_ends_on_request_and_leaves_no_process(name, program):
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    stop = threading.Event()
    solver = open_solver(market_split(), name, stop)
    threading.Timer(0.3, stop.set).start()
    assert solver.solve(SolverCall(np.ones(1), np.full(1, np.inf))).status is Status.STOPPED
    assert not solver_process._running
