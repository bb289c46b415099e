"""The one scorer: from a plan and its network to the objectives, and to every rule that the plan breaks.

It is plain numpy, shares no code with the flow evaluator or the MILP, and scores every row of every front.
"""

import math
from collections.abc import Sized

import numpy as np

from resilnet.evaluation.breakdown import CapacityUse, flow_table, service_table, utilisation_table
from resilnet.evaluation.provision_audit import ProvisionAudit
from resilnet.evaluation.violations import WHEN, Violations
from resilnet.model.plan import LOST, PRODUCTION, RESERVE, SAFETY, STOCK, SUPPLY, PlanArrays
from resilnet.model.score import TOLERANCE, Breakdown, Score, make_score
from resilnet.network.model import CLOSED, CRITICAL_MARGIN, SHARED, Capacities, Network
from resilnet.network.provisions.schema import SCORES
from resilnet.network.reachability import peak_need
from resilnet.network.schema import KINDS

DUST = 1e-9
"""Beside TOLERANCE, a rule may be missed by this share of the item's need in one period."""


class Scorer:
    """Scores plans of one network."""

    def __init__(self, network: Network) -> None:
        self.network = network
        lanes, demand = network.lanes, network.demand
        self.lane_keys = self.lane_key(lanes.origin, lanes.destination, lanes.route)
        self.dust = DUST * peak_need(network)
        self.entry = np.full((len(KINDS), *network.shape[2:], len(network.labels.technologies)), -1, np.int32)
        sources = {SUPPLY: network.supply, PRODUCTION: network.production, RESERVE: network.reserves}
        for kind, table in (sources | {STOCK: network.storage, SAFETY: network.safety_stock}).items():
            own = np.flatnonzero(table.item != SHARED)
            self.entry[kind, table.site[own], table.item[own], table.technology[own]] = own
        self.entry[LOST, demand.site, demand.item, 0] = np.arange(len(demand))

    def lane_key(self, origin: np.ndarray, destination: np.ndarray, route: np.ndarray) -> np.ndarray:
        labels = self.network.labels
        return (destination.astype(np.int64) * len(labels.sites) + origin) * len(labels.routes) + route

    def __call__(self, plan: PlanArrays) -> Score:
        return _Audit(self, plan).score()

    def breakdown(self, plan: PlanArrays) -> Breakdown:
        """The quantities behind the plan's score, as tables."""
        audit = _Audit(self, plan)
        audit.score()
        return Breakdown(
            service_table(self.network, audit.lost),
            utilisation_table(self.network, audit.uses),
            flow_table(self.network.labels, plan.flows, *audit.flow_rates),
        )


def robust_cost(network: Network, operating_cost: np.ndarray, lost: np.ndarray) -> tuple[float, float, float]:
    """E[z], λ·E|z − E[z]| and ξ·E[lost units], from each scenario's operating cost z and lost units."""
    probability, settings = network.probability, network.settings
    expected = float(probability @ operating_cost)
    deviation = float(probability @ np.abs(operating_cost - expected))
    return (
        expected,
        settings.variability_weight * deviation,
        settings.shortage_weight * float(probability @ lost),
    )


def tail_mean(values: np.ndarray, probability: np.ndarray, share: float) -> float:
    """The conditional value at risk (CVaR): the mean of the largest values over a share of probability."""
    order = np.argsort(-values, kind="stable")
    weight = np.diff(np.minimum(probability[order].cumsum(), share), prepend=0.0)
    return float(weight @ values[order] / weight.sum())


def _sum_by(cells: tuple[np.ndarray, ...], weights: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    sums = np.bincount(np.ravel_multi_index(cells, shape), weights, math.prod(shape))
    return sums.astype(float, copy=False).reshape(shape)


class _Audit:
    """One pass over one plan. Quantities are [S, T, N, I] unless they belong to a table's entries."""

    def __init__(self, scorer: Scorer, plan: PlanArrays) -> None:
        self.scorer, self.network, self.plan = scorer, scorer.network, plan
        self.is_open = plan.design != CLOSED
        self.violations = Violations(self.network.labels)
        self.provided = None
        if self.network.has_provisions or len(plan.commitments) or len(plan.reinforcements):
            self.provided = ProvisionAudit(self.network, plan, scorer.dust, self.violations)
        scenarios = self.network.shape[0]
        parts = ("supply", "production", "reserves", "lanes", "holding", "idle capacity", "lost sales")
        self.costs = {part: np.zeros(scenarios) for part in parts}
        self.impact = np.zeros(scenarios)
        self.uses: list[CapacityUse] = []
        self.scores = np.zeros((len(SCORES) * self.network.scores.given.any(), scenarios))

    def score(self) -> Score:
        network, design = self.network, self.plan.design
        sites, probability = network.sites, network.probability
        chosen = (np.arange(len(design)), design)
        invested, fixed_impact = float(sites.cost[chosen].sum()), float(sites.impact[chosen].sum())
        fixed_costs, what = {"sites and levels": invested}, "sites and levels"
        if self.provided:
            fixed_costs |= self.provided.fixed_costs
            invested, fixed_impact = (
                invested + self.provided.invested,
                fixed_impact + self.provided.fixed_impact,
            )
            what = "sites, levels, contracts and sizes"
        fixed_cost = sum(fixed_costs.values())
        self.violations.report(
            ~sites.allowed[chosen], "{site} cannot take this status or level", site=chosen[0]
        )
        if invested > network.settings.budget * (1 + TOLERANCE):
            self.violations.found.append(f"{what} cost {invested:g}, which is over the budget")
        self.role_limits()
        load, lost = self.balance()
        self.costs |= self.provided.costs if self.provided else {}
        scores = dict(zip(SCORES, self.scores, strict=False))
        links, links_by_scenario = self.links()
        nodes = float(sites.node_penalty[self.is_open].sum())
        critical = sites.may_be_critical & (load > sites.critical_threshold * (1 + CRITICAL_MARGIN))
        criticality = float(sites.critical_penalty[critical.any(axis=0)].sum())
        operating_cost = np.sum(list(self.costs.values()), axis=0)
        expected, variability, shortage = robust_cost(network, operating_cost, lost)
        wanted = network.demand.total.sum(axis=(1, 2))
        service = 1 - lost / np.where(wanted > 0, wanted, 1.0)
        figures = {
            "cost": fixed_cost + expected + variability + shortage,
            "impact": fixed_impact + float(probability @ self.impact),
            "non_resiliency": nodes + links + criticality,
            **{name: float(probability @ values) for name, values in scores.items()},
            "expected_service": float(probability @ service / probability.sum()),
            "worst_service": float(service.min()),
            "worst_cost": fixed_cost + float(operating_cost[probability > 0].max()),
            "tail_cost": fixed_cost
            + tail_mean(operating_cost, probability, getattr(network.settings, "tail_share", 0.1)),
        }
        return make_score(
            figures,
            violations=tuple(self.violations.found),
            cost_parts=fixed_costs
            | {part: float(probability @ values) for part, values in self.costs.items()}
            | {"variability": variability, "shortage": shortage},
            non_resiliency_parts={"nodes": nodes, "links": links, "criticality": criticality},
            critical_sites=tuple(network.labels.sites[site] for site in np.flatnonzero(critical.any(axis=0))),
            by_scenario={
                "cost": fixed_cost + operating_cost,
                "impact": fixed_impact + self.impact,
                "non_resiliency": nodes + links_by_scenario + critical @ sites.critical_penalty,
                **scores,
                "service": service,
                "lost": lost,
            },
        )

    def role_limits(self) -> None:
        limits = self.network.role_limits
        counts = limits.counts(self.plan.design)
        for role, count, least, most in zip(limits.role, counts, limits.least, limits.most, strict=True):
            if not least <= count <= most:
                rule = f"below min_open, {least:g}" if count < least else f"above max_open, {most:g}"
                self.violations.found.append(f"open sites with role {role}: {count}, which is {rule}")

    def balance(self) -> tuple[np.ndarray, np.ndarray]:
        """Check every quantity. Returns the sites' loads [S, N] and the lost units [S]."""
        network = self.network
        supply, production, reserves = network.supply, network.production, network.reserves
        supplied, made, drawn, stocked, lost, released = self.activity()
        gross = supplied / np.where(supply.usable > 0, supply.usable, 1.0)
        self.violations.cells(
            (supplied > 0) & (supply.usable == 0), "all supply is defective", supply.site, supply.item
        )
        self.use(supply, gross, "supply", "supply")
        self.use(production, made, "production", "production")
        self.use(reserves, drawn, "the reserve", "reserves")
        arrivals, departures = self.shipments()
        entering = arrivals + self.at_sites(supply.site, supply.item, supplied)
        entering += self.at_sites(production.site, production.item, made)
        self.use(
            network.throughput,
            _covered(network.throughput, entering, network.volume),
            "throughput",
            "holding",
        )
        stock = self.at_sites(network.storage.site, network.storage.item, stocked)
        self.use(network.storage, _covered(network.storage, stock, network.volume), "stock", "holding")

        gained = entering + self.at_sites(reserves.site, reserves.item, drawn)
        if self.provided:
            self.provided.orders(gross)
            self.provided.safety_stock(released, entering)
            self.use(network.safety_stock, released, "safety stock drawn", "reserves")
            gained += self.at_sites(network.safety_stock.site, network.safety_stock.item, released)
        if len(self.scores):
            self.scores += network.scores.supply @ supplied.sum(axis=1).T
            self.scores += network.scores.production @ made.sum(axis=1).T
        load = (gained + departures).sum(axis=(1, 3))
        gained[:, 1:] += stock[:, :-1]
        gained += self.at_sites(network.demand.site, network.demand.item, lost)
        entry, material = np.nonzero(network.recipe)
        consumption = made[..., entry] * network.recipe[entry, material]
        spent = departures + stock + self.at_sites(production.site[entry], material, consumption)
        spent[:, :, network.demand.site, network.demand.item] += network.demand.quantity
        unbalanced = np.abs(gained - spent) > TOLERANCE * np.maximum(gained, spent) + self.scorer.dust
        if unbalanced.any():
            site, item = np.indices(network.shape[2:]).reshape(2, -1)
            self.violations.cells(
                unbalanced.reshape(*network.shape[:2], -1), "the item does not balance", site, item
            )
        self.lose(lost)
        return load, lost.sum(axis=(1, 2))

    def activity(self) -> list[np.ndarray]:
        """Per kind, the quantities [S, T, K] of the entries of its table."""
        network, rows = self.network, self.plan.activity
        entry = self.scorer.entry[rows["kind"], rows["site"], rows["item"], rows["technology"]]
        self.violations.rows(rows, entry < 0, "the input allows no such {kind}")
        self.violations.rows(rows, ~(rows["quantity"] >= 0), "{kind} is negative")
        tables: list[Sized] = [
            network.supply,
            network.production,
            network.reserves,
            network.storage,
            network.demand,
            network.safety_stock,
        ]
        first = np.cumsum([0, *map(len, tables)])
        cells = (
            rows["scenario"],
            rows["period"],
            np.where(entry < 0, first[-1], first[rows["kind"]] + entry),
        )
        quantity = _sum_by(cells, rows["quantity"], (*network.shape[:2], first[-1] + 1))
        return [quantity[..., first[kind] : first[kind + 1]] for kind in range(len(tables))]

    def at_sites(self, site: np.ndarray, item: np.ndarray, quantity: np.ndarray) -> np.ndarray:
        """Entries' quantities [S, T, K], summed per site and item."""
        scenario, period, entry = cells = np.nonzero(quantity)
        return _sum_by((scenario, period, site[entry], item[entry]), quantity[cells], self.network.shape)

    def use(self, table: Capacities, quantity: np.ndarray, what: str, part: str) -> None:
        """Check quantities [S, T, K] against the available capacity, and charge for use and idleness."""
        if not len(table):
            return
        chosen = (slice(None), slice(None), np.arange(len(table)), self.plan.design[table.site])
        available, idle_cost = table.available[chosen], table.idle_cost[chosen]
        if self.provided and table is not self.network.reserves and table is not self.network.safety_stock:
            available = self.provided.available(table, available)
        dust = np.append(self.scorer.dust, self.scorer.dust @ self.network.volume)[table.item]
        self.violations.cells(
            quantity > available * (1 + TOLERANCE) + dust, f"{what} exceeds capacity", table.site, table.item
        )
        self.uses.append(CapacityUse(table, quantity, available))
        self.costs[part] += (quantity * table.unit_cost[chosen]).sum(axis=(1, 2))
        self.impact += (quantity * table.unit_impact[chosen]).sum(axis=(1, 2))
        self.costs["idle capacity"] += (np.where(idle_cost > 0, available - quantity, 0) * idle_cost).sum(
            axis=(1, 2)
        )

    def lose(self, lost: np.ndarray) -> None:
        network, demand, self.lost = self.network, self.network.demand, lost
        losable = np.where(demand.must_be_met, 0.0, demand.quantity)
        too_much = lost > losable + TOLERANCE * demand.quantity + self.scorer.dust[demand.item]
        self.violations.cells(too_much, "more is lost than the demand allows", demand.site, demand.item)
        self.costs["lost sales"] += (lost * demand.lost_sale_cost).sum(axis=(1, 2))
        scenario, period, entry = cells = np.nonzero(lost)
        by_item = _sum_by((scenario, period, demand.item[entry]), lost[cells], demand.total.shape)
        allowed = (1 + TOLERANCE - network.min_service)[:, None, None] * demand.total + self.scorer.dust
        self.violations.cells(
            by_item > allowed, "service is below min_service", None, np.arange(network.shape[3])
        )

    def shipments(self) -> tuple[np.ndarray, np.ndarray]:
        """Check and charge the flows. Returns arrivals and departures."""
        network, flows, keys = self.network, self.plan.flows, self.scorer.lane_keys
        scenario, period, item, quantity = (
            flows[name] for name in ("scenario", "period", "item", "quantity")
        )
        origin, destination = flows["origin"], flows["destination"]
        key = self.scorer.lane_key(origin, destination, flows["route"])
        lane = np.minimum(np.searchsorted(keys, key), len(keys) - 1)
        usable, unit_cost, unit_impact = network.lanes.rates(scenario, period, lane, item)
        self.violations.rows(flows, ~usable | (keys[lane] != key), "no such lane is open")
        self.violations.rows(flows, ~(self.is_open[origin] & self.is_open[destination]), "one end is closed")
        self.violations.rows(flows, ~(quantity >= 0), "the flow is negative")
        scenarios, periods, _, _ = shape = network.shape
        self.flow_rates = unit_cost, unit_impact
        self.costs["lanes"] += np.bincount(scenario, quantity * unit_cost, scenarios)
        self.impact += np.bincount(scenario, quantity * unit_impact, scenarios)
        if len(self.scores):
            earned = network.scores.shipped(origin, destination, item) * quantity
            self.scores += [np.bincount(scenario, values, scenarios) for values in earned]
        self.used = np.zeros((scenarios, periods, len(keys)), bool)
        self.used[scenario, period, lane] = True
        arrivals = _sum_by((scenario, period, destination, item), quantity, shape)
        return arrivals, _sum_by((scenario, period, origin, item), quantity, shape)

    def links(self) -> tuple[float, np.ndarray]:
        """Check routes and sources. Returns flow complexity, and what each scenario alone would score."""
        network, lanes = self.network, self.network.lanes
        scenario, period, lane = np.unravel_index(np.flatnonzero(self.used), self.used.shape)
        origin, destination = lanes.origin[lane], lanes.destination[lane]
        pair = np.ravel_multi_index(
            (scenario, period, destination, origin), (*network.shape[:3], network.shape[2])
        )
        repeated = np.zeros(len(pair), bool)
        repeated[1:] = pair[1:] == pair[:-1]
        where = {"scenario": scenario, "period": period, "origin": origin, "destination": destination}
        self.violations.report(
            repeated, WHEN + "{origin} to {destination}: more than one route is used", **where
        )
        sources = _sum_by((scenario, period, destination), ~repeated, network.shape[:3])
        every_site = np.arange(network.shape[2])
        self.violations.cells(
            sources > network.sites.max_sources, "more origins than max_sources", every_site, None
        )
        if network.settings.link_scope == "period":
            by_scenario = np.bincount(scenario, lanes.link_penalty[lane], network.shape[0])
            return float(network.probability @ by_scenario), by_scenario
        used = self.used.any(axis=1)
        return float(lanes.link_penalty[used.any(axis=0)].sum()), (used * lanes.link_penalty).sum(axis=1)


def _covered(table: Capacities, quantity: np.ndarray, volume: np.ndarray) -> np.ndarray:
    """What each entry [S, T, K] covers of a quantity [S, T, N, I]: its item, or the volume of all."""
    covered = quantity[:, :, table.site, table.item]
    shared = table.item == SHARED
    if shared.any():
        covered[..., shared] = quantity[:, :, table.site[shared]] @ volume
    return covered
