"""From the checked tables to the arrays of the lanes."""

import numpy as np
import pandas as pd

from resilnet.network.lookup import Lookup, entries_of
from resilnet.network.qualifiers import ALL
from resilnet.network.records import Lanes
from resilnet.network.schema import TABLES


def resolve_lanes(lookup: Lookup) -> Lanes:
    keys = ("destination", "origin", "route")
    entries, entry = entries_of(*(lookup.codes("lanes", key) for key in keys))
    by_item = lookup.codes("lanes", "item"), len(lookup.labels.items)
    winner = lookup.winners("lanes", entry, len(entries), [by_item])
    once = {name: np.zeros(len(entries)) for name in ("link_penalty", "fixed_cost", "lead_time")}
    for name, values in once.items():
        np.maximum.at(values, entry, lookup.values("lanes", name))
    destination, origin, route = entries.T
    once["lead_time"] = once["lead_time"].clip(max=np.iinfo(np.int32).max).astype(np.int64)
    weight = _weights(lookup, winner)
    cost = lookup.pick("lanes", "unit_cost", winner, np.nan) * lookup.multiplier("freight_factor", origin)
    cost = lookup.discounted(cost * weight, 2)
    impact = np.broadcast_to(lookup.pick("lanes", "unit_impact", winner, np.nan) * weight, cost.shape)
    to_market = lookup.tables["sites"]["role"].to_numpy(dtype=str)[destination] == "market"
    is_near = np.zeros(len(entries), bool)
    is_near[entry[lookup.values("lanes", "distance") <= lookup.settings.service_distance]] = True
    rates = {"unit_cost": np.ascontiguousarray(cost), "unit_impact": np.ascontiguousarray(impact)}
    capacity = np.broadcast_to(_capacity(lookup, entry, winner), (*lookup.when, len(entries)))
    return Lanes(
        origin,
        destination,
        route,
        out=_outages(lookup, entries),
        capacity=capacity,
        is_near=is_near & to_market,
        **once,
        **rates,
    )


def _weights(lookup: Lookup, winner: np.ndarray) -> np.ndarray | float:
    """[S, T, L, I]: what multiplies the rates of the rows that apply. A row for one item is per unit."""
    weight = lookup.by_item("weight")
    if (weight == 1).all():
        return 1.0
    return np.where(np.append(lookup.codes("lanes", "item") == ALL, False)[winner], weight, 1.0)


def _capacity(lookup: Lookup, entry: np.ndarray, winner: np.ndarray) -> np.ndarray | float:
    """What the rows that apply [S, T, L, I] agree on. If none gives it, the row for all items does."""
    frame = lookup.tables["lanes"]
    if frame["capacity"].isna().all():
        return np.inf
    rows, given = frame.index.to_numpy(), lookup.pick("lanes", "capacity", winner, np.inf)
    least = given.min(axis=3, keepdims=True)
    tightest = np.broadcast_to(np.take_along_axis(winner, given.argmin(axis=3)[..., None], 3), given.shape)
    differs = np.isfinite(given) & (given != least)
    for place, other in np.unique([winner[differs], tightest[differs]], axis=1).T:
        lookup.findings.error(
            f"row {rows[other]} gives this lane a capacity of {frame['capacity'].iloc[other]:g}. "
            "It holds for all items together, so make them agree.",
            "lanes",
            rows[place],
            "capacity",
        )
    for_all = lookup.winners("lanes", entry, winner.shape[2], among=lookup.codes("lanes", "item") == ALL)
    shared = lookup.pick("lanes", "capacity", for_all, np.inf)
    return np.where(np.isfinite(least[..., 0]), least[..., 0], shared)


def _outages(lookup: Lookup, lanes: np.ndarray) -> np.ndarray:
    rows = pd.DataFrame({name: lookup.codes("outages", name) for name in TABLES["outages"].names})
    known = pd.DataFrame(lanes, columns=["destination", "origin", "lane_route"]).reset_index(names="lane")
    hits = rows.merge(known, on=["destination", "origin"])
    hits = hits[(hits["route"] == ALL) | (hits["route"] == hits["lane_route"])]
    scenario, period, lane = hits[["scenario", "period", "lane"]].to_numpy().T
    always = period == ALL
    out = np.zeros((*lookup.when, len(lanes)), bool)
    out[scenario[always], lookup.settings.lead_in :, lane[always]] = True
    out[scenario[~always], period[~always], lane[~always]] = True
    return out
