"""Poses one bundle's linear program, with only the columns that are on offer and the rows that they touch.

So the work follows the size of the design, and not that of the network.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import (
    Activities,
    Arcs,
    Customers,
    FlowModel,
    Nodes,
    Prices,
    Stages,
    Weights,
)
from resilnet.evaluation.kernels.basis import NONE, Sparse, transpose
from resilnet.evaluation.kernels.column_costs import Offers, freight, reward, rule_price
from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.state import FORKS, Columns, Sinks, Size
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
    stage: np.ndarray  # per variable: its number
    row: np.ndarray  # per node of each member of the bundle; below 0 if it has none
    demand: np.ndarray  # per sink: period × D + demand
    last_column: np.ndarray  # per member, and one more: its columns end there, and begin at the next one's


def largest_program(model: FlowModel) -> Size:
    periods, customers, members = model.limits.periods, model.customers, int(model.stages.rank.max()) + 1
    shipments = periods * int(np.count_nonzero(model.nodes.head != NONE))
    own = np.bincount(model.stages.place - model.stages.rank, periods - model.stages.first_own)
    stages = int(own.max())
    return Size(
        rows=members * model.nodes.rhs.shape[1],
        columns=members * (len(model.activities.site) + shipments),
        entries=members * (len(model.activities.matrix.index) + 2 * shipments),
        sinks=stages * len(customers.site),
        options=stages * (len(customers.shipment) + len(customers.site)),
        groups=stages * len(customers.unit),
        members=members,
    )


def new_meaning(size: Size) -> Meaning:
    column, lane, stage = np.empty((3, size.columns + size.options), np.int32)
    row, demand = np.zeros(size.rows, np.int32), np.empty(size.sinks, np.uint32)
    return Meaning(column, lane, stage, row, demand, np.zeros(size.members + 1, np.int64))


@inlined
def scatter(number: int) -> float:
    """From 0 to 1, as if at random."""
    mixed = (signed(number) + 1) * _ODD
    return (((mixed ^ (mixed >> 29)) * _ODD) >> 40 & 0xFFFFFF) / 0x1000000


@inlined
def _nudge(lane: int, column: int) -> float:
    """Mostly by the lane, so that all items and periods break a tie the same way."""
    return _NUDGE * (0.5 + scatter(lane) + 0.1 * scatter(column))


@inlined
def _enter(matrix: Sparse, row: np.ndarray, filled: int, node: int, value: float) -> int:
    """Add an entry, unless its row is left out. Returns the new number of entries."""
    if row[unsigned(node)] == _SLACK:
        return filled
    row[unsigned(node)], matrix.index[unsigned(filled)], matrix.value[unsigned(filled)] = _USED, node, value
    return filled + 1


@inlined
def _enter_forks(
    stages: Stages,
    nodes: Nodes,
    scenario: int,
    period: int,
    matrix: Sparse,
    row: np.ndarray,
    filled: int,
    node: int,
    value: float,
) -> int:
    """Repeat an entry of this period's column for each member that has gone its own way by the node's."""
    for place in range(stages.place[scenario] + 1, stages.end[scenario, period]):
        other = stages.members[place]
        if stages.first_own[other] <= nodes.period[node]:
            filled = _enter(matrix, row, filled, stages.rank[other] * len(nodes.period) + node, value)
    return filled


@kernel
def pose_activities(
    activities: Activities,
    nodes: Nodes,
    stages: Stages,
    weights: Weights,
    offers: Offers,
    scenario: int,
    count: Any,
    columns: Columns,
    meaning: Meaning,
) -> None:
    """Add a member's, after those of the later members. A limit that is free and cannot bind is left out."""
    source, matrix, row = activities.matrix, columns.matrix, meaning.row
    offset, posed = stages.rank[scenario] * len(nodes.period), count.columns
    scale, share, number = weights.scale[scenario], weights.share[scenario], stages.number[scenario]
    is_shared, filled = stages.end[scenario, 0] > stages.place[scenario] + 1, signed(matrix.start[posed])
    for node in range(unsigned(len(nodes.period))):
        row[unsigned(offset + node)] = NONE
    for column in range(unsigned(len(activities.site))):
        if activities.is_limit[column] and offers.upper[column] == np.inf and offers.cost[column] == 0:
            row[offset + activities.head[column]] = _SLACK
    for column in range(unsigned(len(activities.site))):
        head, new, period = signed(activities.head[column]), unsigned(posed), activities.period[column]
        if offers.upper[column] <= 0 or (head != NONE and row[unsigned(offset + head)] == _SLACK):
            continue
        columns.head[new] = NONE if head == NONE else offset + head
        for entry in range(source.start[column], source.start[column + 1]):
            node, value = signed(source.index[entry]), source.value[entry]
            filled = alone = _enter(matrix, row, filled, offset + node, value)
            if is_shared:
                filled = _enter_forks(stages, nodes, scenario, period, matrix, row, filled, node, value)
                columns.head[new] = FORKS if node == head and filled > alone else columns.head[new]
        columns.cost[new] = offers.cost[column] * scale[period]
        if activities.drains[column] == NONE:
            columns.cost[new] += share[period] * _NUDGE * (0.1 + 0.1 * scatter(column))
        else:
            columns.outlet[count.outlets] = new
            columns.drained[count.outlets] = offset + activities.drains[column]
            count.outlets += 1
        columns.upper[new], matrix.start[new + 1] = min(offers.upper[column], nodes.ceiling), filled
        meaning.column[new], meaning.lane[new], meaning.stage[new] = column, NONE, number[period]
        posed += 1
    count.columns = posed


@kernel
def pose_shipments(
    arcs: Arcs,
    nodes: Nodes,
    stages: Stages,
    score_rates: np.ndarray,
    prices: Prices,
    offers: Offers,
    scenario: int,
    count: int,
    columns: Columns,
    meaning: Meaning,
) -> int:
    """Add a member's that do not go to customers to the `count` columns so far. Returns the new number."""
    matrix, first, row = columns.matrix, len(offers.cost), meaning.row
    offset = stages.rank[scenario] * len(nodes.period)
    for period in range(unsigned(stages.first_own[scenario]), unsigned(len(offers.lane))):
        scale, share = prices.weights.scale[scenario, period], prices.weights.share[scenario, period]
        shift, is_shared = (
            period * nodes.per_period,
            stages.end[scenario, period] > stages.place[scenario] + 1,
        )
        for place in range(unsigned(offers.count.arcs)):
            arc = offers.arc[place]
            if nodes.head[arcs.first_shipment[arc]] == NONE or offers.rate[period, arc] == np.inf:
                continue
            for shipment in range(arcs.first_shipment[arc], arcs.first_shipment[arc + 1]):
                cost = freight(arcs, prices, offers, scenario, period, shipment) * arcs.unit[shipment]
                if cost == np.inf:
                    continue
                cost -= reward(score_rates, prices.score, first + shipment) if len(score_rates) else 0.0
                new, lane, head = unsigned(count), offers.lane[period, arc], nodes.head[shipment] + shift
                filled = alone = _enter(matrix, row, signed(matrix.start[new]), offset + head, 1.0)
                if is_shared:
                    filled = _enter_forks(stages, nodes, scenario, period, matrix, row, filled, head, 1.0)
                columns.head[new] = FORKS if filled > alone else offset + head
                matrix.start[new + 1] = _enter(
                    matrix, row, filled, offset + nodes.tail[shipment] + shift, -1.0
                )
                meaning.column[new], meaning.lane[new] = first + period * len(arcs.item) + shipment, lane
                columns.cost[new] = cost * scale + share * _nudge(lane, meaning.column[new])
                columns.upper[new], meaning.stage[new] = nodes.ceiling, stages.number[scenario, period]
                count += 1
    return count


@kernel
def pose_sinks(
    arcs: Arcs,
    nodes: Nodes,
    stages: Stages,
    customers: Customers,
    prices: Prices,
    offers: Offers,
    scenario: int,
    count: Any,
    sinks: Sinks,
    meaning: Meaning,
) -> None:
    """Add a sink for each of a member's demands at a customer. Its last option is to lose the sale."""
    weights, periods, demands = prices.weights, len(offers.lane), len(customers.site)
    sink, option, groups = count.sinks, signed(sinks.first[count.sinks]), count.groups
    column, lane = meaning.column[count.columns :], meaning.lane[count.columns :]
    for period in range(unsigned(stages.first_own[scenario]), unsigned(periods)):
        weight, loss_price = weights.cost[scenario, period], weights.loss_price[scenario, period]
        scale, share = weights.scale[scenario, period], weights.share[scenario, period]
        shift = stages.rank[scenario] * len(nodes.period) + period * nodes.per_period
        first, earlier = len(offers.cost) + period * len(arcs.item), option
        first_loss = len(offers.cost) + periods * len(arcs.item) + period * demands
        shortfall = rule_price(prices, scenario, period)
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
                        sinks.cost[new] = cost * unit * scale + share * _nudge(lane[new], column[new])
                        sinks.sink[new], sinks.row[new] = sink, nodes.tail[shipment] + shift
                        meaning.row[sinks.row[new]] = _USED
                        option += 1
                new = unsigned(option)
                cost = (weight * customers.lost_sale_cost[scenario, period, demand] + loss_price) * unit
                cost += shortfall * customers.must_be_met[scenario, period, demand]
                column[new], lane[new] = first_loss + demand, NONE
                sinks.cost[new] = cost * scale + share * _NUDGE * scatter(column[new])
                sinks.sink[new], sinks.row[new] = sink, customers.loss_node[item] + shift
                sinks.need[unsigned(sink)] = customers.quantity[scenario, period, demand] / unit
                meaning.demand[unsigned(sink)] = period * demands + demand
                sink, option = sink + 1, option + 1
                sinks.first[unsigned(sink)] = option
            groups += 1
            sinks.group_start[groups] = sink
        stage = stages.number[scenario, period]
        for variable in range(unsigned(count.columns + earlier), unsigned(count.columns + option)):
            meaning.stage[variable] = stage
    count.sinks, count.groups = sink, groups


@inlined
def _mix(fingerprint: int, number: int) -> int:
    mixed = (fingerprint ^ number) * _ODD
    return mixed ^ (mixed >> 32 & 0xFFFFFFFF)


@kernel
def fingerprint_of(
    count: Any, columns: Columns, sinks: Sinks, meaning: Meaning, wanted: np.ndarray, members: np.ndarray
) -> int:
    """Two programs with the same fingerprint have the same solution."""
    bounds = costs = needs = signed(1)
    for scenario in members:
        rhs = wanted[scenario]
        for node in range(unsigned(len(rhs))):
            needs = _mix(needs, bits_of(rhs[node]) + node) if rhs[node] else needs
        needs = _mix(needs, len(members))
    for column in range(unsigned(count.columns)):
        bounds = _mix(bounds, bits_of(columns.upper[column]) + meaning.column[column] * _ODD)
        costs = _mix(costs, bits_of(columns.cost[column]) + meaning.lane[column] * _ODD)
    for sink in range(unsigned(count.sinks)):
        needs = _mix(needs, bits_of(sinks.need[sink]) + meaning.demand[sink] * _ODD)
    for option in range(sinks.first[count.sinks]):
        costs = _mix(costs, bits_of(sinks.cost[option]) + meaning.lane[count.columns + option] * _ODD)
    return _mix(_mix(_mix(signed(1), bounds), costs), needs)


@kernel
def number_rows(
    count: Any, columns: Columns, sinks: Sinks, row: np.ndarray, nodes: Nodes, members: np.ndarray
) -> None:
    """Put rows in place of the nodes that the program names. All those of the whole horizon come first."""
    matrix, rows = columns.matrix, 0
    for first, end in ((signed(0), nodes.of_horizon), (nodes.of_horizon, len(nodes.period))):
        for rank in range(len(members)):
            own, rhs = row[rank * len(nodes.period) :], nodes.rhs[members[rank]]
            for node in range(unsigned(first), unsigned(end)):
                if own[node] == _USED:
                    new = own[node] = unsigned(rows)
                    columns.rhs[new], columns.claim[new], sinks.group[new] = rhs[node], 0.0, NONE
                    rows += 1
    for outlet in range(count.outlets):
        columns.drained[outlet] = row[columns.drained[outlet]]
    for entry in range(matrix.start[count.columns]):
        matrix.index[entry] = row[matrix.index[entry]]
    for column in range(unsigned(count.columns)):
        if columns.head[column] >= 0:
            columns.head[column] = row[unsigned(columns.head[column])]
    for group in range(count.groups):
        for option in range(sinks.first[sinks.group_start[group]], sinks.first[sinks.group_start[group + 1]]):
            sinks.row[option] = row[sinks.row[option]]
            sinks.group[sinks.row[option]] = group
    count.rows = rows
    transpose(matrix, count.columns, columns.by_row, rows)
