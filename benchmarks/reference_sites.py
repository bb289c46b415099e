"""Proposes designs for `reference_front`, from a MILP of one calm, averaged year."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from benchmarks.reference_model import NEGLIGIBLE, Model
from benchmarks.reference_routing import Charges, Choice
from resilnet.network.records import CLOSED, Network

SHORT_SEARCH = {
    "mip_rel_gap": 2e-4,
    "mip_max_nodes": 20,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
LOAD_OVER_THROUGHPUT = 3.0
"""A load counts what enters a site, what it makes and what leaves."""


class Year(NamedTuple):
    """The MILP, with no column integer yet."""

    highs: Any
    opened: np.ndarray  # [N] columns
    paid: np.ndarray  # columns, one for each of `charges`
    charges: np.ndarray

    def solve(self, integer: np.ndarray) -> np.ndarray | None:
        self.highs.changeColsIntegrality(len(integer), integer, np.ones(len(integer), np.uint8))
        self.highs.run()
        if self.highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return np.array(self.highs.getSolution().col_value)

    def fix(self, columns: np.ndarray, values: np.ndarray) -> None:
        self.highs.changeColsBounds(len(columns), columns, values, values)


def averaged_year(
    network: Network, charges: Charges, weights: np.ndarray, margin: float, kept: np.ndarray
) -> Year:
    """The year among the `kept` sites, in which each can count on the share `margin` of its capacity."""
    sites, calm = network.sites, network.probability.argmax()
    model, design = Model(network, kept, averaged=True), np.where(kept, sites.plainest, CLOSED)
    upper, chosen = model.upper(design, calm), (np.arange(len(design)), design)
    fixed_cost = sites.cost[chosen] + weights[2] * sites.node_penalty
    opened = model.columns(design.shape, fixed_cost * sites.allowed[:, CLOSED], sites.impact[chosen])
    trunk = np.flatnonzero(charges.trunk & (model.charged.sum(axis=1) > 0))
    paid = model.columns(trunk.shape, weights[2] * charges.penalty[trunk])

    def gate(columns: np.ndarray, switch: np.ndarray, most: np.ndarray) -> None:
        rows = model.rows(columns.shape, -np.inf, 0.0, np.isfinite(most))
        model.add(rows, columns)
        model.add(rows, switch, -most)

    for name, (entry, columns) in model.used.items():
        gate(columns, opened[getattr(network, name).site[entry], None], margin * upper[columns])
    gate(model.share, opened[network.lanes.origin[model.share_lane], None], np.ones(1))
    rows, amounts = model.rows(trunk.shape, -np.inf), model.charged.tocsr()[trunk].tocoo()
    model.add(rows[amounts.row], amounts.col, amounts.data)
    model.add(rows, paid, -charges.most[trunk] * np.where(charges.is_lane[trunk], 1.0, LOAD_OVER_THROUGHPUT))
    upper = np.concatenate([upper, kept, np.ones(len(paid))])
    highs = model.highs(model.rates @ weights[:2], upper, **SHORT_SEARCH)
    return Year(highs, opened.astype(np.int32), paid.astype(np.int32), trunk)


def propose(
    network: Network, charges: Charges, like: Choice, margin: float, tried: Sequence[np.ndarray] = ()
) -> Choice | None:
    """Choose the sites, and then the trunk links, for the weights of `like`.

    A calm year cannot judge backups and levels, so those are taken from `like`. With `tried`, its plants are
    kept too, and no set of DCs comes again. Without, only the sites that the LP relaxation uses may open.
    """
    sites, is_open = network.sites, like.design != CLOSED
    inherited = sites.role != "dc" if tried else sites.role == "backup"
    forced = ~sites.allowed[:, CLOSED] | (is_open & inherited)

    def year_among(kept: np.ndarray) -> Year:
        year = averaged_year(network, charges, like.weights, margin, kept)
        year.fix(year.opened[forced], np.ones(forced.sum()))
        return year

    year, is_dc = year_among(sites.may_open), sites.role == "dc"
    for design in tried:
        was_open = design[is_dc] != CLOSED
        signs = np.where(was_open, -1.0, 1.0)
        year.highs.addRow(1.0 - was_open.sum(), np.inf, len(signs), year.opened[is_dc], signs)
    if not tried:
        if (x := year.solve(year.opened[:0])) is None:
            return None
        year = year_among(x[year.opened] > NEGLIGIBLE)
    if (x := year.solve(year.opened)) is None:
        return None
    opened = x[year.opened].round()
    year.fix(year.opened, opened)
    if (x := year.solve(year.paid)) is None:
        return None
    paid = np.zeros(len(charges.penalty), bool)
    paid[year.charges] = x[year.paid] > 0.5
    design = np.where(opened, np.where(is_open, like.design, sites.plainest), CLOSED)
    return Choice(like.weights, design, paid, np.zeros_like(paid))
