"""From a plan of the location model to its objectives, and to every rule that it breaks.

It is plain numpy, and shares no code with the evaluator, the MILP or the Lagrangian method.
"""

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.core.score import TOLERANCE, Score, make_score
from resilnet.location.network import DISRUPTED, NORMAL, LocationNetwork
from resilnet.network.records import CLOSED

_EXAMPLES = 5


def worst_sum(deviations: np.ndarray, budget: float) -> float:
    """The most that `budget` of them add up to. A fraction takes that share of the next largest."""
    return float(np.sort(deviations)[::-1] @ np.clip(budget - np.arange(len(deviations)), 0, 1))


class LocationScorer:
    """Scores plans of one network, each at the budgets of its own conservatism."""

    def __init__(self, network: LocationNetwork) -> None:
        self.network = network

    def __call__(self, plan: PlanArrays) -> Score:
        network, names, count = self.network, self.network.labels.sites, len(plan.design)
        conservatism = max(float(plan.conservatism), network.settings.conservatism)
        budgets, chosen = network.budgets(conservatism), (np.arange(count), plan.design)
        is_open, reliable, capacity = (
            plan.design != CLOSED,
            network.reliable[chosen],
            network.capacity[chosen],
        )
        deliveries, covers = (plan.flows[plan.flows["scenario"] == kind] for kind in (NORMAL, DISRUPTED))
        site, customer = deliveries["origin"], deliveries["destination"]
        source, covered = covers["origin"], covers["destination"]
        violations: list[str] = []

        def report(broken: np.ndarray, sentence: str, *columns: np.ndarray) -> None:
            """Integer columns are places, and the others quantities."""
            rows = np.flatnonzero(broken)
            for row in rows[:_EXAMPLES]:
                cells = (names[c[row]] if c.dtype.kind == "i" else f"{c[row]:.7g}" for c in columns)
                violations.append(sentence.format(*cells))
            if len(rows) > _EXAMPLES:
                violations[-1] += f" (and {len(rows) - _EXAMPLES} more like it)"

        places, investment = chosen[0], float(network.sites.cost[chosen].sum())
        report(~network.sites.allowed[chosen], "{} is open without one of its levels", places)
        if investment > network.settings.budget * (1 + TOLERANCE):
            violations.append(f"the facilities cost {investment:.7g}, which is over the budget")
        if not reliable.any():
            violations.append("no reliable site is open")
        if len(plan.activity):
            violations.append("the plan lists activity, and a location plan has none")

        delivery_cost, cover_cost = network.delivery_cost[site, customer], network.cover_cost[source, covered]
        sources, demand = np.bincount(customer, minlength=count), network.demand[customer]
        report((sources == 0) & (network.demand > 0), "{} is assigned to no site", places)
        report(sources > 1, "{} is assigned to more than one site", places)
        report(~is_open[site], "{} delivers to {}, but is closed", site, customer)
        report(np.isinf(delivery_cost), "there is no delivery from {} to {}", site, customer)
        wrong = np.abs(deliveries["quantity"] - demand) > TOLERANCE * demand
        report(wrong, "{} gets {}, but its demand is {}", customer, deliveries["quantity"], demand)
        report(~reliable[source], "{} covers {}, but is not a reliable site", source, covered)
        report((reliable | ~is_open)[covered], "{} covers {}, which cannot be disrupted", source, covered)
        report(np.isinf(cover_cost), "there is no cover from {} to {}", source, covered)

        deviation, load = network.demand_deviation[customer], np.zeros(count)
        for one in np.unique(site):
            load[one] = demand[site == one].sum() + worst_sum(deviation[site == one], budgets.demand)
        sent, received = (np.bincount(ends, covers["quantity"], count) for ends in (source, covered))
        left = (
            capacity * (1 - network.loss[chosen] - budgets.loss * network.loss_deviation[chosen]) + received
        )
        over = is_open & (load + sent > capacity * (1 + TOLERANCE))
        report(over, "{} may have to send {}, but its capacity is {}", places, load + sent, capacity)
        short = is_open & ~reliable & (load * (1 - TOLERANCE) > left)
        report(short, "{} may need {} when disrupted, but has {} with its cover", places, load, left)

        delivery_cost, cover_cost = (
            np.where(np.isinf(cost), 0, cost) for cost in (delivery_cost, cover_cost)
        )
        if_disrupted = np.bincount(covered, cover_cost * covers["quantity"], count)
        parts = {
            "facilities": investment,
            "deliveries": float(delivery_cost @ demand),
            "demand deviations": worst_sum(delivery_cost * deviation, budgets.demand),
            "expected cover": float(network.failure[chosen] @ if_disrupted),
            "probability deviations": worst_sum(
                network.failure_deviation[chosen] * if_disrupted, budgets.probability
            ),
        }
        cost = sum(parts.values())
        return make_score(
            {"cost": cost, "conservatism": conservatism, "investment": investment, "spend": cost},
            violations=tuple(violations),
            cost_parts=parts,
            non_resiliency_parts={},
            critical_sites=(),
            by_scenario={},
        )
