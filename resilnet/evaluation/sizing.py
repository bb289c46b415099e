"""The best orders and safety stocks for a design and its prices, by one LP over all scenarios.

They tie the scenarios together, so no routing of one scenario at a time can find them. It suits small
networks.
"""

from typing import Any, cast

import numpy as np
from scipy import sparse

from resilnet.errors import SolverFailure
from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.linear import column_numbers, column_periods, right_hand_sides, row_matrix
from resilnet.evaluation.provisioning import Provisioner
from resilnet.network.provisions.provision_records import Provisions
from resilnet.network.records import CLOSED

_MOST_ROWS = 3000
_EFFORT_PER_ROW = 1200
_NEGLIGIBLE = 1e-9


def can_size(evaluator: FlowEvaluator) -> bool:
    network = evaluator.network
    rows = len(network.probability) * evaluator.balances
    return len(network.orders) + len(network.safety_stock) > 0 and rows <= _MOST_ROWS


def _acting_alike(owner: np.ndarray) -> sparse.coo_array:
    """Rows that give each column [S, columns] the value that it has in the scenario that owns it."""
    scenario, column = np.nonzero(owner != np.arange(len(owner))[:, None])
    both = np.r_[scenario, owner[scenario, column]] * owner.shape[1] + np.tile(column, 2)
    entries = np.repeat([1.0, -1.0], len(column)), (np.tile(np.arange(len(column)), 2), both)
    return sparse.coo_array(entries, (len(column), owner.size))


class Sizer:
    """The LP's columns are each scenario's in turn, then the orders and the stocks."""

    def __init__(self, evaluator: FlowEvaluator) -> None:
        self.network, self.model = evaluator.network, evaluator.model
        self.provisioner = provisioner = cast(Provisioner, evaluator.provisioner)
        scenarios, periods, _, _ = self.network.shape
        one, self.rhs = row_matrix(self.model), right_hand_sides(self.model).ravel()
        ties = _acting_alike(self.network.alike[:, column_periods(self.model)])
        self.flows = sparse.vstack([sparse.block_diag([one] * scenarios), ties], format="coo")
        self.rhs = np.pad(self.rhs, (0, ties.shape[0]))
        columns = np.arange(scenarios)[:, None] * one.shape[1] + provisioner.adjusted
        parts = provisioner.parts
        self.ordered, self.flexible, self.stocked, self.entering = (
            (columns[:, part].ravel(), np.tile(provisioner.unit[part], scenarios))
            for part in (parts.ordered, parts.flexible, parts.stocked, parts.entering)
        )
        self.orders, stocks = periods * len(self.network.orders), len(self.network.safety_stock)
        self.order = self.flows.shape[1] + np.tile(np.arange(self.orders), scenarios)
        self.stock = self.flows.shape[1] + self.orders + np.arange(stocks)
        self.unit = np.concatenate([provisioner.unit[parts.ordered], provisioner.unit[parts.stocked]])
        self.effort = _EFFORT_PER_ROW * scenarios * one.shape[0]

    def __call__(self, design: np.ndarray, policy: Policy) -> Provisions | None:
        """The policy's provisions with the best quantities; None if the solver fails."""
        network, provisioner, stocking = self.network, self.provisioner, self.network.stocking
        given = provisioner.suited(design, policy.provisions or provisioner.fullest())
        # On trial, the bounds are the most that any quantities allow.
        free = provisioner.suited(
            design, given._replace(orders=0 * given.orders - 1, stock=0 * given.stock - 1)
        )
        bound = provisioner.adjustment(design, free, 0.0).bound
        bound[:, provisioner.parts.flexible] = bound[:, provisioner.parts.ordered]
        costs, uppers = [], []
        for scenario, probability in enumerate(network.probability):
            cost, upper, _ = column_numbers(self.model, scenario, design, policy, probability)
            np.minimum.at(upper, provisioner.adjusted, bound[scenario])
            costs.append(cost)
            uppers.append(upper)

        chosen = network.sites.chosen(design, network.orders.site)
        share, flexibility = network.orders.share[chosen], network.orders.flexibility[chosen]
        costs.append(np.tensordot(network.probability, provisioner.price * share, 1).ravel())
        costs.append(stocking.unit_cost + policy.impact_price * stocking.unit_impact)
        uppers.append(provisioner.most_ordered(design, given.options).ravel())
        uppers.append(np.where(design[network.safety_stock.site] == CLOSED, 0.0, stocking.most))
        scale = np.concatenate([np.ones(self.flows.shape[1]), self.unit])
        scenarios, periods = share.shape[:2]
        rate = np.tile(stocking.min_rate[provisioner.rated], scenarios * periods)
        ties = [
            (self.ordered, (self.order, -(share * provisioner.usable).ravel()), 0.0),
            (self.flexible, (self.order, -(flexibility * provisioner.usable).ravel()), 0.0),
            (self.ordered, self.flexible, bound[:, provisioner.parts.ordered].ravel()),
            (self.stocked, (np.tile(self.stock, scenarios), -1.0), 0.0),
            (self.entering, (np.tile(self.stock[provisioner.rated], scenarios * periods), -1 / rate), 0.0),
        ]
        x = self._solve(np.concatenate(costs) * scale, np.concatenate(uppers) / scale, ties, scale)
        if x is None:
            return None
        quantities = np.where(x > _NEGLIGIBLE, x * scale, 0.0)[self.flows.shape[1] :]
        orders, stock = np.split(quantities, [self.orders])
        return given._replace(orders=orders.reshape(given.orders.shape), stock=stock)

    def _solve(
        self, cost: np.ndarray, upper: np.ndarray, ties: list[Any], scale: np.ndarray
    ) -> np.ndarray | None:
        """Each tie is two terms of columns and rates, and the most of their sum in the first one's unit."""
        entries, rhs = [(self.flows.row, self.flows.col, self.flows.data)], [self.rhs]
        for (first, unit), (second, rate), most in ties:
            rows = sum(map(len, rhs)) + np.arange(len(first))
            entries += [(rows, first, np.ones(len(first))), (rows, second, rate * scale[second] / unit)]
            rhs.append(np.zeros(len(first)) + most)
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        high, used = np.concatenate(rhs), np.flatnonzero(upper > 0)
        low = np.where(np.arange(len(high)) < len(rhs[0]), high, -np.inf)
        matrix = sparse.csc_array((value, (row, column)), (len(high), len(cost)))[:, used]
        from resilnet.highs import HighsModel  # which most searches never need
        from resilnet.highs_process import ModelStatus

        typical = np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0
        try:
            highs = HighsModel(np.zeros(len(used)), upper[used], presolve="off")
            highs.add_rows(sparse.csr_array(matrix), low, high)
            highs.set_costs(cost[used] / typical)
            if (outcome := highs.solve()).status != ModelStatus.kOptimal:
                return None
        except SolverFailure:
            return None
        x = np.zeros(len(cost))
        x[used] = outcome.x
        return x
