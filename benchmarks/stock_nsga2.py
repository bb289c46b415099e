"""A rival search: pymoo's NSGA-II as it comes, over the LP evaluator. It writes its front as a CSV file.

    python -m benchmarks.stock_nsga2 NETWORK FILE [--time S] [--seed N]

The genes are each site's choice, a bit per lane, a bit per site that caps its load, and a price on impact. To
be fair to it, the first genomes are mostly open, one is the fullest design, and every plan it meets is kept.
"""

import argparse
import contextlib
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.optimize import minimize

from benchmarks.lp_peer import LpEvaluator
from resilnet import load_network
from resilnet.core.objectives import OBJECTIVES, priced_objectives
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.scorer import Scorer
from resilnet.indicators import non_dominated

PRICES = 20


class Design(ElementwiseProblem):
    def __init__(self, source: str, deadline: float) -> None:
        network = load_network(source)
        evaluator, self.scorer, self.deadline = FlowEvaluator(network), Scorer(network), deadline
        self.lp, self.objectives = LpEvaluator(evaluator), priced_objectives(network)
        self.fullest = SearchSpace(evaluator, self.objectives).fullest_design()
        sites, lanes, allowed = len(self.fullest), len(network.lanes), network.sites.allowed
        self.cuts = np.cumsum([sites, lanes, sites])
        start = self.scorer(self.lp(self.fullest)[0])
        self.impact_scale = start.cost / (start.impact or 1.0)
        self.points: list[tuple[float, ...]] = []
        self.evaluations = 0
        least = np.r_[allowed.argmax(axis=1), network.lanes.link_penalty == 0, np.zeros(sites + 1)]
        highest = allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
        most = np.r_[highest, np.ones(lanes), network.sites.may_be_critical, PRICES * (start.impact > 0)]
        super().__init__(n_var=len(least), n_obj=len(self.objectives), n_ieq_constr=1, xl=least, xu=most)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        if time.monotonic() > self.deadline:
            raise TimeoutError
        design, lanes, capped, (price,) = np.split(x.astype(int), self.cuts)
        impact_price = self.impact_scale * price / (PRICES + 0.1 - price)
        plan, violation = self.lp(design, Policy(impact_price, capped > 0, np.where(lanes, 0.0, np.inf)))
        score = self.scorer(plan)
        self.evaluations += 1
        self.points += [score.objectives] * score.feasible
        out["F"] = [getattr(score, name) for name in self.objectives]
        out["G"] = 0.0 if score.feasible else violation + 1e-6

    def first_genomes(self, count: int, rng: np.random.Generator) -> np.ndarray:
        drawn = rng.integers(self.xl, self.xu + 1, (count, self.n_var))
        fullest = np.r_[self.fullest, np.ones(self.cuts[1] - self.cuts[0]), np.zeros(len(self.fullest) + 1)]
        genomes = np.where(rng.random(drawn.shape) < np.linspace(0, 0.8, count)[:, None], drawn, fullest)
        genomes[1:, -1] = drawn[1:, -1]
        return genomes


class Redraw(Mutation):
    """Draws about two sites, two lanes and a cap afresh, and now and then the price."""

    def _do(self, problem: Design, genomes: np.ndarray, random_state: Any = None, **_: Any) -> np.ndarray:
        sizes = np.diff([0, *problem.cuts, problem.n_var])
        chosen = random_state.random(genomes.shape) < np.repeat([2, 2, 1, 0.2] / sizes, sizes)
        return np.where(chosen, random_state.integers(problem.xl, problem.xu + 1, genomes.shape), genomes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network")
    parser.add_argument("file", type=Path)
    parser.add_argument("--time", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    problem = Design(options.network, time.monotonic() + options.time)
    size = 100 if problem.lp.evaluator.is_small else 40
    first = problem.first_genomes(size, np.random.default_rng(options.seed))
    algorithm = NSGA2(size, sampling=first, crossover=UniformCrossover(), mutation=Redraw())
    with contextlib.suppress(TimeoutError):
        minimize(problem, algorithm, ("n_gen", 10**9), seed=options.seed)
    points = np.reshape(problem.points, (-1, len(OBJECTIVES)))
    front = pd.DataFrame(points[non_dominated(points)], columns=list(OBJECTIVES))
    front.assign(evaluations=problem.evaluations).to_csv(options.file, index=False)


if __name__ == "__main__":
    main()
