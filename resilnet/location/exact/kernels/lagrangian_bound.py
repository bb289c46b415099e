"""The Lagrangian relaxation at given multipliers. Its value is a lower bound, whatever they are.

Priced out are each customer's assignment, each facility's cover and the budget. The worst case of the cost is
replaced by one case within the budgets of uncertainty, whose shares are multipliers too. What remains is a
knapsack for each facility, one choice for each site, and limits on the number of reliable sites.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import kernel
from resilnet.location.exact.kernels.knapsack import Knapsack, pack
from resilnet.location.instance import Instance
from resilnet.location.kernels.appraising import ROOM
from resilnet.location.kernels.ranking import sort_falling
from resilnet.network.records import CLOSED, FIRST_LEVEL

_UNUSED = -1
"""The item that stands for capacity which a facility leaves unused, and so needs no cover for."""


class Multipliers(NamedTuple):
    """Views of one array, `flat`."""

    flat: np.ndarray
    assignment: np.ndarray  # [K]
    cover: np.ndarray  # [N, C] per unit
    budget: np.ndarray  # [1]
    demand_share: np.ndarray  # [K] from 0 to 1, and together within the budget of uncertainty
    probability_share: np.ndarray  # [N] likewise


def new_multipliers(instance: Instance) -> Multipliers:
    customers, (places, choices) = len(instance.demand), instance.fixed.shape
    ends = np.cumsum([customers, places * choices, 1, customers, places])
    flat = np.zeros(ends[-1])
    assignment, cover, *others = np.split(flat, ends[:-1])
    return Multipliers(flat, assignment, cover.reshape(places, choices), *others)


class Branch(NamedTuple):
    """A part of the designs."""

    allowed: np.ndarray  # [N, C] bool
    fewest: int  # reliable sites
    most: int


class Relaxed(NamedTuple):
    """The relaxation's solution, and the arrays that finding it takes."""

    design: np.ndarray  # [N]
    assigned: np.ndarray  # [K] the nearest of the sites that take the customer, or -1
    value: np.ndarray  # [N, C] at most what each choice adds to the bound; inf if it is not allowed
    rise: np.ndarray  # [N, C] the least by which the bound rises if that choice is forced
    chosen: np.ndarray  # [N, C] summed over solutions, each with its emphasis
    served: np.ndarray  # [N, K] likewise
    rent: np.ndarray  # [N, C] what a unit of each facility's capacity was last worth
    best: np.ndarray  # [N, 2] each site's best choice that is not reliable, and that is
    appeal: np.ndarray  # [N] what the second saves over the first
    by_appeal: np.ndarray  # [N]
    weight: np.ndarray  # [K] demand in the case that the multipliers choose
    buyers: np.ndarray  # [N × C, 2] the sites and choices that might pay for cover
    buyer_count: np.ndarray  # [1]
    handicap: np.ndarray  # [1] how much dearer a reliable choice could lately be, and still be made


def new_relaxed(instance: Instance) -> Relaxed:
    customers, (places, choices) = len(instance.demand), instance.fixed.shape
    return Relaxed(
        np.zeros(places, np.int16),
        np.zeros(customers, np.int64),
        np.zeros((places, choices)),
        np.zeros((places, choices)),
        np.zeros((places, choices)),
        np.zeros((places, customers)),
        np.zeros((places, choices)),
        np.zeros((places, 2), np.int64),
        np.zeros(places),
        np.arange(places),
        np.zeros(customers),
        np.zeros((places * choices, 2), np.int64),
        np.zeros(1, np.int64),
        np.zeros(1),
    )


@kernel
def relax(
    instance: Instance,
    branch: Branch,
    prices: Multipliers,
    floor: Multipliers,
    slope: Multipliers,
    relaxed: Relaxed,
    bag: Knapsack,
    emphasis: float,
    thorough: np.bool_,
) -> float:
    """The bound, with a subgradient in `slope`. Unless `thorough`, hopeless choices get a rough value."""
    places, choices = instance.fixed.shape
    budget = instance.budget * (1 + ROOM) if instance.budget < np.inf else 0.0
    bound = -prices.budget[0] * budget
    for position in range(len(slope.flat)):
        slope.flat[position] = 0.0
    for customer in range(len(instance.demand)):
        share = prices.demand_share[customer]
        relaxed.weight[customer] = instance.demand[customer] + share * instance.deviation[customer]
        relaxed.assigned[customer], slope.assignment[customer] = -1, 1.0
        bound += prices.assignment[customer]
    buyers = 0
    for site in range(places):
        for choice in range(FIRST_LEVEL, choices):
            may_lack = instance.capacity[site, choice] > instance.kept[site, choice]
            if (
                branch.allowed[site, choice]
                and may_lack
                and prices.cover[site, choice] > floor.cover[site, choice]
            ):
                relaxed.buyers[buyers, 0], relaxed.buyers[buyers, 1] = site, choice
                buyers += 1
    relaxed.buyer_count[0] = buyers

    for site in range(places):
        relaxed.value[site, CLOSED] = 0.0 if branch.allowed[site, CLOSED] else np.inf
        relaxed.best[site, 0], relaxed.best[site, 1], customers = CLOSED, CLOSED + 1, -1
        for choice in range(CLOSED + 1, choices):
            relaxed.value[site, choice] = np.inf
            if branch.allowed[site, choice]:
                if customers < 0:
                    customers = _attract(instance, prices, relaxed, bag, site)
                kind = int(instance.reliable[site, choice])
                # A value above the bar is unlikely to be chosen, so a bound on it will do.
                bar = relaxed.value[site, relaxed.best[site, 0]] + kind * relaxed.handicap[0]
                relaxed.value[site, choice], _ = _value(
                    instance, prices, relaxed, bag, site, choice, customers, np.inf if thorough else bar
                )
                if relaxed.value[site, choice] < relaxed.value[site, relaxed.best[site, kind]]:
                    relaxed.best[site, kind] = choice
    bound += _choose(instance, branch, relaxed)
    if bound == np.inf:
        return bound

    for site in range(places):
        relaxed.chosen[site, relaxed.design[site]] += emphasis
        if relaxed.design[site] != CLOSED:
            _add_slopes(instance, prices, slope, relaxed, bag, site, emphasis)
    slope.budget[0] = slope.budget[0] - budget if instance.budget < np.inf else 0.0
    return bound


@kernel
def _attract(instance: Instance, prices: Multipliers, relaxed: Relaxed, bag: Knapsack, site: int) -> int:
    """Put into the knapsack the customers that pay more than their delivery from this site costs."""
    count, delivery = 0, instance.delivery[site]
    for customer in range(len(delivery)):
        profit = prices.assignment[customer] - relaxed.weight[customer] * delivery[customer]
        if profit > 0:
            bag.item[count], bag.profit[count] = customer, profit
            count += 1
    return count


@kernel
def _value(
    instance: Instance,
    prices: Multipliers,
    relaxed: Relaxed,
    bag: Knapsack,
    site: int,
    choice: int,
    customers: int,
    bar: float,
) -> tuple[float, int]:
    """A facility's cost less its earnings, and the number of items in its knapsack.

    A reliable one may sell cover. Any other pays for the cover of a full load, and earns back what it leaves
    unused.
    """
    cost, items = (1 + prices.budget[0]) * instance.fixed[site, choice], customers
    if instance.reliable[site, choice]:
        for buyer in range(relaxed.buyer_count[0]):
            other, level = relaxed.buyers[buyer, 0], relaxed.buyers[buyer, 1]
            chance = instance.failure[other, level]
            chance += prices.probability_share[other] * instance.failure_deviation[other, level]
            margin = prices.cover[other, level] - chance * instance.cover[site, other]
            if margin > 0:
                bag.item[items], bag.size[items] = (
                    buyer,
                    instance.capacity[other, level] - instance.kept[other, level],
                )
                bag.profit[items] = margin * bag.size[items]
                items += 1
    else:
        at_risk = instance.capacity[site, choice] - instance.kept[site, choice]
        if at_risk > 0:
            cost += prices.cover[site, choice] * at_risk
            bag.item[items], bag.size[items] = _UNUSED, at_risk
            bag.profit[items] = prices.cover[site, choice] * at_risk
            items += 1
    room = instance.capacity[site, choice] * (1 + ROOM)
    enough = cost * (1 - 1e-6) - bar  # a rough value must never tie with the bar
    return cost - pack(instance, bag, customers, items, room, enough, relaxed.rent[site, choice:]), items


@kernel
def _choose(instance: Instance, branch: Branch, relaxed: Relaxed) -> float:
    """The least sum of one value for each site, within the limits on reliable sites. Also sets `rise`."""
    value, best, places = relaxed.value, relaxed.best, len(relaxed.design)
    for site in range(places):
        if min(value[site, best[site, 0]], value[site, best[site, 1]]) == np.inf:
            return np.inf
        relaxed.appeal[site] = value[site, best[site, 0]] - value[site, best[site, 1]]
    sort_falling(relaxed.by_appeal, relaxed.appeal, places)
    total, count, last_in, first_out = 0.0, 0, np.inf, -np.inf
    for site in relaxed.by_appeal:
        if count < branch.fewest or (count < branch.most and relaxed.appeal[site] > 0):
            relaxed.design[site], last_in, count = best[site, 1], relaxed.appeal[site], count + 1
        else:
            relaxed.design[site], first_out = best[site, 0], max(first_out, relaxed.appeal[site])
        total += value[site, relaxed.design[site]]
    if total == np.inf or count < branch.fewest:
        return np.inf
    relaxed.handicap[0] = max(-1.2 * last_in, 0.9 * relaxed.handicap[0])
    # If a site changes its kind, the last reliable one may or must give way, or the next one step in.
    joining = min(last_in, 0.0) if count < branch.most else last_in
    leaving = min(-first_out, 0.0) if count > branch.fewest else -first_out
    for site in range(places):
        now = relaxed.design[site]
        for choice in range(value.shape[1]):
            relaxed.rise[site, choice] = value[site, choice] - value[site, now]
            if instance.reliable[site, choice] != instance.reliable[site, now]:
                relaxed.rise[site, choice] += joining if instance.reliable[site, choice] else leaving
    return total


@kernel
def _add_slopes(
    instance: Instance,
    prices: Multipliers,
    slope: Multipliers,
    relaxed: Relaxed,
    bag: Knapsack,
    site: int,
    emphasis: float,
) -> None:
    """Pack a chosen facility again, and count what it does in each priced row."""
    choice, customers = int(relaxed.design[site]), _attract(instance, prices, relaxed, bag, site)
    _, items = _value(instance, prices, relaxed, bag, site, choice, customers, np.inf)
    slope.budget[0] += instance.fixed[site, choice]
    for position in range(items):
        item, taken = bag.item[position], bag.taken[position]
        if position < customers:
            slope.assignment[item] -= taken
            slope.demand_share[item] += taken * instance.delivery[site, item] * instance.deviation[item]
            relaxed.served[site, item] += emphasis * taken
            rival = relaxed.assigned[item]
            if taken > 0.5 and (rival < 0 or instance.delivery[site, item] < instance.delivery[rival, item]):
                relaxed.assigned[item] = site
        elif item == _UNUSED:
            slope.cover[site, choice] += (1 - taken) * bag.size[position]
        else:
            other, level, sold = relaxed.buyers[item, 0], relaxed.buyers[item, 1], taken * bag.size[position]
            slope.cover[other, level] -= sold
            slope.probability_share[other] += (
                sold * instance.failure_deviation[other, level] * instance.cover[site, other]
            )
