"""The plan that comes closest to the required deliveries, with a proof if none can make them all."""

from dataclasses import replace
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from resilnet.exact.big_m import count_variables
from resilnet.exact.variants import merged_routes
from resilnet.model.plan import PlanArrays
from resilnet.network.model import Network

if TYPE_CHECKING:
    from resilnet.exact.formulation import Formulation
    from resilnet.exact.program import Program


class Closest(NamedTuple):
    """Shortfalls count as shares of an item's demand in a period, and are summed."""

    plan: PlanArrays | None = None
    shortfall: float = np.inf
    bound: float = 0.0  # no plan falls short by less


def least_shortfall(network: Network, deadline: float) -> Closest:
    """As much as can be found out by `deadline`, a value of `time.monotonic`."""
    if monotonic() > deadline:
        return Closest()
    # Pyomo takes a second to import, so it waits until there is time to use it.
    from resilnet.exact.formulation import SECONDS_PER_VARIABLE, Formulation
    from resilnet.exact.milp import OutOfTime
    from resilnet.exact.solvers import Highs, Task

    elastic = _elastic(network)
    if monotonic() + 1.5 * SECONDS_PER_VARIABLE * count_variables(elastic) > deadline:
        return Closest()
    try:
        formulation = Formulation(elastic, ("cost",), deadline)
    except OutOfTime:
        return Closest()
    program = _with_shortfalls(network, formulation)
    outcome = Highs(program).solve(Task(np.ones(1), np.full(1, np.inf), deadline - monotonic()))
    if outcome.x is None:
        return Closest(bound=max(outcome.bound, 0.0))
    return Closest(formulation.plan(outcome.x), float(program.values(outcome.x)[0]), max(outcome.bound, 0.0))


def _elastic(network: Network) -> Network:
    """Any demand may be lost. Rates play no part in what is feasible, and without them routes merge."""
    lanes, demand = network.lanes, network.demand
    free = {
        name: replace(table, idle_cost=np.broadcast_to(0.0, table.idle_cost.shape))
        for name in ("supply", "production", "throughput")
        for table in [getattr(network, name)]
    }
    elastic = replace(
        network,
        settings=replace(network.settings, variability_weight=0.0, shortage_weight=1.0),
        min_service=np.zeros_like(network.min_service),
        lanes=replace(lanes, unit_cost=0 * lanes.unit_cost),
        demand=replace(demand, must_be_met=np.zeros_like(demand.must_be_met)),
        **free,
    )
    # Routes that carry different items are not interchangeable, since only one of them may be used.
    return merged_routes(elastic) if lanes.unit_cost.shape[3] == 1 else elastic


def _with_shortfalls(network: Network, formulation: "Formulation") -> "Program":
    """Add a shortfall for each scenario, period and item, and minimise their sum.

    It is at least the share lost of demand that must be met, and at least the share missing from the floor.
    """
    from scipy import sparse

    program, demand = formulation.program, network.demand
    (scenario, period, entry), columns = formulation.cells["lost"], formulation.columns["lost"]
    cell = np.ravel_multi_index((scenario, period, demand.item[entry]), demand.total.shape)
    share = program.units[columns] / demand.total.ravel()[cell]
    cells, size = demand.total.size, len(program.variables)
    lost, unmet = (
        sparse.csr_array((weights, (cell, columns)), shape=(cells, size))
        for weights in (share, share * demand.must_be_met[scenario, period, entry])
    )
    shortfall, none = -sparse.eye_array(cells), np.zeros(cells)
    losable = np.repeat(1 - network.min_service, cells // len(network.min_service))
    return replace(
        program,
        variables=[*program.variables, *[None] * cells],
        units=np.r_[program.units, none + 1],
        lower=np.r_[program.lower, none],
        upper=np.r_[program.upper, none + 1],
        integer=np.r_[program.integer, none.astype(bool)],
        matrix=sparse.block_array(
            [[program.matrix, None], [lost, shortfall], [unmet, shortfall]], format="csr"
        ),
        row_lower=np.r_[program.row_lower, none - np.inf, none - np.inf],
        row_upper=np.r_[program.row_upper, losable, none],
        objectives=np.r_[np.zeros(size), none + 1][None],
        offsets=np.zeros(1),
    )
