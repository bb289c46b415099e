"""Which flows the MILP needs, and the most that each quantity can be: its big-M values, all from the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from resilnet.network.reachability import carried, peak_flow, rewards_surplus
from resilnet.network.records import SHARED, Capacities, Network

COSTS = ("cost", "worst_cost", "tail_cost")
"""The objectives that count money."""
_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class BigM:
    """Upper bounds that some best plan keeps, whichever the trade-off between the objectives."""

    cells: np.ndarray  # [4, F] the scenario, period, lane and item of each flow, sorted
    flow: np.ndarray  # [F]
    supply: np.ndarray  # [S, T, K] gross
    production: np.ndarray  # [S, T, K]
    reserves: np.ndarray  # [S, T, K]
    released: np.ndarray  # [S, T, K] of safety stock
    opening: np.ndarray  # [S, T, K] of opening stock
    stock: np.ndarray  # [S, T, K] 0 for a shared entry
    entering: np.ndarray  # [S, T, N, I]
    load: np.ndarray  # [S, N]
    stand_in: np.ndarray  # [S, T, L] the lane itself, or a route of its pair that is as good in every way


def find_big_m(network: Network, objectives: Sequence[str]) -> BigM:
    """Start from each item's total need, and tighten by what can reach each site and what it can use."""
    shape, lanes, demand = network.shape, network.lanes, network.demand
    supply, production, reserves, storage = (
        network.supply,
        network.production,
        network.reserves,
        network.storage,
    )
    stand_in = _stand_ins(network, objectives)
    scenario, period, lane, item = cells = _flow_cells(network, stand_in)
    # The routes that carry an item between two sites at one time make one arc, with one bound.
    tail = np.ravel_multi_index((scenario, period, lanes.origin[lane], item), shape)
    head = np.ravel_multi_index((scenario, period, lanes.destination[lane], item), shape)
    _, first, arc = np.unique(
        tail * shape[2] + lanes.destination[lane], return_index=True, return_inverse=True
    )
    tail, head = tail[first], head[first]
    room = lanes.capacity[scenario, period, lane] / network.volume[item]
    arc_room = np.zeros(len(first))
    (np.add if network.settings.routes_per_pair == "any" else np.maximum).at(arc_room, arc, room)

    def at_sites(site: np.ndarray, item: np.ndarray, quantity: np.ndarray) -> np.ndarray:
        total = np.zeros(shape)
        np.add.at(total.T, (item, site), quantity.T)
        return total

    peak = peak_flow(network)
    entering = np.minimum(_limit(network, network.throughput), peak)
    flow = np.minimum(peak[item[first]], arc_room)
    usable = np.where(supply.usable > 0, _most(network, supply), 0.0) * supply.usable
    made = np.minimum(_most(network, production), peak[production.item])
    drawn = np.minimum(_most(network, reserves), peak[reserves.item])
    safety = network.safety_stock
    released = np.minimum(_most(network, safety), peak[safety.item])
    initial = network.opening_stock
    opening = np.minimum(_most(network, initial), peak[initial.item])
    own = storage.item != SHARED
    stock = np.where(own, _limit(network, storage)[:, :, storage.site, storage.item], 0.0)
    if not rewards_surplus(network):
        stock[:, -1] = 0.0
    wanted = at_sites(demand.site, demand.item, demand.quantity)
    entry, material = np.nonzero(network.recipe)

    for _ in range(_ROUNDS):
        leaving, arriving = (np.bincount(end, flow, wanted.size).reshape(shape) for end in (tail, head))
        stored = at_sites(storage.site, storage.item, stock)
        consumed = at_sites(
            production.site[entry], material, made[..., entry] * network.recipe[entry, material]
        )
        uses = wanted + stored + consumed + leaving
        own_sources = at_sites(supply.site, supply.item, usable) + at_sites(
            production.site, production.item, made
        )
        previous, entering = entering, np.minimum(entering, np.minimum(uses, arriving + own_sources))
        drawn = np.minimum(drawn, uses[:, :, reserves.site, reserves.item])
        released = np.minimum(released, uses[:, :, safety.site, safety.item])
        opening = np.minimum(opening, uses[:, :, initial.site, initial.item])
        emergency = at_sites(reserves.site, reserves.item, drawn)
        emergency += at_sites(safety.site, safety.item, released)
        emergency += at_sites(initial.site, initial.item, opening)
        held = entering + emergency
        held[:, 1:] += stored[:, :-1]
        usable = np.minimum(usable, entering[:, :, supply.site, supply.item])
        made = np.minimum(made, entering[:, :, production.site, production.item])
        stock = np.minimum(stock, held[:, :, storage.site, storage.item])
        flow = np.minimum(flow, np.minimum(entering.ravel()[head], held.ravel()[tail]))
        if np.array_equal(previous, entering):
            break

    shared = _shared_limit(network, network.throughput) / network.volume.min()
    gained = np.minimum(entering.sum(axis=3), shared).sum(axis=1) + emergency.sum(axis=(1, 3))
    load = gained + np.minimum(gained, leaving.sum(axis=(1, 3)))
    gross = usable / np.where(supply.usable > 0, supply.usable, 1.0)
    flow = np.minimum(flow[arc], room)
    return BigM(
        cells=cells[:, flow > 0],
        flow=flow[flow > 0],
        supply=gross,
        production=made,
        reserves=drawn,
        released=released,
        opening=opening,
        stock=stock,
        entering=entering,
        load=load,
        stand_in=stand_in,
    )


def counts_money(objectives: Sequence[str]) -> bool:
    return any(name in COSTS for name in objectives)


def count_variables(network: Network) -> int:
    """About as many as the MILP's continuous variables, or more. They decide how long it takes to build."""
    scenarios, periods, _, _ = network.shape
    sites = [network.demand.site, *(table.site for table in (*network.sources, network.storage))]
    entries = int(network.sites.may_open[np.concatenate(sites)].sum())
    flows = (~network.lanes.out).sum(axis=(0, 1)) @ carried(network).sum(axis=1)
    return int(flows) + scenarios * periods * entries


def _flow_cells(network: Network, stand_in: np.ndarray) -> np.ndarray:
    useful = carried(network)
    kept = ~network.lanes.out & (stand_in == np.arange(len(network.lanes))) & useful.any(axis=1)
    scenario, period, lane = np.nonzero(kept)
    row, item = np.nonzero(useful[lane])
    cells = np.array([scenario[row], period[row], lane[row], item])
    return cells[:, network.lanes.rates(*cells)[0]]


def _stand_ins(network: Network, objectives: Sequence[str]) -> np.ndarray:
    """Replace each route by another of its pair that is open then, and no worse for any item or objective."""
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
        better &= free[rival] & (
            lanes.capacity[..., rival] >= (np.inf if several else lanes.capacity[..., lane])
        )
        for rate in rates:
            better &= (rate[:, :, rival] <= rate[:, :, lane]).all(axis=3)
        stand_in[..., lane] = np.where(better, rival, stand_in[..., lane])
    for _ in range(size.max() - 1):
        stand_in = np.take_along_axis(stand_in, stand_in, axis=2)
    return stand_in


def _most(network: Network, table: Capacities) -> np.ndarray:
    """[S, T, K]: the largest capacity over the choices that each site has."""
    return np.where(network.sites.allowed[table.site], table.available, 0.0).max(axis=3)


def _shared_limit(network: Network, table: Capacities) -> np.ndarray:
    """[S, T, N]: the most volume of all items together."""
    limit = np.broadcast_to(np.where(network.sites.may_open, np.inf, 0.0), network.shape[:3]).copy()
    shared = table.item == SHARED
    limit[:, :, table.site[shared]] = _most(network, table)[..., shared]
    return limit


def _limit(network: Network, table: Capacities) -> np.ndarray:
    """[S, T, N, I]: the most of each item, by its own entry and by the shared one."""
    limit = np.full(network.shape, np.inf)
    own = table.item != SHARED
    limit[:, :, table.site[own], table.item[own]] = _most(network, table)[..., own]
    return np.minimum(limit, _shared_limit(network, table)[..., None] / network.volume)
