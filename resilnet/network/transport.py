"""Lanes made from the sites' coordinates and the `transport` table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from resilnet.network.checks import Tables, statuses
from resilnet.network.geography import great_circle
from resilnet.network.schema import TABLES
from resilnet.tables import size
from resilnet.tables.findings import Findings
from resilnet.tables.parsing import filled, with_rows

_PLACE = ["latitude", "longitude"]
_LANE = ["origin", "destination", "route"]
_CHUNK = 1_000_000


def make_lanes(tables: Tables, findings: Findings) -> pd.DataFrame | None:
    """The rows of `lanes`, followed by those that `transport` makes. None if coordinates are missing."""
    schema, given = TABLES["transport"], tables["lanes"]
    numbers = {
        column.name: filled(tables["transport"], schema, column.name)
        for column in schema.columns
        if column.numeric
    }
    rules = tables["transport"][schema.names].assign(**numbers)
    sites = tables["sites"][statuses(tables["sites"]) != "excluded"].sort_values("site")
    sites = sites[sites["role"].isin([*rules["origin_role"], *rules["destination_role"]])]
    measured = given[given["distance"].notna()]
    missing = sites.loc[~sites["site"].isin([*measured["origin"], *measured["destination"]]), _PLACE].isna()
    for row, site in sites["site"][missing.index[missing.any(axis=1)]].items():
        message = (
            f"transport needs to know where {site!r} is. Give its latitude and longitude, "
            "or the distance of each of its lanes in lanes."
        )
        findings.error(message, "sites", row, str(missing.loc[[row]].any().idxmax()))
    if missing.any(axis=None):
        return None
    counts = sites["role"].value_counts()
    pairs = (rules["origin_role"].map(counts) * rules["destination_role"].map(counts)).sum()
    size.require(size.PAIRS, pairs, "Use fewer sites or rows.", "transport")

    parts, total = [], len(given)
    role = tables["sites"].set_index("site")["role"]
    for row, rule in rules.to_dict("index").items():
        before = total
        own = given["distance"].notna() & (given["route"] == rule["route"])
        for end in ("origin", "destination"):
            own &= given[end].isin(role.index[role == rule[f"{end}_role"]])
        for part in _lanes(sites, rule, given[own]):
            total += len(part)
            size.require(size.ROWS, total, "Make fewer lanes, with nearest or max_distance.", "transport")
            parts.append(part)
        if own.any():
            given = _priced(given, own, rule, parts)
        if total == before:
            findings.warn("this row makes no lane. Check its roles and max_distance.", "transport", row)
    if not parts:
        return given
    return with_rows(given, _not_overridden(pd.concat(parts), given, findings), TABLES["lanes"])


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return pd.MultiIndex.from_frame(rows[keys]).isin(list(map(tuple, others[keys].to_numpy().tolist())))


def _unqualified(lanes: pd.DataFrame) -> pd.Series:
    return (lanes["item"] == "") & (lanes["scenario"] == "") & lanes["period"].isna()


def _priced(
    given: pd.DataFrame, own: pd.Series, rule: dict[Any, Any], made: list[pd.DataFrame]
) -> pd.DataFrame:
    """`given`, with the rule's rates in the blanks of its `own` rows, which have a distance.

    A row that has no cost of its own is left out if `max_distance` or `nearest` rules its lane out.
    """
    kept = _among(given, pd.concat([given[_LANE][:0], *(part[_LANE] for part in made)]), _LANE)
    limited = np.isfinite([rule["max_distance"], rule["nearest"]]).any()
    dropped = own & given["unit_cost"].isna() & ~kept & limited
    rates = {
        "unit_cost": given["distance"] * rule["cost_per_km"],
        "unit_impact": given["distance"] * rule["impact_per_km"],
        "link_penalty": rule["link_penalty"] or np.nan,
    }
    blank = {name: own & given[name].isna() for name in rates}
    blank["link_penalty"] &= ~_among(given, given[given["link_penalty"].notna()], _LANE)
    return given.assign(**{name: given[name].mask(blank[name], rates[name]) for name in rates})[~dropped]


def _lanes(sites: pd.DataFrame, rule: dict[Any, Any], measured: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """One rule's lanes. `sites` are sorted by name, which decides between origins that are equally near.

    The distances of `measured` lanes replace the great circle.
    """
    origins, destinations = (sites[sites["role"] == rule[end]] for end in ("origin_role", "destination_role"))
    names, step = origins["site"].to_numpy(), max(1, _CHUNK // max(1, len(origins)))
    for start in range(0, len(destinations) if len(origins) else 0, step):
        chunk = destinations[start : start + step]
        distance = great_circle(chunk[_PLACE].to_numpy(), origins[_PLACE].to_numpy()) * rule["detour"]
        if len(measured):
            ends = {"index": chunk["site"], "columns": names}
            whole, any_row = (
                rows.groupby(["destination", "origin"])["distance"]
                .min()
                .unstack()
                .reindex(**ends)
                .to_numpy(float)
                for rows in (measured[_unqualified(measured)], measured)
            )
            distance = np.where(np.isnan(whole), distance, whole)
            only_qualified = np.isnan(distance)
            distance = np.where(only_qualified, any_row, distance)
        if rule["origin_role"] == rule["destination_role"]:
            distance[np.arange(len(chunk)), start + np.arange(len(chunk))] = np.inf
        chosen = np.isfinite(distance) & (distance <= rule["max_distance"])
        if rule["nearest"] < len(origins):
            farther = np.argsort(distance, axis=1, kind="stable")[:, int(rule["nearest"]) :]
            np.put_along_axis(chosen, farther, False, axis=1)
        destination, origin = np.nonzero(chosen)
        yield pd.DataFrame(
            {
                "origin": names[origin],
                "destination": chunk["site"].to_numpy()[destination],
                "route": rule["route"],
                "unit_cost": distance[chosen] * rule["cost_per_km"],
                "unit_impact": distance[chosen] * rule["impact_per_km"],
                "link_penalty": rule["link_penalty"] or np.nan,
                "listed": only_qualified[chosen] if len(measured) else False,
            }
        )


def _not_overridden(made: pd.DataFrame, given: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A row of `lanes` with no qualifier replaces a made lane. One with qualifiers wins where it applies."""
    unnamed = given[given["route"] == ""]
    for row in unnamed.index[_among(unnamed, made, _LANE[:2]) & ~_among(unnamed, made, _LANE)][:20]:
        message = "this lane is added beside those that transport makes. To replace one, name its route."
        findings.warn(message, "lanes", row, "route")
    penalised = _among(made, given[given["link_penalty"].notna()], _LANE)
    made = made.assign(link_penalty=made["link_penalty"].mask(penalised))
    # A lane that is only `listed` exists just for the items, scenarios or periods that its rows name.
    return made[~_among(made, given[_unqualified(given)], _LANE) & ~made["listed"].to_numpy(bool)]
