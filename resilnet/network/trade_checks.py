"""Checks on shared hours, minimums, weights, discounting and the service distance."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from resilnet.network.checks import Tables, names
from resilnet.network.minimums import MINIMUMS
from resilnet.network.records import calm_scenarios
from resilnet.tables.calendar import YEAR, read_moment, split_labels
from resilnet.tables.findings import Findings

_LANE = ["origin", "destination", "route"]
_HIGH_FOR_A_MONTH = 0.04


def check_trade(tables: Tables, settings: Mapping[str, Any], findings: Findings) -> None:
    _check_hours(tables, findings)
    _warn_of_idle_minimums(tables, findings)
    _warn_of_missing_weights(tables, findings)
    _warn_of_a_yearly_rate(settings, findings)
    if not np.isnan(settings["service_distance"]):
        _check_distances(tables, settings["service_distance"], findings)
        _check_markets(tables, findings)


def _check_hours(tables: Tables, findings: Findings) -> None:
    rows = tables["production"]
    is_shared = (rows["item"] == "") & (rows["site"] != "")
    for row in rows.index[is_shared & ~rows["site"].isin(rows["site"][~is_shared])]:
        message = "a row with no item limits all that the site makes, but it makes nothing. Name the item."
        findings.error(message, "production", row, "item")
    for column, is_given in (("technology", rows["technology"] != ""), ("hours", rows["hours"].notna())):
        for row in rows.index[is_shared & is_given]:
            message = (
                "this row has no item, so all that the site makes shares it. Name the item, or clear this."
            )
            findings.error(message, "production", row, column)
    for row in rows.index[is_shared & rows[["capacity", "min_quantity"]].isna().all(axis=1)]:
        message = "a row with no item is a shared capacity, but this has none. Give one, or name the item."
        findings.warn(message, "production", row, "item")
    for row in rows.index[rows["hours"].notna() & ~rows["site"].isin(rows["site"][is_shared])][:1]:
        message = (
            "this has no effect. For hours to be limited, add a row with the site, a capacity and no item."
        )
        findings.warn(message, "production", row, "hours")


def _warn_of_idle_minimums(tables: Tables, findings: Findings) -> None:
    for table, column, _ in dict.fromkeys(MINIMUMS.values()):
        if (rows := tables[table][tables[table][column] > 0]).empty:
            continue
        scenarios = np.array(names(tables)["scenario"], object)
        calm = list(scenarios[calm_scenarios(tables, list(scenarios))])
        for row in rows.index[~rows["scenario"].isin([*calm, *[""] * bool(calm)])][:1]:
            message = (
                "a minimum holds only in calm scenarios, and this row applies in none. It has no effect."
            )
            findings.warn(message, table, row, column)


def _warn_of_missing_weights(tables: Tables, findings: Findings) -> None:
    rules, lanes = tables["item_rules"], tables["lanes"]
    if rules["weight"].notna().any() or not ((lanes["item"] == "") & (lanes["unit_cost"] > 0)).any():
        return
    volumes = rules.set_index("item")["volume"].groupby(level=0).first().reindex(names(tables)["item"])
    if volumes.fillna(1).nunique() > 1:
        message = (
            "items differ in volume but have no weight, so each unit pays the same freight. Give their "
            "weights, or 1 if that is meant."
        )
        findings.warn(message, "item_rules", column="weight")


def _warn_of_a_yearly_rate(settings: Mapping[str, Any], findings: Findings) -> None:
    labels = split_labels(settings["period_labels"])
    moment = read_moment(labels[0]) if len(labels) > 1 else None
    if moment and moment.kind != YEAR and settings["discount_rate"] >= _HIGH_FOR_A_MONTH:
        message = (
            f"discount_rate applies in each period, such as from {labels[0]} to {labels[1]}. If "
            f"{settings['discount_rate']:.1%} is the rate for a year, divide it by the periods in a year."
        )
        findings.warn(message, "settings")


def _check_distances(tables: Tables, limit: float, findings: Findings) -> None:
    sites, lanes = tables["sites"], tables["lanes"]
    rows = lanes[lanes["destination"].isin(sites["site"][sites["role"] == "market"])]
    distances = rows.groupby(_LANE)["distance"]
    least, most = distances.transform("min"), distances.transform("max")
    for row, origin, destination in rows.loc[least.isna(), _LANE[:2]].itertuples():
        message = (
            f"service_distance needs the length of every lane to a market, and that from {origin!r} to "
            f"{destination!r} has none. Give its distance, or let transport make it from coordinates."
        )
        findings.error(message, "lanes", row, "distance")
    for row in rows.index[(least <= limit) & (most > limit) & (rows["distance"] == most)]:
        message = "another row puts this lane within the service_distance. Give the lane one distance."
        findings.error(message, "lanes", row, "distance")


def _check_markets(tables: Tables, findings: Findings) -> None:
    """Goods that a market passes on would count as near without serving it."""
    sites, handling, production = tables["sites"], tables["handling"], tables["production"]
    for table, column, rows, verb in (
        ("lanes", "origin", tables["lanes"], "ships"),
        ("handling", "site", handling[handling["storage"] > 0], "stores"),
        ("production", "site", production[production["item"].isin(tables["recipes"]["item"])], "uses"),
    ):
        at_markets = rows[column][rows[column].isin(sites["site"][sites["role"] == "market"])]
        for row, site in at_markets.drop_duplicates().items():
            message = (
                f"the market {site!r} {verb} goods, so service_distance cannot say how far they came. Let a "
                "site with the role dc do that, or clear service_distance."
            )
            findings.error(message, table, row, column)
