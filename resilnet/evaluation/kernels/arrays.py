"""The flow problem as the kernels see it: one linear program, whose numbers change with the scenario.

Its columns are the activities, then each period's shipments, then each period's lost sales of customers.
A column counts multiples of its `unit`, so that its values are near 1 whatever the item.

numba passes a tuple as all the numbers in it, about eight for each array, and most of the time to compile
goes into such calls. So a kernel takes the smallest tuples that serve, and a few arrays are in two of them.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.basis import Sparse


class Activities(NamedTuple):
    """The A columns that are not shipments. Rates are per unit of the column."""

    matrix: Sparse  # by column, over the nodes; the entry at the head comes first
    head: np.ndarray  # [A] the node that it supplies, or NONE
    is_limit: np.ndarray  # [A] bool: it supplies what others use of a limit, such as shared storage
    site: np.ndarray  # [A] whose state applies
    period: np.ndarray  # [A] the last, for a column of the whole horizon
    drains: np.ndarray  # [A] for an outlet, the node whose surplus it takes away; otherwise NONE
    upper: np.ndarray  # [S, C, A]
    cost: np.ndarray  # [S, C, A] less the idle cost saved
    impact: np.ndarray  # [S, C, A]
    infeasibility: np.ndarray  # [S, A] 1 where the column breaks a rule, a fraction where it breaks a cap
    lost: np.ndarray  # [A] units of lost sales
    load: np.ndarray  # [A] units of its site's load
    cap_column: np.ndarray  # [N] the column that measures the site's load, or -1
    cap: np.ndarray  # [N] that column's bound while the site is capped
    floor_column: int  # the column that measures all lost sales together
    floor_unit: float


class Arcs(NamedTuple):
    """An arc stands for lanes between two sites, of which the cheapest that survives is used.

    Where routes differ by item or in lead time, or have a capacity, each lane is an arc. A period has W
    shipments, one per arc and item.
    """

    origin: np.ndarray
    destination: np.ndarray
    lead_time: np.ndarray
    first_lane: np.ndarray  # [arcs + 1]
    first_shipment: np.ndarray  # [arcs + 1]
    arc: np.ndarray  # [W]
    item: np.ndarray  # [W]
    unit: np.ndarray  # [W]
    unit_cost: np.ndarray  # as in Lanes
    unit_impact: np.ndarray
    out: np.ndarray


class Nodes(NamedTuple):
    """The nodes are numbered period by period, and goods flow from lower numbers to higher ones."""

    rhs: np.ndarray  # [S, nodes]
    tail: np.ndarray  # [W] of each shipment in the first period, like the next
    head: np.ndarray  # NONE at a customer; in a later period, if it takes time
    period: np.ndarray  # [nodes] the last, for a node of the whole horizon
    of_horizon: int  # so many nodes are, and they come first
    per_period: int
    ceiling: float  # no column of a best solution is larger


class Customers(NamedTuple):
    """The D demands of sites that do nothing else. They have no nodes, and are sorted by item."""

    first: np.ndarray  # [I + 1] demand of each item
    unit: np.ndarray  # [I]
    loss_node: np.ndarray  # [I] where lost sales come from in the first period
    item: np.ndarray  # [D]
    site: np.ndarray  # [D]
    first_lane: np.ndarray  # [D] into that site
    first_shipment: np.ndarray  # [D + 1] into the next
    shipment: np.ndarray
    quantity: np.ndarray  # [S, T, D]
    lost_sale_cost: np.ndarray  # [S, T, D]
    must_be_met: np.ndarray  # [S, T, D]
    priced_period: int  # whose prices a solution keeps


class Stages(NamedTuple):
    """The scenarios that act alike in the first period are a bundle, and are solved as one program.

    A stage is one period of the scenarios that act alike up to it. The first of them owns it. A column of a
    stage stands once, and what it brings to a later period reaches every stage that follows from it.
    """

    members: np.ndarray  # [S] the scenarios, bundle by bundle and depth first, so those of a stage adjoin
    place: np.ndarray  # [S] of each scenario among them
    rank: np.ndarray  # [S] likewise, from the first of its bundle
    first_own: np.ndarray  # [S] the first period whose stage it owns, or T
    owner: np.ndarray  # [S, T] like the next two
    end: np.ndarray  # the place after the stage's last member
    number: np.ndarray  # the owner's rank × T + the period
    reorders: bool  # the members are not in the scenarios' own order


class Limits(NamedTuple):
    """Groups of options, of which only so many may ship in a period: a site's origins, or a pair's routes."""

    most: np.ndarray  # [groups]
    first_option: np.ndarray  # [groups + 1]
    options: np.ndarray  # [W, 2] the route and the origin that a shipment is part of, or -1
    unit: np.ndarray  # [W] as in Arcs
    periods: int
    stages: int  # the numbers of a bundle's stages are below this


class Scale(NamedTuple):
    """Sizes of rates, each as (cost, impact)."""

    typical: tuple[float, float]  # of a column
    dearest: tuple[float, float]
    freight: tuple[float, float]  # of shipping one unit
    score_rates: tuple[float, float]  # the largest social and environmental score of a column


class Accounts(NamedTuple):
    """What turns a solution into objectives."""

    state: np.ndarray  # as in Sites
    invested: np.ndarray  # [N, D] what a site's choice costs within the budget; here D counts choices
    outside_budget: np.ndarray  # [N, D]
    site_impact: np.ndarray  # [N, D]
    node_penalty: np.ndarray  # [N, D]
    idle_cost: np.ndarray  # [S, N, D] if nothing at all were used
    critical_load: np.ndarray  # [N]
    critical_penalty: np.ndarray  # [N]
    link_penalty: np.ndarray  # [L]
    lane_cost: np.ndarray  # [L] paid once
    origin: np.ndarray  # [L]
    destination: np.ndarray  # [L]
    wanted: np.ndarray  # [S] all demand together, or 1 if there is none
    tail_share: float
    variability_weight: float
    shortage_weight: float
    budget: float


class FlowModel(NamedTuple):
    nodes: Nodes
    customers: Customers
    probability: np.ndarray  # [S]
    activities: Activities
    arcs: Arcs
    stages: Stages
    limits: Limits
    accounts: Accounts
    scale: Scale
    score_rates: np.ndarray  # [2, A + W] the scores per unit of a column; no rows if the network has none


class Adjustment(NamedTuple):
    """What a plan's provisions change, in X of the activities."""

    column: np.ndarray  # [X]
    bound: np.ndarray  # [S, X] holds beside the column's own
    surcharge: np.ndarray  # [S, X] steers the flows, and is not paid
    cost: np.ndarray  # [S] more operating cost
    fixed: tuple[float, float, float]  # cost within the budget, cost outside it, and impact


class Weights(NamedTuple):
    """Each is [S, T], and the same for the scenarios of a stage."""

    share: np.ndarray  # of its bundle's probability
    cost: np.ndarray  # the mean weight on operating cost
    loss_price: np.ndarray  # the mean per unit lost, with Mulvey's ξ
    scale: np.ndarray  # from money to the program's costs


class Prices(NamedTuple):
    """What one evaluation minimises, in money."""

    design: np.ndarray  # [N]
    state: np.ndarray  # as in Sites
    capped: np.ndarray  # [N] bool
    toll: np.ndarray  # [S or 1, T or 1, L] per unit shipped; inf shuts the lane
    weights: Weights
    service_floor: float
    impact: float
    score: tuple[float, float]
    adjustment: Adjustment
    typical: float  # the cost of a typical column, by which all costs are divided
    infeasibility: float


class Solution(NamedTuple):
    """Each scenario's flows, and the multipliers from which a similar design's can be found quickly."""

    delivery: (
        np.ndarray
    )  # [S, T, D] the lane that brings all of a demand, from `first_lane`; or UNMET, LISTED
    first: np.ndarray  # [S + 1] into the next three: the other columns that are not 0
    column: np.ndarray
    lane: np.ndarray  # NONE unless it is a shipment
    value: np.ndarray
    first_binding: np.ndarray  # [S + 1] into the next two: the activities that are at their bounds
    binding: np.ndarray
    multiplier: np.ndarray  # for an outlet, the price at its node
    fingerprint: np.ndarray  # [S] of the program that was solved
    proven: np.ndarray  # [S] bool: no branching was cut short
    price: np.ndarray  # [nodes + D] in money, in the likeliest scenario


UNMET, LISTED = 254, 255


class Totals(NamedTuple):
    """What an evaluation adds up."""

    outcome: np.ndarray  # OUTCOME, times the signs; then the violation
    by_scenario: np.ndarray  # [6, S]: operating COST and IMPACT, LOST units, INFEASIBILITY, two of SCORE
    load: np.ndarray  # [S, N]
    critical: np.ndarray  # [N]
    carried: np.ndarray  # per link; weighted by probability where scenarios share it; 0 between evaluations
    weighted: np.ndarray  # per link; like `carried`, with a weight for each item, period and scenario
    paid: np.ndarray  # [L] bool: the lane's fixed cost has been counted; False between evaluations
    links: np.ndarray  # those used, in order
    volume: np.ndarray  # on those, like the next
    checksum: np.ndarray
    ledger: np.ndarray  # [slots, N, LEDGER]: each site's part of the objectives that are sums; see Routing


COST, IMPACT, LOST, INFEASIBILITY, SCORE = range(5)
LEDGER = ("cost", "impact", "non_resiliency", "social", "environmental")
OUTCOME = (*LEDGER, "expected_service", "worst_service", "worst_cost", "tail_cost")
