"""The quantities that the scorer finds in a plan, as tables for people and as sums for the report."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resilnet.core.batches import Batch, batches
from resilnet.core.plan import LOST, PlanArrays, labelled
from resilnet.core.score import Freight, Fullness
from resilnet.evaluation.lane_audit import PricedFlows
from resilnet.evaluation.lookups import Lookups, sum_by
from resilnet.network.records import SHARED, Network

_UTILISATION = ("scenario", "period", "site", "limit", "item", "technology", "destination", "route")
LANE = "lane"


class CapacityUse(NamedTuple):
    name: str  # of the network's table, or LANE
    used: np.ndarray  # [S, T, K]
    available: np.ndarray  # broadcasts to that


@dataclass(frozen=True, eq=False)
class PlanBreakdown:
    """The scenario model's `Breakdown`."""

    network: Network
    lookups: Lookups
    plan: PlanArrays
    uses: list[CapacityUse]

    def _batches(self) -> Iterator[Batch]:
        return batches(self.plan, self.network.shape[0])

    def service(self) -> Iterator[pd.DataFrame]:
        """A row for each demand that is not 0."""
        demand, lookups = self.network.demand, self.lookups
        for batch in self._batches():
            quantity, rows = demand.quantity[batch.scenarios], batch.activity[batch.activity["kind"] == LOST]
            entry = lookups.entry[LOST, rows["site"], rows["item"], rows["technology"]]
            place = batch.when(rows, quantity.shape[1]) * len(demand) + entry - lookups.entries[LOST].start
            lost = sum_by(place[entry >= 0], rows["quantity"][entry >= 0], quantity.shape)
            scenario, period, entry = cells = np.nonzero(quantity)
            wanted = quantity[cells]
            short = np.minimum(lost[cells], wanted)
            columns = {"scenario": batch.scenarios.start + scenario, "period": period}
            columns |= {"site": demand.site[entry], "item": demand.item[entry], "demand": wanted}
            columns |= {"delivered": wanted - short, "lost": short, "service": 1 - short / wanted}
            yield labelled(pd.DataFrame(columns), self.network.labels)

    def utilisation(self) -> Iterator[pd.DataFrame]:
        """A row for each capacity that is finite and above 0, or unlimited and in use.

        The item is blank where all items share a limit, and the utilisation where there is no limit. A
        lane's site is its origin.
        """
        for batch in self._batches():
            parts = [self._utilisation(use, batch.scenarios) for use in self.uses]
            rows = labelled(pd.concat(parts), self.network.labels)
            rows.loc[rows.pop("shared"), "item"] = ""
            rows.loc[rows["limit"] != LANE, "destination"] = ""
            rows["capacity"] = rows["capacity"].where(np.isfinite(rows["capacity"]))
            yield rows.assign(utilisation=rows["used"] / rows["capacity"])

    def _utilisation(self, use: CapacityUse, scenarios: slice) -> pd.DataFrame:
        used, available = use.used[scenarios], np.broadcast_to(use.available, use.used.shape)[scenarios]
        scenario, period, entry = cells = np.nonzero((used > 0) | ((available > 0) & np.isfinite(available)))
        part: dict[str, Any] = dict.fromkeys(_UTILISATION, 0)
        part |= {"scenario": scenarios.start + scenario, "period": period, "limit": use.name}
        if use.name == LANE:
            lane, table = self.lookups.lanes.limited[entry], self.network.lanes
            part |= {"site": table.origin[lane], "destination": table.destination[lane], "item": SHARED}
            part["route"] = table.route[lane]
        else:
            limits = getattr(self.network, use.name)
            part |= {key: getattr(limits, key)[entry] for key in ("site", "item", "technology")}
        figures = {"used": used[cells], "capacity": available[cells], "shared": part["item"] == SHARED}
        return pd.DataFrame(part | figures)

    def flow_costs(self) -> Iterator[pd.DataFrame]:
        """The plan's flows, with what each costs and emits. Under discounting, `present_value` follows."""
        settings = self.network.settings
        for batch in self._batches():
            flows = PricedFlows(self.network, self.lookups.lanes, batch)
            rate = flows.unit_cost / settings.discount[batch.flows["period"]]
            cost, impact = flows.quantity * rate, flows.quantity * flows.unit_impact
            table = pd.DataFrame(batch.flows).assign(unit_cost=rate, cost=cost, impact=impact)
            if settings.discount_rate:
                table["present_value"] = flows.quantity * flows.unit_cost
            yield labelled(table, self.network.labels)

    def freight(self) -> Freight:
        lanes, periods = self.network.lanes, self.network.shape[1]
        costs = []
        for batch in self._batches():
            flows = PricedFlows(self.network, self.lookups.lanes, batch)
            place = flows.when // periods * len(lanes) + flows.lane
            costs.append(sum_by(place, flows.quantity * flows.unit_cost, (batch.size, len(lanes))))
        scenario, lane = np.nonzero(cost := np.concatenate(costs))
        return Freight(scenario, lanes.origin[lane], lanes.destination[lane], cost[scenario, lane])

    def fullness(self) -> list[Fullness]:
        return [self._fullness(use) for use in self.uses]

    def _fullness(self, use: CapacityUse) -> Fullness:
        if use.name == LANE:
            lanes, limited = self.network.lanes, self.lookups.lanes.limited
            ends = np.column_stack([lanes.origin[limited], lanes.destination[limited]])
        else:
            site = getattr(self.network, use.name).site
            ends = np.column_stack([site, np.full_like(site, -1)])
        ends, group = np.unique(ends, axis=0, return_inverse=True)
        available = np.broadcast_to(use.available, use.used.shape)
        scenario, _, entry = cells = np.nonzero(((use.used > 0) | (available > 0)) & np.isfinite(available))
        used, capacity = use.used[cells], available[cells]
        places, row = np.unique(scenario * len(ends) + group.ravel()[entry], return_inverse=True)
        peak = np.zeros(len(places))
        with np.errstate(divide="ignore"):  # a baseline may use a capacity of 0
            np.maximum.at(peak, row, used / capacity)
            mean = sum_by(row, used, peak.shape) / sum_by(row, capacity, peak.shape)
        scenario, place = np.divmod(places, max(len(ends), 1))
        return Fullness(use.name, scenario, ends[place, 0], ends[place, 1], mean, peak)
