"""A lower bound from an LP relaxation that is too large for the simplex method.

The primal-dual hybrid gradient method needs only products with the matrix. It is used here with Halpern's
anchoring, reflection and restarts. It only proposes multipliers: the bound is their value by weak duality,
which holds however far they are from the optimum.
"""

import numpy as np
from scipy import sparse

from resilnet.core.effort import Effort
from resilnet.exact.program import Program
from resilnet.exact.simplex_bound import dual_value

_STEPS_PER_ROUND = 200
"""Between two restarts. With half as many, prices do not travel the length of a supply chain."""
_MOST_ROUNDS = 40
_SECONDS_PER_NONZERO = 4.5e-9
"""What a step takes for each entry of the matrix."""
_SECONDS_PER_STEP = 5e-5
"""And what it takes whatever the size."""
_LEAST_GAIN, _QUIET_ROUNDS = 2e-5, 3
"""It ends once the values of this many rounds, and of the one before, lie within this share of each other."""
_FIRST_WEIGHT = 3.0
"""Prices add up along a chain, so multipliers are taken to be this many times the nearby costs."""
_MOST_WEIGHT_CHANGE = 4.0
"""A restart changes the ratio of dual to primal steps by at most this factor."""
_SPREADING_ROUNDS = 3
"""A cost informs the scale of rows up to this many columns away."""
_BINARY_ROW_SHARE = 0.1
"""A row of binaries alone is taken to have a multiplier of this share of what its binaries are worth."""


def first_order_bound(program: Program, effort: Effort) -> float:
    """A bound on the first objective, which may be -inf. Every variable needs finite bounds."""
    seconds = _STEPS_PER_ROUND * (_SECONDS_PER_STEP + _SECONDS_PER_NONZERO * program.matrix.nnz)
    if not effort.allows(seconds) or not np.isfinite(program.upper - program.lower).all():
        return -np.inf
    method, values = _Method(program), list[float]()
    every_row = np.arange(len(program.row_lower))
    while len(values) < _MOST_ROUNDS and effort.allows(seconds):
        effort.spend(seconds)
        method.run_round(effort)
        value = dual_value(program, program.objectives[0], every_row, method.y.astype(float))
        if not np.isfinite(value):  # the multipliers of an infeasible LP grow without limit
            break
        values.append(value + program.offsets[0])
        if len(values) > _QUIET_ROUNDS and np.ptp(values[-1 - _QUIET_ROUNDS :]) <= _LEAST_GAIN * abs(
            values[-1]
        ):
            break
    return float(max(values, default=-np.inf))


class _Method:
    """It works in single precision, on variables `x` that are moved to lie between 0 and 1."""

    def __init__(self, program: Program) -> None:
        span, at_lower = program.upper - program.lower, program.matrix @ program.lower
        self.matrix = sparse.csr_array(program.matrix @ sparse.diags_array(span))
        self.matrix.eliminate_zeros()
        self.transposed, self.sizes = sparse.csr_array(self.matrix.T), abs(self.matrix)
        self.costs = program.objectives[0] * span
        self.lower, self.upper = program.row_lower - at_lower, program.row_upper - at_lower
        self.prices = _FIRST_WEIGHT * _likely_prices(self.sizes, self.costs, program.integer)
        self.likely = _likely_values(self.sizes[self.lower == self.upper])
        self.x, self.y = np.zeros(len(span), np.float32), np.zeros(len(at_lower), np.float32)
        self.weight = 1.0

    @np.errstate(over="ignore", invalid="ignore")
    def run_round(self, effort: Effort) -> None:
        # Pock and Chambolle's diagonal steps converge for any positive scales, and fastest for the true ones.
        scale = self.likely + self.x
        primal = scale / _positive(self.sizes.T @ self.prices) / self.weight
        dual = self.prices / _positive(self.sizes @ scale) * self.weight
        forward, backward = _scaled_rows(self.matrix, dual), _scaled_rows(self.transposed, primal)
        costs = (primal * self.costs).astype(np.float32)
        lower, upper = (dual * self.lower).astype(np.float32), (dual * self.upper).astype(np.float32)
        x, y = first_x, first_y = self.x, self.y
        for step in range(_STEPS_PER_ROUND):
            self.x = np.clip(x - costs + backward @ y, 0, 1)
            reflected = 2 * self.x - x
            excess = y - forward @ reflected
            self.y = excess + np.minimum(np.maximum(-excess, lower), upper)
            x = reflected + (first_x - reflected) / (step + 2)
            reflected = 2 * self.y - y
            y = reflected + (first_y - reflected) / (step + 2)
            if effort.clock_seconds <= 0:
                return
        # The weight moves halfway towards the one that would make both sides travel equally far.
        moved_x, moved_y = np.sum((self.x - first_x) ** 2 / primal), np.sum((self.y - first_y) ** 2 / dual)
        if moved_x > 0 and moved_y > 0:
            self.weight *= np.clip((moved_y / moved_x) ** 0.25, 1 / _MOST_WEIGHT_CHANGE, _MOST_WEIGHT_CHANGE)


def _positive(sums: np.ndarray) -> np.ndarray:
    """An empty row or column may take any step."""
    return np.where(sums > 0, sums, 1.0)


def _scaled_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    values = (matrix.data * np.repeat(factors, np.diff(matrix.indptr))).astype(np.float32)
    return sparse.csr_array(
        (values, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)), matrix.shape
    )


def _likely_values(equations: sparse.csr_array) -> np.ndarray:
    """Where many variables stand in one balance, each is likely to take only its share of its bound."""
    crowd = equations.sum(axis=1) / _positive(equations.max(axis=1).toarray().ravel())
    most = np.ones(equations.shape[1])
    np.maximum.at(most, equations.indices, np.repeat(crowd, np.diff(equations.indptr)))
    return 1 / most


def _likely_prices(sizes: sparse.csr_array, costs: np.ndarray, integer: np.ndarray) -> np.ndarray:
    """The rough size of each row's multiplier, in any units: a geometric mean of nearby costs per unit."""
    logs = sparse.csr_array(sizes @ sparse.diags_array(1.0 * ~integer))
    logs.eliminate_zeros()
    present = (logs != 0).astype(float)
    logs.data = np.log(logs.data)
    known, worth = 1.0 * (costs != 0), np.log(_positive(np.abs(costs)))
    for _ in range(_SPREADING_ROUNDS):
        count = present @ known
        priced, price = 1.0 * (count > 0), (present @ (worth * known) - logs @ known) / _positive(count)
        count = present.T @ priced
        known, worth = 1.0 * (count > 0), (present.T @ (price * priced) + logs.T @ priced) / _positive(count)
    prices = np.exp(price) * priced
    others = (sizes != 0) @ (sizes.T @ prices + np.abs(costs)) / _positive(sizes.sum(axis=1))
    return _positive(np.where(priced, prices, _BINARY_ROW_SHARE * others))
