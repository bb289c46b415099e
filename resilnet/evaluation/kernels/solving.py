"""Solves one scenario's linear program: layer by layer first, then as a whole for as long as is needed."""

import numpy as np

from resilnet.evaluation.kernels.arrays import FlowModel, Prices
from resilnet.evaluation.kernels.compiling import kernel, merged, signed
from resilnet.evaluation.kernels.core import invert
from resilnet.evaluation.kernels.forest import NONE, list_nodes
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
    Simplex,
    compute_values,
    confine,
    set_residual,
)

_PENALTY = 100.0
"""Leaving its bounds costs a column this many shortfalls."""
_ATTEMPTS = 12
_SLIGHT = 1e-3


@kernel
def excess(lp: Simplex) -> float:
    """How far the basic values are outside their bounds, in all."""
    forest, total = lp.forest, 0.0
    for slot in range(len(forest.parent) + lp.core.size[0]):
        if forest.column[slot] != NONE:
            beyond = max(-forest.value[slot], forest.value[slot] - lp.program.upper[forest.column[slot]])
            total += max(beyond, 1e-8) if beyond > TOLERANCE else 0.0
    return total


@merged
def solve(model: FlowModel, prices: Prices, lp: Simplex, scratch: Scratch, scarcity: np.ndarray) -> bool:
    """Leave in `lp` the optimum or, if effort is limited, what may have `excess`. False on failure."""
    graph, nodes, breach = model.graph, len(lp.order), prices.breach / prices.typical
    lp.sizes[PENALTY] = _PENALTY * breach
    lp.counts[LAST_PIVOT] = lp.counts[PIVOTS] + 10_000 + 100 * nodes
    if prices.by_layers and not solve_by_layers(model, prices, lp, scratch, scarcity):
        return False
    # Values are computed with specks to pivot on, and without them to be reported.
    done = prices.by_layers and prices.effort == 0
    specks = 0 if done else model.layers.first_node[-1]
    # With no effort to spend, the only pivots are those that mend what the specks hid.
    until = lp.counts[EFFORT] + max(prices.effort, 50.0 * nodes)
    least = breach if done else LEAST_GAIN
    for _ in range(_ATTEMPTS):
        lp.counts[CORE_PIVOTS] = 0
        if not invert(graph, lp.forest, lp.core, lp.sums):
            return False
        list_nodes(lp.forest, lp.order, signed(0), nodes)
        set_residual(lp, 0, nodes, specks)
        compute_values(graph, lp, signed(0), nodes)
        outside = confine(lp.program, lp.forest, signed(0), nodes + 1 + lp.core.size[0])
        if done and (
            not outside or lp.counts[EFFORT] > until or (prices.effort == 0 and excess(lp) > _SLIGHT)
        ):
            return True
        pivots = lp.counts[PIVOTS]
        if not optimise(graph, lp, signed(0), nodes, until, least):
            return False
        if done and lp.counts[PIVOTS] == pivots:
            lp.sizes[PENALTY] *= 10
        done, specks = True, 0
    return False
