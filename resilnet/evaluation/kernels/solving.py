"""Solves one scenario's linear program: layer by layer first, then as a whole for as long as is needed."""

import numpy as np

from resilnet.evaluation.kernels.arrays import Layers, Prices, Solution
from resilnet.evaluation.kernels.compiling import kernel, signed
from resilnet.evaluation.kernels.core import Core, invert
from resilnet.evaluation.kernels.forest import NONE, Forest, list_nodes
from resilnet.evaluation.kernels.layers import Scratch, solve_by_layers
from resilnet.evaluation.kernels.simplex import optimise
from resilnet.evaluation.kernels.state import (
    CORE_PIVOTS,
    EFFORT,
    LAST_PIVOT,
    LEAST_GAIN,
    PENALTY,
    PIVOTS,
    TOLERANCE,
    Program,
    Simplex,
    compute_values,
    confine,
    read_solution,
    save_basis,
    set_residual,
)

_PENALTY = 100.0
"""Leaving its bounds costs a column this many shortfalls."""
_ATTEMPTS = 12
_SLIGHT = 1e-3


@kernel
def excess(program: Program, forest: Forest, core: Core) -> float:
    """How far the basic values are outside their bounds, in all."""
    total = 0.0
    for slot in range(len(forest.parent) + core.size[0]):
        if forest.column[slot] != NONE:
            beyond = max(-forest.value[slot], forest.value[slot] - program.upper[forest.column[slot]])
            total += max(beyond, 1e-8) if beyond > TOLERANCE else 0.0
    return total


@kernel
def keep(program: Program, forest: Forest, core: Core, solution: Solution, scenario: int) -> float:
    """Write the values and the basis to a scenario of the solution. Returns their excess."""
    first = solution.first[scenario]
    solution.first[scenario + 1] = read_solution(
        program, forest, core, solution.column, solution.value, first
    )
    save_basis(forest, core, solution.basis[scenario])
    return excess(program, forest, core)


@kernel
def solve(layers: Layers, prices: Prices, lp: Simplex, scratch: Scratch, scarcity: np.ndarray) -> bool:
    """Leave in `lp` the optimum or, if effort is limited, what may have `excess`. False on failure."""
    graph, nodes, breach = layers.tied, len(lp.order), prices.breach / prices.typical
    lp.sizes[PENALTY] = _PENALTY * breach
    lp.counts[LAST_PIVOT] = lp.counts[PIVOTS] + 10_000 + 100 * nodes
    if prices.by_layers and not solve_by_layers(layers, prices, lp, scratch, scarcity):
        return False
    # Values are computed with specks to pivot on, and without them to be reported.
    done = prices.by_layers and prices.effort == 0
    specks = 0 if done else layers.first_node[-1]
    # With no effort to spend, the only pivots are those that mend what the specks hid.
    until = lp.counts[EFFORT] + max(prices.effort, 50.0 * nodes)
    least = breach if done else LEAST_GAIN
    for _ in range(_ATTEMPTS):
        lp.counts[CORE_PIVOTS] = 0
        if not invert(graph, lp.forest, lp.core, lp.sums):
            return False
        list_nodes(lp.forest, lp.order, signed(0), nodes)
        set_residual(lp.residual, lp.program.rhs, 0, nodes, specks)
        compute_values(graph, lp, signed(0), nodes)
        outside = confine(lp.program, lp.forest, signed(0), nodes + 1 + lp.core.size[0])
        if done and (
            not outside
            or lp.counts[EFFORT] > until
            or (prices.effort == 0 and excess(lp.program, lp.forest, lp.core) > _SLIGHT)
        ):
            return True
        pivots = lp.counts[PIVOTS]
        if not optimise(graph, lp, signed(0), nodes, until, least):
            return False
        if done and lp.counts[PIVOTS] == pivots:
            lp.sizes[PENALTY] *= 10
        done, specks = True, 0
    return False
