"""The scorer's part for lanes: what flows cost, and the rules on capacity, routes and sources."""

import numpy as np

from resilnet.evaluation.lookups import sum_by
from resilnet.evaluation.violations import WHEN, Violations
from resilnet.model.plan import PlanArrays
from resilnet.model.score import TOLERANCE
from resilnet.network.model import CLOSED, Network

_LARGEST_TABLE = 4_000_000
_PAIR = WHEN + "{origin} to {destination}"


class LaneIndex:
    """Finds lanes by their ends and route, and knows which rules on them can be broken at all."""

    def __init__(self, network: Network) -> None:
        lanes, (_, _, self.sites, _) = network.lanes, network.shape
        self.routes = len(network.labels.routes)
        self.keys = self.key(lanes.origin, lanes.destination, lanes.route)
        self._table = None
        if (size := self.sites**2 * self.routes) <= _LARGEST_TABLE:
            self._table = np.zeros(size, np.int32)
            self._table[self.keys] = np.arange(len(lanes))
        pairs, self.pair = np.unique(self.keys // self.routes, return_inverse=True)
        self.rivals = len(pairs) < len(lanes) and network.settings.routes_per_pair == "one"
        origins = np.bincount(pairs // self.sites, minlength=self.sites)
        self.rationed = (origins > network.sites.max_sources)[lanes.destination]
        capacity = np.broadcast_to(lanes.capacity, lanes.out.shape)
        self.limited = np.flatnonzero(np.isfinite(capacity).any(axis=(0, 1)))
        self.capacity = capacity[..., self.limited]
        self.place = np.full(len(lanes), len(self.limited))
        self.place[self.limited] = np.arange(len(self.limited))

    def key(self, origin: np.ndarray, destination: np.ndarray, route: np.ndarray) -> np.ndarray:
        return (destination.astype(np.int64, copy=False) * self.sites + origin) * self.routes + route

    def find(self, key: np.ndarray) -> np.ndarray:
        """The lanes with these keys, and some other lane where there is none."""
        if self._table is None:
            return np.minimum(np.searchsorted(self.keys, key), len(self.keys) - 1)
        return self._table.take(key).astype(np.intp)


class LaneAudit:
    """One pass over one plan's flows. `when` is a flow's scenario and period, as one number."""

    def __init__(
        self, network: Network, index: LaneIndex, plan: PlanArrays, dust: np.ndarray, violations: Violations
    ) -> None:
        self.network, self.index, self.violations = network, index, violations
        flows, lanes, (scenarios, periods, _, _) = plan.flows, network.lanes, network.shape
        self.scenario, period, self.origin, self.destination, self.item = (
            flows[name].astype(np.intp) for name in ("scenario", "period", "origin", "destination", "item")
        )
        self.when, self.quantity = self.scenario * periods + period, flows["quantity"].copy()
        key = index.key(self.origin, self.destination, flows["route"])
        self.lane = index.find(key)
        link = self.when * len(lanes) + self.lane
        cell = self.lane * lanes.unit_cost.shape[3]
        strides = (lanes.unit_cost[0].size, lanes.unit_cost[0, 0].size, 0, 1)
        for axis, codes in ((0, self.scenario), (1, period), (3, self.item)):
            if lanes.unit_cost.shape[axis] > 1:
                cell += codes * strides[axis]
        self.unit_cost, self.unit_impact = lanes.unit_cost.take(cell), lanes.unit_impact.take(cell)
        unusable = np.isnan(self.unit_cost) | lanes.out.take(link) | (index.keys.take(self.lane) != key)
        self.unit_cost[unusable] = self.unit_impact[unusable] = 0.0
        closed = plan.design == CLOSED
        violations.rows(flows, unusable, "no such lane is open")
        violations.rows(flows, closed.take(self.origin) | closed.take(self.destination), "one end is closed")
        violations.rows(flows, ~(self.quantity >= 0), "the flow is negative")
        self.used = np.zeros((scenarios, periods, len(lanes)), bool)
        self.used.ravel()[link] = True
        self.used_in = self.used.any(axis=1)
        self.ever_used = self.used_in.any(axis=0)
        self.carried = self._carried(dust)

    def by_scenario(self, rate: np.ndarray) -> np.ndarray:
        """[S]: the flows' quantities times these rates."""
        return sum_by(self.scenario, self.quantity * rate, self.network.shape[:1])

    def _carried(self, dust: np.ndarray) -> np.ndarray:
        """Check the lanes that have a capacity. Returns the volume [S, T, limited] on each."""
        network, index = self.network, self.index
        if not len(index.limited):
            return index.capacity
        width, volume = len(index.limited) + 1, self.quantity * network.volume.take(self.item)
        place = self.when * width + index.place.take(self.lane)
        carried = sum_by(place, volume, (*network.shape[:2], width))[..., :-1]
        scenario, period, entry = np.nonzero(
            carried > index.capacity * (1 + TOLERANCE) + dust @ network.volume
        )
        self._report(scenario, period, index.limited[entry], "the lane's capacity is exceeded")
        return carried

    def _report(self, scenario: np.ndarray, period: np.ndarray, lane: np.ndarray, rule: str) -> None:
        lanes = self.network.lanes
        ends = {"origin": lanes.origin[lane], "destination": lanes.destination[lane]}
        self.violations.report(
            np.ones(len(lane), bool), f"{_PAIR}: {rule}", scenario=scenario, period=period, **ends
        )

    def links(self) -> tuple[float, np.ndarray]:
        """Check routes and sources. Returns flow complexity, and what each scenario alone would score."""
        network, penalty = self.network, self.network.lanes.link_penalty
        (scenarios, periods, _, _), per_period = network.shape, network.settings.link_scope == "period"
        if self.index.rationed.any():
            self._sources()
        if self.index.rivals or per_period:
            link = np.flatnonzero(self.used)
            when = link // len(penalty)
            lane = link - when * len(penalty)
        if self.index.rivals:
            repeated = np.flatnonzero(np.diff(when * len(penalty) + self.index.pair.take(lane)) == 0)
            scenario, period = np.divmod(when[repeated], periods)
            self._report(scenario, period, lane[repeated], "more than one route is used")
        if per_period:
            by_scenario = sum_by(when // periods, penalty.take(lane), (scenarios,))
            return float(network.probability @ by_scenario), by_scenario
        return float(penalty[self.ever_used].sum()), np.einsum("sl,l->s", self.used_in, penalty)

    def _sources(self) -> None:
        network, (scenarios, periods, sites, items) = self.network, self.network.shape
        rows, by_item = self.index.rationed.take(self.lane), network.settings.sourcing_scope == "item"
        width = items if by_item else 1
        receiver = (self.when[rows] * sites + self.destination[rows]) * width + self.item[rows] * by_item
        receiver = np.unique(receiver * sites + self.origin[rows]) // sites
        sources = np.bincount(receiver, minlength=scenarios * periods * sites * width)
        site, item = np.divmod(np.arange(sites * width), width)
        too_many = sources.reshape(scenarios, periods, -1) > network.sites.max_sources[site]
        self.violations.cells(too_many, "more origins than max_sources", site, item if by_item else None)
