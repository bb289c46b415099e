"""Leaps towards the optimal multipliers, where pivots would pass thousands of breakpoints one by one.

All goods take their cheapest way at the multipliers as they stand. Each multiplier then rises if its bound is
exceeded, and falls if not, by a step that grows while its direction holds (Riedmiller and Braun, 1993).
Likewise, a stage's claim on a shared column rises if it wants more of it than the others do.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import kernel, unsigned
from resilnet.evaluation.kernels.start import LEAST_CLAIM, claims_on, price_rows
from resilnet.evaluation.kernels.state import FORKS, Columns, Sinks, Size

_FIRST_STEP, _GROWTH, _SHRINKING = 0.02, 1.2, 0.5
"""The first is a share of a typical cost, and of the multiplier itself."""
_SAME_NEED = 1e-9
_ROUNDS, _STEPS = 25, 2
"""The sinks, which are most of the work, choose their rows once in each round of so many steps."""


class Ascent(NamedTuple):
    price: np.ndarray  # per row, like the next five
    supplier: np.ndarray  # its cheapest column
    drawn: np.ndarray  # by the sinks and the right-hand side
    need: np.ndarray
    claim: np.ndarray
    claim_step: np.ndarray  # the last, in its logarithm
    trial: np.ndarray  # per column, like the next two: its multiplier
    step: np.ndarray  # the last, with its sign
    flow: np.ndarray


def new_ascent(size: Size) -> Ascent:
    price, *by_row = np.empty((5, size.rows))
    return Ascent._make([price, np.empty(size.rows, np.int32), *by_row, *np.empty((3, size.columns))])


@kernel
def _draw(count: Any, columns: Columns, sinks: Sinks, ascent: Ascent) -> float:
    """Let each sink draw on its cheapest row. Returns the Lagrangian bound."""
    price, drawn, bound = ascent.price, ascent.drawn, 0.0
    for row in range(unsigned(count.rows)):
        drawn[row] = columns.rhs[row]
        bound += drawn[row] * price[row] if drawn[row] else 0.0
    for sink in range(unsigned(count.sinks)):
        least, row = np.inf, unsigned(0)
        for option in range(sinks.first[sink], sinks.first[sink + 1]):
            total = sinks.cost[option] + price[sinks.row[option]]
            least, row = min(least, total), sinks.row[option] if total < least else row
        drawn[row] += sinks.need[sink]
        bound += sinks.need[sink] * least
    for column in range(unsigned(count.columns)):
        bound -= ascent.trial[column] * columns.upper[column]
    count.effort += sinks.first[count.sinks] // 3
    return bound


@kernel
def _step(count: Any, columns: Columns, ascent: Ascent) -> None:
    matrix, need = columns.matrix, ascent.need
    for row in range(unsigned(count.rows)):
        need[row] = ascent.drawn[row]
    for row in range(count.rows - 1, -1, -1):
        column, amount = unsigned(ascent.supplier[row]), need[row]
        if amount > 0 and ascent.price[row] < np.inf:
            if columns.head[column] == FORKS:
                amount *= ascent.claim[row] / claims_on(matrix, ascent.claim, column)
            ascent.flow[column] += amount
            for entry in range(unsigned(matrix.start[column] + 1), matrix.start[column + 1]):
                if matrix.value[entry] < 0 or not ascent.claim[matrix.index[entry]]:
                    need[matrix.index[entry]] -= matrix.value[entry] * amount
    for row in columns.drained[: count.outlets]:
        if ascent.price[row] < np.inf and columns.head[ascent.supplier[row]] == FORKS:
            excess, step = need[row] - ascent.flow[ascent.supplier[row]], ascent.claim_step[row]
            if abs(excess) > _SAME_NEED * need[row]:
                factor = _GROWTH if (excess > 0) == (step > 0) else _SHRINKING
                step = min(abs(step) * factor, 1.0) if step else _FIRST_STEP
                ascent.claim_step[row] = step if excess > 0 else -step
                ascent.claim[row] *= np.exp(ascent.claim_step[row])
    for column in range(unsigned(count.columns)):
        rises, step = ascent.flow[column] > columns.upper[column], ascent.step[column]
        ascent.flow[column] = 0.0
        if rises or ascent.trial[column] > 0:
            factor = _GROWTH if rises == (step > 0) else _SHRINKING
            step = abs(step) * factor if step else _FIRST_STEP * (1 + ascent.trial[column])
            ascent.step[column] = step if rises else -step
            ascent.trial[column] = max(ascent.trial[column] + ascent.step[column], 0.0)
    count.effort += count.columns // 3


@kernel
def misleads(count: Any, columns: Columns, sinks: Sinks, ascent: Ascent, multiplier: np.ndarray) -> bool:
    """Whether these multipliers give a lower bound than none at all."""
    loss = 0.0
    for trust in (1.0, 0.0):
        for column in range(unsigned(count.columns)):
            ascent.trial[column] = trust * multiplier[column]
        price_rows(count, columns, ascent.trial, columns.claim, ascent.price, ascent.supplier)
        loss = _draw(count, columns, sinks, ascent) - loss
    return loss > 0


@kernel
def ascend(
    count: Any, columns: Columns, sinks: Sinks, price: np.ndarray, ascent: Ascent, multiplier: np.ndarray
) -> bool:
    """From the simplex method's prices. True if it found better multipliers and claims, and wrote them."""
    for row in range(unsigned(count.rows)):
        claim, ascent.claim_step[row] = columns.claim[row], 0.0
        ascent.claim[row] = max(price[row], LEAST_CLAIM) if claim and price[row] < np.inf else claim
    for column in range(unsigned(count.columns)):
        ascent.trial[column] = max(-columns.reduced[column], 0.0) if columns.at_upper[column] else 0.0
        ascent.step[column] = ascent.flow[column] = 0.0
    best, improved = -np.inf, False
    for taken in range(_ROUNDS * _STEPS + 1):
        price_rows(count, columns, ascent.trial, ascent.claim, ascent.price, ascent.supplier)
        bound = -np.inf if taken % _STEPS else _draw(count, columns, sinks, ascent)
        if bound > best:
            best, improved = bound, taken > 0
            for column in range(unsigned(count.columns)):
                multiplier[column] = ascent.trial[column]
            for row in columns.drained[: count.outlets]:
                columns.claim[row] = ascent.claim[row]
        _step(count, columns, ascent)
    return improved
