"""The quantities that the scorer finds in a plan, as tables for people."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from resilnet.model.plan import labelled
from resilnet.network.model import CAPACITIES, SHARED, Capacities, Labels, Network

_UTILISATION = ("scenario", "period", "site", "limit", "item", "technology", "destination", "route")


class CapacityUse(NamedTuple):
    table: Capacities
    used: np.ndarray  # [S, T, K]
    available: np.ndarray  # [S, T, K]


def service_table(network: Network, lost: np.ndarray) -> pd.DataFrame:
    """A row for each demand that is not 0. `lost` is [S, T, K]."""
    demand = network.demand
    scenario, period, entry = cells = np.nonzero(demand.quantity)
    wanted = demand.quantity[cells]
    short = np.minimum(lost[cells], wanted)
    keys = {"scenario": scenario, "period": period, "site": demand.site[entry], "item": demand.item[entry]}
    figures = {"demand": wanted, "delivered": wanted - short, "lost": short, "service": 1 - short / wanted}
    return labelled(pd.DataFrame(keys | figures), network.labels)


def utilisation_table(network: Network, uses: list[CapacityUse]) -> pd.DataFrame:
    """A row for each capacity that is finite and above 0, or unlimited and in use.

    The item is blank where all items share a limit, and the utilisation where there is no limit.
    """
    parts = []
    for table, used, available in uses:
        scenario, period, entry = cells = np.nonzero((used > 0) | ((available > 0) & np.isfinite(available)))
        part = {
            "scenario": scenario,
            "period": period,
            "site": table.site[entry],
            "limit": next(name for name in CAPACITIES if getattr(network, name) is table),
            "item": table.item[entry],
            "technology": table.technology[entry],
            "shared": table.item[entry] == SHARED,
            "used": used[cells],
            "capacity": available[cells],
        }
        parts.append(pd.DataFrame(part))
    rows = labelled(pd.concat(parts), network.labels).assign(destination="", route="")
    rows.loc[rows["shared"], "item"] = ""
    rows["capacity"] = rows["capacity"].where(np.isfinite(rows["capacity"]))
    return rows[[*_UTILISATION, "used", "capacity"]].assign(utilisation=rows["used"] / rows["capacity"])


def flow_table(
    labels: Labels, flows: np.ndarray, unit_cost: np.ndarray, unit_impact: np.ndarray
) -> pd.DataFrame:
    """A plan's flows, with what each costs and emits at these rates."""
    quantity = flows["quantity"]
    priced = {"unit_cost": unit_cost, "cost": quantity * unit_cost, "impact": quantity * unit_impact}
    return labelled(pd.DataFrame(flows).assign(**priced), labels)
