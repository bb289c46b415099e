"""Sets one scenario's costs and bounds, from a design and the prices that steer it."""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Arcs, FlowModel, Prices, Solution
from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.state import Offers, Program

_UNOFFERED = 1e300
"""The rate of a lane that does not carry an arc's first item. It may yet carry the others."""
_OVERLOAD = 1e-7
"""The share of a load that may be rounding error."""


class LaneChoice(NamedTuple):
    lane: np.ndarray  # [T, arcs] the lane that each arc uses
    rate: np.ndarray  # [L] in the period at hand, before tolls
    lowest: np.ndarray  # [arcs] of those
    load: np.ndarray  # [T, arcs] by volume; 0 between scenarios
    barred: np.ndarray  # [T, L] bool: out, or found too small in the scenario at hand


def new_lane_choice(arcs: Arcs) -> LaneChoice:
    _, periods, lanes = arcs.out.shape
    shape = periods, len(arcs.origin)
    return LaneChoice(
        lane=np.zeros(shape, np.uint32),
        rate=np.zeros(lanes),
        lowest=np.zeros(len(arcs.origin)),
        load=np.zeros(shape),
        barred=np.zeros((periods, lanes), bool),
    )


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


@inlined
def _reward(merit: np.ndarray, price: tuple[float, float], column: int) -> float:
    return price[0] * merit[0, unsigned(column)] + price[1] * merit[1, unsigned(column)]


@kernel
def set_activities(model: FlowModel, prices: Prices, scenario: int, program: Program, offers: Offers) -> None:
    activities, weight, scale = model.activities, prices.cost_weight[scenario], 1.0 / prices.typical
    loss_price = model.accounts.shortage_weight + prices.loss_price[scenario]
    for column in range(len(activities.site)):
        choice = unsigned(prices.design[activities.site[column]])
        cost = weight * activities.cost[scenario, choice, column]
        cost += prices.impact * activities.impact[scenario, choice, column]
        cost += loss_price * activities.lost[column] + prices.breach * activities.breach[scenario, column]
        program.cost[column], program.resting[column] = cost * scale, 0.0
        program.upper[column] = activities.upper[scenario, choice, column]
    for column in range(len(activities.site) if len(model.merit) else 0):
        program.cost[column] -= _reward(model.merit, prices.score, column) * scale
    for place in range(len(prices.adjustment.column)):
        column = prices.adjustment.column[place]
        program.upper[column] = min(program.upper[column], prices.adjustment.bound[scenario, place])
        program.cost[column] += prices.adjustment.surcharge[scenario, place] * scale
    for site in range(len(prices.design)):
        if activities.cap_column[site] >= 0 and prices.capped[site]:
            program.upper[activities.cap_column[site]] = activities.cap[site]
    if prices.service_floor > 0:
        most_lost = (1 - prices.service_floor) * model.accounts.wanted[scenario]
        program.upper[activities.floor_column] = most_lost / activities.floor_unit
    for block in range(len(offers.activity_count)):
        filled = signed(offers.activity_start[block])
        for place in range(offers.activity_start[block], offers.activity_start[block + 1]):
            offers.activity[filled] = model.activity_by_block[place]
            filled += program.upper[model.activity_by_block[place]] > 0
        offers.activity_count[block] = filled - offers.activity_start[block]
    for row in range(model.rhs.shape[1]):
        program.rhs[row] = model.rhs[scenario, row]


@kernel
def _rate_lanes(arcs: Arcs, prices: Prices, scenario: int, period: int, choice: LaneChoice) -> None:
    for arc in range(len(arcs.origin)):
        choice.lowest[arc] = np.inf
        for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
            rate = _rate(arcs, prices, scenario, period, lane, arcs.first_shipment[arc])
            choice.rate[lane] = _UNOFFERED if np.isnan(rate) else rate
            choice.lowest[arc] = min(choice.lowest[arc], choice.rate[lane])


@kernel
def set_shipments(
    model: FlowModel,
    prices: Prices,
    scenario: int,
    program: Program,
    offers: Offers,
    choice: LaneChoice,
    closed: np.ndarray,
) -> None:
    """Offer each arc's shipments on its cheapest lane that is neither shut nor `closed` [T, L]."""
    arcs, graph, scale = model.arcs, model.graph, 1 / prices.typical
    first, width, by_item = len(model.activities.site), len(arcs.item), arcs.unit_cost.shape[3] > 1
    for block in range(len(offers.shipment_count)):
        offers.shipment_count[block] = 0
    for period in range(arcs.out.shape[1]):
        if period < arcs.unit_cost.shape[1]:
            _rate_lanes(arcs, prices, scenario, period, choice)
        tolls = prices.toll[on_axis(scenario, prices.toll.shape[0]), on_axis(period, prices.toll.shape[1])]
        out, offset = closed[period], unsigned(first + period * width)
        for arc in range(unsigned(len(arcs.origin))):
            best, lowest = arcs.first_lane[arc], np.inf
            if prices.design[arcs.origin[arc]] and prices.design[arcs.destination[arc]]:
                for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
                    rate = np.inf if out[lane] else choice.rate[lane] + tolls[lane]
                    best, lowest = (unsigned(lane), rate) if rate < lowest else (best, lowest)
            choice.lane[period, arc] = best
            # A shipment that is not on offer may be in the starting basis. A fair cost keeps prices close.
            fair = choice.lowest[arc] if choice.lowest[arc] < _UNOFFERED else 0.0
            for shipment in range(arcs.first_shipment[arc], arcs.first_shipment[arc + 1]):
                column, rate = unsigned(offset + shipment), lowest
                if by_item and lowest < np.inf:
                    rate = _rate(arcs, prices, scenario, period, best, shipment) + tolls[best]
                offered = rate < _UNOFFERED
                program.cost[column] = (rate if offered else fair) * arcs.unit[shipment] * scale
                if len(model.merit):
                    program.cost[column] -= _reward(model.merit, prices.score, first + shipment) * scale
                program.upper[column] = np.inf if offered else 0.0
                if offered:
                    block = graph.block[graph.head[column]]
                    place = unsigned(offers.start[block] + offers.shipment_count[block])
                    offers.shipment_count[block] += 1
                    offers.column[place], offers.cost[place] = column, program.cost[column]
                    offers.tail[place], offers.head[place] = graph.tail[column], graph.head[column]


@kernel
def fit_lanes(
    arcs: Arcs, prices: Prices, scenario: int, solution: Solution, program: Program, choice: LaneChoice
) -> float:
    """Put each arc's load on its cheapest lane that can take it. A lane that is shut is the last resort.

    Where that lane is dearer than the one that was priced, the smaller lanes are barred. Returns what those
    moves cost, as a share of the solution's cost.
    """
    priced, extra = 1e-300, 0.0
    for place in range(solution.first[scenario], solution.first[scenario + 1]):
        priced += solution.value[place] * abs(program.cost[solution.column[place]]) * prices.typical
        period, shipment = divmod(solution.column[place] - len(program.resting), len(arcs.item))
        if period >= 0:
            size = arcs.unit[shipment] * arcs.volume[arcs.item[shipment]]
            choice.load[period, arcs.arc[shipment]] += solution.value[place] * size
    for period in range(len(choice.load)):
        capacity, out = arcs.capacity[scenario, period], arcs.out[scenario, period]
        tolls = prices.toll[on_axis(scenario, prices.toll.shape[0]), on_axis(period, prices.toll.shape[1])]
        for arc in range(len(arcs.origin)):
            load, choice.load[period, arc] = choice.load[period, arc] * (1 - _OVERLOAD), 0.0
            if load == 0:
                continue
            shipment, old = arcs.first_shipment[arc], choice.lane[period, arc]
            lowest = before = np.inf
            for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
                rate = _rate(arcs, prices, scenario, period, lane, shipment)
                rate += min(tolls[lane], prices.breach / arcs.unit[shipment])
                before = rate if lane == old else before
                if rate < lowest and load <= capacity[lane] and not out[lane]:
                    choice.lane[period, arc], lowest = lane, rate
            if before < lowest < np.inf and tolls[choice.lane[period, arc]] < np.inf:
                extra += (lowest - before) * load / arcs.volume[arcs.item[shipment]]
                for lane in range(arcs.first_lane[arc], arcs.first_lane[arc + 1]):
                    choice.barred[period, lane] |= capacity[lane] < load
    return extra / priced


@kernel
def lift_bars(out: np.ndarray, barred: np.ndarray) -> None:
    """Leave barred only the lanes that are `out` [T, L]."""
    for period in range(len(out)):
        for lane in range(out.shape[1]):
            barred[period, lane] = out[period, lane]
