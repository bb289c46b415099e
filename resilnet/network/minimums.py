"""The least that sites must buy, make, take in and hold: which rows say so, and networks without them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from resilnet.network.records import SHARED, Network


class Minimum(NamedTuple):
    table: str
    column: str
    capacity: str  # the column that it may not exceed


MINIMUMS = {
    "supply": Minimum("supply", "min_quantity", "capacity"),
    "production": Minimum("production", "min_quantity", "capacity"),
    "hours": Minimum("production", "min_quantity", "capacity"),
    "throughput": Minimum("handling", "min_throughput", "throughput"),
    "storage": Minimum("handling", "min_stock", "storage"),
}
"""By the member of a Network."""


def without_minimums(network: Network, lifted: np.ndarray | bool = True) -> Network:
    """A relaxation. With `lifted` [S, T], only where that is true."""
    if not network.has_minimums:
        return network
    kept = ~np.asarray(lifted)[..., None]
    tables: dict[str, Any] = {
        name: replace(table, least=table.least * kept)
        for name in MINIMUMS
        for table in [getattr(network, name)]
    }
    return replace(network, **tables)


def source_of(network: Network, name: str, scenario: int, period: int, entry: int) -> str:
    """Such as "min_quantity of 30 (production, row 3)", for an entry of the network's member `name`."""
    (table, column, _), entries, labels = MINIMUMS[name], getattr(network, name), network.labels
    rows, least, item = network._tables[table], entries.least[scenario, period, entry], entries.item[entry]
    applies = (rows["site"] == labels.sites[entries.site[entry]]) & (rows[column] == least)
    applies &= rows["item"] == ("" if item == SHARED else labels.items[item])
    applies &= rows.get("technology", "") == labels.technologies[entries.technology[entry]]
    applies &= rows["scenario"].isin(["", labels.scenarios[scenario]])
    applies &= rows["period"].isna() | (rows["period"] == period + labels.first_period)
    qualifiers = (rows["scenario"] != "").astype(int) + rows["period"].notna()
    row = f", row {qualifiers[applies].idxmax()}" if applies.any() else ""
    return f"{column} of {least:,.6g} ({table}{row})"
