"""A lower bound from a program's LP relaxation, which is valid whenever the solver is stopped."""

from dataclasses import replace
from itertools import count

import numpy as np

from resilnet.core.effort import Effort
from resilnet.exact.program import Program
from resilnet.highs import HighsModel
from resilnet.highs_process import CUT_SHORT, ModelStatus

_VIOLATION = 1e-6
_LEAST_GAIN = 1e-6
"""Rows are added until a round raises the bound by less than this share."""
_MOST_OVER_MEDIAN = 1e8
_SECONDS_PER_NONZERO = 4e-9
"""What an iteration takes for each entry of the matrix."""
_MOST_ITERATIONS = 2**31 - 1


def capped(program: Program) -> Program:
    """A relaxation in which no coefficient of an objective is so large that it upsets the solver."""
    most = np.where(program.lower >= 0, _MOST_OVER_MEDIAN / program.scales[:, None], np.inf)
    return replace(program, objectives=np.minimum(program.objectives, most))


def simplex_bound(program: Program, effort: Effort) -> float:
    """A bound on the first objective. It is near the LP's optimum if the effort allows, and may be -inf.

    Most rows are variable upper bounds, such as flow ≤ M · open. They make the LP strong and slow, but few
    of them bind. So each is added only once a solution breaks it, and the dual simplex method goes on.
    """
    matrix, scale = program.matrix, program.scales[0]
    costs, bound = program.objectives[0] * scale, -np.inf
    integers = (matrix != 0) @ program.integer.astype(float)
    waiting = (np.diff(matrix.indptr) == 2) & (integers == 1) & np.isinf(program.row_lower)
    # With presolve, a solve that is stopped would leave no multipliers.
    highs = HighsModel(program.lower, program.upper, presolve="off")
    highs.set_costs(costs)
    rows = added = np.flatnonzero(~waiting)
    per_iteration = _SECONDS_PER_NONZERO * max(matrix.nnz, 1)
    for turn in count():
        if not effort.allows(0.0):
            break
        before = bound
        highs.add_rows(matrix[added], program.row_lower[added], program.row_upper[added])
        highs.set_options(simplex_iteration_limit=int(min(effort.left / per_iteration, _MOST_ITERATIONS)))
        outcome = highs.solve(effort.clock_seconds, effort.stop)
        effort.spend(per_iteration * outcome.iterations)
        if outcome.status not in (ModelStatus.kOptimal, *CUT_SHORT):
            break
        if (duals := outcome.row_duals) is not None:
            bound = max(bound, dual_value(program, costs, rows, duals))
        if outcome.status != ModelStatus.kOptimal or (x := outcome.x) is None:
            break
        bound = max(bound, outcome.bound)
        added = np.flatnonzero(waiting & (matrix @ x > program.row_upper + _VIOLATION))
        if not len(added) or (turn > 3 and bound - before < _LEAST_GAIN * abs(bound)):
            break
        waiting[added], rows = False, np.r_[rows, added]
    return float(bound / scale + program.offsets[0])


def dual_value(program: Program, costs: np.ndarray, rows: np.ndarray, duals: np.ndarray) -> float:
    """Weak duality: the least cost within the variables' bounds, with these rows priced at any `duals`."""
    side = np.where(duals > 0, program.row_lower[rows], program.row_upper[rows])
    duals, side = np.where(np.isfinite(side), duals, 0.0), np.where(np.isfinite(side), side, 0.0)
    reduced = costs - duals @ program.matrix[rows]
    best = np.where(reduced > 0, program.lower, np.where(reduced < 0, program.upper, 0.0))
    return float(duals @ side + reduced @ best)
