"""The scorer's part for contracts, sizes, orders, safety stock and reinforcement."""

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.core.score import TOLERANCE
from resilnet.evaluation.commitments import provisions_of
from resilnet.evaluation.tiers import BySite
from resilnet.evaluation.violations import Violations
from resilnet.network.records import CLOSED, Capacities, Network, scaled


class ProvisionAudit:
    """Checks a plan's provisions by themselves, and then its quantities against them."""

    def __init__(
        self, network: Network, plan: PlanArrays, negligible: np.ndarray, violations: Violations
    ) -> None:
        self.network, self.design, self.negligible, self.violations = (
            network,
            plan.design,
            negligible,
            violations,
        )
        self.provisions, strange, misplaced = provisions_of(network, plan)
        rows = plan.commitments
        violations.rows(rows, strange, "the input allows no such {commitment}, or not twice")
        violations.rows(rows, plan.design[rows["site"]] == CLOSED, "a closed site has a {commitment}")
        violations.rows(plan.reinforcements, misplaced, "the input allows no reinforcement")
        options, stocking, stock = network.options, network.stocking, self.provisions.stock
        taken = np.arange(len(options)), self.provisions.options
        self.factor = np.append(options.factor[taken], 1.0)  # the last is for NO_OPTION
        self.invested = float(options.cost[taken].sum())
        self.fixed_costs = {
            "contracts and sizes": self.invested,
            "safety stock": float(stocking.unit_cost @ stock),
        }
        self.fixed_impact = float(options.impact[taken].sum() + stocking.unit_impact @ stock)
        self.costs: dict[str, np.ndarray] = {}  # [S, T]
        self.by_site = BySite(network)
        for site, cost, impact in (
            (options.site, options.cost[taken], options.impact[taken]),
            (network.safety_stock.site, stocking.unit_cost * stock, stocking.unit_impact * stock),
        ):
            np.add.at(self.by_site.spend, site, cost)
            np.add.at(self.by_site.impact, site, impact)
        self.amounts()
        self.backups()
        self.reinforcement()

    def amounts(self) -> None:
        network, orders, table = self.network, self.network.orders, self.network.safety_stock
        most = orders.most[network.sites.chosen(self.design, orders.site)]
        most = scaled(most, self.factor[network.supply.option[orders.entry]])
        beyond = (self.provisions.orders > most * (1 + TOLERANCE) + self.negligible[orders.item]).any(axis=0)
        rule = "{site}, {item}: an order exceeds capacity, or has no contract"
        self.violations.report(beyond, rule, site=orders.site, item=orders.item)
        beyond = self.provisions.stock > network.stocking.most * (1 + TOLERANCE) + self.negligible[table.item]
        self.violations.report(
            beyond, "{site}, {item}: safety stock exceeds capacity", site=table.site, item=table.item
        )

    def backups(self) -> None:
        backups, supply = self.network.backups, self.network.supply
        signed = self.network.sites.open_in(self.design)[:, supply.site] & (self.factor[supply.option] > 0)
        few = (backups.member & signed[:, None]).sum(axis=2).min(axis=0) < backups.least
        self.violations.report(few, "{item} has fewer backups than min_backups", item=backups.item)

    def reinforcement(self) -> None:
        lasting, reinforced = self.network.lasting, self.provisions.reinforced
        chosen = self.network.sites.chosen(self.design, lasting.site)
        self.added = lasting.share[chosen] * reinforced
        self.violations.cells(reinforced & (self.added == 0), "it cannot be reinforced", lasting.site, None)
        early = reinforced & (reinforced.cumsum(axis=1) > lasting.so_far)
        self.violations.cells(early, "more reinforcements than disruptions so far", lasting.site, None)
        self.costs["reinforcement"] = self.by_site.spent(lasting.cost[chosen] * reinforced, lasting.site)

    def available(self, table: Capacities, most: np.ndarray) -> np.ndarray:
        """[S, T, K]: what the options and the reinforcing leave of the `most` that the design allows."""
        chosen = (..., np.arange(len(table)), self.network.sites.level[self.design[table.site]])
        retained = 1 - table.loss[chosen]
        entry, place = self.network.lasting.covering(table.site)
        retained[..., entry] = (retained[..., entry] + self.added[..., place]).cumprod(axis=1)
        return np.minimum(most, scaled(table.intact[chosen], retained * self.factor[table.option]))

    def orders(self, supplied: np.ndarray) -> None:
        """Check and charge the gross supply [S, T, K], which has been charged at its unit cost."""
        orders, supply, ordered = self.network.orders, self.network.supply, self.provisions.orders
        level, gross = self.network.sites.level[self.design[orders.site]], supplied[..., orders.entry]
        chosen, negligible = (..., np.arange(len(orders)), level), self.negligible[orders.item]
        due = ordered * orders.share[chosen]
        beyond = gross > due * (1 + orders.flexibility[chosen]) * (1 + TOLERANCE) + negligible
        self.violations.cells(beyond, "supply exceeds what the order allows", orders.site, orders.item)
        price = supply.unit_cost[:, :, orders.entry, level]
        self.costs["orders not taken"] = self.by_site.spent(price * np.maximum(due - gross, 0), orders.site)
        self.costs["premiums"] = self.by_site.spent(orders.premium * np.maximum(gross - due, 0), orders.site)

    def safety_stock(self, drawn: np.ndarray, entering: np.ndarray) -> None:
        """Check what is drawn, and the stock against what enters. Both are [S, T, K]."""
        table, stocking, stock = self.network.safety_stock, self.network.stocking, self.provisions.stock
        where, negligible = (table.site, table.item), self.negligible[table.item]
        held = stock * (1 + TOLERANCE) + negligible
        self.violations.cells(
            (drawn > 0) & (drawn.cumsum(axis=1) > held), "more is drawn than stocked", *where
        )
        self.violations.cells(stocking.min_rate * entering > held, "safety stock is below min_rate", *where)


def commitment_faults(network: Network, plan: PlanArrays) -> list[str]:
    """The rules that a plan's provisions break, whatever its flows."""
    violations = Violations(network)
    ProvisionAudit(network, plan, np.zeros(network.shape[3]), violations)
    return violations.found
