"""Coordinates that are edited in `Network.tables` move the lanes and the hazards' reach.

Those tables hold what `transport` and `hazards` made, in place of these two. So each table that was made
carries its source in `DataFrame.attrs`, as JSON, and is made again from that if a site has moved.
"""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from resilnet.tables.findings import Findings

_ATTRIBUTE = "resilnet_made_from"
_MADE = {"transport": ("lanes",), "hazards": ("disruptions", "scenarios")}
_PLACE = ["latitude", "longitude"]
_Tables = Mapping[str, pd.DataFrame]


def sources(tables: _Tables, given: _Tables) -> dict[str, dict[str, str]]:
    """The `attrs` for each table that was made from coordinates."""
    attributes = {}
    for maker, made in _MADE.items():
        rows = given.get(maker)
        if rows is None or rows.empty or (maker == "hazards" and rows["radius"].isna().all()):
            continue
        source = {
            "places": _places(tables["sites"]),
            "digests": {name: _digest(tables[name]) for name in made},
            "tables": {name: given[name].to_dict("list") for name in (maker, *made) if len(given[name])},
        }
        attributes[made[0]] = {_ATTRIBUTE: json.dumps(source)}
    return attributes


def follow_moves(frames: _Tables, findings: Findings) -> _Tables:
    """The tables, with `transport` and `hazards` back in place of what they made, if a site has moved."""
    for maker, made in _MADE.items():
        carrier, sites = frames.get(made[0]), frames.get("sites")
        if not isinstance(carrier, pd.DataFrame) or _ATTRIBUTE not in carrier.attrs:
            continue
        if not isinstance(sites, pd.DataFrame) or not {"site", *_PLACE} <= set(sites.columns):
            continue
        source, places = json.loads(carrier.attrs[_ATTRIBUTE]), _places(sites)
        moved = [site for site, place in source["places"].items() if places.get(site, place) != place]
        if not moved:
            continue
        if maker not in frames and all(_digest(frames.get(name)) == source["digests"][name] for name in made):
            kept = {name: frame for name, frame in frames.items() if name not in made}
            frames = kept | {name: pd.DataFrame(columns) for name, columns in source["tables"].items()}
        else:
            message = (
                f"{moved[0]!r} has moved, but {made[0]} was edited too, and still follows its old place. "
                f"Edit Network.given_tables instead, which holds {maker} itself."
            )
            findings.warn(message, "sites")
    return frames


def _places(sites: pd.DataFrame) -> dict[str, list[Any]]:
    placed = sites.dropna(subset=_PLACE)
    return dict(zip(map(str, placed["site"]), placed[_PLACE].to_numpy().tolist(), strict=True))


def _digest(frame: object) -> int | None:
    if not isinstance(frame, pd.DataFrame):
        return None
    return int(pd.util.hash_pandas_object(frame, index=False).to_numpy().sum())
