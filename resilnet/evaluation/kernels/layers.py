"""A quick, nearly optimal solve: each layer of items as plain min-cost flows, tied to the others by prices.

Materials are routed to where they are consumed, which prices them. Products are routed at those prices, and
materials again. Where a material or a shared limit then runs short, a surcharge on it rises and the round
is repeated. What is still short after that is rationed. Surcharges are handed down to later solves, and fade.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import FlowModel, Layers, Prices
from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.forest import NONE, Graph, hold, list_nodes
from resilnet.evaluation.kernels.min_cost_flow import solve_flows
from resilnet.evaluation.kernels.state import (
    PENALTY,
    Offers,
    Program,
    Simplex,
    compute_values,
    confine,
    set_residual,
)

BASE, SURCHARGE = 0, 1
_SURCHARGE_ROUNDS = 3
_RATION_ROUNDS = 6
_LENIENT_ROUNDS = 3
_FADE = 0.92
_RISE = 0.17
_INERTIA = 0.85
"""A material's price moves in steps as sources fill. Followed at once, it sends production to and fro."""
_SLIGHT = 0.01
"""A shortage below this share is rationed at once."""
_SPECKS = 1e-5
"""A shortage below this amount may be the specks' doing."""


class Scratch(NamedTuple):
    cost: np.ndarray  # per activity: its own cost and bound
    upper: np.ndarray
    price: np.ndarray  # per node: what its side entries are charged
    reached: np.ndarray  # per node
    share: np.ndarray  # per tie: how much of what is drawn there is missing
    missing: np.ndarray  # per item of a layer, over all periods: stock can move a shortage to an earlier one
    drawn: np.ndarray  # likewise, where it is short


def new_scratch(model: FlowModel) -> Scratch:
    activities, nodes, blocks = len(model.activities.site), len(model.graph.block), len(model.shipment_start)
    return Scratch(
        cost=np.zeros(activities),
        upper=np.zeros(activities),
        price=np.zeros(nodes),
        reached=np.zeros(nodes, bool),
        share=np.zeros(len(model.layers.tie)),
        missing=np.zeros(blocks),
        drawn=np.zeros(blocks),
    )


@kernel
def solve_by_layers(
    layers: Layers, prices: Prices, lp: Simplex, scratch: Scratch, scarcity: np.ndarray
) -> bool:
    """Leave a forest basis in `lp`, which is feasible unless something stays short. False on failure."""
    deepest = len(layers.first_node) - 2
    _untie(layers, lp, scratch, scarcity)
    # The turns go from the deepest layer up to the products, and down again.
    layer, way, rounds, rationed, solved = deepest, -1, signed(0), signed(0), True
    most_rationed = _RATION_ROUNDS if prices.effort < np.inf else 0
    while solved:
        first, last = layers.first_node[layer], layers.first_node[layer + 1]
        # Rations are taken from the values, and would carry specks into the plan.
        set_residual(lp.residual, lp.program.rhs, first, last, 0 if rationed else last)
        _prepare_layer(layers, lp, scratch, scarcity, layer)
        compute_values(layers.graph, lp, first, last)
        confine(lp.program, lp.forest, first, last)
        solved = solve_flows(layers.graph, lp, first, last)
        _read_layer(layers, lp, scratch, scarcity, layer)
        way = 1 if layer == 0 else way
        if layer == deepest and way > 0:
            worst = _read_limits(layers, lp.program, scratch)
            hopeless = most_rationed and _is_breached(prices, lp.program)
            if worst == 0 or hopeless or (rationed == most_rationed and rounds >= _SURCHARGE_ROUNDS):
                break
            if not rationed:
                _surcharge(layers, prices, lp.program, scratch, scarcity, rounds)
            rounds, way = rounds + 1, -1
            if most_rationed and (rationed or worst < _SLIGHT or rounds > _SURCHARGE_ROUNDS):
                _ration(layers, lp.program, scratch, rationed)
                rationed, rounds = rationed + 1, max(rounds, _SURCHARGE_ROUNDS)
        layer = max(layer + way, 0)
    for column in range(len(scratch.cost)):
        lp.program.cost[column], lp.program.upper[column] = scratch.cost[column], scratch.upper[column]
    return solved


@kernel
def _untie(layers: Layers, lp: Simplex, scratch: Scratch, scarcity: np.ndarray) -> None:
    """Make the basis a forest: floating nodes hang from artificial columns, and limits from their own."""
    graph, forest, nodes = layers.tied, lp.forest, len(lp.forest.parent)
    for place in range(lp.core.size[0]):
        node = lp.core.floating[place]
        forest.slot_of[forest.column[nodes + place]] = NONE
        hold(forest, node, (len(graph.tail) - nodes + 1 + node, 0.0, 0.0, 0.0))
    lp.core.size[0] = 0
    for column in range(len(scratch.cost)):
        scratch.cost[column], scratch.upper[column] = lp.program.cost[column], lp.program.upper[column]
        if graph.tail[column] >= layers.first_node[-1] and graph.head[column] == nodes - 1:
            lp.program.resting[column] = 0.0
    for tie in range(len(layers.tie)):
        scarcity[SURCHARGE, tie] *= _FADE
    for limit in range(len(layers.limit_column)):
        tie, column = layers.first_tie[-2] + limit, signed(layers.limit_column[limit])
        node = layers.tie[tie]
        forest.slot_of[forest.column[node]] = NONE
        hold(forest, node, (column, 0.0, 0.0, 0.0))
        forest.sign[node], scarcity[BASE, tie] = -1.0, lp.program.cost[column]
        if lp.program.upper[column] == np.inf:
            scarcity[SURCHARGE, tie] = 0.0


@kernel
def _drawn(graph: Graph, resting: np.ndarray, node: int) -> float:
    """The sum of the node's side entries."""
    total = 0.0
    for entry in range(graph.user_start[node], graph.user_start[node + 1]):
        total += graph.user_value[entry] * resting[graph.user_column[entry]]
    return total


@kernel
def _prepare_layer(layers: Layers, lp: Simplex, scratch: Scratch, scarcity: np.ndarray, layer: int) -> None:
    """Fold the deeper layers into this one's costs, and the higher ones into what its nodes need."""
    graph = layers.tied
    first, last = layers.first_node[layer], layers.first_node[layer + 1]
    for tie in range(layers.first_tie[layer + 1], len(layers.tie)):
        price = min(scarcity[BASE, tie] + scarcity[SURCHARGE, tie], 0.4 * lp.sizes[PENALTY])
        scratch.price[layers.tie[tie]] = price if tie < layers.first_tie[-2] else -price
    for column in range(len(scratch.cost)):
        if first <= min(graph.head[column], graph.tail[column]) < last:
            cost = scratch.cost[column]
            for entry in range(graph.side_start[column], graph.side_start[column + 1]):
                cost -= graph.side_value[entry] * scratch.price[graph.side_node[entry]]
            lp.program.cost[column] = cost
    for tie in range(layers.first_tie[layer], layers.first_tie[layer + 1]):
        lp.residual[layers.tie[tie]] -= _drawn(graph, lp.program.resting, layers.tie[tie])
    list_nodes(lp.forest, lp.order, first, last)


@inlined
def _item(block: np.ndarray, periods: int, node: int) -> int:
    """A number for the node's item. Items' blocks come last, one per period."""
    return (signed(block[0]) - block[node]) // periods


@kernel
def _read_layer(layers: Layers, lp: Simplex, scratch: Scratch, scarcity: np.ndarray, layer: int) -> None:
    """Note the activities' values, and the materials' prices and shortages."""
    graph, forest, program = layers.tied, lp.forest, lp.program
    first, last = layers.first_node[layer], layers.first_node[layer + 1]
    for item in range(len(scratch.missing)):
        scratch.missing[item] = scratch.drawn[item] = 0.0
    for node in range(unsigned(first), unsigned(last)):
        column, value = unsigned(forest.column[node]), forest.value[node]
        within = min(max(value, 0.0), program.upper[column])
        if value != within:
            scratch.missing[_item(graph.block, layers.periods, node)] += abs(value - within)
        if column < len(program.resting):
            program.resting[column] = within
    dear, searched = 0.01 * lp.sizes[PENALTY], False
    for tie in range(layers.first_tie[layer], layers.first_tie[layer + 1]):
        node, scratch.share[tie] = layers.tie[tie], 0.0
        if lp.price[node] < dear:
            known, price = scarcity[BASE, tie], lp.price[node]
            scarcity[BASE, tie] = price + _INERTIA * (known - price) if 0 < known < np.inf else price
            continue
        if not searched:
            searched = _search(graph, lp.offers, program.upper, scratch.reached, first, last)
        drawn = -_drawn(graph, program.resting, node)
        if scratch.reached[node]:
            scratch.drawn[_item(graph.block, layers.periods, node)] += drawn
            scarcity[BASE, tie] = scarcity[BASE, tie] if scarcity[BASE, tie] < np.inf else 0.0
        else:
            scratch.missing[_item(graph.block, layers.periods, node)] -= drawn
            scarcity[BASE, tie], scratch.share[tie] = np.inf, 1.0 if drawn > _SPECKS else 0.0
    for tie in range(layers.first_tie[layer], layers.first_tie[layer + 1]):
        node = layers.tie[tie]
        missing, drawn = (
            scratch.missing[_item(graph.block, layers.periods, node)],
            scratch.drawn[_item(graph.block, layers.periods, node)],
        )
        if lp.price[node] >= dear and scratch.reached[node] and missing > _SPECKS:
            scratch.share[tie] = missing / max(drawn, missing)


@kernel
def _search(
    graph: Graph, offers: Offers, upper: np.ndarray, reached: np.ndarray, first: int, last: int
) -> bool:
    """Mark the nodes to which anything can flow at all."""
    grown = True
    for node in range(len(reached)):
        reached[node] = node == len(reached) - 1
    while grown:
        grown = False
        for block in range(graph.block[first], graph.block[last - 1] - 1, -1):
            for place in range(
                offers.activity_start[block], offers.activity_start[block] + offers.activity_count[block]
            ):
                tail, head = graph.tail[offers.activity[place]], graph.head[offers.activity[place]]
                grown |= reached[tail] > reached[head]
                reached[head] |= reached[tail]
            for place in range(offers.start[block], offers.start[block] + offers.shipment_count[block]):
                if reached[offers.tail[place]] > reached[offers.head[place]] and upper[offers.column[place]]:
                    reached[offers.head[place]] = grown = True
    return True


@kernel
def _read_limits(layers: Layers, program: Program, scratch: Scratch) -> float:
    """Note by how much the limits are exceeded. Returns the largest share that is missing at any tie."""
    worst = 0.0
    for limit in range(len(layers.limit_column)):
        tie, most = layers.first_tie[-2] + limit, program.upper[layers.limit_column[limit]]
        used = _drawn(layers.tied, program.resting, layers.tie[tie]) - program.rhs[layers.tie[tie]]
        scratch.share[tie] = 1 - most / used if used > most + _SPECKS else 0.0
    for share in scratch.share:
        worst = max(worst, share)
    return worst


@kernel
def _is_breached(prices: Prices, program: Program) -> bool:
    """Whether a rule is broken already, which further rounds would not mend."""
    for column in range(len(program.resting)):
        if program.resting[column] > _SPECKS and program.cost[column] >= 0.9 * prices.breach / prices.typical:
            return True
    return False


@kernel
def _surcharge(
    layers: Layers, prices: Prices, program: Program, scratch: Scratch, scarcity: np.ndarray, rounds: int
) -> None:
    """Raise the price of what is short, by a part of what the goods that need it cost."""
    graph, ceiling = layers.tied, 0.01 * prices.breach / prices.typical
    for tie in range(len(layers.tie)):
        if scratch.share[tie] == 0 or scarcity[BASE, tie] == np.inf:
            continue
        if tie < layers.first_tie[-2]:
            cost, need = 0.0, 1e-30
            for entry in range(graph.user_start[layers.tie[tie]], graph.user_start[layers.tie[tie] + 1]):
                made = program.resting[graph.user_column[entry]] + 1e-9
                cost += made * min(abs(program.cost[graph.user_column[entry]]), ceiling)
                need -= made * graph.user_value[entry]
            scale = cost / need
        else:
            freight = prices.freight * layers.limit_unit[tie - layers.first_tie[-2]] / prices.typical
            scale = freight + scarcity[SURCHARGE, tie]
        rise = _RISE * scale * min(0.02 + scratch.share[tie], 0.4) * (1 + rounds)
        scarcity[SURCHARGE, tie] = min(scarcity[SURCHARGE, tie] + rise, ceiling)


@kernel
def _ration(layers: Layers, program: Program, scratch: Scratch, rationed: int) -> None:
    """Cut what draws on anything short.

    At first only a material's heavy users are cut, so that lighter recipes can take over. Later all are, and
    no other production may grow.
    """
    graph, strict = layers.tied, rationed >= _LENIENT_ROUNDS
    for tie in range(len(layers.tie)):
        is_material, node, share = tie < layers.first_tie[-2], layers.tie[tie], scratch.share[tie]
        if share == 0 and not (strict and is_material):
            continue
        light, part = (
            _light_use(graph, layers.load, program.resting, node)
            if is_material and not strict
            else (0.0, 1.0)
        )
        kept = max(1 - (share + _SPECKS) * (1 + rationed / 4) / part, 0.0) if share else 1.0
        for entry in range(graph.user_start[node], graph.user_start[node + 1]):
            column, value = graph.user_column[entry], graph.user_value[entry]
            if -value > light * layers.load[column] if is_material else value > 0:
                ration = program.resting[column] * kept
                program.upper[column] = min(program.upper[column], ration if ration > _SPECKS else 0.0)
    for column in range(len(program.resting)):
        program.resting[column] = min(program.resting[column], program.upper[column])


@kernel
def _light_use(graph: Graph, unit: np.ndarray, resting: np.ndarray, node: int) -> tuple[float, float]:
    """A use per unit made that is light, and the share of what is drawn that heavier users could save."""
    first, last, light, drawn, saved = graph.user_start[node], graph.user_start[node + 1], 0.0, 0.0, 0.0
    for entry in range(first, last):
        light -= graph.user_value[entry] / unit[graph.user_column[entry]] / (last - first)
    for entry in range(first, last):
        column, use = graph.user_column[entry], -graph.user_value[entry]
        drawn += use * resting[column]
        saved += (
            max(use - 0.5 * light * unit[column], 0.0) * resting[column] * (use > 1.1 * light * unit[column])
        )
    return (
        (1.1 * light, saved / drawn) if saved > 0.1 * drawn else (0.0, 1.0) if drawn else (1.1 * light, 1.0)
    )
