"""Adds solutions up to the objectives that steer the search. The scorer has the last word on any plan."""

import numpy as np

from resilnet.evaluation.kernels.arrays import (
    BREACH,
    COST,
    IMPACT,
    LEDGER,
    LOST,
    OUTCOME,
    SCORE,
    Accounts,
    Arcs,
    FlowModel,
    Prices,
    Solution,
    Totals,
)
from resilnet.evaluation.kernels.compiling import kernel, signed, unsigned
from resilnet.evaluation.kernels.pricing import on_axis, rates

_LEAST_PROBABILITY = 1e-9
_LEAST_VIOLATION = 1e-9
_COST, _IMPACT, _STRUCTURE, _SCORE = range(4)
"""Places in LEDGER."""
_EXPECTED_SERVICE, _WORST_SERVICE, _WORST_COST, _TAIL_COST, _VIOLATION = range(len(LEDGER), len(OUTCOME) + 1)


def new_totals(model: FlowModel, links: int) -> Totals:
    scenarios, sites, _ = model.accounts.idle_cost.shape
    lanes = len(model.accounts.link_penalty)
    return Totals(
        outcome=np.zeros(len(OUTCOME) + 1),
        by_scenario=np.zeros((6, scenarios)),
        load=np.zeros((scenarios, sites)),
        critical=np.zeros(sites, bool),
        carried=np.zeros(links),
        paid=np.zeros(lanes, bool),
        links=np.zeros(links, np.int64),
        volume=np.zeros(links),
        ledger=np.zeros((links // lanes, sites, len(LEDGER))),
    )


@kernel
def note_lanes(arcs: Arcs, lanes: np.ndarray, solution: Solution, scenario: int, first: int) -> None:
    """Complete a scenario's solution, whose arcs used these lanes [T, arcs]. Shipments start at `first`."""
    for place in range(solution.first[scenario], solution.first[scenario + 1]):
        period, shipment = divmod(solution.column[place] - first, len(arcs.item))
        solution.lane[place] = signed(lanes[period, arcs.arc[shipment]]) if period >= 0 else -1


@kernel
def add_scenario(model: FlowModel, prices: Prices, scenario: int, solution: Solution, totals: Totals) -> None:
    activities, arcs, sums, load = model.activities, model.arcs, totals.by_scenario, totals.load
    for kind in range(len(sums)):
        sums[kind, scenario] = 0.0
    ledger, probability = totals.ledger, model.probability[scenario]
    for slot in range(len(ledger) if scenario == 0 else 0):
        for site in range(len(prices.design)):
            for part in range(ledger.shape[2]):
                ledger[slot, site, part] = 0.0
    sums[COST, scenario] = prices.adjustment.cost[scenario]
    for site in range(len(prices.design)):
        idle_cost = model.accounts.idle_cost[scenario, site, prices.design[site]]
        sums[COST, scenario] += idle_cost
        ledger[0, site, _COST] += probability * idle_cost
        load[scenario, site] = 0.0
    link_scenarios, link_periods, lane_count = prices.toll.shape
    shares_links = link_scenarios < len(model.probability)
    weight = max(probability, _LEAST_PROBABILITY) if shares_links else 1.0
    first_slot = on_axis(scenario, link_scenarios) * link_periods
    for place in range(solution.first[scenario], solution.first[scenario + 1]):
        column, value, lost = unsigned(solution.column[place]), solution.value[place], 0.0
        if column < len(activities.site):
            site, slot = (
                activities.site[column],
                first_slot + on_axis(activities.period[column], link_periods),
            )
            cost = value * activities.cost[scenario, prices.design[site], column]
            impact = value * activities.impact[scenario, prices.design[site], column]
            lost = value * activities.lost[column]
            sums[BREACH, scenario] += value if activities.breach[scenario, column] == 1.0 else 0.0
            load[scenario, site] += value * activities.load[column]
        else:
            period, shipment = divmod(unsigned(column - len(activities.site)), unsigned(len(arcs.item)))
            arc, quantity = arcs.arc[shipment], value * arcs.unit[shipment]
            site, slot = arcs.destination[arc], first_slot + on_axis(period, link_periods)
            lane = solution.lane[place]
            cost, impact = rates(arcs, scenario, period, lane, shipment)
            cost, impact = quantity * cost, quantity * impact
            load[scenario, arcs.origin[arc]] += quantity
            load[scenario, site] += quantity
            totals.carried[slot * lane_count + lane] += weight * quantity
            column = unsigned(len(activities.site) + shipment)
        sums[COST, scenario] += cost
        sums[IMPACT, scenario] += impact
        sums[LOST, scenario] += lost
        ledger[slot, site, _COST] += probability * (cost + model.accounts.shortage_weight * lost)
        ledger[slot, site, _IMPACT] += probability * impact
        for score in range(len(model.merit)):
            sums[SCORE + score, scenario] += value * model.merit[score, column]
            ledger[slot, site, _SCORE + score] -= probability * value * model.merit[score, column]


@kernel
def add_objectives(accounts: Accounts, probability: np.ndarray, prices: Prices, totals: Totals) -> int:
    """Fill in the outcome, once all scenarios are added. Returns the number of links used."""
    sums = totals.by_scenario
    design, (cost, unbudgeted, impact) = prices.design, prices.adjustment.fixed
    structure = expected = violation = social = environmental = 0.0
    for site in range(len(design)):
        fixed, totals.critical[site] = accounts.fixed[site, design[site]], False
        for scenario in range(len(probability)):
            totals.critical[site] |= totals.load[scenario, site] > accounts.critical_load[site]
        cost, impact, unbudgeted = cost + fixed[0], impact + fixed[1], unbudgeted + fixed[3]
        penalty = fixed[2] + totals.critical[site] * accounts.critical_penalty[site]
        structure += penalty
        totals.ledger[0, site, _COST] += fixed[0] + fixed[3]
        totals.ledger[0, site, _IMPACT] += fixed[1]
        totals.ledger[0, site, _STRUCTURE] += penalty
    if cost > accounts.budget:
        violation = 1 - accounts.budget / cost
    robustness = 0.0
    for scenario in range(len(probability)):
        expected += probability[scenario] * sums[COST, scenario]
        violation += sums[BREACH, scenario]
    for scenario in range(len(probability)):
        deviation = accounts.variability_weight * abs(sums[COST, scenario] - expected)
        robustness += probability[scenario] * (deviation + accounts.shortage_weight * sums[LOST, scenario])
        impact += probability[scenario] * sums[IMPACT, scenario]
        social -= probability[scenario] * sums[SCORE, scenario]
        environmental -= probability[scenario] * sums[SCORE + 1, scenario]
    used, lanes = 0, len(accounts.link_penalty)
    slots = len(totals.carried) // lanes
    for link in range(len(totals.carried)):
        if totals.carried[link] > 0:
            slot, lane = divmod(link, lanes)
            weight = probability[slot // prices.toll.shape[1]] if slots > 1 else 1.0
            structure += weight * accounts.link_penalty[lane]
            totals.ledger[slot, accounts.destination[lane], _STRUCTURE] += (
                weight * accounts.link_penalty[lane]
            )
            totals.links[used], totals.volume[used], totals.carried[link] = link, totals.carried[link], 0.0
            used += 1
            if accounts.lane_cost[lane] > 0 and not totals.paid[lane]:
                totals.paid[lane], unbudgeted = True, unbudgeted + accounts.lane_cost[lane]
                totals.ledger[0, accounts.destination[lane], _COST] += accounts.lane_cost[lane]
    for lane in range(lanes):
        totals.paid[lane] = False
    outcome = totals.outcome
    outcome[_COST], outcome[_IMPACT] = cost + unbudgeted + expected + robustness, impact
    outcome[_STRUCTURE], outcome[_SCORE], outcome[_SCORE + 1] = structure, social, environmental
    outcome[_VIOLATION] = violation if violation > _LEAST_VIOLATION else 0.0
    _add_risks(accounts, probability, sums, cost + unbudgeted, outcome)
    return used


@kernel
def _add_risks(
    accounts: Accounts, probability: np.ndarray, sums: np.ndarray, fixed_cost: float, outcome: np.ndarray
) -> None:
    """Fill in the services, and the worst and the tail cost."""
    served = mass = tail = tail_mass = 0.0
    least, dearest = 1.0, -np.inf
    for scenario in range(len(probability)):
        service, cost = 1 - sums[LOST, scenario] / accounts.wanted[scenario], sums[COST, scenario]
        served, mass = served + probability[scenario] * service, mass + probability[scenario]
        least, dearest = min(least, service), max(dearest, cost if probability[scenario] > 0 else -np.inf)
        room = accounts.tail_share
        for other in range(len(probability)):
            if sums[COST, other] > cost or (sums[COST, other] == cost and other < scenario):
                room -= probability[other]
                if room <= 0:
                    break
        weight = min(max(room, 0.0), probability[scenario])
        tail, tail_mass = tail + weight * cost, tail_mass + weight
    outcome[_EXPECTED_SERVICE], outcome[_WORST_SERVICE] = -served / mass, -least
    outcome[_WORST_COST], outcome[_TAIL_COST] = fixed_cost + dearest, fixed_cost + tail / tail_mass
