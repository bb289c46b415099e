"""The figures of a report's plans, as plain arrays for the page to unpack.

Plans are counted from 0, and a baseline comes after the front's. An array "table.column" is part of a table.
"""

from collections.abc import Sequence

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.core.score import Breakdown, Score, cost_lines, lost_sales, values_of
from resilnet.reporting.map_layout import PairTotals
from resilnet.reporting.report_block import Arrays
from resilnet.reporting.shortages import Shortages
from resilnet.reporting.style import ALL_BUT_ROUNDING
from resilnet.reporting.timelines import Timelines

SERVICE_STEPS = 200
_FLOW_STEPS = 2**16 - 1


def score_arrays(scores: Sequence[Score], figures: Sequence[str], sites: Sequence[str]) -> Arrays:
    position = {site: place for place, site in enumerate(sites)}
    critical = np.zeros((len(scores), len(sites)), "u1")
    for row, score in zip(critical, scores, strict=True):
        row[[position[site] for site in score.critical_sites]] = 1
    rows = {
        "figures": [values_of(score, figures) for score in scores],
        "lostSales": [lost_sales(score) for score in scores],
        "costParts": [list(cost_lines(score).values()) for score in scores],
        "riskParts": [list(score.non_resiliency_parts.values()) for score in scores],
        "tierSpend": [list(score.spend_by_tier.values()) for score in scores],
        "tierImpact": [list(score.impact_by_tier.values()) for score in scores],
        "periodImpact": [score.impact_by_period for score in scores],
        "scenarioCost": [score.by_scenario.get("cost", ()) for score in scores],
        "scenarioService": [score.by_scenario.get("service", ()) for score in scores],
    }
    return {name: np.array(values, "<f8") for name, values in rows.items()} | {"critical": critical}


def rough_service(shortages: Shortages, activity: np.ndarray) -> np.ndarray:
    """[S, N] in SERVICE_STEPS, rounded down. Only full service gets the highest, and only none gets 0."""
    service = shortages.service(activity)
    steps = np.floor(SERVICE_STEPS * (service + 1 - ALL_BUT_ROUNDING))
    return np.asarray(np.maximum(steps, service > 1e-5), "u1")


def _table(name: str, **columns: tuple[np.ndarray, str]) -> Arrays:
    """Each column comes with its type."""
    return {f"{name}.{column}": values.astype(kind) for column, (values, kind) in columns.items()}


class Operations:
    """Makes the arrays of what one plan ships and loses, what is full, and what its flows cost."""

    def __init__(
        self, shipments: PairTotals, shortages: Shortages | None, timelines: Timelines | None
    ) -> None:
        self.shipments, self.shortages, self.timelines = shipments, shortages, timelines
        self.limits: dict[str, int] = {}  # a number for each kind of capacity

    def flows(self, plan: PlanArrays) -> Arrays:
        used, shipped = self.shipments(plan)
        return _table("flows", pair=(used, "<u4")) | _roots("flows", shipped)

    def period_flows(self, plan: PlanArrays) -> Arrays:
        pair, period, shipped = self.shipments.by_period(plan)
        return _table("periodFlows", pair=(pair, "<u4"), period=(period, "<u2")) | _roots(
            "periodFlows", shipped
        )

    def short(self, activity: np.ndarray) -> Arrays:
        """What each customer does not get."""
        return {} if self.shortages is None else {"short": self.shortages.lost(activity).astype("<f4")}

    def lost(self, activity: np.ndarray) -> Arrays:
        """The same by item and period."""
        if self.shortages is None:
            return {}
        lost, demand = self.shortages.rows(activity)
        keys = {name: (lost[name], "<u2") for name in ("scenario", "period", "item")}
        amounts = {"lost": (lost["quantity"], "<f4"), "demand": (demand, "<f4")}
        return _table("lost", site=(lost["site"], "<u4"), **keys, **amounts)

    def timeline(self, plan: PlanArrays, is_whole: bool) -> Arrays:
        """Unless it `is_whole`, the plan is an outline, whose flows have no periods."""
        if self.timelines is None:
            return {}
        types = {"series": "u1", "scenario": "<u2", "group": "u1", "values": "<f4"}
        rows = {name: (values, types[name]) for name, values in self.timelines.rows(plan, is_whole).items()}
        return _table("timeline", **rows) | {"isWhole": np.array([is_whole], "u1")}

    def freight(self, plan: PlanArrays, breakdown: Breakdown) -> Arrays:
        """[pairs, S], for the pairs of `flows`."""
        freight = breakdown.freight()
        pair = self.shipments.pair_of(freight.origin, freight.destination)
        cost = self.shipments.summed(pair, freight.scenario, freight.cost)
        return {"freight": cost[self.shipments(plan)[0]].astype("<f4")}

    def use(self, breakdown: Breakdown) -> Arrays:
        """A row for each scenario and each kind of finite capacity of a site or lane."""
        kinds = breakdown.fullness()
        types = {"scenario": "<u2", "site": "<u4", "destination": "<i4", "mean": "<f4", "peak": "<f4"}
        columns = {
            name: (np.concatenate([getattr(kind, name) for kind in kinds]), dtype)
            for name, dtype in types.items()
        }
        filled = [kind for kind in kinds if len(kind.site)]
        numbers = [self.limits.setdefault(kind.limit, len(self.limits)) for kind in filled]
        return _table("use", **columns, limit=(np.repeat(numbers, [len(kind.site) for kind in filled]), "u1"))


def _roots(table: str, shipped: np.ndarray) -> Arrays:
    """A flow is stored as the square root of its share of the peak, which keeps small ones precise."""
    peak = shipped.max(initial=0.0) or 1.0
    roots = np.ceil(_FLOW_STEPS * np.sqrt(shipped / peak) - 0.499)
    return _table(table, root=(roots, "<u2")) | {f"{table}Peak": np.array([peak], "<f8")}
