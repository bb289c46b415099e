"""From the typed tables of the location model to its network, with every check on the way."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from resilnet.location.network import SCENARIOS, LocationNetwork, LocationSettings
from resilnet.location.schema import LOCATION_TABLES
from resilnet.network.checks import Tables, check_duplicates
from resilnet.network.geography import great_circle
from resilnet.network.records import CLOSED, FIRST_LEVEL, Labels, Sites
from resilnet.tables import size
from resilnet.tables.columns import YES
from resilnet.tables.findings import Findings, suggestion

_VALUES_PER_PAIR = 25
_VALUES_PER_CHOICE = 2000
"""With these, the limit on values allows 2,000 places, or 50,000 cells of places × levels."""


def build_location(
    name: str, tables: Tables, values: Mapping[str, Any], unread: Collection[str], findings: Findings
) -> LocationNetwork:
    """Raises InputError with every problem found."""
    _check_rows(tables, unread, findings)
    findings.raise_errors()
    places, facilities = tables["places"], tables["facilities"]
    index, rank = pd.Index(places["place"], dtype=object), facilities.groupby("site").cumcount().to_numpy()
    shape = (len(index), FIRST_LEVEL + int(rank.max()) + 1)
    count = shape[0] * max(_VALUES_PER_PAIR * shape[0], _VALUES_PER_CHOICE * shape[1])
    size.require(size.VALUES, count, "Merge nearby places, to 2,000 at most, or use fewer levels.", "places")

    given = {field.name: values[field.name] for field in fields(LocationSettings)}
    if np.isnan(given["demand_variability"]):
        given["demand_variability"] = given["variability"]
    settings = LocationSettings(**given)
    cells = (_positions(index, facilities["site"]), FIRST_LEVEL + rank)

    def by_choice(column: pd.Series) -> np.ndarray:
        result = np.zeros(shape)
        result[cells] = column.fillna(0.0)
        return result

    def deviation(column: str) -> np.ndarray:
        stated = facilities[f"{column}_deviation"].fillna(settings.variability * facilities[column])
        return np.minimum(by_choice(stated), 1 - by_choice(facilities[column]))

    allowed = np.zeros(shape, bool)
    allowed[cells] = allowed[:, CLOSED] = True
    reliable = by_choice(facilities["reliable"].isin(YES)) > 0
    is_site, may_fail = (
        allowed[:, FIRST_LEVEL:].any(axis=1),
        (allowed & ~reliable)[:, FIRST_LEVEL:].any(axis=1),
    )
    demand = places["demand"].fillna(0.0)
    levels = facilities.groupby("site")["level"].agg(tuple)
    delivers = np.outer(is_site, demand > 0)
    covers = np.outer(reliable.any(axis=1), may_fail) & ~np.eye(len(index), dtype=bool)
    delivery_cost = _unit_costs(tables, "deliveries", settings.delivery_cost_per_km, delivers, findings)
    cover_cost = _unit_costs(tables, "cover", settings.cover_cost_per_km, covers, findings)
    findings.raise_errors()
    _check_reach(places, np.isfinite(delivery_cost), findings)
    if covers.any() and np.isinf(cover_cost).all():
        findings.warn(
            "no reliable site can cover another, so a site that may fail can serve only what a disruption "
            "leaves it. Add the setting cover_cost_per_km, or rows here.",
            "cover",
        )
    findings.raise_errors()
    return LocationNetwork(
        name=name,
        warnings=tuple(findings.warnings),
        _tables=tables,
        _given=tables,
        labels=Labels(
            tuple(index), tuple(levels.get(place, ()) for place in index), ("goods",), ("",), ("",), SCENARIOS
        ),
        probability=np.array([1.0, 0.0]),
        sites=_sites(places, allowed, by_choice(facilities["cost"])),
        settings=settings,
        demand=demand.to_numpy(float, copy=True),
        demand_deviation=places["deviation"].fillna(settings.demand_variability * demand).to_numpy(copy=True),
        reliable=reliable,
        capacity=by_choice(facilities["capacity"]),
        failure=by_choice(facilities["probability"]),
        failure_deviation=deviation("probability"),
        loss=by_choice(facilities["loss"]),
        loss_deviation=deviation("loss"),
        delivery_cost=delivery_cost,
        cover_cost=cover_cost,
    )


def _positions(index: pd.Index, names: pd.Series) -> np.ndarray:
    return index.get_indexer(pd.Index(names, dtype=object))


def _sites(places: pd.DataFrame, allowed: np.ndarray, cost: np.ndarray) -> Sites:
    unlimited = np.full(len(places), np.inf)
    return Sites.with_zeros(
        role=np.where(allowed[:, FIRST_LEVEL:].any(axis=1), "dc", "market"),
        allowed=allowed,
        cost=cost,
        impact=np.zeros_like(cost),
        critical_threshold=unlimited,
        max_sources=unlimited,
        latitude=places["latitude"].to_numpy(float, copy=True),
        longitude=places["longitude"].to_numpy(float, copy=True),
    )


def _unit_costs(
    tables: Tables, name: str, per_km: float, wanted: np.ndarray, findings: Findings
) -> np.ndarray:
    """[N, N] for the wanted pairs: the table's cost, or else that of the distance. Otherwise inf."""
    places, rows = tables["places"], tables[name]
    index = pd.Index(places["place"], dtype=object)
    listed = tuple(_positions(index, rows[column]) for column in LOCATION_TABLES[name].identity)
    costs = np.full(wanted.shape, np.inf)
    if not np.isnan(per_km):
        points = places[["latitude", "longitude"]].to_numpy(float)
        costs = per_km * great_circle(points, points)
        np.fill_diagonal(costs, 0.0)
    costs[listed] = rows["unit_cost"]
    unmeasured = np.isnan(costs) & wanted
    for column in ("latitude", "longitude"):
        for row in places.index[(unmeasured.any(axis=0) | unmeasured.any(axis=1)) & places[column].isna()]:
            message = "a cost per km needs this cell. Fill it in, or list the place's costs instead."
            findings.error(message, "places", row, column)
    for row in rows.index[~wanted[listed]][:1]:
        need = "a facility to a place with demand" if name == "deliveries" else "a reliable site to another"
        findings.warn(f"this row has no effect, since it does not lead from {need}. Check it.", name, row)
    return np.where(wanted, costs, np.inf)


def _check_rows(tables: Tables, unread: Collection[str], findings: Findings) -> None:
    known = [name for name in tables["places"]["place"] if name]
    for table in LOCATION_TABLES.values():
        frame = tables[table.name]
        if table.required and frame.empty and table.name not in unread:
            columns = ", ".join(column.name for column in table.columns if column.required)
            findings.error(
                f"this table is missing or has no rows. Add it, with columns {columns}.", table.name
            )
        check_duplicates(frame, table, findings)
        for column in table.columns:
            if column.refers and known:
                unknown = frame[column.name][~frame[column.name].isin(["", *known])]
                hints = {name: suggestion(name, known) for name in unknown.unique()[:50]}
                for row, name in unknown.items():
                    message = f"unknown place {name!r}. Add it to places, or correct the name."
                    findings.error(message + hints.get(name, ""), table.name, row, column.name)
    # A cell that could not be read is blank by now, and must not be reported again as such.
    wrong = {(problem.table, problem.row, problem.column) for problem in findings.errors}

    def report(table: str, rows: pd.Series, column: str, message: str, depends_on: str) -> None:
        for row in rows.index[rows]:
            if not {(table, row, column), (table, row, depends_on)} & wrong:
                findings.error(message, table, row, column)

    places, facilities = tables["places"], tables["facilities"]
    idle = (places["deviation"] > 0) & ~(places["demand"] > 0)
    report("places", idle, "demand", "a deviation needs a demand. Give the middle of the range.", "demand")
    reliable = facilities["reliable"].isin(YES)
    for name in ("probability", "loss"):
        message = f"a facility that may fail needs its {name}. Fill it in, or set reliable to yes."
        report("facilities", ~reliable & facilities[name].isna(), name, message, "reliable")
        for figure in (name, f"{name}_deviation"):
            message = "a reliable facility never fails. Leave this blank, or set reliable to no."
            report("facilities", reliable & (facilities[figure] > 0), figure, message, "reliable")
    faulty = {(table, column) for table, _, column in wrong}
    if len(places) and not (places["demand"] > 0).any() and ("places", "demand") not in faulty:
        findings.error("no place has any demand. Give each customer's.", "places", None, "demand")
    if len(facilities) and not reliable.any() and ("facilities", "reliable") not in faulty:
        message = "every plan needs a reliable facility, and there is none. Write yes for at least one."
        findings.error(message, "facilities", None, "reliable")


def _check_reach(places: pd.DataFrame, delivers: np.ndarray, findings: Findings) -> None:
    remedy = "Add the setting delivery_cost_per_km, or rows to deliveries."
    if not delivers.any():
        findings.error(f"no delivery has a cost. {remedy}", "deliveries")
        return
    for row, name in places["place"][(places["demand"] > 0) & (delivers.sum(axis=0) == 0)].items():
        findings.error(f"no site can deliver to {name!r}. {remedy}", "places", row, "demand")
