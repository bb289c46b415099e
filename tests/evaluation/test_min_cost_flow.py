"""The network simplex kernel by itself, against HiGHS on the same min-cost flows."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit
from resilnet.evaluation.kernels.forest import NONE, Graph, list_nodes
from resilnet.evaluation.kernels.min_cost_flow import solve_flows
from scipy.optimize import linprog

from resilnet.evaluation.kernels.compiling import signed
from resilnet.evaluation.kernels.state import (
    LAST_PIVOT,
    PENALTY,
    PIVOTS,
    compute_values,
    confine,
    load_basis,
    new_simplex,
    set_residual,
)

CLOSE = 1e-5  # the kernel adds a speck to each demand


@dataclass
class Problem:
    """The first arcs are activities, which have bounds. The rest are shipments within a period, with none.

    Nodes are numbered period by period, and the next number is the root, from which all supply comes.
    """

    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    upper: np.ndarray  # per activity
    demand: np.ndarray  # per node
    periods: int = 1

    @property
    def bounds(self):
        return np.r_[self.upper, np.full(len(self.tail) - len(self.upper), np.inf)]

    @property
    def incidence(self):
        nodes = np.arange(len(self.demand))[:, None]
        return (self.head == nodes).astype(float) - (self.tail == nodes)


@njit(_nrt=False)
def run_kernel(graph, lp, basis):
    first, last = signed(0), len(basis)
    load_basis(graph, lp.forest, lp.core, basis)
    list_nodes(lp.forest, lp.order, first, last)
    set_residual(lp.residual, lp.program.rhs, first, last, last)
    compute_values(graph, lp, first, last)
    confine(lp.program, lp.forest, first, last)
    return solve_flows(graph, lp, first, last)


class Kernel:
    """Lays a problem out as the evaluator does. Each solve starts from the basis that the last one left."""

    def __init__(self, problem):
        nodes, arcs, activities = len(problem.demand), len(problem.tail), len(problem.upper)
        tail = np.r_[problem.tail, np.full(nodes, nodes)].astype(np.uint32)
        head = np.r_[problem.head, np.arange(nodes)].astype(np.uint32)
        periods = problem.periods
        block = np.r_[np.repeat(np.arange(periods)[::-1], nodes // periods), periods].astype(np.uint32)
        none, no_values = np.zeros(0, np.uint32), np.zeros(0)
        self.graph = Graph(
            tail=tail,
            head=head,
            side_start=np.zeros(activities + 1, np.uint32),
            side_node=none,
            side_value=no_values,
            user_start=np.zeros(nodes + 2, np.uint32),
            user_column=none,
            user_value=no_values,
            user_block=none,
            block=block,
            earlier_block=np.where(block + 1 < periods, block + 1, block),
        )
        # Each block gets room for all the arcs, after room for two copies of all the activities.
        starts = np.arange(periods + 1, dtype=np.uint32)
        self.lp = new_simplex(
            self.graph, starts * activities, starts * (2 * activities + arcs) + 2 * activities
        )
        self.basis = np.arange(arcs, arcs + nodes)  # the artificial arcs

    def solve(self, problem, most_pivots=100_000):
        """The flow on each arc, or None if the kernel reports failure."""
        lp, graph, arcs, activities = self.lp, self.graph, len(problem.tail), len(problem.upper)
        program, offers = lp.program, lp.offers
        program.cost[:arcs], program.upper[:arcs], program.rhs[:-1] = (
            problem.cost,
            problem.bounds,
            problem.demand,
        )
        np.minimum(program.resting, problem.upper, out=program.resting)
        lp.sizes[PENALTY], lp.counts[LAST_PIVOT] = 1e5, lp.counts[PIVOTS] + most_pivots
        for block in range(problem.periods):
            own = np.flatnonzero(graph.block[np.minimum(problem.tail, problem.head)] == block)
            bounded, shipments = own[own < activities], own[own >= activities]
            offers.activity_count[block], offers.shipment_count[block] = len(bounded), len(shipments)
            offers.activity[offers.activity_start[block] + np.arange(len(bounded))] = bounded
            places = offers.start[block] + np.arange(len(shipments))
            offers.column[places], offers.cost[places] = shipments, problem.cost[shipments]
            offers.tail[places], offers.head[places] = graph.tail[shipments], graph.head[shipments]
        if not run_kernel(graph, lp, self.basis):
            return None
        self.basis = lp.forest.column[: len(self.basis)].astype(np.int64)
        resting = np.r_[program.resting, np.zeros(arcs - activities)]
        slots = lp.forest.slot_of[:arcs]
        return np.where(slots == NONE, resting, lp.forest.value[slots])


def is_feasible(problem, flow):
    balanced = np.allclose(problem.incidence @ flow, problem.demand, rtol=0, atol=CLOSE)
    return balanced and (flow >= -CLOSE).all() and (flow <= problem.bounds + CLOSE).all()


def assert_agrees_with_the_lp(kernel, problem):
    """Returns whether the problem is feasible."""
    flow, bounds = kernel.solve(problem), np.c_[np.zeros(len(problem.tail)), problem.bounds]
    best = linprog(problem.cost, A_eq=problem.incidence, b_eq=problem.demand, bounds=bounds)
    assert best.status in (0, 2)  # optimal or infeasible
    assert flow is not None
    assert is_feasible(problem, flow) == best.success
    if best.success:
        assert problem.cost @ flow == pytest.approx(best.fun, abs=10 * CLOSE)
        # The prices are optimal duals: no arc that has room would gain by moving.
        reduced_cost = problem.cost - kernel.lp.price[problem.head] + kernel.lp.price[problem.tail]
        assert (reduced_cost[flow < problem.bounds - CLOSE] > -CLOSE).all()
        assert (reduced_cost[flow > CLOSE] < CLOSE).all()
    return best.success


def random_problem(rng, sites, periods, shortage_allowed=True):
    """Small whole numbers, so that ties and degenerate pivots are common. Some costs are negative."""
    nodes = np.arange(sites * periods)
    root, (origin, destination) = len(nodes), np.meshgrid(nodes, nodes)
    lanes = (origin != destination) & (origin // sites == destination // sites)
    kind = rng.choice(["none", "bounded", "free"], lanes.shape, p=[0.6, 0.15, 0.25])
    bounded, free = lanes & (kind == "bounded"), lanes & (kind == "free")
    suppliers = rng.choice(nodes, 1 + len(nodes) // 2)
    shortages = nodes if shortage_allowed else nodes[:0]
    # Supply, stock, bounded lanes, shortages and free lanes.
    tail = np.r_[
        np.full_like(suppliers, root),
        nodes[:-sites],
        origin[bounded],
        np.full_like(shortages, root),
        origin[free],
    ]
    head = np.r_[suppliers, nodes[sites:], destination[bounded], shortages, destination[free]]
    limited = len(tail) - len(shortages) - free.sum()
    cost = np.r_[rng.integers(-2, 9, limited), np.full(len(shortages), 30), rng.integers(0, 9, free.sum())]
    upper = np.r_[rng.integers(0, 12, limited), np.full(len(shortages), np.inf)]
    return Problem(
        tail, head, cost.astype(float), upper, rng.integers(0, 5, len(nodes)).astype(float), periods
    )


# Sources 0 and 1 have 6 and 9 units, at 1 and 2. Markets 2 and 3 need 5 and 4.
TRANSPORT = Problem(
    tail=np.array([4, 4, 0, 0, 1, 1]),
    head=np.array([0, 1, 2, 3, 2, 3]),
    cost=np.array([1.0, 2, 1, 2, 4, 3]),
    upper=np.array([6.0, 9]),
    demand=np.array([0.0, 0, 5, 4]),
)


def test_a_transport_problem_worked_by_hand():
    # Source 0 saves 4 a unit at market 2, and 2 at market 3, so market 2 is served first.
    assert Kernel(TRANSPORT).solve(TRANSPORT) == pytest.approx([6, 3, 5, 1, 0, 3], abs=CLOSE)


def test_failure_is_reported():
    assert Kernel(TRANSPORT).solve(TRANSPORT, most_pivots=1) is None
    ends = np.array([2, 0, 1]), np.array([0, 1, 0])
    unbounded = Problem(*ends, cost=np.array([1.0, 1, -2]), upper=np.array([5.0]), demand=np.array([0.0, 1]))
    assert Kernel(unbounded).solve(unbounded) is None


@settings(max_examples=40, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), sites=st.sampled_from([2, 5, 12, 40]), periods=st.integers(1, 3))
def test_cold_and_warm_starts_reach_the_optimum(seed, sites, periods):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, sites, periods)
    kernel = Kernel(problem)
    assert assert_agrees_with_the_lp(kernel, problem)
    for name in ("cost", "upper", "demand"):
        values = getattr(problem, name)
        factors = rng.choice([0, 0.37, 1, 1, 2.1], len(values))
        problem = replace(problem, **{name: values * np.where(np.isfinite(values), factors, 1)})
        assert assert_agrees_with_the_lp(kernel, problem)


def test_demand_is_left_unmet_only_if_the_lp_is_infeasible():
    problems = [
        random_problem(np.random.default_rng(seed), 6, 2, shortage_allowed=False) for seed in range(40)
    ]
    feasible = [assert_agrees_with_the_lp(Kernel(problem), problem) for problem in problems]
    assert 5 <= sum(feasible) <= 35
