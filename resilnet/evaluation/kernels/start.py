"""Starts the dual simplex method from guesses at the multipliers of the columns' bounds.

Each row is priced at the cheapest way to supply it, with the multipliers as surcharges. These prices are dual
feasible whatever the guesses, and the columns and options that they leave with no reduced cost are the basis.
With the optimal multipliers that basis is optimal, so the pivots that follow are in proportion to the change.

A column that supplies several stages divides its cost among their rows, in proportion to their claims.
"""

from typing import Any

import numpy as np

from resilnet.evaluation.kernels.basis import NONE, Sparse
from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.state import (
    FORKS,
    Columns,
    Factoring,
    Simplex,
    choose_basis,
    compute_values,
    reduced_cost,
)

_TIGHT, _ROUNDING = 1e-11, 1e-14
"""A reduced cost counts as 0 below the first, plus the second as a share of the price."""
_MOST_SWEEPS = 8
"""A cycle of negative cost would lower the prices for ever."""
LEAST_CLAIM = 1e-16


@inlined
def claims_on(matrix: Sparse, claim: np.ndarray, column: int) -> float:
    """The sum of those of the rows that a column with FORKS supplies."""
    total = 0.0
    for entry in range(matrix.start[column], matrix.start[column + 1]):
        total += claim[matrix.index[entry]] if matrix.value[entry] > 0 else 0.0
    return total


@inlined
def _cost_at_tail(columns: Columns, claim: np.ndarray, price: np.ndarray, column: int) -> float:
    """What a unit of a column with FORKS costs, with all that it uses."""
    matrix, total = columns.matrix, columns.cost[column]
    for entry in range(matrix.start[column], matrix.start[column + 1]):
        if matrix.value[entry] < 0 or not claim[matrix.index[entry]]:
            total -= matrix.value[entry] * price[matrix.index[entry]]
    return total


@kernel
def price_rows(
    count: Any,
    columns: Columns,
    multiplier: np.ndarray,
    claim: np.ndarray,
    price: np.ndarray,
    supplier: np.ndarray,
) -> None:
    """Bellman and Ford's method. Rows are in an order in which one sweep does, unless lanes form cycles."""
    matrix, by_row = columns.matrix, columns.by_row
    for row in range(unsigned(count.rows)):
        price[row] = np.inf
    sweeps, again = 0, True
    while again:
        lowered = reached = looks_ahead = False
        for row in range(unsigned(count.rows)):
            least = price[row]
            for use in range(by_row.start[row], by_row.start[row + 1]):
                column = by_row.index[use]
                if columns.head[column] == row:
                    total = columns.cost[column] + multiplier[column]
                    # A column's first entry is at its head.
                    for entry in range(unsigned(matrix.start[column] + 1), matrix.start[column + 1]):
                        total -= matrix.value[entry] * price[matrix.index[entry]]
                        looks_ahead |= matrix.index[entry] > row
                    if total < least:
                        least, supplier[row] = total, column
                elif columns.head[column] == FORKS and by_row.value[use] > 0 and claim[row]:
                    total = _cost_at_tail(columns, claim, price, column) + multiplier[column]
                    total *= claim[row] / claims_on(matrix, claim, column)
                    if total < least:
                        least, supplier[row] = total, column
            if least < price[row]:
                lowered, reached, price[row] = True, reached or price[row] == np.inf, least
        sweeps += not reached
        again = lowered and looks_ahead and sweeps < _MOST_SWEEPS
        count.effort += count.columns // 2


@kernel
def start_from(lp: Simplex, factoring: Factoring, multiplier: np.ndarray) -> bool:
    """`multiplier` is per column. It lifts all bars. False on failure."""
    count, columns, sinks, point = lp.count, lp.columns, lp.sinks, lp.point
    price, wanted = point.price, 0
    price_rows(count, columns, multiplier, columns.claim, price, point.variable)
    for column in range(unsigned(count.columns)):
        point.position[column], columns.bound[column], columns.at_upper[column] = NONE, 0.0, False
        reduced = columns.reduced[column] = reduced_cost(columns, price, column)
        columns.way[column] = 0
        if reduced < np.inf:
            head, columns.bound[column] = columns.head[column], columns.upper[column]
            tight = _TIGHT + (_ROUNDING * abs(price[unsigned(head)]) if head >= 0 else 0.0)
            columns.at_upper[column], columns.way[column] = reduced < -tight, -1 if reduced < -tight else 1
            if abs(reduced) <= tight and wanted < len(factoring.variable):
                factoring.variable[unsigned(wanted)] = column
                wanted += 1
    for sink in range(unsigned(count.sinks)):
        least, second, key = np.inf, np.inf, sinks.first[sink]
        for option in range(sinks.first[sink], sinks.first[sink + 1]):
            sinks.offer[option], point.position[unsigned(count.columns + option)] = sinks.cost[option], NONE
            total = sinks.cost[option] + price[sinks.row[option]]
            second = min(second, max(total, least))
            key = option if total < least else key
            least = min(least, total)
        sinks.key[sink], sinks.splits[sink] = key, 0
        sinks.safe[sink] = second - least
        tight = _TIGHT + _ROUNDING * abs(least)
        if sinks.safe[sink] <= tight:
            sinks.safe[sink] = 0.0
            for option in range(sinks.first[sink], sinks.first[sink + 1]):
                is_tight = sinks.cost[option] + price[sinks.row[option]] <= least + tight
                if is_tight and option != key and wanted < len(factoring.variable):
                    factoring.variable[wanted] = count.columns + option
                    wanted += 1
    for group in range(count.groups):
        sinks.drift[group] = 0.0
    count.effort += (count.columns + sinks.first[count.sinks]) // 2
    if not choose_basis(lp, factoring, signed(wanted)):
        return False
    compute_values(lp)
    return True
