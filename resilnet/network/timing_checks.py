"""Checks on when sites may open and close, and on when a design has them do so."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from resilnet.network.checks import Tables, statuses
from resilnet.network.records import Choice
from resilnet.tables.findings import Findings


def choice_in(row: Mapping[Any, Any]) -> Choice:
    """From a row of a design, or of `today`."""
    return Choice(
        row["level"], *(None if np.isnan(row[name]) else int(row[name]) for name in ("opens", "closes"))
    )


def check_timing(tables: Tables, findings: Findings) -> None:
    sites = tables["sites"]
    for row in sites.index[sites["opens_from"].notna() & sites["closes_from"].notna()]:
        message = (
            "a site either opens late or closes early. Clear this or opens_from, or make two sites of it."
        )
        findings.error(message, "sites", row, "closes_from")
    handling, may_close = tables["handling"], sites["site"][sites["closes_from"].notna()]
    stuck = (handling["min_stock"] > 0) & handling["period"].isna() & handling["site"].isin(may_close)
    for row in handling.index[stuck]:
        message = (
            "no stock is carried into a closed period, so this keeps the site from closing once it is open. "
            "To let it close after some period, add a row for that period with no min_stock."
        )
        findings.warn(message, "handling", row, "min_stock")
    check_design_timing(tables["today"], "today", sites, findings)


def check_design_timing(design: pd.DataFrame, table: str, sites: pd.DataFrame, findings: Findings) -> None:
    """Each row's `opens` and `closes` must be among those that its site's row allows."""
    if design.empty:
        return
    given = sites.reindex(columns=["site", "opens_from", "closes_from"]).assign(status=_statuses(sites))
    rows = design[["site", "opens", "closes"]].reset_index(names="row").merge(given, on="site")
    rows.loc[rows["status"] != "candidate", ["opens_from", "closes_from"]] = np.nan
    for one in rows[rows["status"] != "excluded"].to_dict("records"):
        row, name, opens, closes = one["row"], repr(one["site"]), np.fmax(one["opens"], 1), one["closes"]
        if opens < one["opens_from"]:
            message = (
                f"{name} opens in period {one['opens_from']:g} at the earliest. Give that or a later one."
            )
            findings.error(message, table, row, "opens")
        elif opens > 1 and np.isnan(one["opens_from"]):
            message = f"{name} cannot open late. Clear this, or make it a candidate with opens_from in sites."
            findings.error(message, table, row, "opens")
        if closes < one["closes_from"]:
            message = (
                f"{name} closes in period {one['closes_from']:g} at the earliest. Give that or a later one."
            )
            findings.error(message, table, row, "closes")
        elif not np.isnan(closes) and np.isnan(one["closes_from"]):
            message = (
                f"{name} cannot close early. Clear this, or make it a candidate with closes_from in sites."
            )
            findings.error(message, table, row, "closes")


def _statuses(sites: pd.DataFrame) -> np.ndarray:
    """The sites of the location model have none."""
    return statuses(sites) if "role" in sites else np.full(len(sites), "candidate")
