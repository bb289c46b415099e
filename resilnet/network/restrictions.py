"""Parts and relaxations of a network, for the search to work on."""

from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.network.model import CAPACITIES, Capacities, Network
from resilnet.network.provisions.model import NO_OPTION


def some_scenarios(network: Network, scenarios: np.ndarray, probability: np.ndarray) -> Network:
    """The network with only these scenarios, at these probabilities."""

    def cut(values: np.ndarray) -> np.ndarray:
        return values if len(values) == 1 else values[scenarios]

    parts = {name: getattr(network, name) for name in (*CAPACITIES, "lanes", "demand", "orders", "lasting")}
    return replace(
        network,
        labels=replace(network.labels, scenarios=tuple(network.labels.scenarios[one] for one in scenarios)),
        probability=probability,
        min_service=cut(network.min_service),
        **{
            name: replace(part, **{array: cut(getattr(part, array)) for array in part.BY_SCENARIO})
            for name, part in parts.items()
        },
    )


def without_source_limits(network: Network) -> Network:
    """A relaxation: a site that may have any origin may have all of them."""
    most = network.sites.max_sources
    return replace(network, sites=replace(network.sites, max_sources=np.where(most > 0, np.inf, most)))


def whole_horizon(network: Network) -> Network:
    """A sketch of the network whose one period is all of them: with their sums, and their average rates.

    Each capacity is the most that provisions allow, and no source is limited. It is no bound either way.
    """

    def total(values: np.ndarray) -> np.ndarray:
        return values.sum(axis=1, keepdims=True)

    def mean(values: np.ndarray) -> np.ndarray:
        """NaN counts only where all are."""
        given = total(~np.isnan(values))
        return np.where(given, total(np.nan_to_num(values)) / np.maximum(given, 1), np.nan)

    def capacities(table: Capacities) -> Capacities:
        last = slice(-1, None) if table is network.storage else slice(None)
        sums = {name: total(getattr(table, name)[:, last]) for name in ("available", "intact")}
        means = {name: mean(getattr(table, name)) for name in table.BY_SCENARIO if name not in sums}
        return replace(table, option=np.full(len(table), NO_OPTION), **sums, **means)

    def without_entries(part: Any, *names: str) -> Any:
        by_scenario = {name: getattr(part, name)[:, :1, :0] for name in part.BY_SCENARIO}
        return replace(part, **by_scenario, **{name: getattr(part, name)[:0] for name in names})

    lanes, demand, orders = network.lanes, network.demand, network.orders
    quantity = total(demand.quantity)
    per_unit = 1 / np.where(quantity > 0, quantity, np.inf)
    floor = total(np.maximum(demand.must_be_met, demand.min_service) * demand.quantity) * per_unit
    tables: dict[str, Any] = {name: capacities(getattr(network, name)) for name in CAPACITIES}
    return replace(
        without_source_limits(network),
        settings=replace(network.settings, periods=1, link_scope="design"),
        lanes=replace(
            lanes,
            unit_cost=mean(lanes.unit_cost),
            unit_impact=mean(lanes.unit_impact),
            out=lanes.out.all(axis=1, keepdims=True),
            capacity=total(np.where(lanes.out, 0.0, lanes.capacity)),
        ),
        demand=replace(
            demand,
            quantity=quantity,
            total=total(demand.total),
            lost_sale_cost=total(demand.lost_sale_cost * demand.quantity) * per_unit,
            price=mean(demand.price),
            must_be_met=demand.must_be_met.all(axis=1, keepdims=True),
            min_service=np.where(demand.must_be_met.all(axis=1, keepdims=True), 0.0, np.minimum(floor, 1.0)),
        ),
        orders=replace(without_entries(orders, "entry", "site", "item"), most=orders.most[:1, :0]),
        lasting=without_entries(network.lasting, "site"),
        stocking=replace(network.stocking, min_rate=network.stocking.min_rate / network.settings.periods),
        committed=None,
        **tables,
    )
