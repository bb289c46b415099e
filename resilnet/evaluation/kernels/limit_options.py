"""Takes and bars the options of Limits in a solved program, in such a way that the simplex method can go on.

A decision is an option in one stage, and a choice is a group in one stage.
"""

from typing import Any, NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Limits
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.compiling import inlined, kernel, signed, unsigned
from resilnet.evaluation.kernels.posing import Meaning
from resilnet.evaluation.kernels.state import Columns, Point, Sinks, Size, landed

FREE, TAKEN, BARRED = range(3)
KINDS = 2
"""A shipment can be part of a route and of an origin. A member is KINDS × variable + kind."""


class Decisions(NamedTuple):
    first: np.ndarray  # [choices + 1]
    most: np.ndarray  # per choice
    choice: np.ndarray  # per decision, like the next three
    state: np.ndarray
    blocked: np.ndarray  # bool: it is barred, or free in a choice that is full
    first_member: np.ndarray
    next_member: np.ndarray  # per member, like the next
    decision: np.ndarray  # or NONE
    bars: np.ndarray  # per variable: its decisions that are blocked
    unit: np.ndarray  # per variable


def new_decisions(limits: Limits, size: Size) -> Decisions:
    options = np.tile(np.diff(limits.first_option), limits.stages)
    decisions, variables = options.sum(), (size.columns + size.options) * bool(len(options))
    return Decisions(
        first=np.append(0, options.cumsum()).astype(np.uint32),
        most=np.tile(limits.most, limits.stages),
        choice=np.repeat(np.arange(len(options)), options),
        state=np.zeros(decisions, np.int8),
        blocked=np.zeros(decisions, bool),
        first_member=np.zeros(decisions, np.int32),
        next_member=np.empty(KINDS * variables, np.int32),
        decision=np.empty(KINDS * variables, np.int32),
        bars=np.empty(variables, np.int8),
        unit=np.empty(variables),
    )


@kernel
def list_members(limits: Limits, meaning: Meaning, variables: int, first: int, decisions: Decisions) -> None:
    """With every decision free. The model's shipments are its columns from `first` on."""
    for decision in range(unsigned(len(decisions.state))):
        decisions.state[decision], decisions.blocked[decision] = FREE, False
        decisions.first_member[decision] = NONE
    for variable in range(unsigned(variables)):
        decisions.bars[variable], ships = 0, meaning.lane[variable] != NONE
        shipment = unsigned(ships * (meaning.column[variable] - first)) % unsigned(len(limits.unit))
        decisions.unit[variable] = limits.unit[shipment]
        for kind in range(KINDS):
            member, option = unsigned(KINDS * variable + kind), limits.options[shipment, kind]
            decisions.decision[member] = NONE
            if ships and option != NONE:
                decision = unsigned(meaning.stage[variable] * limits.first_option[-1] + option)
                decisions.decision[member] = decision
                decisions.next_member[member] = decisions.first_member[decision]
                decisions.first_member[decision] = member


@kernel
def decide(
    count: Any, columns: Columns, sinks: Sinks, point: Point, decisions: Decisions, decision: int, state: int
) -> None:
    """The values are out of date until `compute_values`."""
    decisions.state[decision], choice, taken = state, decisions.choice[decision], 0
    for other in range(decisions.first[choice], decisions.first[choice + 1]):
        taken += decisions.state[other] == TAKEN
    for other in range(decisions.first[choice], decisions.first[choice + 1]):
        is_left_out = decisions.state[other] == FREE and taken >= decisions.most[choice]
        blocked = is_left_out or decisions.state[other] == BARRED
        member = decisions.first_member[other] if blocked != decisions.blocked[other] else NONE
        decisions.blocked[other] = blocked
        while member != NONE:
            variable = member // KINDS
            decisions.bars[variable] += 1 if blocked else -1
            if variable < count.columns:
                _offer_column(columns, point.position[variable], variable, decisions.bars[variable] == 0)
            else:
                _offer_option(
                    sinks, point, count.columns, variable - count.columns, decisions.bars[variable] == 0
                )
            member = decisions.next_member[member]
            count.effort += 4


@inlined
def _offer_column(columns: Columns, position: int, column: int, offered: bool) -> None:
    reduced = columns.reduced[column]
    columns.bound[column] = columns.upper[column] if offered and reduced < np.inf else 0.0
    if position == NONE:
        columns.at_upper[column] = offered and reduced < 0
        columns.way[column] = -1 if columns.at_upper[column] else int(columns.bound[column] > 0)


@inlined
def _offer_option(sinks: Sinks, point: Point, first: int, option: int, offered: bool) -> None:
    """If the key must change, the sink's basic options stay in the basis as artificial columns."""
    sink = sinks.sink[option]
    sinks.offer[option], sinks.safe[sink], key = (
        sinks.cost[option] if offered else np.inf,
        -np.inf,
        sinks.key[sink],
    )
    if offered and landed(sinks, point.price, option) >= landed(sinks, point.price, key):
        return
    if not offered and option != key and point.position[first + option] == NONE:
        return
    for other in range(sinks.first[sink], sinks.first[sink + 1]):
        if point.position[first + other] != NONE:
            point.variable[point.position[first + other]], point.position[first + other] = NONE, NONE
        key = other if landed(sinks, point.price, other) < landed(sinks, point.price, key) else key
    sinks.key[sink], sinks.splits[sink] = key, 0


@kernel
def regret(
    count: Any, columns: Columns, sinks: Sinks, price: np.ndarray, decisions: Decisions, taken: int
) -> float:
    """What the best of the options that a decision left out would save per unit, at the present prices."""
    choice, most = decisions.choice[taken], 0.0
    for other in range(decisions.first[choice], decisions.first[choice + 1]):
        member, saving, quantity = decisions.first_member[other], 0.0, 0.0
        while member != NONE and decisions.state[other] == FREE and decisions.blocked[other]:
            variable, need = signed(member // KINDS), 1.0
            if variable < count.columns:
                gain = -columns.reduced[variable]
            else:
                option = variable - count.columns
                sink = sinks.sink[option]
                gain = landed(sinks, price, sinks.key[sink]) - sinks.cost[option] - price[sinks.row[option]]
                need = sinks.need[sink]
            if gain > -np.inf:
                saving, quantity = saving + need * gain, quantity + need * decisions.unit[variable]
            member = decisions.next_member[member]
        most = max(most, saving / quantity) if quantity else most
    return most
