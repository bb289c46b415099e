"""Parts and relaxations of a network, for the search to work on."""

from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.network.axes import ALL_TIMES
from resilnet.network.foresight import each_alone, first_equal
from resilnet.network.provisions.provision_records import NO_OPTION
from resilnet.network.records import CAPACITIES, CLOSED, Capacities, Network, scaled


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
        alike=first_equal(network.alike[scenarios]),
        site_loss=network.site_loss[scenarios],
        **{
            name: replace(part, **{array: cut(getattr(part, array)) for array in part.BY_SCENARIO})
            for name, part in parts.items()
        },
    )


def with_demand_times(network: Network, factor: np.ndarray) -> Network:
    """Each quantity of demand is multiplied by its factor, which broadcasts to [S, T, K]."""
    quantity, total = network.demand.quantity * factor, np.zeros(network.demand.total.shape)
    np.add.at(total.T, network.demand.item, quantity.T)
    return replace(network, demand=replace(network.demand, quantity=quantity, total=total))


def with_foresight(network: Network) -> Network:
    """A relaxation: each scenario acts for itself from the start. Sites may still discard, if they could."""
    return replace(network, alike=each_alone(*network.shape[:2]))


def in_one_period(network: Network, scenarios: int, period_cost: np.ndarray) -> Network:
    """The first step of merging the periods. The caller has to merge the tables' arrays.

    Sites lose their timing, and keep their levels. `period_cost` [N] stands for all that the periods add.
    """
    sites, states = network.sites, np.arange(network.labels.states)
    allowed = np.where(states == CLOSED, sites.allowed[:, states], sites.possible.any(axis=0))
    by_state = {"allowed": allowed, "cost": sites.cost[:, states], "impact": sites.impact[:, states]}
    return replace(
        network,
        sites=replace(sites, state=states[:, None], period_cost=period_cost, **by_state),
        labels=replace(network.labels, first_period=1, has_timing=False),
        settings=replace(network.settings, periods=1, lead_in=0, foresight="full"),
        alike=each_alone(scenarios, 1),
        site_loss=np.zeros((scenarios, 1, network.shape[2])),
    )


def without_source_limits(network: Network) -> Network:
    """A relaxation: a site that may have any origin may have all of them."""
    most = network.sites.max_sources
    return replace(network, sites=replace(network.sites, max_sources=np.where(most > 0, np.inf, most)))


def with_few_stocked(network: Network, count: int) -> Network:
    """Of the items in demand, only the `count` bulkiest can be stored. Its plans are the network's too."""
    storage, wanted = network.storage, network.probability @ network.demand.total.sum(axis=1)
    minor = np.argsort(-wanted * network.volume, kind="stable")[count : np.count_nonzero(wanted)]
    minor = np.setdiff1d(minor, storage.item[storage.least.any(axis=ALL_TIMES)])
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


def after_lead_in(network: Network) -> np.ndarray:
    """[T] bool."""
    return np.arange(network.shape[1]) >= network.settings.lead_in


def whole_horizon(network: Network, weights: np.ndarray | None = None) -> Network:
    """The network with one period for all of them, which has their sums and their average rates.

    `weights` [S, T] say how many times each period counts; by default once, and the lead-in not at all. Each
    capacity is the most that provisions allow, no source is limited, goods take no time, and an open site is
    so for as long as it may be. It is no bound either way.
    """
    counts = 1.0 * after_lead_in(network)[None] if weights is None else weights

    sites = network.sites
    is_open = sites.open_in(sites.plainest)
    period_cost = sites.period_cost * (
        (network.settings.discount * after_lead_in(network)) @ np.broadcast_to(is_open, network.shape[1:3])
    )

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
        while_open = is_open[:, table.site]
        sums = {
            name: merge(scaled(getattr(table, name), while_open[..., None]))
            for name in ("available", "intact")
        }
        sums["least"] = merge(table.least * while_open)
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
    merged = in_one_period(without_source_limits(network), network.shape[0], period_cost)
    return replace(
        merged,
        settings=replace(merged.settings, link_scope="design"),
        lanes=replace(
            lanes,
            unit_cost=mean(lanes.unit_cost),
            unit_impact=mean(lanes.unit_impact),
            out=always(lanes.out | lanes.too_late),
            lead_time=0 * lanes.lead_time,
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
