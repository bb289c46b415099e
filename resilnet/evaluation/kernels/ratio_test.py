"""The long-step ratio test of the dual simplex method.

The prices move along a direction for as long as that lessens the leaving variable's excess. On the way,
columns flip to their other bound and sinks change their key, so one pivot can move thousands of customers.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.compiling import inlined, kernel, record, signed, unsigned
from resilnet.evaluation.kernels.state import (
    TOLERANCE,
    Columns,
    Point,
    Sinks,
    Size,
    add_column,
    landed,
    move_key,
)
from resilnet.evaluation.kernels.vectors import Vector

_SMALLEST_PIVOT = 1e-9


class Heap(NamedTuple):
    """Breakpoints, with the nearest first."""

    step: np.ndarray
    variable: np.ndarray


class Ray(NamedTuple):
    """The direction in which the prices move, and what it meets. All numbers are 0 between pivots."""

    count: Any  # rows, columns, groups, breakpoints, and those passed
    direction: np.ndarray  # per row
    rows: np.ndarray  # where that is not 0
    rate: np.ndarray  # per column: how fast its reduced cost falls
    met: np.ndarray  # per column: it is among the next
    columns: np.ndarray
    highest: np.ndarray  # per group: of the direction at its rows, like the next
    lowest: np.ndarray
    groups: np.ndarray
    heap: Heap


def new_ray(size: Size) -> Ray:
    most = size.columns + size.sinks + 1
    return Ray(
        count=record(rows=int, columns=int, groups=int, breakpoints=int, passed=int),
        direction=np.zeros(size.rows),
        rows=np.zeros(size.rows, np.uint32),
        rate=np.zeros(size.columns),
        met=np.zeros(size.columns, bool),
        columns=np.empty(size.columns + 1, np.uint32),
        highest=np.zeros(size.groups),
        lowest=np.zeros(size.groups),
        groups=np.zeros(size.groups, np.uint32),
        heap=Heap(np.empty(most), np.empty(most, np.uint32)),
    )


@inlined
def _sift(heap: Heap, length: int, place: int, step: float, variable: int) -> None:
    """Put a breakpoint at this place, or as far below it as it belongs."""
    while 2 * place + 1 < length:
        child = 2 * place + 1
        child += child + 1 < length and heap.step[unsigned(child + 1)] < heap.step[unsigned(child)]
        if heap.step[unsigned(child)] >= step:
            break
        heap.step[unsigned(place)] = heap.step[unsigned(child)]
        heap.variable[unsigned(place)] = heap.variable[unsigned(child)]
        place = child
    heap.step[unsigned(place)], heap.variable[unsigned(place)] = step, variable


@kernel
def meet_columns(count: Any, columns: Columns, point: Point, ray: Ray, excess: float) -> float:
    """List the columns' breakpoints. Returns a step beyond which the test will not go."""
    by_row, met, found, limit = columns.by_row, 0, 0, np.inf
    for place in range(unsigned(ray.count.rows)):
        row = ray.rows[place]
        direction = ray.direction[row]
        for entry in range(by_row.start[row], by_row.start[row + 1]):
            column = ray.columns[unsigned(met)] = by_row.index[entry]
            ray.rate[column] += direction * by_row.value[entry]
            met += not ray.met[column]
            ray.met[column] = True
    for place in range(unsigned(met)):
        column = ray.columns[place]
        rate, slack = columns.way[column] * ray.rate[column], columns.way[column] * columns.reduced[column]
        if (rate > _SMALLEST_PIVOT) & (slack <= limit * rate):
            step = ray.heap.step[unsigned(found)] = max(slack, 0.0) / rate
            ray.heap.variable[unsigned(found)] = column
            found += 1
            limit = step if rate * columns.bound[column] >= excess else limit
    ray.count.columns, ray.count.breakpoints = met, found
    count.effort += met
    return limit


@inlined
def _next_key(sinks: Sinks, price: np.ndarray, direction: np.ndarray, sink: int) -> tuple[int, float, float]:
    """The option that first becomes as cheap as the key, and at what step; and how near any is now."""
    key = sinks.key[unsigned(sink)]
    cost, rise = landed(sinks, price, key), direction[sinks.row[key]]
    best, nearest, regret = NONE, np.inf, np.inf
    for option in range(sinks.first[unsigned(sink)], sinks.first[unsigned(sink + 1)]):
        if option != key:
            slack, rate = max(landed(sinks, price, option) - cost, 0.0), rise - direction[sinks.row[option]]
            regret = min(regret, slack)
            if rate > _SMALLEST_PIVOT and slack < nearest * rate:
                best, nearest = signed(option), slack / rate
    return best, nearest, regret


@kernel
def meet_sinks(count: Any, sinks: Sinks, point: Point, ray: Ray, limit: float) -> None:
    """List the sinks' breakpoints up to `limit`. Only those whose key is no longer safe are looked at."""
    groups, found = 0, ray.count.breakpoints
    for place in range(unsigned(ray.count.rows)):
        group, direction = sinks.group[ray.rows[place]], ray.direction[ray.rows[place]]
        if group != NONE:
            if ray.highest[group] == ray.lowest[group]:
                ray.groups[groups] = group
                groups += 1
            ray.highest[group] = max(ray.highest[group], direction)
            ray.lowest[group] = min(ray.lowest[group], direction)
    for place in range(unsigned(groups)):
        group = ray.groups[place]
        drift = sinks.drift[group]
        reach = min(drift + limit * (ray.highest[group] - ray.lowest[group]), 1e300)
        for sink in range(sinks.group_start[group], sinks.group_start[group + 1]):
            if sinks.safe[sink] <= reach:
                option, step, regret = _next_key(sinks, point.price, ray.direction, sink)
                sinks.safe[sink] = drift + (0.0 if sinks.splits[sink] else regret)
                count.effort += 2
                if step <= limit and option != NONE and point.position[count.columns + option] == NONE:
                    ray.heap.step[unsigned(found)] = step
                    ray.heap.variable[unsigned(found)] = count.columns + option
                    found += 1
        count.effort += (sinks.group_start[group + 1] - sinks.group_start[group]) // 16
    ray.count.groups, ray.count.breakpoints = groups, found


@kernel
def pass_breakpoints(
    first: int,
    columns: Columns,
    sinks: Sinks,
    price: np.ndarray,
    position: np.ndarray,
    change: Vector,
    ray: Ray,
    excess: float,
    limit: float,
) -> tuple[int, float]:
    """The variable that enters, or NONE, and the step. Options are the variables from `first` on."""
    heap, length, ray.count.passed = ray.heap, 0, 0
    for place in range(unsigned(ray.count.breakpoints)):
        heap.step[unsigned(length)], heap.variable[unsigned(length)] = heap.step[place], heap.variable[place]
        length += heap.step[place] <= limit
    for place in range(length // 2 - 1, -1, -1):
        _sift(heap, length, place, heap.step[place], heap.variable[place])
    while length:
        step, variable = heap.step[0], signed(heap.variable[0])
        following, later = NONE, np.inf
        if variable < first:
            excess -= abs(ray.rate[variable]) * columns.bound[variable]
            if excess <= TOLERANCE / 2 or length == 1:
                return variable, step
            times = columns.bound[variable] if columns.at_upper[variable] else -columns.bound[variable]
            add_column(columns.matrix, position, change, variable, times)
            columns.at_upper[variable] ^= True
            columns.way[variable] *= -1
        else:
            option = unsigned(variable - first)
            sink = sinks.sink[option]
            rate = ray.direction[sinks.row[sinks.key[sink]]] - ray.direction[sinks.row[option]]
            excess -= rate * sinks.need[sink]
            if excess <= TOLERANCE / 2 or length == 1 or sinks.splits[sink]:
                return variable, step
            move_key(sinks, position, change, sink, option)
            sinks.safe[sink] = -np.inf
            following, later, _ = _next_key(sinks, price, ray.direction, sink)
        ray.count.passed += 1
        if following == NONE or later > limit:
            length -= 1
            later, following = heap.step[length], heap.variable[length] - first
        _sift(heap, length, signed(0), max(later, step), unsigned(first + following))
    return NONE, 0.0


@kernel
def advance(price: np.ndarray, reduced: np.ndarray, drift: np.ndarray, ray: Ray, step: float) -> None:
    """Move the prices, and clear the ray."""
    for place in range(unsigned(ray.count.rows)):
        row = ray.rows[place]
        price[row] += step * ray.direction[row]
        ray.direction[row] = 0.0
    for place in range(unsigned(ray.count.columns)):
        column = ray.columns[place]
        reduced[column] -= step * ray.rate[column]
        ray.rate[column], ray.met[column] = 0.0, False
    for place in range(unsigned(ray.count.groups)):
        group = ray.groups[place]
        drift[group] += step * (ray.highest[group] - ray.lowest[group])
        ray.highest[group] = ray.lowest[group] = 0.0
