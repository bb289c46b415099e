"""Lanes that the `transport` table makes from the sites' coordinates, or prices by their own distances."""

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
_PER_KM = {"unit_cost": "cost_per_km", "unit_impact": "impact_per_km"}
_PER_LANE = ("link_penalty", "lead_time")
"""One value holds for all rows of a lane."""
_CHUNK = 1_000_000
_Rule = dict[Any, Any]


def make_lanes(tables: Tables, measuring: bool, findings: Findings) -> pd.DataFrame | None:
    """The rows of `lanes`, followed by those that `transport` makes. None if coordinates are missing.

    With `measuring`, the lanes keep their distances.
    """
    schema, given = TABLES["transport"], tables["lanes"]
    numbers = {
        column.name: filled(tables["transport"], schema, column.name)
        for column in schema.columns
        if column.numeric
    }
    rules = tables["transport"][schema.names].assign(**numbers)
    sites = tables["sites"][statuses(tables["sites"]) != "excluded"].sort_values("site")
    sites = sites[sites["role"].isin([*rules["origin_role"], *rules["destination_role"]])]
    by_km = rules[~rules.apply(_is_flat, axis=1)]
    if not _check_places(
        sites[sites["role"].isin([*by_km["origin_role"], *by_km["destination_role"]])], given, findings
    ):
        return None
    counts = sites["role"].value_counts()
    pairs = (rules["origin_role"].map(counts) * rules["destination_role"].map(counts)).sum()
    size.require(size.PAIRS, pairs, "Use fewer sites or rows.", "transport")

    removing = _removing(given, tables["sites"])
    removed, given = given[removing], given[~removing]
    parts: list[pd.DataFrame] = []
    total = len(given)
    for row, rule in rules.to_dict("index").items():
        measured = _under(rule, given, tables["sites"]) & given["distance"].notna()
        first = len(parts)
        for part in _lanes(sites, rule, given[measured], removed[removed["route"] == rule["route"]]):
            total += len(part)
            size.require(size.ROWS, total, "Make fewer lanes, with nearest or max_distance.", "transport")
            parts.append(part)
        if not any(map(len, parts[first:])):
            findings.warn("this row makes no lane. Check its roles and max_distance.", "transport", row)
        if measured.any():
            given = _priced(given, measured, rule, parts[first:], tables["item_rules"])
    if not parts:
        return given
    made = pd.concat(parts)
    _warn_of_blank_rates(made, given, findings)
    if measuring:
        known = given[_LANE].merge(made.drop_duplicates(_LANE), how="left")["distance"].to_numpy()
        given = given.assign(
            distance=given["distance"].where(_among(given, given.dropna(subset="distance")), known)
        )
    else:
        made = made.drop(columns="distance")
    return with_rows(given, _not_overridden(made, given, findings), TABLES["lanes"])


def with_gaps(tables: Tables, gaps: pd.DataFrame) -> pd.DataFrame:
    """`lanes`, with a capacity of 0 wherever `transport` could make a lane that a matrix leaves blank."""
    lanes, rules = tables["lanes"], tables["transport"].to_dict("index").values()
    gaps = gaps.reindex(columns=_LANE).astype(object).fillna("").drop_duplicates().reset_index(drop=True)
    ruled = np.any([_under(rule, gaps, tables["sites"]) for rule in rules], axis=0)
    gaps = gaps[ruled & ~_among(gaps, lanes)]
    return with_rows(lanes, gaps.assign(capacity=0.0), TABLES["lanes"])


def _is_flat(rule: _Rule) -> bool:
    """Whether a rule has a cost, and no use for distances."""
    by_km = (
        rule["cost_per_km"] or rule["impact_per_km"] or min(rule["max_distance"], rule["nearest"]) < np.inf
    )
    return bool(rule["unit_cost"] and not by_km)


def _rates(rule: _Rule, distance: Any) -> dict[str, Any]:
    """Per unit of weight."""
    rates = {rate: distance * rule[per_km] for rate, per_km in _PER_KM.items()}
    return rates | {"unit_cost": rates["unit_cost"] + rule["unit_cost"]}


def _check_places(sites: pd.DataFrame, lanes: pd.DataFrame, findings: Findings) -> bool:
    measured = lanes[lanes["distance"].notna()]
    unmeasured = sites[~sites["site"].isin([*measured["origin"], *measured["destination"]])]
    missing = unmeasured[_PLACE].isna()
    for row, site in unmeasured["site"][missing.any(axis=1)].items():
        message = (
            f"transport needs to know where {site!r} is. Give its latitude and longitude, "
            "or the distance of each of its lanes in lanes."
        )
        findings.error(message, "sites", row, str(missing.loc[[row]].any().idxmax()))
    return not missing.any(axis=None)


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str] = _LANE) -> np.ndarray:
    return pd.MultiIndex.from_frame(rows[keys]).isin(list(map(tuple, others[keys].to_numpy().tolist())))


def _unqualified(lanes: pd.DataFrame) -> pd.Series:
    return (lanes["item"] == "") & (lanes["scenario"] == "") & lanes["period"].isna()


def _under(rule: _Rule, lanes: pd.DataFrame, sites: pd.DataFrame) -> pd.Series:
    """Whether each lane has the rule's route, and the rule's roles at its ends."""
    origin, destination = (
        lanes[end].isin(sites["site"][sites["role"] == rule[f"{end}_role"]]) for end in _LANE[:2]
    )
    return origin & destination & (lanes["route"] == rule["route"])


def _removing(lanes: pd.DataFrame, sites: pd.DataFrame) -> pd.Series:
    """The rows that say no more than that a lane has no capacity. Such a lane is not made."""
    silent = lanes[["unit_cost", "distance"]].isna().all(axis=1) & ~lanes.duplicated(_LANE, keep=False)
    known = lanes["origin"].isin(sites["site"]) & lanes["destination"].isin(sites["site"])
    return (lanes["capacity"] == 0) & _unqualified(lanes) & silent & known


def _lanes(
    sites: pd.DataFrame, rule: _Rule, measured: pd.DataFrame, removed: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """One rule's lanes. `sites` are sorted by name, which decides between origins that are equally near.

    A lane is `by_rows_only` if only its rows for single items, scenarios or periods give it a distance.
    """
    origins, destinations = (sites[sites["role"] == rule[end]] for end in ("origin_role", "destination_role"))
    names, step = origins["site"].to_numpy(), max(1, _CHUNK // max(1, len(origins)))
    stated = pd.concat([measured[_unqualified(measured)], removed.assign(distance=np.inf)])
    for start in range(0, len(destinations) if len(origins) else 0, step):
        chunk = destinations[start : start + step]
        distance = great_circle(chunk[_PLACE].to_numpy(), origins[_PLACE].to_numpy()) * rule["detour"]
        own = _distances(stated, chunk, origins)
        distance = np.where(np.isnan(own), distance, own)
        is_unknown = np.isnan(distance)
        by_rows_only = is_unknown & (not _is_flat(rule))
        distance = np.where(
            is_unknown, 0.0 if _is_flat(rule) else _distances(measured, chunk, origins), distance
        )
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
                "distance": np.where(is_unknown, np.nan, distance)[chosen],
                **_rates(rule, distance[chosen]),
                **{name: rule[name] or np.nan for name in _PER_LANE},
                "by_rows_only": by_rows_only[chosen],
            }
        )


def _distances(lanes: pd.DataFrame, destinations: pd.DataFrame, origins: pd.DataFrame) -> np.ndarray:
    """[destinations, origins]: the least distance that these rows give, or NaN."""
    distance = np.full((len(destinations), len(origins)), np.nan)
    row = pd.Index(destinations["site"]).get_indexer(pd.Index(lanes["destination"]))
    column = pd.Index(origins["site"]).get_indexer(pd.Index(lanes["origin"]))
    here = (row >= 0) & (column >= 0)
    np.fmin.at(distance, (row[here], column[here]), lanes["distance"].to_numpy(float)[here])
    return distance


def _priced(
    given: pd.DataFrame, measured: pd.Series, rule: _Rule, made: list[pd.DataFrame], item_rules: pd.DataFrame
) -> pd.DataFrame:
    """`given`, with the rule's rates in the blanks of its `measured` rows.

    A row that has no cost of its own is left out if `max_distance` or `nearest` rules its lane out. One that
    names an item holds rates per unit, and so gets the rule's times the item's weight.
    """
    limited = bool(np.isfinite([rule["max_distance"], rule["nearest"]]).any())
    ruled_out = measured & given["unit_cost"].isna() & ~_among(given, pd.concat([given[:0], *made])) & limited
    weight = given["item"].map(item_rules.groupby("item")["weight"].first()).astype(float).fillna(1.0)
    by_rule = _rates(rule, given["distance"][measured])
    rates = {rate: given[rate].fillna(values * weight) for rate, values in by_rule.items()}
    for name in _PER_LANE:
        unstated = measured & ~_among(given, given[given[name].notna()])
        rates[name] = given[name].mask(unstated, rule[name] or np.nan)
    return given.assign(**rates)[~ruled_out]


def _warn_of_blank_rates(made: pd.DataFrame, given: pd.DataFrame, findings: Findings) -> None:
    """A row of `lanes` applies whole, so its blank is 0 and not the rate that `transport` gives."""
    blanks = {rate: given[rate].isna() for rate in _PER_KM}
    blanks["lead_time"] = _unqualified(given) & ~_among(given, given[given["lead_time"].notna()])
    for rate, is_blank in blanks.items():
        blank = given.loc[is_blank & (given["capacity"] != 0), _LANE].reset_index(names="row")
        zeroed = blank.merge(made[made[rate] > 0], on=_LANE)
        for row, value in zeroed[["row", rate]][:1].itertuples(index=False):
            others = f" So do {len(zeroed) - 1:,} more rows." if len(zeroed) > 1 else ""
            message = (
                f"this blank counts as 0, and replaces the {value:.6g} that transport gives the "
                f"lane.{others} Type the figure that you mean, or the lane's distance."
            )
            findings.warn(message, "lanes", row, rate)


def _not_overridden(made: pd.DataFrame, given: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A row of `lanes` with no qualifier replaces a made lane. One with qualifiers wins where it applies."""
    unnamed = given[given["route"] == ""]
    for row in unnamed.index[_among(unnamed, made, _LANE[:2]) & ~_among(unnamed, made)][:20]:
        message = "this lane is added beside those that transport makes. To replace one, name its route."
        findings.warn(message, "lanes", row, "route")
    stated = {name: _among(made, given[given[name].notna()]) for name in _PER_LANE}
    made = made.assign(**{name: made[name].mask(is_stated) for name, is_stated in stated.items()})
    return made[~_among(made, given[_unqualified(given)]) & ~made["by_rows_only"]]
