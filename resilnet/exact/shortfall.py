"""The plan that comes closest to the required deliveries, with a proof if none can make them all."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.errors import SolverFailure
from resilnet.exact.big_m import count_variables
from resilnet.exact.variants import merged_routes
from resilnet.formulation.minimums import BELOW
from resilnet.network.records import IDLING, Network

if TYPE_CHECKING:
    from resilnet.exact.compiled_milp import CompiledMilp
    from resilnet.exact.program import Program


class Closest(NamedTuple):
    """Shortfalls count as shares of an item's demand in a period, and are summed."""

    plan: PlanArrays | None = None
    shortfall: float = np.inf
    bound: float = 0.0  # no plan falls short by less


def least_shortfall(network: Network, deadline: float) -> Closest:
    """As much as can be found out by `deadline`, a value of `time.monotonic`."""
    return _closest(_elastic(network), lambda milp: _with_shortfalls(network, milp), deadline)


def least_below_minimums(network: Network, deadline: float) -> Closest:
    """Likewise, for the plan that keeps every other rule. Its shortfalls count as shares of the minimums."""

    def missing(milp: "CompiledMilp") -> "Program":
        shares = np.zeros(len(milp.program.variables))
        for name in BELOW.values():
            most, columns = milp.families[name].upper.max(axis=3), milp.columns[name]
            shares[columns] = milp.program.units[columns] / most[tuple(milp.cells[name])]
        return replace(milp.program, objectives=shares[None], offsets=np.zeros(1))

    return _closest(replace(network, soft_minimums=True), missing, deadline)


def _closest(elastic: Network, posed: "Callable[[CompiledMilp], Program]", deadline: float) -> Closest:
    if monotonic() > deadline:
        return Closest()
    # Pyomo takes a second to import, so it waits until there is time to use it.
    from resilnet.exact.compiled_milp import SECONDS_PER_VARIABLE, CompiledMilp
    from resilnet.exact.milp import OutOfTime
    from resilnet.exact.solvers import Highs, SolverCall

    if monotonic() + 1.5 * SECONDS_PER_VARIABLE * count_variables(elastic) > deadline:
        return Closest()
    try:
        milp = CompiledMilp(elastic, ("cost",), deadline)
    except OutOfTime:
        return Closest()
    program = posed(milp)
    try:
        outcome = Highs(program).solve(SolverCall(np.ones(1), np.full(1, np.inf), deadline - monotonic()))
    except SolverFailure:
        return Closest()
    if outcome.x is None:
        return Closest(bound=max(outcome.bound, 0.0))
    return Closest(milp.plan(outcome.x), float(program.values(outcome.x)[0]), max(outcome.bound, 0.0))


def _elastic(network: Network) -> Network:
    """Any demand may be lost. Rates play no part in what is feasible, and without them routes merge."""
    lanes, demand = network.lanes, network.demand
    free = {
        name: replace(table, idle_cost=np.broadcast_to(0.0, table.idle_cost.shape))
        for name in IDLING
        for table in [getattr(network, name)]
    }
    elastic = replace(
        network,
        settings=replace(network.settings, variability_weight=0.0, shortage_weight=1.0),
        min_service=np.zeros_like(network.min_service),
        lanes=replace(lanes, unit_cost=0 * lanes.unit_cost, fixed_cost=0 * lanes.fixed_cost),
        demand=replace(
            demand, must_be_met=np.zeros_like(demand.must_be_met), min_service=0 * demand.min_service
        ),
        **free,
    )
    # Routes that carry different items are not interchangeable, since only one of them may be used.
    return merged_routes(elastic) if lanes.unit_cost.shape[3] == 1 else elastic


def _with_shortfalls(network: Network, milp: "CompiledMilp") -> "Program":
    """Add a shortfall for each scenario, period and item, and minimise their sum.

    It is at least the share missing from the item's floor, and at least the sum of the shares that rows of
    demand miss of their own floors. Each such row gets a variable too.
    """
    from scipy import sparse

    program, demand = milp.program, network.demand
    (scenario, period, part), columns = milp.cells["lost"], milp.columns["lost"]
    entry = milp.families["lost"].entry[part]
    cell = np.ravel_multi_index((scenario, period, demand.item[entry]), demand.total.shape)
    total, floor = demand.total.ravel()[cell], np.maximum(demand.must_be_met, demand.min_service)
    own = np.flatnonzero(floor[scenario, period, entry])
    cells, size, rows = demand.total.size, len(program.variables), np.arange(len(own))
    share = program.units[columns] / total
    lost = sparse.csr_array((share, (cell, columns)), shape=(cells, size))
    lost_in_row = sparse.csr_array((share[own], (rows, columns[own])), shape=(len(own), size))
    missed = sparse.csr_array((np.ones(len(own)), (cell[own], rows)), shape=(cells, len(own)))
    shortfall, added = -sparse.eye_array(cells), np.zeros(len(own) + cells)
    losable = np.repeat(1 - network.min_service, cells // len(network.min_service))
    losable_in_row = (((1 - floor) * demand.quantity)[scenario, period, entry] / total)[own]
    blocks = [
        [program.matrix, None, None],
        [lost, None, shortfall],
        [None, missed, shortfall],
        [lost_in_row, -sparse.eye_array(len(own)), None],
    ]
    return replace(
        program,
        variables=[*program.variables, *[None] * len(added)],
        units=np.r_[program.units, added + 1],
        lower=np.r_[program.lower, added],
        upper=np.r_[program.upper, added + 1],
        integer=np.r_[program.integer, added.astype(bool)],
        matrix=sparse.block_array(blocks, format="csr"),
        row_lower=np.r_[program.row_lower, np.full(2 * cells + len(own), -np.inf)],
        row_upper=np.r_[program.row_upper, losable, np.zeros(cells), losable_in_row],
        objectives=np.r_[np.zeros(size + len(own)), np.ones(cells)][None],
        offsets=np.zeros(1),
    )
