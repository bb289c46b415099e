"""Keeps the rules that are not linear: `max_sources`, and one route per pair.

Where the relaxation breaks many limits, a dive settles them in batches, the largest first, so that small
customers are left to fill the gaps. Where it breaks few, depth-first branch and bound finds the optimum.
If that takes long, one part at a time is solved again while the others keep the best solution's decisions.
Once no part gains, the search of the whole tree begins anew.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Limits
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.compiling import inlined, kernel, record, signed, unsigned
from resilnet.evaluation.kernels.limit_options import (
    BARRED,
    FREE,
    KINDS,
    TAKEN,
    Decisions,
    decide,
    new_decisions,
    regret,
)
from resilnet.evaluation.kernels.simplex import Scratch, optimise
from resilnet.evaluation.kernels.solutions import Values, read_values
from resilnet.evaluation.kernels.state import Columns, Point, Simplex, Sinks, Size, compute_values

_FEW = 12
"""Up to this many broken limits are left to branch and bound."""
_BATCH = 0.3
"""A batch has the broken limits that ship at least this share of the largest one in their stage."""
_REPAIRS, _IDLE_REPAIRS = 12, 2
"""A dive's decisions are revised at most so often, and so often in a row without gain."""
_FIRST_BRANCHES, _PART_BRANCHES = 20, 30
"""The solves for the whole tree before its parts are tried, and for each part beside those of a dive."""
_SAME = 1e-7
FAILED, FOUND, PROVEN = range(3)


class Tree(NamedTuple):
    decisions: Decisions
    state: Any  # the `lowest` cost so far, the limits that were broken `at_first`, and the solves `left`
    shipped: np.ndarray  # per decision, like the next
    used: np.ndarray  # bool: in the best solution
    path: np.ndarray  # the decisions made, in order
    leader: np.ndarray  # per broken limit, like the next two: its free decision that ships most
    share: np.ndarray  # the leader's, of the next
    total: np.ndarray  # what its free decisions ship
    largest: np.ndarray  # per stage
    periods: int


def new_tree(limits: Limits, size: Size) -> Tree:
    decisions = new_decisions(limits, size)
    count, choices = len(decisions.state), len(decisions.most)
    return Tree(
        decisions=decisions,
        state=record(lowest=float, at_first=int, left=int),
        shipped=np.zeros(count),
        used=np.zeros(count, bool),
        path=np.zeros(count, np.int64),
        leader=np.zeros(choices, np.int64),
        share=np.zeros(choices),
        total=np.zeros(choices),
        largest=np.zeros(limits.stages),
        periods=limits.periods,
    )


@kernel
def branch(
    lp: Simplex,
    scratch: Scratch,
    tree: Tree,
    values: Values,
    freight: float,
    branches: int,
    best: Values,
) -> int:
    """From the solved relaxation, write to `best` the best solution found. Returns how it ended.

    The first dive always ends in a solution, since shortfalls are allowed at a price. It is proven best if
    the tree is exhausted within `branches` further solves. A regret above `freight` shows a poor decision.
    Without any limits, `best` must be `values` itself.
    """
    state, parts = tree.state, len(tree.largest) + len(tree.largest) // tree.periods
    state.lowest, state.at_first, state.left = np.inf, NONE, branches
    part, unchanged, allowance = NONE, 0, min(branches, _FIRST_BRANCHES)
    while True:
        before = state.lowest
        ending = _explore(lp, scratch, tree, values, freight, allowance, best)
        if part == NONE and (ending != FOUND or before < np.inf):
            return ending
        if state.left < (2 * state.at_first if before == np.inf else 1):
            return FOUND
        unchanged = 0 if state.lowest < before else unchanged
        while unchanged < parts:
            part, unchanged = (part + 1) % parts, unchanged + 1
            if _is_used(tree, part):
                break
        else:
            part = NONE
        _hold(lp.count, lp.columns, lp.sinks, lp.point, tree, part)
        allowance = state.left if part == NONE else min(state.left, _PART_BRANCHES + state.at_first)


@kernel
def _explore(
    lp: Simplex, scratch: Scratch, tree: Tree, values: Values, freight: float, branches: int, best: Values
) -> int:
    """Branch on the decisions that are free. The first call dives instead, if many limits are broken."""
    decisions, state, depth, repairs, idle = tree.decisions, tree.state, signed(0), 0, 0
    count, columns, sinks, point = lp.count, lp.columns, lp.sinks, lp.point
    diving, rechecking, last = False, False, state.left - branches
    while True:
        compute_values(lp)
        pivots, lowest = count.pivots, state.lowest
        if not optimise(lp, scratch, np.inf):
            state.left = 0
            return FOUND if lowest < np.inf else FAILED
        objective = read_values(count, columns, sinks, point, values)
        promising = lowest == np.inf or objective < lowest - _SAME * abs(lowest)
        broken = _find_broken(tree, values) if promising or diving else 0
        count.effort += len(tree.shipped) // 4
        # Pivots leave rounding errors, so values are worked out afresh before they are kept.
        rechecking = promising and not broken and count.pivots > pivots and not rechecking
        if rechecking:
            continue
        if state.at_first == NONE:
            state.at_first, diving = broken, broken > _FEW
        if promising and not broken:
            state.lowest, best.size.count = objective, values.size.count
            for place in range(unsigned(values.size.count if len(tree.shipped) else 0)):
                best.variable[place], best.value[place] = values.variable[place], values.value[place]
            for decision in range(unsigned(len(tree.shipped))):
                tree.used[decision] = tree.shipped[decision] > 0
        if broken:
            for place in range(_choose_batch(tree, broken, diving)):
                tree.path[depth], depth = tree.leader[place], depth + 1
                decide(count, columns, sinks, point, decisions, tree.leader[place], signed(TAKEN))
        elif diving:
            repairs, idle = repairs + 1, 0 if promising else idle + 1
            if (
                repairs > _REPAIRS
                or idle >= _IDLE_REPAIRS
                or not _repair(count, columns, sinks, point, tree, depth, freight)
            ):
                return FOUND
        else:
            while depth and decisions.state[tree.path[depth - 1]] == BARRED:
                depth -= 1
                decide(count, columns, sinks, point, decisions, tree.path[depth], signed(FREE))
            if not depth:
                state.left -= 1
                return PROVEN
            decide(count, columns, sinks, point, decisions, tree.path[depth - 1], signed(BARRED))
        state.left -= state.lowest < np.inf and not diving
        if state.left < last:
            return FOUND


@inlined
def _is_in(tree: Tree, part: int, decision: int) -> bool:
    """The parts are the stages, and then all the stages that each scenario owns."""
    stage = _stage(tree, decision)
    return part in (stage, len(tree.largest) + stage // tree.periods)


@kernel
def _is_used(tree: Tree, part: int) -> bool:
    is_used = False
    for decision in range(len(tree.used)):
        is_used |= tree.used[decision] and _is_in(tree, part, decision)
    return is_used


@kernel
def _hold(count: Any, columns: Columns, sinks: Sinks, point: Point, tree: Tree, part: int) -> None:
    """Take the best solution's decisions outside the part, and free all others. With NONE, free them all."""
    for wanted in (FREE, TAKEN):
        for decision in range(len(tree.used)):
            is_held = part != NONE and tree.used[decision] and not _is_in(tree, part, decision)
            if is_held == (wanted == TAKEN) and tree.decisions.state[decision] != wanted:
                decide(count, columns, sinks, point, tree.decisions, decision, signed(wanted))
    count.effort += len(tree.used)


@kernel
def _find_broken(tree: Tree, values: Values) -> int:
    """List the limits that the values break, and return their number."""
    decisions, shipped, broken = tree.decisions, tree.shipped, 0
    for decision in range(unsigned(len(shipped))):
        shipped[decision] = 0.0
    for place in range(unsigned(values.size.count if len(shipped) else 0)):
        variable = values.variable[place]
        for kind in range(KINDS):
            decision = decisions.decision[unsigned(KINDS * variable + kind)]
            if decision != NONE and not decisions.blocked[unsigned(decision)]:
                shipped[unsigned(decision)] += values.value[place] * decisions.unit[variable]
    for choice in range(unsigned(len(decisions.most))):
        used = 0
        for decision in range(decisions.first[choice], decisions.first[choice + 1]):
            used += shipped[decision] > 0
        if used > decisions.most[choice]:
            total = largest = 0.0
            for decision in range(decisions.first[choice], decisions.first[choice + 1]):
                if decisions.state[decision] == FREE:
                    total += shipped[decision]
                    if shipped[decision] > largest:
                        largest, tree.leader[broken] = shipped[decision], decision
            tree.share[broken], tree.total[broken] = largest / total, total
            broken += 1
    return broken


@inlined
def _stage(tree: Tree, decision: int) -> int:
    return decision // (len(tree.shipped) // len(tree.largest))


@kernel
def _choose_batch(tree: Tree, broken: int, diving: bool) -> int:
    """Move the leaders to be taken to the front, and count them. Outside a dive it is the clearest alone."""
    clearest = count = 0
    for stage in range(len(tree.largest)):
        tree.largest[stage] = 0.0
    for place in range(broken):
        stage = _stage(tree, tree.leader[place])
        tree.largest[stage] = max(tree.largest[stage], tree.total[place])
        clearest = place if tree.share[place] > tree.share[clearest] else clearest
    for place in range(broken):
        is_large = tree.total[place] >= _BATCH * tree.largest[_stage(tree, tree.leader[place])]
        if is_large if diving else place == clearest:
            tree.leader[count] = tree.leader[place]
            count += 1
    return count


@kernel
def _repair(
    count: Any, columns: Columns, sinks: Sinks, point: Point, tree: Tree, depth: int, freight: float
) -> bool:
    """In each stage, bar the latest decision that has made goods scarce. False if there is none."""
    decisions, repaired = tree.decisions, False
    for stage in range(len(tree.largest)):
        for place in range(depth - 1, -1, -1):
            decision = tree.path[place]
            if _stage(tree, decision) != stage or decisions.state[decision] != TAKEN:
                continue
            count.effort += 10
            if regret(count, columns, sinks, point.price, decisions, decision) > freight:
                decide(count, columns, sinks, point, decisions, decision, signed(BARRED))
                repaired = True
                break
    return repaired
