"""Routes one design through every scenario: set the numbers, solve, add up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import (
    INFEASIBILITY,
    Adjustment,
    FlowModel,
    Prices,
    Scale,
    Solution,
    Totals,
)
from resilnet.evaluation.kernels.ascent import Ascent, ascend, misleads, new_ascent
from resilnet.evaluation.kernels.branching import Tree, branch, new_tree
from resilnet.evaluation.kernels.column_costs import (
    Offers,
    new_offers,
    open_arcs,
    price_activities,
    price_arcs,
)
from resilnet.evaluation.kernels.compiling import (
    entry_point,
    kernel,
    pasted,
    signed,
    source_digest,
    unsigned,
)
from resilnet.evaluation.kernels.guessing import Guess, guess_multipliers
from resilnet.evaluation.kernels.limit_options import list_members
from resilnet.evaluation.kernels.posing import (
    Meaning,
    fingerprint_of,
    largest_program,
    new_meaning,
    number_rows,
    pose_activities,
    pose_shipments,
    pose_sinks,
)
from resilnet.evaluation.kernels.simplex import Scratch, new_scratch, optimise
from resilnet.evaluation.kernels.solutions import (
    Values,
    copy_scenario,
    keep_multipliers,
    keep_prices,
    keep_values,
    new_solution,
    new_values,
)
from resilnet.evaluation.kernels.start import start_from
from resilnet.evaluation.kernels.state import Simplex, new_simplex
from resilnet.evaluation.kernels.totals import add_objectives, add_scenario, clear_totals, new_totals

_PATIENCE, _DEAR = 20, 0.25
"""An ascent is tried after pivots have taken the first effort per column, if each took over the second."""
_ROUNDS_OF_TRUST = 3
"""A guess is given up if pivots are still dear after so many further rounds, and no ascent helps."""
INFEASIBILITY_PRICE = 1e3
"""At first, a shortfall costs this many times the dearest column."""


class Request(NamedTuple):
    """The part of Prices that the caller gives."""

    design: np.ndarray
    capped: np.ndarray
    toll: np.ndarray
    unchanged: np.ndarray  # [S] bool: keep the start's solution
    operating_cost: np.ndarray  # [S] in a similar routing, or empty
    emphasis: np.ndarray  # [S] more weight on the operating cost
    loss_price: np.ndarray
    extra_cost: float  # the most that those two add to a column's cost
    service_floor: float
    impact_price: float
    score_price: tuple[float, float]
    adjustment: Adjustment
    branches: int  # most solves per scenario spent on Limits once a solution is at hand
    markup: float  # multiplies the price of a shortfall


class Workspace(NamedTuple):
    """One thread's working memory. Nothing in it carries over from one evaluation to the next."""

    offers: Offers
    meaning: Meaning
    lp: Simplex
    scratch: Scratch
    ascent: Ascent
    values: Values
    tree: Tree
    guess: Guess
    multiplier: np.ndarray  # the guess, per column of the program
    cost_weight: np.ndarray
    money: np.ndarray  # [S] that a unit of the program's cost stands for
    solution: Solution
    totals: Totals


def new_workspace(model: FlowModel, links: int) -> Workspace:
    size = largest_program(model)
    return Workspace(
        offers=new_offers(model),
        meaning=new_meaning(size),
        lp=new_simplex(size),
        scratch=new_scratch(size),
        ascent=new_ascent(size),
        values=new_values(size),
        tree=new_tree(model.limits, size),
        guess=Guess(*np.zeros((3, len(model.activities.site)))),
        multiplier=np.empty(size.columns),
        cost_weight=np.ones(len(model.probability)),
        money=np.ones(len(model.probability)),
        solution=new_solution(model, size),
        totals=new_totals(model, links),
    )


@kernel
def _weigh(
    request: Request, probability: np.ndarray, variability_weight: float, cost_weight: np.ndarray
) -> None:
    # A unit of a scenario's cost adds this much to E[z] + λ·E|z − E[z]|, while the same ones are dear.
    expected = lean = 0.0
    for scenario in range(len(request.operating_cost)):
        expected += probability[scenario] * request.operating_cost[scenario]
    for scenario in range(len(request.operating_cost)):
        lean += probability[scenario] * np.sign(request.operating_cost[scenario] - expected)
    for scenario in range(len(probability)):
        side = np.sign(request.operating_cost[scenario] - expected) if len(request.operating_cost) else 0.0
        cost_weight[scenario] = max(1 + variability_weight * (side - lean), 1e-3)
        cost_weight[scenario] += request.emphasis[scenario]


@kernel
def _prices(request: Request, scale: Scale, units: np.ndarray, cost_weight: np.ndarray) -> Prices:
    """The request, with the scales that follow from it. `units` are those of the items."""
    price, highest_toll, largest_unit = request.impact_price, 0.0, 0.0
    for toll in request.toll.flat:
        highest_toll = toll if highest_toll < toll < np.inf else highest_toll
    for unit in units:
        largest_unit = max(largest_unit, unit)
    score_rates = (
        request.score_price[0] * scale.score_rates[0] + request.score_price[1] * scale.score_rates[1]
    )
    dearest = scale.dearest[0] + price * scale.dearest[1] + score_rates + highest_toll * largest_unit
    return Prices(
        request.design,
        request.capped,
        request.toll,
        cost_weight,
        request.loss_price,
        request.service_floor,
        price,
        request.score_price,
        request.adjustment,
        scale.typical[0] + price * scale.typical[1] + score_rates,
        request.markup * INFEASIBILITY_PRICE * (dearest + request.extra_cost),
    )


@pasted
def _pose(model: FlowModel, prices: Prices, scenario: int, work: Workspace) -> int:
    """Returns the program's fingerprint."""
    arcs, nodes, offers, meaning, lp = model.arcs, model.nodes, work.offers, work.meaning, work.lp
    price_activities(model.activities, model.accounts, model.score_rates, prices, scenario, offers)
    price_arcs(arcs, prices, scenario, offers)
    scale = 1 / work.money[scenario]
    count = pose_activities(model.activities, offers, scale, nodes.ceiling, lp.columns, meaning)
    lp.count.columns = pose_shipments(
        arcs, nodes, model.score_rates, prices, offers, scenario, count, lp.columns, meaning
    )
    loss_price = model.accounts.shortage_weight + prices.loss_price[scenario]
    pose_sinks(
        arcs, nodes, model.customers, prices, offers, scenario, loss_price, lp.count, lp.sinks, meaning
    )
    lp.count.effort += len(offers.cost) // 2 + 2 * lp.count.columns + lp.sinks.first[lp.count.sinks]
    return fingerprint_of(lp.count, lp.columns, lp.sinks, meaning, nodes.rhs[scenario])


@pasted
def _solve(
    model: FlowModel,
    prices: Prices,
    scenario: int,
    trust: float,
    branches: int,
    priced: bool,
    work: Workspace,
) -> bool:
    """Solve the posed program, from `trust` times the guess. False on failure, or if the guess misleads."""
    lp, meaning, solution, multiplier = work.lp, work.meaning, work.solution, work.multiplier
    count, first = lp.count, len(work.offers.cost)
    for column in range(unsigned(count.columns)):
        is_bounded = lp.columns.upper[column] < model.nodes.ceiling
        multiplier[column] = trust * work.guess.multiplier[meaning.column[column]] if is_bounded else 0.0
    patience, restarts, rounds = _PATIENCE * count.columns + 2 * lp.sinks.first[count.sinks], True, 0
    while True:
        if restarts and not start_from(lp, work.scratch.factoring, multiplier):
            return False
        most_effort, pivots = count.effort + patience, count.pivots
        if not optimise(lp, work.scratch, most_effort):
            return False
        if count.effort <= most_effort:
            break
        # Multipliers that are far too high take hundreds of times as long to lower as to find afresh.
        if trust and not rounds and misleads(count, lp.columns, lp.sinks, work.ascent, multiplier):
            return False
        is_dear = patience > _DEAR * count.columns * (count.pivots - pivots)
        restarts = is_dear and ascend(count, lp.columns, lp.sinks, work.ascent, multiplier)
        if trust and rounds == _ROUNDS_OF_TRUST and is_dear and not restarts:
            return False
        patience, rounds = 4 * patience, rounds + 1
    keep_multipliers(count, lp.columns, meaning, solution, scenario)
    if priced:
        money = work.money[scenario]
        keep_prices(count, lp.sinks, lp.point.price, meaning, model.customers, money, solution.price)
    variables = count.columns + lp.sinks.first[count.sinks] if len(model.limits.most) else 0
    list_members(model.limits, meaning, variables, first, work.tree.decisions)
    freight = (model.scale.freight[0] + prices.impact * model.scale.freight[1]) / prices.typical
    first_lane = model.customers.first_lane
    return branch(
        lp, work.scratch, work.tree, work.values, meaning, first_lane, freight, branches, solution, scenario
    )


def _cached(digest: str) -> Callable[[FlowModel, Request, Solution, Workspace], tuple[int, int]]:
    def route(model: FlowModel, request: Request, start: Solution, work: Workspace) -> tuple[int, int]:
        """Fill the workspace's solution and totals. Returns the number of links used, and the effort."""
        lp, solution, probability = work.lp, work.solution, model.probability
        _weigh(request, probability, model.accounts.variability_weight, work.cost_weight)
        prices = _prices(request, model.scale, model.customers.unit, work.cost_weight)
        open_arcs(model.arcs, model.customers, prices.design, prices.toll, work.offers)
        clear_totals(model.accounts, probability, prices, work.totals)
        lp.count.pivots, lp.count.effort, likeliest = 0, prices.toll.size // 2, 0
        for scenario in range(len(probability)):
            work.money[scenario] = prices.typical * work.cost_weight[scenario]
            likeliest = scenario if probability[scenario] > probability[likeliest] else likeliest
        leader = signed(0)
        for scenario in range(len(probability) if digest else 0):
            kept, twin, fingerprint = request.unchanged[scenario], scenario, 0
            if not kept:
                fingerprint = _pose(model, prices, scenario, work) + request.branches
                kept = len(start.proven) > 0 and start.fingerprint[scenario] == fingerprint
                for earlier in range(scenario if scenario != likeliest else 0):
                    twin = earlier if solution.fingerprint[earlier] == fingerprint else twin
            if twin != scenario:
                copy_scenario(solution, twin, solution, scenario)
            elif kept:
                copy_scenario(start, scenario, solution, scenario)
                for node in range(len(solution.price) if scenario == likeliest else 0):
                    solution.price[node] = start.price[node]
            else:
                number_rows(lp.count, lp.columns, lp.sinks, work.meaning.row, model.nodes.rhs[scenario])
                guess_multipliers(start, solution, scenario, leader, work.guess)
                solution.fingerprint[scenario] = fingerprint
                for trust in (1.0, 0.0):
                    if _solve(model, prices, scenario, trust, request.branches, scenario == likeliest, work):
                        break
                    leader = scenario
                else:
                    work.values.size.count, solution.fingerprint[scenario] = 0, 0
                    solution.first_binding[scenario + 1] = solution.first_binding[scenario]
                    first_lane = model.customers.first_lane
                    keep_values(
                        work.values, signed(0), lp.sinks, work.meaning, first_lane, solution, scenario
                    )
            if not solution.fingerprint[scenario]:
                work.totals.by_scenario[INFEASIBILITY, scenario] += model.nodes.ceiling
            add_scenario(model, prices, scenario, solution, work.totals)
            lp.count.effort += solution.first[scenario + 1] - solution.first[scenario]
        lp.count.effort += solution.delivery.size
        return add_objectives(model.accounts, probability, prices, work.totals), lp.count.effort

    return entry_point(route)


route = _cached(source_digest())
