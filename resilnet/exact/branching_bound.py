"""A lower bound from branch and bound, for a counted amount of work.

A limit on nodes would not do, since HiGHS spends most of its time on the first. So the work is counted at its
checks for an interrupt, which come at the same points of the search in every run.
"""

from typing import NamedTuple

import numpy as np

from resilnet.core.effort import Effort
from resilnet.exact.program import Program
from resilnet.exact.solvers import Highs, SolverCall
from resilnet.exact.subproblem import settle

_ROOT_CHECKS, _EARLY_CHECKS = 30, 500
"""Up to the first count, a check follows a round of cuts. Up to the second, it follows strong branching."""
_ROOT_SECONDS, _EARLY_SECONDS, _LATE_SECONDS = 3e-6, 8e-7, 2e-7
"""The time from one check to the next in each of the three phases, for each entry of the matrix."""
_ROOT_SHARE_OF_LP = 0.3
"""A round of cuts takes at least this share of the work that the LP relaxation took."""
_LEAST_CHECKS, _LEAST_LPS = 9, 7
"""Branching is not begun without the effort for this many rounds of cuts, and this many LP relaxations."""


class Branched(NamedTuple):
    bound: float  # may be -inf
    x: np.ndarray | None = None  # the best solution met, with its integers rounded and the rest solved again


def branching_bound(
    program: Program, effort: Effort, lp_seconds: float = 0.0, with_solution: bool = False
) -> Branched:
    """For a program with one objective, whose LP relaxation took `lp_seconds` of effort."""
    entries = program.matrix.nnz
    at_root = max(_ROOT_SECONDS * entries, _ROOT_SHARE_OF_LP * lp_seconds)
    if not effort.allows(max(_LEAST_CHECKS * at_root, _LEAST_LPS * lp_seconds)):
        return Branched(-np.inf)
    checks = 0

    def go_on() -> bool:
        nonlocal checks
        checks += 1
        later = _EARLY_SECONDS if checks <= _EARLY_CHECKS else _LATE_SECONDS
        effort.spend(at_root if checks <= _ROOT_CHECKS else later * entries)
        return effort.left > 0

    solver, free = Highs(program, effort.stop), np.full(1, np.inf)
    # These look for solutions by long searches between two checks, and do not raise the bound.
    solver.highs.set_options(mip_heuristic_effort=0.0, mip_heuristic_run_root_reduced_cost=False)
    solver.highs.interrupt_unless(go_on)
    outcome = solver.solve(SolverCall(np.ones(1), free, effort.clock_seconds))
    if outcome.x is None or not with_solution or effort.clock_seconds <= 0:
        return Branched(outcome.bound)
    return Branched(outcome.bound, settle(program, solver, outcome.x, free, seconds=effort.clock_seconds)[0])
