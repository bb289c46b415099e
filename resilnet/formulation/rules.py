"""Writes a network's operations into the table. This is the solvers' one statement of the linear rules.

Each item has a balance at each site in each period. Where what enters a site is limited or measured, it
first meets in an intake row, and one column carries it on. Shipments are too many to list: each item that a
lane `carries` leaves the origin's balance at the rates of `Lanes`, and reaches the row that `arrival` gives.

Without foresight, goods that come from an earlier period first reach a row of their own, from which they can
be discarded: a dock if they were under way, and a row of carried stock if they were stored. Such a row also
keeps stock from being carried into a period in which its site is closed.
"""

from typing import NamedTuple

import numpy as np

from resilnet.core.plan import DISCARDED, LOST, OPENING, PRODUCTION, RESERVE, SAFETY, STOCK, SUPPLY
from resilnet.formulation.demand import demand_parts
from resilnet.formulation.minimums import BELOW, add_minimums
from resilnet.formulation.table import NO_ROW, SUBTOTAL, LpTable
from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.foresight import over_alike
from resilnet.network.reachability import carried, consumed, peak_flow, peak_need
from resilnet.network.records import CLOSED, OPEN, SHARED, Capacities, Network

_SITE, _ITEM, _SITE_AND_ITEM = ("site",), ("item",), ("site", "item")


OUTLETS = ("discarded_arrivals", "discarded_stock", "safety_unused")
"""The columns that take away what an earlier period handed on, in the scenarios that have no use for it."""


class Governed(NamedTuple):
    """Entries of a network's table whose capacity follows provisions, and their columns."""

    table: str
    entry: np.ndarray  # [K]
    columns: np.ndarray  # [T, K]


class ProvisionColumns(NamedTuple):
    """The columns whose bounds a plan's provisions set."""

    governed: list[Governed]  # supply comes first, and covers the orders
    ordered: np.ndarray  # [T, orders] supply within the order
    flexible: np.ndarray  # [T, orders] and beyond it
    stocked: np.ndarray  # [1, stocks] all that is drawn
    entering: np.ndarray  # [T, stocks with a min_rate]
    drawn: np.ndarray  # likewise


class Formulation:
    """The table, and the numbers of its rows by period, site and item.

    The sites that are marked `apart` [N] get no rows. They must do nothing but receive goods.
    """

    def __init__(self, network: Network, apart: np.ndarray | None = None) -> None:
        self.network, (scenarios, self.periods, sites, items) = network, network.shape
        self.apart = np.zeros(sites, bool) if apart is None else apart
        self.table = table = LpTable(scenarios, network.labels.states)
        self.peak, need = peak_flow(network), peak_need(network)
        self.unit = 2.0 ** np.floor(
            np.log2(np.where(need > 0, need, np.where(self.peak > 0, self.peak, 1.0)))
        )
        self.carries = carried(network)  # [L, I]
        self.carries[~self.carries.any(axis=1), 0] = True  # so that every lane has a shipment
        present = _present(network, self.carries) & ~self.apart[:, None]
        self.measured = _measured(network) & present
        room = self.unit * network.volume
        self._room_unit = np.where(present, room, room.min()).max(axis=1)
        self.site_unit = np.where(present, self.unit, self.unit.min()).max(axis=1)

        def goods(name: str, cells: np.ndarray) -> np.ndarray:
            return table.add_rows(name, _SITE_AND_ITEM, cells, self.unit, self.periods)

        stocked = np.zeros_like(present)
        stocked[network.safety_stock.site, network.safety_stock.item] = True
        self.pool, self.balance = goods("safety_pool", stocked), goods("balance", present)
        self.intake = np.where(self.measured, goods("intake", self.measured), self.balance)
        delayed, stored = np.zeros((2, *present.shape), bool)
        if network.settings.allows_discarding:
            lane, item = np.nonzero(self.carries & (network.lanes.lead_time > 0)[:, None])
            delayed[network.lanes.destination[lane], item] = True
        storage, may_close = network.storage, network.sites.allowed @ network.sites.closes_early
        own = (storage.item != SHARED) & (self.periods > 1)
        own &= may_close[storage.site] | network.settings.allows_discarding
        stored[storage.site[own], storage.item[own]] = True
        self.dock, self.carried = goods("dock", delayed), goods("carried", stored & present)
        demanded = np.isin(np.arange(items), network.demand.item)
        self.losses = table.add_rows("losses", _ITEM, demanded, self.unit, self.periods)
        self.load = table.add_rows("load", _SITE, network.sites.may_be_critical, self.site_unit, 1)
        """[1, N]. These rows only measure: a site's load is what is taken from its row, or wanted there.

        By the balances, load = 2·(intake + stock drawn) − consumption − final stock − demand + lost sales
        + discarded arrivals − discarded stock.
        """

        self._governed: list[Governed] = []
        ordered, flexible = self._add_supply()
        self._add_production()
        self._add_emergency_stock()
        entering = self._add_intake()
        used, released = self._add_safety_stock()
        self._add_stock()
        self._add_discarding()
        self._add_lost_sales()
        add_minimums(network, table)
        safety, rated = network.safety_stock, network.stocking.min_rate > 0
        self.provided = ProvisionColumns(
            governed=self._governed,
            ordered=ordered,
            flexible=flexible,
            stocked=used,
            entering=entering[:, safety.site[rated], safety.item[rated]],
            drawn=released[:, rated],
        )

    def arrival(self, period: np.ndarray | int, lane: np.ndarray, item: np.ndarray) -> np.ndarray:
        """The rows that shipments reach. For one that leaves too late, it is that of the last period."""
        lead_time, site = self.network.lanes.lead_time[lane], self.network.lanes.destination[lane]
        cells = np.minimum(period + lead_time, self.periods - 1), site, item
        return np.where((lead_time > 0) & (self.dock[cells] != NO_ROW), self.dock[cells], self.intake[cells])

    def gain_of_entering(self) -> np.ndarray:
        """[S, T, N, I]: the most idle cost, less handling cost, that a unit saves by entering.

        It is given only where a site could discard both arrivals and stock. Arrivals must go first, and that
        is not linear. It is also cheapest, unless there is such a gain.
        """
        throughput = self.network.throughput
        return self._by_entering((throughput.idle_cost - throughput.unit_cost)[..., OPEN:].max(axis=3))

    def relief_of_entering(self) -> np.ndarray:
        """[S, T, N, I]: likewise, the most by which a unit lessens the columns below a `min_throughput`."""
        below = self.table.columns[BELOW["throughput"]]
        relief = np.zeros((*self.network.shape[:2], len(self.network.throughput)))
        relief[..., below.entry] = below.upper.any(axis=3) / self.table.column_units()[below.number[0]]
        return self._by_entering(relief)

    def _by_entering(self, saving: np.ndarray) -> np.ndarray:
        """From [S, T, entries of throughput]."""
        throughput, gain = self.network.throughput, np.zeros(self.network.shape)
        own, volume = throughput.item != SHARED, self.network.volume
        gain[:, :, throughput.site[own], throughput.item[own]] = saving[..., own]
        gain[:, :, throughput.site[~own]] += saving[..., ~own, None] * volume
        return gain.clip(0) * ((self.dock != NO_ROW) & (self.carried != NO_ROW))

    def _add_entries(
        self,
        name: str,
        kind: int,
        source: str,
        chosen: np.ndarray | slice = slice(None),
        *,
        tail: np.ndarray | int = NO_ROW,
        head: np.ndarray,
        unit_cost: np.ndarray | None = None,
        scores: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """(3) Columns for entries of the network's table `source`. They count usable quantities."""
        capacities: Capacities = getattr(self.network, source)
        usable = capacities.usable[:, :, chosen, None]
        gross = 1 / np.where(usable > 0, usable, np.inf)
        price = capacities.unit_cost[:, :, chosen] if unit_cost is None else unit_cost
        return self.table.add_columns(
            name,
            kind=kind,
            tail=tail,
            head=head,
            site=capacities.site[chosen],
            item=capacities.item[chosen],
            technology=capacities.technology[chosen],
            entry=np.arange(len(capacities))[chosen],
            upper=np.where(usable > 0, capacities.available[:, :, chosen], 0.0) * usable,
            cost=(price - capacities.idle_cost[:, :, chosen]) * gross,
            impact=capacities.unit_impact[:, :, chosen] * gross,
            scores=scores,
        )

    def _govern(self, name: str, source: str) -> None:
        """Note which columns of this family have bounds that an option, an order or reinforcing sets."""
        network, family = self.network, self.table.columns[name]
        reinforceable = network.lasting.site[network.lasting.share.any(axis=BY_ENTRY)]
        governed = (getattr(network, source).option[family.entry] >= 0) | np.isin(family.site, reinforceable)
        if source == "supply":
            governed[network.orders.entry] = True
        if source == "supply" or governed.any():
            self._governed.append(Governed(source, family.entry[governed], family.number[:, governed]))

    def _add_supply(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the columns within the orders, and beyond. An order is paid for, so taking it is free."""
        supply, scores, ordered = self.network.supply, self.network.scores.supply, self.network.orders.entry
        intake, price = self.intake[:, supply.site, supply.item], supply.unit_cost.copy()
        dearer = price[:, :, ordered] + self.network.orders.premium[..., None]
        price[:, :, ordered] = 0.0
        supplied = self._add_entries("supply", SUPPLY, "supply", head=intake, unit_cost=price, scores=scores)
        excess = self._add_entries(
            "excess",
            SUPPLY,
            "supply",
            ordered,
            head=intake[:, ordered],
            unit_cost=dearer,
            scores=scores[:, ordered],
        )
        self._govern("supply", "supply")
        return supplied[:, ordered], excess

    def _add_production(self) -> None:
        """What is made uses its recipe's materials from the site's balances."""
        production, recipe, scores = self.network.production, self.network.recipe, self.network.scores
        intake = self.intake[:, production.site, production.item]
        made = self._add_entries("made", PRODUCTION, "production", head=intake, scores=scores.production)
        self._govern("made", "production")
        entry, material = np.nonzero(recipe)
        materials = self.balance[:, production.site[entry], material]
        self.table.add_use(materials, made[:, entry], recipe[entry, material])
        self.table.add_use(self.load[:, production.site], made, -recipe.sum(axis=1))
        self._add_hours(made)

    def _add_hours(self, made: np.ndarray) -> None:
        """All scenarios have one matrix. Where they differ in a unit's hours, each figure has a column."""
        production, table, hours = self.network.production, self.table, self.network.production.hours
        unit = np.zeros(len(self.apart))
        np.maximum.at(unit, production.site, self.unit[production.item] * hours.max(axis=ALL_TIMES))
        room = self._add_shared_limits("hours", np.where(unit > 0, unit, 1.0))[:, production.site]
        varies = (hours != hours[:1]).any(axis=ALL_TIMES) & (room[0] != NO_ROW)
        table.add_use(room, made, hours[0] * ~varies)
        work = table.add_rows("work", ("entry",), varies, self.unit[production.item], self.periods)
        table.add_use(work, made, 1)
        figures = [np.unique(hours[..., entry]) for entry in np.flatnonzero(varies)]
        entry, figure = np.flatnonzero(varies).repeat(list(map(len, figures))), np.concatenate([[], *figures])
        applies = np.where(hours[..., entry] == figure, np.inf, 0.0)[..., None]
        site, item = production.site[entry], production.item[entry]
        worked = table.add_columns("worked", head=work[:, entry], site=site, item=item, upper=applies)
        table.add_use(room[:, entry], worked, figure)

    def _add_emergency_stock(self) -> None:
        """Reserves and opening stock are already at the site, so they do not count as entering it."""
        for name, kind, source in (("drawn", RESERVE, "reserves"), ("opening", OPENING, "opening_stock")):
            stock = getattr(self.network, source)
            drawn = self._add_entries(name, kind, source, head=self.balance[:, stock.site, stock.item])
            self.table.add_use(self.load[:, stock.site], drawn, 2)

    def _add_shared_limits(self, source: str, unit: np.ndarray) -> np.ndarray:
        """Rows [T, N] of room, which a shared entry of the network's table `source` limits and charges."""
        capacities, name = getattr(self.network, source), f"shared_{source}"
        shared = capacities.item == SHARED
        sites = np.isin(np.arange(len(self.apart)), capacities.site[shared])
        room = self.table.add_rows(f"{source}_room", _SITE, sites, unit, self.periods)
        self._add_entries(name, SUBTOTAL, source, shared, head=room[:, capacities.site[shared]])
        self._govern(name, source)
        return room

    def _add_intake(self) -> np.ndarray:
        """Returns the columns [T, N, I] that carry on what enters a site, where that is measured."""
        throughput, table = self.network.throughput, self.table
        room, entering = self._add_shared_limits("throughput", self._room_unit), np.zeros_like(self.balance)
        limited = (throughput.item != SHARED) & self.measured[throughput.site, throughput.item]
        cells = slice(None), throughput.site[limited], throughput.item[limited]
        entering[cells] = self._add_entries(
            "throughput", SUBTOTAL, "throughput", limited, tail=self.intake[cells], head=self.balance[cells]
        )
        self._govern("throughput", "throughput")
        unlimited = self.measured.copy()
        unlimited[throughput.site[limited], throughput.item[limited]] = False
        site, item = np.nonzero(unlimited)
        entering[:, site, item] = table.add_columns(
            "entering",
            tail=self.intake[:, site, item],
            head=self.balance[:, site, item],
            site=site,
            item=item,
            upper=np.where(np.arange(table.states) == CLOSED, 0.0, np.inf),
        )
        site, item = np.nonzero(self.measured)
        table.add_use(room[:, site], entering[:, site, item], self.network.volume[item])
        table.add_use(self.load[:, site], entering[:, site, item], 2)
        return entering

    def _add_safety_stock(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the columns for all that is used of it, and for each period's part.

        It enters a pool in the first period, and what is not released passes on to the next, whether or
        not the site is open yet.
        """
        stock, table = self.network.safety_stock, self.table
        site, item, pool = stock.site, stock.item, self.pool[:, stock.site, stock.item]
        most = stock.available.max(axis=3, keepdims=True)
        used = table.add_columns("safety_used", head=pool[:1], site=site, item=item, upper=most[:, :1])
        table.add_columns(
            "safety_left", tail=pool[:-1], head=pool[1:], site=site, item=item, upper=most[:, 1:]
        )
        balance = self.balance[:, site, item]
        released = self._add_entries("released", SAFETY, "safety_stock", tail=pool, head=balance)
        table.add_use(self.load[:, site], released, 2)
        unused = np.full(len(stock), self.network.shares_periods)
        table.add_columns("safety_unused", tail=pool[:, unused], site=site[unused], item=item[unused])
        return used, released

    def _add_stock(self) -> None:
        """Stock leaves one period's balance for the next one's. After the last period it is left over."""
        storage, room = self.network.storage, self._add_shared_limits("storage", self._room_unit)
        own = (storage.item != SHARED) & (self.balance[0, storage.site, storage.item] != NO_ROW)
        site, item = storage.site[own], storage.item[own]
        now, carried = self.balance[:, site, item], self.carried[:, site, item]
        later = np.vstack([np.where(carried == NO_ROW, now, carried)[1:], np.full(len(site), NO_ROW)])
        stock = self._add_entries("stock", STOCK, "storage", own, tail=now, head=later)
        self._govern("stock", "storage")
        self.table.add_use(room[:, site], stock, self.network.volume[item])
        self.table.add_use(self.load[:, site], stock[-1:], -1)

    def _add_discarding(self) -> None:
        """What is not discarded goes on: arrivals enter the site, and carried stock joins its balance."""
        table, while_open = self.table, np.where(np.arange(self.table.states) == CLOSED, 0.0, np.inf)
        for rows, onward, kept, discarded, load in (
            ("dock", self.intake, "unloaded", "discarded_arrivals", 1),
            ("carried", self.balance, "kept_stock", "discarded_stock", -1),
        ):
            tail, cells = table.rows[rows].number, table.rows[rows].cells
            site, item = cells["site"], cells["item"]
            table.add_columns(
                kept, tail=tail, head=onward[:, site, item], site=site, item=item, upper=while_open
            )
            may = np.full(len(site), self.network.settings.allows_discarding)
            tail, site, item = tail[:, may], site[may], item[may]
            gone = table.add_columns(
                discarded, kind=DISCARDED, tail=tail, site=site, item=item, upper=while_open
            )
            table.add_use(self.load[:, site], gone, load)

    def _add_lost_sales(self) -> None:
        """(6) A lost sale stands in for goods. It comes from its item's losses, which the floor limits."""
        network, demand, table = self.network, self.network.demand, self.table
        parts = demand_parts(network, ~self.apart)
        site, item = demand.site[parts.entry], demand.item[parts.entry]
        lost = table.add_columns(
            "lost",
            kind=LOST,
            tail=self.losses[:, item],
            head=self.balance[:, site, item],
            site=site,
            item=item,
            entry=parts.entry,
            upper=parts.quantity[..., None],
            cost=demand.lost_sale_cost[..., parts.entry, None],
            infeasibility=parts.must_be_met,
        )
        table.add_wanted(self.balance[:, site, item], parts.quantity)
        table.add_use(self.load[:, site], lost, 1)
        table.add_wanted(self.load[:, site], -parts.quantity)

        item = table.rows["losses"].cells["item"]
        floor = over_alike(np.maximum, network, network.min_service[:, None, None, None])
        allowed = np.where(floor > 0, demand.total[..., item, None] * (1 - floor), np.inf)
        losses, beyond = self.losses[:, item], np.where(floor > 0, np.inf, 0.0)
        table.add_columns("lost_in_all", head=losses, item=item, upper=allowed)
        table.add_columns("lost_beyond_floor", head=losses, item=item, upper=beyond, infeasibility=1.0)


def _present(network: Network, carries: np.ndarray) -> np.ndarray:
    """[N, I] bool: the items that can be at each site, or that have a minimum or idle throughput there."""
    present, throughput = consumed(network), network.throughput
    present[network.demand.site, network.demand.item] = True
    for table in network.sources:
        present[table.site, table.item] = True
    lane, item = np.nonzero(carries)
    present[network.lanes.origin[lane], item] = present[network.lanes.destination[lane], item] = True
    for table, counts in ((throughput, throughput.idle_cost.any(axis=BY_ENTRY)), (network.storage, False)):
        own = (counts | table.least.any(axis=ALL_TIMES)) & (table.item != SHARED)
        present[table.site[own], table.item[own]] = True
    return present


def _measured(network: Network) -> np.ndarray:
    """[N, I] bool: a rule or a cost depends on how much of the item enters the site."""
    measured, throughput, safety = np.zeros(network.shape[2:], bool), network.throughput, network.safety_stock
    own, rated = throughput.item != SHARED, network.stocking.min_rate > 0
    measured[throughput.site[own], throughput.item[own]] = True
    measured[throughput.site[~own]] = measured[network.sites.may_be_critical] = True
    measured[safety.site[rated], safety.item[rated]] = True
    return measured
