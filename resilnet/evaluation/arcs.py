"""A network's lanes, as the arcs and the limits of the flow problem."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Arcs, Limits
from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.records import Network

_ROUTES, _ORIGINS = range(2)


def make_arcs(network: Network, carries: np.ndarray, unit: np.ndarray) -> Arcs:
    """Arcs for the items that each lane `carries` [L, I], which are counted in these units [I]."""
    lanes = network.lanes
    first, pair = lanes.pairs()
    pair_carries = np.logical_or.reduceat(carries, first)[pair]
    by_item = np.logical_or.reduceat(_differs_by_item(network, pair_carries), first)[pair]
    capacity = np.broadcast_to(lanes.capacity, lanes.out.shape)
    limited = np.isfinite(capacity).any(axis=ALL_TIMES)
    starts = _changes(pair) | _changes(lanes.lead_time) | by_item | limited | np.roll(limited, 1)
    first_lane = np.flatnonzero(starts)
    arc, item = np.nonzero(np.where(by_item[:, None], carries, pair_carries)[first_lane])
    return Arcs(
        origin=lanes.origin[first_lane].astype(np.uint32),
        destination=lanes.destination[first_lane].astype(np.uint32),
        lead_time=lanes.lead_time[first_lane].astype(np.uint32),
        first_lane=np.append(first_lane, len(lanes)).astype(np.uint32),
        first_shipment=np.searchsorted(arc, np.arange(len(first_lane) + 1)).astype(np.uint32),
        arc=arc.astype(np.uint32),
        item=item.astype(np.uint32),
        unit=unit[item],
        unit_cost=lanes.unit_cost,
        unit_impact=lanes.unit_impact,
        out=lanes.out | lanes.too_late | (network.sites.max_sources[lanes.destination] == 0),
    )


class _Group(NamedTuple):
    kind: int  # _ROUTES or _ORIGINS
    most: int
    shipments: np.ndarray
    option: np.ndarray  # per shipment, ascending from 0


def make_limits(network: Network, arcs: Arcs) -> Limits:
    """The limits that can bind: on the routes of pairs that have several arcs, and on sites' origins."""
    groups = [group for group in _groups(network, arcs) if group.option[-1] >= group.most]
    first_option = np.cumsum([0, *(group.option[-1] + 1 for group in groups)], dtype=np.int64)
    options = np.full((len(arcs.item), 2), -1, np.int32)
    for first, group in zip(first_option, groups, strict=False):
        options[group.shipments, group.kind] = first + group.option
    return Limits(
        most=np.array([group.most for group in groups], np.int64),
        first_option=first_option,
        options=options,
        unit=arcs.unit,
        periods=network.settings.all_periods,
        stages=network.settings.all_periods * int(np.bincount(network.alike[:, 0]).max()),
    )


def _groups(network: Network, arcs: Arcs) -> Iterator[_Group]:
    def group(kind: int, most: float, shipments: np.ndarray, by: np.ndarray) -> _Group:
        return _Group(kind, int(most), shipments, np.cumsum(_changes(by[shipments])) - 1)

    settings, origin = network.settings, arcs.origin[arcs.arc]
    pair_arcs = np.append(
        np.flatnonzero(_changes(arcs.origin) | _changes(arcs.destination)), len(arcs.origin)
    )
    if settings.routes_per_pair == "one":
        for pair in np.flatnonzero(np.diff(pair_arcs) > 1):
            yield group(
                _ROUTES, 1, np.arange(*arcs.first_shipment[pair_arcs[pair : pair + 2]], dtype=int), arcs.arc
            )
    first = np.searchsorted(arcs.destination[arcs.arc], np.arange(network.shape[2] + 1))
    for site in np.flatnonzero(np.diff(first) > network.sites.max_sources):
        arriving = np.arange(first[site], first[site + 1])
        item = arcs.item[arriving] * (settings.sourcing_scope == "item")
        for one in np.unique(item):
            yield group(_ORIGINS, network.sites.max_sources[site], arriving[item == one], origin)


def _changes(values: np.ndarray) -> np.ndarray:
    return np.append(True, values[1:] != values[:-1])


def _differs_by_item(network: Network, items: np.ndarray) -> np.ndarray:
    """[L] bool: whether the lane treats any two of its `items` [L, I] differently."""
    lanes = network.lanes
    differs = np.zeros(len(lanes), bool)
    if lanes.unit_cost.shape[3] > 1:
        for rate in (lanes.unit_cost, lanes.unit_impact):
            rate = np.nan_to_num(rate, nan=-1.0)
            first = rate[:, :, np.arange(len(lanes)), items.argmax(axis=1), None]
            differs |= ((rate != first) & items).any(axis=BY_ENTRY)
    return differs
