"""A scenario's flow problem as plain arrays, for a general LP solver.

It leaves out `max_sources`, the rule of one route, λ, the prices of worst and tail cost and of
`near_share`, and that scenarios act alike.
"""

import numpy as np
from scipy import sparse

from resilnet.evaluation.kernels.arrays import FlowModel
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.routing import INFEASIBILITY_PRICE
from resilnet.evaluation.policy import Policy


def _demand_rows(model: FlowModel) -> np.ndarray:
    """[T, D]: after the nodes, there is a row for each period, customer and item."""
    customers = model.customers
    cells, cell = np.unique([customers.item, customers.site], axis=1, return_inverse=True)
    return model.nodes.rhs.shape[1] + np.arange(model.limits.periods)[:, None] * cells.shape[1] + cell.ravel()


def right_hand_sides(model: FlowModel) -> np.ndarray:
    """[S, rows]."""
    customers, rows, rhs = model.customers, _demand_rows(model), model.nodes.rhs
    rhs = np.pad(rhs, [(0, 0), (0, len(np.unique(rows)))])
    np.add.at(rhs.T, rows.T, (customers.quantity / customers.unit[customers.item]).T)
    return rhs


def row_matrix(model: FlowModel) -> sparse.csr_array:
    """Over all the model's columns."""
    nodes, customers, matrix, rows = (
        model.nodes,
        model.customers,
        model.activities.matrix,
        _demand_rows(model),
    )
    activities, shift = len(model.activities.site), np.arange(len(rows))[:, None] * nodes.per_period
    shipment = activities + np.arange(len(rows) * len(nodes.tail)).reshape(len(rows), -1)
    loss = activities + shipment.size + np.arange(rows.size).reshape(rows.shape)
    head = np.where(nodes.head == NONE, NONE, nodes.head + shift)
    head[:, customers.shipment] = rows.repeat(np.diff(customers.first_shipment), axis=1)
    wanted, head = head[0] != NONE, np.minimum(head, rows.max(initial=len(nodes.period) - 1))  # if too late
    blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray | float]] = [
        (matrix.index, np.repeat(np.arange(activities), np.diff(matrix.start)), matrix.value),
        (head[:, wanted], shipment[:, wanted], 1.0),
        (nodes.tail + shift, shipment, -1.0),
        (rows, loss, 1.0),
        (customers.loss_node[customers.item] + shift, loss, -1.0),
    ]
    flat = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
    row, column, value = map(np.concatenate, zip(*flat, strict=True))
    shape = nodes.rhs.shape[1] + len(np.unique(rows)), activities + shipment.size + loss.size
    return sparse.csr_array((value, (row, column)), shape)


def column_periods(model: FlowModel) -> np.ndarray:
    period = np.arange(model.limits.periods)
    by_period = (period.repeat(len(entries)) for entries in (model.arcs.item, model.customers.item))
    return np.concatenate([model.activities.period, *by_period])


def column_numbers(
    model: FlowModel, scenario: int, design: np.ndarray, policy: Policy, weight: float = 1.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns' costs in money and their bounds, and the lane [T, arcs] that each arc uses.

    `weight` multiplies all costs but those of breaking a rule.
    """
    activities, arcs, scale, price = model.activities, model.arcs, model.scale, policy.impact_price
    state = np.broadcast_to(model.accounts.state[design].T, (model.limits.periods, len(design)))
    cell = scenario, state[activities.period, activities.site], np.arange(len(activities.site))
    cost = activities.cost[cell] + price * activities.impact[cell]
    wanted = model.accounts.wanted[scenario]
    loss_price = model.accounts.shortage_weight + policy.shortage_price / wanted
    cost += loss_price * activities.lost
    upper = activities.upper[cell]
    if policy.service_floor:
        upper[activities.floor_column] = (1 - policy.service_floor) * wanted / activities.floor_unit
    if policy.capped is not None:
        held = policy.capped & (activities.cap_column >= 0)
        upper[activities.cap_column[held]] = activities.cap[held]

    own, (_, periods, lanes) = scenario % len(arcs.unit_cost), arcs.out.shape
    plain = arcs.unit_cost[own] + price * arcs.unit_impact[own]
    toll = np.zeros((1, lanes)) if policy.toll is None else policy.toll.reshape(-1, lanes)
    toll = np.where(
        arcs.out[scenario], np.inf, toll.reshape(arcs.out.shape)[scenario] if len(toll) > 1 else toll
    )
    starts, routes, item = (
        arcs.first_lane[:-1].astype(int),
        np.diff(arcs.first_lane),
        arcs.item % plain.shape[2],
    )
    rate = (
        np.nan_to_num(
            plain[:, np.arange(lanes), np.repeat(item[arcs.first_shipment[:-1]], routes)], nan=1e300
        )
        + toll
    )
    is_best = rate == np.repeat(np.minimum.reduceat(rate, starts, axis=1), routes, axis=1)
    best = np.maximum.reduceat(is_best * np.arange(lanes), starts, axis=1)
    period, lane = np.arange(periods)[:, None], best[:, arcs.arc]
    usual = plain[period % len(plain), lane, item]
    freight = usual + toll[period, lane]
    arrival = np.minimum(period + arcs.lead_time, periods - 1)
    are_open = (state[:, arcs.origin] > 0) & (state[arrival, arcs.destination] > 0)
    offered = (freight < np.inf) & are_open[:, arcs.arc]
    freight = np.where(freight < np.inf, freight, np.nan_to_num(usual)) * arcs.unit
    if len(model.score_rates):
        reward = np.array(policy.score_price) @ model.score_rates
        cost, freight = cost - reward[: len(cost)], freight - reward[len(cost) :]
    dearest = scale.dearest[0] + price * scale.dearest[1] + np.dot(policy.score_price, scale.score_rates)
    customers = model.customers
    unit = customers.unit[customers.item]
    dearest += policy.shortage_price / wanted * max(activities.lost.max(), unit.max(initial=0.0))
    cost = weight * cost + INFEASIBILITY_PRICE * dearest * activities.infeasibility[scenario]
    loss = weight * (customers.lost_sale_cost[scenario] + loss_price) * unit
    loss += INFEASIBILITY_PRICE * dearest * customers.must_be_met[scenario]
    is_wanted = (model.nodes.head != NONE) | np.isin(np.arange(len(arcs.item)), customers.shipment)
    bounds = np.where(offered & is_wanted, np.inf, 0.0), customers.quantity[scenario] / unit
    costs = np.concatenate([cost, weight * freight, loss], axis=None)
    return costs, np.concatenate([upper, *bounds], axis=None), best
