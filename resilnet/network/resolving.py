"""Checked tables in, the arrays of a Network out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from resilnet.network import resolving_provisions as provisions
from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.checks import Tables, statuses
from resilnet.network.foresight import alike_scenarios, each_alone
from resilnet.network.lookup import Lookup, entries_of
from resilnet.network.provisions.provision_records import NO_OPTION
from resilnet.network.qualifiers import ALL, NO_ROW, most_specific
from resilnet.network.records import (
    CLOSED,
    FIRST_LEVEL,
    OPEN,
    SHARED,
    Capacities,
    Demand,
    Lanes,
    Network,
    RoleLimits,
    Settings,
    Sites,
    scaled,
)
from resilnet.network.schema import AFFECTS, TABLES
from resilnet.network.service import service_floors
from resilnet.tables.columns import YES
from resilnet.tables.findings import Findings


def resolve(name: str, tables: Tables, given: Tables, settings: Settings, findings: Findings) -> Network:
    """The network. Rows that tie are reported to `findings`."""
    resolver = _Resolver(tables, settings, findings)
    supply, production = resolver.activity("supply"), resolver.activity("production")
    sites, lanes = resolver.sites(), resolver.lanes()
    network = Network(
        name=name,
        warnings=tuple(findings.warnings),
        _tables=tables,
        _given=given,
        labels=resolver.labels,
        settings=settings,
        probability=resolver.values("scenarios", "probability") if len(tables["scenarios"]) else np.ones(1),
        min_service=service_floors(tables, settings, resolver.labels.scenarios),
        alike=each_alone(*resolver.when),
        site_loss=resolver.site_loss(),
        today=resolver.today(sites),
        sites=sites,
        role_limits=resolver.role_limits(),
        supply=supply,
        production=production,
        recipe=resolver.recipe(production),
        reserves=resolver.reserves(),
        safety_stock=resolver.safety_stock(),
        opening_stock=resolver.opening_stock(),
        throughput=resolver.throughput(),
        storage=resolver.storage(),
        lanes=lanes,
        demand=resolver.demand(),
        volume=provisions.volumes(resolver),
        options=resolver.options,
        backups=provisions.backups(resolver, supply, sites.role),
        orders=provisions.orders(resolver, supply, resolver.lasting),
        stocking=provisions.stocking(resolver),
        lasting=resolver.lasting,
        scores=provisions.scores(resolver, supply, production, sites.role, lanes.origin),
    )
    return replace(network, alike=alike_scenarios(network)) if settings.foresight == "none" else network


class _Resolver(Lookup):
    def __init__(self, tables: Tables, settings: Settings, findings: Findings) -> None:
        super().__init__(tables, settings, findings)
        self.protection = self.by_level("protection", 0.0)
        self.factor = self.by_level("capacity_factor", 1.0)
        self.factor[:, CLOSED] = 0.0
        self.options, self.lasting = provisions.options(self), provisions.lasting(self)

    def sites(self) -> Sites:
        frame = self.tables["sites"]
        status = statuses(frame)
        choice = np.arange(self.choices)
        allowed = choice < FIRST_LEVEL + np.array([[len(levels)] for levels in self.labels.levels])
        allowed[status == "existing", CLOSED] = False
        allowed[status == "excluded", OPEN:] = False
        allowed[frame["level_required"].isin(YES).to_numpy() & allowed[:, FIRST_LEVEL:].any(axis=1), OPEN] = (
            False
        )
        plain = (
            "node_penalty",
            "critical_threshold",
            "critical_penalty",
            "max_sources",
            "latitude",
            "longitude",
        )
        return Sites(
            role=frame["role"].to_numpy(dtype=str),
            allowed=allowed,
            cost=np.outer(self.values("sites", "fixed_cost"), choice != CLOSED) + self.by_level("cost", 0.0),
            impact=np.outer(self.values("sites", "fixed_impact"), choice != CLOSED)
            + self.by_level("impact", 0.0),
            closing_cost=np.where(status == "existing", 0.0, self.values("sites", "closing_cost")),
            **{name: self.values("sites", name) for name in plain},
        )

    def today(self, sites: Sites) -> np.ndarray | None:
        """Existing sites need no row, and excluded ones stay closed."""
        if self.tables["today"].empty:
            return None
        design = np.where(sites.allowed[:, CLOSED], CLOSED, OPEN)
        design[self.codes("today", "site")] = np.maximum(self.codes("today", "level"), OPEN)
        return np.where(sites.may_open, design, CLOSED)

    def role_limits(self) -> RoleLimits:
        role = self.tables["limits"]["role"].to_numpy(dtype=str)
        member = role[:, None] == self.tables["sites"]["role"].to_numpy(dtype=str)
        return RoleLimits(role, member, self.values("limits", "min_open"), self.values("limits", "max_open"))

    def loss(self, affects: str, entries: np.ndarray) -> np.ndarray:
        """The loss after protection, as [S, T, K, C], for entries of (site, item, technology)."""
        qualifiers = {name: self.codes("disruptions", name) for name in ("item", "technology", "affects")}
        rows = pd.DataFrame({"site": self.codes("disruptions", "site")}).reset_index(names="row")
        pairs = rows.merge(pd.DataFrame({"site": entries[:, 0]}).reset_index(names="entry"), on="site")
        row, entry = pairs["row"].to_numpy(), pairs["entry"].to_numpy()
        wanted = (entries[entry, 1], entries[entry, 2], AFFECTS.index(affects))
        match = np.ones(len(row), bool)
        for codes, value in zip(qualifiers.values(), wanted, strict=True):
            match &= (codes[row] == ALL) | (codes[row] == value)
        row, entry = row[match], entry[match]
        level = self.codes("disruptions", "level")[row]
        axes = [(codes[row], length) for codes, length in self.time_axes("disruptions")]
        winner = most_specific(
            self.tables["disruptions"].index.to_numpy()[row],
            entry,
            len(entries),
            [*axes, (level, self.choices)],
            "disruptions",
            self.findings,
            matched=[codes[row] for codes in qualifiers.values()],
        )
        winner = np.moveaxis(winner, 0, 2)
        loss = np.append(self.values("disruptions", "loss")[row], 0.0)[winner]
        protection = np.append(level == ALL, False)[winner] * self.protection[entries[:, 0]]
        loss = self.after_lead_in(loss * (1 - protection))
        return np.broadcast_to(loss, (*self.when, len(entries), self.choices))

    def site_loss(self) -> np.ndarray:
        largest = np.zeros((*self.when, len(self.labels.sites)))
        keys = ("site", "item", "level", "technology", "affects")
        entries, entry = entries_of(*(self.codes("disruptions", key) for key in keys))
        winner = self.winners("disruptions", entry, len(entries), among=np.ones(len(entry), bool))
        loss = np.broadcast_to(self.pick("disruptions", "loss", winner), (*self.when, len(entries)))
        np.maximum.at(largest.T, entries[:, 0], loss.T)
        return largest

    def exposed(
        self, affects: str, entries: np.ndarray, capacity: np.ndarray, exempt: np.ndarray | None = None
    ) -> dict[str, np.ndarray]:
        """`available`, `intact` and `loss` of capacities [S, T, K]. `exempt` ones limit nothing at all."""
        loss, intact = self.loss(affects, entries), scaled(capacity[..., None], self.factor[entries[:, 0]])
        retained = 1 - loss
        entry, place = self.lasting.covering(entries[:, 0])
        if len(entry):
            retained[:, :, entry] = self.lasting.best_retained(loss[:, :, entry], place)
        available = scaled(intact, retained)
        if exempt is not None:
            available[exempt, OPEN:] = intact[exempt, OPEN:] = np.inf
        return {"available": available, "intact": intact, "loss": loss}

    def capacities(
        self,
        entries: np.ndarray,
        available: np.ndarray,
        *,
        intact: np.ndarray | None = None,
        loss: np.ndarray | float = 0.0,
        unit_cost: np.ndarray | float = 0.0,
        unit_impact: np.ndarray | float = 0.0,
        idle_cost: np.ndarray | float = 0.0,
        usable: np.ndarray | float = 1.0,
    ) -> Capacities:
        shape = (*self.when, len(entries), self.choices)
        idle_cost = (
            self.after_lead_in(np.where(np.isinf(available), 0.0, idle_cost)) if np.any(idle_cost) else 0.0
        )
        site, item, technology = entries.T
        parts = (available, available if intact is None else intact, loss, unit_cost, unit_impact, idle_cost)
        spread = [*(np.broadcast_to(part, shape) for part in parts), np.broadcast_to(usable, shape[:3])]
        return Capacities(site, item, technology, np.full(len(site), NO_OPTION), *spread)

    def activity(self, table: str) -> Capacities:
        """Supply or production."""
        usable: np.ndarray | float = 1.0
        if table == "production":
            entries, winner = self.applying(table, "site", "item", "technology")
        else:
            entries, winner = self.applying(table, "site", "item")
            entries = np.pad(entries, ((0, 0), (0, 1)))
            usable = 1 - self.pick(table, "defect_rate", winner)
        rates = {name: self.pick(table, name, winner) for name in ("unit_cost", "unit_impact", "idle_cost")}
        rates["unit_cost"] *= self.multiplier("cost_factor", entries[:, 0], entries[:, 1])
        rates = {name: rate[..., None] for name, rate in rates.items()}
        capacity = self.exposed(table, entries, self.pick(table, "capacity", winner))
        option, largest = provisions.governing(self, self.options, table, entries)
        capacity["available"] = scaled(capacity["available"], largest[:, None])
        return replace(self.capacities(entries, usable=usable, **capacity, **rates), option=option)

    def recipe(self, production: Capacities) -> np.ndarray:
        recipes: dict[tuple[int, str], np.ndarray] = {}
        none = np.zeros(len(self.labels.items))
        for item, technology, material, quantity in zip(
            self.codes("recipes", "item"),
            self.tables["recipes"]["technology"],
            self.codes("recipes", "material"),
            self.values("recipes", "quantity"),
            strict=True,
        ):
            recipes.setdefault((item, technology), none.copy())[material] = quantity
        rows = [
            recipes.get((item, self.labels.technologies[technology]), recipes.get((item, ""), none))
            for item, technology in zip(production.item, production.technology, strict=True)
        ]
        return np.array(rows).reshape(len(production), len(none))

    def reserves(self) -> Capacities:
        entries, entry = entries_of(self.codes("reserves", "site"), self.codes("reserves", "item"))
        winner = np.full((len(entries), self.choices), NO_ROW)
        winner[entry, self.codes("reserves", "level")] = np.arange(len(entry))
        rates = {name: self.pick("reserves", name, winner) for name in ("unit_cost", "unit_impact")}
        return self.capacities(
            np.pad(entries, ((0, 0), (0, 1))), self.pick("reserves", "capacity", winner), **rates
        )

    def safety_stock(self) -> Capacities:
        site, item = (self.codes("safety_stock", name) for name in ("site", "item"))
        while_open = scaled(
            self.values("safety_stock", "capacity")[:, None], np.arange(self.choices) != CLOSED
        )
        return self.capacities(np.column_stack([site, item, 0 * site]), while_open)

    def opening_stock(self) -> Capacities:
        entries, winner = self.applying("handling", "site", "item")
        is_first = np.arange(self.when[1]) == self.settings.lead_in
        stock = self.pick("handling", "opening_stock", winner) * is_first[:, None]
        keep = stock.any(axis=ALL_TIMES) & (entries[:, 1] != SHARED)
        while_open = stock[..., keep, None] * (np.arange(self.choices) != CLOSED)
        return self.capacities(np.pad(entries[keep], ((0, 0), (0, 1))), while_open)

    def handling(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries of `handling`, with one added for every item at `sites`, and their rows [S, T, K]."""
        given, given_winner = self.applying("handling", "site", "item")
        items = np.arange(len(self.labels.items))
        site = np.concatenate([given[:, 0], np.repeat(sites, len(items))])
        item = np.concatenate([given[:, 1], np.tile(items, len(sites))])
        entries, entry = entries_of(site, item, np.zeros_like(site))
        winner = np.full((*self.when, len(entries)), NO_ROW)
        winner[..., entry[: len(given)]] = given_winner
        return entries, winner

    def throughput(self) -> Capacities:
        stopped = self.codes("disruptions", "site")[self.values("disruptions", "loss") == 1]
        mothballed = np.flatnonzero((self.factor[:, OPEN:] == 0).any(axis=1))
        entries, winner = self.handling(np.union1d(stopped, mothballed))
        most, exempt = self.pick("handling", "throughput", winner, np.inf), winner == NO_ROW
        capacity = self.exposed("throughput", entries, most, exempt & (entries[:, 1] == SHARED))
        limits = np.isfinite(capacity["available"][..., OPEN:]).any(axis=BY_ENTRY)
        limits |= (capacity["loss"] == 1).any(axis=BY_ENTRY) & np.isin(entries[:, 0], self.lasting.site)
        limits |= self.pick("handling", "unit_cost", winner).any(axis=ALL_TIMES)
        rates = {
            name: self.pick("handling", name, winner[..., limits, None])
            for name in ("unit_cost", "idle_cost")
        }
        kept = {name: part[:, :, limits] for name, part in capacity.items()}
        return self.capacities(entries[limits], **rates, **kept)

    def storage(self) -> Capacities:
        gives = ~np.isnan(self.values("handling", "storage"))
        site, item = self.codes("handling", "site"), self.codes("handling", "item")
        entries, winner = self.handling(np.unique(site[gives & (item == SHARED)]))
        storage = self.pick("handling", "storage", winner, np.nan)
        shared = entries[:, 1] == SHARED
        has_shared = np.zeros((*self.when, len(self.labels.sites)), bool)
        has_shared[..., entries[shared, 0]] = ~np.isnan(storage[..., shared])
        capacity = np.where(np.isnan(storage), np.where(has_shared[..., entries[:, 0]], np.inf, 0.0), storage)
        exposed = self.exposed("storage", entries, capacity, np.isnan(storage) & shared)
        stores = (capacity > 0).any(axis=ALL_TIMES) & ~shared
        keep = stores | (shared & np.isin(entries[:, 0], entries[stores, 0]))
        holding_cost = self.pick("handling", "holding_cost", winner[..., keep, None])
        kept = {name: part[:, :, keep] for name, part in exposed.items()}
        return self.capacities(entries[keep], unit_cost=holding_cost, **kept)

    def lanes(self) -> Lanes:
        keys = ("destination", "origin", "route")
        entries, entry = entries_of(*(self.codes("lanes", key) for key in keys))
        by_item = self.codes("lanes", "item"), len(self.labels.items)
        winner = self.winners("lanes", entry, len(entries), [by_item])
        once = {name: np.zeros(len(entries)) for name in ("link_penalty", "fixed_cost", "lead_time")}
        for name, values in once.items():
            np.maximum.at(values, entry, self.values("lanes", name))
        destination, origin, route = entries.T
        once["lead_time"] = once["lead_time"].clip(max=np.iinfo(np.int32).max).astype(np.int64)
        cost = self.pick("lanes", "unit_cost", winner, np.nan) * self.multiplier("freight_factor", origin)
        impact = np.broadcast_to(self.pick("lanes", "unit_impact", winner, np.nan), cost.shape)
        rates = {"unit_cost": np.ascontiguousarray(cost), "unit_impact": np.ascontiguousarray(impact)}
        capacity = np.broadcast_to(self.lane_capacity(entry, winner), (*self.when, len(entries)))
        return Lanes(
            origin, destination, route, out=self.outages(entries), capacity=capacity, **once, **rates
        )

    def lane_capacity(self, entry: np.ndarray, winner: np.ndarray) -> np.ndarray | float:
        """What the rows that apply [S, T, L, I] agree on. If none gives it, the row for all items does."""
        frame = self.tables["lanes"]
        if frame["capacity"].isna().all():
            return np.inf
        rows, given = frame.index.to_numpy(), self.pick("lanes", "capacity", winner, np.inf)
        least = given.min(axis=3, keepdims=True)
        tightest = np.broadcast_to(
            np.take_along_axis(winner, given.argmin(axis=3)[..., None], 3), given.shape
        )
        differs = np.isfinite(given) & (given != least)
        for place, other in np.unique([winner[differs], tightest[differs]], axis=1).T:
            self.findings.error(
                f"row {rows[other]} gives this lane a capacity of {frame['capacity'].iloc[other]:g}. "
                "It holds for all items together, so make them agree.",
                "lanes",
                rows[place],
                "capacity",
            )
        for_all = self.winners("lanes", entry, winner.shape[2], among=self.codes("lanes", "item") == ALL)
        shared = self.pick("lanes", "capacity", for_all, np.inf)
        return np.where(np.isfinite(least[..., 0]), least[..., 0], shared)

    def outages(self, lanes: np.ndarray) -> np.ndarray:
        rows = pd.DataFrame({name: self.codes("outages", name) for name in TABLES["outages"].names})
        known = pd.DataFrame(lanes, columns=["destination", "origin", "lane_route"]).reset_index(names="lane")
        hits = rows.merge(known, on=["destination", "origin"])
        hits = hits[(hits["route"] == ALL) | (hits["route"] == hits["lane_route"])]
        scenario, period, lane = hits[["scenario", "period", "lane"]].to_numpy().T
        always = period == ALL
        out = np.zeros((*self.when, len(lanes)), bool)
        out[scenario[always], self.settings.lead_in :, lane[always]] = True
        out[scenario[~always], period[~always], lane[~always]] = True
        return out

    def demand(self) -> Demand:
        entries, winner = self.applying("demand", "site", "item")
        site, item = entries.T
        winner = self.after_lead_in(winner, NO_ROW)
        quantity = self.pick("demand", "quantity", winner)
        quantity *= self.multiplier("demand_factor", site, item)
        lost_sale_cost = self.pick("demand", "lost_sale_cost", winner)
        price = self.pick("demand", "price", winner)
        must_be_met = np.isinf(lost_sale_cost) & np.isnan(price)
        price = np.nan_to_num(price)
        lost_sale_cost = np.nan_to_num(lost_sale_cost, posinf=0.0) + price
        floor = self.pick("demand", "min_service", winner)
        total = np.zeros((*self.when, len(self.labels.items)))
        np.add.at(total.T, item, quantity.T)
        return Demand(site, item, quantity, lost_sale_cost, must_be_met, price, floor, total)
