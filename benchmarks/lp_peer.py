"""A rival evaluator: HiGHS, on the flow evaluator's own rows and arcs.

Each scenario is one LP that keeps its basis from design to design, and is told only the costs and bounds that
changed. Each pair of sites has one arc, priced by its best surviving route. `max_sources` is not modelled.
"""

import highspy
import numpy as np

from resilnet.evaluation.evaluator import CHEAPEST, FlowEvaluator, Policy
from resilnet.evaluation.linear import column_numbers, row_matrix
from resilnet.model.plan import PlanArrays


class LpEvaluator:
    def __init__(self, evaluator: FlowEvaluator) -> None:
        self.evaluator, self.model, matrix = evaluator, evaluator.model, row_matrix(evaluator.model)
        rows, count = matrix.shape
        self.solvers, self.posed = [], np.zeros((len(self.model.rhs), 2, count))
        for rhs in self.model.rhs:
            self.solvers.append(highs := highspy.Highs())
            highs.setOptionValue("output_flag", False)
            highs.setOptionValue("threads", 1)
            highs.addVars(count, np.zeros(count), np.zeros(count))
            highs.addRows(rows, rhs, rhs, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def __call__(self, design: np.ndarray, policy: Policy = CHEAPEST) -> tuple[PlanArrays, float]:
        """The plan, and by how much it breaks the rules."""
        activities, arcs = self.model.activities, self.model.arcs
        columns, lanes, values, violation = [], [], [], 0.0
        for scenario in range(len(self.solvers)):
            numbers, best = self.numbers(scenario, design, policy)
            self.solve(scenario, numbers)
            x = np.array(self.solvers[scenario].getSolution().col_value)
            violation += x[: len(activities.site)] @ (activities.breach[scenario] == 1)
            columns.append(used := np.flatnonzero(x > 1e-9))
            lanes.append(np.r_[np.full(len(activities.site), -1), best[:, arcs.arc].ravel()][used])
            values.append(x[used])
        first = np.cumsum([0, *map(len, columns)])
        found = first, np.concatenate(columns), np.concatenate(lanes), np.concatenate(values)
        return PlanArrays(design, *self.evaluator.operations(*found)), float(violation)

    def solve(self, scenario: int, numbers: np.ndarray) -> None:
        highs = self.solvers[scenario]
        cost, upper = (np.flatnonzero(row).astype(np.int32) for row in numbers != self.posed[scenario])
        highs.changeColsCost(len(cost), cost, numbers[0, cost])
        highs.changeColsBounds(len(upper), upper, np.zeros(len(upper)), numbers[1, upper])
        self.posed[scenario] = numbers
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()

    def numbers(self, scenario: int, design: np.ndarray, policy: Policy) -> tuple[np.ndarray, np.ndarray]:
        """The columns' costs and bounds [2, columns], and the lane [T, arcs] that each arc uses."""
        *numbers, best = column_numbers(self.model, scenario, design, policy)
        typical = self.model.scale.typical
        return np.array(numbers) / [[typical[0] + policy.impact_price * typical[1]], [1]], best
