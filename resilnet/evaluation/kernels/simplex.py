"""A primal network simplex method that is exact with recipes and shared limits.

It works through one block, an item in a period, at a time, and comes back to a block only after a price
that concerns it has changed.
"""

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.core import (
    enter_core,
    invert,
    set_afloat,
    shrink,
    solve_backward,
    solve_forward,
    update_inverse,
)
from resilnet.evaluation.kernels.forest import (
    LISTED,
    NONE,
    Forest,
    Graph,
    Sums,
    discard,
    is_below,
    list_nodes,
    rehang,
    take,
    worth,
)
from resilnet.evaluation.kernels.state import (
    CORE_PIVOTS,
    EFFORT,
    LAST_PIVOT,
    NOISE,
    PIVOTS,
    ROUNDING,
    TOLERABLE_NOISE,
    Simplex,
    compute_prices,
    nudged,
    wrong_side,
)

_SMALLEST_PIVOT = 1e-9
_SHORTLIST = 24
_PICKS = 8
_CHUNK = 64
_CORE_PIVOTS_PER_VISIT = 4
_CORE_PIVOTS_PER_INVERSION = 300


@kernel
def optimise(graph: Graph, lp: Simplex, first: int, last: int, until: float, least: float) -> bool:
    """Pivot among these nodes, which are in `lp.order` and have values. False means numerical failure.

    It ends when no unit can gain more than `least`, or once the count of effort has passed `until`.
    """
    compute_prices(graph, lp, first, last)
    while True:
        pivots = lp.counts[PIVOTS]
        for block in range(graph.block[last - 1], graph.block[first] + 1):
            if not _visit(graph, lp, block, least):
                return False
        settled = lp.counts[PIVOTS] == pivots
        if (settled and lp.sizes[NOISE] <= max(TOLERABLE_NOISE, least)) or lp.counts[EFFORT] > until:
            return True
        if settled or lp.counts[CORE_PIVOTS] > _CORE_PIVOTS_PER_INVERSION:
            lp.counts[CORE_PIVOTS] = 0
            if not invert(graph, lp.forest, lp.core, lp.sums):
                return False
            list_nodes(lp.forest, lp.order, first, last)
            compute_prices(graph, lp, first, last)


@inlined
def _gain(graph: Graph, lp: Simplex, column: int) -> tuple[float, float]:
    """What a unit move of a column outside the basis would surely gain, and its reduced cost."""
    program = lp.program
    reduced_cost = program.cost[column] - worth(graph, lp.price, column)
    value = program.resting[column] if column < len(program.resting) else 0.0
    free = value < program.upper[column] if reduced_cost < 0 else value > 0
    if not free or lp.forest.slot_of[column] != NONE:
        return 0.0, reduced_cost
    size = abs(lp.price[graph.head[column]]) + abs(lp.price[graph.tail[column]])
    return abs(reduced_cost) - ROUNDING * size, reduced_cost


@inlined
def _shortlist(graph: Graph, lp: Simplex, block: int, cursor: int, least: float) -> tuple[int, int]:
    """List columns that gain more than `least`. Returns how many, and where the next scan goes on."""
    offers, price, found = lp.offers, lp.price, 0
    first = offers.activity_start[block]
    for place in range(first, first + offers.activity_count[block]):
        offers.shortlist[found] = offers.activity[unsigned(place)]
        found += _gain(graph, lp, offers.shortlist[found])[0] > least
    first, count, scanned, wanted = (
        offers.start[block],
        signed(offers.shipment_count[block]),
        0,
        found + _SHORTLIST,
    )
    while scanned < count and found < wanted:
        stop = min(cursor + _CHUNK, count)
        for place in range(unsigned(first + cursor), unsigned(first + stop)):
            if price[offers.head[place]] - price[offers.tail[place]] - offers.cost[place] > least:
                column = offers.shortlist[found] = offers.column[place]
                found += lp.program.upper[column] > 0 and lp.forest.slot_of[column] == NONE
        scanned += stop - cursor
        cursor = stop if stop < count else 0
    lp.counts[EFFORT] += offers.activity_count[block] + scanned // 4
    return found, cursor


@inlined
def _visit(graph: Graph, lp: Simplex, block: int, enough: float) -> bool:
    """Optimise a block. Pivots that involve the core upset other blocks, so after a few it moves on."""
    shortlist, cursor, leave_at = (
        lp.offers.shortlist,
        signed(0),
        lp.counts[CORE_PIVOTS] + _CORE_PIVOTS_PER_VISIT,
    )
    while lp.offers.stale[block] and lp.counts[CORE_PIVOTS] < leave_at:
        lp.offers.stale[block] = False
        least = enough + lp.sizes[NOISE]
        found, cursor = _shortlist(graph, lp, block, cursor, least)
        for _ in range(_PICKS + found // 8):
            best, entering, reduced_cost = least, NONE, 0.0
            for place in range(found - 1, -1, -1):
                gain, its_cost = _gain(graph, lp, shortlist[place])
                if gain > best:
                    best, entering, reduced_cost = gain, signed(shortlist[place]), its_cost
                elif gain <= least:
                    found -= 1
                    shortlist[place] = shortlist[found]
            if entering == NONE:
                break
            lp.counts[EFFORT] += found
            lp.offers.stale[block] = True
            if lp.counts[PIVOTS] > lp.counts[LAST_PIVOT] or not _pivot(
                graph, lp, unsigned(entering), reduced_cost
            ):
                return False
    return True


@inlined
def _ratio_test(forest: Forest, sums: Sums, way: float, step: float) -> tuple[int, float]:
    """The slot that first reaches a bound, or NONE if none does within `step`; and the step taken.

    Of slots that tie, the one with the largest pivot is best.
    """
    leaving, largest = NONE, 0.0
    for place in range(sums.counts[LISTED]):
        slot = sums.slots[place]
        fall = way * sums.value[slot]
        rate = abs(fall)
        room = forest.value[slot] - forest.low[slot] if fall > 0 else forest.high[slot] - forest.value[slot]
        if rate > _SMALLEST_PIVOT and room <= rate * step:
            reach = max(room, 0.0) / rate
            if reach < step or (leaving != NONE and rate > largest):
                leaving, largest, step = signed(slot), rate, min(reach, step)
    return leaving, step


@inlined
def _pivot(graph: Graph, lp: Simplex, entering: int, reduced_cost: float) -> bool:
    """Move a column as far as it gains. False if nothing limits the move, or the core is full."""
    program, forest, core, sums, counts = lp.program, lp.forest, lp.core, lp.sums, lp.counts
    way = 1.0 if reduced_cost < 0 else -1.0
    value = program.resting[entering] if entering < len(program.resting) else 0.0
    solve_forward(graph, forest, core, sums, entering)
    leaving, step = _ratio_test(forest, sums, way, program.upper[entering] - value if way > 0 else value)
    if step == np.inf or core.size[0] == len(core.floating):
        discard(sums)
        return False
    pivot = sums.value[leaving]
    for place in range(sums.counts[LISTED]):
        forest.value[sums.slots[place]] -= way * step * take(sums, sums.slots[place])
    counts[PIVOTS] += 1
    counts[EFFORT] += 20 + 2 * sums.counts[LISTED] + core.size[0]
    sums.counts[LISTED] = 0
    if leaving == NONE:
        program.resting[entering] = program.upper[entering] if way > 0 else 0.0
        return True

    slot, left = unsigned(leaving), unsigned(forest.column[leaving])
    involved = solve_backward(graph, forest, core, sums, slot, lp.offers.stale)
    row_entry, change = sums.value[slot], reduced_cost / pivot
    for place in range(sums.counts[LISTED]):
        lp.price[sums.slots[place]] += change * take(sums, sums.slots[place])
    lp.sizes[NOISE] = max(lp.sizes[NOISE], ROUNDING * abs(change))
    counts[EFFORT] += 3 * sums.counts[LISTED]
    sums.counts[LISTED] = 0

    if left < len(program.resting):
        program.resting[left] = forest.low[slot] if way * pivot > 0 else forest.high[slot]
    if wrong_side(program, forest, slot):
        lp.offers.stale[graph.block[min(graph.head[left], graph.tail[left])]] = True
    forest.slot_of[left] = NONE
    value = value + way * step if step > 1e-17 else nudged(value, program.upper[entering], counts[PIVOTS])
    basic = signed(entering), value, 0.0, program.upper[entering]
    head, tail = graph.head[entering], graph.tail[entering]
    head_below = is_below(forest, head, slot)
    if head_below != is_below(forest, tail, slot):
        rehang(graph, forest, basic, head if head_below else tail, slot)
        if not involved:
            return True
        update_inverse(core, pivot)
    else:
        for node in range(0 if involved else core.size[0]):
            core.row[node] = 0.0
        if slot < len(forest.parent):
            slot = unsigned(set_afloat(graph, forest, core, sums, slot, row_entry))
        update_inverse(core, pivot)
        enter_core(forest, core, slot, basic, pivot)
    shrink(graph, forest, core)
    counts[CORE_PIVOTS] += 1
    counts[EFFORT] += 50 + 4 * core.size[0]
    return True
