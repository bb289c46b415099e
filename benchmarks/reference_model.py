"""The LP behind `reference_front`: one scenario of a company, with each customer's items in bundles.

A bundle takes the same share of all its items from a lane. What a site cannot deliver of an item is one
column, and is shared out among its customers afterwards. Each scenario differs only in upper bounds.

It knows supply, production, handling, lanes, outages and service floors, and assumes that rates and demand
are the same in every scenario. Axes are those of `resilnet.network.records`.
"""

from typing import Any

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from resilnet.core.plan import ACTIVITY, FLOW, LOST, PRODUCTION, STOCK, SUPPLY, records
from resilnet.network.records import SHARED, Network

NEGLIGIBLE = 1e-8
ABSENT = -1
"""Stands for a row or a column that is not in the program."""
KINDS = {"supply": SUPPLY, "production": PRODUCTION, "storage": STOCK, "throughput": None}


class Program:
    """A linear program in columns from 0, built in blocks."""

    def __init__(self) -> None:
        self.rates, self.limits = np.zeros((0, 2)), np.zeros((0, 2))
        self.entries: list[list[np.ndarray]] = []

    def columns(self, shape: tuple[int, ...], cost: Any = 0.0, impact: Any = 0.0) -> np.ndarray:
        first, rates = len(self.rates), [np.broadcast_to(rate, shape).ravel() for rate in (cost, impact)]
        self.rates = np.vstack([self.rates, np.column_stack(rates)])
        return np.arange(first, len(self.rates)).reshape(shape)

    def rows(
        self, shape: tuple[int, ...], lower: Any = 0.0, upper: Any = 0.0, where: Any = True
    ) -> np.ndarray:
        where, index = np.broadcast_to(where, shape), np.full(shape, ABSENT)
        index[where] = len(self.limits) + np.arange(where.sum())
        limits = [np.broadcast_to(limit, shape)[where] for limit in (lower, upper)]
        self.limits = np.vstack([self.limits, np.column_stack(limits)])
        return index

    def add(self, rows: np.ndarray, columns: np.ndarray, values: Any = 1.0) -> None:
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        kept = (rows != ABSENT) & (values != 0)
        self.entries.append([values[kept], rows[kept], columns[kept]])

    def matrix(self) -> sparse.csc_array:
        values, rows, columns = map(np.concatenate, zip(*self.entries, strict=True))
        return sparse.csc_array((values, (rows, columns)), (len(self.limits), len(self.rates)))

    def highs(self, costs: np.ndarray, upper: np.ndarray, **options: Any) -> Any:
        highs, matrix = highspy.Highs(), self.matrix()
        for name, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(name, value)
        highs.addRows(len(self.limits), *self.limits.T.copy(), 0, [], [], [])
        lower = np.zeros(len(costs))
        highs.addCols(len(costs), costs, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return highs


class Model(Program):
    """The flows among the open sites. If `averaged`, all periods are one.

    `charged` is [L + N, columns]: the quantity on each lane, and each site's load above its threshold.
    """

    def __init__(self, network: Network, is_open: np.ndarray, averaged: bool = False) -> None:
        super().__init__()
        self.network, self.averaged, lanes, sites = network, averaged, network.lanes, network.sites
        self.wanted = self.by_period(network.demand.quantity[0])
        self.shape = (*network.shape[2:], self.wanted.shape[1])  # N, I, T
        self.lane_rates = [
            np.broadcast_to(rate[0, 0], (len(lanes), self.shape[1]))
            for rate in (lanes.unit_cost, lanes.unit_impact)
        ]
        landed, needed = self._reach(is_open)
        usable = np.isfinite(landed[lanes.origin] + self.lane_rates[0]) & needed[lanes.destination]
        is_market = sites.role == "market"
        present = needed & ~is_market[:, None]
        self.balance = self.rows(self.shape, where=present[..., None])
        watched = is_open & sites.may_be_critical
        self.load = self.rows(watched.shape, -np.inf, sites.critical_threshold, watched)[:, None]
        self.excess = self.columns(watched.shape)
        self.add(self.load[:, 0], self.excess, -1.0)

        self.lane, self.item = np.nonzero(usable & ~is_market[lanes.destination, None])
        rates = (rate[self.lane, self.item, None] for rate in self.lane_rates)
        self.flow = self.columns((len(self.lane), self.shape[2]), *rates)
        self.add(self.balance[lanes.origin[self.lane], self.item], self.flow, -1.0)
        self.add(self.load[lanes.origin[self.lane]], self.flow)
        self._operations(present, present & np.isfinite(landed))
        self._deliveries(usable & is_market[lanes.destination, None], landed)

        charges = Program()
        charges.rates, rows = self.rates, charges.rows((len(lanes) + len(watched),))
        charges.add(rows[self.lane, None], self.flow)
        charges.add(rows[self.share_lane, None], self.share, self.tonnes)
        charges.add(rows[len(lanes) :], self.excess)
        self.charged = charges.matrix()

    def by_period(self, values: np.ndarray) -> np.ndarray:
        """[K, T] from quantities [T, K]."""
        return values.sum(axis=0)[:, None] if self.averaged else values.T

    def _reach(self, is_open: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[N, I] twice: the least cost of getting an item to a site, and whether it is of use there."""
        network, lanes, made = self.network, self.network.lanes, self.network.production
        landed, needed = np.full(self.shape[:2], np.inf), np.zeros(self.shape[:2], bool)
        for table in (network.supply, made):
            np.minimum.at(landed, (table.site, table.item), table.unit_cost[0, 0, :, 1])
        needed[network.demand.site, network.demand.item] = True
        live = np.flatnonzero(is_open[lanes.origin] & is_open[lanes.destination])
        origin, destination, cost = lanes.origin[live], lanes.destination[live], self.lane_rates[0][live]
        landed[~is_open], before = np.inf, None
        while before != (before := landed.tobytes() + needed.tobytes()):
            np.fmin.at(landed, destination, landed[origin] + cost)
            np.logical_or.at(needed, origin, needed[destination] & ~np.isnan(cost))
            np.logical_or.at(needed, made.site, needed[made.site, made.item, None] & (network.recipe > 0))
        return landed, needed

    def _operations(self, present: np.ndarray, handled: np.ndarray) -> None:
        """A column for each entry of a table of capacities. That of a shared limit is the volume used."""
        network, periods = self.network, self.shape[2]
        self.used: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        entering, stored = [(network.lanes.destination[self.lane], self.item, self.flow, 1.0)], []
        for name in KINDS:
            table = getattr(network, name)
            matters = np.where(table.item == SHARED, present.any(axis=1)[table.site], False)
            entry = np.flatnonzero(matters | (table.item != SHARED) & handled[table.site, table.item])
            rates = (rate[0, 0, entry, 1, None] for rate in (table.unit_cost, table.unit_impact))
            columns = self.columns((len(entry), periods), *rates)
            self.used[name], site, item = (entry, columns), table.site[entry], table.item[entry]
            if name in ("supply", "production"):
                entering.append((site, item, columns, table.usable[0, 0, entry, None]))
                if name == "production":
                    self.add(self.balance[site], columns[:, None], -network.recipe[entry, :, None])
                continue
            own = item != SHARED
            if name == "storage":
                stored.append((site[own], item[own], columns[own], 1.0))
                self.add(self.balance[site[own], item[own]], columns[own], -1.0)
                self.add(self.balance[site[own], item[own], 1:], columns[own, :-1])
                site, item, columns = site[~own], item[~own], columns[~own]
            # The last place on the axis of items is that of SHARED.
            limit = np.full((self.shape[0], self.shape[1] + 1, periods), ABSENT)
            limit[site, item] = self.rows(columns.shape)
            self.add(limit[site, item], columns, -1.0)
            for site, item, columns, factor in stored if name == "storage" else entering:
                self.add(limit[site, item], columns, factor)
                self.add(limit[site, SHARED], columns, factor * network.volume[item, None])
        for site, item, columns, factor in entering:
            self.add(self.balance[site, item], columns, factor)
            self.add(self.load[site], columns, factor)

    def _deliveries(self, usable: np.ndarray, landed: np.ndarray) -> None:
        """Bundle the items of a customer that have the same lanes and the same cheapest one."""
        network, lanes, demand, periods = self.network, self.network.lanes, self.network.demand, self.shape[2]
        entry_of = np.full(self.shape[:2], ABSENT)
        entry_of[demand.site, demand.item] = np.arange(len(demand))
        lane, item = np.nonzero(usable & (entry_of[lanes.destination] != ABSENT))
        entry = entry_of[lanes.destination[lane], item]
        dearness = landed[lanes.origin[lane], item] + self.lane_rates[0][lane, item]
        order, best = np.argsort(-dearness), np.full(len(demand), ABSENT)
        best[entry[order]] = lane[order]
        signature = np.bincount(entry, np.random.default_rng(0).random(len(lanes))[lane], len(demand))
        single = network.sites.max_sources[demand.site] == 1
        keys = [demand.site, np.where(single, 0, signature), np.where(single | self.averaged, 0, best)]
        bundle = pd.MultiIndex.from_arrays(keys).factorize()[0]
        _, pair, count = np.unique(bundle[entry] * len(lanes) + lane, return_inverse=True, return_counts=True)
        whole = count[pair] == np.bincount(bundle)[bundle[entry]]
        lane, item, entry = lane[whole], item[whole], entry[whole]
        pairs, pair = np.unique(bundle[entry] * len(lanes) + lane, return_inverse=True)
        self.bundle, self.share_lane = np.divmod(pairs, len(lanes))

        def total(rate: np.ndarray) -> np.ndarray:
            sums = np.zeros((len(pairs), periods))
            np.add.at(sums, pair, self.wanted[entry] * rate[:, None])
            return sums

        cost, impact = (rate[lane, item] for rate in self.lane_rates)
        self.tonnes = total(np.ones(len(lane)))
        self.share = self.columns(self.tonnes.shape, total(cost), total(impact))
        self.add(self.rows((bundle.max() + 1, periods), 1.0, 1.0)[self.bundle], self.share)

        outlets, outlet = np.unique(lanes.origin[lane] * self.shape[1] + item, return_inverse=True)
        site, outlet_item = np.divmod(outlets, self.shape[1])
        self.losing = np.column_stack([demand.lost_sale_cost[0, 0, entry] - cost, -impact])
        weight = self.wanted[entry].sum(axis=1) * np.where(best[entry] == lane, 1.0, 0.1) + NEGLIGIBLE
        typical = (np.bincount(outlet, weight * rate) / np.bincount(outlet, weight) for rate in self.losing.T)
        self.short = self.columns((len(outlets), periods), *(rate[:, None] for rate in typical))
        sent, asked = self.columns(self.short.shape), self.rows(self.short.shape)
        self.add(asked, sent)
        self.add(asked, self.short)
        self.add(asked[outlet], self.share[pair], -self.wanted[entry])
        self.add(self.balance[site, outlet_item], sent, -1.0)
        self.add(self.load[site], sent)
        self.lost, service = self.columns(self.shape[1:]), self.rows(self.shape[1:])
        self.add(service, self.lost, -1.0)
        self.add(service[outlet_item], self.short)
        self.deliveries = lane, entry, pair, outlet

    def upper(self, design: np.ndarray, scenario: int) -> np.ndarray:
        """The columns' bounds in a scenario."""
        network, upper = self.network, np.full(len(self.rates), np.inf)
        for name, (entry, columns) in self.used.items():
            table = getattr(network, name)
            upper[columns] = self.by_period(table.available[scenario][:, entry, design[table.site[entry]]])
        upper[self.lost] = (1 - network.min_service[scenario]) * self.by_period(
            network.demand.total[scenario]
        )
        for lane, columns in ((self.lane, self.flow), (self.share_lane, self.share)):
            upper[columns[self.by_period(network.lanes.out[scenario][:, lane]) > 0]] = 0.0
        return upper

    def plan_rows(self, x: np.ndarray, scenario: int, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A solution as flows and activity. A shortage falls on the customers at which it costs least."""
        network, lanes, demand = self.network, self.network.lanes, self.network.demand
        order = np.lexsort((self.losing @ weights, self.deliveries[-1]))
        lane, entry, pair, outlet = (column[order] for column in self.deliveries)
        asked = x[self.share[pair]] * self.wanted[entry]
        ahead = asked.cumsum(axis=0) - asked
        ahead -= ahead[np.searchsorted(outlet, outlet)]
        short = np.clip(x[self.short[outlet]] - ahead, 0.0, asked)
        lost = np.zeros(self.wanted.shape)
        np.add.at(lost, entry, short)

        def rows(dtype: np.dtype, quantity: np.ndarray, **codes: Any) -> np.ndarray:
            row, period = np.nonzero(quantity > NEGLIGIBLE)
            codes = {name: np.broadcast_to(code, len(quantity))[row] for name, code in codes.items()}
            return records(dtype, scenario=scenario, period=period, quantity=quantity[row, period], **codes)

        lane, item = np.append(self.lane, lane), np.append(self.item, demand.item[entry])
        ends = {name: getattr(lanes, name)[lane] for name in ("origin", "destination", "route")}
        flows = rows(FLOW, np.vstack([x[self.flow], asked - short]), item=item, **ends)
        activity = [rows(ACTIVITY, lost, site=demand.site, item=demand.item, kind=LOST)]
        for name, (entry, columns) in self.used.items():
            if KINDS[name] is not None:
                table = getattr(network, name)
                done = x[columns] * (table.usable[0, 0] * (table.item != SHARED))[entry, None]
                codes = {key: getattr(table, key)[entry] for key in ("site", "item", "technology")}
                activity.append(rows(ACTIVITY, done, kind=KINDS[name], **codes))
        return flows, np.concatenate(activity)
