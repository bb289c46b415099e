"""The largest input that is taken. Each limit is checked before the memory for it is spent."""

from collections.abc import Mapping

import pandas as pd

from resilnet.errors import InputError, Problem
from resilnet.network.model import FIRST_LEVEL

LIMITS = {
    "bytes in a file": 64_000_000,
    "bytes in a workbook once unpacked": 400_000_000,
    "rows in a table": 1_000_000,
    "cells in a table or a workbook": 12_000_000,
    "periods": 10_000,
    "items": 2_000,
    "hazards": 500,
    "pairs of sites for transport to measure": 50_000_000,
    "possible flows (scenarios × periods × lanes × items)": 500_000_000,
    "values in the expanded tables": 100_000_000,
}
FILE_BYTES, UNPACKED_BYTES, ROWS, CELLS, PERIODS, ITEMS, HAZARDS, PAIRS, FLOWS, VALUES = LIMITS


def require(what: str, count: float, remedy: str, table: str | None = None) -> None:
    """Stop at once if `count` is past a limit."""
    if count > LIMITS[what]:
        message = f"too many {what}: {count:,.0f}, and the limit is {LIMITS[what]:,}. {remedy}"
        raise InputError([Problem(message, table)])


def require_model_fits(
    tables: Mapping[str, pd.DataFrame], known: Mapping[str, tuple[str, ...]], periods: int
) -> None:
    """Estimate, from above, the arrays that resolving the tables and scoring a plan will make."""
    sites, items, scenarios = (len(known[kind]) for kind in ("site", "item", "scenario"))
    require(ITEMS, items, "Group similar items.", "supply")
    remedy = "Use fewer scenarios, periods, lanes, items or levels."

    def distinct(table: str, *keys: str) -> int:
        return int((~tables[table].duplicated(list(keys))).sum())

    lanes, cases = distinct("lanes", "origin", "destination", "route"), scenarios * periods
    require(FLOWS, cases * lanes * items, remedy)
    rows = tables["lanes"]
    rates = lanes * (periods if rows["period"].notna().any() else 1)
    rates *= (scenarios if rows["scenario"].any() else 1) * (items if rows["item"].any() else 1)
    choices = FIRST_LEVEL + int(tables["levels"]["site"].value_counts().to_numpy().max(initial=0))
    made = distinct("production", "site", "item", "technology")
    entries = made + sum(distinct(table, "site", "item") for table in ("supply", "handling", "demand"))
    entries += sum(distinct(table, "site", "item") for table in ("advance_orders", "safety_stock"))
    entries += distinct("lasting_damage", "site")
    hits = tables["disruptions"]["site"]
    entries += hits.nunique() * items
    made_at = tables["production"].drop_duplicates(["site", "item", "technology"])["site"].value_counts()
    matches = len(hits) * items + int(hits.map(made_at).sum())
    values = cases * (lanes + sites * items + entries * choices) + 2 * rates + matches
    values += items * (made + sites * len(known["technology"])) + choices * (sites + len(tables["reserves"]))
    require(VALUES, values, remedy)
