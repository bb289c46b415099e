"""The robust counterpart of the location model, as a Pyomo MILP. docs/location.md derives it.

The most that Γ of some deviations add up to is the least Γ·threshold + Σ excess, where each excess is at
least 0 and at least its deviation less the threshold (Bertsimas and Sim).
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from time import monotonic
from typing import Any

import numpy as np
import pyomo.environ as pyo

from resilnet.exact.milp import OutOfTime
from resilnet.location.instance import Instance, instance_of
from resilnet.location.network import LocationNetwork
from resilnet.network.records import FIRST_LEVEL


def location_model(network: LocationNetwork, objectives: Sequence[str]) -> pyo.ConcreteModel:
    """The MILP at the network's own budgets, with an objective for each name. The first is active."""
    return build_model(instance_of(network), network.sites.allowed, objectives)


def count_variables(network: LocationNetwork) -> int:
    """About as many as the MILP has, at most."""
    levels = (network.loss + network.loss_deviation > 0).sum(axis=1)
    return int(
        2 * np.isfinite(network.delivery_cost).sum() + (np.isfinite(network.cover_cost) * levels).sum()
    )


def design_model(instance: Instance, allowed: np.ndarray) -> pyo.ConcreteModel:
    """The rules on which of the `allowed` [N, C] facilities are built. `spent` is their investment."""
    built = allowed & (np.arange(allowed.shape[1]) >= FIRST_LEVEL)
    model = pyo.ConcreteModel("location")
    model.build = pyo.Var(_cells(built), domain=pyo.Binary)
    model.never = pyo.Var(bounds=(0, 0))  # keeps an empty sum a row
    model.rules = pyo.ConstraintList()

    def over(weights: np.ndarray) -> Any:
        return pyo.quicksum(
            float(weights[cell]) * model.build[cell] for cell in _cells(built & (weights > 0))
        )

    model.spent = pyo.Expression(expr=over(instance.fixed))
    for site in np.flatnonzero(built.any(axis=1)).tolist():
        model.rules.add(
            sum(model.build[site, choice] for choice in np.flatnonzero(built[site]).tolist()) <= 1
        )
    model.rules.add(over(instance.reliable) + model.never >= 1)
    if instance.budget < np.inf:
        model.rules.add(model.spent + model.never <= instance.budget)
    # The rules on loads imply this one, but a solver makes good cuts from it.
    model.rules.add(over(instance.kept) + model.never >= instance.need * (1 - 1e-9))
    return model


def build_model(
    instance: Instance, allowed: np.ndarray, objectives: Sequence[str], deadline: float = np.inf
) -> pyo.ConcreteModel:
    """Only `allowed` [N, C] facilities may be built. Raises OutOfTime past `deadline`, a monotonic time."""
    built = allowed & (np.arange(allowed.shape[1]) >= FIRST_LEVEL)
    alone = instance.demand + min(instance.demand_budget, 1.0) * instance.deviation
    fits = built[:, :, None] & (alone <= instance.capacity[:, :, None] * (1 + 1e-9))
    serves = fits.any(axis=1) & np.isfinite(instance.delivery)
    at_risk = np.where(built, instance.capacity - instance.kept, 0.0)
    sends = np.isfinite(instance.cover) & (built & instance.reliable).any(axis=1)[:, None]

    model = design_model(instance, allowed)
    model.assign = pyo.Var(_cells(serves), domain=pyo.Binary)
    model.cover = pyo.Var(_cells(sends[:, :, None] & (at_risk > 0)), domain=pyo.NonNegativeReals)
    for name in ("load_threshold", "load_excess", "cost_threshold", "cost_excess"):
        model.add_component(name, pyo.Var(pyo.Any, domain=pyo.NonNegativeReals, dense=False))

    def total(terms: Any) -> Any:
        return pyo.quicksum(terms if (terms := list(terms)) else [model.never])

    def worst(kind: str, name: Any, deviations: Mapping[int, Any], budget: float) -> Any:
        if not budget or budget >= len(deviations):
            return sum(deviations.values()) if budget else 0
        threshold, excess = model.component(f"{kind}_threshold")[name], model.component(f"{kind}_excess")
        for key, deviation in deviations.items():
            model.rules.add(deviation <= threshold + excess[name, key])
        return budget * threshold + total(excess[name, key] for key in deviations)

    demand, deviation, delivery = instance.demand.tolist(), instance.deviation.tolist(), instance.delivery
    sent, received, linked = defaultdict(list), defaultdict(list), defaultdict(list)
    for (origin, site, choice), quantity in model.cover.items():
        sent[origin].append(quantity)
        received[site, choice].append((float(instance.cover[origin, site]), quantity))
        linked[origin, site].append(quantity / float(at_risk[site, choice]))
    cover_costs, risks = [], {}
    for site in np.flatnonzero(built.any(axis=1)).tolist():
        if monotonic() > deadline:
            raise OutOfTime
        build = {choice: model.build[site, choice] for choice in np.flatnonzero(built[site]).tolist()}
        assign = {k: model.assign[site, k] for k in np.flatnonzero(serves[site]).tolist()}
        for k, assigned in assign.items():
            model.rules.add(assigned <= total(build[c] for c in build if fits[site, c, k]))
        reliable = total(build[c] for c in build if instance.reliable[site, c])
        for other in np.flatnonzero(sends[site] & at_risk.any(axis=1)).tolist():
            model.rules.add(total(linked[site, other]) <= reliable)
        deviations = {k: deviation[k] * assigned for k, assigned in assign.items() if deviation[k]}
        load = total(demand[k] * assigned for k, assigned in assign.items())
        load += worst("load", site, deviations, instance.demand_budget)
        available, risk = [float(instance.kept[site, c]) * build[c] for c in build], []
        for choice in (c for c in build if received[site, c]):
            cover = total(quantity for _, quantity in received[site, choice])
            model.rules.add(cover <= float(at_risk[site, choice]) * build[choice])
            available.append(cover)
            cost = total(rate * quantity for rate, quantity in received[site, choice])
            cover_costs.append(float(instance.failure[site, choice]) * cost)
            if spread := float(instance.failure_deviation[site, choice]):
                risk.append(spread * cost)
        model.rules.add(load + total(sent[site]) <= total(available))
        if risk:
            risks[site] = total(risk)

    delivery_costs, exposures = [], {}
    for k in range(len(demand)):
        sites = np.flatnonzero(serves[:, k]).tolist()
        model.rules.add(total(model.assign[site, k] for site in sites) == 1)
        rate = total(float(delivery[site, k]) * model.assign[site, k] for site in sites)
        delivery_costs.append(demand[k] * rate)
        if deviation[k]:
            exposures[k] = deviation[k] * rate
    cost = model.spent + total(delivery_costs) + total(cover_costs)
    cost += worst("cost", "demand", exposures, instance.demand_budget)
    cost += worst("cost", "probability", risks, instance.probability_budget)
    for name in objectives:
        model.add_component(name, pyo.Objective(expr={"cost": cost, "investment": model.spent}[name]))
        if name != objectives[0]:
            model.component(name).deactivate()
    return model


def _cells(mask: np.ndarray) -> list[tuple[int, ...]]:
    return list(map(tuple, np.argwhere(mask).tolist()))
