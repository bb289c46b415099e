"""Checked tables in, the arrays of a Network out."""

import functools

import numpy as np
import pandas as pd

from resilnet.network.checks import Tables, names, statuses
from resilnet.network.findings import Findings
from resilnet.network.model import (
    CLOSED,
    FIRST_LEVEL,
    OPEN,
    SHARED,
    Capacities,
    Demand,
    Labels,
    Lanes,
    Network,
    RoleLimits,
    Settings,
    Sites,
)
from resilnet.network.parsing import filled
from resilnet.network.qualifiers import ALL, NO_ROW, most_specific
from resilnet.network.schema import AFFECTS, TABLES


def resolve(name: str, tables: Tables, given: Tables, settings: Settings, findings: Findings) -> Network:
    """The network. Rows that tie are reported to `findings`."""
    resolver = _Resolver(tables, settings, findings)
    production = resolver.activity("production")
    probability, min_service = resolver.scenarios()
    return Network(
        name=name,
        warnings=tuple(findings.warnings),
        _tables=tables,
        _given=given,
        labels=resolver.labels,
        settings=settings,
        probability=probability,
        min_service=min_service,
        sites=resolver.sites(),
        role_limits=resolver.role_limits(),
        supply=resolver.activity("supply"),
        production=production,
        recipe=resolver.recipe(production),
        reserves=resolver.reserves(),
        throughput=resolver.throughput(),
        storage=resolver.storage(),
        lanes=resolver.lanes(),
        demand=resolver.demand(),
    )


def _entries(*codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct combinations of the codes as sorted rows, and which one each input is."""
    distinct, entry = np.unique(np.column_stack(codes).astype(np.int64), axis=0, return_inverse=True)
    return distinct, entry.ravel()


class _Resolver:
    def __init__(self, tables: Tables, settings: Settings, findings: Findings) -> None:
        self.tables, self.settings, self.findings = tables, settings, findings
        self.known = names(tables)
        self.codes = functools.cache(self._codes)
        offered: dict[str, list[str]] = {site: [] for site in self.known["site"]}
        self.choice_of: dict[tuple[str, str], int] = {}
        for site, level in zip(tables["levels"]["site"], tables["levels"]["level"], strict=True):
            self.choice_of[site, level] = FIRST_LEVEL + len(offered[site])
            offered[site].append(level)
        self.labels = Labels(
            sites=self.known["site"],
            levels=tuple(map(tuple, offered.values())),
            items=self.known["item"],
            technologies=self.known["technology"],
            routes=self.known["route"],
            scenarios=self.known["scenario"],
        )
        self.choices = FIRST_LEVEL + max(map(len, offered.values()))
        self.when = (len(self.labels.scenarios), settings.periods)
        self.protection = self.by_level("protection", 0.0)
        self.factor = self.by_level("capacity_factor", 1.0)
        self.factor[:, CLOSED] = 0.0

    def _codes(self, table: str, column: str) -> np.ndarray:
        """A column as indexes. A blank qualifier is ALL, and a blank item of `handling` is SHARED."""
        frame, schema = self.tables[table], TABLES[table][column]
        if column == "period":
            return frame[column].fillna(0).to_numpy(dtype=np.int64) - 1
        if column == "level":
            pairs = zip(frame["site"], frame["level"], strict=True)
            return np.array([self.choice_of.get(pair, ALL) for pair in pairs], np.int64)
        known = schema.choices or self.known[schema.refers or column]
        code = {name: place for place, name in enumerate(known)} | (
            {"": ALL} if schema.use == "qualifier" else {}
        )
        return np.array([code.get(name, SHARED) for name in frame[column].tolist()], np.int64)

    def values(self, table: str, column: str) -> np.ndarray:
        return filled(self.tables[table], TABLES[table], column)

    def pick(self, table: str, column: str, winner: np.ndarray, absent: float = 0.0) -> np.ndarray:
        """The winning rows' values, and `absent` where no row applies."""
        return np.append(self.values(table, column), absent)[winner]

    def time_axes(self, table: str) -> list[tuple[np.ndarray, int]]:
        return [(self.codes(table, "scenario"), self.when[0]), (self.codes(table, "period"), self.when[1])]

    def applying(self, table: str, *keys: str) -> tuple[np.ndarray, np.ndarray]:
        """The table's entries [K, keys], and the row that applies to each [S, T, K]."""
        entries, entry = _entries(*(self.codes(table, key) for key in keys))
        rows = self.tables[table].index.to_numpy()
        winner = most_specific(rows, entry, len(entries), self.time_axes(table), table, self.findings)
        return entries, np.broadcast_to(np.moveaxis(winner, 0, 2), (*self.when, len(entries)))

    def by_level(self, column: str, otherwise: float) -> np.ndarray:
        values = np.full((len(self.labels.sites), self.choices), otherwise)
        values[self.codes("levels", "site"), self.codes("levels", "level")] = self.values("levels", column)
        return values

    def scenarios(self) -> tuple[np.ndarray, np.ndarray]:
        if self.tables["scenarios"].empty:
            return np.ones(1), np.full(1, self.settings.min_service)
        floors = np.nan_to_num(self.values("scenarios", "min_service"), nan=self.settings.min_service)
        return self.values("scenarios", "probability"), floors

    def sites(self) -> Sites:
        frame = self.tables["sites"]
        status = statuses(frame)
        choice = np.arange(self.choices)
        allowed = choice < FIRST_LEVEL + np.array([[len(levels)] for levels in self.labels.levels])
        allowed[status == "existing", CLOSED] = False
        allowed[status == "excluded", OPEN:] = False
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
            **{name: self.values("sites", name) for name in plain},
        )

    def role_limits(self) -> RoleLimits:
        role = self.tables["limits"]["role"].to_numpy(dtype=str)
        member = role[:, None] == self.tables["sites"]["role"].to_numpy(dtype=str)
        return RoleLimits(role, member, self.values("limits", "min_open"), self.values("limits", "max_open"))

    def retained(self, affects: str, entries: np.ndarray) -> np.ndarray:
        """capacity_factor × (1 − loss), as [S, T, K, C], for entries of (site, item, technology)."""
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
        return self.factor[entries[:, 0]] * (1 - loss * (1 - protection))

    def available(self, affects: str, entries: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        retained = self.retained(affects, entries)
        return np.where(retained > 0, capacity[..., None], 0.0) * retained

    def capacities(
        self,
        entries: np.ndarray,
        available: np.ndarray,
        *,
        unit_cost: np.ndarray | float = 0.0,
        unit_impact: np.ndarray | float = 0.0,
        idle_cost: np.ndarray | float = 0.0,
        usable: np.ndarray | float = 1.0,
    ) -> Capacities:
        shape = (*self.when, len(entries), self.choices)
        idle_cost = np.where(np.isinf(available), 0.0, idle_cost) if np.any(idle_cost) else 0.0
        site, item, technology = entries.T
        spread = [np.broadcast_to(part, shape) for part in (available, unit_cost, unit_impact, idle_cost)]
        return Capacities(site, item, technology, *spread, usable=np.broadcast_to(usable, shape[:3]))  # type: ignore[misc]

    def activity(self, table: str) -> Capacities:
        """Supply or production."""
        usable: np.ndarray | float = 1.0
        if table == "production":
            entries, winner = self.applying(table, "site", "item", "technology")
        else:
            entries, winner = self.applying(table, "site", "item")
            entries = np.pad(entries, ((0, 0), (0, 1)))
            usable = 1 - self.pick(table, "defect_rate", winner)
        rates = {
            name: self.pick(table, name, winner)[..., None]
            for name in ("unit_cost", "unit_impact", "idle_cost")
        }
        available = self.available(table, entries, self.pick(table, "capacity", winner))
        return self.capacities(entries, available, usable=usable, **rates)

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
        entries, entry = _entries(self.codes("reserves", "site"), self.codes("reserves", "item"))
        winner = np.full((len(entries), self.choices), NO_ROW)
        winner[entry, self.codes("reserves", "level")] = np.arange(len(entry))
        rates = {name: self.pick("reserves", name, winner) for name in ("unit_cost", "unit_impact")}
        return self.capacities(
            np.pad(entries, ((0, 0), (0, 1))), self.pick("reserves", "capacity", winner), **rates
        )

    def handling(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The entries of `handling`, with one added for every item at `sites`, and their rows [S, T, K]."""
        given, given_winner = self.applying("handling", "site", "item")
        items = np.arange(len(self.labels.items))
        site = np.concatenate([given[:, 0], np.repeat(sites, len(items))])
        item = np.concatenate([given[:, 1], np.tile(items, len(sites))])
        entries, entry = _entries(site, item, np.zeros_like(site))
        winner = np.full((*self.when, len(entries)), NO_ROW)
        winner[..., entry[: len(given)]] = given_winner
        return entries, winner

    def throughput(self) -> Capacities:
        stopped = self.codes("disruptions", "site")[self.values("disruptions", "loss") == 1]
        mothballed = np.flatnonzero((self.factor[:, OPEN:] == 0).any(axis=1))
        entries, winner = self.handling(np.union1d(stopped, mothballed))
        available = self.available("throughput", entries, self.pick("handling", "throughput", winner, np.inf))
        available[(winner == NO_ROW) & (entries[:, 1] == SHARED), OPEN:] = np.inf
        limits = np.isfinite(available[..., OPEN:]).any(axis=(0, 1, 3))
        idle_cost = self.pick("handling", "idle_cost", winner[..., limits, None])
        return self.capacities(entries[limits], available[:, :, limits], idle_cost=idle_cost)

    def storage(self) -> Capacities:
        gives = ~np.isnan(self.values("handling", "storage"))
        site, item = self.codes("handling", "site"), self.codes("handling", "item")
        entries, winner = self.handling(np.unique(site[gives & (item == SHARED)]))
        storage = self.pick("handling", "storage", winner, np.nan)
        shared = entries[:, 1] == SHARED
        has_shared = np.zeros((*self.when, len(self.labels.sites)), bool)
        has_shared[..., entries[shared, 0]] = ~np.isnan(storage[..., shared])
        capacity = np.where(np.isnan(storage), np.where(has_shared[..., entries[:, 0]], np.inf, 0.0), storage)
        available = self.available("storage", entries, capacity)
        available[np.isnan(storage) & shared, OPEN:] = np.inf
        stores = (capacity > 0).any(axis=(0, 1)) & ~shared
        keep = stores | (shared & np.isin(entries[:, 0], entries[stores, 0]))
        holding_cost = self.pick("handling", "holding_cost", winner[..., keep, None])
        return self.capacities(entries[keep], available[:, :, keep], unit_cost=holding_cost)

    def lanes(self) -> Lanes:
        keys = ("destination", "origin", "route")
        entries, entry = _entries(*(self.codes("lanes", key) for key in keys))
        axes = [*self.time_axes("lanes"), (self.codes("lanes", "item"), len(self.labels.items))]
        rows = self.tables["lanes"].index.to_numpy()
        winner = np.moveaxis(most_specific(rows, entry, len(entries), axes, "lanes", self.findings), 0, 2)
        link_penalty = np.zeros(len(entries))
        np.maximum.at(link_penalty, entry, self.values("lanes", "link_penalty"))
        destination, origin, route = entries.T
        rates = [
            np.ascontiguousarray(self.pick("lanes", name, winner, np.nan))
            for name in ("unit_cost", "unit_impact")
        ]
        return Lanes(origin, destination, route, link_penalty, rates[0], rates[1], self.outages(entries))

    def outages(self, lanes: np.ndarray) -> np.ndarray:
        rows = pd.DataFrame({name: self.codes("outages", name) for name in TABLES["outages"].names})
        known = pd.DataFrame(lanes, columns=["destination", "origin", "lane_route"]).reset_index(names="lane")
        hits = rows.merge(known, on=["destination", "origin"])
        hits = hits[(hits["route"] == ALL) | (hits["route"] == hits["lane_route"])]
        scenario, period, lane = hits[["scenario", "period", "lane"]].to_numpy().T
        always = period == ALL
        out = np.zeros((*self.when, len(lanes)), bool)
        out[scenario[always], :, lane[always]] = True
        out[scenario[~always], period[~always], lane[~always]] = True
        return out

    def demand(self) -> Demand:
        entries, winner = self.applying("demand", "site", "item")
        site, item = entries.T
        quantity = self.pick("demand", "quantity", winner)
        lost_sale_cost = self.pick("demand", "lost_sale_cost", winner)
        must_be_met = np.isinf(lost_sale_cost)
        total = np.zeros((*self.when, len(self.labels.items)))
        np.add.at(total.T, item, quantity.T)
        return Demand(site, item, quantity, np.where(must_be_met, 0.0, lost_sale_cost), must_be_met, total)
