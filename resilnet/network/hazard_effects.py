"""What each hazard does to each site, period and item, and the rows that hazards make together."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from resilnet.network.geography import great_circle
from resilnet.network.schema import FACTORS, TABLES
from resilnet.tables import size
from resilnet.tables.findings import Findings
from resilnet.tables.parsing import filled

_PLACE = ["latitude", "longitude"]
_COLUMNS = {"disruptions": ("loss",), "factors": FACTORS}


@dataclass(frozen=True, eq=False)
class Effects:
    """The multipliers [H, N, T, items] of H hazards, by the column of `hazards` that gives them.

    That of `loss` is the share that is left. The first item is blank, and stands for any that is not named.
    """

    sites: np.ndarray  # [N] names
    items: np.ndarray
    multipliers: dict[str, np.ndarray]

    @cached_property
    def felt(self) -> np.ndarray:
        """[H, N] bool: whether the hazard changes anything at the site."""
        return np.any([(values != 1).any(axis=(2, 3)) for values in self.multipliers.values()], axis=0)

    def of(self, hazards: np.ndarray) -> "Effects":
        return replace(self, multipliers={name: values[hazards] for name, values in self.multipliers.items()})

    def rows(self, outcome: np.ndarray) -> dict[str, pd.DataFrame]:
        """The rows of `disruptions` and `factors`, without their scenario, if these hazards [H] strike."""
        together = {name: values[outcome].prod(axis=0) for name, values in self.multipliers.items()}
        return {
            table: self._rows({name: together[name] for name in columns if name in together})
            for table, columns in _COLUMNS.items()
            if together.keys() & set(columns)
        }

    def _rows(self, multipliers: dict[str, np.ndarray]) -> pd.DataFrame:
        """A site that fares the same in every period gets no period, and an item like the rest no row."""
        values = np.stack(list(multipliers.values()), axis=3).round(12)  # [N, T, items, columns]
        steady = (values == values[:, :1]).all(axis=(1, 2, 3))
        needed = (values != values[:, :, :1]).any(axis=3)
        needed[:, :, 0] = (values[:, :, 0] != 1).any(axis=2)
        needed[steady, 1:] = False
        site, period, item = np.nonzero(needed)
        rows = pd.DataFrame(values[needed], columns=list(multipliers))
        if "loss" in rows:
            rows["loss"] = (1 - rows["loss"]).round(12)
        when = np.where(steady[site], np.nan, period + 1)
        return rows.assign(site=self.sites[site], period=when, item=self.items[item])


def read_effects(
    rows: pd.DataFrame, names: list[str], sites: pd.DataFrame, periods: int, findings: Findings
) -> Effects:
    """Where the rows of one hazard overlap, the greatest loss holds, and factors multiply."""
    items = np.array(["", *sorted(set(rows["item"]) - {""})], object)
    given = [name for name in ("loss", *FACTORS) if rows[name].notna().any()]
    shape = len(names), len(sites), periods, len(items)
    size.require(size.VALUES, 8 * len(given) * math.prod(shape), "Use fewer hazards or periods.", "hazards")
    multipliers, reach = {name: np.ones(shape) for name in given}, _Reach(sites)
    rows = rows.assign(**{name: filled(rows, TABLES["hazards"], name) for name in ("start", "duration")})
    for number, row in rows.to_dict("index").items():
        span = slice(int(row["start"]) - 1, int(min(periods, row["start"] - 1 + row["duration"])))
        item = int(np.flatnonzero(items == row["item"])[0]) if row["item"] else slice(None)
        hits = {name: reach(row, name == "demand_factor") for name in given if not np.isnan(row[name])}
        for name, hit in hits.items():
            own = multipliers[name][names.index(row["hazard"]), :, span, item]
            own[hit] = np.minimum(own[hit], 1 - row[name]) if name == "loss" else own[hit] * row[name]
        if not any(hit.any() for hit in hits.values()):
            message = "no site is within this radius, so the row has no effect."
            findings.warn(message, "hazards", number, "radius")
    if unplaced := list(reach.unplaced):
        listed = ", ".join(unplaced[:8]) + (" and others" if len(unplaced) > 8 else "")
        findings.warn(f"no radius can hit {listed}. Give them coordinates in sites.", "hazards")
    return Effects(sites["site"].to_numpy(), items, multipliers)


class _Reach:
    """Finds the sites that a row hits, and notes those that a radius cannot for lack of coordinates."""

    def __init__(self, sites: pd.DataFrame) -> None:
        self.names, self.roles = sites["site"].to_numpy(), sites["role"].to_numpy()
        self.places = sites[_PLACE].to_numpy()
        self.unplaced: dict[str, None] = {}

    def __call__(self, row: dict[Any, Any], markets_too: bool) -> np.ndarray:
        named = np.asarray(self.names == row["site"])
        if np.isnan(row["radius"]):
            return named
        centre = self.places[named] if row["site"] else np.array([[row["latitude"], row["longitude"]]])
        distance = great_circle(centre, self.places)[0]
        exposed = self.roles == row["role"] if row["role"] else (self.roles != "market") | markets_too
        self.unplaced |= dict.fromkeys(self.names[exposed & np.isnan(distance)])
        return np.asarray(exposed & (distance <= row["radius"]))
