"""Routes one design through every scenario: set the numbers, solve, add up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import BREACH, Adjustment, FlowModel, Prices, Scale, Solution, Totals
from resilnet.evaluation.kernels.branching import Tree, new_tree, solve_within_limits
from resilnet.evaluation.kernels.compiling import entry_point, kernel, source_digest
from resilnet.evaluation.kernels.layers import BASE, SURCHARGE, Scratch, new_scratch
from resilnet.evaluation.kernels.pricing import (
    LaneChoice,
    fit_lanes,
    lift_bars,
    new_lane_choice,
    set_activities,
    set_shipments,
)
from resilnet.evaluation.kernels.solving import keep, solve
from resilnet.evaluation.kernels.state import (
    EFFORT,
    PIVOTS,
    UNFINISHED,
    Program,
    Simplex,
    load_basis,
    new_simplex,
)
from resilnet.evaluation.kernels.totals import add_objectives, add_scenario, new_totals, note_lanes

_BREACH_PRICE = 1e3
"""A shortfall costs this many times the dearest column."""

_FAR = 0.6
"""A start is far off if the first scenario takes more than this many pivots per node."""
_WORTH_REFITTING = 0.002
"""A quick evaluation solves a scenario once more if lanes that were too small add this share to its cost."""
_THOROUGH_REFITS = 5


class Request(NamedTuple):
    """The part of Prices that the caller gives."""

    design: np.ndarray
    capped: np.ndarray
    toll: np.ndarray
    unchanged: np.ndarray  # [S] bool: keep the start's solution
    operating_cost: np.ndarray  # [S] in a similar routing, or empty
    emphasis: np.ndarray  # [S] more weight on the operating cost
    loss_price: np.ndarray
    surge: float  # the most that those two add to a column's cost
    service_floor: float
    impact_price: float
    score_price: tuple[float, float]
    adjustment: Adjustment
    branches: int
    effort: float
    by_layers: bool


class Workspace(NamedTuple):
    """One thread's working memory. Nothing in it carries over from one evaluation to the next."""

    lp: Simplex
    scratch: Scratch
    tree: Tree
    choice: LaneChoice
    artificial: np.ndarray  # the basis that knows nothing
    cost_weight: np.ndarray
    solution: Solution
    totals: Totals


def new_workspace(model: FlowModel, links: int) -> Workspace:
    scenarios, rows = model.rhs.shape
    columns, most = len(model.graph.tail), scenarios * (rows + len(model.activities.site))
    non_zeros = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most)
    return Workspace(
        lp=new_simplex(model.graph, model.activity_start, model.shipment_start),
        scratch=new_scratch(model),
        tree=new_tree(model),
        choice=new_lane_choice(model.arcs),
        artificial=np.arange(columns - rows, columns, dtype=np.int32),
        cost_weight=np.ones(scenarios),
        solution=Solution(
            np.zeros((scenarios, rows), np.int32),
            np.zeros((scenarios, 2, len(model.layers.tie)), np.float32),
            np.zeros(rows, np.float32),
            np.zeros(scenarios + 1, np.int64),
            *non_zeros,
        ),
        totals=new_totals(model, links),
    )


@kernel
def _rest(program: Program, start: Solution, like: int) -> None:
    """Give the activities their values in scenario `like` of `start`."""
    for place in range(start.first[like], start.first[like + 1]):
        column = start.column[place]
        if column < len(program.resting):
            program.resting[column] = min(start.value[place], program.upper[column])


@kernel
def _inherit(start: Solution, solution: Solution, scenario: int) -> None:
    scarcity, known = solution.scarcity[scenario], len(start.basis) > 0
    for tie in range(scarcity.shape[1]):
        scarcity[BASE, tie] = start.scarcity[scenario, BASE, tie] if known else np.inf
        scarcity[SURCHARGE, tie] = start.scarcity[scenario, SURCHARGE, tie] if known else 0.0


@kernel
def _copy(start: Solution, solution: Solution, scenario: int) -> None:
    _inherit(start, solution, scenario)
    for row in range(solution.basis.shape[1]):
        solution.basis[scenario, row] = start.basis[scenario, row]
    place = solution.first[scenario]
    for old in range(start.first[scenario], start.first[scenario + 1]):
        solution.column[place], solution.lane[place] = start.column[old], start.lane[old]
        solution.value[place] = start.value[old]
        place += 1
    solution.first[scenario + 1] = place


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
    """The request, with the scales that follow from it. `units` are those of the shipments."""
    price, highest_toll, largest_unit = request.impact_price, 0.0, 0.0
    for toll in request.toll.flat:
        highest_toll = toll if highest_toll < toll < np.inf else highest_toll
    for unit in units:
        largest_unit = max(largest_unit, unit)
    merit = request.score_price[0] * scale.merit[0] + request.score_price[1] * scale.merit[1]
    dearest = scale.dearest[0] + price * scale.dearest[1] + merit + highest_toll * largest_unit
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
        scale.typical[0] + price * scale.typical[1] + merit,
        _BREACH_PRICE * (dearest + request.surge),
        request.branches,
        scale.freight[0] + price * scale.freight[1],
        request.effort,
        request.by_layers,
    )


def _cached(digest: str) -> Callable[[FlowModel, Request, Solution, Workspace], tuple[int, int]]:
    def route(model: FlowModel, request: Request, start: Solution, work: Workspace) -> tuple[int, int]:
        """Fill the workspace's solution and totals. Returns the number of links used, and the effort."""
        lp, solution, activities = work.lp, work.solution, len(model.activities.site)
        _weigh(request, model.probability, model.accounts.variability_weight, work.cost_weight)
        prices = _prices(request, model.scale, model.arcs.unit, work.cost_weight)
        lp.counts[PIVOTS] = lp.counts[EFFORT] = lp.counts[UNFINISHED] = 0
        far, likeliest = not len(start.basis), 0
        for scenario in range(len(model.probability)):
            likeliest = scenario if model.probability[scenario] > model.probability[likeliest] else likeliest
        for scenario in range(len(model.probability) if digest else 0):
            excess = 0.0
            if request.unchanged[scenario]:
                _copy(start, solution, scenario)
            # Far from the start, the first scenario is better to go on from. After a failure, none is.
            source, like = (solution, 0 if scenario else -1) if far else (start, scenario)
            closed, refits, afresh = model.arcs.out[scenario], 0, like < 0
            if model.arcs.capacity.size:
                lift_bars(closed, work.choice.barred)
                closed, refits = work.choice.barred, _THOROUGH_REFITS if prices.effort > 0 else 1
            _inherit(start, solution, scenario)
            while not request.unchanged[scenario]:
                load_basis(model.graph, lp.forest, lp.core, work.artificial if afresh else source.basis[like])
                set_activities(model, prices, scenario, lp.program, lp.offers)
                set_shipments(model, prices, scenario, lp.program, lp.offers, work.choice, closed)
                if not afresh:
                    _rest(lp.program, source, like)
                lp.counts[EFFORT] += 4 * activities + work.choice.lane.size
                excess = np.inf
                if len(work.tree.state):
                    excess = solve_within_limits(
                        model.layers, model.limits, prices, lp, work.scratch, work.tree, scenario, solution
                    )
                elif solve(model.layers, prices, lp, work.scratch, solution.scarcity[scenario]):
                    excess = keep(lp.program, lp.forest, lp.core, solution, scenario)
                if excess == np.inf and not afresh:
                    afresh = True
                    _inherit(start, solution, scenario)
                    continue
                if excess == np.inf or not model.arcs.capacity.size:
                    break
                dearer = fit_lanes(model.arcs, prices, scenario, solution, lp.program, work.choice)
                if not refits or dearer <= (0.0 if prices.effort > 0 else _WORTH_REFITTING):
                    break
                source, like, afresh, refits = solution, scenario, False, refits - 1
            if excess == np.inf:
                excess = len(model.graph.tail)
                solution.first[scenario + 1] = solution.first[scenario]
                for row in range(len(work.artificial)):
                    solution.basis[scenario, row] = work.artificial[row]
            if not request.unchanged[scenario]:
                note_lanes(model.arcs, work.choice.lane, solution, scenario, activities)
            for row in range(len(solution.price) if scenario == likeliest else 0):
                kept = request.unchanged[scenario]
                solution.price[row] = start.price[row] if kept else lp.price[row] * prices.typical
            far |= scenario == 0 and request.by_layers and lp.counts[PIVOTS] > _FAR * len(work.artificial)
            add_scenario(model, prices, scenario, solution, work.totals)
            work.totals.by_scenario[BREACH, scenario] += excess
        return add_objectives(model.accounts, model.probability, prices, work.totals), lp.counts[EFFORT]

    return entry_point(route)


route = _cached(source_digest())
