"""Where a plan delivers less than the rules require, and which limits stop it from delivering more."""

from typing import NamedTuple

import numpy as np

from resilnet.core.plan import (
    DISCARDED,
    LOST,
    OPENING,
    PRODUCTION,
    RESERVE,
    SAFETY,
    STOCK,
    SUPPLY,
    PlanArrays,
)
from resilnet.core.score import TOLERANCE
from resilnet.evaluation.transit import lead_times
from resilnet.network.plan_schema import KINDS
from resilnet.network.records import CLOSED, SHARED, Capacities, Network

Node = tuple[int, int, int]
"""A period, a site and an item."""


class Shortfall(NamedTuple):
    scenario: int
    period: int
    item: int
    quantity: float
    required: float
    by_floor: bool  # the item's min_service asks for more than the rows of demand do
    sites: np.ndarray  # where more would count


def firm_demand(network: Network) -> np.ndarray:
    """[S, T, K]: what each row of demand must get, whatever the others do."""
    demand = network.demand
    return np.maximum(demand.must_be_met, demand.min_service) * demand.quantity


def shortfalls(network: Network, plan: PlanArrays) -> list[Shortfall]:
    """Each scenario, period and item in which too little is delivered, the worst first."""
    demand, rows = network.demand, plan.activity[plan.activity["kind"] == LOST]
    entry = np.zeros(network.shape[2:], int)
    entry[demand.site, demand.item] = np.arange(len(demand))
    lost = np.zeros(demand.quantity.shape)
    lost[rows["scenario"], rows["period"], entry[rows["site"], rows["item"]]] = rows["quantity"]
    of_item = demand.item[:, None] == np.arange(network.shape[3])
    floor = network.min_service[:, None, None] * demand.total
    below_floor = lost @ of_item - (demand.total - floor)
    firm = firm_demand(network)
    missed = np.maximum(lost - (demand.quantity - firm), 0.0)
    unmet = missed @ of_item
    found = []
    for cell in map(tuple, np.argwhere(np.maximum(below_floor, unmet) > TOLERANCE * demand.total).tolist()):
        when, item = cell[:2], cell[2]
        by_floor = bool(below_floor[cell] > unmet[cell] + TOLERANCE * demand.total[cell])
        quantity = below_floor[cell] if by_floor else unmet[cell]
        required = floor[cell] if by_floor else firm[when] @ of_item[:, item]
        sites = demand.site[of_item[:, item] & ((lost if by_floor else missed)[when] > 0)]
        found.append(Shortfall(when[0], when[1], item, quantity, required, by_floor, sites))
    return sorted(found, key=lambda shortfall: -round(shortfall.quantity / shortfall.required, 6))


def binding_limits(network: Network, plan: PlanArrays, shortfall: Shortfall) -> list[str]:
    """The full capacities and closed ways that cut a shortfall off from every source, the nearest first."""
    residual = Residual(network, plan, shortfall.scenario)
    queue = [(shortfall.period, site, shortfall.item) for site in shortfall.sites.tolist()]
    seen, limits = set(queue), []
    for node in queue:
        if not residual.can_get_more[node]:
            reasons, upstream = residual.obstacles(node)
            limits += reasons
            queue += [other for other in dict.fromkeys(upstream) if other not in seen]
            seen.update(upstream)
    if not limits and not any(residual.can_get_more[node] for node in queue):
        names = ", ".join(network.labels.sites[site] for site in shortfall.sites[:5])
        return [f"no lane leads from a source of {network.labels.items[shortfall.item]} to {names}"]
    return list(dict.fromkeys(limits))


class _Use(NamedTuple):
    """One kind of capacity in one scenario."""

    name: str
    table: Capacities
    available: np.ndarray  # [T, K]
    full: np.ndarray  # [T, K] bool


class Residual:
    """What a plan leaves unused in one scenario. `can_get_more` [T, N, I] says where that could be sent."""

    def __init__(self, network: Network, plan: PlanArrays, scenario: int) -> None:
        self.network, self.design, self.scenario = network, plan.design, scenario
        self.shape = periods, sites, items = network.shape[1:]
        self.is_open = np.broadcast_to(network.sites.open_in(plan.design), (periods, sites))
        flows, activity = (rows[rows["scenario"] == scenario] for rows in (plan.flows, plan.activity))
        done = np.zeros((len(KINDS), *self.shape, len(network.labels.technologies)))
        cells = (activity[name] for name in ("kind", "period", "site", "item", "technology"))
        done[tuple(cells)] = activity["quantity"]
        entering = (done[SUPPLY] + done[PRODUCTION]).sum(axis=3, keepdims=True)
        lead_time, delayed = lead_times(network, flows), np.zeros(self.shape)
        arrival = flows["period"] + lead_time, flows["destination"], flows["item"]
        np.add.at(entering[..., 0], arrival, flows["quantity"])
        np.add.at(delayed, arrival, flows["quantity"] * (lead_time > 0))
        self.discarded = done[DISCARDED, ..., 0]
        entering[..., 0] -= np.minimum(self.discarded, delayed)
        self.supply = self.use("supply", network.supply, done[SUPPLY])
        self.production = self.use("production", network.production, done[PRODUCTION])
        self.hours = self.use("shared production", network.hours, done[PRODUCTION])
        self.reserves = self.use("reserve", network.reserves, done[RESERVE])
        self.safety_stock = self.use("safety stock", network.safety_stock, done[SAFETY])
        self.opening_stock = self.use("opening stock", network.opening_stock, done[OPENING])
        self.storage = self.use("storage", network.storage, done[STOCK])
        self.throughput = self.use("throughput", network.throughput, entering)

        lanes = network.lanes
        offered = ~np.isnan(lanes.unit_cost[scenario % len(lanes.unit_cost)])
        self.offered = np.broadcast_to(offered, (periods, len(lanes), items))
        self.crowded, self.full_lanes = self.lane_limits(flows)
        self.can_get_more = self.spread()

    def lane_limits(self, flows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lanes that `max_sources` rules out [T, L, I], and those of pairs of sites that are full [T, L]."""
        network, lanes, (periods, sites, items) = self.network, self.network.lanes, self.shape
        first, pair = lanes.pairs()
        pairs = lanes.destination[first].astype(np.int64) * sites + lanes.origin[first]
        shipped = np.zeros((periods, len(pairs), items))
        by = np.searchsorted(pairs, flows["destination"].astype(np.int64) * sites + flows["origin"])
        np.add.at(shipped, (flows["period"], by, flows["item"]), flows["quantity"])

        by_item = network.settings.sourcing_scope == "item"
        used = (shipped if by_item else shipped.sum(axis=2, keepdims=True)) > 0
        sources = np.zeros((periods, sites, used.shape[2]))
        np.add.at(sources.swapaxes(0, 1), pairs // sites, used.swapaxes(0, 1))
        crowded = (sources >= network.sites.max_sources[:, None])[:, lanes.destination] & ~used[:, pair]

        running = ~lanes.out[self.scenario] & self.offered.any(axis=2)
        together = np.add if network.settings.routes_per_pair == "any" else np.maximum
        room = np.zeros((periods, len(pairs)))
        together.at(room.T, pair, np.where(running, lanes.capacity[self.scenario], 0.0).T)
        full = shipped @ network.volume >= room * (1 - TOLERANCE)
        return np.broadcast_to(crowded, self.offered.shape), full[:, pair]

    def use(self, name: str, table: Capacities, quantity: np.ndarray) -> _Use:
        """Compare quantities [T, N, I, technologies] with the capacities of the design."""
        available = table.available[self.scenario][self.network.sites.chosen(self.design, table.site)]
        usable = table.usable[self.scenario]
        available = np.where(usable > 0, available, 0.0) * usable
        own = quantity[:, table.site, table.item, table.technology]
        used = np.where(
            table.item == SHARED, (quantity.sum(axis=3) @ self.network.volume)[:, table.site], own
        )
        if table is (hours := self.network.hours):
            production = self.network.production
            made = quantity[:, production.site, production.item, production.technology]
            used = (made * production.hours[self.scenario]) @ (production.site[:, None] == hours.site)
        return _Use(name, table, available, used >= available * (1 - TOLERANCE))

    def cover(self, use: _Use, chosen: np.ndarray) -> np.ndarray:
        """[T, N, I]: the nodes that the chosen entries [T, K] cover."""
        period, entry = np.nonzero(chosen)
        site, item = use.table.site[entry], use.table.item[entry]
        cells = np.zeros(self.shape, bool)
        cells[period, site, item] = True
        cells[period[item == SHARED], site[item == SHARED]] = True
        return cells

    def spread(self) -> np.ndarray:
        network, lanes = self.network, self.network.lanes
        admits = self.is_open[..., None] & ~self.cover(self.throughput, self.throughput.full)
        own = ~self.storage.full & (network.storage.item != SHARED)
        stores = self.cover(self.storage, own) & ~self.cover(self.storage, self.storage.full)
        period, lane, item = np.nonzero(
            self.offered
            & ~(lanes.out[self.scenario] | lanes.too_late | self.full_lanes)[..., None]
            & ~self.crowded
        )
        more = self.cover(self.reserves, ~self.reserves.full)
        more |= self.cover(self.safety_stock, ~self.safety_stock.full)
        more |= self.cover(self.opening_stock, ~self.opening_stock.full)
        out_of_hours = self.cover(self.hours, self.hours.full)[:, network.production.site, 0]
        out_of_hours &= network.production.hours[self.scenario] > 0
        while True:
            lacking = ((network.recipe > 0) & ~more[:, network.production.site]).any(axis=2)
            entering = self.cover(self.supply, ~self.supply.full) | (self.discarded > 0)
            entering |= self.cover(self.production, ~self.production.full & ~lacking & ~out_of_hours)
            sent = more[period, lanes.origin[lane], item]
            entering[(period + lanes.lead_time[lane])[sent], lanes.destination[lane[sent]], item[sent]] = True
            grown = more | (entering & admits)
            grown[1:] |= (more & stores)[:-1] & self.is_open[1:, :, None]
            if np.array_equal(grown, more):
                return more
            more = grown

    def obstacles(self, node: Node) -> tuple[list[str], list[Node]]:
        """What stops more from reaching a node: limits there, and nodes upstream that have no more."""
        network, (period, site, item) = self.network, node
        names = network.labels.sites
        if not self.is_open[period, site]:
            when = f" in period {network.period_name(period)}" * bool(self.design[site] != CLOSED)
            return [f"{names[site]} is {'closed' if network.sites.may_open[site] else 'excluded'}{when}"], []
        reasons, upstream = self.full(self.reserves, node, unless_none=True), []
        reasons += self.full(self.safety_stock, node, unless_none=True)
        reasons += self.full(self.opening_stock, node, unless_none=True)
        if period and ((network.storage.site == site) & (network.storage.item == item)).any():
            earlier = (period - 1, site, item)
            reasons += (stopped := self.full(self.storage, earlier))
            upstream += [] if stopped else [earlier]
        if stopped := self.full(self.throughput, node):
            return reasons + stopped, upstream
        reasons += self.full(self.supply, node) + self.full(self.production, node)
        making = (network.production.site == site) & (network.production.item == item)
        reasons += self.full(self.hours, node) if making.any() else []
        materials = np.flatnonzero(network.recipe[making & ~self.production.full[period]].any(axis=0))
        upstream += [(period, site, material) for material in materials.tolist()]
        on_lanes, origins = self.lane_obstacles(node)
        return reasons + on_lanes, upstream + origins

    def lane_obstacles(self, node: Node) -> tuple[list[str], list[Node]]:
        """The same, for the lanes that lead to it."""
        network, lanes, (period, site, item) = self.network, self.network.lanes, node
        names, leaving = network.labels.sites, period - lanes.lead_time
        arriving = np.flatnonzero(lanes.destination == site)
        arriving = arriving[self.offered[leaving[arriving].clip(0), arriving, item]]

        def way(lane: int) -> str:
            route = network.labels.routes[lanes.route[lane]]
            return f"from {names[lanes.origin[lane]]} to {names[site]}" + f" by {route}" * bool(route)

        reasons = [
            f"the lead time {way(lane)}, {lanes.lead_time[lane]}, which needs a lead_in of "
            f"{network.settings.lead_in - leaving[lane]} or more"
            for lane in arriving[leaving[arriving] < 0]
        ]
        arriving, upstream = arriving[leaving[arriving] >= 0], []
        running = arriving[~lanes.out[self.scenario, leaving[arriving], arriving]]
        for origin in np.setdiff1d(lanes.origin[arriving], lanes.origin[running]):
            reasons.append(f"an outage closes the way from {names[origin]} to {names[site]}")
        for lane in running:
            left = int(leaving[lane])
            source = (left, int(lanes.origin[lane]), item)
            if self.can_get_more[source] and self.crowded[left, lane, item]:
                reasons.append(f"max_sources of {names[site]}, {network.sites.max_sources[site]:g}")
            if self.full_lanes[left, lane]:
                reasons.append(
                    f"capacity of the lane {way(lane)}, {lanes.capacity[self.scenario, left, lane]:,.6g} "
                    f"in period {network.period_name(left)}"
                )
            else:
                upstream.append(source)
        return reasons, upstream

    def full(self, use: _Use, node: Node, unless_none: bool = False) -> list[str]:
        """The node's capacities of one kind that are used up, in words."""
        (period, site, item), table, labels = node, use.table, self.network.labels
        chosen = use.full[period] & (table.site == site) & np.isin(table.item, (item, SHARED))
        found = []
        for entry in np.flatnonzero(chosen & ((use.available[period] > 0) | (not unless_none))):
            what = "all items" if table.item[entry] == SHARED else labels.items[item]
            if technology := labels.technologies[table.technology[entry]]:
                what += f" by {technology}"
            found.append(
                f"{use.name} capacity for {what} at {labels.sites[site]}, "
                f"{use.available[period, entry]:,.6g} "
                f"in period {self.network.period_name(period)}"
            )
        return found
