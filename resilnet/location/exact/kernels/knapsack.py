"""One facility's subproblem: a knapsack of whole customers and of divisible cover."""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import inlined, kernel
from resilnet.location.instance import Instance
from resilnet.location.kernels.ranking import share_at, sort_falling

_FREE, _OUT, _IN = range(3)
_MOST_NODES = 60


class Knapsack(NamedTuple):
    """The customers come first, in order of falling deviation. Every profit is above 0."""

    item: np.ndarray  # a customer, or a buyer of cover
    profit: np.ndarray
    size: np.ndarray
    taken: np.ndarray  # the answer: a share of each item
    density: np.ndarray
    order: np.ndarray
    state: np.ndarray
    trial: np.ndarray
    stack: np.ndarray


def new_knapsack(items: int) -> Knapsack:
    whole = ("item", "order", "state", "stack")
    return Knapsack(*(np.zeros(items, np.int64 if name in whole else float) for name in Knapsack._fields))


@kernel
def pack(
    instance: Instance,
    bag: Knapsack,
    customers: int,
    items: int,
    room: float,
    enough: float,
    rent: np.ndarray,
) -> float:
    """At least the most that can be earned. If that is above `enough`, `taken` earns just that.

    It is the LP's answer if branching takes too long. `rent` [1] keeps what a unit of room was last worth,
    from which a bound follows without sorting.
    """
    earned, total, rented = 0.0, 0.0, rent[0] * room
    for item in range(items):
        if item < customers:
            _weigh(instance, bag, item, item)
        earned, total = earned + bag.profit[item], total + bag.size[item]
        rented += max(bag.profit[item] - rent[0] * bag.size[item], 0.0)
        bag.taken[item], bag.order[item] = 1.0, item
    if total <= room:
        return earned
    if min(earned, rented) <= enough:
        return min(earned, rented)
    _rank(bag, items)
    total = 0.0
    for item in bag.order[:items]:
        if total <= room:
            rent[0], total = bag.density[item], total + bag.size[item]
    if 0 < instance.demand_budget < customers:
        _share_deviations(instance, bag, customers, items, room)
        _rank(bag, items)

    best, depth = -1.0, 0
    for _ in range(_MOST_NODES):
        earned, split = _fill(bag, customers, items, room)
        if earned <= enough and best < enough:
            if depth == 0:
                return earned
            earned = best = enough
        if earned > best and split >= 0:
            bag.state[split], bag.stack[depth] = _OUT, split
            depth += 1
            continue
        if earned > best:
            best = earned
            for item in range(items):
                bag.taken[item] = bag.trial[item]
        while depth and bag.state[bag.stack[depth - 1]] == _IN:
            depth -= 1
            bag.state[bag.stack[depth]] = _FREE
        if depth == 0:
            return best
        bag.state[bag.stack[depth - 1]] = _IN
    for item in range(items):
        bag.state[item] = _FREE
    earned, _ = _fill(bag, customers, items, room)
    for item in range(items):
        bag.taken[item] = bag.trial[item]
    return earned


@inlined
def _weigh(instance: Instance, bag: Knapsack, item: int, rank: int) -> None:
    customer, share = bag.item[item], share_at(rank, instance.demand_budget)
    bag.size[item] = instance.demand[customer] + share * instance.deviation[customer]


@kernel
def _rank(bag: Knapsack, items: int) -> None:
    for item in range(items):
        bag.density[item], bag.state[item] = bag.profit[item] / bag.size[item], _FREE
    sort_falling(bag.order, bag.density, items)


@kernel
def _share_deviations(instance: Instance, bag: Knapsack, customers: int, items: int, room: float) -> None:
    """Spend the budget of uncertainty on the customers likeliest to be packed.

    Any way of spending it is a case that the facility must survive, so the knapsack stays a relaxation.
    """
    for item in bag.order[:items]:
        if room > 0 and (item >= customers or bag.size[item] <= room):
            bag.state[item] = _IN
            room -= bag.size[item]
    rank = 0
    for item in range(customers):
        if bag.state[item] == _IN:
            _weigh(instance, bag, item, rank)
            rank += 1
    for item in bag.order[:items]:
        if item < customers and bag.state[item] != _IN:
            _weigh(instance, bag, item, rank)
            rank += 1


@kernel
def _fill(bag: Knapsack, customers: int, items: int, room: float) -> tuple[float, int]:
    """The LP over the free items, into `trial`: what it earns, and the customer that it splits, or -1."""
    earned, split = 0.0, -1
    for item in range(customers):
        if bag.state[item] == _IN:
            earned, room = earned + bag.profit[item], room - bag.size[item]
    largest = room
    for item in bag.order[:items]:
        if bag.state[item] != _FREE or room <= 0 or (item < customers and bag.size[item] > largest):
            bag.trial[item] = 1.0 if bag.state[item] == _IN else 0.0
            continue
        bag.trial[item] = min(room / bag.size[item], 1.0)
        earned, room = earned + bag.trial[item] * bag.profit[item], room - bag.size[item]
        if room < 0 and item < customers:
            split = item
    return earned, split
