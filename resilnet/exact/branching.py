"""A lower bound from branch and bound, for a counted amount of work.

A limit on nodes would not do, since HiGHS spends most of its time on the first. So the work is counted at its
checks for an interrupt, which come at the same points of the search in every run.
"""

from typing import NamedTuple

import numpy as np

from resilnet.exact.program import Program
from resilnet.exact.solvers import Highs, Task
from resilnet.exact.subproblem import settle
from resilnet.model.effort import Effort

_ROOT_CHECKS = 30
"""About this many checks come first, one after each round of cuts."""
_ROOT_CHECK_SECONDS, _NODE_CHECK_SECONDS = 3e-6, 5e-7
"""The time from one check to the next, for each entry of the matrix: at the root, and after it."""
_LEAST_ROOT_SHARE = 0.3
"""Branching is not begun without the allowance for this share of the root's checks."""


class Branched(NamedTuple):
    bound: float  # may be -inf
    x: np.ndarray | None = None  # the best solution met, with its integers rounded and the rest solved again


def branching_bound(program: Program, effort: Effort, with_solution: bool = False) -> Branched:
    """For a program with one objective."""
    at_root, at_node = (rate * program.matrix.nnz for rate in (_ROOT_CHECK_SECONDS, _NODE_CHECK_SECONDS))
    if not effort.allows(_LEAST_ROOT_SHARE * _ROOT_CHECKS * at_root):
        return Branched(-np.inf)
    checks = 0

    def go_on() -> bool:
        nonlocal checks
        checks += 1
        effort.spend(at_root if checks <= _ROOT_CHECKS else at_node)
        return effort.left > 0

    solver, free = Highs(program, effort.stop), np.full(1, np.inf)
    # These look for solutions by long searches between two checks, and do not raise the bound.
    solver.highs.set_options(mip_heuristic_effort=0.0, mip_heuristic_run_root_reduced_cost=False)
    solver.highs.interrupt_unless(go_on)
    outcome = solver.solve(Task(np.ones(1), free, effort.clock_seconds))
    if outcome.x is None or not with_solution or effort.clock_seconds <= 0:
        return Branched(outcome.bound)
    return Branched(outcome.bound, settle(program, solver, outcome.x, free, seconds=effort.clock_seconds)[0])
