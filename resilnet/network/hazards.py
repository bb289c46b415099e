"""Scenarios and disruptions made from the `hazards` table."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from resilnet.network.checks import Tables, check_names
from resilnet.network.geography import great_circle
from resilnet.network.reduction import choose_outcomes
from resilnet.network.schema import TABLES
from resilnet.tables import size
from resilnet.tables.findings import Findings
from resilnet.tables.parsing import filled, with_rows

CALM = "calm"
_PLACE = ["latitude", "longitude"]
_LONGEST_NAME = 80


def make_scenarios(
    tables: Tables, periods: int, most: int, seed: int, findings: Findings
) -> dict[str, pd.DataFrame] | None:
    """The tables `scenarios` and `disruptions`, or None if the hazards have errors."""
    rows, sites = tables["hazards"], tables["sites"].sort_values("site")
    errors = len(findings.errors)
    _check(tables, periods, findings)
    if len(findings.errors) > errors:
        return None
    chance = rows.groupby("hazard")["probability"].max()
    size.require(size.HAZARDS, len(chance), "Merge the small ones.", "hazards")
    size.require(
        size.VALUES, 8 * len(chance) * len(sites) * periods, "Use fewer hazards or periods.", "hazards"
    )
    loss = _losses(rows, list(chance.index), sites, periods, findings)
    matters = loss.any(axis=(1, 2)) & (chance.to_numpy() > 0)
    names, probability, loss = chance.index.to_numpy()[matters], chance.to_numpy()[matters], loss[matters]

    # Losing the only plant is worse than losing one depot of fifty.
    damage = (loss / sites["role"].map(sites["role"].value_counts()).to_numpy()[:, None]).reshape(
        len(loss), len(sites) * periods
    )
    unsure = probability < 1
    chosen, weights = choose_outcomes(probability[unsure], damage[unsure], most, seed)
    outcomes = np.ones((len(chosen), len(names)), bool)
    outcomes[:, unsure] = chosen
    order = [place for place in np.lexsort((-weights, outcomes.any(axis=1))) if weights[place] > 0]
    outcomes, weights = outcomes[order], weights[order]
    if len(left_out := names[~outcomes.any(axis=0)]):
        listed = ", ".join(left_out[:8]) + (f" and {len(left_out) - 8} more" if len(left_out) > 8 else "")
        message = (
            f"no scenario has {listed}: similar ones took their weight. Raise max_scenarios to keep more."
        )
        findings.warn(message, "hazards")

    titles, parts = _titles(names, outcomes), []
    for title, outcome in zip(titles, outcomes, strict=True):
        parts.append(_disruptions(title, np.round(1 - (1 - loss[outcome]).prod(axis=0), 12), sites))
        size.require(size.ROWS, sum(map(len, parts)), "Lower max_scenarios.", "hazards")
    made = {
        "scenarios": pd.DataFrame({"scenario": titles, "probability": [float(f"{w:.12g}") for w in weights]}),
        "disruptions": pd.concat(parts),
    }
    return {name: with_rows(tables[name], frame, TABLES[name]) for name, frame in made.items()}


def _check(tables: Tables, periods: int, findings: Findings) -> None:
    rows, sites = tables["hazards"], tables["sites"]
    for other in ("scenarios", "disruptions"):
        if len(tables[other]):
            message = (
                "hazards makes this table, so it must be empty. Remove one of the two, or write the hazards "
                "out as scenarios with `resilnet convert --expand` and edit those."
            )
            findings.error(message, other)
    check_names(rows, "hazards", TABLES["hazards"]["site"], list(sites["site"]), findings)
    for name, given in rows.groupby("hazard")["probability"]:
        if given.nunique() != 1:
            fault = (
                "has no probability. Give one" if given.isna().all() else "has two probabilities. Keep one"
            )
            findings.error(f"{name!r} {fault}.", "hazards", given.index[-1], "probability")
    by_site, by_place = rows["site"] != "", rows[_PLACE].notna().all(axis=1)
    unplaced = sites["site"][sites[_PLACE].isna().any(axis=1)]
    faults = (
        (~by_site & ~by_place, "site", "give a site, or a latitude, a longitude and a radius."),
        (by_site & rows[_PLACE].notna().any(axis=1), "site", "give a site or coordinates, not both."),
        (by_place & ~by_site & rows["radius"].isna(), "radius", "this cell is blank. Give the radius in km."),
        (
            (rows["role"] != "") & rows["radius"].isna(),
            "role",
            "a role needs a radius. Give one, or clear this.",
        ),
        (
            rows["site"].isin(unplaced) & rows["radius"].notna(),
            "site",
            "give this site coordinates in sites.",
        ),
        (rows["start"] > periods, "start", f"the last period is {periods}. Start earlier, or raise periods."),
    )
    for broken, column, message in faults:
        for row in rows.index[broken]:
            findings.error(message, "hazards", row, column)


def _losses(
    rows: pd.DataFrame, names: list[str], sites: pd.DataFrame, periods: int, findings: Findings
) -> np.ndarray:
    """[H, N, T]: each hazard's losses. Where its rows overlap, the greatest holds."""
    loss = np.zeros((len(names), len(sites), periods))
    site_names, roles, places = sites["site"].to_numpy(), sites["role"].to_numpy(), sites[_PLACE].to_numpy()
    position = {name: place for place, name in enumerate(site_names)}
    rows = rows.assign(**{name: filled(rows, TABLES["hazards"], name) for name in ("start", "duration")})
    unplaced: dict[str, Any] = {}
    for number, row in rows.to_dict("index").items():
        hit = np.zeros(len(sites), bool)
        if not np.isnan(row["radius"]):
            centre = places[position[row["site"]]] if row["site"] else [row["latitude"], row["longitude"]]
            distance = great_circle(np.array([centre]), places)[0]
            exposed = roles == row["role"] if row["role"] else roles != "market"
            hit = exposed & (distance <= row["radius"])
            unplaced |= dict.fromkeys(site_names[exposed & np.isnan(distance)])
        else:
            hit[position[row["site"]]] = True
        if not hit.any():
            findings.warn(
                "no site is within this radius, so the row has no effect.", "hazards", number, "radius"
            )
        span = slice(int(row["start"]) - 1, int(min(periods, row["start"] - 1 + row["duration"])))
        own = loss[names.index(row["hazard"])]
        own[hit, span] = np.maximum(own[hit, span], row["loss"])
    if unplaced:
        listed = ", ".join(list(unplaced)[:8]) + (" and others" if len(unplaced) > 8 else "")
        findings.warn(f"no radius can hit {listed}. Give them coordinates in sites.", "hazards")
    return loss


def _titles(names: np.ndarray, outcomes: np.ndarray) -> list[str]:
    titles: list[str] = []
    seen = Counter[str]()
    for outcome in outcomes:
        title = " + ".join(names[outcome]) or CALM
        if len(title) > _LONGEST_NAME and outcome.sum() > 2:
            title = f"{names[outcome][0]} + {outcome.sum() - 1} others"
        base = title
        while title in titles:
            seen[base] += 1
            title = f"{base} ({seen[base] + 1})"
        titles.append(title)
    return titles


def _disruptions(scenario: str, loss: np.ndarray, sites: pd.DataFrame) -> pd.DataFrame:
    """The rows for losses [N, T]. A loss that is the same in every period needs only one."""
    steady = (loss == loss[:, :1]).all(axis=1)
    site, period = np.nonzero((loss > 0) & (~steady[:, None] | (np.arange(loss.shape[1]) == 0)))
    return pd.DataFrame(
        {
            "scenario": scenario,
            "site": sites["site"].to_numpy()[site],
            "period": np.where(steady[site], np.nan, period + 1),
            "loss": loss[site, period],
        }
    )
