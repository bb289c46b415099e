"""Checked tables as codes and numbers, and which of their rows applies where."""

import functools

import numpy as np

from resilnet.network.checks import Tables, names
from resilnet.network.qualifiers import ALL, most_specific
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
        )
        self.choices = FIRST_LEVEL + max(map(len, offered.values()))
        self.when = (len(self.labels.scenarios), settings.periods)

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
        entries, entry = entries_of(*(self.codes(table, key) for key in keys))
        rows = self.tables[table].index.to_numpy()
        winner = most_specific(rows, entry, len(entries), self.time_axes(table), table, self.findings)
        return entries, np.broadcast_to(np.moveaxis(winner, 0, 2), (*self.when, len(entries)))

    def by_level(self, column: str, otherwise: float) -> np.ndarray:
        values = np.full((len(self.labels.sites), self.choices), otherwise)
        values[self.codes("levels", "site"), self.codes("levels", "level")] = self.values("levels", column)
        return values
