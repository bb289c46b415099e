"""The scorer's part for lanes: what flows cost, and the rules on capacity, routes and sources."""

import numpy as np

from resilnet.core.batches import Batch
from resilnet.core.score import TOLERANCE
from resilnet.evaluation.lookups import Cells, LaneIndex, sum_by
from resilnet.evaluation.violations import WHEN, Violations
from resilnet.network.records import Network

_PAIR = WHEN + "{origin} to {destination}"


class PricedFlows:
    """A batch's flows, with their lanes and rates. S is the number of its scenarios.

    `when` is a flow's scenario and period as one number, and `link` is its place in [S, T, L].
    """

    def __init__(self, network: Network, index: LaneIndex, batch: Batch) -> None:
        flows, lanes, periods = batch.flows, network.lanes, network.shape[1]
        self.origin, self.destination, self.item = (
            flows[name].astype(np.intp) for name in ("origin", "destination", "item")
        )
        self.when, self.quantity = batch.when(flows, periods), flows["quantity"].copy()
        self.shape = (batch.size, periods, len(lanes))
        self.lane = index.find(index.key(self.origin, self.destination, flows["route"]))
        self.unusable = self.lane < 0
        if self.unusable.any():
            self.lane[self.unusable] = 0
        self.link = self.when * len(lanes) + self.lane
        cost, impact = batch.own(lanes.unit_cost), batch.own(lanes.unit_impact)
        cell = self.lane * cost.shape[3] + self.item if cost.shape[3] > 1 else self.lane
        if cost.shape[1] > 1:
            cell = cell + flows["period"].astype(np.intp) * cost[0, 0].size
        if len(cost) > 1:
            cell = cell + self.when // periods * cost[0].size
        self.unit_cost, self.unit_impact = cost.take(cell), impact.take(cell)
        if index.has_gaps:
            self.unusable |= np.isnan(self.unit_cost)
        if index.has_outage[batch.scenarios].any():
            self.unusable |= lanes.out[batch.scenarios].take(self.link)
        if self.unusable.any():
            self.unit_cost[self.unusable] = self.unit_impact[self.unusable] = 0.0

    def summed(self, rate: np.ndarray) -> np.ndarray:
        """[S, T]: the flows' quantities times these rates."""
        return sum_by(self.when, self.quantity * rate, self.shape[:2])


class LaneAudit(PricedFlows):
    """One pass over a batch's flows."""

    def __init__(
        self, network: Network, index: LaneIndex, batch: Batch, design: np.ndarray, violations: Violations
    ) -> None:
        super().__init__(network, index, batch)
        self.network, self.index, self.violations = network, index, violations
        self.first = batch.scenarios.start
        self.capacity = index.capacity[batch.scenarios]
        self.used = np.zeros(self.shape, bool)
        self.used.ravel()[self.link] = True
        self.used_in = np.asarray(self.used.any(axis=1))
        flows, lanes, closed = batch.flows, network.lanes, ~network.sites.open_in(design)
        violations.rows(flows, self.unusable, "no such lane is open")
        violations.rows(flows, ~(self.quantity >= 0), "the flow is negative")
        self.lead_time = None  # of each flow, if any lane has one
        if index.has_lead_times:
            lead_time, left = lanes.lead_time.take(self.lane), self.shape[1] - 1 - flows["period"]
            violations.rows(flows, lead_time > left, "the flow would arrive after the last period")
            self.lead_time = np.minimum(lead_time, left)
        ever = np.asarray(closed.any(axis=0))
        if self.unusable.any() or (self.used_in & (ever[lanes.origin] | ever[lanes.destination])).any():
            leaves, arrives = (
                flows["period"],
                flows["period"] + (0 if self.lead_time is None else self.lead_time),
            )
            ends = closed[leaves % len(closed), self.origin], closed[arrives % len(closed), self.destination]
            violations.rows(flows, ends[0] | ends[1], "one end is closed")

    def carried(self, negligible: np.ndarray) -> np.ndarray:
        """Check the lanes that have a capacity. Returns the volume [S, T, limited] on each."""
        network, index = self.network, self.index
        if not len(index.limited):
            return self.capacity
        width, volume = len(index.limited) + 1, self.quantity * network.volume.take(self.item)
        place = self.when * width + index.place.take(self.lane)
        carried = sum_by(place, volume, (*self.shape[:2], width))[..., :-1]
        beyond = carried > self.capacity * (1 + TOLERANCE) + negligible @ network.volume
        scenario, period, entry = np.nonzero(beyond)
        self._report(scenario, period, index.limited[entry], "the lane's capacity is exceeded")
        return carried

    def _report(self, scenario: np.ndarray, period: np.ndarray, lane: np.ndarray, rule: str) -> None:
        lanes = self.network.lanes
        where = {"scenario": self.first + scenario, "period": period}
        where |= {"origin": lanes.origin[lane], "destination": lanes.destination[lane]}
        self.violations.report(np.ones(len(lane), bool), f"{_PAIR}: {rule}", **where)

    def links(self, cells: Cells, bound_for: np.ndarray) -> np.ndarray:
        """Check routes and sources. Returns each scenario's flow complexity [S].

        `bound_for` is the place in [S, T, M] of each flow's destination, in the period in which it leaves.
        """
        settings, lanes, index = self.network.settings, self.network.lanes, self.index
        per_period, per_item = settings.link_scope == "period", settings.sourcing_scope == "item"
        if index.rivals or per_period or (index.rationed and not per_item):
            when, lane = np.divmod(np.flatnonzero(self.used), len(lanes))
        if index.rationed and per_item:
            self._sources(bound_for, self.origin, cells.site, cells.item)
        elif index.rationed:
            receiver = when * index.sites + lanes.destination[lane]
            self._sources(receiver, lanes.origin[lane], np.arange(index.sites), None)
        if index.rivals:
            repeated = np.flatnonzero(np.diff(when * len(lanes) + index.pair.take(lane)) == 0)
            scenario, period = np.divmod(when[repeated], self.shape[1])
            self._report(scenario, period, lane[repeated], "more than one route is used")
        if per_period:
            return sum_by(when // self.shape[1], lanes.link_penalty.take(lane), self.shape[:1])
        return np.asarray(np.einsum("sl,l->s", self.used_in, lanes.link_penalty))

    def _sources(
        self, receiver: np.ndarray, origin: np.ndarray, site: np.ndarray, item: np.ndarray | None
    ) -> None:
        """Each `receiver` is a place in [S, T, K], whose entries have these sites and items."""
        shape, most = (*self.shape[:2], len(site)), self.network.sites.max_sources[site]

        def too_many(places: np.ndarray) -> np.ndarray:
            return np.asarray(np.bincount(places, minlength=np.prod(shape)).reshape(shape) > most)

        # Only a receiver with too many arrivals can have too many origins.
        if (crowded := too_many(receiver)).any():
            rows, sites = crowded.take(receiver), self.index.sites
            distinct = np.unique(receiver[rows] * sites + origin[rows]) // sites
            self.violations.cells(too_many(distinct), "more origins than max_sources", site, item, self.first)
