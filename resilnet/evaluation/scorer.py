"""The one scorer: from a plan and its network to the objectives, and to every rule that the plan breaks.

It is plain numpy, shares no code with the flow evaluator or the MILP, and scores every row of every front.
It takes a large plan a few scenarios at a time. A scenario with the very rows, lanes and demand of a
faultless one reuses its sums, which are still checked against its own capacities.
"""

import numpy as np

from resilnet.core.plan import OPENING, PRODUCTION, RESERVE, SAFETY, SUPPLY, PlanArrays
from resilnet.core.score import TOLERANCE, Breakdown, Score, make_score
from resilnet.evaluation.balance_audit import audit_rows
from resilnet.evaluation.breakdown import LANE, CapacityUse, PlanBreakdown
from resilnet.evaluation.foresight_audit import audit_foresight
from resilnet.evaluation.lookups import Lookups, lookups_of
from resilnet.evaluation.provision_audit import ProvisionAudit
from resilnet.evaluation.site_audit import SiteAudit
from resilnet.evaluation.tiers import BySite
from resilnet.evaluation.violations import Violations
from resilnet.network.minimums import source_of
from resilnet.network.provisions.schema import SCORES
from resilnet.network.records import CRITICAL_MARGIN, Network


class Scorer:
    """Scores plans of one network. Threads may share it."""

    def __init__(self, network: Network) -> None:
        self.network, self.lookups = network, lookups_of(network)
        self.lane_keys, self.lane_key = self.lookups.lanes.keys, self.lookups.lanes.key

    def __call__(self, plan: PlanArrays) -> Score:
        return _Audit(self.network, self.lookups, plan).score()

    def breakdown(self, plan: PlanArrays) -> Breakdown:
        """The quantities behind the plan's score."""
        audit = _Audit(self.network, self.lookups, plan)
        audit.score()
        lanes = CapacityUse(LANE, audit.totals.carried, self.lookups.lanes.capacity)
        return PlanBreakdown(self.network, self.lookups, plan, [*audit.uses, lanes])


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


class _Audit:
    """One pass over one plan."""

    def __init__(self, network: Network, lookups: Lookups, plan: PlanArrays) -> None:
        self.network, self.lookups, self.plan = network, lookups, plan
        self.violations = Violations(self.network)
        self.sites = SiteAudit(network, plan.design, self.violations)
        self.provided = None
        if self.network.has_provisions or len(plan.commitments) or len(plan.reinforcements):
            self.provided = ProvisionAudit(self.network, plan, lookups.negligible, self.violations)
        scenarios = self.network.shape[0]
        parts = ["supply", "production", "reserves", "lanes", "holding", "idle capacity", "lost sales"]
        parts += ["handling"] * lookups.limits["throughput"].has("unit_cost")
        self.costs = {part: np.zeros(network.shape[:2]) for part in parts}
        self.impact = np.zeros(network.shape[:2])
        self.by_site = self.provided.by_site if self.provided else BySite(network)
        self.uses: list[CapacityUse] = []
        self.scores = np.zeros((len(SCORES) * self.network.scores.given.any(), scenarios))

    def score(self) -> Score:
        network, sites, probability = self.network, self.network.sites, self.network.probability
        self.budget()
        self.totals = totals = audit_rows(network, self.lookups, self.plan, self.violations)
        self.quantities()
        audit_foresight(network, self.plan, self.lookups.negligible, self.violations)
        lost, ever_used = totals.lost.sum(axis=(1, 2)), np.asarray(totals.used.any(axis=0))
        fixed_costs = self.fixed_costs(ever_used)
        fixed_cost = float(sum(part.sum() for part in fixed_costs.values()))
        fixed_impact = float(self.sites.impact.sum()) + (self.provided.fixed_impact if self.provided else 0.0)
        self.costs |= self.provided.costs if self.provided else {}
        scores, impact = dict(zip(SCORES, self.scores, strict=False)), self.impact.sum(axis=1)
        per_period = network.settings.link_scope == "period"
        links = float(
            probability @ totals.links if per_period else network.lanes.link_penalty[ever_used].sum()
        )
        nodes = self.sites.node_penalties
        critical = sites.may_be_critical & (totals.load > sites.critical_threshold * (1 + CRITICAL_MARGIN))
        criticality = float(sites.critical_penalty[critical.any(axis=0)].sum())
        operating_cost = np.sum(list(self.costs.values()), axis=(0, 2))
        expected, variability, shortage = robust_cost(network, operating_cost, lost)
        service = 1 - lost / np.where(self.lookups.wanted > 0, self.lookups.wanted, 1.0)
        figures = {
            "cost": fixed_cost + expected + variability + shortage,
            "impact": fixed_impact + float(probability @ impact),
            "non_resiliency": nodes + links + criticality,
            **{name: float(probability @ values) for name, values in scores.items()},
            "expected_service": float(probability @ service / probability.sum()),
            "worst_service": float(service.min()),
            "worst_cost": fixed_cost + float(operating_cost[probability > 0].max()),
            "tail_cost": fixed_cost + tail_mean(operating_cost, probability, network.settings.tail_share),
        }
        if network.gives("settings.service_distance"):
            figures["near_share"] = float(
                probability @ (totals.near / network.wanted_by_markets) / probability.sum()
            )
        if (full_revenue := self.lookups.full_revenue) is not None:
            figures["revenue"] = float(probability @ (full_revenue - totals.lost_revenue.sum(axis=1)))
            figures["profit"] = float(probability @ full_revenue) - figures["cost"]
        by_period = fixed_costs | {part: probability @ values for part, values in self.costs.items()}
        amounts = self.without_lead_in(np.array(list(by_period.values())))
        spent = operating_cost - self.costs["lost sales"].sum(axis=1)
        figures["spend"] = fixed_cost + float(probability @ spent)
        return make_score(
            figures,
            violations=tuple(self.violations.found),
            cost_parts=dict(zip(by_period, amounts.sum(axis=1).tolist(), strict=True))
            | {"variability": variability, "shortage": shortage},
            cost_by_period=dict(zip(by_period, amounts, strict=True)),
            spend_by_scenario=fixed_cost + spent,
            impact_by_period=self.impact_by_period(),
            **self.by_tier(ever_used),
            non_resiliency_parts={"nodes": nodes, "links": links, "criticality": criticality},
            critical_sites=tuple(network.labels.sites[site] for site in np.flatnonzero(critical.any(axis=0))),
            by_scenario={
                "cost": fixed_cost + operating_cost,
                "impact": fixed_impact + impact,
                "non_resiliency": nodes + totals.links + critical @ sites.critical_penalty,
                **scores,
                "service": service,
                "lost": lost,
            },
        )

    def without_lead_in(self, amounts: np.ndarray) -> np.ndarray:
        """Amounts [..., T], with those of the lead-in counted in period 1."""
        lead_in = self.network.settings.lead_in
        amounts[..., lead_in] += amounts[..., :lead_in].sum(axis=-1)
        return amounts[..., lead_in:]

    def impact_by_period(self) -> np.ndarray:
        impact = self.network.probability @ self.impact + self.sites.impact_by_period()
        impact[0] += self.provided.fixed_impact if self.provided else 0.0
        return self.without_lead_in(impact)

    def by_tier(self, ever_used: np.ndarray) -> dict[str, dict[str, float]]:
        tiers, probability, totals = self.lookups.tiers, self.network.probability, self.totals
        contracts = np.bincount(tiers.leg, self.network.lanes.fixed_cost * ever_used, len(tiers.legs))
        return {
            "spend_by_tier": tiers.named(
                self.by_site.spend, probability @ totals.freight.sum(axis=1) + contracts
            ),
            "impact_by_tier": tiers.named(
                self.by_site.impact + self.sites.impact, probability @ totals.freight_impact.sum(axis=1)
            ),
        }

    def budget(self) -> None:
        invested = self.sites.invested.sum() + (self.provided.invested if self.provided else 0.0)
        if invested > self.network.settings.budget * (1 + TOLERANCE):
            what = "sites, levels, contracts and sizes" if self.provided else "sites and levels"
            self.violations.add(f"{what} cost {invested:g}, which is over the budget")

    def fixed_costs(self, ever_used: np.ndarray) -> dict[str, np.ndarray]:
        """By part, what falls in each period [T] whatever the scenario. `ever_used` is [L]."""
        once, lanes = dict(self.provided.fixed_costs) if self.provided else {}, self.network.lanes
        if lanes.fixed_cost.any():
            once["lane contracts"] = float(lanes.fixed_cost[ever_used].sum())
        at_first = np.arange(self.network.shape[1]) == 0
        of_sites = self.sites.costs()
        self.by_site.spend += np.sum(list(of_sites.values()), axis=(0, 1))
        by_period = {part: costs.sum(axis=1) for part, costs in of_sites.items()}
        return by_period | {part: cost * at_first for part, cost in once.items()}

    def quantities(self) -> None:
        """Charge what the rows add up to, and check it against the capacities and the floors on service."""
        network, supply, totals = self.network, self.network.supply, self.totals
        supplied, made, reserve, safety_stock, opening_stock = (
            totals.done[..., self.lookups.entries[kind]]
            for kind in (SUPPLY, PRODUCTION, RESERVE, SAFETY, OPENING)
        )
        self.costs["lanes"] += totals.freight.sum(axis=2)
        self.costs["lost sales"] += totals.lost_cost
        self.impact += totals.freight_impact.sum(axis=2)
        gross = supplied / np.where(supply.usable > 0, supply.usable, 1.0)
        defective = (supplied > 0) & (supply.usable == 0)
        self.violations.cells(defective, "all supply is defective", supply.site, supply.item)
        self.use("supply", gross, "supply", "supply")
        self.use("production", made, "production", "production")
        if len(network.hours):
            at_site = network.production.site[:, None] == network.hours.site
            self.use("hours", (made * network.production.hours) @ at_site, "work in hours", "production")
        self.use("reserves", reserve, "the reserve", "reserves")
        self.use("opening_stock", opening_stock, "opening stock drawn", "reserves")
        self.use("throughput", totals.throughput, "throughput", "handling")
        self.use("storage", totals.storage, "stock", "holding")
        if network.labels.has_timing:
            closes_next = (self.sites.is_open[:-1] > self.sites.is_open[1:])[:, network.storage.site]
            left = closes_next & (totals.storage[:, :-1] > self.lookups.limits["storage"].negligible)
            self.violations.cells(
                left, "stock is left as the site closes", network.storage.site, network.storage.item
            )
        if self.provided:
            self.provided.orders(gross)
            self.provided.safety_stock(safety_stock, totals.safety_stock)
            self.use("safety_stock", safety_stock, "safety stock drawn", "reserves")
        if len(self.scores):
            self.scores += totals.earned.T
            self.scores += network.scores.supply @ supplied.sum(axis=1).T
            self.scores += network.scores.production @ made.sum(axis=1).T
        below = totals.lost > self.lookups.most_lost_of_item
        self.violations.cells(below, "service is below min_service", None, np.arange(network.shape[3]))

    def use(self, name: str, quantity: np.ndarray, what: str, part: str) -> None:
        """Check quantities [S, T, K] against a table's capacities, and charge for use and idleness."""
        limit, level = self.lookups.limits[name], self.sites.level
        if not len(table := limit.table):
            return
        is_open = self.sites.is_open[:, table.site]
        available = np.where(is_open, limit.chosen("available", level), 0.0)
        if self.provided and name in ("supply", "production", "hours", "throughput", "storage"):
            available = self.provided.available(table, available)
        self.uses.append(CapacityUse(name, quantity, available))
        beyond = quantity > available * (1 + TOLERANCE) + limit.negligible
        self.violations.cells(beyond, f"{what} exceeds capacity", table.site, table.item)
        if self.network.has_minimums:
            self.minimums(
                name, quantity, is_open & (quantity < table.least * (1 - TOLERANCE) - limit.negligible)
            )
        if limit.has("unit_cost"):
            self.costs[part] += self.by_site.spent(quantity * limit.chosen("unit_cost", level), table.site)
        if limit.has("unit_impact"):
            self.impact += self.by_site.emitted(quantity * limit.chosen("unit_impact", level), table.site)
        if limit.has("idle_cost"):
            idle_cost = limit.chosen("idle_cost", level)
            idle = np.where(idle_cost > 0, available - quantity, 0.0)
            self.costs["idle capacity"] += self.by_site.spent(idle * idle_cost, table.site)

    def minimums(self, name: str, quantity: np.ndarray, below: np.ndarray) -> None:
        """Report the first cell of each entry that is `below` [S, T, K] its minimum."""
        table, labels = getattr(self.network, name), self.network.labels
        missed = np.argwhere(below & (table.least > 0))
        for scenario, period, entry in missed[np.unique(missed[:, 2], return_index=True)[1]].tolist():
            self.violations.add(
                f"{labels.scenarios[scenario]}, period {self.network.period_name(period)}, "
                f"{labels.sites[table.site[entry]]}: {quantity[scenario, period, entry]:,.6g} is below the "
                f"{source_of(self.network, name, scenario, period, entry)}"
            )
