"""Networks derived from a network, so that one formulation serves restrictions and relaxations too."""

from dataclasses import replace

import numpy as np

from resilnet.network.model import Capacities, Lanes, Network

_TABLES = ("supply", "production", "reserves", "throughput", "storage")


def with_designs(network: Network, designs: np.ndarray) -> Network:
    """Each site may take only the choices that it has in one of `designs` [designs, N]."""
    allowed = np.zeros_like(network.sites.allowed)
    allowed[np.arange(len(allowed)), designs] = True
    return replace(network, sites=replace(network.sites, allowed=allowed))


def with_lanes(network: Network, permitted: np.ndarray) -> Network:
    """Only the `permitted` lanes [S, T, L] can carry anything."""
    return replace(network, lanes=replace(network.lanes, out=network.lanes.out | ~permitted))


def without_variability(network: Network) -> Network:
    return replace(network, settings=replace(network.settings, variability_weight=0.0))


def one_scenario(network: Network, scenario: int) -> Network:
    """The network if this scenario were certain."""

    def cut(values: np.ndarray) -> np.ndarray:
        return values[scenario % len(values)][None]

    def cut_table(table: Capacities) -> Capacities:
        names = ("available", "unit_cost", "unit_impact", "idle_cost", "usable")
        return replace(table, **{name: cut(getattr(table, name)) for name in names})

    lanes, demand = network.lanes, network.demand
    return replace(
        network,
        labels=replace(network.labels, scenarios=(network.labels.scenarios[scenario],)),
        probability=np.ones(1),
        min_service=cut(network.min_service),
        lanes=replace(
            lanes, **{name: cut(getattr(lanes, name)) for name in ("unit_cost", "unit_impact", "out")}
        ),
        demand=replace(
            demand,
            **{
                name: cut(getattr(demand, name))
                for name in ("quantity", "lost_sale_cost", "must_be_met", "total")
            },
        ),
        **{name: cut_table(getattr(network, name)) for name in _TABLES},  # type: ignore[arg-type]
    )


def pairs(lanes: Lanes) -> tuple[np.ndarray, np.ndarray]:
    """The first lane of each pair of sites, and each lane's pair. A pair's routes are adjacent."""
    first = np.r_[True, (np.diff(lanes.origin) != 0) | (np.diff(lanes.destination) != 0)]
    return np.flatnonzero(first), np.cumsum(first) - 1


def merged_routes(network: Network) -> Network:
    """A relaxation: one lane per pair of sites, with the best of all its routes in every respect."""
    lanes = network.lanes
    first, _ = pairs(lanes)
    if len(first) == len(lanes):
        return network
    cost, impact = (
        np.fmin.reduceat(np.where(lanes.out[..., None], np.nan, rate), first, axis=2)
        for rate in (lanes.unit_cost, lanes.unit_impact)
    )
    penalty = np.minimum.reduceat(lanes.link_penalty, first)
    out = np.logical_and.reduceat(lanes.out, first, axis=2)
    merged = Lanes(
        lanes.origin[first], lanes.destination[first], lanes.route[first], penalty, cost, impact, out
    )
    return replace(network, lanes=merged)
