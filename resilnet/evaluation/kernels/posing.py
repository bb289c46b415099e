"""Poses one scenario's linear program, with only the columns that are on offer and the rows that they touch.

So the work follows the size of the design, and not that of the network.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Activities, Arcs, Customers, FlowModel, Nodes, Prices
from resilnet.evaluation.kernels.basis import NONE, transpose
from resilnet.evaluation.kernels.column_costs import Offers, freight, reward
from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.state import Columns, Sinks, Size
from resilnet.evaluation.kernels.vectors import bits_of

_USED, _SLACK = -2, -3
"""What a node may be instead of NONE, until the rows are numbered."""
_NUDGE = 1e-7
"""Costs are raised by up to this share of a typical one, so that there are no ties to stall on."""
_ODD = 0x2545F4914F6CDD1D


class Meaning(NamedTuple):
    """What the parts of the posed program stand for."""

    column: np.ndarray  # per variable: of the model
    lane: np.ndarray  # per variable, or NONE
    row: np.ndarray  # per node; below 0 if it has none
    demand: np.ndarray  # per sink: period × D + demand


def largest_program(model: FlowModel) -> Size:
    periods, customers = model.limits.periods, model.customers
    shipments = periods * int(np.count_nonzero(model.nodes.head != NONE))
    return Size(
        rows=model.nodes.rhs.shape[1],
        columns=len(model.activities.site) + shipments,
        entries=len(model.activities.matrix.index) + 2 * shipments,
        sinks=periods * len(customers.site),
        options=periods * (len(customers.shipment) + len(customers.site)),
        groups=periods * len(customers.unit),
    )


def new_meaning(size: Size) -> Meaning:
    column, lane = np.empty((2, size.columns + size.options), np.int32)
    return Meaning(column, lane, np.zeros(size.rows, np.int32), np.empty(size.sinks, np.uint32))


@inlined
def scatter(number: int) -> float:
    """From 0 to 1, as if at random."""
    mixed = (signed(number) + 1) * _ODD
    return (((mixed ^ (mixed >> 29)) * _ODD) >> 40 & 0xFFFFFF) / 0x1000000


@inlined
def _nudge(lane: int, column: int) -> float:
    """Mostly by the lane, so that all items and periods break a tie the same way."""
    return _NUDGE * (0.5 + scatter(lane) + 0.1 * scatter(column))


@kernel
def pose_activities(
    activities: Activities, offers: Offers, scale: float, ceiling: float, columns: Columns, meaning: Meaning
) -> int:
    """Returns the number of columns. A limit that is free and cannot bind is left out."""
    source, matrix, row, count, filled = activities.matrix, columns.matrix, meaning.row, 0, 0
    for node in range(unsigned(len(row))):
        row[node] = NONE
    for column in range(unsigned(len(activities.site))):
        if activities.is_limit[column] and offers.upper[column] == np.inf and offers.cost[column] == 0:
            row[activities.head[column]] = _SLACK
    for column in range(unsigned(len(activities.site))):
        head, new = activities.head[column], unsigned(count)
        if offers.upper[column] <= 0 or (head != NONE and row[unsigned(head)] == _SLACK):
            continue
        for entry in range(source.start[column], source.start[column + 1]):
            if row[source.index[entry]] != _SLACK:
                row[source.index[entry]] = _USED
                matrix.index[unsigned(filled)] = source.index[entry]
                matrix.value[unsigned(filled)] = source.value[entry]
                filled += 1
        columns.cost[new] = offers.cost[column] * scale + _NUDGE * (0.1 + 0.1 * scatter(column))
        columns.head[new], columns.upper[new] = head, min(offers.upper[column], ceiling)
        matrix.start[new + 1], meaning.column[new], meaning.lane[new] = filled, column, NONE
        count += 1
    return count


@kernel
def pose_shipments(
    arcs: Arcs,
    nodes: Nodes,
    score_rates: np.ndarray,
    prices: Prices,
    offers: Offers,
    scenario: int,
    count: int,
    columns: Columns,
    meaning: Meaning,
) -> int:
    """Add those that do not go to customers to the `count` columns so far. Returns the new number."""
    matrix, first = columns.matrix, len(offers.cost)
    scale = 1 / (prices.typical * prices.cost_weight[scenario])
    for period in range(unsigned(len(offers.lane))):
        shift = period * nodes.per_period
        for place in range(unsigned(offers.count.arcs)):
            arc = offers.arc[place]
            if nodes.head[arcs.first_shipment[arc]] == NONE or offers.rate[period, arc] == np.inf:
                continue
            for shipment in range(arcs.first_shipment[arc], arcs.first_shipment[arc + 1]):
                cost = freight(arcs, prices, offers, scenario, period, shipment) * arcs.unit[shipment]
                if cost == np.inf:
                    continue
                cost -= reward(score_rates, prices.score, first + shipment) if len(score_rates) else 0.0
                new, entry, lane = unsigned(count), matrix.start[unsigned(count)], offers.lane[period, arc]
                head, tail = unsigned(nodes.head[shipment] + shift), unsigned(nodes.tail[shipment] + shift)
                matrix.index[entry], matrix.value[entry], meaning.row[head] = head, 1.0, _USED
                matrix.index[entry + 1], matrix.value[entry + 1], meaning.row[tail] = tail, -1.0, _USED
                meaning.column[new], meaning.lane[new] = first + period * len(arcs.item) + shipment, lane
                columns.cost[new] = cost * scale + _nudge(lane, meaning.column[new])
                matrix.start[new + 1], columns.head[new], columns.upper[new] = entry + 2, head, nodes.ceiling
                count += 1
    return count


@kernel
def pose_sinks(
    arcs: Arcs,
    nodes: Nodes,
    customers: Customers,
    prices: Prices,
    offers: Offers,
    scenario: int,
    loss_price: float,
    count: Any,
    sinks: Sinks,
    meaning: Meaning,
) -> None:
    """A sink for each demand of a customer. Its last option is to lose the sale."""
    weight, periods, demands = prices.cost_weight[scenario], len(offers.lane), len(customers.site)
    scale, sink, option, groups = 1 / (prices.typical * weight), 0, 0, 0
    column, lane = meaning.column[count.columns :], meaning.lane[count.columns :]
    for period in range(unsigned(periods)):
        shift, first = period * nodes.per_period, len(offers.cost) + period * len(arcs.item)
        first_loss = len(offers.cost) + periods * len(arcs.item) + period * demands
        for item in range(unsigned(len(customers.unit))):
            unit = customers.unit[item]
            for demand in range(customers.first[item], customers.first[item + 1]):
                if customers.quantity[scenario, period, demand] == 0:
                    continue
                for place in range(offers.first_shipment[demand], offers.first_shipment[demand + 1]):
                    shipment, new = offers.shipment[place], unsigned(option)
                    cost = freight(arcs, prices, offers, scenario, period, shipment)
                    if cost < np.inf:
                        column[new], lane[new] = first + shipment, offers.lane[period, arcs.arc[shipment]]
                        sinks.cost[new] = cost * unit * scale + _nudge(lane[new], column[new])
                        sinks.sink[new], sinks.row[new] = sink, nodes.tail[shipment] + shift
                        meaning.row[sinks.row[new]] = _USED
                        option += 1
                new = unsigned(option)
                cost = (weight * customers.lost_sale_cost[scenario, period, demand] + loss_price) * unit
                cost += weight * prices.infeasibility * customers.must_be_met[scenario, period, demand]
                column[new], lane[new] = first_loss + demand, NONE
                sinks.cost[new] = cost * scale + _NUDGE * scatter(column[new])
                sinks.sink[new], sinks.row[new] = sink, customers.loss_node[item] + shift
                sinks.need[unsigned(sink)] = customers.quantity[scenario, period, demand] / unit
                meaning.demand[unsigned(sink)] = period * demands + demand
                sink, option = sink + 1, option + 1
                sinks.first[unsigned(sink)] = option
            groups += 1
            sinks.group_start[groups] = sink
    count.sinks, count.groups = sink, groups


@inlined
def _mix(fingerprint: int, number: int) -> int:
    mixed = (fingerprint ^ number) * _ODD
    return mixed ^ (mixed >> 32 & 0xFFFFFFFF)


@kernel
def fingerprint_of(count: Any, columns: Columns, sinks: Sinks, meaning: Meaning, rhs: np.ndarray) -> int:
    """Two programs with the same fingerprint have the same solution."""
    bounds = costs = needs = signed(1)
    for node in range(unsigned(len(rhs))):
        needs = _mix(needs, bits_of(rhs[node]) + node) if rhs[node] else needs
    for column in range(unsigned(count.columns)):
        bounds = _mix(bounds, bits_of(columns.upper[column]) + meaning.column[column] * _ODD)
        costs = _mix(costs, bits_of(columns.cost[column]) + meaning.lane[column] * _ODD)
    for sink in range(unsigned(count.sinks)):
        needs = _mix(needs, bits_of(sinks.need[sink]) + meaning.demand[sink] * _ODD)
    for option in range(sinks.first[count.sinks]):
        costs = _mix(costs, bits_of(sinks.cost[option]) + meaning.lane[count.columns + option] * _ODD)
    return _mix(_mix(_mix(signed(1), bounds), costs), needs)


@kernel
def number_rows(count: Any, columns: Columns, sinks: Sinks, row: np.ndarray, rhs: np.ndarray) -> None:
    """Put rows in place of the nodes that the program names."""
    matrix, rows = columns.matrix, 0
    for node in range(unsigned(len(row))):
        if row[node] == _USED:
            row[node], columns.rhs[unsigned(rows)], sinks.group[unsigned(rows)] = rows, rhs[node], NONE
            rows += 1
    for entry in range(matrix.start[count.columns]):
        matrix.index[entry] = row[matrix.index[entry]]
    for column in range(unsigned(count.columns)):
        if columns.head[column] != NONE:
            columns.head[column] = row[unsigned(columns.head[column])]
    for group in range(count.groups):
        for option in range(sinks.first[sinks.group_start[group]], sinks.first[sinks.group_start[group + 1]]):
            sinks.row[option] = row[sinks.row[option]]
            sinks.group[sinks.row[option]] = group
    count.rows = rows
    transpose(matrix, count.columns, columns.by_row, rows)
