"""From the simplex method's state to a scenario of a Solution, and back."""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import LISTED, UNMET, Customers, FlowModel, Solution, Stages
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.compiling import inlined, kernel, record, signed, unsigned
from resilnet.evaluation.kernels.posing import Meaning
from resilnet.evaluation.kernels.start import LEAST_CLAIM
from resilnet.evaluation.kernels.state import (
    TOLERANCE,
    Columns,
    Point,
    Sinks,
    Size,
    key_value,
    landed,
)

UNAVAILABLE = 1e30
"""The price where nothing can arrive."""


class Values(NamedTuple):
    """The variables that are not 0."""

    size: Any  # count
    variable: np.ndarray
    value: np.ndarray


def new_values(size: Size) -> Values:
    most = size.columns + size.rows + size.sinks
    return Values(record(count=int), np.empty(most, np.uint32), np.empty(most))


def new_solution(model: FlowModel, size: Size) -> Solution:
    scenarios, activities = len(model.probability), len(model.activities.site)
    listed = scenarios * (activities + 2 * size.rows + model.customers.quantity[0].size)
    return Solution(
        delivery=np.zeros(model.customers.quantity.shape, np.uint8),
        first=np.zeros(scenarios + 1, np.int64),
        column=np.empty(listed, np.int32),
        lane=np.empty(listed, np.int32),
        value=np.empty(listed),
        first_binding=np.zeros(scenarios + 1, np.int64),
        binding=np.empty(scenarios * activities, np.int32),
        multiplier=np.empty(scenarios * activities),
        fingerprint=np.zeros(scenarios, np.int64),
        proven=np.zeros(scenarios, bool),
        price=np.zeros(len(model.nodes.period) + len(model.customers.site), np.float32),
    )


@kernel
def read_values(count: Any, columns: Columns, sinks: Sinks, point: Point, values: Values) -> float:
    """Returns the objective."""
    found, objective = 0, 0.0
    for column in range(unsigned(count.columns)):
        position = point.position[column]
        value = columns.at_upper[column] * columns.bound[column]
        value = value if position == NONE else min(point.value[unsigned(position)], columns.bound[column])
        if value > TOLERANCE:
            values.variable[unsigned(found)], values.value[unsigned(found)] = column, value
            found, objective = found + 1, objective + value * columns.cost[column]
    for sink in range(unsigned(count.sinks)):
        key, left = sinks.key[sink], sinks.need[sink]
        if sinks.splits[sink]:
            for option in range(sinks.first[sink], sinks.first[sink + 1]):
                position = point.position[count.columns + option]
                value = 0.0 if position == NONE else point.value[position]
                if value > TOLERANCE:
                    values.variable[found], values.value[found] = count.columns + option, value
                    found, objective = found + 1, objective + value * sinks.cost[option]
            left = key_value(sinks, point.position, point.value, count.columns, signed(sink))
        if left > TOLERANCE or not sinks.splits[sink]:
            values.variable[unsigned(found)], values.value[unsigned(found)] = count.columns + key, left
            found, objective = found + 1, objective + left * sinks.cost[key]
    values.size.count = found
    count.effort += (count.columns + count.sinks) // 4
    return objective


@inlined
def _is_on(path: np.ndarray, stage: int) -> bool:
    """Whether it is one of a scenario's stages [T]. Those of a bundle's first member need no division."""
    return path[unsigned(stage if stage < len(path) else stage % len(path))] == stage


@kernel
def keep_values(
    values: Values,
    first: int,
    sinks: Sinks,
    meaning: Meaning,
    first_lane: np.ndarray,
    path: np.ndarray,
    solution: Solution,
    slot: int,
) -> None:
    """Those of the stages `path` [T], in this slot. Options are the variables from `first` on."""
    delivery, place, demands = solution.delivery[slot], solution.first[slot], unsigned(len(first_lane))
    for period in range(len(delivery)):
        for demand in range(demands):
            delivery[period, demand] = LISTED
    for found in range(unsigned(values.size.count)):
        variable, value = values.variable[found], values.value[found]
        lane = meaning.lane[variable]
        if not _is_on(path, meaning.stage[variable]):
            continue
        if variable >= first:
            sink = sinks.sink[unsigned(variable - first)]
            period, demand = divmod(meaning.demand[sink], demands)
            offset = lane - signed(first_lane[demand])
            if offset < UNMET and value >= sinks.need[sink] * (1 - TOLERANCE):
                delivery[period, demand] = UNMET if lane == NONE else offset
                continue
        solution.column[place], solution.lane[place] = meaning.column[variable], lane
        solution.value[place] = value
        place += 1
    solution.first[slot + 1] = place


@kernel
def keep_multipliers(
    count: Any,
    columns: Columns,
    price: np.ndarray,
    meaning: Meaning,
    path: np.ndarray,
    share: np.ndarray,
    solution: Solution,
    slot: int,
) -> None:
    """Those of the stages `path` [T], as if each were certain. `share` [T] is how likely it is."""
    place = solution.first_binding[slot]
    for column in range(unsigned(count.columns)):
        if columns.at_upper[column] and meaning.lane[column] == NONE and _is_on(path, meaning.stage[column]):
            solution.binding[place] = meaning.column[column]
            solution.multiplier[place] = -columns.reduced[column] / share[meaning.stage[column] % len(path)]
            place += 1
    for outlet in range(count.outlets):
        column, claim = columns.outlet[outlet], max(price[columns.drained[outlet]], LEAST_CLAIM)
        if claim < np.inf and not columns.at_upper[column] and _is_on(path, meaning.stage[column]):
            solution.binding[place] = meaning.column[column]
            solution.multiplier[place] = claim / share[meaning.stage[column] % len(path)]
            place += 1
    solution.first_binding[slot + 1] = place


@kernel
def keep_prices(
    count: Any,
    sinks: Sinks,
    price: np.ndarray,
    meaning: Meaning,
    customers: Customers,
    stages: Stages,
    period_of: np.ndarray,
    scenario: int,
    scale: np.ndarray,
    kept: np.ndarray,
) -> None:
    """One scenario's, in money. `period_of` is per node, and `scale` [T] is as in Weights."""
    nodes, demands, priced = len(period_of), len(customers.site), customers.priced_period
    stage = stages.number[scenario, priced]
    for node in range(nodes):
        row = meaning.row[stages.rank[stages.owner[scenario, period_of[node]]] * nodes + node]
        kept[node] = min(price[row] / scale[period_of[node]], UNAVAILABLE) if row >= 0 else UNAVAILABLE
    for demand in range(demands):
        kept[nodes + demand] = UNAVAILABLE
    for sink in range(count.sinks):
        demand = meaning.demand[sink] - priced * demands
        if 0 <= demand < demands and meaning.stage[count.columns + sinks.key[sink]] == stage:
            kept[nodes + demand] = landed(sinks, price, sinks.key[sink]) / scale[priced]


@kernel
def copy_scenario(source: Solution, like: int, solution: Solution, scenario: int) -> None:
    for period in range(unsigned(solution.delivery.shape[1])):
        given, copied = source.delivery[like, period], solution.delivery[scenario, period]
        for demand in range(unsigned(len(given))):
            copied[demand] = given[demand]
    place = solution.first[scenario]
    for old in range(source.first[like], source.first[like + 1]):
        solution.column[place], solution.lane[place] = source.column[old], source.lane[old]
        solution.value[place] = source.value[old]
        place += 1
    solution.first[scenario + 1], place = place, solution.first_binding[scenario]
    for old in range(source.first_binding[like], source.first_binding[like + 1]):
        solution.binding[place], solution.multiplier[place] = source.binding[old], source.multiplier[old]
        place += 1
    solution.first_binding[scenario + 1] = place
    solution.fingerprint[scenario], solution.proven[scenario] = source.fingerprint[like], source.proven[like]
