"""The flow problem as the kernels see it: one linear program, whose numbers change with the scenario.

Its columns are the activities, then each period's shipments, then an artificial column per row.
A column counts multiples of its `unit`, so that its values are near 1 whatever the item.

numba passes a tuple as all the numbers in it, about eight for each array, and most of the time to compile
goes into such calls. So a kernel takes the smallest tuples that serve, and a few arrays are in two of them.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.forest import Graph


class Activities(NamedTuple):
    """The A columns that are not shipments. Rates are per unit of the column."""

    site: np.ndarray  # [A] whose choice applies
    period: np.ndarray  # [A]
    upper: np.ndarray  # [S, C, A]
    cost: np.ndarray  # [S, C, A] less the idle cost saved
    impact: np.ndarray  # [S, C, A]
    breach: np.ndarray  # [S, A] 1 where the column breaks a rule, a fraction where it breaks a cap
    lost: np.ndarray  # [A] units of lost sales
    load: np.ndarray  # [A] units of its site's load
    cap_column: np.ndarray  # [N] the column that measures the site's load, or -1
    cap: np.ndarray  # [N] that column's bound while the site is capped
    floor_column: int  # the column that measures all lost sales together, or -1
    floor_unit: float


class Arcs(NamedTuple):
    """An arc stands for lanes between two sites, of which the cheapest that survives is used.

    Where routes' rates differ by item, each lane is an arc. A period has W shipments, one per arc and item.
    If the cheapest lane is too small for what its arc carries, the cheapest that is large enough is used.
    """

    origin: np.ndarray
    destination: np.ndarray
    first_lane: np.ndarray  # [arcs + 1]
    first_shipment: np.ndarray  # [arcs + 1]
    arc: np.ndarray  # [W]
    item: np.ndarray  # [W]
    unit: np.ndarray  # [W]
    unit_cost: np.ndarray  # as in Lanes
    unit_impact: np.ndarray
    out: np.ndarray
    capacity: np.ndarray  # [S, T, L]; empty unless some arc stands for several lanes, and one has a capacity
    volume: np.ndarray  # [I]


class Limits(NamedTuple):
    """Groups of options, of which only so many may ship in a period: a site's origins, or a pair's routes."""

    most: np.ndarray  # [groups]
    first_option: np.ndarray  # [groups + 1]
    start: np.ndarray  # [options] an option is the members from start up to stop
    stop: np.ndarray
    member: np.ndarray  # shipments
    options: np.ndarray  # [W, 2] the route and the origin that a shipment is part of, or -1
    unit: np.ndarray  # [W] as in Arcs
    periods: int


class Layers(NamedTuple):
    """The items' networks by depth of recipe, products first, and the nodes that tie them together."""

    graph: Graph  # without side entries
    tied: Graph  # with them
    periods: int
    load: np.ndarray  # as in Activities
    first_node: np.ndarray  # [layers + 1] the nodes after the last layer are limits: shared ones, and caps
    tie: np.ndarray  # [ties] the nodes that have side entries: materials at plants, then all limits
    first_tie: np.ndarray  # [layers + 2]
    limit_column: np.ndarray  # per limit: the column whose bound it is
    is_cap: np.ndarray  # per limit
    limit_unit: np.ndarray  # per limit


class Scale(NamedTuple):
    """Sizes of rates, each as (cost, impact)."""

    typical: tuple[float, float]  # of a column
    dearest: tuple[float, float]
    freight: tuple[float, float]  # of shipping one unit
    merit: tuple[float, float]  # the largest social and environmental score of a column


class Accounts(NamedTuple):
    """What turns a solution into objectives."""

    fixed: np.ndarray  # [N, C, 4] with a choice come cost, impact, non-resiliency and cost outside the budget
    idle_cost: np.ndarray  # [S, N, C] if nothing at all were used
    critical_load: np.ndarray  # [N]
    critical_penalty: np.ndarray  # [N]
    link_penalty: np.ndarray  # [L]
    lane_cost: np.ndarray  # [L] paid once
    destination: np.ndarray  # [L]
    wanted: np.ndarray  # [S] all demand together, or 1 if there is none
    tail_share: float
    variability_weight: float
    shortage_weight: float
    budget: float


class FlowModel(NamedTuple):
    graph: Graph
    layers: Layers
    activity_start: np.ndarray  # [blocks + 1] into the next
    activity_by_block: np.ndarray  # stock is listed in both of the blocks that it joins
    shipment_start: np.ndarray  # [blocks + 1] room for each block's shipments
    rhs: np.ndarray  # [S, rows]
    probability: np.ndarray  # [S]
    activities: Activities
    arcs: Arcs
    limits: Limits
    accounts: Accounts
    scale: Scale
    merit: np.ndarray  # [2, A + W] the scores per unit of a column; no rows if the network has none


class Adjustment(NamedTuple):
    """What a plan's provisions change, in X of the activities."""

    column: np.ndarray  # [X]
    bound: np.ndarray  # [S, X] holds beside the column's own
    surcharge: np.ndarray  # [S, X] steers the flows, and is not paid
    cost: np.ndarray  # [S] more operating cost
    fixed: tuple[float, float, float]  # cost within the budget, cost outside it, and impact


class Prices(NamedTuple):
    """What one evaluation minimises, in money."""

    design: np.ndarray  # [N]
    capped: np.ndarray  # [N] bool
    toll: np.ndarray  # [S or 1, T or 1, L] per unit shipped; inf shuts the lane
    cost_weight: np.ndarray  # [S]
    loss_price: np.ndarray  # [S] per unit lost, beside Mulvey's ξ
    service_floor: float
    impact: float
    score: tuple[float, float]
    adjustment: Adjustment
    typical: float  # the cost of a typical column, by which all costs are divided
    breach: float
    branches: int  # most solves per scenario spent on Limits once a solution is at hand
    freight: float  # the typical cost of shipping one unit
    effort: float  # most that one solve may spend beyond `solve_by_layers`; inf for the optimum
    by_layers: bool  # start with `solve_by_layers`


class Solution(NamedTuple):
    """A basis for each scenario, and the columns that are not 0."""

    basis: np.ndarray  # [S, rows]
    scarcity: np.ndarray  # [S, 2, ties] the base prices and surcharges of `solve_by_layers`
    price: np.ndarray  # [rows] in money, in the likeliest scenario
    first: np.ndarray  # [S + 1] into the next three
    column: np.ndarray
    lane: np.ndarray  # -1 for an activity
    value: np.ndarray


class Totals(NamedTuple):
    """What an evaluation adds up."""

    outcome: np.ndarray  # OUTCOME, times the signs; then the violation
    by_scenario: np.ndarray  # [6, S]: operating COST, operating IMPACT, LOST units, BREACH, two of SCORE
    load: np.ndarray  # [S, N]
    critical: np.ndarray  # [N]
    carried: np.ndarray  # per link; weighted by probability where scenarios share it; 0 between evaluations
    paid: np.ndarray  # [L] bool: the lane's fixed cost has been counted; False between evaluations
    links: np.ndarray  # those used, in order
    volume: np.ndarray  # on those
    ledger: np.ndarray  # [slots, N, LEDGER]: each site's part of the objectives that are sums; see Routing


COST, IMPACT, LOST, BREACH, SCORE = range(5)
LEDGER = ("cost", "impact", "non_resiliency", "social", "environmental")
OUTCOME = (*LEDGER, "expected_service", "worst_service", "worst_cost", "tail_cost")
