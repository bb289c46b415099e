"""Routes one design through every bundle of scenarios: set the numbers, solve, add up."""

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
    Weights,
)
from resilnet.evaluation.kernels.ascent import Ascent, ascend, misleads, new_ascent
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.branching import FAILED, PROVEN, Tree, branch, new_tree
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
from resilnet.evaluation.kernels.weighing import weigh_scenarios, weigh_stages

_PATIENCE, _DEAR = 20, 0.25
"""An ascent is tried after pivots have taken the first effort per column, if each took over the second."""
_ROUNDS_OF_TRUST = 3
"""A guess is given up if pivots are still dear after so many further rounds, and no ascent helps."""
INFEASIBILITY_PRICE = 1e3
"""At first, a shortfall costs this many times the dearest column."""
GAVE_UP = -1


class Request(NamedTuple):
    """The part of Prices that the caller gives."""

    design: np.ndarray
    capped: np.ndarray
    toll: np.ndarray
    unchanged: np.ndarray  # [S] bool: keep the start's solution, if that holds for the whole bundle
    operating_cost: np.ndarray  # [S] in a similar routing, or empty
    emphasis: np.ndarray  # [S] more weight on the operating cost
    loss_price: np.ndarray  # [S] per unit lost, with Mulvey's ξ
    extra_cost: float  # the most that those two add to a column's cost
    service_floor: float
    impact_price: float
    score_price: tuple[float, float]
    adjustment: Adjustment
    branches: int  # most solves per bundle spent on Limits once a solution is at hand
    markup: float  # multiplies the price of a shortfall
    may_give_up: bool  # where a bundle of several scenarios takes long to solve from the start
    most_effort: float  # a bundle whose program takes more counts as failed


class Workspace(NamedTuple):
    """One thread's working memory. Nothing in it carries over from one evaluation to the next."""

    offers: Offers
    meaning: Meaning
    lp: Simplex
    scratch: Scratch
    ascent: Ascent
    values: Values
    best: Values
    tree: Tree
    guess: Guess
    multiplier: np.ndarray  # the guess, per column of the program
    cost_weight: np.ndarray  # [S]
    weights: Weights
    money: np.ndarray  # [S] that a unit of the program's cost stands for
    solved: Solution  # in the order of the members; `solution` itself, if that is the scenarios' own
    solution: Solution
    totals: Totals


def new_workspace(model: FlowModel, links: int) -> Workspace:
    size = largest_program(model)
    values, solution = new_values(size), new_solution(model, size)
    return Workspace(
        offers=new_offers(model),
        meaning=new_meaning(size),
        lp=new_simplex(size),
        scratch=new_scratch(size),
        ascent=new_ascent(size),
        values=values,
        best=new_values(size) if len(model.limits.most) else values,
        tree=new_tree(model.limits, size),
        guess=Guess(*np.zeros((3, len(model.activities.site)))),
        multiplier=np.empty(size.columns),
        cost_weight=np.ones(len(model.probability)),
        weights=Weights(*np.ones((4, *model.stages.owner.shape))),
        money=np.ones(len(model.probability)),
        solved=new_solution(model, size)._replace(price=solution.price)
        if model.stages.reorders
        else solution,
        solution=solution,
        totals=new_totals(model, links),
    )


@kernel
def _prices(request: Request, state: np.ndarray, scale: Scale, units: np.ndarray, weights: Weights) -> Prices:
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
        state,
        request.capped,
        request.toll,
        weights,
        request.service_floor,
        price,
        request.score_price,
        request.adjustment,
        scale.typical[0] + price * scale.typical[1] + score_rates,
        request.markup * INFEASIBILITY_PRICE * (dearest + request.extra_cost),
    )


@pasted
def _pose(model: FlowModel, prices: Prices, members: np.ndarray, work: Workspace) -> int:
    """Returns the program's fingerprint."""
    activities, arcs, nodes, stages = model.activities, model.arcs, model.nodes, model.stages
    offers, meaning, lp, count, scores = work.offers, work.meaning, work.lp, work.lp.count, model.score_rates
    count.columns = count.sinks = count.groups = count.outlets = meaning.last_column[len(members)] = 0
    for rank in range(len(members) - 1, -1, -1):
        scenario = members[rank]
        wanted, first_own = model.accounts.wanted[scenario], stages.first_own[scenario]
        price_activities(activities, wanted, scores, prices, scenario, first_own, offers)
        price_arcs(arcs, prices, scenario, first_own, offers)
        pose_activities(
            activities, nodes, stages, prices.weights, offers, scenario, count, lp.columns, meaning
        )
        count.columns = meaning.last_column[rank] = pose_shipments(
            arcs, nodes, stages, scores, prices, offers, scenario, count.columns, lp.columns, meaning
        )
    for scenario in members:
        if scenario != members[0]:
            price_arcs(arcs, prices, scenario, stages.first_own[scenario], offers)
        pose_sinks(arcs, nodes, stages, model.customers, prices, offers, scenario, count, lp.sinks, meaning)
    count.effort += len(members) * (len(offers.cost) // 2) + 2 * count.columns + lp.sinks.first[count.sinks]
    return fingerprint_of(count, lp.columns, lp.sinks, meaning, nodes.rhs, members)


@pasted
def _guess(
    model: FlowModel, members: np.ndarray, start: Solution, leader: int, trust: float, work: Workspace
) -> None:
    """Set the multipliers and claims to `trust` times the guess. A claim without one is the stage's share."""
    columns, meaning, guessed, outlet = work.lp.columns, work.meaning, work.guess.multiplier, 0
    for rank in range(len(members) - 1, -1, -1):
        guess_multipliers(start, work.solved, model.stages.members, members[rank], leader, work.guess)
        share, end = work.weights.share[members[rank]], meaning.last_column[rank]
        for column in range(unsigned(meaning.last_column[rank + 1]), unsigned(end)):
            work.multiplier[column] = 0.0
            if columns.upper[column] < model.nodes.ceiling:
                own = meaning.column[column]
                work.multiplier[column] = trust * guessed[own] * share[model.activities.period[own]]
        while outlet < work.lp.count.outlets and columns.outlet[outlet] < end:
            own = meaning.column[columns.outlet[outlet]]
            claim = trust * guessed[own] if trust * guessed[own] > 0 else 1.0
            columns.claim[columns.drained[outlet]] = claim * share[model.activities.period[own]]
            outlet += 1


@pasted
def _relax(trust: float, may_give_up: bool, last_effort: float, work: Workspace) -> bool:
    """Solve the posed program without its Limits. False on failure, or if a guess that it trusts misleads."""
    lp, count, multiplier = work.lp, work.lp.count, work.multiplier
    patience, restarts, rounds = _PATIENCE * count.columns + 2 * lp.sinks.first[count.sinks], True, 0
    while True:
        if restarts and not start_from(lp, work.scratch.factoring, multiplier):
            return False
        most_effort, pivots = min(count.effort + patience, last_effort), count.pivots
        if not optimise(lp, work.scratch, most_effort):
            return False
        if count.effort <= most_effort:
            return True
        if may_give_up or count.effort > last_effort:
            return False
        # Multipliers that are far too high take hundreds of times as long to lower as to find afresh.
        if trust and not rounds and misleads(count, lp.columns, lp.sinks, work.ascent, multiplier):
            return False
        is_dear = patience > _DEAR * count.columns * (count.pivots - pivots)
        restarts = is_dear and ascend(count, lp.columns, lp.sinks, lp.point.price, work.ascent, multiplier)
        if trust and rounds == _ROUNDS_OF_TRUST and is_dear and not restarts:
            return False
        patience, rounds = 4 * patience, rounds + 1


@pasted
def _finish(
    model: FlowModel, prices: Prices, members: np.ndarray, likeliest: int, branches: int, work: Workspace
) -> int:
    """Keep the solved relaxation's multipliers, and branch. Returns how that ended."""
    lp, count, meaning, stages, weights = work.lp, work.lp.count, work.meaning, model.stages, work.weights
    price, solved = lp.point.price, work.solved
    for scenario in members:
        path, share, scale = stages.number[scenario], weights.share[scenario], weights.scale[scenario]
        keep_multipliers(count, lp.columns, price, meaning, path, share, solved, stages.place[scenario])
        if scenario == likeliest:
            customers, period = model.customers, model.nodes.period
            keep_prices(
                count, lp.sinks, price, meaning, customers, stages, period, scenario, scale, solved.price
            )
    variables = count.columns + lp.sinks.first[count.sinks] if len(model.limits.most) else 0
    list_members(model.limits, meaning, variables, len(work.offers.cost), work.tree.decisions)
    freight = (model.scale.freight[0] + prices.impact * model.scale.freight[1]) / prices.typical
    return branch(lp, work.scratch, work.tree, work.values, freight, branches, work.best)


@pasted
def _keep(model: FlowModel, members: np.ndarray, ending: int, fingerprint: int, work: Workspace) -> None:
    """Give each member its flows. After a failure it has none, and a fingerprint of 0."""
    lp, solved, first_lane = work.lp, work.solved, model.customers.first_lane
    for scenario in members:
        slot, path = model.stages.place[scenario], model.stages.number[scenario]
        solved.fingerprint[slot], solved.proven[slot] = fingerprint, ending == PROVEN
        if ending == FAILED:
            work.best.size.count = solved.fingerprint[slot] = 0
            solved.first_binding[slot + 1] = solved.first_binding[slot]
        keep_values(work.best, lp.count.columns, lp.sinks, work.meaning, first_lane, path, solved, slot)


def _cached(digest: str) -> Callable[[FlowModel, Request, Solution, Workspace], tuple[int, int]]:
    def route(model: FlowModel, request: Request, start: Solution, work: Workspace) -> tuple[int, int]:
        """Fill the solution and the totals. Returns the number of links used or GAVE_UP, and the effort."""
        lp, solved, stages, probability = work.lp, work.solved, model.stages, model.probability
        prices, cost_weight = (
            _prices(request, model.accounts.state, model.scale, model.customers.unit, work.weights),
            work.cost_weight,
        )
        weigh_scenarios(request.operating_cost, probability, model.accounts.variability_weight, cost_weight)
        lp.count.pivots, lp.count.effort, likeliest = 0, prices.toll.size // 2, 0
        for scenario in range(len(probability)):
            cost_weight[scenario] += request.emphasis[scenario]
            likeliest = scenario if probability[scenario] > probability[likeliest] else likeliest
        weigh_stages(
            stages, probability, cost_weight, request.loss_price, prices.typical, work.weights, work.money
        )
        open_arcs(model.arcs, model.customers, prices.design, prices.toll, work.offers)
        leader = end = signed(0)
        while end < (len(probability) if digest else 0):
            first, end = end, stages.end[stages.members[end], 0]
            members = stages.members[first:end]
            kept, twin, fingerprint, is_alone = True, first, 0, len(members) == 1
            for scenario in members:
                kept &= request.unchanged[scenario]
            if not kept:
                fingerprint = _pose(model, prices, members, work) + request.branches
                kept = len(start.proven) > 0 and start.fingerprint[members[0]] == fingerprint
                for earlier in range(first if is_alone and members[0] != likeliest else 0):
                    twin = earlier if solved.fingerprint[earlier] == fingerprint else twin
            if twin != first:
                copy_scenario(solved, twin, solved, first)
            elif kept:
                for scenario in members:
                    copy_scenario(start, scenario, solved, stages.place[scenario])
                    for node in range(len(solved.price) if scenario == likeliest else 0):
                        solved.price[node] = start.price[node]
            else:
                number_rows(lp.count, lp.columns, lp.sinks, work.meaning.row, model.nodes, members)
                ending, followed = signed(FAILED), leader if first and is_alone else signed(NONE)
                may_give_up = request.may_give_up and not is_alone
                last_effort = lp.count.effort + request.most_effort
                for trust in (1.0, 0.0):
                    _guess(model, members, start, followed, trust, work)
                    if _relax(trust, may_give_up, last_effort, work):
                        ending = _finish(model, prices, members, likeliest, request.branches, work)
                    elif may_give_up:
                        return GAVE_UP, lp.count.effort
                    if ending != FAILED:
                        break
                    leader = first
                _keep(model, members, ending, fingerprint, work)
        solution = work.solution
        clear_totals(model.accounts, probability, prices, work.totals)
        for scenario in range(len(probability)):
            if stages.reorders:
                copy_scenario(solved, stages.place[scenario], solution, scenario)
            if not solution.fingerprint[scenario]:
                work.totals.by_scenario[INFEASIBILITY, scenario] += model.nodes.ceiling
            add_scenario(model, prices, scenario, solution, work.totals)
        lp.count.effort += solution.first[-1] + solution.delivery.size
        return add_objectives(model.accounts, probability, prices, work.totals), lp.count.effort

    return entry_point(route)


route = _cached(source_digest())
