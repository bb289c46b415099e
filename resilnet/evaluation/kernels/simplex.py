"""The dual simplex method. Every column has finite bounds, so any prices are a valid start."""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.basis import NONE, replace, solve_backward, solve_forward
from resilnet.evaluation.kernels.compiling import kernel, signed, unsigned
from resilnet.evaluation.kernels.ratio_test import (
    Ray,
    advance,
    meet_columns,
    meet_sinks,
    new_ray,
    pass_breakpoints,
)
from resilnet.evaluation.kernels.state import (
    Factoring,
    Point,
    Simplex,
    Size,
    add_column,
    apply_change,
    choose_basis,
    compute_values,
    key_value,
    new_factoring,
    note_excess,
)
from resilnet.evaluation.kernels.vectors import Vector, add, gather, new_vector

_UPDATES, _ROWS_PER_UPDATE = 50, 60
"""The basis is factorised afresh after the first number of pivots, and one more for so many rows."""
_UPDATES_IN_A_TREE = 150
"""At most, without foresight. Shared columns make each update long."""
_PIVOTS_PER_ROW = 100
"""A solve that takes more is cycling."""
_NEGLIGIBLE = 1e-8
"""An excess up to this that no pivot can remove is rounding error."""


class Scratch(NamedTuple):
    ray: Ray
    vector: Vector
    factoring: Factoring


def new_scratch(size: Size) -> Scratch:
    return Scratch(new_ray(size), new_vector(size.rows), new_factoring(size))


@kernel
def optimise(lp: Simplex, scratch: Scratch, most_effort: float) -> bool:
    """Pivot until every value is within its bounds, or the effort reaches the most. False on failure."""
    count, point, factoring = lp.count, lp.point, scratch.factoring
    most_updates = _UPDATES + count.rows // _ROWS_PER_UPDATE
    most_updates = min(most_updates, _UPDATES_IN_A_TREE) if count.outlets else most_updates
    for _ in range(1000 + _PIVOTS_PER_ROW * count.rows + count.sinks):
        leaving = _most_infeasible(count, point)
        if leaving == NONE or count.effort > most_effort:
            return True
        sound = _pivot(lp, scratch.ray, scratch.vector, leaving)
        if not sound and not count.updates:
            return False
        if not sound or count.updates > most_updates:
            wanted = 0
            for position in range(unsigned(count.rows)):
                factoring.variable[unsigned(wanted)] = point.variable[position]
                wanted += point.variable[position] != NONE
            if not choose_basis(lp, factoring, signed(wanted)):
                return False
            compute_values(lp)
    return False


@kernel
def _most_infeasible(count: Any, point: Point) -> int:
    best, worst, kept = NONE, 0.0, 0
    for place in range(unsigned(count.infeasible)):
        position = point.infeasible[place]
        excess = point.excess[position]
        if excess > 0:
            point.infeasible[unsigned(kept)] = position
            kept += 1
            if excess * excess > worst * point.weight[position]:
                best, worst = signed(position), excess * excess / point.weight[position]
        else:
            point.listed[position] = False
    count.infeasible = kept
    count.effort += kept // 6
    return best


@kernel
def _swap_key(lp: Simplex, vector: Vector, position: int) -> bool:
    """Make this basic option its sink's key, and the key basic in its place. False if there is no room."""
    sinks, point, first = lp.sinks, lp.point, lp.count.columns
    option = point.variable[position] - first
    sink, fits = signed(sinks.sink[option]), True
    point.value[position] = key_value(sinks, point.position, point.value, first, sink)
    # A basic option's column is its difference from the key's.
    for other in range(sinks.first[sink], sinks.first[sink + 1]):
        place = signed(point.position[first + other])
        if place != NONE and place != position:
            add(vector, place, 1.0)
            add(vector, position, -1.0)
            fits &= replace(lp.basis.size, lp.basis.etas, vector, gather(vector, lp.count.rows), place)
    add(vector, position, -1.0)
    fits &= replace(lp.basis.size, lp.basis.etas, vector, gather(vector, lp.count.rows), position)
    point.variable[position] = first + sinks.key[sink]
    point.position[first + option], point.position[point.variable[position]] = NONE, position
    sinks.key[sink] = option
    lp.count.updates += 1
    return fits


@kernel
def _pivot(lp: Simplex, ray: Ray, vector: Vector, leaving: int) -> bool:
    """Take a value out of the basis, at the bound that it breaks. False if the inverse can't be trusted."""
    count, columns, sinks, point, basis = lp.count, lp.columns, lp.sinks, lp.point, lp.basis
    note_excess(count, columns.bound, sinks, point, leaving)
    excess = point.excess[leaving]
    if excess == 0:
        return True
    is_option = point.variable[leaving] >= count.columns
    if is_option and -point.value[leaving] < excess and not _swap_key(lp, vector, leaving):
        return False
    left, way, norm = point.variable[leaving], 1.0 if point.value[leaving] > 0 else -1.0, 0.0
    ray.count.rows = solve_backward(basis, vector, leaving)
    for place in range(unsigned(ray.count.rows)):
        position = vector.index[place]
        row = ray.rows[place] = basis.row[position]
        ray.direction[row] = way * vector.value[position]
        norm += vector.value[position] ** 2
        vector.value[position] = 0.0
    limit = meet_columns(count, columns, point, ray, excess)
    meet_sinks(count, sinks, point, ray, limit)
    entering, step = pass_breakpoints(
        count.columns, columns, sinks, point.price, basis.position, lp.change, ray, excess, limit
    )
    value = expected = 0.0
    if entering >= count.columns:
        sink = sinks.sink[entering - count.columns]
        drawn, spared = sinks.row[entering - count.columns], sinks.row[sinks.key[sink]]
        add(vector, basis.position[drawn], -1.0)
        add(vector, basis.position[spared], 1.0)
        expected, sinks.safe[sink] = ray.direction[spared] - ray.direction[drawn], -np.inf
        sinks.splits[sink] += 1
    elif entering != NONE:
        add_column(columns.matrix, basis.position, vector, entering, 1.0)
        value, expected = columns.bound[entering] * columns.at_upper[entering], ray.rate[entering]
        columns.at_upper[entering], columns.way[entering] = False, 0
    advance(point.price, columns.reduced, sinks.drift, ray, step)
    if entering == NONE:
        point.excess[leaving] = 0.0
        return excess < _NEGLIGIBLE
    if ray.count.passed:
        apply_change(lp)

    bound = 0.0
    if left != NONE:
        point.position[left] = NONE
        if is_option:
            sinks.splits[sinks.sink[left - count.columns]] -= 1
        elif columns.bound[left] > 0:
            columns.way[left], columns.at_upper[left] = -way, way > 0
            bound = columns.at_upper[left] * columns.bound[left]
    point.variable[leaving], point.position[entering] = entering, leaving
    length = solve_forward(basis, vector)
    pivot = vector.value[leaving]
    sound = abs(way * pivot - expected) < 1e-6 * abs(expected)
    move = (point.value[leaving] - bound) / pivot if sound else 0.0
    for place in range(unsigned(length)):
        position = vector.index[place]
        point.value[position] -= move * vector.value[position]
        point.weight[position] = max(point.weight[position], norm * (vector.value[position] / expected) ** 2)
    point.value[leaving], point.weight[leaving] = value + move, norm / expected**2
    for place in range(unsigned(length)):
        note_excess(count, columns.bound, sinks, point, signed(vector.index[place]))
    count.pivots += 1
    count.updates += 1
    count.effort += 60 + 2 * ray.count.rows + 3 * length + ray.count.breakpoints + basis.size.etas // 5
    return replace(basis.size, basis.etas, vector, length, leaving) and sound
