"""Parts and relaxations of a network, for the search to work on."""

from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.network.provisions.provision_records import NO_OPTION
from resilnet.network.records import CAPACITIES, Capacities, Network, scaled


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


def with_few_stocked(network: Network, count: int) -> Network:
    """Of the items in demand, only the `count` bulkiest can be stored. Its plans are the network's too."""
    storage, wanted = network.storage, network.probability @ network.demand.total.sum(axis=1)
    minor = np.argsort(-wanted * network.volume, kind="stable")[count : np.count_nonzero(wanted)]
    available = np.where(np.isin(storage.item, minor)[:, None], 0.0, storage.available)
    return replace(network, storage=replace(storage, available=available))


def never_reinforced(network: Network) -> Network:
    """The network in which no lasting damage is made good."""

    def damaged(table: Capacities) -> Capacities:
        (entry, _), available = network.lasting.covering(table.site), table.available.copy()
        retained = (1 - table.loss[:, :, entry]).cumprod(axis=1)
        available[:, :, entry] = np.minimum(
            available[:, :, entry], scaled(table.intact[:, :, entry], retained)
        )
        return replace(table, available=available)

    tables: dict[str, Any] = {name: damaged(getattr(network, name)) for name in CAPACITIES}
    return replace(network, lasting=replace(network.lasting, share=0 * network.lasting.share), **tables)


def whole_horizon(network: Network, weights: np.ndarray | None = None) -> Network:
    """The network with one period for all of them, which has their sums and their average rates.

    `weights` [S, T] say how many times each period counts; by default once. Each capacity is the most that
    provisions allow, and no source is limited. It is no bound either way.
    """
    counts = np.ones((1, network.settings.periods)) if weights is None else weights

    def total(values: np.ndarray) -> np.ndarray:
        times = counts.reshape(counts.shape + (1,) * (values.ndim - 2))
        return (times * np.where(times > 0, values, 0.0)).sum(axis=1, keepdims=True)

    def mean(values: np.ndarray) -> np.ndarray:
        """NaN counts only where all are."""
        if values.shape[1] == 1:
            return values
        given = total(~np.isnan(values))
        return np.where(given, total(np.nan_to_num(values)) / np.maximum(given, 1), np.nan)

    def always(flags: np.ndarray) -> np.ndarray:
        return total(~flags) == 0

    def capacities(table: Capacities) -> Capacities:
        merge = (lambda values: values[:, -1:]) if table is network.storage else total
        sums = {name: merge(getattr(table, name)) for name in ("available", "intact")}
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
            out=always(lanes.out),
            capacity=total(np.where(lanes.out, 0.0, lanes.capacity)),
        ),
        demand=replace(
            demand,
            quantity=quantity,
            total=total(demand.total),
            lost_sale_cost=total(demand.lost_sale_cost * demand.quantity) * per_unit,
            price=mean(demand.price),
            must_be_met=always(demand.must_be_met),
            min_service=np.where(always(demand.must_be_met), 0.0, np.minimum(floor, 1.0)),
        ),
        orders=replace(without_entries(orders, "entry", "site", "item"), most=orders.most[:1, :0]),
        lasting=without_entries(network.lasting, "site"),
        stocking=replace(network.stocking, min_rate=network.stocking.min_rate / network.settings.periods),
        committed=None,
        **tables,
    )
