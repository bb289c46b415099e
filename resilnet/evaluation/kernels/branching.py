"""Depth-first branch and bound for the rules that are not linear: `max_sources`, and one route per pair."""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import FlowModel, Layers, Limits, Prices, Solution
from resilnet.evaluation.kernels.compiling import kernel, signed
from resilnet.evaluation.kernels.layers import Scratch
from resilnet.evaluation.kernels.solving import excess, keep, solve
from resilnet.evaluation.kernels.state import (
    PENALTY,
    UNFINISHED,
    Offers,
    Program,
    Simplex,
    read_solution,
)

_FREE, _TAKEN, _BARRED = range(3)
_FEW = 12


class Tree(NamedTuple):
    """One thread's working memory. A decision is period × options + option."""

    state: np.ndarray  # per decision, like the next four
    shipped: np.ndarray
    path: np.ndarray
    proposal: np.ndarray
    share: np.ndarray
    column: np.ndarray  # the latest solution
    value: np.ndarray


def new_tree(model: FlowModel) -> Tree:
    decisions, columns = model.arcs.out.shape[1] * len(model.limits.start), len(model.graph.tail)
    state, shipped, share = np.zeros(decisions, np.int8), np.zeros(decisions), np.zeros(decisions)
    path, proposal = np.zeros((2, decisions), np.int64)
    return Tree(state, shipped, path, proposal, share, np.empty(columns, np.int32), np.empty(columns))


@kernel
def solve_within_limits(
    layers: Layers,
    limits: Limits,
    prices: Prices,
    lp: Simplex,
    scratch: Scratch,
    tree: Tree,
    scenario: int,
    best: Solution,
) -> float:
    """Write to `best` the best solution found that keeps the limits. Returns its excess, or inf on failure.

    The first dive always ends in a solution, since shortfalls are allowed at a price. The result is optimal
    if the tree is exhausted within `prices.branches` further solves.
    """
    for decision in range(len(tree.state)):
        tree.state[decision] = _FREE
    depth, lowest, breach, branches = signed(0), np.inf, np.inf, prices.branches
    lp.counts[UNFINISHED] += 1
    program, forest, core = lp.program, lp.forest, lp.core
    while solve(layers, prices, lp, scratch, best.scarcity[scenario]):
        count = read_solution(program, forest, core, tree.column, tree.value, signed(0))
        objective = excess(program, forest, core) * lp.sizes[PENALTY]
        for place in range(count):
            objective += tree.value[place] * program.cost[tree.column[place]]
        promising = lowest == np.inf or objective < lowest - 1e-7 * abs(lowest)
        deeper = _take_options(limits, tree, len(program.resting), count, depth) if promising else depth
        if deeper == depth:
            if promising:
                lowest, breach = objective, keep(program, forest, core, best, scenario)
            deeper = _backtrack(tree, depth)
        branches -= lowest < np.inf
        if not deeper or branches < 0:
            lp.counts[UNFINISHED] -= not deeper
            break
        depth = deeper
        _set_bounds(limits, tree, program, lp.offers)
    return breach


@kernel
def _backtrack(tree: Tree, depth: int) -> int:
    """Bar the option taken last. Returns the new depth, which is 0 once all has been tried."""
    while depth and tree.state[tree.path[depth - 1]] == _BARRED:
        depth -= 1
        tree.state[tree.path[depth]] = _FREE
    if depth:
        tree.state[tree.path[depth - 1]] = _BARRED
    return depth


@kernel
def _take_options(limits: Limits, tree: Tree, first: int, count: int, depth: int) -> int:
    """Where a limit is broken, take the option with the largest share. Returns the new depth.

    Among many broken limits, all that are nearly as clear-cut as the clearest are settled at once. Shipments
    are the columns from `first` on.
    """
    for decision in range(len(tree.shipped)):
        tree.shipped[decision] = 0.0
    for place in range(count):
        if tree.column[place] >= first:
            period, shipment = divmod(tree.column[place] - first, len(limits.unit))
            for option in limits.options[shipment]:
                if option >= 0:
                    tree.shipped[period * len(limits.start) + option] += (
                        tree.value[place] * limits.unit[shipment]
                    )
    broken, clearest = 0, 0
    for period in range(limits.periods):
        decisions = period * len(limits.start)
        for group in range(len(limits.most)):
            used, total, largest, leader = 0, 0.0, 0.0, -1
            for decision in range(
                decisions + limits.first_option[group], decisions + limits.first_option[group + 1]
            ):
                used += tree.shipped[decision] > 0
                if tree.state[decision] == _FREE:
                    total += tree.shipped[decision]
                    if tree.shipped[decision] > largest:
                        largest, leader = tree.shipped[decision], decision
            if used > limits.most[group]:
                tree.proposal[broken], tree.share[broken] = leader, largest / total
                if tree.share[broken] > tree.share[clearest]:
                    clearest = broken
                broken += 1
    for place in range(broken):
        if place == clearest or (broken > _FEW and tree.share[place] > tree.share[clearest] - 0.1):
            tree.path[depth] = tree.proposal[place]
            tree.state[tree.proposal[place]] = _TAKEN
            depth += 1
    return depth


@kernel
def _set_bounds(limits: Limits, tree: Tree, program: Program, offers: Offers) -> None:
    upper = program.upper
    for block in range(len(offers.shipment_count)):
        for place in range(offers.start[block], offers.start[block] + offers.shipment_count[block]):
            upper[offers.column[place]] = np.inf
    for period in range(limits.periods):
        offset, decisions = (
            len(program.resting) + period * len(limits.unit),
            period * len(limits.start),
        )
        for group in range(len(limits.most)):
            full = _taken(limits.first_option, tree.state, decisions, group) >= limits.most[group]
            for option in range(limits.first_option[group], limits.first_option[group + 1]):
                state = tree.state[decisions + option]
                if state == _BARRED or (full and state == _FREE):
                    for place in range(limits.start[option], limits.stop[option]):
                        upper[offset + limits.member[place]] = 0.0
    for block in range(len(offers.shipment_count)):
        for place in range(offers.start[block], offers.start[block] + offers.shipment_count[block]):
            column = offers.column[place]
            offers.cost[place] = program.cost[column] if upper[column] else np.inf


@kernel
def _taken(first_option: np.ndarray, state: np.ndarray, decisions: int, group: int) -> int:
    taken = 0
    for option in range(first_option[group], first_option[group + 1]):
        taken += state[decisions + option] == _TAKEN
    return taken
