"""Checked tables as codes and numbers, and which of their rows applies where."""

import functools
from collections.abc import Sequence

import numpy as np

from resilnet.network.checks import Tables, has_timing, names
from resilnet.network.qualifiers import ALL, NO_ROW, most_specific
from resilnet.network.records import FIRST_LEVEL, SHARED, Labels, Settings
from resilnet.network.schema import TABLES
from resilnet.tables.findings import Findings
from resilnet.tables.parsing import filled


def entries_of(*codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct combinations of the codes as sorted rows, and which one each input is."""
    rows = np.column_stack(codes).astype(np.int64)
    shifted = rows - rows.min(axis=0, initial=0)
    keys = np.ravel_multi_index(tuple(shifted.T), shifted.max(axis=0, initial=0) + 1)
    _, first, entry = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], entry


class Lookup:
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
            sizes=self.known["size"],
            first_period=1 - settings.lead_in,
            has_timing=has_timing(tables["sites"]),
        )
        self.states = self.labels.states
        self.when = (len(self.labels.scenarios), settings.all_periods)

    def _codes(self, table: str, column: str) -> np.ndarray:
        """A column as indexes. A blank qualifier is ALL, and a blank item of `handling` is SHARED."""
        frame, schema = self.tables[table], TABLES[table][column]
        if column == "period":
            return (frame[column] - self.labels.first_period).fillna(ALL).to_numpy(dtype=np.int64)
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
        entries, entry = entries_of(*(self.codes(table, key) for key in keys))
        winner = self.winners(table, entry, len(entries))
        return entries, np.broadcast_to(winner, (*self.when, len(entries)))

    def winners(
        self,
        table: str,
        entry: np.ndarray,
        count: int,
        axes: Sequence[tuple[np.ndarray, int]] = (),
        among: np.ndarray | None = None,
    ) -> np.ndarray:
        """The row that applies in each cell [S, T, count, *axes], or NO_ROW. See `most_specific`.

        `entry` says which of the `count` entries each row is for. With the mask `among`, only those rows
        compete, and their ties are left to be reported by a call without it.
        """
        axes, numbers = [*self.time_axes(table), *axes], self.tables[table].index.to_numpy()
        (scenario, _), (period, _), lead_in = *axes[:2], self.settings.lead_in

        def best_of(chosen: np.ndarray, findings: Findings) -> np.ndarray:
            rows, own = np.flatnonzero(chosen), [(codes[chosen], length) for codes, length in axes]
            winner = most_specific(numbers[rows], entry[rows], count, own, table, findings)
            return np.moveaxis(np.append(rows, NO_ROW).astype(winner.dtype)[winner], 0, 2)

        rows = np.ones(len(entry), bool) if among is None else among
        winner = best_of(rows, self.findings if among is None else Findings())
        if not lead_in or ((scenario == ALL) & (period == ALL)).all():
            return winner
        # The lead-in has period 1's rows, without those that name a scenario.
        usual = best_of(rows & (scenario == ALL), Findings())
        winner = np.broadcast_to(winner, (len(winner), self.when[1], *winner.shape[2:])).copy()
        winner[:, :lead_in] = usual[:, [lead_in % usual.shape[1]]]
        return winner

    def after_lead_in(self, values: np.ndarray, before: float = 0) -> np.ndarray:
        """Values [S or 1, T or 1, ...] with `before` in place of those of the lead-in."""
        if not self.settings.lead_in:
            return values
        has_begun = np.arange(self.when[1]) >= self.settings.lead_in
        return np.where(has_begun.reshape(-1, *[1] * (values.ndim - 2)), values, before)

    def discounted(self, money: np.ndarray, axes: int) -> np.ndarray:
        """The present value of money whose axis T is followed by so many others."""
        if not (self.settings.discount_rate and np.any(money)):
            return money
        return money * self.settings.discount.reshape(-1, *[1] * axes)

    def multiplier(self, column: str, site: np.ndarray, item: np.ndarray | None = None) -> np.ndarray | float:
        """A column of `factors` for entries [S, T, K], or without `item` for each item [S, T, K, I].

        An axis that no row qualifies has length 1.
        """
        if (self.values("factors", column) == 1).all():
            return 1.0
        if item is not None and (item == SHARED).all():  # a row that names an item leaves shared limits alone
            for_all = self.codes("factors", "item") == ALL
            rows = self.winners(
                "factors", self.codes("factors", "site"), len(self.labels.sites), among=for_all
            )
            return self.pick("factors", column, rows, 1.0)[:, :, site]
        factor = self.pick("factors", column, self._factor_rows, 1.0)
        return factor[:, :, site] if item is None else factor[:, :, site, item % factor.shape[3]]

    @functools.cached_property
    def _factor_rows(self) -> np.ndarray:
        by_item = self.codes("factors", "item"), len(self.labels.items)
        return self.winners("factors", self.codes("factors", "site"), len(self.labels.sites), [by_item])

    def by_item(self, column: str) -> np.ndarray:
        """[I]: `volume` or `weight`."""
        values = np.ones(len(self.labels.items))
        values[self.codes("item_rules", "item")] = self.values("item_rules", column)
        return values

    def by_level(self, column: str, otherwise: float) -> np.ndarray:
        values = np.full((len(self.labels.sites), self.states), otherwise)
        values[self.codes("levels", "site"), self.codes("levels", "level")] = self.values("levels", column)
        return values
