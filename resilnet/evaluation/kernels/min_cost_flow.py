"""The plain network simplex method, for networks that nothing ties together.

It shares its state with the general method, and takes about a third of its time per pivot. Each activity is
on offer twice, forwards and backwards, at a cost of inf while it cannot move that way. So pricing is one
pass over three arrays.
"""

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.forest import NONE, Forest, Graph, following, list_nodes, rehang
from resilnet.evaluation.kernels.state import (
    EFFORT,
    LAST_PIVOT,
    LEAST_GAIN,
    NOISE,
    PIVOTS,
    ROUNDING,
    TOLERABLE_NOISE,
    Offers,
    Simplex,
    compute_prices,
    nudged,
)

_SHORTLIST = 40
_CHUNK = 128


@kernel
def solve_flows(graph: Graph, lp: Simplex, first: int, last: int) -> bool:
    """Optimise these nodes, which are in `lp.order` and have values. False means numerical failure."""
    blocks = range(graph.block[last - 1], graph.block[first] + 1)
    for block in blocks:
        _offer_activities(graph, lp, block)
    while True:
        compute_prices(graph, lp, first, last)
        pivots = -1
        while pivots != lp.counts[PIVOTS]:
            pivots = lp.counts[PIVOTS]
            for block in blocks:
                if lp.offers.stale[block] and not _visit(graph, lp, block):
                    return False
        if lp.sizes[NOISE] <= 100 * TOLERABLE_NOISE:
            return True
        list_nodes(lp.forest, lp.order, first, last)


@inlined
def _reprice(lp: Simplex, column: int) -> None:
    """Bring an activity's two offers up to date."""
    program, place = lp.program, lp.offers.place_of[column]
    if program.upper[column] > 0:
        cost, free = program.cost[column], lp.forest.slot_of[column] == NONE
        lp.offers.cost[place] = cost if free and program.resting[column] < program.upper[column] else np.inf
        lp.offers.cost[place + 1] = -cost if free and program.resting[column] > 0 else np.inf


@inlined
def _offer_activities(graph: Graph, lp: Simplex, block: int) -> None:
    """List them just before the block's shipments. Stock goes in the block that it leaves."""
    offers, place = lp.offers, signed(lp.offers.start[block])
    for entry in range(
        offers.activity_start[block], offers.activity_start[block] + offers.activity_count[block]
    ):
        column = offers.activity[entry]
        tail, head = graph.tail[column], graph.head[column]
        if graph.block[min(tail, head)] == block and lp.program.upper[column] > 0:
            place -= 2
            offers.place_of[column], offers.column[place], offers.column[place + 1] = place, column, column
            offers.tail[place], offers.head[place] = tail, head
            offers.tail[place + 1], offers.head[place + 1] = head, tail
            _reprice(lp, column)
    offers.earliest[block] = place


@inlined
def _gain(offers: Offers, price: np.ndarray, place: int) -> float:
    return price[offers.head[place]] - price[offers.tail[place]] - offers.cost[place]


@inlined
def _visit(graph: Graph, lp: Simplex, block: int) -> bool:
    offers, price, shortlist = lp.offers, lp.price, lp.offers.shortlist
    first, last = signed(offers.earliest[block]), signed(offers.start[block] + offers.shipment_count[block])
    cursor, pivots = first, -1
    while pivots != lp.counts[PIVOTS]:
        pivots, least = lp.counts[PIVOTS], LEAST_GAIN + lp.sizes[NOISE]
        found = scanned = 0
        while scanned < last - first and found < _SHORTLIST:
            stop = min(cursor + _CHUNK, last)
            for place in range(unsigned(cursor), unsigned(stop)):
                shortlist[unsigned(found)] = place
                found += _gain(offers, price, place) > least
            scanned += stop - cursor
            cursor = stop if stop < last else first
            if found >= _SHORTLIST:
                found = _sure_gains(lp, found, least)
        lp.counts[EFFORT] += scanned // 8
        picks = 3 + found // 4
        while found and picks:
            best, chosen, kept = least, 0, 0
            for entry in range(unsigned(found)):
                place = shortlist[unsigned(kept)] = shortlist[entry]
                gain = _gain(offers, price, place)
                best, chosen = (gain, kept) if gain > best else (best, chosen)
                kept += gain > least
            lp.counts[EFFORT] += found // 4
            found = kept
            if not found:
                break
            if not _is_sure(lp, shortlist[chosen], best):
                found = _sure_gains(lp, found, least)
                continue
            picks -= 1
            if lp.counts[PIVOTS] > lp.counts[LAST_PIVOT] or not _pivot(graph, lp, shortlist[chosen], best):
                return False
    offers.stale[block] = False
    return True


@inlined
def _is_sure(lp: Simplex, place: int, gain: float) -> bool:
    """Whether an offer's gain is more than rounding error in large prices."""
    return (
        gain > ROUNDING * abs(lp.price[lp.offers.head[place]])
        and lp.forest.slot_of[lp.offers.column[place]] == NONE
    )


@inlined
def _sure_gains(lp: Simplex, found: int, least: float) -> int:
    shortlist, kept = lp.offers.shortlist, 0
    for entry in range(unsigned(found)):
        place = shortlist[unsigned(kept)] = shortlist[entry]
        kept += _is_sure(lp, place, _gain(lp.offers, lp.price, place))
    return kept


@inlined
def _tightest(forest: Forest, node: int, join: int, way: float, step: float) -> tuple[int, float]:
    """The slot from `node` up to `join` that first blocks more flow down (`way` 1) or up, within `step`."""
    leaving = NONE
    while node != join:
        rises = forest.sign[node] == way
        room = forest.high[node] - forest.value[node] if rises else forest.value[node] - forest.low[node]
        leaving, step = (signed(node), room) if room < step else (leaving, step)
        node = forest.parent[node]
    return leaving, step


@inlined
def _send(forest: Forest, node: int, join: int, amount: float) -> None:
    while node != join:
        forest.value[node] += forest.sign[node] * amount
        node = forest.parent[node]


@inlined
def _join(forest: Forest, marks: np.ndarray, one: int, other: int) -> int:
    """The lowest node above both. `marks` is all False before and after."""
    root, node = len(forest.parent) - 1, one
    while node != root:
        marks[node], node = True, forest.parent[node]
    while other != root and not marks[other]:
        other = forest.parent[other]
    while one != root:
        marks[one], one = False, forest.parent[one]
    return other


@inlined
def _pivot(graph: Graph, lp: Simplex, place: int, gain: float) -> bool:
    """Send flow round the cycle that an offer closes. False if nothing limits it."""
    program, forest, offers = lp.program, lp.forest, lp.offers
    entering, tail, head = offers.column[place], offers.tail[place], offers.head[place]
    is_activity, forwards = entering < len(program.resting), graph.head[entering] == head
    value, upper = program.resting[entering] if is_activity else 0.0, program.upper[entering]
    join = _join(forest, lp.sums.listed, tail, head)
    before, step = _tightest(forest, tail, join, 1.0, upper - value if forwards else value)
    after, step = _tightest(forest, head, join, -1.0, step)
    if step == np.inf:
        return False
    step = max(step, 0.0)
    _send(forest, tail, join, step)
    _send(forest, head, join, -step)
    lp.counts[PIVOTS] += 1
    if before == NONE and after == NONE:
        program.resting[entering] = upper if forwards else 0.0
        _reprice(lp, entering)
        return True

    slot, inside, way = (unsigned(before), tail, 1.0) if after == NONE else (unsigned(after), head, -1.0)
    left = unsigned(forest.column[slot])
    forest.slot_of[left] = NONE
    if left < len(program.resting):
        program.resting[left] = forest.high[slot] if forest.sign[slot] == way else forest.low[slot]
        _reprice(lp, left)
    offers.stale[graph.block[min(graph.tail[left], graph.head[left])]] = True
    value = value + (step if forwards else -step) if step > 1e-17 else nudged(value, upper, lp.counts[PIVOTS])
    rehang(graph, forest, (signed(entering), value, 0.0, upper), inside, slot)
    if is_activity:
        _reprice(lp, entering)
    current, moved = signed(inside), 0
    while current != NONE:
        node = unsigned(current)
        lp.price[node] += way * gain
        offers.stale[graph.block[node]] = offers.stale[graph.earlier_block[node]] = True
        current, moved = following(forest, node, inside), moved + 1
    lp.sizes[NOISE] = max(lp.sizes[NOISE], ROUNDING * gain)
    lp.counts[EFFORT] += 20 + moved
    return True
