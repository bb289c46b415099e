"""What `nearest` and `max_distance` in `transport` take away."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from resilnet.errors import InputError, Problem
from resilnet.exact.variants import with_designs
from resilnet.network.axes import ALL_TIMES
from resilnet.network.reachability import obtainable
from resilnet.network.records import CLOSED, Network
from resilnet.network.resolving import resolve
from resilnet.network.transport import make_lanes
from resilnet.tables.findings import Findings, listed

LIMITS = ("nearest", "max_distance")


def forced_sites(network: Network) -> Iterator[Problem]:
    """Candidates that must open to serve a customer, only because these limits took away its other lanes."""
    lanes, sites, names = network.lanes, network.sites, network.labels.sites
    first = lanes.pairs().first_lane
    first = first[sites.may_open[lanes.origin[first]]]
    origin, destination = lanes.origin[first], lanes.destination[first]
    is_sole = np.bincount(destination, minlength=len(names))[destination] == 1
    is_forced = is_sole & np.isin(destination, network.demand.site) & sites.allowed[origin, CLOSED]
    for row, rule in network._given["transport"].to_dict("index").items():
        limits = [limit for limit in LIMITS if not np.isnan(rule[limit])]
        rivals = sites.may_open & (sites.role == rule["origin_role"])
        forced = is_forced & rivals[origin] & (sites.role[destination] == rule["destination_role"])
        if limits and rivals.sum() > 1 and forced.any():
            limit = "nearest" if rule["nearest"] == 1 else limits[-1]
            message = (
                f"{limit} leaves {listed(names[site] for site in destination[forced])} with one origin, "
                f"which forces {listed(names[site] for site in origin[forced])} open. Raise it, or leave it "
                "blank, to let plans choose."
            )
            yield Problem(message, "transport", int(str(row)), limit)


def out_of_reach(network: Network, design: np.ndarray) -> str:
    """Such as "'Zell', since ...". Only customers that another design could reach count."""
    demand = network.demand

    def reached(lanes_of: Network) -> np.ndarray:
        return obtainable(with_designs(lanes_of, design[None]))[demand.site, demand.item]

    cut_off = (
        demand.quantity.any(axis=ALL_TIMES)
        & obtainable(network)[demand.site, demand.item]
        & ~reached(network)
    )
    if not cut_off.any():
        return ""
    limits = (limit for limit, wider in without_each_limit(network) if reached(wider)[cut_off].any())
    cause = (
        f"{limit} took the lanes away"
        if (limit := next(limits, ""))
        else "no lane brings the goods from its sites"
    )
    return f"{listed(network.labels.sites[site] for site in demand.site[cut_off])}, since {cause}"


def without_each_limit(network: Network) -> Iterator[tuple[str, Network]]:
    """Each limit that is given, in words, and the network with the lanes that it took away."""
    transport = network._given["transport"]
    given = [limit for limit in LIMITS if transport[limit].notna().any()]
    for lifted in [[limit] for limit in given] + [given] * (len(given) > 1):
        tables = {**network._given, "transport": transport.assign(**dict.fromkeys(lifted, np.nan))}
        try:
            lanes = make_lanes(tables, network.gives("settings.service_distance"), Findings())
        except InputError:  # too many
            continue
        if lanes is not None:
            wider = resolve(
                network.name, {**network._tables, "lanes": lanes}, tables, network.settings, Findings()
            )
            yield f"{' with '.join(lifted)} in transport", replace(wider, warnings=())
