"""Writes a scenario's operations as one linear program that is almost a set of min-cost flows.

Each item has a network, with a balance node per site and period. Where what enters a site is limited or
measured, it first meets in an intake node, and one arc carries it on. Lost sales come from a node whose
inflow the service floor limits. What a lane with a capacity carries first passes a gate: a bounded arc to a
node of its own. Recipes, shared limits and caps on load are further nodes from which such arcs draw. A
shipment never does, and has no bound. Customers have no nodes.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from resilnet.core.plan import LOST, OPENING, PRODUCTION, RESERVE, SAFETY, STOCK, SUPPLY
from resilnet.evaluation.accounts import make_accounts, make_scale
from resilnet.evaluation.arcs import make_arcs, make_limits
from resilnet.evaluation.assembly import ROOT, SUBTOTAL, Assembly
from resilnet.evaluation.customers import demand_parts, is_customer, make_customers
from resilnet.evaluation.kernels.arrays import Activities, FlowModel, Nodes
from resilnet.evaluation.provisioning import Governed, ProvisionColumns
from resilnet.network.reachability import consumed, peak_flow, peak_need
from resilnet.network.records import CLOSED, SHARED, Capacities, Network

_CAP_INFEASIBILITY = 0.02
"""Exceeding a cap costs this share of a shortfall, so a cap gives way only to keep a rule."""
_FLOOR_INFEASIBILITY = 0.1
"""Likewise for a policy's floor on service."""
_POOL, _INTAKE, _BALANCE, _GATE = _STAGES = range(4)
"""The order in which goods pass a site's nodes."""


class FlowLp(NamedTuple):
    model: FlowModel
    activity: np.ndarray  # [A] ACTIVITY records; the quantity is the column's unit
    provided: ProvisionColumns
    demand_entry: np.ndarray  # [D] of the customers' demands


def formulate(network: Network) -> FlowLp:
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


def _tiers(network: Network) -> np.ndarray:
    """[N]: how many lanes lead up to each site at most. Sites that supply each other are one tier."""
    lanes, sites = network.lanes, network.shape[2]
    graph = sparse.coo_array((np.ones(len(lanes)), (lanes.origin, lanes.destination)), (sites, sites))
    count, circle = connected_components(graph, connection="strong")
    tail, head, tier = circle[lanes.origin], circle[lanes.destination], np.zeros(count, int)
    tail, head = tail[tail != head], head[tail != head]
    while (tier[head] <= tier[tail]).any():
        np.maximum.at(tier, head, tier[tail] + 1)
    return tier[circle]


class _Builder:
    def __init__(self, network: Network) -> None:
        self.network = network
        scenarios, self.periods, self.sites, items = network.shape
        self.assembly = Assembly(scenarios, network.sites.allowed.shape[1])
        volume, need = peak_flow(network), peak_need(network)
        self.unit = 2.0 ** np.floor(np.log2(np.where(need > 0, need, np.where(volume > 0, volume, 1.0))))
        self.ceiling = 8.0 * self.periods * items * max(float((volume / self.unit).max()), 1.0)
        self.arcs = arcs = make_arcs(network, self.unit)
        self.is_customer = is_customer(network, arcs)

        present = consumed(network)
        present[network.demand.site, network.demand.item] = True
        for table in network.sources:
            present[table.site, table.item] = True
        for end in (arcs.origin, arcs.destination):
            present[end[arcs.arc], arcs.item] = True
        present[self.is_customer] = False
        throughput, own = network.throughput, network.throughput.item != SHARED
        self.measured = np.zeros_like(present)
        self.measured[throughput.site[own], throughput.item[own]] = True
        self.measured[throughput.site[~own]] = self.measured[network.sites.may_be_critical] = True
        safety, self.rated = network.safety_stock, network.stocking.min_rate > 0
        self.measured[safety.site[self.rated], safety.item[self.rated]] = True
        self.measured &= present
        stocked = np.zeros_like(present)
        stocked[safety.site, safety.item] = True
        first_lane = arcs.first_lane[:-1].astype(int)
        self.capacity = np.broadcast_to(network.lanes.capacity, arcs.out.shape)[..., first_lane]
        gated = np.isfinite(self.capacity).any(axis=(0, 1))[arcs.arc]

        # Materials come before what is made of them.
        item_rank = np.argsort(-_recipe_depth(network), kind="stable").argsort()
        rank = 1 + len(_STAGES) * (item_rank * self.sites + _tiers(network)[:, None])
        add_nodes, unit, periods = self.assembly.add_nodes, self.unit, self.periods
        self.pool = add_nodes(stocked, unit, periods, rank + _POOL)
        self.balance = add_nodes(present, unit, periods, rank + _BALANCE)
        self.intake = np.where(
            self.measured, add_nodes(self.measured, unit, periods, rank + _INTAKE), self.balance
        )
        self.gate = add_nodes(gated, arcs.unit, periods, rank[arcs.origin[arcs.arc], arcs.item] + _GATE)
        self.losses = add_nodes(np.isin(np.arange(items), network.demand.item), unit, periods, 0)
        self.passing = np.zeros_like(self.balance)
        self.governed: list[Governed] = []
        self.site_unit = np.where(present, unit, unit.min()).max(axis=1)
        room = unit * network.volume
        self.room_unit = np.where(present, room, room.min()).max(axis=1)
        self.load = add_nodes(network.sites.may_be_critical, self.site_unit, 1)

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
        assembly.add_use(self.load[:, table.site], self.released, 2)

    def add_sources(self) -> None:
        network, everything, add_use = self.network, slice(None), self.assembly.add_use
        production = network.production
        self.add_supply()
        self.made = made = self.add_entries(
            ROOT, self.intake[:, production.site, production.item], "production", everything, PRODUCTION
        )
        self.govern("production", everything, made)
        entry, material = np.nonzero(network.recipe)
        add_use(
            self.balance[:, production.site[entry], material],
            made[:, entry],
            network.recipe[entry, material],
        )
        add_use(self.load[:, production.site], made, -network.recipe.sum(axis=1))
        for name, kind in (("reserves", RESERVE), ("opening_stock", OPENING)):
            table = getattr(network, name)
            drawn = self.add_entries(ROOT, self.balance[:, table.site, table.item], name, everything, kind)
            add_use(self.load[:, table.site], drawn, 2)

    def add_shared_limits(self, name: str) -> np.ndarray:
        """Nodes [T, N] whose sum a shared entry limits and charges."""
        table = getattr(self.network, name)
        shared = table.item == SHARED
        wanted = np.isin(np.arange(self.sites), table.site[shared])
        nodes = self.assembly.add_nodes(wanted, self.room_unit, self.periods)
        columns = self.add_entries(ROOT, nodes[:, table.site[shared]], name, shared, SUBTOTAL)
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
        assembly.add_use(shared[:, site], self.passing[:, site, item], self.network.volume[item])
        assembly.add_use(self.load[:, site], self.passing[:, site, item], 2)

    def add_stock(self) -> None:
        storage = self.network.storage
        shared = self.add_shared_limits("storage")
        own = (storage.item != SHARED) & (self.balance[0, storage.site, storage.item] != ROOT)
        site, nodes = storage.site[own], self.balance[:, storage.site[own], storage.item[own]]
        stock = self.add_entries(
            nodes, np.vstack([nodes[1:], np.full(len(site), ROOT)]), "storage", own, STOCK
        )
        self.govern("storage", own, stock)
        self.assembly.add_use(shared[:, site], stock, self.network.volume[storage.item[own]])
        self.assembly.add_use(self.load[:, site], stock[-1:], -1)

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
        room = arcs.unit * self.network.volume[arcs.item]
        nodes = assembly.add_nodes(
            shared, np.maximum.reduceat(room, arcs.first_shipment[:-1].astype(int)), self.periods
        )
        assembly.add_activities(ROOT, nodes[:, shared], arcs.origin[shared], self.capacity[..., shared, None])
        assembly.add_use(nodes[:, arc], passed, volume)

    def add_lost_sales(self) -> None:
        """Any sale may be lost, so the program is always feasible. Losing too much is a violation."""
        network, demand, assembly = self.network, self.network.demand, self.assembly
        parts = demand_parts(network, ~self.is_customer)
        site, item = demand.site[parts.entry], demand.item[parts.entry]
        lost = assembly.add_activities(
            self.losses[:, item],
            self.balance[:, site, item],
            site,
            parts.quantity[..., None],
            kind=LOST,
            item=item,
            cost=demand.lost_sale_cost[..., parts.entry, None],
            infeasibility=parts.must_be_met,
        )
        assembly.add_demand(self.balance[:, site, item], parts.quantity)
        assembly.add_use(self.load[:, site], lost, 1)
        assembly.add_demand(self.load[:, site], -parts.quantity)

        # A policy may limit all lost sales together.
        wanted = self.losses[0] != ROOT
        self.floor_unit = float(self.unit[wanted].max(initial=self.unit.min()))
        floor = assembly.add_nodes(np.ones(1, bool), self.floor_unit, 1)
        self.floor_column = int(assembly.add_activities(ROOT, floor, 0, np.inf).item())
        assembly.add_activities(ROOT, floor, 0, np.inf, infeasibility=_FLOOR_INFEASIBILITY)
        min_service = network.min_service[:, None, None]
        allowed = np.where(min_service > 0, demand.total[..., wanted] * (1 - min_service), np.inf)
        for most, infeasibility in ((allowed, 0.0), (np.where(min_service > 0, np.inf, 0.0), 1.0)):
            inflow = assembly.add_activities(
                ROOT, self.losses[:, wanted], 0, most[..., None], infeasibility=infeasibility
            )
            assembly.add_use(floor, inflow, 1)

    def add_caps(self) -> np.ndarray:
        """Returns each site's column for the load within its cap, or -1.

        By the balances, load = 2·(intake + stock drawn) − consumption − final stock − demand + lost sales.
        """
        site = np.flatnonzero(self.load[0] != ROOT)
        cap_column = np.full(self.sites, -1, np.int64)
        cap_column[site] = self.assembly.add_activities(ROOT, self.load[:, site], site, np.inf)[0]
        self.assembly.add_activities(ROOT, self.load[:, site], site, np.inf, infeasibility=_CAP_INFEASIBILITY)
        return cap_column

    def finish(self, cap_column: np.ndarray) -> FlowLp:
        network, arcs, assembled = self.network, self.arcs, self.assembly.finish()
        record, number = assembled.activity, assembled.number.astype(np.int32)
        activities = Activities(
            matrix=assembled.matrix,
            site=record["site"].astype(np.uint32),
            period=record["period"].astype(np.uint32),
            lost=record["quantity"] * (record["kind"] == LOST),
            load=record["quantity"] * np.isin(record["kind"], (SUPPLY, PRODUCTION, RESERVE, SAFETY, OPENING)),
            cap_column=cap_column,
            cap=network.sites.critical_threshold / self.site_unit,
            floor_column=self.floor_column,
            floor_unit=self.floor_unit,
            **assembled.arrays,
        )
        tail = np.where(self.gate[0] == ROOT, self.balance[0, arcs.origin[arcs.arc], arcs.item], self.gate[0])
        head = self.intake[0, arcs.destination[arcs.arc], arcs.item]
        parts, score_rates = demand_parts(network, self.is_customer), self.score_rates(record["quantity"])
        model = FlowModel(
            nodes=Nodes(assembled.rhs, number[tail], number[head], assembled.per_period, self.ceiling),
            customers=make_customers(network, arcs, parts, self.unit, number[self.losses[0]]),
            probability=network.probability,
            activities=activities,
            arcs=arcs,
            limits=make_limits(network, arcs),
            accounts=make_accounts(network),
            scale=make_scale(network, activities, arcs, self.unit, score_rates),
            score_rates=score_rates,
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
        return FlowLp(model, record, provided, parts.entry)

    def score_rates(self, unit: np.ndarray) -> np.ndarray:
        """The scores of the activities and of one period's shipments; no rows if the network has none."""
        scores, arcs = self.network.scores, self.arcs
        earned = np.zeros((2, len(unit)))
        earned[:, self.supplied], earned[:, self.made] = scores.supply[:, None], scores.production[:, None]
        earned[:, self.flexible] = scores.supply[:, None, self.network.orders.entry]
        shipped = scores.shipped(arcs.origin[arcs.arc], arcs.destination[arcs.arc], arcs.item)
        return np.ascontiguousarray(np.hstack([earned * unit, shipped * arcs.unit])[: 2 * scores.given.any()])
