"""A plan, as arrays for the solvers and as tables for people."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from resilnet.network.model import CLOSED, FIRST_LEVEL, Labels
from resilnet.network.schema import KINDS

SUPPLY, PRODUCTION, RESERVE, STOCK, LOST = range(len(KINDS))

FLOW = np.dtype(
    [(name, "i4") for name in ("scenario", "period", "origin", "destination", "route", "item")]
    + [("quantity", "f8")]
)
ACTIVITY = np.dtype(
    [(name, "i4") for name in ("scenario", "period", "site", "item", "technology", "kind")]
    + [("quantity", "f8")]
)


@dataclass(frozen=True, eq=False)
class Plan:
    """A design, and what is bought, made, stored, shipped and lost in every scenario and period."""

    design: pd.DataFrame
    flows: pd.DataFrame
    activity: pd.DataFrame


class PlanArrays(NamedTuple):
    """A plan as indexes into the network's labels. Periods count from 0, and no quantity is 0."""

    design: np.ndarray  # [N] choices
    flows: np.ndarray  # of FLOW
    activity: np.ndarray  # of ACTIVITY; supply is the usable quantity

    def tables(self, labels: Labels) -> Plan:
        return Plan(
            design_table(self.design, labels), _table(self.flows, labels), _table(self.activity, labels)
        )


def records(dtype: np.dtype, **columns: np.ndarray | int) -> np.ndarray:
    """FLOW or ACTIVITY records from their columns. A column left out is 0."""
    result = np.zeros(np.size(columns["quantity"]), dtype)
    for name, values in columns.items():
        result[name] = values
    return result


def column_labels(labels: Labels) -> dict[str, tuple[str, ...]]:
    """The names behind each column of a plan's records, apart from period and quantity."""
    return dict.fromkeys(("site", "origin", "destination"), labels.sites) | {
        "scenario": labels.scenarios,
        "route": labels.routes,
        "item": labels.items,
        "technology": labels.technologies,
        "kind": KINDS,
    }


def design_table(design: np.ndarray, labels: Labels) -> pd.DataFrame:
    rows = [
        (site, levels[choice - FIRST_LEVEL] if choice >= FIRST_LEVEL else "")
        for site, levels, choice in zip(labels.sites, labels.levels, design, strict=True)
        if choice != CLOSED
    ]
    return pd.DataFrame(rows, columns=["site", "level"])


def _table(entries: np.ndarray, labels: Labels) -> pd.DataFrame:
    table = pd.DataFrame(entries)
    table = table.sort_values(list(table.columns), ignore_index=True)
    names = column_labels(labels)
    for column in names.keys() & set(table.columns):
        table[column] = np.array(names[column], dtype=object)[table[column].to_numpy()]
    table["period"] = table["period"].astype(int) + 1
    return table
