"""Adds solutions up to the objectives that steer the search. The scorer has the last word on any plan."""

import numpy as np

from resilnet.evaluation.kernels.arrays import (
    COST,
    IMPACT,
    INFEASIBILITY,
    LEDGER,
    LOST,
    OUTCOME,
    SCORE,
    UNMET,
    Accounts,
    FlowModel,
    Prices,
    Solution,
    Totals,
)
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.column_costs import on_axis, rates, state_of
from resilnet.evaluation.kernels.compiling import inlined, kernel, unsigned
from resilnet.evaluation.kernels.posing import scatter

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
        weighted=np.zeros(links),
        paid=np.zeros(lanes, bool),
        links=np.zeros(links, np.int64),
        volume=np.zeros(links),
        checksum=np.zeros(links),
        ledger=np.zeros((links // lanes, sites, len(LEDGER))),
    )


@kernel
def clear_totals(accounts: Accounts, probability: np.ndarray, prices: Prices, totals: Totals) -> None:
    """Leave only what is paid whatever the flows."""
    sums, ledger = totals.by_scenario, totals.ledger
    for slot in range(len(ledger)):
        for site in range(len(prices.design)):
            for part in range(ledger.shape[2]):
                ledger[slot, site, part] = 0.0
    for scenario in range(len(probability)):
        for kind in range(len(sums)):
            sums[kind, scenario] = 0.0
        sums[COST, scenario] = prices.adjustment.cost[scenario]
        for site in range(len(prices.design)):
            idle_cost = accounts.idle_cost[scenario, site, prices.design[site]]
            sums[COST, scenario] += idle_cost
            ledger[0, site, _COST] += probability[scenario] * idle_cost
            totals.load[scenario, site] = 0.0


@inlined
def _slot(prices: Prices, scenario: int, period: int) -> int:
    scenarios, periods, _ = prices.toll.shape
    return unsigned(on_axis(scenario, scenarios) * periods + on_axis(period, periods))


@inlined
def _charge(
    model: FlowModel,
    totals: Totals,
    scenario: int,
    slot: int,
    site: int,
    cost: float,
    impact: float,
    lost: float,
) -> None:
    sums, probability = totals.by_scenario, model.probability[scenario]
    sums[COST, scenario] += cost
    sums[IMPACT, scenario] += impact
    sums[LOST, scenario] += lost
    totals.ledger[slot, site, _COST] += probability * (cost + model.accounts.shortage_weight * lost)
    totals.ledger[slot, site, _IMPACT] += probability * impact


@inlined
def _ship(
    model: FlowModel,
    totals: Totals,
    scenario: int,
    period: int,
    slot: int,
    lane: int,
    item: int,
    quantity: float,
) -> None:
    accounts, lanes = model.accounts, len(model.accounts.origin)
    cost, impact = rates(model.arcs, scenario, period, lane, item)
    _charge(
        model, totals, scenario, slot, accounts.destination[lane], quantity * cost, quantity * impact, 0.0
    )
    totals.load[scenario, accounts.origin[lane]] += quantity
    totals.load[scenario, accounts.destination[lane]] += quantity
    weight = max(model.probability[scenario], _LEAST_PROBABILITY) if len(totals.carried) == lanes else 1.0
    link, mark = unsigned(slot * lanes + lane), 1 + scatter((scenario << 40) + (period << 20) + item)
    totals.carried[link] += weight * quantity
    totals.weighted[link] += mark * quantity / model.customers.unit[item]


@inlined
def _lose(
    model: FlowModel,
    totals: Totals,
    scenario: int,
    period: int,
    slot: int,
    demand: int,
    lost: float,
    unit: float,
) -> None:
    customers = model.customers
    cost = lost * customers.lost_sale_cost[scenario, period, demand]
    _charge(model, totals, scenario, slot, customers.site[demand], cost, 0.0, lost)
    totals.by_scenario[INFEASIBILITY, scenario] += (
        customers.must_be_met[scenario, period, demand] * lost / unit
    )


@kernel
def add_scenario(model: FlowModel, prices: Prices, scenario: int, solution: Solution, totals: Totals) -> None:
    activities, arcs, customers, periods = model.activities, model.arcs, model.customers, model.limits.periods
    first_shipment, scenario = len(activities.site), unsigned(scenario)
    for period in range(unsigned(periods)):
        slot, delivery = _slot(prices, scenario, period), solution.delivery[scenario, period]
        for item in range(unsigned(len(customers.unit))):
            for demand in range(customers.first[item], customers.first[item + 1]):
                quantity = customers.quantity[scenario, period, demand]
                if delivery[demand] < UNMET:
                    lane = unsigned(customers.first_lane[demand] + delivery[demand])
                    _ship(model, totals, scenario, period, slot, lane, item, quantity)
                elif delivery[demand] == UNMET:
                    _lose(model, totals, scenario, period, slot, demand, quantity, customers.unit[item])
    for place in range(solution.first[scenario], solution.first[scenario + 1]):
        column, value = unsigned(solution.column[place]), solution.value[place]
        if column < first_shipment:
            site, slot = activities.site[column], _slot(prices, scenario, activities.period[column])
            cell = scenario, state_of(prices, site, activities.period[column]), column
            cost, impact, lost = activities.cost[cell], activities.impact[cell], activities.lost[column]
            _charge(model, totals, scenario, slot, site, value * cost, value * impact, value * lost)
            totals.by_scenario[INFEASIBILITY, scenario] += value * (
                activities.infeasibility[scenario, column] == 1.0
            )
            totals.load[scenario, site] += value * activities.load[column]
        elif solution.lane[place] != NONE:
            period, shipment = divmod(unsigned(column - first_shipment), unsigned(len(arcs.item)))
            site, slot = arcs.destination[arcs.arc[shipment]], _slot(prices, scenario, period)
            lane, item = unsigned(solution.lane[place]), arcs.item[shipment]
            _ship(model, totals, scenario, period, slot, lane, item, value * arcs.unit[shipment])
            column = unsigned(first_shipment + shipment)
        else:
            cell_number = column - first_shipment - periods * len(arcs.item)
            period, demand = divmod(unsigned(cell_number), unsigned(len(customers.site)))
            unit, slot = customers.unit[customers.item[demand]], _slot(prices, scenario, period)
            _lose(model, totals, scenario, period, slot, demand, value * unit, unit)
            continue
        for score in range(len(model.score_rates)):
            earned = value * model.score_rates[score, column]
            totals.by_scenario[SCORE + score, scenario] += earned
            totals.ledger[slot, site, _SCORE + score] -= model.probability[scenario] * earned


@kernel
def add_objectives(accounts: Accounts, probability: np.ndarray, prices: Prices, totals: Totals) -> int:
    """Fill in the outcome, once all scenarios are added. Returns the number of links used."""
    sums = totals.by_scenario
    design, (cost, unbudgeted, impact) = prices.design, prices.adjustment.fixed
    structure = expected = violation = social = environmental = 0.0
    for site in range(len(design)):
        choice, totals.critical[site] = design[site], False
        for scenario in range(len(probability)):
            totals.critical[site] |= totals.load[scenario, site] > accounts.critical_load[site]
        invested, outside_budget = accounts.invested[site, choice], accounts.outside_budget[site, choice]
        cost += invested
        unbudgeted += outside_budget
        impact += accounts.site_impact[site, choice]
        penalty = accounts.node_penalty[site, choice]
        penalty += totals.critical[site] * accounts.critical_penalty[site]
        structure += penalty
        totals.ledger[0, site, _COST] += invested + outside_budget
        totals.ledger[0, site, _IMPACT] += accounts.site_impact[site, choice]
        totals.ledger[0, site, _STRUCTURE] += penalty
    if cost > accounts.budget:
        violation = 1 - accounts.budget / cost
    robustness = 0.0
    for scenario in range(len(probability)):
        expected += probability[scenario] * sums[COST, scenario]
        violation += sums[INFEASIBILITY, scenario]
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
            totals.checksum[used], totals.weighted[link] = totals.weighted[link], 0.0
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
