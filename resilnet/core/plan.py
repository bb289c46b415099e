"""A plan, as arrays for the solvers and as tables for people."""

from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resilnet.network.plan_schema import COMMITMENTS, KINDS, PLAN_TABLES
from resilnet.network.records import Labels
from resilnet.views import html_view

SUPPLY, PRODUCTION, RESERVE, STOCK, LOST, SAFETY, OPENING, DISCARDED = range(len(KINDS))
CONTRACT, SIZE, ORDER, STOCKED = range(len(COMMITMENTS))


def _record(*codes: str, quantity: bool = True) -> np.dtype:
    return np.dtype([(name, "i4") for name in codes] + [("quantity", "f8")] * quantity)


FLOW = _record("scenario", "period", "origin", "destination", "route", "item")
ACTIVITY = _record("scenario", "period", "site", "item", "technology", "kind")
COMMITMENT = _record("site", "item", "commitment", "size", "period")
REINFORCEMENT = _record("scenario", "period", "site", quantity=False)
RECORDS = {"flows": FLOW, "activity": ACTIVITY, "commitments": COMMITMENT, "reinforcements": REINFORCEMENT}
ALWAYS = ("design", "flows", "activity")
"""The tables that every exported plan has. It has the others only if they have rows."""


def empty_table(name: str) -> pd.DataFrame:
    return pd.DataFrame(columns=PLAN_TABLES[name].names)


@dataclass(frozen=True, eq=False)
class Plan:
    """A design, and what is bought, made, stored, shipped and lost in every scenario and period.

    The last three tables are empty unless the network calls for them.

    Attributes:
        design: The open sites, with the columns site and level. Where the network has timing, `opens` and
            `closes` are the first open and closed period. They are blank for the start and for never.
        flows: The quantity of each item on each lane, by scenario and period.
        activity: What each site supplies, makes, stores, draws from stock, discards and loses.
        commitments: The contracts, sizes, orders and safety stock.
        reinforcements: The sites that are reinforced, by scenario and period.
        conservatism: In the location model, the share of the budgets of uncertainty that the plan withstands.
    """

    design: pd.DataFrame
    flows: pd.DataFrame
    activity: pd.DataFrame
    commitments: pd.DataFrame = field(default_factory=lambda: empty_table("commitments"))
    reinforcements: pd.DataFrame = field(default_factory=lambda: empty_table("reinforcements"))
    conservatism: pd.DataFrame = field(default_factory=lambda: empty_table("conservatism"))

    def _repr_html_(self) -> str | None:
        return html_view(self)


class PlanArrays(NamedTuple):
    """A plan as indexes into the network's labels. Periods count from 0, and no quantity is 0."""

    design: np.ndarray  # [N] choices
    flows: np.ndarray  # of FLOW
    activity: np.ndarray  # of ACTIVITY; supply is the usable quantity
    commitments: np.ndarray = np.zeros(0, COMMITMENT)
    reinforcements: np.ndarray = np.zeros(0, REINFORCEMENT)
    conservatism: float = 0.0  # in the location model

    def tables(self, labels: Labels) -> Plan:
        tables = {name: labelled(getattr(self, name), labels) for name in RECORDS}
        commitments = tables["commitments"].astype({"period": object, "quantity": object})
        commitments.loc[commitments["commitment"] != COMMITMENTS[ORDER], "period"] = ""
        commitments.loc[commitments["commitment"].isin(COMMITMENTS[:ORDER]), "quantity"] = ""
        caution = pd.DataFrame({"conservatism": [float(self.conservatism)] * bool(self.conservatism)})
        tables |= {"commitments": commitments, "conservatism": caution}
        design = design_table(self.design, labels)
        if self.conservatism:
            design.attrs["conservatism"] = float(
                self.conservatism
            )  # so that the design alone evaluates alike
        return Plan(design, **tables)


def exported_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    return {name: table for name, table in vars(plan).items() if name in ALWAYS or len(table)}


def records(dtype: np.dtype, **columns: np.ndarray | int) -> np.ndarray:
    """Records from their columns. A column left out is 0."""
    result = np.zeros(np.broadcast(*columns.values()).size, dtype)
    for name, values in columns.items():
        result[name] = values
    return result


def merged(rows: np.ndarray) -> np.ndarray:
    """Records with one row for those that differ in nothing but quantity."""
    codes = [rows[name] for name in rows.dtype.names or () if name != "quantity"]
    keys = np.ravel_multi_index(codes, [int(code.max(initial=0)) + 1 for code in codes])
    _, first, case = np.unique(keys, return_index=True, return_inverse=True)
    distinct = rows[first]
    distinct["quantity"] = np.bincount(case, rows["quantity"])
    return distinct


def spread(activity: np.ndarray, kind: int, shape: tuple[int, ...]) -> np.ndarray:
    """[S, T, N, I]: the quantities of one kind."""
    rows, quantity = activity[activity["kind"] == kind], np.zeros(shape)
    np.add.at(quantity, (rows["scenario"], rows["period"], rows["site"], rows["item"]), rows["quantity"])
    return quantity


def as_activity(kind: int, quantity: np.ndarray) -> np.ndarray:
    """The rows for quantities [S, T, N, I] of one kind."""
    scenario, period, site, item = cells = np.nonzero(quantity)
    return records(
        ACTIVITY, scenario=scenario, period=period, site=site, item=item, kind=kind, quantity=quantity[cells]
    )


def column_labels(labels: Labels) -> dict[str, tuple[str, ...]]:
    """The names behind each column of a plan's records, apart from period and quantity."""
    return dict.fromkeys(("site", "origin", "destination"), labels.sites) | {
        "scenario": labels.scenarios,
        "route": labels.routes,
        "item": labels.items,
        "technology": labels.technologies,
        "kind": KINDS,
        "commitment": COMMITMENTS,
        "size": labels.sizes,
    }


def design_table(design: np.ndarray, labels: Labels) -> pd.DataFrame:
    """It has `opens` and `closes` only if the network has timing."""
    rows = [
        (labels.sites[site], *labels.described(site, design[site]))
        for site in np.flatnonzero(design).tolist()
    ]
    table = pd.DataFrame(rows, columns=PLAN_TABLES["design"].names)
    return (
        table.astype({"opens": "Int64", "closes": "Int64"}) if labels.has_timing else table[["site", "level"]]
    )


def relabelled(plan: PlanArrays, old: Labels, new: Labels) -> PlanArrays | None:
    """The same plan in other labels for the same sites, or None if it uses something that they lack."""
    if old == new:
        return plan
    if (old.scenarios, old.first_period) != (new.scenarios, new.first_period):
        return None
    design, lacking = plan.design.copy(), False
    for site in np.flatnonzero(design).tolist():
        choice = old.described(site, design[site])
        if choice.level not in ("", *new.levels[site]) or (
            (choice.opens or choice.closes) and not new.has_timing
        ):
            return None
        design[site] = new.number(site, choice)
    tables, known = {name: getattr(plan, name).copy() for name in RECORDS}, column_labels(new)
    for column, names in column_labels(old).items():
        positions = pd.Index(known[column], dtype=object).get_indexer(pd.Index(names, dtype=object))
        for rows in tables.values():
            if column in (rows.dtype.names or ()):
                rows[column] = positions[rows[column]]
                lacking |= bool((rows[column] < 0).any())
    return None if lacking else plan._replace(design=design, **tables)


def labelled(entries: np.ndarray | pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """Records as a sorted table, with names in place of indexes and with the periods' own numbers."""
    headings = list(entries.columns if isinstance(entries, pd.DataFrame) else entries.dtype.names or ())
    columns = {heading: np.asarray(entries[heading]) for heading in headings}
    order, names = _sorting(list(columns.values())), column_labels(labels)
    table: dict[str, Any] = {heading: values[order] for heading, values in columns.items()}
    for heading in names.keys() & table.keys():
        table[heading] = pd.Series(names[heading]).array.take(table[heading])
    return pd.DataFrame(table | {"period": table["period"].astype(int) + labels.first_period}, copy=False)


def _sorting(columns: list[np.ndarray]) -> np.ndarray:
    """The order of the rows by each column in turn. The leading codes mostly settle it, and sort as one."""
    key, size = np.zeros(len(columns[0]), np.int64), 1
    for codes in takewhile(lambda values: values.dtype.kind == "i", columns):
        span = int(codes.max(initial=0)) - (least := int(codes.min(initial=0))) + 1
        if (size := size * span) >= 2**63:
            break
        key = key * span + (codes - least)
    order = np.argsort(key)
    return order if np.diff(key[order]).all() else np.lexsort(columns[::-1])
