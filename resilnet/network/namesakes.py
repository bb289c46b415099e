"""A facility and a market that share a name. The market is renamed, so that results tell the two apart."""

import pandas as pd

from resilnet.network.checks import Tables
from resilnet.tables.findings import Findings

_OF_THE_MARKET = (("demand", "site"), ("lanes", "destination"), ("outages", "destination"))
"""Everywhere else, the name is the facility's."""


def tell_apart(tables: Tables, findings: Findings) -> dict[str, pd.DataFrame]:
    """The tables, with "Lyon (market)" for a market that has a facility's name."""
    sites = tables["sites"]
    is_market = sites["role"] == "market"
    facilities = sites[~is_market & (sites["role"] != "") & (sites["site"] != "")]
    shared = is_market & sites["site"].isin(facilities["site"])
    if not shared.any():
        return dict(tables)
    renamed = {name: f"{name} (market)" for name in sites["site"][shared]}
    _check_lanes(tables, facilities[facilities["site"].isin(renamed)], findings)
    apart = {**tables, "sites": sites.assign(site=sites["site"].mask(shared, sites["site"].map(renamed)))}
    for table, column in _OF_THE_MARKET:
        names = tables[table][column]
        apart[table] = tables[table].assign(**{column: names.map(renamed).fillna(names).astype(object)})
    return apart


def _check_lanes(tables: Tables, facilities: pd.DataFrame, findings: Findings) -> None:
    """A facility that depends on deliveries could be what a lane's destination means."""
    lanes, rules, sites = tables["lanes"], tables["transport"], tables["sites"]
    for name, role in facilities[["site", "role"]].itertuples(index=False):
        if not _needs_deliveries(tables, name):
            continue
        doubtful = lanes[
            (lanes["destination"] == name) & (lanes["origin"] != name) & (lanes["capacity"] != 0)
        ]
        if len(feeding := rules["origin_role"][rules["destination_role"] == role]):
            doubtful = doubtful[doubtful["origin"].isin(sites["site"][sites["role"].isin(feeding)])]
        for row in doubtful.index[:1]:
            message = (
                f"{name!r} is both a {role} that needs deliveries and a market, so this lane could lead to "
                "either. Rename one of them, in every table."
            )
            findings.error(message, "lanes", row, "destination")


def _needs_deliveries(tables: Tables, site: str) -> bool:
    bought, made = (
        set(tables[name]["item"][tables[name]["site"] == site]) for name in ("supply", "production")
    )
    materials = set(tables["recipes"]["material"][tables["recipes"]["item"].isin(made)])
    return not (bought or made) or not materials <= bought | made
