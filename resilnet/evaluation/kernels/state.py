"""One bundle's linear program, and the state of the dual simplex method on it.

The program has columns and sinks. A sink is a demand that draws on one of several rows, its options. It has
no row of its own, as in generalised upper bounding (Dantzig and Van Slyke, 1967). One option, the key, takes
all that the basic ones leave. So the basis is as small as the network upstream of the customers.

A variable is a column or, numbered after the columns, an option.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.basis import (
    NONE,
    Basis,
    Candidates,
    Sparse,
    estimate_norms,
    factorise,
    new_basis,
    new_candidates,
    new_sparse,
    solve_forward,
)
from resilnet.evaluation.kernels.compiling import inlined, kernel, record, signed, unsigned
from resilnet.evaluation.kernels.vectors import Vector, add, new_vector

TOLERANCE = 1e-10
"""How far a value may lie outside its bounds. Smaller values count as 0."""
FORKS = -2
"""The head of a column that supplies a row in each of several stages."""


class Columns(NamedTuple):
    """Minimise cost·x, with 0 ≤ x ≤ upper, so that each row has its `rhs` and what the sinks draw on it."""

    matrix: Sparse
    by_row: Sparse
    head: np.ndarray  # the row that a column supplies, or NONE or FORKS
    cost: np.ndarray
    upper: np.ndarray  # finite
    rhs: np.ndarray
    bound: np.ndarray  # `upper`, or 0 while the column is barred or has no source
    at_upper: np.ndarray  # outside the basis
    reduced: np.ndarray  # cost
    way: np.ndarray  # in which it can move: 1 up, -1 down, and 0 if it is basic or fixed
    outlet: np.ndarray  # the columns that take away the surplus of the rows that one with FORKS may supply
    drained: np.ndarray  # those rows
    claim: np.ndarray  # per row: for those, a guess at the price, which is above 0; otherwise 0


class Sinks(NamedTuple):
    """Sinks of one item and period are adjacent, and form a group. Only they draw on that group's rows."""

    first: np.ndarray  # option; each sink has one that is never barred
    need: np.ndarray
    key: np.ndarray
    splits: np.ndarray  # how many of its options are basic
    safe: np.ndarray  # its key stays the cheapest until the group's drift reaches this
    sink: np.ndarray  # per option, like the next three
    row: np.ndarray
    cost: np.ndarray
    offer: np.ndarray  # `cost`, or inf while the option is barred
    group: np.ndarray  # per row, or NONE
    group_start: np.ndarray  # per group, like the next
    drift: np.ndarray  # a bound on how far its rows' prices have moved apart


class Point(NamedTuple):
    """A basic solution. Its prices are always dual feasible, and its values may be outside their bounds."""

    price: np.ndarray  # per row; inf where nothing can arrive
    position: np.ndarray  # per variable; NONE if it is not basic
    variable: np.ndarray  # per position, like the rest; NONE for an artificial column, whose bounds are 0
    value: np.ndarray
    weight: np.ndarray  # of steepest-edge pricing
    excess: np.ndarray  # beyond the bounds, or 0
    listed: np.ndarray  # bool: it is among `infeasible`
    infeasible: np.ndarray  # positions


class Simplex(NamedTuple):
    count: Any  # see `new_simplex`
    columns: Columns
    sinks: Sinks
    point: Point
    basis: Basis
    change: Vector  # in the right-hand sides, by position, which the values do not show yet


class Size(NamedTuple):
    """The most that a program can have."""

    rows: int
    columns: int
    entries: int
    sinks: int
    options: int
    groups: int
    members: int


class Factoring(NamedTuple):
    candidates: Candidates
    variable: np.ndarray  # per candidate


def new_simplex(size: Size) -> Simplex:
    rows, columns, sinks, options = size.rows, size.columns, size.sinks, size.options
    counts = ("rows", "columns", "sinks", "groups", "outlets", "infeasible", "updates", "pivots", "effort")
    return Simplex(
        count=record(**dict.fromkeys(counts, int)),
        columns=Columns(
            matrix=new_sparse(columns, size.entries),
            by_row=new_sparse(rows, size.entries),
            head=np.empty(columns, np.int32),
            cost=np.empty(columns),
            upper=np.empty(columns),
            rhs=np.empty(rows),
            bound=np.empty(columns),
            at_upper=np.empty(columns, bool),
            reduced=np.empty(columns),
            way=np.empty(columns, np.int8),
            outlet=np.empty(rows, np.uint32),
            drained=np.empty(rows, np.uint32),
            claim=np.empty(rows),
        ),
        sinks=Sinks(
            first=np.zeros(sinks + 1, np.uint32),
            need=np.empty(sinks),
            key=np.empty(sinks, np.uint32),
            splits=np.empty(sinks, np.int16),
            safe=np.empty(sinks),
            sink=np.empty(options, np.uint32),
            row=np.empty(options, np.uint32),
            cost=np.empty(options),
            offer=np.empty(options),
            group=np.empty(rows, np.int32),
            group_start=np.zeros(size.groups + 1, np.uint32),
            drift=np.zeros(size.groups),
        ),
        point=Point(
            price=np.zeros(rows),
            position=np.empty(columns + options, np.int32),
            variable=np.zeros(rows, np.int32),
            value=np.zeros(rows),
            weight=np.ones(rows),
            excess=np.zeros(rows),
            listed=np.zeros(rows, bool),
            infeasible=np.zeros(rows, np.uint32),
        ),
        basis=new_basis(rows, size.entries + 2 * rows),
        change=new_vector(rows),
    )


def new_factoring(size: Size) -> Factoring:
    most = 2 * size.rows + 16
    candidates = new_candidates(size.rows, most, size.entries + 2 * most)
    return Factoring(candidates, np.zeros(most, np.uint32))


@inlined
def reduced_cost(columns: Columns, price: np.ndarray, column: int) -> float:
    matrix, total = columns.matrix, columns.cost[unsigned(column)]
    for entry in range(matrix.start[unsigned(column)], matrix.start[unsigned(column + 1)]):
        total -= matrix.value[entry] * price[matrix.index[entry]]
    return total


@inlined
def landed(sinks: Sinks, price: np.ndarray, option: int) -> float:
    """What a unit costs the sink by this option."""
    return sinks.offer[unsigned(option)] + price[sinks.row[unsigned(option)]]


@inlined
def add_column(matrix: Sparse, position: np.ndarray, vector: Vector, column: int, times: float) -> None:
    for entry in range(matrix.start[unsigned(column)], matrix.start[unsigned(column + 1)]):
        add(vector, position[matrix.index[entry]], times * matrix.value[entry])


@inlined
def move_key(sinks: Sinks, position: np.ndarray, change: Vector, sink: int, option: int) -> None:
    """Let the sink, which has no basic option, draw on another."""
    sink = unsigned(sink)
    add(change, position[sinks.row[sinks.key[sink]]], -sinks.need[sink])
    add(change, position[sinks.row[unsigned(option)]], sinks.need[sink])
    sinks.key[sink] = option


@kernel
def key_value(sinks: Sinks, position: np.ndarray, value: np.ndarray, first: int, sink: int) -> float:
    """What the basic options leave to the key. Options are the variables from `first` on."""
    left = sinks.need[sink]
    for option in range(sinks.first[sink], sinks.first[sink + 1]):
        if position[unsigned(first + option)] != NONE:
            left -= value[unsigned(position[unsigned(first + option)])]
    return left


@inlined
def note_excess(count: Any, bound: np.ndarray, sinks: Sinks, point: Point, position: int) -> None:
    """Work out how far a value is outside its bounds. A basic option also answers for its sink's key."""
    position = unsigned(position)
    variable, value = point.variable[position], point.value[position]
    if variable == NONE:
        beyond = value
    elif variable < count.columns:
        beyond = value - bound[unsigned(variable)]
    else:
        sink = sinks.sink[unsigned(variable - count.columns)]
        beyond = value - sinks.need[sink]
        if sinks.splits[sink] > 1:
            beyond = -key_value(sinks, point.position, point.value, count.columns, signed(sink))
    excess = max(beyond, -value)
    point.excess[position] = excess if excess > TOLERANCE else 0.0
    if excess > TOLERANCE and not point.listed[position]:
        point.listed[position], point.infeasible[unsigned(count.infeasible)] = True, position
        count.infeasible += 1


@kernel
def apply_change(lp: Simplex) -> None:
    """Bring the values up to date with `lp.change`."""
    change, point = lp.change, lp.point
    length = solve_forward(lp.basis, change)
    for place in range(unsigned(length)):
        position = change.index[place]
        point.value[position] += change.value[position]
        change.value[position] = 0.0
        note_excess(lp.count, lp.columns.bound, lp.sinks, point, signed(position))
    lp.count.effort += 10 + 2 * length


@kernel
def compute_values(lp: Simplex) -> None:
    """Afresh, without the rounding errors of the pivots so far."""
    estimate_norms(lp.basis, lp.point.weight)
    count, columns, sinks, point, position = lp.count, lp.columns, lp.sinks, lp.point, lp.basis.position
    for row in range(unsigned(count.rows)):
        point.value[row], point.excess[row], point.listed[row] = 0.0, 0.0, False
        lp.change.value[unsigned(position[row])] = columns.rhs[row]
    for word in range(count.rows // 64 + 1):
        lp.change.bits[word] = -1 if word < count.rows // 64 else (1 << count.rows % 64) - 1
    for column in range(unsigned(count.columns)):
        if columns.at_upper[column]:
            add_column(columns.matrix, position, lp.change, column, -columns.bound[column])
    for sink in range(unsigned(count.sinks)):
        lp.change.value[unsigned(position[sinks.row[sinks.key[sink]]])] += sinks.need[sink]
    count.infeasible = 0
    count.effort += (count.columns + 2 * count.sinks) // 10
    apply_change(lp)


@kernel
def choose_basis(lp: Simplex, factoring: Factoring, wanted: int) -> bool:
    """Make a basis of the first variables in `factoring`, whose reduced costs are 0. False on failure."""
    count, sinks, point, matrix = lp.count, lp.sinks, lp.point, lp.columns.matrix
    listed, filled = factoring.candidates.columns, 0
    for place in range(unsigned(wanted)):
        variable = factoring.variable[place]
        point.position[variable] = NONE
        if variable < count.columns:
            lp.columns.way[variable] = lp.columns.bound[variable] > 0
            for entry in range(matrix.start[variable], matrix.start[variable + 1]):
                listed.index[unsigned(filled)] = matrix.index[entry]
                listed.value[unsigned(filled)] = matrix.value[entry]
                filled += 1
        else:
            option = unsigned(variable - count.columns)
            sinks.splits[sinks.sink[option]] = 0
            listed.index[filled], listed.value[filled] = sinks.row[option], -1.0
            listed.index[filled + 1], listed.value[filled + 1] = sinks.row[sinks.key[sinks.sink[option]]], 1.0
            filled += 2
        listed.start[place + 1] = filled
    lp.basis.size.rows, count.updates = count.rows, 0
    if not factorise(lp.basis, factoring.candidates, wanted, lp.change):
        return False
    for position in range(unsigned(count.rows)):
        chosen = factoring.candidates.chosen[position]
        point.variable[position] = NONE
        if chosen != NONE:
            variable = point.variable[position] = factoring.variable[unsigned(chosen)]
            point.position[variable] = position
            if variable < count.columns:
                lp.columns.way[variable] = 0
            else:
                sinks.splits[sinks.sink[unsigned(variable - count.columns)]] += 1
    count.effort += 5 * count.rows + lp.basis.etas.columns.start[lp.basis.size.etas]
    return True
