"""The most that each of the formulation's quantities can be: the MILP's big-M values, all from the data."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from resilnet.exact.shipments import Shipments, list_shipments
from resilnet.formulation.rules import OUTLETS, Formulation
from resilnet.network.axes import ALL_TIMES
from resilnet.network.foresight import over_alike
from resilnet.network.reachability import carried, rewards_surplus
from resilnet.network.records import SHARED, Network

_ROUNDS = 30
_ROUNDING = 1e-12
_OF_THE_HORIZON = ("safety_used", "safety_left", "safety_unused")
"""The columns that can hold the need of all periods. Any other holds at most one period's peak."""


@dataclass(frozen=True, eq=False)
class BigM:
    """Upper bounds that some best plan keeps, whichever the trade-off between the objectives."""

    shipments: Shipments  # those whose bound is above 0
    column: np.ndarray  # [S, columns]
    arriving: np.ndarray  # [S, rows] by all lanes together
    load: np.ndarray  # [S, N]
    stand_in: np.ndarray  # [S, T, L] the lane itself, or a route of its pair that is as good in every way


def find_big_m(formulation: Formulation, objectives: Sequence[str]) -> BigM:
    """Start from each item's peak need, and tighten it row by row.

    A column can bring a row no more than the others can take from it or is wanted there, and the reverse. A
    column that scenarios share must be allowed what any of them can use. Unless a surplus pays, no best plan
    sends goods that all of them discard.
    """
    network, table = formulation.network, formulation.table
    shipments, stand_in = list_shipments(formulation, objectives)
    # The routes that carry an item between two sites at one time make one arc, with one bound.
    tail = shipments.scenario * table.row_count + shipments.tail
    head = shipments.scenario * table.row_count + shipments.head
    _, first, arc = np.unique(tail * table.row_count + shipments.head, return_index=True, return_inverse=True)
    tail, head, peak = tail[first], head[first], formulation.peak[shipments.item[first]]
    flow = np.zeros(len(first))
    (np.add if network.settings.routes_per_pair == "any" else np.maximum).at(flow, arc, shipments.most)
    flow, column = np.minimum(flow, peak), _first_bounds(formulation)

    matrix, wanted = table.matrix(), table.wanted()
    brings, takes = matrix.maximum(0), (-matrix).maximum(0)
    is_outlet = np.zeros(table.column_count, bool)
    for name in OUTLETS:
        is_outlet[table.columns[name].number] = True
    is_use, widened = ~is_outlet | rewards_surplus(network), _Widening(formulation, shipments, first)
    for _ in range(_ROUNDS):
        leaving, arriving = (
            np.bincount(end, flow, wanted.size).reshape(wanted.shape) for end in (tail, head)
        )
        may_bring = (takes @ (column * is_use).T).T + leaving + wanted
        np.maximum(may_bring, 0.0, out=may_bring)  # a minimum may be out of reach
        may_take = (brings @ column.T).T + arriving - wanted
        may_take[may_take <= _ROUNDING * np.abs(wanted)] = 0.0
        may_bring[:, table.rows["load"].number] = may_take[:, table.rows["load"].number] = np.inf
        by_entry = np.where(matrix.data > 0, may_bring[:, matrix.indices], may_take[:, matrix.indices])
        by_column = widened.columns(
            np.minimum.reduceat(by_entry / np.abs(matrix.data), matrix.indptr[:-1], 1)
        )
        by_arc = widened.arcs(np.minimum(may_bring.ravel()[head], may_take.ravel()[tail]))
        if (column <= by_column).all() and (flow <= by_arc).all():
            break
        column, flow = np.minimum(column, by_column), np.minimum(flow, by_arc)

    may_bring[:, table.rows["dock"].number] = np.inf
    arriving = np.minimum(arriving, may_bring)
    arriving.flat[head] = np.minimum(arriving.flat[head], peak)
    most = np.minimum(flow[arc], shipments.most)
    kept = Shipments._make(part[most > 0] for part in shipments._replace(most=most))
    return BigM(kept, column, arriving, _most_load(formulation, column, leaving), stand_in)


class _Widening:
    """Gives each column and arc the largest of its bounds in the scenarios that share it."""

    def __init__(self, formulation: Formulation, shipments: Shipments, first: np.ndarray) -> None:
        """`first` is the first shipment of each arc."""
        self.network, self.table = formulation.network, formulation.table
        if self.network.shares_periods:
            owner = self.network.alike[shipments.scenario[first], shipments.period[first]]
            keys = np.column_stack([owner, shipments.tail[first], shipments.head[first]])
            self.shared_arc = np.unique(keys, axis=0, return_inverse=True)[1].ravel()

    def columns(self, bounds: np.ndarray) -> np.ndarray:
        for family in self.table.columns.values() if self.network.shares_periods else ():
            own = np.zeros((*self.network.alike.shape, family.number.shape[1]))
            own[:, : len(family.number)] = bounds[:, family.number]
            bounds[:, family.number] = over_alike(np.maximum, self.network, own)[:, : len(family.number)]
        return bounds

    def arcs(self, bounds: np.ndarray) -> np.ndarray:
        if not self.network.shares_periods:
            return bounds
        largest = np.zeros(len(bounds))
        np.maximum.at(largest, self.shared_arc, bounds)
        return largest[self.shared_arc]


def _first_bounds(formulation: Formulation) -> np.ndarray:
    """[S, columns]: the most that any choice allows, and that is ever needed. No rule may be broken."""
    network, table = formulation.network, formulation.table
    bounds = np.zeros((table.scenarios, table.column_count))
    for name, family in table.columns.items():
        most = np.where(network.sites.possible[: len(family.number), family.site], family.upper, 0.0).max(
            axis=3
        )
        needed = formulation.peak[family.item] * (formulation.periods if name in _OF_THE_HORIZON else 1)
        most = np.minimum(most, np.where(family.item == SHARED, np.inf, needed))
        bounds[:, family.number] = np.where(family.infeasibility > 0, 0.0, most)
    if not rewards_surplus(network):
        bounds[:, table.columns["stock"].number[-1]] = 0.0
    return bounds


def _most_load(formulation: Formulation, column: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """[S, N]: what a site can gain, and as much again as it can ship."""
    network, table = formulation.network, formulation.table

    def at_sites(*names: str) -> np.ndarray:
        total = np.zeros(network.shape[:3])
        for family in map(table.columns.__getitem__, names):
            np.add.at(total.T, family.site, column[:, family.number].T)
        return total

    entering, shared = at_sites("throughput", "entering"), table.columns["shared_throughput"]
    room = column[:, shared.number] / network.volume.min()
    entering[..., shared.site] = np.minimum(entering[..., shared.site], room)
    gained = (entering + at_sites("drawn", "released", "opening", "discarded_arrivals")).sum(axis=1)
    shipped, balances = np.zeros(gained.shape), table.rows["balance"]
    np.add.at(shipped.T, balances.cells["site"], leaving[:, balances.number].sum(axis=1).T)
    return gained + np.minimum(gained, shipped)


def count_variables(network: Network) -> int:
    """About as many as the MILP's continuous variables, or more. They decide how long it takes to build."""
    scenarios, periods, _, _ = network.shape
    sites = [network.demand.site, *(table.site for table in (*network.sources, network.storage))]
    entries = int(network.sites.may_open[np.concatenate(sites)].sum())
    flows = (~(network.lanes.out | network.lanes.too_late)).sum(axis=ALL_TIMES) @ carried(network).sum(axis=1)
    return int(flows) + scenarios * periods * entries
