"""Tiny invented location networks, and their answers by enumeration. This shares no code with the solvers."""

import functools
import itertools
import math

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from resilnet import load_network
from tests.networks import tables


def by_hand(**settings):
    """A is reliable, B may lose half of its 100, and the town is next to B."""
    return tables(
        settings="setting,value\n" + "\n".join(f"{name},{value}" for name, value in settings.items()),
        places="place,demand,deviation\nA,10,4\nB,,\nTown,70,10",
        facilities="""
            site,level,reliable,cost,capacity,probability,probability_deviation,loss,loss_deviation
            A,full,yes,100,200,,,,
            B,low,no,20,100,0.2,0.1,0.5,0.1
            B,full,yes,300,100,,,,
        """,
        deliveries="site,customer,unit_cost\nA,A,1\nA,Town,9\nB,A,8\nB,Town,2",
        cover="origin,destination,unit_cost\nA,B,5",
    )


def random_network(seed, sites=3, customers=4):
    """With tight capacities, missing pairs and fractional budgets. It may have no feasible plan."""
    rng = np.random.default_rng(seed)

    def number(low, high):
        return round(float(rng.uniform(low, high)), 2)

    def one_of(*options):
        return options[rng.integers(len(options))]

    names, total = [f"P{place}" for place in range(max(sites, customers))], 25 * customers
    places = [
        {"place": name, "demand": number(10, 40), "deviation": one_of(0, number(1, 9), number(1, 9))}
        if place < customers
        else {"place": name}
        for place, name in enumerate(names)
    ]
    facilities = []
    for place, site in enumerate(names[:sites]):
        if not place or rng.random() < 0.6:
            size = number(0.9, 3) * total / sites
            facilities.append(
                {"site": site, "level": "full", "reliable": "yes", "cost": number(60, 200), "capacity": size}
            )
        for level in ("low", "moderate")[: one_of(1, 1, 2)]:
            facilities.append(
                {
                    "site": site,
                    "level": level,
                    "cost": number(0, 50),
                    "capacity": number(1, 3) * total / sites,
                }
                | {"probability": one_of(0, 0.2, 0.5, 0.95), "probability_deviation": one_of(0, 0.1, 0.3)}
                | {"loss": one_of(0, 0.4, 0.7, 1), "loss_deviation": one_of(0, 0.1, 0.2)}
            )
    settings = {
        "budget": one_of(None, number(50, 100) * sites),
        "demand_budget": one_of(0, 0.5, 1, 1.7, 2, 99),
        "probability_budget": one_of(0, 0.6, 1, 1.5),
        "loss_budget": one_of(0, 0.3, 2),
    }
    deliveries = [
        (site, customer, 0 if site == customer else number(1, 9))
        for site in names[:sites]
        for customer in names[:customers]
        if site == names[0] or rng.random() < 0.85
    ]
    reliable = [row["site"] for row in facilities if "reliable" in row]
    cover = [
        (origin, site, number(0, 5))
        for origin in reliable
        for site in names[:sites]
        if origin != site and (rng.random() < 0.8 or site == names[1])
    ]
    return load_network(
        {
            "settings": pd.DataFrame(settings.items(), columns=["setting", "value"]),
            "places": pd.DataFrame(places),
            "facilities": pd.DataFrame(facilities),
            "deliveries": pd.DataFrame(deliveries, columns=["site", "customer", "unit_cost"]),
            "cover": pd.DataFrame(cover, columns=["origin", "destination", "unit_cost"]),
        }
    )


@functools.cache
def corners(count, budget):
    """The cases that spend a budget of uncertainty: some figures at their worst, and one in part."""
    whole, part = min(math.floor(budget), count), budget % 1
    cases = []
    for worst in itertools.combinations(range(count), whole):
        case = np.zeros(count)
        case[list(worst)] = 1
        cases += [case + part * np.eye(count)[other] for other in range(count) if other not in worst] or [
            case
        ]
    return np.unique(cases, axis=0)


def worst_case(network, design, assigned, cover=None, ceiling=math.inf):
    """The cost of a design and an assignment in the worst of all corners, or inf if any breaks a rule.

    `assigned` maps customers to sites. Without `cover`, a matrix, an LP over the corners finds the best,
    unless the cost has already reached `ceiling`.
    """
    settings, count = network.settings, len(design)
    chosen = (np.arange(count), np.array(design))
    reliable, capacity = network.reliable[chosen], network.capacity[chosen]
    demands = network.demand + corners(count, settings.demand_budget) * network.demand_deviation
    serves = np.zeros((count, count))
    serves[list(assigned.values()), list(assigned)] = 1
    load = (demands @ serves.T).max(axis=0)
    rates = np.where(serves > 0, network.delivery_cost, 0).sum(axis=0)
    investment = network.sites.cost[chosen].sum()
    if (
        not reliable.any()
        or investment > settings.budget
        or (load > capacity + 1e-6).any()
        or np.isinf(rates).any()
    ):
        return math.inf
    cost = investment + (demands @ rates).max()
    loss = network.loss[chosen] + min(settings.loss_budget, 1) * network.loss_deviation[chosen]
    lack, spare = np.maximum(load - (1 - loss) * capacity, 0) * ~reliable, (capacity - load) * reliable
    chances = (
        network.failure[chosen]
        + corners(count, settings.probability_budget) * network.failure_deviation[chosen]
    )
    unit = np.where(np.isinf(network.cover_cost), 0, network.cover_cost)
    if cover is not None:
        holds = (cover.sum(axis=0) >= lack - 1e-6).all() and (cover.sum(axis=1) <= spare + 1e-6).all()
        return cost + (chances @ (cover * unit).sum(axis=0)).max() if holds else math.inf
    if not lack.any():
        return cost
    if lack.sum() > spare.sum() + 1e-6 or cost >= ceiling:
        return math.inf
    sent, received = np.kron(np.eye(count), np.ones(count)), np.kron(np.ones(count), np.eye(count))
    rows = np.vstack([sent, -received, (chances[:, None, :] * unit).reshape(len(chances), -1)])
    result = linprog(
        np.r_[np.zeros(count**2), 1],
        np.c_[rows, np.r_[np.zeros(2 * count), -np.ones(len(chances))]],
        np.r_[spare, -lack, np.zeros(len(chances))],
        bounds=[(0, 0 if missing else None) for missing in np.isinf(network.cover_cost).ravel()]
        + [(0, None)],
    )
    return cost + result.fun if result.success else math.inf


def cheapest_by_investment(network):
    """The least cost at each investment that may be on the front."""
    customers, found = np.flatnonzero(network.demand).tolist(), {}
    for design in itertools.product(*map(np.flatnonzero, network.sites.allowed)):
        chosen = (np.arange(len(design)), np.array(design))
        if not network.reliable[chosen].any():
            continue
        investment = round(float(network.sites.cost[chosen].sum()), 6)
        for sites in itertools.product(np.flatnonzero(design).tolist(), repeat=len(customers)):
            ceiling = min((cost for spent, cost in found.items() if spent <= investment), default=math.inf)
            cost = worst_case(network, design, dict(zip(customers, sites, strict=True)), ceiling=ceiling)
            if cost < ceiling:
                found[investment] = cost
    return found


def worst_case_of(network, plan):
    flows, cover = plan.flows, np.zeros((len(plan.design),) * 2)
    deliveries, covers = flows[flows["scenario"] == 0], flows[flows["scenario"] == 1]
    cover[covers["origin"], covers["destination"]] = covers["quantity"]
    return worst_case(
        network, plan.design, dict(zip(deliveries["destination"], deliveries["origin"], strict=True)), cover
    )
