"""A scenario's flow problem as plain arrays, for a general LP solver.

It leaves out `max_sources`, λ, the prices of worst and tail cost, and the choice between a pair's routes by
their capacities.
"""

import numpy as np
from scipy import sparse

from resilnet.evaluation.kernels.arrays import FlowModel
from resilnet.evaluation.policy import Policy

_BREACH_PRICE = 1e3
"""A shortfall costs this many times the dearest column, as in the kernels."""


def row_matrix(model: FlowModel) -> sparse.csr_array:
    """The rows, over the activities and the shipments."""
    graph, rows = model.graph, model.rhs.shape[1]
    count = len(graph.tail) - rows
    column, shape = np.arange(count), (rows + 1, count)
    tail, head = (sparse.csc_array((np.ones(count), (end[:count], column)), shape) for end in graph[:2])
    start = np.pad(graph.side_start, (0, count - len(model.activities.site)), "edge")
    sides = sparse.csc_array((graph.side_value, graph.side_node, start), shape)
    return sparse.csr_array(head - tail + sides)[:rows]


def column_numbers(
    model: FlowModel, scenario: int, design: np.ndarray, policy: Policy, weight: float = 1.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns' costs in money and their bounds, and the lane [T, arcs] that each arc uses.

    `weight` multiplies all costs but those of breaking a rule.
    """
    activities, arcs, scale, price = model.activities, model.arcs, model.scale, policy.impact_price
    cell = scenario, design[activities.site], np.arange(len(activities.site))
    cost = activities.cost[cell] + price * activities.impact[cell]
    wanted = model.accounts.wanted[scenario]
    cost += (model.accounts.shortage_weight + policy.shortage_price / wanted) * activities.lost
    upper = activities.upper[cell]
    if policy.service_floor and activities.floor_column >= 0:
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
    offered = (freight < np.inf) & ((design[arcs.origin] > 0) & (design[arcs.destination] > 0))[arcs.arc]
    freight = np.where(freight < np.inf, freight, np.nan_to_num(usual)) * arcs.unit
    if len(model.merit):
        reward = np.array(policy.score_price) @ model.merit
        cost, freight = cost - reward[: len(cost)], freight - reward[len(cost) :]
    dearest = scale.dearest[0] + price * scale.dearest[1] + np.dot(policy.score_price, scale.merit)
    dearest += policy.shortage_price / wanted * activities.lost.max()
    cost = weight * cost + _BREACH_PRICE * dearest * activities.breach[scenario]
    bounds = np.where(offered, np.inf, 0.0)
    return np.concatenate([cost, weight * freight.ravel()]), np.concatenate([upper, bounds.ravel()]), best
