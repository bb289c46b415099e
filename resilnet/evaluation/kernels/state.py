"""One thread's simplex state, and how it is loaded, recomputed and read.

A start may put basic values outside their bounds. Each of those is confined to the wrong side of its bound
and pays a penalty there, until it reaches the bound and leaves the basis. So any basis is a valid start.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.core import LARGEST, Core, new_core, price_floating, solve_core
from resilnet.evaluation.kernels.forest import (
    NONE,
    Forest,
    Graph,
    Sums,
    attach,
    hold,
    new_forest,
    new_sums,
    sides,
    worth,
)

TOLERANCE = 1e-10
"""How far a value may lie outside its bounds. Smaller values are dust."""
LEAST_GAIN = 1e-9
ROUNDING = 1e-14
"""The relative error that prices may carry."""
TOLERABLE_NOISE = 1e-6
_SPECK = 1e-9
PIVOTS, LAST_PIVOT, CORE_PIVOTS, EFFORT, UNFINISHED = range(5)
PENALTY, NOISE = range(2)


class Program(NamedTuple):
    """Minimise cost·x, with the graph's rows equal to `rhs` and 0 ≤ x ≤ upper.

    Only the leading columns, the activities, can rest above 0 outside the basis. For the others `upper` is 0
    or inf.
    """

    cost: np.ndarray
    upper: np.ndarray
    resting: np.ndarray  # per activity: its value while it is not basic
    rhs: np.ndarray


class Offers(NamedTuple):
    """The columns that may enter, block by block. Each list has a start and a count per block."""

    activity_start: np.ndarray
    activity_count: np.ndarray
    activity: np.ndarray
    start: np.ndarray  # of the shipments, whose numbers are copied here so that pricing reads in sequence
    shipment_count: np.ndarray
    column: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    earliest: np.ndarray  # per block: where the copies of its activities start, which `solve_flows` adds
    place_of: np.ndarray  # per activity: its copy
    stale: np.ndarray  # per block: whether a price has changed since it was last found optimal
    shortlist: np.ndarray


class Simplex(NamedTuple):
    program: Program
    offers: Offers
    forest: Forest
    core: Core
    sums: Sums
    price: np.ndarray  # per node
    residual: np.ndarray  # per node
    order: np.ndarray  # of the nodes
    counts: np.ndarray  # [PIVOTS, LAST_PIVOT allowed, CORE_PIVOTS since inverting, EFFORT, UNFINISHED trees]
    sizes: np.ndarray  # [PENALTY, NOISE in the prices]


def new_simplex(graph: Graph, activity_start: np.ndarray, shipment_start: np.ndarray) -> Simplex:
    nodes, columns, blocks = len(graph.block), len(graph.tail), len(shipment_start) - 1
    core_size = min(nodes, LARGEST)
    activities, room = len(graph.side_start) - 1, shipment_start[-1]

    def indexes(length: int) -> np.ndarray:
        return np.zeros(length, np.uint32)

    offers = Offers(
        activity_start=activity_start,
        activity_count=indexes(blocks),
        activity=indexes(activity_start[-1] + 1),
        start=shipment_start,
        shipment_count=indexes(blocks),
        column=indexes(room),
        tail=indexes(room),
        head=indexes(room),
        cost=np.zeros(room),
        earliest=indexes(blocks),
        place_of=indexes(activities),
        stale=np.zeros(blocks + 1, bool),
        shortlist=indexes(2 * room + 1),
    )
    return Simplex(
        Program(np.zeros(columns), np.zeros(columns), np.zeros(activities), np.zeros(nodes)),
        offers,
        new_forest(nodes, nodes + core_size, columns),
        new_core(core_size),
        new_sums(nodes + core_size),
        price=np.zeros(nodes),
        residual=np.zeros(nodes),
        order=indexes(nodes - 1),
        counts=np.zeros(5, np.int64),
        sizes=np.zeros(2),
    )


@kernel
def load_basis(graph: Graph, forest: Forest, core: Core, basis: np.ndarray) -> None:
    """Take up a basis: per node its arc, or for a floating node −1 − a core column."""
    root = len(forest.parent) - 1
    for slot in range(root + 1 + core.size[0]):
        if forest.column[slot] != NONE:
            forest.slot_of[unsigned(forest.column[slot])] = NONE
    for node in range(root + 1):
        forest.first_child[node] = NONE
    core.size[0] = 0
    for node in range(root):
        column = signed(basis[node])
        if column < 0:
            hold(forest, root + 1 + core.size[0], (-1 - column, 0.0, 0.0, 0.0))
            core.floating[core.size[0]] = node
            core.size[0] += 1
            forest.column[node], forest.sign[node] = NONE, 1.0
            attach(forest, unsigned(node), unsigned(root))
        else:
            forest.column[node], forest.slot_of[column] = column, node
            forest.sign[node] = 1.0 if graph.head[column] == node else -1.0
            attach(forest, unsigned(node), unsigned(graph.head[column] + graph.tail[column] - node))


@kernel
def save_basis(forest: Forest, core: Core, basis: np.ndarray) -> None:
    for node in range(len(basis)):
        basis[node] = forest.column[node]
    for place in range(core.size[0]):
        basis[core.floating[place]] = -1 - forest.column[len(forest.parent) + place]


@inlined
def _subtract_sides(graph: Graph, residual: np.ndarray, column: int, value: float) -> None:
    first, last = sides(graph, column)
    for entry in range(first, last):
        residual[graph.side_node[entry]] -= value * graph.side_value[entry]


@inlined
def _subtract(graph: Graph, residual: np.ndarray, column: int, value: float) -> None:
    residual[graph.head[column]] -= value
    residual[graph.tail[column]] += value
    _subtract_sides(graph, residual, column, value)


@inlined
def set_residual(residual: np.ndarray, rhs: np.ndarray, first: int, last: int, specks: int) -> None:
    """Start from the right-hand sides. Nodes before `specks` need a speck more.

    So every arc of the forest carries something, and a node's price is what one more unit there would cost.
    """
    for node in range(unsigned(first), unsigned(last)):
        residual[node] = rhs[node] + (_SPECK * _scatter(node) if node < specks else 0.0)


@kernel
def compute_values(graph: Graph, lp: Simplex, first: int, last: int) -> None:
    """The basic values of these nodes, which are in `lp.order`, from `lp.residual`."""
    program, forest, core, residual = lp.program, lp.forest, lp.core, lp.residual
    for node in range(unsigned(first), unsigned(last)):
        forest.value[node] = 0.0
    for column in range(len(program.resting)):
        if program.resting[column] > 0 and forest.slot_of[column] == NONE:
            _subtract(graph, residual, column, program.resting[column])
    # The first pass finds what floating nodes lack. The second adds the core's part.
    for second in range(2 if core.size[0] else 1):
        if second:
            solve_core(core, forest.value, core.direction)
            for place in range(core.size[0]):
                slot = len(forest.parent) + place
                forest.value[slot] = core.direction[place]
                _subtract(graph, residual, forest.column[slot], core.direction[place])
        for place in range(last - 1, first - 1, -1):
            node = lp.order[unsigned(place)]
            amount = residual[node]
            if amount != 0.0:
                residual[node] = 0.0
                residual[forest.parent[node]] += amount
                forest.value[node] += forest.sign[node] * amount
                if unsigned(forest.column[node]) < len(graph.side_start) - 1:
                    _subtract_sides(graph, residual, forest.column[node], forest.sign[node] * amount)
    lp.counts[EFFORT] += 3 * (last - first)


@inlined
def _scatter(seed: int) -> float:
    """A number from 1 to 2 that looks random."""
    return 1 + (seed * 40503 & 65535) / 65536


@inlined
def nudged(value: float, upper: float, seed: int) -> float:
    """The value, kept off its bounds by a speck of dust. Specks differ, so steps seldom have length 0."""
    speck = min(_scatter(seed) * (TOLERANCE / 8), upper / 2)
    return min(max(value, speck), upper - speck)


@kernel
def confine(program: Program, forest: Forest, first: int, last: int) -> int:
    """Set these slots' bounds. Returns how many values are outside their columns' own."""
    outside = 0
    for slot in range(unsigned(first), unsigned(last)):
        if forest.column[slot] == NONE:
            continue
        value, low, high = forest.value[slot], 0.0, program.upper[unsigned(forest.column[slot])]
        if value < -TOLERANCE or value > high + TOLERANCE:
            low, high = (-np.inf, 0.0) if value < 0 else (high, np.inf)
            outside += 1
        else:
            forest.value[slot] = nudged(value, high, slot)
        forest.low[slot], forest.high[slot] = low, high
    return outside


@inlined
def wrong_side(program: Program, forest: Forest, slot: int) -> int:
    """-1 if the slot is confined below 0, +1 if above its upper bound, and otherwise 0."""
    if forest.low[slot] < 0:
        return -1
    return 1 if forest.high[slot] > program.upper[unsigned(forest.column[slot])] else 0


@inlined
def _shortfall(graph: Graph, lp: Simplex, slot: int) -> float:
    """By how much the slot's cost exceeds its worth."""
    column = lp.forest.column[slot]
    cost = lp.program.cost[unsigned(column)] + lp.sizes[PENALTY] * wrong_side(lp.program, lp.forest, slot)
    return cost - worth(graph, lp.price, column)


@kernel
def compute_prices(graph: Graph, lp: Simplex, first: int, last: int) -> None:
    """The prices of these nodes, which are in `lp.order`."""
    forest, core, price = lp.forest, lp.core, lp.price
    for node in range(core.size[0]):
        price[core.floating[node]] = 0.0
    # The first pass prices the floating nodes at 0, and the second at what the core columns call for.
    for second in range(2 if core.size[0] else 1):
        if second:
            for place in range(core.size[0]):
                core.scratch[place] = _shortfall(graph, lp, len(forest.parent) + place)
            price_floating(core)
            for node in range(core.size[0]):
                price[core.floating[node]] = core.row[node]
        for place in range(unsigned(first), unsigned(last)):
            node = lp.order[place]
            if forest.column[node] != NONE:
                price[node] = 0.0
                price[node] = forest.sign[node] * _shortfall(graph, lp, node)
    lp.sizes[NOISE] = 0.0
    lp.counts[EFFORT] += 3 * (last - first)
    for block in range(len(lp.offers.stale)):
        lp.offers.stale[block] = True


@kernel
def read_solution(
    program: Program, forest: Forest, core: Core, columns: np.ndarray, values: np.ndarray, count: int
) -> int:
    """Append the columns that are not 0, and their values, after the first `count`. Returns the new count."""
    for column in range(len(program.resting)):
        if program.resting[column] > 0 and forest.slot_of[column] == NONE:
            columns[count], values[count] = column, program.resting[column]
            count += 1
    for slot in range(len(forest.parent) + core.size[0]):
        column = forest.column[slot]
        if forest.value[slot] > TOLERANCE and column != NONE and program.upper[column] > 0:
            value, upper = forest.value[slot], program.upper[column]
            columns[count], values[count] = column, value if value < upper - TOLERANCE else upper
            count += 1
    return count
