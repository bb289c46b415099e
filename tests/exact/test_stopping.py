"""Solvers inside other programs, and when they are stopped."""

import itertools
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from resilnet import lower_bounds, solve_exact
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


def pick_one():
    """The least of 3a + 2b, with a + b ≥ 1, is 2."""
    model = HighsModel(np.zeros(2), np.ones(2))
    model.add_rows(sparse.csr_array([[1.0, 1.0]]), np.ones(1), np.full(1, np.inf))
    model.set_costs(np.array([3.0, 2.0]))
    model.set_integers(np.ones(2, bool))
    return model


def test_a_solve_that_is_left_behind_does_not_spoil_the_next(monkeypatch):
    model, released = pick_one(), threading.Event()
    with monkeypatch.context() as patch:
        patch.setattr("resilnet.highs.run", lambda *_: released.wait())
        patch.setattr("resilnet.highs.PATIENCE_SECONDS", 0.0)
        assert model.solve(0.01).x is None
    outcome = model.solve()
    released.set()
    assert (outcome.x.tolist(), outcome.bound) == ([0, 1], 2)


def test_a_large_milp_is_ended_at_once_and_keeps_what_it_found(monkeypatch):
    monkeypatch.setattr("resilnet.highs._LARGE_ENTRIES", 0)
    monkeypatch.setattr("resilnet.highs_process.PATIENCE_SECONDS", 0.0)
    stop, checks = threading.Event(), itertools.count()
    solver = open_solver(market_split(), "highs", stop)
    solver.highs.interrupt_unless(lambda: next(checks) < 30 or stop.set() is None)
    result = solver.solve(SolverCall(np.ones(1), np.full(1, np.inf)))
    assert (result.status, result.x is not None) == (Status.STOPPED, True)
    assert not solver.highs._process.is_alive
    stop.clear()
    assert solver.solve(SolverCall(np.ones(1), np.full(1, -1.0))).status is Status.INFEASIBLE


def test_milps_give_the_same_front_in_a_process(monkeypatch):
    on_threads = solve_exact(depots(), workers=1).front
    monkeypatch.setattr("resilnet.highs._LARGE_ENTRIES", 0)
    assert solve_exact(depots(), workers=1).front.equals(on_threads)


def test_a_persistent_solver_works():
    pytest.importorskip("gurobipy")
    assert solve_exact(depots(), objectives="cost", solver="gurobi_persistent").front["cost"].tolist() == [56]
