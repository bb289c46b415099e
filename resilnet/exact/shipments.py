"""The shipments that the MILP needs: the formulation's, less the routes that another makes needless."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resilnet.formulation.rules import Formulation
from resilnet.network.records import OPEN, Network

COSTS = ("cost", "worst_cost", "tail_cost")
"""The objectives that count money."""


class Shipments(NamedTuple):
    """Each is [F], sorted by the first four."""

    scenario: np.ndarray
    period: np.ndarray
    lane: np.ndarray
    item: np.ndarray
    tail: np.ndarray  # a row of the formulation, like the next
    head: np.ndarray
    cost: np.ndarray
    impact: np.ndarray
    most: np.ndarray


def counts_money(objectives: Sequence[str]) -> bool:
    return any(name in COSTS for name in objectives)


def list_shipments(formulation: Formulation, objectives: Sequence[str]) -> tuple[Shipments, np.ndarray]:
    """Also the lane [S, T, L] that stands in for each."""
    network, lanes = formulation.network, formulation.network.lanes
    stand_in, periods = _stand_ins(network, objectives), network.shape[1]
    may_open = np.broadcast_to(network.sites.possible[..., OPEN:].any(axis=2), network.shape[1:3])
    arrival = np.minimum(np.arange(periods)[:, None] + lanes.lead_time, periods - 1)
    kept = (
        ~(lanes.out | lanes.too_late)
        & (stand_in == np.arange(len(lanes)))
        & may_open[:, lanes.origin]
        & may_open[arrival, lanes.destination]
    )
    scenario, period, lane = np.nonzero(kept)
    place, item = np.nonzero(formulation.carries[lane])
    scenario, period, lane = scenario[place], period[place], lane[place]
    usable, cost, impact = lanes.rates(scenario, period, lane, item)
    shipments = Shipments(
        scenario=scenario,
        period=period,
        lane=lane,
        item=item,
        tail=formulation.balance[period, lanes.origin[lane], item],
        head=formulation.arrival(period, lane, item),
        cost=cost,
        impact=impact,
        most=lanes.capacity[scenario, period, lane] / network.volume[item],
    )
    return Shipments._make(part[usable] for part in shipments), stand_in


def _stand_ins(network: Network, objectives: Sequence[str]) -> np.ndarray:
    """Replace each route by another of its pair that is open then, as fast, and no worse in any way."""
    lanes = network.lanes
    stand_in = np.broadcast_to(np.arange(len(lanes)), lanes.out.shape).copy()
    first, pair = lanes.pairs()
    rank, size = np.arange(len(lanes)) - first[pair], np.bincount(pair)[pair]
    rates = [np.isnan(lanes.unit_cost)]
    money = counts_money(objectives)
    for counted, rate in ((money, lanes.unit_cost), ("impact" in objectives, lanes.unit_impact)):
        if counted:
            rates.append(np.nan_to_num(rate, nan=np.inf))
    penalty = lanes.link_penalty * ("non_resiliency" in objectives)
    # A link counted once is free wherever else it is used, so only a route with no penalty is surely better.
    tolerated = penalty if network.settings.link_scope == "period" else np.zeros(len(lanes))
    free = lanes.fixed_cost * money == 0
    # Where several routes run at once, the other may have a load of its own.
    several = network.settings.routes_per_pair == "any"
    for turn in range(size.max()):
        lane = np.flatnonzero((size > turn) & (rank != turn))
        rival = first[pair[lane]] + turn
        better = (
            ~lanes.out[..., rival] & (stand_in[..., rival] == rival) & (penalty[rival] <= tolerated[lane])
        )
        better &= lanes.lead_time[rival] == lanes.lead_time[lane]
        better &= (lanes.is_near[rival] >= lanes.is_near[lane]) | ("near_share" not in objectives)
        better &= free[rival] & (
            lanes.capacity[..., rival] >= (np.inf if several else lanes.capacity[..., lane])
        )
        for rate in rates:
            better &= (rate[:, :, rival] <= rate[:, :, lane]).all(axis=3)
        stand_in[..., lane] = np.where(better, rival, stand_in[..., lane])
    for _ in range(size.max() - 1):
        stand_in = np.take_along_axis(stand_in, stand_in, axis=2)
    return stand_in
