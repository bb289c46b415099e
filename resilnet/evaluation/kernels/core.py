"""The part of a basis that is no forest: the few columns that binding recipes and shared limits add.

There are as many core columns as floating nodes. `inverse` is the block of the basis's inverse with a row for
each core column and a column for each floating node. With it, forest solves become solves with the basis.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel, unsigned
from resilnet.evaluation.kernels.forest import (
    NONE,
    TINY,
    Basic,
    Forest,
    Graph,
    Sums,
    add,
    anchor,
    attach,
    detach,
    discard,
    draw,
    draw_column,
    enqueue,
    held,
    hold,
    rehang,
    settle_flows,
    settle_prices,
    worth,
)

LARGEST = 2047


class Core(NamedTuple):
    size: np.ndarray  # one number
    floating: np.ndarray
    inverse: np.ndarray
    direction: np.ndarray  # per core column: its part of the last forward solve
    row: np.ndarray  # per floating node: its part of the last backward solve
    scratch: np.ndarray


def new_core(size: int) -> Core:
    # Pages of the inverse that are never touched take no memory.
    return Core(
        np.zeros(1, np.int64), np.zeros(size, np.uint32), np.empty((size, size)), *np.zeros((3, size))
    )


@inlined
def solve_core(core: Core, residual: np.ndarray, result: np.ndarray) -> bool:
    """The core values that absorb `residual` at the floating nodes. Returns False if there is none."""
    size, found = core.size[0], False
    for place in range(size):
        result[place] = 0.0
    for node in range(size):
        amount = residual[core.floating[node]]
        if abs(amount) > TINY:
            found = True
            for place in range(size):
                result[place] += core.inverse[place, node] * amount
    return found


@inlined
def solve_forward(graph: Graph, forest: Forest, core: Core, sums: Sums, column: int) -> None:
    """Fill `sums` with the basic values that have the same effect as one unit of the column."""
    draw_column(graph, forest, sums, column, 1.0)
    settle_flows(graph, forest, sums)
    if solve_core(core, sums.value, core.direction):
        _draw_core(graph, forest, core, sums)


@kernel
def _draw_core(graph: Graph, forest: Forest, core: Core, sums: Sums) -> None:
    for place in range(core.size[0]):
        slot, amount = len(forest.parent) + place, core.direction[place]
        if abs(amount) > TINY:
            add(sums, slot, amount)
            draw_column(graph, forest, sums, forest.column[slot], -amount)
    settle_flows(graph, forest, sums)
    for node in range(core.size[0]):
        sums.value[core.floating[node]] = 0.0


@inlined
def solve_backward(
    graph: Graph, forest: Forest, core: Core, sums: Sums, slot: int, stale: np.ndarray
) -> bool:
    """Fill `sums` with the change in prices per unit of the slot's cost. True if the core takes part."""
    nodes, involved = len(forest.parent), False
    if slot < nodes:
        enqueue(sums, slot, 1.0)
        settle_prices(graph, forest, sums, stale)
    for place in range(core.size[0]):
        change = (slot == nodes + place) - worth(graph, sums.value, forest.column[nodes + place])
        core.scratch[place] = change
        involved |= abs(change) > TINY
    if involved:
        _price_core(graph, forest, core, sums, stale)
    return involved


@inlined
def price_floating(core: Core) -> None:
    """Set `row` to the prices at the floating nodes that give the core columns the worths in `scratch`."""
    for node in range(core.size[0]):
        core.row[node] = 0.0
    for place in range(core.size[0]):
        amount = core.scratch[place]
        if abs(amount) > TINY:
            for node in range(core.size[0]):
                core.row[node] += amount * core.inverse[place, node]


@kernel
def _price_core(graph: Graph, forest: Forest, core: Core, sums: Sums, stale: np.ndarray) -> None:
    price_floating(core)
    for node in range(core.size[0]):
        if abs(core.row[node]) > TINY:
            enqueue(sums, core.floating[node], core.row[node])
    settle_prices(graph, forest, sums, stale)


@kernel
def update_inverse(core: Core, pivot: float) -> None:
    for place in range(core.size[0]):
        factor = core.direction[place] / pivot
        if abs(factor) > TINY:
            for node in range(core.size[0]):
                core.inverse[place, node] -= factor * core.row[node]


@kernel
def set_afloat(graph: Graph, forest: Forest, core: Core, sums: Sums, node: int, row_entry: float) -> int:
    """Cut the node from its parent, and make room in the core. Returns the new slot."""
    size = core.size[0]
    draw(graph, forest, sums, unsigned(node), 1.0)
    settle_flows(graph, forest, sums)
    solve_core(core, sums.value, core.scratch)
    discard(sums)
    for place in range(size):
        core.inverse[place, size] = core.scratch[place]
    core.floating[size], core.row[size], core.direction[size] = node, row_entry, 0.0
    core.size[0] += 1
    detach(forest, node)
    attach(forest, node, len(forest.parent) - 1)
    forest.column[node], forest.sign[node] = NONE, 1.0
    return len(forest.parent) + size


@kernel
def enter_core(forest: Forest, core: Core, slot: int, basic: Basic, pivot: float) -> None:
    hold(forest, slot, basic)
    for node in range(core.size[0]):
        core.inverse[slot - len(forest.parent), node] = core.row[node] / pivot


@kernel
def shrink(graph: Graph, forest: Forest, core: Core) -> None:
    """Move into the forest each core column that joins a floating tree to another tree."""
    nodes = len(forest.parent)
    for place in range(core.size[0] - 1, -1, -1):
        basic = held(forest, nodes + place)
        end, other = graph.head[basic[0]], graph.tail[basic[0]]
        top, other_top = anchor(forest, end), anchor(forest, other)
        if top == other_top:
            continue
        if top == nodes - 1:
            end, top = other, other_top
        rehang(graph, forest, basic, end, top)
        last = core.size[0] = core.size[0] - 1
        if place != last:
            hold(forest, nodes + place, held(forest, nodes + last))
            for node in range(last + 1):
                core.inverse[place, node] = core.inverse[last, node]
        for node in range(last):
            if core.floating[node] == top:
                core.floating[node] = core.floating[last]
                for other_place in range(last):
                    core.inverse[other_place, node] = core.inverse[other_place, last]


@kernel
def invert(graph: Graph, forest: Forest, core: Core, sums: Sums) -> bool:
    """Compute the inverse afresh, by Gauss-Jordan elimination in place. False if the basis is singular."""
    size, matrix = core.size[0], core.inverse
    for place in range(size):
        draw_column(graph, forest, sums, forest.column[len(forest.parent) + place], 1.0)
        settle_flows(graph, forest, sums)
        for node in range(size):
            matrix[node, place] = sums.value[core.floating[node]]
        discard(sums)
    for step in range(size):
        best = step
        for row in range(step + 1, size):
            if abs(matrix[row, step]) > abs(matrix[best, step]):
                best = row
        pivot = matrix[best, step]
        if abs(pivot) < 1e-11:
            return False
        # Swapping two rows is the same as listing their floating nodes the other way round.
        core.floating[step], core.floating[best] = core.floating[best], core.floating[step]
        matrix[best, step] = 1.0
        for column in range(size):
            swapped = matrix[best, column] / pivot
            matrix[best, column] = matrix[step, column]
            matrix[step, column] = swapped
        for row in range(size):
            factor = matrix[row, step]
            if row != step and factor != 0.0:
                matrix[row, step] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[step, column]
    return True
