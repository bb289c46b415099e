"""The quantities that the scorer finds in a plan, as tables for people."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resilnet.evaluation.lane_audit import LaneIndex
from resilnet.model.plan import labelled
from resilnet.network.model import SHARED, Labels, Network

_UTILISATION = ("scenario", "period", "site", "limit", "item", "technology", "destination", "route")


class CapacityUse(NamedTuple):
    name: str  # of the network's table
    used: np.ndarray  # [S, T, K]
    available: np.ndarray  # broadcasts to that


def service_table(network: Network, lost: np.ndarray) -> pd.DataFrame:
    """A row for each demand that is not 0. `lost` is [S, T, K]."""
    demand = network.demand
    scenario, period, entry = cells = np.nonzero(demand.quantity)
    wanted = demand.quantity[cells]
    short = np.minimum(lost[cells], wanted)
    keys = {"scenario": scenario, "period": period, "site": demand.site[entry], "item": demand.item[entry]}
    figures = {"demand": wanted, "delivered": wanted - short, "lost": short, "service": 1 - short / wanted}
    return labelled(pd.DataFrame(keys | figures), network.labels)


def utilisation_table(
    network: Network, uses: list[CapacityUse], lanes: LaneIndex, carried: np.ndarray
) -> pd.DataFrame:
    """A row for each capacity that is finite and above 0, or unlimited and in use.

    The item is blank where all items share a limit, and the utilisation where there is no limit. A lane's
    site is its origin. `carried` is the volume on the lanes that have a capacity.
    """
    parts = []
    for name, used, available in [*uses, CapacityUse("lane", carried, lanes.capacity)]:
        available = np.broadcast_to(available, used.shape)
        scenario, period, entry = cells = np.nonzero((used > 0) | ((available > 0) & np.isfinite(available)))
        part: dict[str, Any] = dict.fromkeys(_UTILISATION, 0) | {
            "scenario": scenario,
            "period": period,
            "limit": name,
        }
        if name == "lane":
            lane, table = lanes.limited[entry], network.lanes
            part |= {"site": table.origin[lane], "destination": table.destination[lane], "item": SHARED}
            part["route"] = table.route[lane]
        else:
            part |= {
                key: getattr(getattr(network, name), key)[entry] for key in ("site", "item", "technology")
            }
        figures = {"used": used[cells], "capacity": available[cells], "shared": part["item"] == SHARED}
        parts.append(pd.DataFrame(part | figures))
    rows = labelled(pd.concat(parts), network.labels)
    rows.loc[rows.pop("shared"), "item"] = ""
    rows.loc[rows["limit"] != "lane", "destination"] = ""
    rows["capacity"] = rows["capacity"].where(np.isfinite(rows["capacity"]))
    return rows.assign(utilisation=rows["used"] / rows["capacity"])


def flow_table(
    labels: Labels, flows: np.ndarray, unit_cost: np.ndarray, unit_impact: np.ndarray
) -> pd.DataFrame:
    """A plan's flows, with what each costs and emits at these rates."""
    quantity = flows["quantity"]
    priced = {"unit_cost": unit_cost, "cost": quantity * unit_cost, "impact": quantity * unit_impact}
    return labelled(pd.DataFrame(flows).assign(**priced), labels)
