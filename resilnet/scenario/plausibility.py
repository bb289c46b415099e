"""Warnings about a network that is valid, but probably not what was meant."""

from collections.abc import Iterable, Sequence

import numpy as np

from resilnet.core.score import with_slack
from resilnet.errors import Problem
from resilnet.exact.path_bounds import unit_prices
from resilnet.exact.variants import one_scenario
from resilnet.network.axes import ALL_TIMES
from resilnet.network.reachability import consumed, obtainable
from resilnet.network.records import CLOSED, Network
from resilnet.scenario.as_run import misfit_warnings
from resilnet.scenario.lateness import lateness_warnings
from resilnet.scenario.limited_lanes import forced_sites
from resilnet.scenario.slips import slips
from resilnet.tables.findings import listed


def plausibility_warnings(network: Network) -> list[Problem]:
    available = obtainable(network)
    return [
        *_materials(network, available),
        *_markets(network, available),
        *lateness_warnings(network),
        *_cheap_losses(network),
        *_unused(network),
        *forced_sites(network),
        *slips(network),
        *misfit_warnings(network),
    ]


def _listed(names: Sequence[str], chosen: Iterable[int]) -> str:
    return listed(names[place] for place in chosen)


def _materials(network: Network, available: np.ndarray) -> Iterable[Problem]:
    labels, needs = network.labels, consumed(network) & network.sites.may_open[:, None]
    offered = np.concatenate([table.item for table in network.sources])
    for item in np.flatnonzero((needs & ~available).any(axis=0)):
        name, sites = (
            labels.items[item],
            _listed(labels.sites, np.flatnonzero(needs[:, item] & ~available[:, item])),
        )
        if item not in offered:
            message = (
                f"nobody supplies or makes the material {name!r}. Add it to supply, or correct the name."
            )
            yield Problem(message, "recipes", column="material")
        else:
            yield Problem(
                f"the material {name!r} cannot reach {sites}. Add a lane from a source of it.", "lanes"
            )


def _markets(network: Network, available: np.ndarray) -> Iterable[Problem]:
    labels, demand = network.labels, network.demand
    cut_off = demand.quantity.any(axis=ALL_TIMES) & ~available[demand.site, demand.item]
    excluded = ~network.sites.may_open[demand.site]
    laneless = ~np.isin(demand.site, network.lanes.destination) & ~excluded
    if (cut_off & excluded).any():
        sites = _listed(labels.sites, demand.site[cut_off & excluded])
        yield Problem(
            f"the demand of {sites} still counts, though its status is excluded. Remove it.", "demand"
        )
    if (cut_off & laneless).any():
        sites = _listed(labels.sites, demand.site[cut_off & laneless])
        yield Problem(f"no lane reaches {sites}, so the demand there cannot be served. Add a lane.", "lanes")
    cut_off &= ~excluded & ~laneless
    for item in np.unique(demand.item[cut_off]):
        sites = _listed(labels.sites, demand.site[cut_off & (demand.item == item)])
        message = (
            f"{labels.items[item]!r} cannot reach {sites}. Add lanes from where it can be bought or made."
        )
        yield Problem(message, "lanes")


def _cheap_losses(network: Network) -> Iterable[Problem]:
    """Judged in the likeliest scenario, by the cheapest path with no fixed cost and no full capacity."""
    likeliest = one_scenario(network, int(network.probability.argmax()))
    labels, demand = network.labels, likeliest.demand
    serving = unit_prices(likeliest, "unit_cost")[:, demand.site, demand.item]
    losing = demand.lost_sale_cost[0] + network.settings.shortage_weight
    cheaper = (demand.quantity[0] > 0) & ~demand.must_be_met[0] & (losing < serving) & np.isfinite(serving)
    priced = demand.price[0] > 0
    if likeliest.min_service[0] == 1 and (unpaid := (cheaper & priced).any(axis=0)).any():
        message = (
            f"sales at {_listed(labels.sites, demand.site[unpaid])} cost more than they earn, but a service "
            "floor of 100% forces them. To let plans leave them, lower calm_service and min_service."
        )
        yield Problem(message, "demand", column="price")
    cheaper &= ~priced  # to leave a sale that does not pay is what a price is for
    for item in np.unique(demand.item[cheaper.any(axis=0)]):
        period, entry = np.nonzero(cheaper & (demand.item == item))
        first = period[0], entry[0]
        message = (
            f"losing a sale of {labels.items[item]!r} is cheaper than serving it at "
            f"{_listed(labels.sites, demand.site[entry])} ({losing[first]:,.6g} against at least "
            f"{serving[first]:,.6g}), so cheap plans serve as little as they may. Raise it, or leave it "
            "blank."
        )
        yield Problem(message, "demand", column="lost_sale_cost")


def _unused(network: Network) -> Iterable[Problem]:
    labels, lanes, allowed = network.labels, network.lanes, network.sites.allowed
    wanted = network.demand.total.any(axis=ALL_TIMES) | network.recipe.any(axis=0)
    if not wanted.all():
        items = _listed(labels.items, np.flatnonzero(~wanted))
        yield Problem(f"no demand or recipe asks for {items}. Check the spelling in supply and production.")
    linked = np.isin(np.arange(len(allowed)), np.r_[lanes.origin, lanes.destination, network.demand.site])
    if len(isolated := np.flatnonzero(~linked & network.sites.may_open)):
        yield Problem(
            f"no lane starts or ends at {_listed(labels.sites, isolated)}. Add one, or remove it.", "sites"
        )
    existing = np.flatnonzero(~allowed[:, CLOSED])
    spent = network.sites.cost[existing, network.sites.plainest[existing]].sum()
    if spent > with_slack(network.settings.budget):
        message = f"the existing sites alone cost {spent:,.6g}, so no plan keeps the budget. Raise it."
        yield Problem(message, "settings")
