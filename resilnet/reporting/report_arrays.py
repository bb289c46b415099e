"""The figures of a report's plans, as plain arrays for the page to unpack.

Plans are counted from 0, and a baseline comes after the front's.
"""

from collections.abc import Sequence

import numpy as np

from resilnet.core.plan import ACTIVITY, PlanArrays, records
from resilnet.core.score import Breakdown, Score, values_of
from resilnet.reporting.map_layout import PairTotals
from resilnet.reporting.shortages import Shortages
from resilnet.reporting.timelines import Timelines

Arrays = dict[str, np.ndarray]
_STEPS = 2**16 - 1
SHOWN_ROWS = 300
"""The page shows this many rows of a table about one scenario."""
UNLISTED = 2**16 - 1
"""The item of a row that sums up a customer's shortages that the page does not list."""
_MOST_SHORTAGES = 5000
"""Of a plan that has more, the page holds only those that it shows."""


class PlanRows:
    """A table in which some plans have rows. A plan's `span` is its first row and their number, or -1."""

    def __init__(self, name: str, plans: int, **types: str) -> None:
        self.name, self.span, self.count, self.nbytes = name, np.full((plans, 2), -1, "<i4"), 0, 0
        self.columns = {column: [np.zeros(0, dtype)] for column, dtype in types.items()}

    def add(self, plan: int, **columns: np.ndarray) -> None:
        """The first column has one value a row. Others may have one for each scenario or period."""
        rows = len(next(iter(columns.values())))
        self.span[plan] = self.count, rows
        self.count += rows
        for column, parts in self.columns.items():
            parts.append(columns[column].astype(parts[0].dtype).ravel())
            self.nbytes += parts[-1].nbytes

    def arrays(self) -> Arrays:
        columns = {f"{self.name}.{column}": np.concatenate(parts) for column, parts in self.columns.items()}
        return columns | {f"{self.name}.span": self.span}


def score_arrays(scores: Sequence[Score], figures: Sequence[str], sites: Sequence[str]) -> Arrays:
    position = {site: place for place, site in enumerate(sites)}
    critical = np.zeros((len(scores), len(sites)), "u1")
    for row, score in zip(critical, scores, strict=True):
        row[[position[site] for site in score.critical_sites]] = 1
    return {
        "figures": np.array([values_of(score, figures) for score in scores], "<f8"),
        "costParts": np.array([list(score.cost_parts.values()) for score in scores], "<f8"),
        "riskParts": np.array([list(score.non_resiliency_parts.values()) for score in scores], "<f8"),
        "scenarioCost": np.array([score.by_scenario.get("cost", ()) for score in scores], "<f8"),
        "scenarioService": np.array([score.by_scenario.get("service", ()) for score in scores], "<f4"),
        "critical": critical,
    }


class ShownOperations:
    """Collects what plans ship and lose and, for fewer of them, what is full and what the flows cost."""

    def __init__(
        self, count: int, shipments: PairTotals, shortages: Shortages | None, timelines: Timelines | None
    ) -> None:
        self.shipments, self.shortages, self.timelines = shipments, shortages, timelines
        self.limits: dict[str, int] = {}  # a number for each kind of capacity
        self.flows = PlanRows("flows", count, pair="<u4", root="<u2")
        self.period_flows = PlanRows("periodFlows", count, pair="<u4", period="<u2", root="<u2")
        self.peak = np.ones(count, "<f8")
        self.lost = PlanRows(
            "lost", count, scenario="<u2", period="<u2", site="<u4", item="<u2", lost="<f4", demand="<f4"
        )
        self.freight = PlanRows("freight", count, pair="<u4", cost="<f4")
        self.use = PlanRows(
            "use", count, scenario="<u2", site="<u4", destination="<i4", limit="u1", mean="<f4", peak="<f4"
        )
        self.timeline = PlanRows("timeline", count, series="u1", scenario="<u2", group="u1", values="<f4")
        self.is_whole = np.zeros(count, "u1")
        self.tables = (self.flows, self.period_flows, self.lost, self.freight, self.use, self.timeline)

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self.tables)

    def add(self, place: int, plan: PlanArrays, breakdown: Breakdown | None) -> None:
        used, shipped = self.shipments(plan)
        self.peak[place] = shipped.max(initial=0.0) or 1.0
        self.flows.add(place, pair=used, root=self._root(place, shipped))
        if self.shortages is not None:
            self._add_lost(place, *self.shortages.rows(plan))
        if breakdown is not None:
            self._add_freight(place, used, breakdown)
            self._add_use(place, breakdown)

    def add_period_flows(self, place: int, plan: PlanArrays) -> None:
        pair, period, shipped = self.shipments.by_period(plan)
        self.period_flows.add(place, pair=pair, period=period, root=self._root(place, shipped))

    def _root(self, place: int, shipped: np.ndarray) -> np.ndarray:
        """A flow is stored as the square root of its share of the peak, which keeps small ones precise."""
        return np.asarray(np.ceil(_STEPS * np.sqrt(shipped / self.peak[place]) - 0.499))

    def add_timeline(self, place: int, plan: PlanArrays, is_whole: bool) -> None:
        """Unless it `is_whole`, the plan is an outline, whose flows have no periods."""
        if self.timelines is not None:
            self.timeline.add(place, **self.timelines.rows(plan, is_whole))
            self.is_whole[place] = is_whole

    def _add_lost(self, place: int, lost: np.ndarray, demand: np.ndarray) -> None:
        if len(lost) > _MOST_SHORTAGES:
            shown = _largest_in_each_scenario(lost)
            sums = _sums_by_customer(lost.compress(~shown))
            lost = np.concatenate([lost.compress(shown), sums])
            demand = np.append(demand[shown], np.zeros(len(sums)))
        keys = {name: lost[name] for name in ("scenario", "period", "site", "item")}
        self.lost.add(place, **keys, lost=lost["quantity"], demand=demand)

    def _add_freight(self, place: int, used: np.ndarray, breakdown: Breakdown) -> None:
        freight = breakdown.freight()
        pair = self.shipments.pair_of(freight.origin, freight.destination)
        cost = self.shipments.summed(pair, freight.scenario, freight.cost)
        self.freight.add(place, pair=used, cost=cost[used])

    def _add_use(self, place: int, breakdown: Breakdown) -> None:
        """A row for each scenario and each kind of finite capacity of a site or lane."""
        kinds = breakdown.fullness()
        columns = {
            name: np.concatenate([getattr(kind, name) for kind in kinds])
            for name in ("scenario", "site", "destination", "mean", "peak")
        }
        filled = [kind for kind in kinds if len(kind.site)]
        numbers = [self.limits.setdefault(kind.limit, len(self.limits)) for kind in filled]
        self.use.add(place, **columns, limit=np.repeat(numbers, [len(kind.site) for kind in filled]))

    def arrays(self) -> Arrays:
        arrays = {name: array for table in self.tables for name, array in table.arrays().items()}
        return arrays | {
            "peak": self.peak,
            "isWhole": self.is_whole,
            "ends": self.shipments.ends.astype("<u4"),
        }


def _largest_in_each_scenario(lost: np.ndarray) -> np.ndarray:
    """Which rows the page shows."""
    order = np.argsort(-lost["quantity"])
    scenario = lost["scenario"].astype(np.uint16)
    order = order[np.argsort(scenario[order], kind="stable")]
    counts, shown = np.bincount(scenario), np.zeros(len(lost), bool)
    shown[order] = np.arange(len(lost)) - np.repeat(counts.cumsum() - counts, counts) < SHOWN_ROWS
    return shown


def _sums_by_customer(lost: np.ndarray) -> np.ndarray:
    sites = lost["site"].max(initial=0) + 1
    sums = np.bincount(lost["scenario"] * sites + lost["site"], lost["quantity"])
    scenario, site = np.divmod(places := np.flatnonzero(sums), sites)
    return records(ACTIVITY, scenario=scenario, site=site, item=UNLISTED, quantity=sums[places])
