"""Checked tables in, the arrays of a Network out."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from resilnet.network import resolving_provisions as provisions
from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.checks import Tables
from resilnet.network.foresight import alike_scenarios, each_alone
from resilnet.network.lookup import Lookup, entries_of
from resilnet.network.minimums import MINIMUMS
from resilnet.network.provisions.provision_records import NO_OPTION
from resilnet.network.qualifiers import ALL, NO_ROW, most_specific
from resilnet.network.records import (
    CLOSED,
    OPEN,
    SHARED,
    Capacities,
    Demand,
    Network,
    Settings,
    calm_scenarios,
    scaled,
)
from resilnet.network.resolving_lanes import resolve_lanes
from resilnet.network.resolving_sites import resolve_sites, role_limits, todays_design
from resilnet.network.schema import AFFECTS
from resilnet.network.service import service_floors
from resilnet.tables.findings import Findings

_RATES = ("unit_cost", "unit_impact", "idle_cost")


def resolve(name: str, tables: Tables, given: Tables, settings: Settings, findings: Findings) -> Network:
    """The network. Rows that tie are reported to `findings`."""
    resolver = _Resolver(tables, settings, findings)
    supply, production = resolver.activity("supply"), resolver.activity("production")
    sites, lanes = resolve_sites(resolver), resolve_lanes(resolver)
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
        today=todays_design(resolver, sites),
        sites=sites,
        role_limits=role_limits(resolver),
        supply=supply,
        production=production,
        recipe=resolver.recipe(production),
        reserves=resolver.reserves(),
        safety_stock=resolver.safety_stock(),
        opening_stock=resolver.opening_stock(),
        throughput=resolver.throughput(),
        storage=resolver.storage(),
        hours=resolver.hours(),
        lanes=lanes,
        demand=resolver.demand(),
        volume=resolver.by_item("volume"),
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
        self.calm = calm_scenarios(tables, self.labels.scenarios)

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
            [*axes, (level, self.states)],
            "disruptions",
            self.findings,
            matched=[codes[row] for codes in qualifiers.values()],
        )
        winner = np.moveaxis(winner, 0, 2)
        loss = np.append(self.values("disruptions", "loss")[row], 0.0)[winner]
        protection = np.append(level == ALL, False)[winner] * self.protection[entries[:, 0]]
        loss = self.after_lead_in(loss * (1 - protection))
        return np.broadcast_to(loss, (*self.when, len(entries), self.states))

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
        least: np.ndarray | float = 0.0,
        hours: np.ndarray | float = 0.0,
    ) -> Capacities:
        shape = (*self.when, len(entries), self.states)
        idle_cost = (
            self.after_lead_in(np.where(np.isinf(available), 0.0, idle_cost)) if np.any(idle_cost) else 0.0
        )
        site, item, technology = entries.T
        by_state = {
            "available": available,
            "intact": available if intact is None else intact,
            "loss": loss,
            "unit_cost": self.discounted(np.asarray(unit_cost), 2),
            "unit_impact": unit_impact,
            "idle_cost": self.discounted(np.asarray(idle_cost), 2),
        }
        by_entry = {"usable": usable, "least": least, "hours": hours}
        arrays = {name: np.broadcast_to(part, shape) for name, part in by_state.items()}
        arrays |= {name: np.broadcast_to(part, shape[:3]) for name, part in by_entry.items()}
        return Capacities(site, item, technology, np.full(len(site), NO_OPTION), **arrays)

    def minimum(self, name: str, winner: np.ndarray, most: np.ndarray) -> np.ndarray | float:
        """`least` for the network's member `name`. One above the `most` [S, T, K, C] is an error."""
        table, column, capacity = MINIMUMS[name]
        if not self.values(table, column).any():
            return 0.0
        least, most = self.pick(table, column, winner), most.max(axis=3)
        beyond = least > most * (1 + 1e-9)
        places, first = np.unique(winner[beyond], return_index=True)
        for place, wanted, limit in zip(places, least[beyond][first], most[beyond][first], strict=True):
            message = (
                f"{wanted:g} is above the most that is possible, {limit:g}. Lower it, or raise {capacity}."
            )
            self.findings.error(message, table, self.tables[table].index[place], column)
        return self.after_lead_in(least * self.calm[:, None, None])

    def activity(self, table: str) -> Capacities:
        """Supply or production."""
        more: dict[str, Any] = {}
        if table == "production":
            entries, winner = self.applying(table, "site", "item", "technology")
            entries, winner = entries[own := entries[:, 1] != SHARED], winner[..., own]
            more["hours"] = self.pick(table, "hours", winner)
        else:
            entries, winner = self.applying(table, "site", "item")
            entries = np.pad(entries, ((0, 0), (0, 1)))
            more["usable"] = 1 - self.pick(table, "defect_rate", winner)
        rates = {name: self.pick(table, name, winner) for name in _RATES}
        rates["unit_cost"] *= self.multiplier("cost_factor", entries[:, 0], entries[:, 1])
        rates = {name: rate[..., None] for name, rate in rates.items()}
        capacity = self.exposed(table, entries, self.pick(table, "capacity", winner))
        option, largest = provisions.governing(self, self.options, table, entries)
        capacity["available"] = scaled(capacity["available"], largest[:, None])
        more["least"] = self.minimum(table, winner, scaled(capacity["intact"], largest[:, None]))
        return replace(self.capacities(entries, **more, **capacity, **rates), option=option)

    def hours(self) -> Capacities:
        """The rows of `production` that name no item."""
        entries, entry = entries_of(
            *(self.codes("production", key) for key in ("site", "item", "technology"))
        )
        shared = entries[:, 1] == SHARED
        winner = self.winners("production", entry, len(entries), among=shared[entry])[..., shared]
        entries, winner = entries[shared], np.broadcast_to(winner, (*self.when, shared.sum()))
        most = self.pick("production", "capacity", winner, np.inf)
        capacity = self.exposed("production", entries, most, winner == NO_ROW)
        rates = {name: self.pick("production", name, winner[..., None]) for name in _RATES}
        rates["unit_cost"] *= np.asarray(self.multiplier("cost_factor", entries[:, 0], entries[:, 1]))[
            ..., None
        ]
        least = self.minimum("hours", winner, capacity["intact"])
        return self.capacities(entries, least=least, **capacity, **rates)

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
        winner = np.full((len(entries), self.states), NO_ROW)
        winner[entry, self.codes("reserves", "level")] = np.arange(len(entry))
        rates = {name: self.pick("reserves", name, winner) for name in ("unit_cost", "unit_impact")}
        return self.capacities(
            np.pad(entries, ((0, 0), (0, 1))), self.pick("reserves", "capacity", winner), **rates
        )

    def safety_stock(self) -> Capacities:
        site, item = (self.codes("safety_stock", name) for name in ("site", "item"))
        while_open = scaled(
            self.values("safety_stock", "capacity")[:, None], np.arange(self.states) != CLOSED
        )
        return self.capacities(np.column_stack([site, item, 0 * site]), while_open)

    def opening_stock(self) -> Capacities:
        entries, winner = self.applying("handling", "site", "item")
        is_first = np.arange(self.when[1]) == self.settings.lead_in
        stock = self.pick("handling", "opening_stock", winner) * is_first[:, None]
        keep = stock.any(axis=ALL_TIMES) & (entries[:, 1] != SHARED)
        while_open = stock[..., keep, None] * (np.arange(self.states) != CLOSED)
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
        for column in ("unit_cost", "min_throughput"):
            limits |= self.pick("handling", column, winner).any(axis=ALL_TIMES)
        rates = {
            name: self.pick("handling", name, winner[..., limits, None])
            for name in ("unit_cost", "idle_cost")
        }
        kept = {name: part[:, :, limits] for name, part in capacity.items()}
        least = self.minimum("throughput", winner[..., limits], kept["intact"])
        return self.capacities(entries[limits], least=least, **rates, **kept)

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
        least = self.minimum("storage", winner, scaled(exposed["intact"], keep[:, None]))
        least = np.broadcast_to(least, winner.shape)[..., keep]
        holding_cost = self.pick("handling", "holding_cost", winner[..., keep, None])
        kept = {name: part[:, :, keep] for name, part in exposed.items()}
        return self.capacities(entries[keep], unit_cost=holding_cost, least=least, **kept)

    def demand(self) -> Demand:
        entries, winner = self.applying("demand", "site", "item")
        site, item = entries.T
        winner = self.after_lead_in(winner, NO_ROW)
        quantity = self.pick("demand", "quantity", winner)
        quantity *= self.multiplier("demand_factor", site, item)
        lost_sale_cost = self.pick("demand", "lost_sale_cost", winner)
        price = self.pick("demand", "price", winner)
        must_be_met = np.isinf(lost_sale_cost) & np.isnan(price)
        price = self.discounted(np.nan_to_num(price), 1)
        lost_sale_cost = self.discounted(np.nan_to_num(lost_sale_cost, posinf=0.0), 1) + price
        floor = self.pick("demand", "min_service", winner)
        total = np.zeros((*self.when, len(self.labels.items)))
        np.add.at(total.T, item, quantity.T)
        return Demand(site, item, quantity, lost_sale_cost, must_be_met, price, floor, total)
