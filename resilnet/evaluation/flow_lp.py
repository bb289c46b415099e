"""The evaluator's arrays, derived from the formulation.

The evaluator adds a few columns of its own to the table. A shipment has no bound in the kernels, so what a
lane with a capacity carries first passes a gate. A policy's caps on load and its floor on service each get a
column that it can bound, and another for the excess. Customers stay out of the table.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from resilnet.core.plan import LOST, OPENING, PRODUCTION, RESERVE, SAFETY, SUPPLY
from resilnet.evaluation.accounts import make_accounts, make_scale
from resilnet.evaluation.arcs import make_arcs, make_limits
from resilnet.evaluation.assembly import LIMITS_FIRST, assemble
from resilnet.evaluation.customers import is_customer, make_customers
from resilnet.evaluation.kernels.arrays import Activities, Arcs, FlowModel, Nodes
from resilnet.evaluation.kernels.routing import INFEASIBILITY_PRICE
from resilnet.evaluation.stages import make_stages
from resilnet.formulation.demand import demand_parts
from resilnet.formulation.minimums import MINIMUM_ROWS
from resilnet.formulation.rules import OUTLETS, Formulation, ProvisionColumns
from resilnet.formulation.table import NO_ROW
from resilnet.network.axes import ALL_TIMES
from resilnet.network.records import CLOSED, Network

_CAP_INFEASIBILITY = 0.02
"""Exceeding a cap costs this share of a shortfall, so a cap gives way only to keep a rule."""
_FLOOR_INFEASIBILITY = 0.1
"""Likewise for a policy's floor on service."""
_DISCARD_MARGIN = 1.001
_STEPS = ("safety_pool", "dock", "carried", "intake", "balance", "gate")
"""The order in which goods pass a site's rows."""


class FlowLp(NamedTuple):
    model: FlowModel
    activity: np.ndarray  # [A] ACTIVITY records; the quantity is the column's unit
    provided: ProvisionColumns
    demand_entry: np.ndarray  # [D] of the customers' demands
    is_steered: bool  # discarding stock has a surcharge, so the flows may not be the cheapest


def flow_lp(network: Network) -> FlowLp:
    assert network.alike.shape == network.shape[:2], "the kernels check no index"
    formulation = Formulation(network, apart=is_customer(network))
    unit, (_, periods, _, items) = formulation.unit, network.shape
    arcs = make_arcs(network, formulation.carries, unit)
    origin, destination = arcs.origin[arcs.arc], arcs.destination[arcs.arc]
    gate = _add_gates(formulation, arcs)
    floor_column, cap_column = _add_floor(formulation), _add_caps(formulation)
    assembled = assemble(formulation.table, _ranks(formulation, arcs))
    activity, node = assembled.activity, assembled.node
    of_horizon = int(np.count_nonzero(assembled.period < 0))
    is_of_horizon, drains = (
        (assembled.head >= 0) & (assembled.head < of_horizon),
        np.full(len(activity), NO_ROW),
    )
    for family in map(formulation.table.columns.__getitem__, OUTLETS):
        drains[family.number] = family.tail
    activities = Activities(
        matrix=assembled.matrix,
        head=assembled.head,
        is_limit=assembled.is_limit,
        site=activity["site"].astype(np.uint32),
        period=np.where(is_of_horizon, periods - 1, activity["period"]).astype(np.uint32),
        drains=node[drains],
        upper=assembled.upper,
        cost=assembled.cost,
        impact=assembled.impact,
        infeasibility=assembled.infeasibility,
        lost=activity["quantity"] * (activity["kind"] == LOST),
        load=activity["quantity"] * np.isin(activity["kind"], (SUPPLY, PRODUCTION, RESERVE, SAFETY, OPENING)),
        cap_column=cap_column,
        cap=network.sites.critical_threshold / formulation.site_unit,
        floor_column=floor_column,
        floor_unit=float(activity["quantity"][floor_column]),
    )
    nodes = Nodes(
        rhs=assembled.rhs,
        tail=node[np.where(gate[0] == NO_ROW, formulation.balance[0, origin, arcs.item], gate[0])],
        head=node[formulation.arrival(0, arcs.first_lane[arcs.arc], arcs.item)],
        period=assembled.period % periods,
        of_horizon=of_horizon,
        per_period=int(np.count_nonzero(assembled.period == 0)),
        ceiling=8.0 * periods * items * max(float((formulation.peak / unit).max()), 1.0),
    )
    scores = np.hstack([assembled.scores, network.scores.shipped(origin, destination, arcs.item) * arcs.unit])
    scores = np.ascontiguousarray(scores if network.scores.given.any() else scores[:0])
    parts = demand_parts(network, formulation.apart)
    model = FlowModel(
        nodes=nodes,
        customers=make_customers(network, arcs, parts, unit, node[formulation.losses[0]]),
        probability=network.probability,
        activities=activities,
        arcs=arcs,
        stages=make_stages(network.alike),
        limits=make_limits(network, arcs),
        accounts=make_accounts(network),
        scale=make_scale(network, activities, arcs, unit, scores),
        score_rates=scores,
    )
    is_steered = _steer_discarding(formulation, model)
    return FlowLp(model, activity, formulation.provided, parts.entry, is_steered)


def _steer_discarding(formulation: Formulation, model: FlowModel) -> bool:
    """Make discarding stock dearer than entering can gain, so that arrivals go first. True if it did."""
    family = formulation.table.columns["discarded_stock"]
    if not (family.number.size and formulation.table.columns["unloaded"].number.size):
        return False
    usual_price = INFEASIBILITY_PRICE * model.scale.dearest[0]
    gain = formulation.gain_of_entering() / usual_price + formulation.relief_of_entering()
    gain = gain[:, :, family.site, family.item] * formulation.unit[family.item]
    model.activities.infeasibility[:, family.number] = _DISCARD_MARGIN * gain
    return bool(gain.any())


def _add_gates(formulation: Formulation, arcs: Arcs) -> np.ndarray:
    """Returns the rows [T, W]. Each item's gate has the lane's whole capacity, and several also share it."""
    table, network, periods = formulation.table, formulation.network, formulation.periods
    capacity = np.broadcast_to(network.lanes.capacity, arcs.out.shape)[..., arcs.first_lane[:-1].astype(int)]
    gated = np.isfinite(capacity).any(axis=ALL_TIMES)[arcs.arc]
    gate = table.add_rows("gate", ("shipment",), gated, arcs.unit, periods)
    arc, item = arcs.arc[gated], arcs.item[gated]
    origin, volume = arcs.origin[arc].astype(int), network.volume[item]
    most = np.where(np.arange(table.states) == CLOSED, 0.0, (capacity[..., arc] / volume)[..., None])
    passed = table.add_columns(
        "gated", tail=formulation.balance[:, origin, item], head=gate[:, gated], site=origin, upper=most
    )
    shared = np.bincount(arc, minlength=len(arcs.origin)) > 1
    unit = np.maximum.reduceat(arcs.unit * network.volume[arcs.item], arcs.first_shipment[:-1].astype(int))
    room = table.add_rows("lane_room", ("arc",), shared, unit, periods)
    owner = arcs.origin[shared].astype(int)
    table.add_columns("lane_load", head=room[:, shared], site=owner, upper=capacity[..., shared, None])
    table.add_use(room[:, arc], passed, volume)
    return gate


def _add_floor(formulation: Formulation) -> int:
    """Returns the column for all lost sales together, within a policy's floor."""
    table = formulation.table
    unit = table.rows["losses"].unit.max(initial=formulation.unit.min())
    floor = table.add_rows("floor", ("only",), np.ones(1, bool), unit, 1)
    for name in ("lost_in_all", "lost_beyond_floor"):
        table.add_use(floor, table.columns[name].number, 1)
    within = table.add_columns("within_policy", head=floor)
    table.add_columns("beyond_policy", head=floor, infeasibility=_FLOOR_INFEASIBILITY)
    return int(within.item())


def _add_caps(formulation: Formulation) -> np.ndarray:
    """Returns each site's column for the load within its cap, or -1."""
    table, site = formulation.table, formulation.table.rows["load"].cells["site"]
    cap_column, load = np.full(len(formulation.apart), -1, np.int64), formulation.load[:, site]
    cap_column[site] = table.add_columns("within_cap", head=load, site=site)[0]
    table.add_columns("beyond_cap", head=load, site=site, infeasibility=_CAP_INFEASIBILITY)
    return cap_column


def _ranks(formulation: Formulation, arcs: Arcs) -> np.ndarray:
    """For each row: limits come first, then losses, and materials before what is made of them."""
    network, table = formulation.network, formulation.table
    item_rank = np.argsort(-_recipe_depth(network), kind="stable").argsort()
    first_step = 1 + len(_STEPS) * (item_rank * network.shape[2] + _tiers(network)[:, None])
    rank = np.full(table.row_count, LIMITS_FIRST)
    rank[table.rows["losses"].number] = rank[table.rows["work"].number] = 0
    for name in MINIMUM_ROWS:
        rank[table.rows[name].number] = LIMITS_FIRST - 1
    for step, name in enumerate(_STEPS):
        rows = table.rows[name]
        if name == "gate":
            site, item = arcs.origin[arcs.arc[rows.cells["shipment"]]], arcs.item[rows.cells["shipment"]]
        else:
            site, item = rows.cells["site"], rows.cells["item"]
        rank[rows.number] = first_step[site, item] + step
    return rank


def _recipe_depth(network: Network) -> np.ndarray:
    """[I]: 0 for an item that no recipe needs, and for a material 1 more than for anything made of it."""
    entry, material = np.nonzero(network.recipe)
    product, depth = network.production.item[entry], np.zeros(network.shape[3], int)
    while (depth[material] <= depth[product]).any():
        np.maximum.at(depth, material, depth[product] + 1)
    return depth


def _tiers(network: Network) -> np.ndarray:
    """[N]: how many lanes lead up to each site at most. Sites that supply each other are one tier."""
    lanes, sites = network.lanes, network.shape[2]
    graph = sparse.coo_array((np.ones(len(lanes)), (lanes.origin, lanes.destination)), (sites, sites))
    count, circle = connected_components(graph, connection="strong")
    tail, head, tier = circle[lanes.origin], circle[lanes.destination], np.zeros(count, int)
    tail, head = tail[tail != head], head[tail != head]
    while (tier[head] <= tier[tail]).any():
        np.maximum.at(tier, head, tier[tail] + 1)
    return tier[circle]
