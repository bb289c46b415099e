"""Sites that are added or moved in `Network.tables` get their lanes, and come within the hazards' reach.

Those tables hold what `transport` and `hazards` made, in place of these two. So each table that was made
carries its source in `DataFrame.attrs`, as JSON, and is made again from that if the sites have changed.
"""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from resilnet.tables.findings import Findings

_ATTRIBUTE = "resilnet_made_from"
_MADE = {"transport": ("lanes",), "hazards": ("disruptions", "factors", "scenarios")}
_PLACE = ["latitude", "longitude"]
_Tables = Mapping[str, pd.DataFrame]


def sources(tables: _Tables, given: _Tables) -> dict[str, dict[str, str]]:
    """The `attrs` for each table that was made from the sites."""
    attributes = {}
    for maker, made in _MADE.items():
        rows = given.get(maker)
        if rows is None or rows.empty or (maker == "hazards" and rows["radius"].isna().all()):
            continue
        source = {
            "sites": _described(tables["sites"], maker),
            "terms": _terms(tables),
            "digests": {name: _digest(tables[name]) for name in made},
            "tables": {name: given[name].to_dict("list") for name in (maker, *made) if len(given[name])},
        }
        carrier = next((name for name in made if len(tables[name])), made[0])
        attributes[carrier] = {_ATTRIBUTE: json.dumps(source)}
    return attributes


def follow_edits(frames: _Tables, findings: Findings) -> _Tables:
    """The tables, with `transport` and `hazards` back in place of what they made, if sites have changed."""
    for maker, made in _MADE.items():
        carriers = [name for name in made if _ATTRIBUTE in getattr(frames.get(name), "attrs", ())]
        if not carriers:
            continue
        carrier, sites = frames[carriers[0]], frames.get("sites")
        if not isinstance(sites, pd.DataFrame) or not {"site", "role", *_PLACE} <= set(sites.columns):
            continue
        source, now = json.loads(carrier.attrs[_ATTRIBUTE]), _described(sites, maker)
        changed = [site for site, about in now.items() if source["sites"].get(site) != about]
        if not changed and (maker != "transport" or source["terms"] == _terms(frames)):
            continue
        if maker not in frames and all(_digest(frames.get(name)) == source["digests"][name] for name in made):
            kept = {name: frame for name, frame in frames.items() if name not in made}
            frames = kept | {name: pd.DataFrame(columns) for name, columns in source["tables"].items()}
            continue
        # A new site that the edited table names has been seen to.
        for site in [
            one for one in changed if one in source["sites"] or not carrier.isin([one]).any(axis=None)
        ][:1]:
            fault = "has moved or changed" if site in source["sites"] else "is new"
            message = (
                f"{site!r} {fault}, but {carriers[0]} was edited too, so it was not made again from {maker}. "
                f"Edit Network.given_tables instead, which holds {maker} itself."
            )
            findings.warn(message, "sites")
    return frames


def _terms(tables: _Tables) -> list[Any]:
    """What else shapes the lanes that are made: whether they need distances, and the items' weights."""
    settings, rules = (pd.DataFrame(tables.get(name)) for name in ("settings", "item_rules"))
    weights = rules.reindex(columns=["item", "weight"]).dropna().astype(str).to_numpy().tolist()
    return [bool((settings.reindex(columns=["setting"]) == "service_distance").any(axis=None)), weights]


def _described(sites: pd.DataFrame, maker: str) -> dict[str, list[Any]]:
    """By site, what decides the rows that are made for it. An excluded site gets no lanes."""
    about = sites.reindex(columns=["role", *_PLACE, "status"]).astype(object)
    about = about.where(about.notna(), "").assign(
        status=(about["status"] == "excluded") & (maker == "transport")
    )
    return dict(zip(map(str, sites["site"]), about.to_numpy().tolist(), strict=True))


def _digest(frame: object) -> int | None:
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        return None
    return int(pd.util.hash_pandas_object(frame, index=False).to_numpy().sum())
