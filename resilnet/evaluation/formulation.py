"""Writes a scenario's operations as one linear program that is almost a set of min-cost flows.

Each item has a network, with a balance node per site and period. Where what enters a site is limited or
measured, it first meets in an intake node, and one arc carries it on. Lost sales come from a node whose
inflow the service floor limits. What a lane with a capacity carries first passes a gate: a bounded arc to a
node of its own. Recipes, shared limits and caps on load are side entries of such arcs. A shipment never has
any, and has no bound.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.arcs import arc_capacity, make_arcs, make_limits
from resilnet.evaluation.assembly import ROOT, SUBTOTAL, Assembly
from resilnet.evaluation.kernels.arrays import Accounts, Activities, Arcs, FlowModel, Layers, Scale
from resilnet.evaluation.kernels.forest import Graph
from resilnet.evaluation.provisioning import Governed, ProvisionColumns
from resilnet.model.plan import LOST, OPENING, PRODUCTION, RESERVE, SAFETY, STOCK, SUPPLY
from resilnet.network.model import CLOSED, CRITICAL_MARGIN, SHARED, Capacities, Network
from resilnet.network.reachability import consumed, peak_flow, peak_need

_CAP_BREACH = 0.02
"""Exceeding a cap costs this share of a shortfall, so a cap gives way only to keep a rule."""
_FLOOR_BREACH = 0.1
"""Likewise for a policy's floor on service."""
_SMALL = 1000
"""With at most this many nodes per scenario, gates aside, every evaluation can afford to be exact."""


class Formulation(NamedTuple):
    model: FlowModel
    activity: np.ndarray  # [A] ACTIVITY records; the quantity is the column's unit
    provided: ProvisionColumns
    is_small: bool


def formulate(network: Network) -> Formulation:
    builder = _Builder(network)
    builder.add_sources()
    builder.add_intake()
    builder.add_safety_stock()
    builder.add_stock()
    builder.add_gates()
    builder.add_lost_sales()
    return builder.finish(builder.add_caps())


def _recipe_depth(network: Network) -> np.ndarray:
    """[I]: 0 for an item that no recipe needs, and for a material 1 more than for anything made of it."""
    entry, material = np.nonzero(network.recipe)
    product, depth = network.production.item[entry], np.zeros(network.shape[3], int)
    while (depth[material] <= depth[product]).any():
        np.maximum.at(depth, material, depth[product] + 1)
    return depth


class _Builder:
    def __init__(self, network: Network) -> None:
        self.network = network
        scenarios, self.periods, self.sites, items = network.shape
        self.assembly = Assembly(scenarios, network.sites.allowed.shape[1])
        volume, need = peak_flow(network), peak_need(network)
        self.unit = 2.0 ** np.floor(np.log2(np.where(need > 0, need, np.where(volume > 0, volume, 1.0))))
        several_routes = network.settings.routes_per_pair == "any"
        arcs = make_arcs(network, self.unit, several_routes)

        present = consumed(network)
        present[network.demand.site, network.demand.item] = True
        for table in network.sources:
            present[table.site, table.item] = True
        for end in (arcs.origin, arcs.destination):
            present[end[arcs.arc], arcs.item] = True
        throughput, own = network.throughput, network.throughput.item != SHARED
        self.measured = np.zeros_like(present)
        self.measured[throughput.site[own], throughput.item[own]] = True
        self.measured[throughput.site[~own]] = self.measured[network.sites.may_be_critical] = True
        safety, self.rated = network.safety_stock, network.stocking.min_rate > 0
        self.measured[safety.site[self.rated], safety.item[self.rated]] = True
        self.measured &= present
        stocked = np.zeros_like(present)
        stocked[safety.site, safety.item] = True
        # Only a small network can afford to branch between a lane with a capacity and the pair's others.
        if arcs.capacity.size and self.periods * (present.sum() + self.measured.sum()) <= _SMALL:
            arcs = make_arcs(network, self.unit, True)
        self.arcs, self.capacity = arcs, arc_capacity(network, arcs)
        gated = np.isfinite(self.capacity).any(axis=(0, 1))[arcs.arc]
        self.gate, self.gates = np.full((self.periods, len(gated)), ROOT), 0

        self.balance, self.intake, self.pool, self.passing = np.zeros(
            (4, self.periods, self.sites, items), int
        )
        self.losses = np.zeros((self.periods, items), int)
        self.has_floor = network.demand.total.max(axis=(0, 1)) * network.min_service.max() > 0
        depth = _recipe_depth(network)
        self.layer_end: dict[int, int] = {}
        for item in np.argsort(depth, kind="stable"):
            kinds = (present[:, item], self.measured[:, item], stocked[:, item], self.has_floor[[item]])
            own = gated & (arcs.item == item)
            wanted = np.concatenate([*kinds, own[own]])
            nodes = self.assembly.add_nodes(wanted, self.unit[item], self.periods)
            self.balance[..., item], intake, self.pool[..., item], losses, self.gate[:, own] = np.split(
                nodes, np.cumsum([len(kind) for kind in kinds]), axis=1
            )
            self.intake[..., item] = np.where(self.measured[:, item], intake, self.balance[..., item])
            self.losses[:, item] = losses[:, 0]
            if wanted.any():
                self.layer_end[depth[item]] = self.assembly.nodes
        self.limit_columns: list[np.ndarray] = []
        self.governed: list[Governed] = []
        self.site_unit = np.where(present, self.unit, self.unit.min()).max(axis=1)
        self.load = self.assembly.add_nodes(network.sites.may_be_critical, self.site_unit, 1)

    def add_entries(
        self,
        tail: np.ndarray | int,
        head: np.ndarray | int,
        name: str,
        chosen: np.ndarray | slice,
        kind: int,
        unit_cost: np.ndarray | None = None,
    ) -> np.ndarray:
        """Activities for entries of the network's table of this name. They count usable quantities."""
        table: Capacities = getattr(self.network, name)
        usable = table.usable[:, :, chosen, None]
        gross = 1 / np.where(usable > 0, usable, np.inf)
        price = table.unit_cost[:, :, chosen] if unit_cost is None else unit_cost
        return self.assembly.add_activities(
            tail,
            head,
            table.site[chosen],
            np.where(usable > 0, table.available[:, :, chosen], 0.0) * usable,
            kind=kind,
            item=table.item[chosen],
            technology=table.technology[chosen],
            cost=(price - table.idle_cost[:, :, chosen]) * gross,
            impact=table.unit_impact[:, :, chosen] * gross,
        )

    def govern(self, name: str, chosen: np.ndarray | slice, columns: np.ndarray) -> None:
        """Note which of these entries' columns have bounds that provisions set."""
        network, table = self.network, getattr(self.network, name)
        entry, lasting = np.arange(len(table))[chosen], network.lasting
        governed = (table.option[entry] >= 0) | np.isin(
            table.site[entry], lasting.site[lasting.share.any(axis=(0, 1, 3))]
        )
        if name == "supply":
            governed[network.orders.entry] = True
        if name == "supply" or governed.any():
            self.governed.append(Governed(name, entry[governed], columns[:, governed]))

    def add_supply(self) -> None:
        """What was ordered is paid for whether or not it is taken, so taking it is free."""
        supply, orders = self.network.supply, self.network.orders
        nodes, price = self.intake[:, supply.site, supply.item], supply.unit_cost.copy()
        dearer, price[:, :, orders.entry] = price[:, :, orders.entry] + orders.premium[..., None], 0.0
        self.supplied = self.add_entries(ROOT, nodes, "supply", slice(None), SUPPLY, price)
        self.flexible = self.add_entries(ROOT, nodes[:, orders.entry], "supply", orders.entry, SUPPLY, dearer)
        self.govern("supply", slice(None), self.supplied)

    def add_safety_stock(self) -> None:
        """It enters a node of its own in the first period, and what is not drawn passes on to the next."""
        table, assembly = self.network.safety_stock, self.assembly
        pool = self.pool[:, table.site, table.item]
        self.stocked = assembly.add_activities(ROOT, pool[:1], table.site, table.available[:, :1])
        assembly.add_activities(pool[:-1], pool[1:], table.site, table.available[:, 1:])
        nodes = self.balance[:, table.site, table.item]
        self.released = self.add_entries(pool, nodes, "safety_stock", slice(None), SAFETY)
        assembly.add_sides(self.load[:, table.site], self.released, 2)

    def add_sources(self) -> None:
        network, everything, add_sides = self.network, slice(None), self.assembly.add_sides
        production = network.production
        self.add_supply()
        self.made = made = self.add_entries(
            ROOT, self.intake[:, production.site, production.item], "production", everything, PRODUCTION
        )
        self.govern("production", everything, made)
        entry, material = np.nonzero(network.recipe)
        add_sides(
            self.balance[:, production.site[entry], material],
            made[:, entry],
            -network.recipe[entry, material],
        )
        add_sides(self.load[:, production.site], made, -network.recipe.sum(axis=1))
        for name, kind in (("reserves", RESERVE), ("opening_stock", OPENING)):
            table = getattr(network, name)
            drawn = self.add_entries(ROOT, self.balance[:, table.site, table.item], name, everything, kind)
            add_sides(self.load[:, table.site], drawn, 2)

    def add_shared_limits(self, name: str) -> np.ndarray:
        """Nodes [T, N] whose sum a shared entry limits and charges."""
        table = getattr(self.network, name)
        shared = table.item == SHARED
        wanted = np.isin(np.arange(self.sites), table.site[shared])
        nodes = self.assembly.add_nodes(wanted, self.site_unit, self.periods)
        columns = self.add_entries(nodes[:, table.site[shared]], ROOT, name, shared, SUBTOTAL)
        self.limit_columns.append(columns.ravel())
        self.govern(name, shared, columns)
        return nodes

    def add_intake(self) -> None:
        throughput, assembly = self.network.throughput, self.assembly
        shared = self.add_shared_limits("throughput")
        limited = (throughput.item != SHARED) & self.measured[throughput.site, throughput.item]
        unlimited = self.measured.copy()
        unlimited[throughput.site[limited], throughput.item[limited]] = False
        site, item = throughput.site[limited], throughput.item[limited]
        ends = self.intake[:, site, item], self.balance[:, site, item]
        self.passing[:, site, item] = self.add_entries(*ends, "throughput", limited, SUBTOTAL)
        self.govern("throughput", limited, self.passing[:, site, item])
        site, item = np.nonzero(unlimited)
        ends = self.intake[:, site, item], self.balance[:, site, item]
        while_open = np.where(np.arange(assembly.choices) == CLOSED, 0.0, np.inf)
        self.passing[:, site, item] = assembly.add_activities(*ends, site, while_open)
        site, item = np.nonzero(self.measured)
        assembly.add_sides(shared[:, site], self.passing[:, site, item], self.network.volume[item])
        assembly.add_sides(self.load[:, site], self.passing[:, site, item], 2)

    def add_stock(self) -> None:
        storage = self.network.storage
        shared = self.add_shared_limits("storage")
        own = (storage.item != SHARED) & (self.balance[0, storage.site, storage.item] != ROOT)
        site, nodes = storage.site[own], self.balance[:, storage.site[own], storage.item[own]]
        stock = self.add_entries(
            nodes, np.vstack([nodes[1:], np.full(len(site), ROOT)]), "storage", own, STOCK
        )
        self.govern("storage", own, stock)
        self.assembly.add_sides(shared[:, site], stock, self.network.volume[storage.item[own]])
        self.assembly.add_sides(self.load[:, site], stock[-1:], -1)

    def add_gates(self) -> None:
        """Each item's gate has the lane's whole capacity. Several items also share a limit."""
        arcs, assembly = self.arcs, self.assembly
        shipment = np.flatnonzero(self.gate[0] != ROOT)
        arc, item = arcs.arc[shipment], arcs.item[shipment]
        origin, volume = arcs.origin[arc], self.network.volume[item]
        while_open = np.arange(assembly.choices) != CLOSED
        most = np.where(while_open, (self.capacity[..., arc] / volume)[..., None], 0.0)
        passed = assembly.add_activities(self.balance[:, origin, item], self.gate[:, shipment], origin, most)
        shared = np.bincount(arc, minlength=len(arcs.origin)) > 1
        unit = np.maximum.reduceat(arcs.unit, arcs.first_shipment[:-1].astype(int))
        nodes = assembly.add_nodes(shared, unit, self.periods)
        total = assembly.add_activities(
            nodes[:, shared], ROOT, arcs.origin[shared], self.capacity[..., shared, None]
        )
        self.limit_columns.append(total.ravel())
        assembly.add_sides(nodes[:, arc], passed, volume)
        self.gates = passed.size + total.size

    def add_lost_sales(self) -> None:
        """Any sale may be lost, so the program is always feasible. Losing too much counts as a breach."""
        network, demand, assembly = self.network, self.network.demand, self.assembly
        nodes = self.balance[:, demand.site, demand.item]
        protected = demand.quantity * demand.min_service
        self.lost: list[np.ndarray] = []
        for entry, most, breach in (
            (slice(None), demand.quantity - protected, demand.must_be_met),
            (protected.any(axis=(0, 1)), protected, 1.0),
        ):
            lost = assembly.add_activities(
                self.losses[:, demand.item[entry]],
                nodes[:, entry],
                demand.site[entry],
                most[..., entry, None],
                kind=LOST,
                item=demand.item[entry],
                cost=demand.lost_sale_cost[..., entry, None],
                breach=breach,
            )
            assembly.add_sides(self.load[:, demand.site[entry]], lost, 1)
            self.lost.append(lost)
        assembly.add_demand(nodes, demand.quantity)
        assembly.add_demand(self.load[:, demand.site], demand.quantity)
        allowed = demand.total[:, :, self.has_floor, None] * (1 - network.min_service)[:, None, None, None]
        assembly.add_activities(ROOT, self.losses[:, self.has_floor], 0, allowed)
        assembly.add_activities(ROOT, self.losses[:, self.has_floor], 0, np.inf, breach=1.0)

    def add_caps(self) -> np.ndarray:
        """Returns each site's column for the load within its cap, or -1.

        By the balances, load = 2·(intake + stock drawn) − consumption − final stock − demand + lost sales.
        """
        site = np.flatnonzero(self.load[0] != ROOT)
        cap_column = np.full(self.sites, -1, np.int64)
        cap_column[site] = self.assembly.add_activities(self.load[:, site], ROOT, site, np.inf)[0]
        self.assembly.add_activities(self.load[:, site], ROOT, site, np.inf, breach=_CAP_BREACH)
        return cap_column

    def add_floor(self) -> tuple[int, float]:
        """A limit on all lost sales together, which a policy may set. Returns its column and unit."""
        unit = float(self.unit[self.network.demand.item].max(initial=self.unit.min()))
        node = self.assembly.add_nodes(np.ones(1, bool), unit, 1)
        column = self.assembly.add_activities(node, ROOT, 0, np.inf)
        self.assembly.add_activities(node, ROOT, 0, np.inf, breach=_FLOOR_BREACH)
        self.limit_columns.append(column.ravel())
        for lost in self.lost:
            self.assembly.add_sides(node, lost, 1)
        return int(column.item()), unit

    def finish(self, cap_column: np.ndarray) -> Formulation:
        network, arcs = self.network, self.arcs
        is_small = self.assembly.nodes - self.gates <= _SMALL
        floor_column, floor_unit = self.add_floor() if is_small else (-1, 1.0)
        tail, head = (
            self.balance[:, arcs.origin[arcs.arc], arcs.item],
            self.intake[:, arcs.destination[arcs.arc], arcs.item],
        )
        shipments = self.assembly.add_arcs(np.where(self.gate == ROOT, tail, self.gate), head)
        graph, rhs, rates = self.assembly.finish()
        record = rates.pop("record")
        activities = Activities(
            site=record["site"].astype(np.uint32),
            period=record["period"].astype(np.uint32),
            lost=record["quantity"] * (record["kind"] == LOST),
            load=record["quantity"] * np.isin(record["kind"], (SUPPLY, PRODUCTION, RESERVE, SAFETY, OPENING)),
            cap_column=cap_column,
            cap=network.sites.critical_threshold / self.site_unit,
            floor_column=floor_column,
            floor_unit=floor_unit,
            **rates,
        )
        blocks, merit = _blocks(graph, len(record), shipments.ravel()), self.merit(record["quantity"])
        model = FlowModel(
            graph,
            self.layers(graph, activities, record["quantity"]),
            *blocks,
            rhs,
            network.probability,
            activities,
            arcs,
            make_limits(network, arcs),
            _accounts(network),
            _scale(network, activities, arcs, merit),
            merit,
        )
        safety = network.safety_stock
        provided = ProvisionColumns(
            self.governed,
            ordered=self.supplied[:, network.orders.entry],
            flexible=self.flexible,
            stocked=self.stocked,
            entering=self.passing[:, safety.site[self.rated], safety.item[self.rated]],
            drawn=self.released[:, self.rated],
        )
        return Formulation(model, record, provided, is_small)

    def merit(self, unit: np.ndarray) -> np.ndarray:
        """The scores of the activities and of one period's shipments; no rows if the network has none."""
        scores, arcs = self.network.scores, self.arcs
        earned = np.zeros((2, len(unit)))
        earned[:, self.supplied], earned[:, self.made] = scores.supply[:, None], scores.production[:, None]
        earned[:, self.flexible] = scores.supply[:, None, self.network.orders.entry]
        shipped = scores.shipped(arcs.origin[arcs.arc], arcs.destination[arcs.arc], arcs.item)
        return np.ascontiguousarray(np.hstack([earned * unit, shipped * arcs.unit])[: 2 * scores.given.any()])

    def layers(self, graph: Graph, activities: Activities, unit: np.ndarray) -> Layers:
        first_node, cap_column = np.array([0, *self.layer_end.values()]), activities.cap_column
        tied = np.diff(graph.user_start[:-1]) > 0
        tied[first_node[-1] :] = True
        tie = np.flatnonzero(tied).astype(np.uint32)
        limit_column = np.concatenate([cap_column[cap_column >= 0], *self.limit_columns]).astype(np.uint32)
        return Layers(
            graph=graph._replace(side_start=graph.side_start[:1], user_start=graph.user_start[:1]),
            tied=graph,
            periods=self.periods,
            load=activities.load,
            first_node=first_node,
            tie=tie,
            first_tie=np.append(np.searchsorted(tie, first_node), len(tie)),
            limit_column=limit_column,
            is_cap=np.isin(limit_column, cap_column),
            limit_unit=unit[limit_column],
        )


def _accounts(network: Network) -> Accounts:
    sites, settings = network.sites, network.settings
    idle_cost = np.zeros((network.shape[0], *sites.allowed.shape))
    for table in (network.supply, network.production, network.throughput):
        idle = (np.where(table.idle_cost > 0, table.available, 0.0) * table.idle_cost).sum(axis=1)
        np.add.at(idle_cost.swapaxes(0, 1), table.site, idle.swapaxes(0, 1))
    closed, wanted = np.arange(sites.allowed.shape[1]) == CLOSED, network.demand.total.sum(axis=(1, 2))
    fixed = (
        sites.cost,
        sites.impact,
        np.outer(sites.node_penalty, ~closed),
        np.outer(sites.closing_cost, closed),
    )
    return Accounts(
        fixed=np.stack(fixed, axis=2),
        idle_cost=idle_cost,
        critical_load=np.where(
            sites.may_be_critical, sites.critical_threshold * (1 + CRITICAL_MARGIN), np.inf
        ),
        critical_penalty=sites.critical_penalty.copy(),
        link_penalty=network.lanes.link_penalty.copy(),
        lane_cost=network.lanes.fixed_cost.copy(),
        destination=network.lanes.destination.astype(np.uint32),
        wanted=np.where(wanted > 0, wanted, 1.0),
        tail_share=float(settings.tail_share),
        variability_weight=float(settings.variability_weight),
        shortage_weight=float(settings.shortage_weight),
        budget=float(settings.budget),
    )


def _scale(network: Network, activities: Activities, arcs: Arcs, merit: np.ndarray) -> Scale:
    def sizes(activity_rates: np.ndarray, lane_rates: np.ndarray) -> tuple[float, float, float]:
        by_lane = np.nan_to_num(lane_rates).max(axis=(0, 1, 3))
        rates = np.concatenate([np.abs(activity_rates).max(axis=(0, 1)), by_lane * np.median(arcs.unit)])
        # Lost sales are often priced prohibitively, and would make every other cost look like rounding error.
        usual = np.delete(rates, np.flatnonzero(activities.lost))
        typical = float(np.median(usual[usual > 0])) if usual.any() else float(rates.max())
        return typical, float(max(rates.max(), by_lane.max() * arcs.unit.max())), float(by_lane.mean())

    (typical, dearest, freight), impact = (
        sizes(activities.cost, arcs.unit_cost),
        sizes(activities.impact, arcs.unit_impact),
    )
    typical = typical or 1.0
    dearest = max(dearest + network.settings.shortage_weight * float(activities.lost.max()), typical)
    freight = freight or typical / float(arcs.unit.max())
    social, environmental = merit.max(axis=1).tolist() or (0.0, 0.0)
    return Scale(*zip((typical, dearest, freight), impact, strict=True), merit=(social, environmental))  # type: ignore[misc]


def _blocks(
    graph: Graph, activities: int, shipments: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`activity_start`, `activity_by_block` and `shipment_start` of the model."""
    columns, bounds = np.arange(activities), np.arange(graph.block[-1] + 1)
    ends = graph.block[np.concatenate([graph.tail[columns], graph.head[columns]])].astype(np.int64)
    block, column = np.divmod(np.unique(ends * activities + np.tile(columns, 2)), activities)
    activity_start = np.searchsorted(block, bounds)
    # Before each block's shipments there is room for two copies of its activities.
    shipment_start = np.searchsorted(np.sort(graph.block[graph.head[shipments]]), bounds)
    shipment_start += 2 * np.append(activity_start[1:], activity_start[-1])
    return activity_start.astype(np.uint32), column.astype(np.uint32), shipment_start.astype(np.uint32)
