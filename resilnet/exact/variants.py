"""Networks derived from a network, so that one formulation serves restrictions and relaxations too."""

from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.evaluation.commitments import provisions_of
from resilnet.network.foresight import over_alike
from resilnet.network.provisions.provision_records import NO_OPTION, Orders
from resilnet.network.records import Lanes, Network
from resilnet.network.restrictions import some_scenarios


def with_designs(network: Network, designs: np.ndarray) -> Network:
    """Each site may take only the choices that it has in one of `designs` [designs, N]."""
    allowed = np.zeros_like(network.sites.allowed)
    allowed[np.arange(len(allowed)), designs] = True
    return replace(network, sites=replace(network.sites, allowed=allowed))


def with_lanes(network: Network, permitted: np.ndarray) -> Network:
    """Only the `permitted` lanes [S, T, L] can carry anything, in all scenarios that then act alike."""
    out = over_alike(np.logical_or, network, network.lanes.out | ~permitted)
    return replace(network, lanes=replace(network.lanes, out=out))


def without_variability(network: Network) -> Network:
    return replace(network, settings=replace(network.settings, variability_weight=0.0))


def with_commitments(network: Network, plan: PlanArrays) -> Network:
    """The options, orders and safety stock are those of this plan."""
    return replace(network, committed=provisions_of(network, plan)[0]) if network.has_commitments else network


def without_orders(network: Network) -> Network:
    """A relaxation: supply needs no advance order, and is paid for as it is used."""
    orders = network.orders
    by_scenario = {name: getattr(orders, name)[:, :, :0] for name in orders.BY_SCENARIO}
    none = orders.entry[:0]
    return replace(network, orders=Orders(none, none, none, orders.most[:, :0], **by_scenario))


def without_provisions(network: Network) -> Network:
    """A relaxation: each capacity is the most that options and reinforcing allow, and needs no order."""
    lasting, backups = network.lasting, network.backups
    ungoverned: dict[str, Any] = {
        name: replace(table, option=np.full(len(table), NO_OPTION))
        for name, table in (("supply", network.supply), ("production", network.production))
    }
    return replace(
        without_orders(network),
        lasting=replace(lasting, share=0 * lasting.share),
        backups=replace(backups, least=0 * backups.least),
        committed=None,
        **ungoverned,
    )


def one_scenario(network: Network, scenario: int) -> Network:
    """The network if this scenario were certain."""
    return some_scenarios(network, np.array([scenario]), np.ones(1))


def merged_routes(network: Network) -> Network:
    """A relaxation: one lane per pair of sites, with the best of all its routes in every respect.

    No route is merged if some differ in their lead times.
    """
    lanes = network.lanes
    first, pair = lanes.pairs()
    if len(first) == len(lanes) or (lanes.lead_time != lanes.lead_time[first[pair]]).any():
        return network
    cost, impact = (
        np.fmin.reduceat(np.where(lanes.out[..., None], np.nan, rate), first, axis=2)
        for rate in (lanes.unit_cost, lanes.unit_impact)
    )
    running = ~lanes.out & ~np.isnan(lanes.unit_cost).all(axis=3)
    together = np.add if network.settings.routes_per_pair == "any" else np.maximum
    merged = Lanes(
        origin=lanes.origin[first],
        destination=lanes.destination[first],
        route=lanes.route[first],
        link_penalty=np.minimum.reduceat(lanes.link_penalty, first),
        unit_cost=cost,
        unit_impact=impact,
        out=np.logical_and.reduceat(lanes.out, first, axis=2),
        capacity=together.reduceat(np.where(running, lanes.capacity, 0.0), first, axis=2),
        fixed_cost=np.minimum.reduceat(lanes.fixed_cost, first),
        lead_time=lanes.lead_time[first],
        is_near=np.logical_or.reduceat(lanes.is_near, first),
    )
    return replace(network, lanes=merged)
