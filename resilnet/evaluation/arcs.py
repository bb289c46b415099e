"""A network's lanes, as the arcs and the limits of the flow problem."""

import numpy as np

from resilnet.evaluation.kernels.arrays import Arcs, Limits
from resilnet.network.model import Network
from resilnet.network.reachability import carried


def make_arcs(network: Network, unit: np.ndarray) -> Arcs:
    """Arcs for items that are counted in these units [I]."""
    lanes = network.lanes
    carries = carried(network)
    # Every arc needs a shipment, by which its lanes are compared.
    carries[~carries.any(axis=1), 0] = True
    new_pair = _changes(lanes.origin) | _changes(lanes.destination)
    pair, first = np.cumsum(new_pair) - 1, np.flatnonzero(new_pair)
    pair_carries = np.logical_or.reduceat(carries, first)[pair]
    by_item = np.logical_or.reduceat(_differs_by_item(network, pair_carries), first)[pair]
    first_lane = np.flatnonzero(new_pair | by_item)
    arc, item = np.nonzero(np.where(by_item[:, None], carries, pair_carries)[first_lane])
    return Arcs(
        origin=lanes.origin[first_lane].astype(np.uint32),
        destination=lanes.destination[first_lane].astype(np.uint32),
        first_lane=np.append(first_lane, len(lanes)).astype(np.uint32),
        first_shipment=np.searchsorted(arc, np.arange(len(first_lane) + 1)).astype(np.uint32),
        arc=arc.astype(np.uint32),
        item=item.astype(np.uint32),
        unit=unit[item],
        unit_cost=lanes.unit_cost,
        unit_impact=lanes.unit_impact,
        out=lanes.out | (network.sites.max_sources[lanes.destination] == 0),
    )


def make_limits(network: Network, arcs: Arcs) -> Limits:
    """The limits that can bind: on the routes of pairs that have several arcs, and on sites' origins."""
    first_arc = np.flatnonzero(_changes(arcs.origin) | _changes(arcs.destination))
    pair_arcs = np.append(first_arc, len(arcs.origin))
    # Per group: 0 for routes or 1 for origins, the limit, and the shipments at which its options start.
    groups = [
        (0, 1, arcs.first_shipment[pair_arcs[pair] : pair_arcs[pair + 1] + 1])
        for pair in np.flatnonzero(np.diff(pair_arcs) > 1)
    ]
    first_pair = np.searchsorted(arcs.destination[first_arc], np.arange(network.shape[2] + 1))
    for site in np.flatnonzero(np.diff(first_pair) > network.sites.max_sources):
        bounds = arcs.first_shipment[pair_arcs[first_pair[site] : first_pair[site + 1] + 1]]
        groups.append((1, int(network.sites.max_sources[site]), bounds))
    first_option = np.cumsum([0, *(len(bounds) - 1 for *_, bounds in groups)], dtype=np.int64)
    options = np.full((len(arcs.item), 2), -1, np.int64)
    for first, (kind, _, bounds) in zip(first_option, groups, strict=False):
        options[bounds[0] : bounds[-1], kind] = first + np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    none = np.zeros(0, np.uint32)
    return Limits(
        most=np.array([most for _, most, _ in groups], np.int64),
        first_option=first_option,
        start=np.concatenate([none, *(bounds[:-1] for *_, bounds in groups)]),
        stop=np.concatenate([none, *(bounds[1:] for *_, bounds in groups)]),
        options=options,
    )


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
            differs |= ((rate != first) & items).any(axis=(0, 1, 3))
    return differs
