import itertools
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resilnet.errors import InputError
from resilnet.exact import subproblem
from resilnet.exact.augmecon import augmecon
from resilnet.exact.front import Coverage
from resilnet.exact.program import common_step, compile_program
from resilnet.exact.solvers import Highs, SolverResult, Status

ITEMS = 8


def knapsack(seed, count, unit=1.0):
    """A program with objectives of both senses, and its front by enumeration."""
    rng = np.random.default_rng(seed)
    weights, gains = rng.integers(1, 20, ITEMS), rng.integers(-5, 20, (count, ITEMS)) * unit
    signs = rng.choice([-1, 1], count)
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(ITEMS), within=pyo.Binary)
    model.fits = pyo.Constraint(expr=(20, sum(int(w) * model.take[i] for i, w in enumerate(weights)), 45))
    model.goals = pyo.ObjectiveList()
    for row, sign in zip(gains.tolist(), signs, strict=True):
        gain = 7 * unit + sum(value * model.take[i] for i, value in enumerate(row))
        model.goals.add(gain, sense=pyo.minimize if sign > 0 else pyo.maximize)
    subsets = np.array(list(itertools.product((0, 1), repeat=ITEMS)))
    subsets = subsets[(subsets @ weights >= 20) & (subsets @ weights <= 45)]
    values = np.unique(np.rint(subsets @ gains.T / unit + 7) * signs, axis=0)
    best = values[[(values <= value).all(axis=1).sum() == 1 for value in values]]
    return compile_program(model, list(model.goals.values())), best * signs, model


def as_set(values):
    return set(map(tuple, np.round(values, 6).tolist()))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([1, 0.025, 1e-7, 3e5, np.pi]), st.integers(1, 3)
)
def test_a_finite_front_is_found_whole(seed, count, unit, workers):
    program, expected, _ = knapsack(seed, count, unit)
    front = augmecon(program, workers=workers)
    assert as_set(front.values / unit) == as_set(expected)
    assert len(front.points) == len(expected)
    assert front.coverage is Coverage.COMPLETE
    assert all(point.proven for point in front.points)
    minimised = (expected * program.signs).tolist()
    payoff = [min(minimised, key=lambda row, k=k: (row[k], row)) for k in range(count)]
    assert front.payoff * program.signs / unit == pytest.approx(np.array(payoff))


def test_two_objectives_take_one_solve_per_point_and_two_more():
    program, expected, _ = knapsack(3, 2)
    assert len(expected) > 3
    assert augmecon(program).calls <= len(expected) + 3


def test_a_point_loads_into_the_model():
    program, _, model = knapsack(3, 2)
    for point in augmecon(program).points:
        program.load(point.x)
        assert [goal() for goal in model.goals.values()] == pytest.approx(point.values)


def one_of(*points):
    """Choose one of these points. The weights are continuous variables that only binaries hold in place."""
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(range(len(points)), within=pyo.Binary)
    model.weight = pyo.Var(range(len(points)), bounds=(0, 1))
    model.one = pyo.Constraint(expr=sum(model.weight.values()) == 1)
    model.only = pyo.Constraint(expr=sum(model.pick.values()) == 1)
    model.held = pyo.Constraint(range(len(points)), rule=lambda m, j: m.weight[j] <= m.pick[j])
    model.goals = pyo.ObjectiveList()
    for values in zip(*points, strict=True):
        model.goals.add(sum(value * model.weight[j] for j, value in enumerate(values)))
    return compile_program(model, list(model.goals.values()))


def test_a_point_beyond_the_payoff_tables_nadir_is_found():
    points = [(0, 5, 5), (5, 0, 5), (5, 5, 0), (1, 1, 90), (1, 90, 1)]
    for grid in (None, 6):
        assert as_set(augmecon(one_of(*points), grid=grid).values) == set(points)


def test_isolated_points_of_continuous_objectives_need_no_grid():
    points = [(1, 100), (2, 99.99), (3, 99.98), (9, 1)]
    front = augmecon(one_of(*points, (4, 99.98)))
    assert as_set(front.values) == set(points)
    assert front.coverage is Coverage.COMPLETE
    assert augmecon(one_of(*points), grid=3).coverage is Coverage.SAMPLED


def test_a_constant_objective_costs_no_grid():
    front = augmecon(one_of((1, 0, 3), (2, 0, 1), (3, 0, 2)))
    assert as_set(front.values) == {(1, 0, 3), (2, 0, 1)}
    assert front.coverage is Coverage.COMPLETE
    assert augmecon(one_of((1, 4), (2, 4)), grid=50).coverage is Coverage.COMPLETE


def line(least=10):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.enough = pyo.Constraint(expr=model.x + model.y >= least)
    model.a, model.b = pyo.Objective(expr=model.x + 1), pyo.Objective(expr=model.y + 1)
    return model


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("grid", "count"), [(None, 10), (2, 2), (6, 6)])
def test_a_continuous_front_is_sampled_and_says_so(grid, count, workers):
    model = line()
    front = augmecon(compile_program(model, [model.a, model.b]), grid=grid, workers=workers)
    assert front.coverage is Coverage.SAMPLED
    assert front.values == pytest.approx(np.linspace((1, 11), (11, 1), count), abs=1e-6)


def test_an_infeasible_model_and_an_unbounded_one():
    model = line(least=21)
    front = augmecon(compile_program(model, [model.a, model.b]))
    assert (front.coverage, front.points) == (Coverage.INFEASIBLE, [])
    model.y.setub(None)
    model.b.sense = pyo.maximize
    with pytest.raises(ValueError, match="Objective 2 is unbounded"):
        augmecon(compile_program(model, [model.a, model.b]))


def stop_after(monkeypatch, calls):
    """Let HiGHS answer this many tasks, and stop the others without an answer."""
    answered = itertools.count()

    class Tiring(Highs):
        def solve(self, task):
            return super().solve(task) if next(answered) < calls else SolverResult(Status.STOPPED)

    monkeypatch.setattr(subproblem, "open_solver", lambda program, *_: Tiring(program))


@pytest.mark.parametrize("by_request", [False, True])
def test_a_stopped_solve_keeps_what_was_found(monkeypatch, by_request):
    program, expected, _ = knapsack(3, 2)
    stop = threading.Event()
    if not by_request:
        stop_after(monkeypatch, 4)
    front = augmecon(program, stop=stop, progress=lambda _, calls: by_request and calls == 4 and stop.set())
    assert front.coverage is Coverage.CUT_SHORT
    proven = as_set([point.values for point in front.points if point.proven])
    assert len(proven) >= 2
    assert proven < as_set(expected)


def test_a_stopped_solve_is_not_read_as_infeasible(monkeypatch):
    program, _, _ = knapsack(3, 2)
    assert augmecon(program, seconds=0).coverage is Coverage.CUT_SHORT
    start = augmecon(program).points[1]
    stop_after(monkeypatch, 0)
    assert augmecon(program).coverage is Coverage.CUT_SHORT
    [point] = augmecon(program, starts=[start.x]).points
    assert point.values == pytest.approx(start.values)
    assert not point.proven


def test_another_solver_by_name():
    program, expected, _ = knapsack(5, 3)
    front = augmecon(program, solver="appsi_highs")
    assert (as_set(front.values), front.coverage) == (as_set(expected), Coverage.COMPLETE)
    with pytest.raises(InputError, match="cannot run a solver named 'abacus'"):
        augmecon(program, solver="abacus")


@pytest.mark.parametrize(
    ("coefficients", "step"),
    [([0.5, 2, -1.5, 0], 0.5), ([0.275, 0.225, 1], 0.025), ([6e-9, 9e-9], 3e-9), ([1, np.pi], 0), ([0], 0)],
)
def test_common_step(coefficients, step):
    assert common_step(np.array(coefficients)) == pytest.approx(step, rel=1e-12, abs=0)


def test_a_solver_that_ignores_its_time_limit_is_left_behind(monkeypatch):
    program, _, _ = knapsack(3, 2)
    answered, released = itertools.count(), threading.Event()

    class Stuck(Highs):
        def solve(self, task):
            if next(answered) >= 2:
                released.wait()
            return super().solve(task)

    monkeypatch.setattr(subproblem, "open_solver", lambda program, *_: Stuck(program))
    monkeypatch.setattr("resilnet.exact.augmecon._GRACE_SECONDS", 0.0)
    stop = threading.Event()
    front = augmecon(
        program, stop=stop, progress=lambda _, calls: calls == 2 and threading.Timer(0.2, stop.set).start()
    )
    released.set()
    assert front.coverage is Coverage.CUT_SHORT
    assert len(front.points) >= 1
