"""The inverse of a simplex basis, in product form.

A basis of a flow problem is nearly triangular. So it is held as a triangle, which needs no arithmetic to
find, and one eta matrix for each column that does not fit it or has entered since. Rows and columns are both
numbered by their position in the triangle.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel, record, signed, unsigned
from resilnet.evaluation.kernels.vectors import TINY, Vector, add, gather, highest_bit, lowest_bit

NONE = -1
_LEAST_DIAGONAL = 1e-3
_INDEPENDENT = 1e-9
"""A column with no larger pivot depends on the others."""
_MOST_ETA_ENTRIES = 8_000_000


class Sparse(NamedTuple):
    """A matrix, as a list of entries for each of its columns or rows."""

    start: np.ndarray
    index: np.ndarray  # type: ignore[assignment]
    value: np.ndarray


class Etas(NamedTuple):
    columns: Sparse  # without their pivots
    position: np.ndarray  # per eta, like the next two
    pivot: np.ndarray
    total: np.ndarray  # scratch of `solve_backward`
    eta: np.ndarray  # per entry, like the next
    following: np.ndarray  # the next entry in the same position
    first: np.ndarray  # entry in each position, like the next
    last: np.ndarray


class Basis(NamedTuple):
    size: Any  # rows, etas
    position: np.ndarray  # of each row
    row: np.ndarray  # in each position
    diagonal: np.ndarray  # its reciprocal
    by_column: Sparse  # the triangle above the diagonal
    by_row: Sparse
    etas: Etas


class Candidates(NamedTuple):
    """Columns from which `factorise` chooses a basis."""

    columns: Sparse
    rows: Sparse
    unplaced: np.ndarray  # per column: how many of its rows have no position yet
    queue: np.ndarray
    chosen: np.ndarray  # per position: the column there, or NONE for the row's artificial column


def new_sparse(lists: int, entries: int) -> Sparse:
    return Sparse(np.zeros(lists + 2, np.uint32), np.empty(entries, np.uint32), np.empty(entries))


def new_basis(rows: int, entries: int) -> Basis:
    # Pages that are never touched take no memory.
    most, room = 2 * rows + 500, min(rows * (2 * rows + 500), _MOST_ETA_ENTRIES + 100 * rows)
    etas = Etas(
        columns=new_sparse(most, room),
        position=np.zeros(most, np.uint32),
        pivot=np.zeros(most),
        total=np.zeros(most),
        eta=np.empty(room, np.uint32),
        following=np.empty(room, np.int32),
        first=np.zeros(rows, np.int32),
        last=np.zeros(rows, np.int32),
    )
    return Basis(
        size=record(rows=int, etas=int),
        position=np.zeros(rows, np.int32),
        row=np.zeros(rows, np.uint32),
        diagonal=np.zeros(rows),
        by_column=new_sparse(rows, entries),
        by_row=new_sparse(rows, entries),
        etas=etas,
    )


def new_candidates(rows: int, columns: int, entries: int) -> Candidates:
    return Candidates(
        columns=new_sparse(columns, entries),
        rows=new_sparse(rows, entries),
        unplaced=np.zeros(columns, np.int32),
        queue=np.zeros(columns, np.uint32),
        chosen=np.zeros(rows, np.int32),
    )


@kernel
def transpose(matrix: Sparse, lists: int, result: Sparse, width: int) -> None:
    for place in range(width + 2):
        result.start[place] = 0
    for entry in range(matrix.start[lists]):
        result.start[unsigned(matrix.index[entry] + 2)] += 1
    for place in range(unsigned(width)):
        result.start[place + 2] += result.start[place + 1]
    for one in range(unsigned(lists)):
        for entry in range(matrix.start[one], matrix.start[one + 1]):
            other = unsigned(matrix.index[entry] + 1)
            place = result.start[other]
            result.index[place], result.value[place] = one, matrix.value[entry]
            result.start[other] = place + 1


@kernel
def solve_forward(basis: Basis, vector: Vector) -> int:
    """Multiply by the inverse. Returns the number of entries, which are gathered."""
    triangle, etas, value = basis.by_column, basis.etas, vector.value
    for word in range(basis.size.rows // 64, -1, -1):
        bits = vector.bits[unsigned(word)]
        while bits:
            bit = highest_bit(bits)
            position = unsigned(64 * word + bit)
            amount = value[position] = value[position] * basis.diagonal[position]
            if abs(amount) > TINY:
                for entry in range(triangle.start[position], triangle.start[position + 1]):
                    add(vector, triangle.index[entry], -amount * triangle.value[entry])
            bits = vector.bits[unsigned(word)] & ((1 << bit) - 1)
    for eta in range(unsigned(basis.size.etas)):
        if abs(value[etas.position[eta]]) > TINY:
            amount = value[etas.position[eta]] = value[etas.position[eta]] / etas.pivot[eta]
            for entry in range(etas.columns.start[eta], etas.columns.start[eta + 1]):
                add(vector, etas.columns.index[entry], -amount * etas.columns.value[entry])
    return gather(vector, basis.size.rows)


@inlined
def _add_backward(etas: Etas, vector: Vector, position: int, amount: float, before: int) -> None:
    """Add to the vector, and to its products with the etas `before` one."""
    add(vector, position, amount)
    entry = etas.first[unsigned(position)]
    while entry != NONE and etas.eta[unsigned(entry)] < before:
        etas.total[etas.eta[unsigned(entry)]] += amount * etas.columns.value[unsigned(entry)]
        entry = etas.following[unsigned(entry)]


@kernel
def solve_backward(basis: Basis, vector: Vector, leaving: int) -> int:
    """Fill the vector with one row of the inverse. Returns the number of entries, which are gathered."""
    triangle, etas, value = basis.by_row, basis.etas, vector.value
    _add_backward(etas, vector, leaving, 1.0, basis.size.etas)
    for eta in range(basis.size.etas - 1, -1, -1):
        total, old = etas.total[unsigned(eta)], value[etas.position[unsigned(eta)]]
        if total != 0.0 or old != 0.0:
            etas.total[eta] = 0.0
            change = (old - total) / etas.pivot[eta] - old
            if abs(change) > TINY:
                _add_backward(etas, vector, signed(etas.position[eta]), change, eta)
    for word in range(unsigned(basis.size.rows // 64 + 1)):
        bits = vector.bits[word]
        while bits:
            bit = lowest_bit(bits)
            position = unsigned(64 * word + bit)
            amount = value[position] = value[position] * basis.diagonal[position]
            if abs(amount) > TINY:
                for entry in range(triangle.start[position], triangle.start[position + 1]):
                    add(vector, triangle.index[entry], -amount * triangle.value[entry])
            bits = vector.bits[word] & (-2 << bit)
    return gather(vector, basis.size.rows)


@kernel
def replace(size: Any, etas: Etas, column: Vector, count: int, position: int) -> bool:
    """Put a column from `solve_forward` in this position, and clear it. False if there is no room."""
    eta, entry = size.etas, signed(etas.columns.start[size.etas])
    fits = eta < len(etas.pivot) and entry + count <= len(etas.eta)
    if fits:
        etas.position[eta], etas.pivot[eta] = position, column.value[position]
        size.etas += 1
    for place in range(unsigned(count)):
        other = column.index[place]
        if fits and other != position:
            at = unsigned(entry)
            etas.columns.index[at], etas.columns.value[at] = other, column.value[other]
            etas.eta[at], etas.following[at] = eta, NONE
            if etas.first[other] == NONE:
                etas.first[other] = entry
            else:
                etas.following[unsigned(etas.last[other])] = entry
            etas.last[other] = entry
            entry += 1
        column.value[other] = 0.0
    etas.columns.start[size.etas] = entry
    return fits


@kernel
def factorise(basis: Basis, candidates: Candidates, count: int, vector: Vector) -> bool:
    """Make a basis of as many of the columns as are independent, and of artificial ones. False on failure."""
    columns, rows, triangle = candidates.columns, basis.size.rows, basis.by_column
    transpose(columns, count, candidates.rows, rows)
    _grow_triangle(candidates, count, rows, basis.position, basis.row)
    filled = 0
    for position in range(unsigned(rows)):
        column, basis.diagonal[position], basis.etas.first[position] = candidates.chosen[position], 1.0, NONE
        if column != NONE:
            for entry in range(columns.start[unsigned(column)], columns.start[unsigned(column + 1)]):
                other = basis.position[columns.index[entry]]
                if other == position:
                    basis.diagonal[position] = 1 / columns.value[entry]
                else:
                    triangle.index[unsigned(filled)] = other
                    triangle.value[unsigned(filled)] = columns.value[entry]
                    filled += 1
        triangle.start[position + 1] = filled
    transpose(triangle, rows, basis.by_row, rows)
    basis.size.etas = 0
    for spike in range(unsigned(count)):
        if candidates.unplaced[spike] != 0:
            continue
        for entry in range(columns.start[spike], columns.start[spike + 1]):
            add(vector, basis.position[columns.index[entry]], columns.value[entry])
        length, best, largest = solve_forward(basis, vector), NONE, _INDEPENDENT
        for place in range(unsigned(length)):
            position = vector.index[place]
            if candidates.chosen[position] == NONE and abs(vector.value[position]) > largest:
                best, largest = signed(position), abs(vector.value[position])
        if best == NONE:
            for place in range(unsigned(length)):
                vector.value[vector.index[place]] = 0.0
        elif replace(basis.size, basis.etas, vector, length, best):
            candidates.chosen[best] = spike
        else:
            return False
    return True


@kernel
def _grow_triangle(
    candidates: Candidates, count: int, rows: int, position_of: np.ndarray, row_at: np.ndarray
) -> None:
    """Give the next position to a column that has one row left, or else to the first row that is left.

    Afterwards `unplaced` is 0 for the columns that found no position, and below 0 for the others.
    """
    columns, unplaced, queue = candidates.columns, candidates.unplaced, candidates.queue
    waiting = taken = earliest = 0
    for row in range(unsigned(rows)):
        position_of[row] = NONE
    for column in range(unsigned(count)):
        unplaced[column] = columns.start[column + 1] - columns.start[column]
        if unplaced[column] == 1:
            queue[unsigned(waiting)] = column
            waiting += 1
    for position in range(unsigned(rows)):
        chosen = placed = NONE
        while placed == NONE and taken < waiting:
            column = queue[unsigned(taken)]
            taken += 1
            for entry in range(columns.start[column], columns.start[column + 1]):
                if position_of[columns.index[entry]] == NONE and abs(columns.value[entry]) > _LEAST_DIAGONAL:
                    chosen, placed, unplaced[column] = signed(column), signed(columns.index[entry]), 0
        if placed == NONE:
            while position_of[unsigned(earliest)] != NONE:
                earliest += 1
            placed = earliest
        row = unsigned(placed)
        position_of[row], row_at[position], candidates.chosen[position] = position, row, chosen
        for entry in range(candidates.rows.start[row], candidates.rows.start[row + 1]):
            column = candidates.rows.index[entry]
            unplaced[column] -= 1
            if unplaced[column] == 1:
                queue[unsigned(waiting)] = column
                waiting += 1


@kernel
def estimate_norms(basis: Basis, norm: np.ndarray) -> None:
    """The squared length of each row of the inverse, as if nothing cancelled."""
    triangle, etas = basis.by_column, basis.etas
    for position in range(unsigned(basis.size.rows)):
        norm[position] = 1.0
    for position in range(basis.size.rows - 1, -1, -1):
        length = norm[unsigned(position)] = norm[unsigned(position)] * basis.diagonal[unsigned(position)] ** 2
        for entry in range(triangle.start[unsigned(position)], triangle.start[unsigned(position + 1)]):
            norm[triangle.index[entry]] += length * triangle.value[entry] ** 2
    for eta in range(unsigned(basis.size.etas)):
        length = norm[etas.position[eta]] = norm[etas.position[eta]] / etas.pivot[eta] ** 2
        for entry in range(etas.columns.start[eta], etas.columns.start[eta + 1]):
            other = etas.columns.index[entry]
            norm[other] = max(norm[other], length * etas.columns.value[entry] ** 2)
