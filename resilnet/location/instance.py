"""A location network at fixed budgets of uncertainty, in the form that its solvers work on."""

from typing import NamedTuple

import numpy as np

from resilnet.core.plan import ACTIVITY, FLOW, PlanArrays, records
from resilnet.core.score import with_slack
from resilnet.location.network import DISRUPTED, NORMAL, LocationNetwork


class Instance(NamedTuple):
    """K customers come in order of falling deviation, so that a site's worst are its first."""

    customers: np.ndarray  # [K] their places
    demand: np.ndarray  # [K]
    deviation: np.ndarray  # [K]
    delivery: np.ndarray  # [N, K] per unit; inf where there is none
    cover: np.ndarray  # [N origins, N destinations] likewise
    fixed: np.ndarray  # [N, C]
    reliable: np.ndarray  # [N, C] bool
    capacity: np.ndarray  # [N, C] at most what all customers together could ask for
    kept: np.ndarray  # [N, C] what the worst disruption leaves of it
    failure: np.ndarray  # [N, C]
    failure_deviation: np.ndarray  # [N, C]
    demand_budget: float
    probability_budget: float
    budget: float  # inf if none
    need: float  # the least that the sites' loads add up to


def instance_of(network: LocationNetwork, conservatism: float = 0.0) -> Instance:
    budgets = network.budgets(conservatism)
    customers = np.flatnonzero(network.demand)
    customers = customers[np.argsort(-network.demand_deviation[customers], kind="stable")]
    demand, deviation = network.demand[customers], network.demand_deviation[customers]
    need = float(demand.sum() + deviation @ np.clip(budgets.demand - np.arange(len(demand)), 0, 1))
    kept = network.capacity * np.maximum(1 - network.loss - budgets.loss * network.loss_deviation, 0.0)
    most = demand.sum() + deviation.sum()
    return Instance(
        customers,
        demand,
        deviation,
        np.ascontiguousarray(network.delivery_cost[:, customers]),
        network.cover_cost.copy(),
        network.sites.cost.copy(),
        network.reliable.copy(),
        np.minimum(network.capacity, most),
        np.minimum(kept, most),
        network.failure.copy(),
        network.failure_deviation.copy(),
        float(budgets.demand),
        float(budgets.probability),
        with_slack(float(network.settings.budget)),
        need,
    )


def location_plan(
    instance: Instance, design: np.ndarray, assigned: np.ndarray, cover: np.ndarray, conservatism: float
) -> PlanArrays:
    """`assigned` [K] is each customer's site, or -1. `cover` has rows of origin, destination and quantity."""
    served, (origin, destination, quantity) = assigned >= 0, cover.T
    deliveries = records(
        FLOW,
        scenario=NORMAL,
        origin=assigned[served],
        destination=instance.customers[served],
        quantity=instance.demand[served],
    )
    covers = records(FLOW, scenario=DISRUPTED, origin=origin, destination=destination, quantity=quantity)
    flows = np.concatenate([deliveries, covers])
    return PlanArrays(design.astype(np.int16), flows, np.zeros(0, ACTIVITY), conservatism=conservatism)


def assignment_of(instance: Instance, plan: PlanArrays) -> np.ndarray:
    """[K]: each customer's site in a plan, or -1."""
    deliveries, sites = plan.flows[plan.flows["scenario"] == NORMAL], np.full(len(plan.design), -1)
    sites[deliveries["destination"]] = deliveries["origin"]
    return sites[instance.customers]
