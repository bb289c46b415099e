"""The spanning forest of a network simplex method, for networks whose arcs have side entries.

Every column is an arc, with −1 at its tail and +1 at its head. Its side entries, such as a recipe's, lie in
networks with higher node numbers. So any spanning forest is a triangular basis: flows follow by walking up
to the root, and prices by walking down.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned

TINY = 1e-13
NONE = -1
LISTED, FIRST, LAST = range(3)


class Graph(NamedTuple):
    """Nodes are the program's rows, then the root. The last columns are artificial: root to each node."""

    tail: np.ndarray
    head: np.ndarray
    side_start: np.ndarray  # side entries by column, for the leading columns that can have any
    side_node: np.ndarray
    side_value: np.ndarray
    user_start: np.ndarray  # the same entries by node
    user_column: np.ndarray
    user_value: np.ndarray
    user_block: np.ndarray
    block: np.ndarray  # per node: the columns of a block are priced together
    earlier_block: np.ndarray  # per node: the block that its stock comes from, or else its own


class Forest(NamedTuple):
    """A slot holds one basic column. A node's slot holds the arc to its parent; the core's slots follow.

    A floating node hangs from the root by no arc: its column is NONE.
    """

    parent: np.ndarray  # per node, like the next four
    sign: np.ndarray  # +1 if the arc points at the node
    first_child: np.ndarray
    next_sibling: np.ndarray
    previous_sibling: np.ndarray
    column: np.ndarray  # per slot, like the next three
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    slot_of: np.ndarray  # per column; NONE if not basic


class Sums(NamedTuple):
    """A sparse vector over slots, and a queue of nodes whose consequences are still to be added to it."""

    value: np.ndarray
    listed: np.ndarray
    slots: np.ndarray
    pending: np.ndarray
    queued: np.ndarray
    queue: np.ndarray  # a ring, whose length is a power of two
    counts: np.ndarray  # [LISTED, FIRST, LAST]


def new_forest(nodes: int, slots: int, columns: int) -> Forest:
    links = [np.full(nodes, NONE, np.int32) for _ in range(3)]
    basic = np.full(slots, NONE, np.int32), np.zeros(slots), np.zeros(slots), np.zeros(slots)
    return Forest._make(
        [np.zeros(nodes, np.uint32), np.ones(nodes), *links, *basic, np.full(columns, NONE, np.int32)]
    )


def new_sums(slots: int) -> Sums:
    vector = np.zeros(slots), np.zeros(slots, bool), np.zeros(slots + 1, np.uint32)
    queue = np.zeros(slots), np.zeros(slots, bool), np.zeros(2 ** slots.bit_length(), np.uint32)
    return Sums(*vector, *queue, np.zeros(3, np.int64))


@inlined
def add(sums: Sums, slot: int, amount: float) -> None:
    sums.value[slot] += amount
    if not sums.listed[slot]:
        sums.listed[slot] = True
        sums.slots[unsigned(sums.counts[LISTED])] = slot
        sums.counts[LISTED] += 1


@inlined
def take(sums: Sums, slot: int) -> float:
    """Read an entry and zero it. After taking them all, reset `counts[LISTED]`."""
    amount = sums.value[slot]
    sums.value[slot], sums.listed[slot] = 0.0, False
    return amount


@inlined
def discard(sums: Sums) -> None:
    for place in range(sums.counts[LISTED]):
        take(sums, sums.slots[place])
    sums.counts[LISTED] = 0


@inlined
def enqueue(sums: Sums, node: int, amount: float) -> None:
    sums.pending[node] += amount
    if not sums.queued[node]:
        sums.queued[node] = True
        sums.queue[unsigned(sums.counts[LAST] & (len(sums.queue) - 1))] = node
        sums.counts[LAST] += 1


@inlined
def _dequeue(sums: Sums) -> tuple[int, float]:
    node = sums.queue[unsigned(sums.counts[FIRST] & (len(sums.queue) - 1))]
    sums.counts[FIRST] += 1
    amount = sums.pending[node]
    sums.pending[node], sums.queued[node] = 0.0, False
    return node, amount


@inlined
def _range(start: np.ndarray, index: int) -> tuple[int, int]:
    return start[unsigned(min(index, len(start) - 1))], start[unsigned(min(index + 1, len(start) - 1))]


@inlined
def sides(graph: Graph, column: int) -> tuple[int, int]:
    """The range of a column's side entries."""
    return _range(graph.side_start, column)


@inlined
def worth(graph: Graph, price: np.ndarray, column: int) -> float:
    """A column's entries times the nodes' prices."""
    total = price[graph.head[unsigned(column)]] - price[graph.tail[unsigned(column)]]
    first, last = sides(graph, column)
    for entry in range(first, last):
        total += graph.side_value[entry] * price[graph.side_node[entry]]
    return total


@inlined
def draw(graph: Graph, forest: Forest, sums: Sums, node: int, amount: float) -> None:
    """Add the flows that bring `amount` from the root to the node."""
    root = len(forest.parent) - 1
    while node != root:
        flow = forest.sign[node] * amount
        add(sums, node, flow)
        if unsigned(forest.column[node]) < len(graph.side_start) - 1:
            enqueue(sums, node, flow)
        node = forest.parent[node]


@inlined
def draw_column(graph: Graph, forest: Forest, sums: Sums, column: int, times: float) -> None:
    draw(graph, forest, sums, graph.head[unsigned(column)], times)
    draw(graph, forest, sums, graph.tail[unsigned(column)], -times)
    first, last = sides(graph, column)
    for entry in range(first, last):
        draw(graph, forest, sums, graph.side_node[entry], times * graph.side_value[entry])


@inlined
def settle_flows(graph: Graph, forest: Forest, sums: Sums) -> None:
    """Make up for the side entries of every arc whose flow was changed by `draw`."""
    while sums.counts[FIRST] != sums.counts[LAST]:
        node, flow = _dequeue(sums)
        if abs(flow) > TINY:
            first, last = sides(graph, forest.column[node])
            for entry in range(first, last):
                draw(graph, forest, sums, graph.side_node[entry], -flow * graph.side_value[entry])


@inlined
def following(forest: Forest, node: int, top: int) -> int:
    """The next node of the subtree under `top`, parents first; NONE after the last."""
    if forest.first_child[node] != NONE:
        return forest.first_child[node]
    while node != top and forest.next_sibling[node] == NONE:
        node = forest.parent[node]
    return NONE if node == top else forest.next_sibling[node]


@inlined
def settle_prices(graph: Graph, forest: Forest, sums: Sums, stale: np.ndarray) -> None:
    """Add the change in prices that the queued changes in cost cause, and mark the blocks it reaches."""
    while sums.counts[FIRST] != sums.counts[LAST]:
        top, change = _dequeue(sums)
        change *= forest.sign[top]
        current = signed(top) if abs(change) > TINY else NONE
        while current != NONE:
            node = unsigned(current)
            add(sums, node, change)
            stale[graph.block[node]] = True
            first, last = _range(graph.user_start, node)
            for entry in range(first, last):
                stale[graph.user_block[entry]] = True
                user = forest.slot_of[graph.user_column[entry]]
                if unsigned(user) < len(forest.parent):
                    enqueue(sums, unsigned(user), -change * graph.user_value[entry])
            current = following(forest, node, top)


@inlined
def is_below(forest: Forest, node: int, top: int) -> bool:
    root = len(forest.parent) - 1
    while node != top and node != root:
        node = forest.parent[node]
    return node == top


@inlined
def anchor(forest: Forest, node: int) -> int:
    """The floating node above this one, or else the root."""
    while forest.column[node] != NONE:
        node = forest.parent[node]
    return node


@inlined
def attach(forest: Forest, node: int, parent: int) -> None:
    sibling = forest.first_child[parent]
    forest.parent[node], forest.first_child[parent] = parent, node
    forest.next_sibling[node], forest.previous_sibling[node] = sibling, NONE
    if sibling != NONE:
        forest.previous_sibling[unsigned(sibling)] = node


@inlined
def detach(forest: Forest, node: int) -> None:
    before, after = forest.previous_sibling[node], forest.next_sibling[node]
    if before == NONE:
        forest.first_child[forest.parent[node]] = after
    else:
        forest.next_sibling[unsigned(before)] = after
    if after != NONE:
        forest.previous_sibling[unsigned(after)] = before


Basic = tuple[int, float, float, float]
"""What a slot holds: column, value, low and high."""


@inlined
def held(forest: Forest, slot: int) -> Basic:
    return signed(forest.column[slot]), forest.value[slot], forest.low[slot], forest.high[slot]


@inlined
def hold(forest: Forest, slot: int, basic: Basic) -> None:
    forest.column[slot], forest.value[slot], forest.low[slot], forest.high[slot] = basic
    forest.slot_of[unsigned(basic[0])] = slot


@inlined
def rehang(graph: Graph, forest: Forest, basic: Basic, node: int, top: int) -> None:
    """Hang the subtree under `top` from a new arc, whose end inside it is `node`. The old arc is dropped."""
    parent = unsigned(graph.head[basic[0]] + graph.tail[basic[0]] - node)
    while True:
        displaced, above = held(forest, node), forest.parent[node]
        detach(forest, node)
        attach(forest, node, parent)
        hold(forest, node, basic)
        forest.sign[node] = 1.0 if graph.head[unsigned(basic[0])] == node else -1.0
        if node == top:
            return
        basic, parent, node = displaced, node, above


@kernel
def list_nodes(forest: Forest, order: np.ndarray, first: int, last: int) -> None:
    """Fill `order[first:last]` with those nodes, so that each one's price depends only on earlier ones."""
    root, count = len(forest.parent) - 1, first
    for top in range(last - 1, first - 1, -1):
        current = top if forest.parent[top] == root else NONE
        while current != NONE:
            order[count] = current
            count += 1
            current = following(forest, unsigned(current), unsigned(top))
