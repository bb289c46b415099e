"""The flow evaluator against HiGHS, both from cold, on the known design of `company`.

    python -m benchmarks.lp_peer [--repeats N]

HiGHS solves the plain LP of each scenario, as `resilnet exact` writes it, and only its solving is timed. The
evaluator is timed for its whole call, which also poses the LPs and adds up the objectives. Times are the
median CPU seconds.
"""

import argparse
from time import process_time

import highspy
import numpy as np

from benchmarks import networks
from benchmarks.command import header, row
from resilnet.core.plan import PlanArrays
from resilnet.core.plan_reading import read_design
from resilnet.evaluation.evaluator import CHEAPEST, FlowEvaluator, Policy
from resilnet.evaluation.kernels.arrays import LISTED, Solution
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.linear import column_numbers, right_hand_sides, row_matrix
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.compiled_milp import CompiledMilp
from resilnet.exact.solvers import Highs, SolverCall
from resilnet.exact.variants import one_scenario, with_designs

MOST_GAP, LEAST_RATIO = 5e-4, 20

Result = tuple[float, float]
"""CPU seconds, and the plan's cost, which is inf if it breaks a rule."""


class LpEvaluator:
    """A rival evaluator. Each scenario's LP keeps its basis, and is told only the numbers that changed.

    `max_sources` and the rule of one route are not modelled.
    """

    def __init__(self, evaluator: FlowEvaluator) -> None:
        self.evaluator, self.model, matrix = evaluator, evaluator.model, row_matrix(evaluator.model)
        rows, count = matrix.shape
        self.solvers, self.posed = [], np.zeros((len(self.model.probability), 2, count))
        for rhs in right_hand_sides(self.model):
            self.solvers.append(highs := highspy.Highs())
            highs.setOptionValue("output_flag", False)
            highs.addVars(count, np.zeros(count), np.zeros(count))
            highs.addRows(rows, rhs, rhs, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def __call__(self, design: np.ndarray, policy: Policy = CHEAPEST) -> tuple[PlanArrays, float]:
        """The plan, and by how much it breaks the rules."""
        activities, arcs, customers = self.model.activities, self.model.arcs, self.model.customers
        typical = self.model.scale.typical[0] + policy.impact_price * self.model.scale.typical[1]
        columns, lanes, values, violation = [], [], [], 0.0
        for scenario, must_be_met in enumerate(customers.must_be_met):
            cost, upper, best = column_numbers(self.model, scenario, design, policy)
            x = self.solve(scenario, np.array([cost / typical, upper]))
            violation += x[: len(activities.site)] @ (activities.infeasibility[scenario] == 1)
            violation += x[len(x) - must_be_met.size :] @ must_be_met.ravel()
            lane = [np.full(len(activities.site), NONE), best[:, arcs.arc], np.full(must_be_met.size, NONE)]
            columns.append(used := np.flatnonzero(x > 1e-9))
            lanes.append(np.concatenate(lane, axis=None)[used])
            values.append(x[used])
        solution = Solution._make(np.zeros(0) for _ in Solution._fields)._replace(
            delivery=np.full(customers.quantity.shape, LISTED, np.uint8),
            first=np.cumsum([0, *map(len, columns)]),
            column=np.concatenate(columns),
            lane=np.concatenate(lanes),
            value=np.concatenate(values),
        )
        return PlanArrays(design, *self.evaluator.operations(solution)), float(violation)

    def solve(self, scenario: int, numbers: np.ndarray) -> np.ndarray:
        """The columns' values, for their costs and bounds [2, columns]."""
        highs = self.solvers[scenario]
        cost, upper = (np.flatnonzero(one).astype(np.int32) for one in numbers != self.posed[scenario])
        highs.changeColsCost(len(cost), cost, numbers[0, cost])
        highs.changeColsBounds(len(upper), upper, np.zeros(len(upper)), numbers[1, upper])
        self.posed[scenario] = numbers
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        return np.array(highs.getSolution().col_value)


def _cost(evaluator: FlowEvaluator, plan: PlanArrays) -> float:
    score = Scorer(evaluator.network)(plan)
    return score.cost if score.feasible else np.inf


def by_evaluator(evaluator: FlowEvaluator, design: np.ndarray) -> Result:
    began = process_time()
    routing = evaluator(design)
    return process_time() - began, _cost(evaluator, evaluator.plan(routing))


def by_plain_lps(evaluator: FlowEvaluator, design: np.ndarray) -> Result:
    fixed, seconds, flows, activity = with_designs(evaluator.network, design[None]), 0.0, [], []
    for scenario in range(fixed.shape[0]):
        formulation = CompiledMilp(one_scenario(fixed, scenario), ("cost",))
        solver, lower = Highs(formulation.program), formulation.program.lower.copy()
        lower[formulation.columns["choice"]], began = 1.0, process_time()
        x = solver.solve(SolverCall(np.ones(1), np.full(1, np.inf), lower=lower, relaxed=True)).x
        seconds += process_time() - began
        if x is None:
            return seconds, np.inf
        plan = formulation.plan(x)
        plan.flows["scenario"] = plan.activity["scenario"] = scenario
        flows.append(plan.flows)
        activity.append(plan.activity)
    return seconds, _cost(evaluator, PlanArrays(design, np.concatenate(flows), np.concatenate(activity)))


SOLVERS = {"The flow evaluator": by_evaluator, "HiGHS": by_plain_lps}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    network = networks.load("company")
    evaluator, design = FlowEvaluator(network), read_design(network, networks.known_design("company"))
    evaluator.prepare()
    trials = [[solve(evaluator, design) for solve in SOLVERS.values()] for _ in range(options.repeats)]
    seconds, costs = np.median(trials, axis=0).T
    gaps, ratios = costs / costs[1] - 1, seconds / seconds[0]
    header("Solver", "Feasible", "Cost", "Gap to HiGHS", "CPU seconds", "Times the evaluator's")
    for name, cost, gap, taken, ratio in zip(SOLVERS, costs, gaps, seconds, ratios, strict=True):
        row(
            name,
            "yes" if cost < np.inf else "no",
            f"{cost:,.0f}",
            f"{gap:.1e}",
            f"{taken:.3f}",
            f"{ratio:.1f}",
        )
    if not (abs(gaps[0]) <= MOST_GAP and ratios[1] >= LEAST_RATIO):
        raise SystemExit(f"The evaluator misses a target: a gap of {MOST_GAP:.2%}, a ratio of {LEAST_RATIO}.")


if __name__ == "__main__":
    main()
