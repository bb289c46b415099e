"""Sets one scenario's costs and bounds, from a design and the prices that steer it."""

import numpy as np

from resilnet.evaluation.kernels.arrays import Arcs, FlowModel, Prices
from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.forest import NONE
from resilnet.evaluation.kernels.state import Offers, Program, Simplex


@inlined
def on_axis(index: int, length: int) -> int:
    """The index on an axis that has length 1 where nothing varies along it."""
    return unsigned(index if length > 1 else 0)


@inlined
def rates(arcs: Arcs, scenario: int, period: int, lane: int, shipment: int) -> tuple[float, float]:
    scenarios, periods, _, items = arcs.unit_cost.shape
    cell = (
        on_axis(scenario, scenarios),
        on_axis(period, periods),
        unsigned(lane),
        on_axis(arcs.item[shipment], items),
    )
    return arcs.unit_cost[cell], arcs.unit_impact[cell]


@inlined
def _rate(arcs: Arcs, prices: Prices, scenario: int, period: int, lane: int, shipment: int) -> float:
    """Money per unit shipped, before any toll; NaN if the lane does not carry the item."""
    cost, impact = rates(arcs, scenario, period, lane, shipment)
    return prices.cost_weight[scenario] * cost + prices.impact * impact


@kernel
def set_activities(model: FlowModel, prices: Prices, scenario: int, program: Program, offers: Offers) -> None:
    activities, weight, scale = model.activities, prices.cost_weight[scenario], 1.0 / prices.typical
    for column in range(len(activities.site)):
        choice = unsigned(prices.design[activities.site[column]])
        cost = weight * activities.cost[scenario, choice, column]
        cost += prices.impact * activities.impact[scenario, choice, column]
        cost += (
            model.accounts.shortage_weight * activities.lost[column]
            + prices.breach * activities.breach[scenario, column]
        )
        program.cost[column], program.resting[column] = cost * scale, 0.0
        program.upper[column] = activities.upper[scenario, choice, column]
    for site in range(len(prices.design)):
        if activities.cap_column[site] >= 0 and prices.capped[site]:
            program.upper[activities.cap_column[site]] = activities.cap[site]
    for block in range(len(offers.activity_count)):
        filled = signed(offers.activity_start[block])
        for place in range(offers.activity_start[block], offers.activity_start[block + 1]):
            offers.activity[filled] = model.activity_by_block[place]
            filled += program.upper[model.activity_by_block[place]] > 0
        offers.activity_count[block] = filled - offers.activity_start[block]
    for row in range(model.rhs.shape[1]):
        program.rhs[row] = model.rhs[scenario, row]


@kernel
def set_shipments(model: FlowModel, prices: Prices, scenario: int, lp: Simplex, lanes: np.ndarray) -> None:
    """Offer each arc's shipments on its cheapest open lane, and note that lane in `lanes` [T, arcs]."""
    arcs, graph, program, offers, scale = model.arcs, model.graph, lp.program, lp.offers, 1.0 / prices.typical
    first, slots = len(model.activities.site), len(lp.forest.parent) + lp.core.size[0]
    for slot in range(slots):
        if lp.forest.column[slot] >= first:
            program.upper[unsigned(lp.forest.column[slot])] = 0.0
    for block in range(len(offers.shipment_count)):
        offers.shipment_count[block] = 0
    for period in range(arcs.out.shape[1]):
        tolls = prices.toll[on_axis(scenario, prices.toll.shape[0]), on_axis(period, prices.toll.shape[1])]
        for arc in range(len(arcs.origin)):
            if not (prices.design[arcs.origin[arc]] and prices.design[arcs.destination[arc]]):
                continue
            best, lowest = NONE, np.inf
            for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
                if tolls[lane] < np.inf and not arcs.out[scenario, period, lane]:
                    rate = _rate(arcs, prices, scenario, period, lane, arcs.first_shipment[arc]) + tolls[lane]
                    if rate < lowest or lowest == np.inf:
                        best, lowest = signed(lane), np.inf if np.isnan(rate) else rate
            if best == NONE:
                continue
            lanes[period, arc] = best
            for shipment in range(arcs.first_shipment[arc], arcs.first_shipment[arc + 1]):
                rate = _rate(arcs, prices, scenario, period, best, shipment) + tolls[best]
                if not np.isnan(rate):
                    column = unsigned(first + period * len(arcs.item) + shipment)
                    block = graph.block[graph.head[column]]
                    place = unsigned(offers.start[block] + offers.shipment_count[block])
                    offers.shipment_count[block] += 1
                    offers.cost[place] = program.cost[column] = rate * arcs.unit[shipment] * scale
                    offers.column[place], program.upper[column] = column, np.inf
                    offers.tail[place], offers.head[place] = graph.tail[column], graph.head[column]
    # A basic shipment that is not on offer keeps a fair cost, so that the start's prices stay close.
    for slot in range(slots):
        column = unsigned(lp.forest.column[slot])
        if first <= column < first + arcs.out.shape[1] * len(arcs.item) and program.upper[column] == 0:
            period, shipment = divmod(signed(column) - first, len(arcs.item))
            arc, lowest = arcs.arc[shipment], np.inf
            for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
                rate = _rate(arcs, prices, scenario, period, lane, shipment)
                lowest = rate if rate < lowest else lowest
            program.cost[column] = lowest * arcs.unit[shipment] * scale if lowest < np.inf else 0.0
