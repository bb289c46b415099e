"""The one scorer: from a plan and its network to the objectives, and to every rule that the plan breaks.

It is plain numpy, shares no code with the flow evaluator or the MILP, and scores every row of every front.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.breakdown import CapacityUse, flow_table, service_table, utilisation_table
from resilnet.evaluation.lane_audit import LaneAudit, LaneIndex
from resilnet.evaluation.lookups import Cells, Limit, sum_by, usual_cells
from resilnet.evaluation.provision_audit import ProvisionAudit
from resilnet.evaluation.violations import Violations
from resilnet.model.plan import LOST, OPENING, PRODUCTION, RESERVE, SAFETY, STOCK, SUPPLY, PlanArrays
from resilnet.model.score import TOLERANCE, Breakdown, Score, make_score
from resilnet.network.model import CAPACITIES, CLOSED, CRITICAL_MARGIN, SHARED, Network
from resilnet.network.provisions.schema import SCORES
from resilnet.network.reachability import peak_need
from resilnet.network.schema import KINDS

DUST = 1e-9
"""Beside TOLERANCE, a rule may be missed by this share of the item's need in one period."""


_TABLE_OF = {
    SUPPLY: "supply",
    PRODUCTION: "production",
    RESERVE: "reserves",
    STOCK: "storage",
    LOST: "demand",
    SAFETY: "safety_stock",
    OPENING: "opening_stock",
}
"""The member of a Network whose entries allow each kind of activity."""
_ENTERING, _DRAWN, _STORED, _UNMET = range(4)
_EFFECT = np.full(len(KINDS), _DRAWN)
_EFFECT[[SUPPLY, PRODUCTION]], _EFFECT[STOCK], _EFFECT[LOST] = _ENTERING, _STORED, _UNMET
"""What each kind of activity is to its site's balance."""


class Scorer:
    """Scores plans of one network."""

    def __init__(self, network: Network) -> None:
        self.network, self.lanes = network, LaneIndex(network)
        self.lane_keys, self.lane_key = self.lanes.keys, self.lanes.key
        self.dust = DUST * peak_need(network)
        self.cells = Cells(network, usual_cells(network))
        self.limits = {name: Limit(getattr(network, name), self.dust, network.volume) for name in CAPACITIES}
        tables = [getattr(network, _TABLE_OF[kind]) for kind in range(len(KINDS))]
        # The entries of all those tables are numbered together.
        self.first = np.cumsum([0, *map(len, tables)])
        self.entry = np.full((len(KINDS), *network.shape[2:], len(network.labels.technologies)), -1, np.int32)
        for kind, table in enumerate(tables):
            own = np.flatnonzero(table.item != SHARED)
            technology = table.technology[own] if kind == PRODUCTION else 0
            self.entry[kind, table.site[own], table.item[own], technology] = self.first[kind] + own
        demand = network.demand
        losable = np.where(demand.must_be_met, 0.0, demand.quantity * (1 - demand.min_service))
        self.most_lost = losable + TOLERANCE * demand.quantity + self.dust[demand.item]
        self.most_lost_of_item = (1 + TOLERANCE - network.min_service)[
            :, None, None
        ] * demand.total + self.dust
        self.wanted = demand.total.sum(axis=(1, 2))
        self.full_revenue = _dot(demand.quantity, demand.price) if network.gives("demand.price") else None

    def __call__(self, plan: PlanArrays) -> Score:
        return _Audit(self, plan).score()

    def breakdown(self, plan: PlanArrays) -> Breakdown:
        """The quantities behind the plan's score, as tables."""
        audit = _Audit(self, plan)
        audit.score()
        return Breakdown(
            service_table(self.network, audit.done.lost),
            utilisation_table(self.network, audit.uses, self.lanes, audit.flows.carried),
            flow_table(self.network.labels, plan.flows, audit.flows.unit_cost, audit.flows.unit_impact),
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


def _dot(quantity: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """[S]: the sums over periods and entries of quantities [S, T, K] times rates."""
    return (quantity * rate).sum(axis=(1, 2))


class _Done(NamedTuple):
    """The quantities [S, T, K] of each kind of activity, by the entries of its table."""

    supplied: np.ndarray
    made: np.ndarray
    reserve: np.ndarray
    stock: np.ndarray
    lost: np.ndarray
    safety_stock: np.ndarray
    opening_stock: np.ndarray


class _Audit:
    """One pass over one plan. Quantities are [S, T, M] unless they belong to a table's entries."""

    def __init__(self, scorer: Scorer, plan: PlanArrays) -> None:
        self.scorer, self.network, self.plan = scorer, scorer.network, plan
        self.is_open = plan.design != CLOSED
        self.violations = Violations(self.network.labels)
        self.provided = None
        if self.network.has_provisions or len(plan.commitments) or len(plan.reinforcements):
            self.provided = ProvisionAudit(self.network, plan, scorer.dust, self.violations)
        scenarios = self.network.shape[0]
        parts = ["supply", "production", "reserves", "lanes", "holding", "idle capacity", "lost sales"]
        parts += ["handling"] * scorer.limits["throughput"].has("unit_cost")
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
        self.violations.report(
            ~sites.allowed[chosen], "{site} cannot take this status or level", site=chosen[0]
        )
        if invested > network.settings.budget * (1 + TOLERANCE):
            self.violations.found.append(f"{what} cost {invested:g}, which is over the budget")
        self.role_limits()
        load, lost = self.balance()
        if sites.closing_cost.any():
            fixed_costs["closed sites"] = float(sites.closing_cost[~self.is_open].sum())
        if network.lanes.fixed_cost.any():
            fixed_costs["lane contracts"] = float(network.lanes.fixed_cost[self.flows.ever_used].sum())
        fixed_cost = sum(fixed_costs.values())
        self.costs |= self.provided.costs if self.provided else {}
        scores = dict(zip(SCORES, self.scores, strict=False))
        links, links_by_scenario = self.flows.links()
        nodes = float(sites.node_penalty[self.is_open].sum())
        critical = sites.may_be_critical & (load > sites.critical_threshold * (1 + CRITICAL_MARGIN))
        criticality = float(sites.critical_penalty[critical.any(axis=0)].sum())
        operating_cost = np.sum(list(self.costs.values()), axis=0)
        expected, variability, shortage = robust_cost(network, operating_cost, lost)
        service = 1 - lost / np.where(self.scorer.wanted > 0, self.scorer.wanted, 1.0)
        figures = {
            "cost": fixed_cost + expected + variability + shortage,
            "impact": fixed_impact + float(probability @ self.impact),
            "non_resiliency": nodes + links + criticality,
            **{name: float(probability @ values) for name, values in scores.items()},
            "expected_service": float(probability @ service / probability.sum()),
            "worst_service": float(service.min()),
            "worst_cost": fixed_cost + float(operating_cost[probability > 0].max()),
            "tail_cost": fixed_cost + tail_mean(operating_cost, probability, network.settings.tail_share),
        }
        if (full_revenue := self.scorer.full_revenue) is not None:
            figures["revenue"] = float(
                probability @ (full_revenue - _dot(self.done.lost, network.demand.price))
            )
            figures["profit"] = float(probability @ full_revenue) - figures["cost"]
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
        if not len(limits := self.network.role_limits):
            return
        counts = limits.counts(self.plan.design)
        for role, count, least, most in zip(limits.role, counts, limits.least, limits.most, strict=True):
            if not least <= count <= most:
                rule = f"below min_open, {least:g}" if count < least else f"above max_open, {most:g}"
                self.violations.found.append(f"open sites with role {role}: {count}, which is {rule}")

    def balance(self) -> tuple[np.ndarray, np.ndarray]:
        """Check every quantity. Returns the sites' loads [S, N] and the lost units [S]."""
        network, supply = self.network, self.network.supply
        self.flows = LaneAudit(network, self.scorer.lanes, self.plan, self.scorer.dust, self.violations)
        cells, arrivals, departures = self.shipments()
        done, (entering, drawn, stock, unmet) = self.activity(cells)
        self.done = done
        gross = done.supplied / np.where(supply.usable > 0, supply.usable, 1.0)
        defective = (done.supplied > 0) & (supply.usable == 0)
        self.violations.cells(defective, "all supply is defective", supply.site, supply.item)
        entering += arrivals
        self.use("supply", gross, "supply", "supply")
        self.use("production", done.made, "production", "production")
        self.use("reserves", done.reserve, "the reserve", "reserves")
        self.use("opening_stock", done.opening_stock, "opening stock drawn", "reserves")
        self.use("throughput", cells.covered(network.throughput, entering), "throughput", "handling")
        self.use("storage", cells.covered(network.storage, stock), "stock", "holding")
        if self.provided:
            self.provided.orders(gross)
            self.provided.safety_stock(done.safety_stock, cells.covered(network.safety_stock, entering))
            self.use("safety_stock", done.safety_stock, "safety stock drawn", "reserves")
        if len(self.scores):
            self.scores += network.scores.supply @ done.supplied.sum(axis=1).T
            self.scores += network.scores.production @ done.made.sum(axis=1).T

        gained = entering + drawn
        load = cells.by_site((gained + departures).sum(axis=1))
        gained[:, 1:] += stock[:, :-1]
        gained += unmet
        spent = departures + stock + cells.demand
        spent[..., cells.materials] += cells.consumption(done.made)
        slack = TOLERANCE * np.maximum(gained, spent) + self.scorer.dust[cells.item]
        self.violations.cells(
            np.abs(gained - spent) > slack, "the item does not balance", cells.site, cells.item
        )
        self.lose(done.lost)
        return load, done.lost.sum(axis=(1, 2))

    def shipments(self) -> tuple[Cells, np.ndarray, np.ndarray]:
        """Charge the flows. Returns cells that cover them, and the arrivals and departures there."""
        network, flows, cells = self.network, self.flows, self.scorer.cells
        self.costs["lanes"] += flows.by_scenario(flows.unit_cost)
        self.impact += flows.by_scenario(flows.unit_impact)
        if len(self.scores):
            earned = network.scores.shipped(flows.origin, flows.destination, flows.item)
            self.scores += [flows.by_scenario(rate) for rate in earned]
        ends = [cells.of(site, flows.item) for site in (flows.destination, flows.origin)]
        if any(end.min(initial=0) < 0 for end in ends):
            cells = Cells(network, np.ones(network.shape[2:], bool))
            ends = [cells.of(site, flows.item) for site in (flows.destination, flows.origin)]
        first = flows.when * cells.shape[2]
        arrivals, departures = (sum_by(first + end, flows.quantity, cells.shape) for end in ends)
        return cells, arrivals, departures

    def activity(self, cells: Cells) -> tuple[_Done, np.ndarray]:
        """The quantities by the tables' entries, and [effects, S, T, M] by cells."""
        rows, first, (scenarios, periods, width) = self.plan.activity, self.scorer.first, cells.shape
        kind, site, item = (rows[name].astype(np.intp) for name in ("kind", "site", "item"))
        _, sites, items, technologies = self.scorer.entry.shape
        entry = self.scorer.entry.take(
            ((kind * sites + site) * items + item) * technologies + rows["technology"]
        )
        when, quantity = rows["scenario"].astype(np.intp) * periods + rows["period"], rows["quantity"].copy()
        self.violations.rows(rows, unknown := entry < 0, "the input allows no such {kind}")
        self.violations.rows(rows, ~(quantity >= 0), "{kind} is negative")
        if unknown.any():
            kind, site, item, entry, when, quantity = (
                column[~unknown] for column in (kind, site, item, entry, when, quantity)
            )
        by_entry = sum_by(when * first[-1] + entry, quantity, (scenarios, periods, first[-1]))
        place = (_EFFECT.take(kind) * (scenarios * periods) + when) * width + cells.of(site, item)
        done = _Done(*(by_entry[..., start:stop] for start, stop in pairwise(first)))
        return done, sum_by(place, quantity, (_UNMET + 1, *cells.shape))

    def use(self, name: str, quantity: np.ndarray, what: str, part: str) -> None:
        """Check quantities [S, T, K] against a table's capacities, and charge for use and idleness."""
        limit, design = self.scorer.limits[name], self.plan.design
        if not len(table := limit.table):
            return
        available = limit.chosen("available", design)
        if self.provided and name in ("supply", "production", "throughput", "storage"):
            available = self.provided.available(table, available)
        self.uses.append(CapacityUse(name, quantity, available))
        beyond = quantity > available * (1 + TOLERANCE) + limit.dust
        self.violations.cells(beyond, f"{what} exceeds capacity", table.site, table.item)
        if limit.has("unit_cost"):
            self.costs[part] += _dot(quantity, limit.chosen("unit_cost", design))
        if limit.has("unit_impact"):
            self.impact += _dot(quantity, limit.chosen("unit_impact", design))
        if limit.has("idle_cost"):
            idle_cost = limit.chosen("idle_cost", design)
            self.costs["idle capacity"] += _dot(np.where(idle_cost > 0, available - quantity, 0.0), idle_cost)

    def lose(self, lost: np.ndarray) -> None:
        demand, items = self.network.demand, self.network.shape[3]
        too_much = lost > self.scorer.most_lost
        self.violations.cells(too_much, "more is lost than the demand allows", demand.site, demand.item)
        self.costs["lost sales"] += _dot(lost, demand.lost_sale_cost)
        when, entry = np.divmod(np.flatnonzero(lost), len(demand))
        by_item = sum_by(when * items + demand.item[entry], lost[lost != 0], demand.total.shape)
        below = by_item > self.scorer.most_lost_of_item
        self.violations.cells(below, "service is below min_service", None, np.arange(items))
