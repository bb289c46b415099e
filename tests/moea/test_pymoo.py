import subprocess
import sys
from random import Random

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.util.reference_direction import das_dennis

import resilnet
from resilnet.models import model_of
from resilnet.moea.candidate import plans_of
from resilnet.moea.search import Search
from resilnet.moea.search_options import SearchOptions
from resilnet.workers import open_workers
from tests.moea.test_search import PROVEN_FRONT, three_depots
from tests.networks import tables


def test_a_stock_algorithm_gives_an_ordinary_run(tmp_path):
    problem = resilnet.PymooProblem("four-tier-small")
    result = minimize(problem, SMSEMOA(pop_size=40, **problem.operators()), ("n_eval", 2000), seed=1)
    resilnet.save_run(problem.to_run(result), tmp_path / "run")
    run = resilnet.load_run(tmp_path / "run")
    assert run.info["options"] == {"algorithm": "SMSEMOA", "seed": 1}
    assert resilnet.recheck("four-tier-small", run.plan(1)).cost == pytest.approx(
        PROVEN_FRONT[0, 0], rel=1e-3
    )
    reference = pd.DataFrame(PROVEN_FRONT, columns=["cost", "impact", "non_resiliency"])
    assert resilnet.compare(run, reference).coverage > 0.85


def test_a_network_with_nothing_to_decide_has_its_one_plan():
    network = tables(
        sites="site,role\nS,supplier\nM,market",
        supply="site,item,unit_cost\nS,A,2",
        lanes="origin,destination,unit_cost\nS,M,1",
        demand="site,item,quantity\nM,A,10",
    )
    problem = resilnet.PymooProblem(network, objectives="cost")
    result = minimize(problem, GA(pop_size=4, **problem.operators()), ("n_gen", 3), seed=1)
    for run in (problem.to_run(result), resilnet.solve(network, objectives="cost", evaluations=200)):
        assert run.front["cost"].tolist() == [30]


def test_pymoos_seed_decides_the_result():
    problem = resilnet.PymooProblem("six-tier-small", objectives="cost,impact")
    one, other, again = (
        minimize(problem, NSGA2(pop_size=10, **problem.operators()), ("n_gen", 4), seed=seed).F
        for seed in (1, 2, 1)
    )
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)


def test_algorithms_for_one_objective_or_without_constraints():
    problem = resilnet.PymooProblem(three_depots(), "cost")
    result = minimize(problem, GA(pop_size=10, **problem.operators()), ("n_gen", 3), seed=1)
    assert problem.to_run(result).front["cost"].tolist() == [50]
    other = resilnet.PymooProblem(three_depots(), "cost,impact", constrained=False)
    found = minimize(other, MOEAD(das_dennis(9, 2), n_neighbors=3, **other.operators()), ("n_gen", 4), seed=1)
    assert other.to_run(found).front["cost"].tolist() == [50, 120]
    with pytest.raises(resilnet.InputError, match="no result of this problem"):
        problem.to_run(found)


@pytest.mark.parametrize(("name", "kind"), [("nsga2", NSGA2), ("nsga3", NSGA3)])
def test_the_algorithms_are_pymoos(name, kind):
    encoding = model_of(resilnet.load_network(three_depots())).encoding(["cost", "impact"], Random(0))
    assert isinstance(Search(encoding, SearchOptions(name)).algorithm, kind)


@pytest.mark.parametrize("name", ["nsga2", "nsga3"])
def test_the_population_keeps_the_best_plan_of_each_niche_and_no_other(name):
    """Each set of open sites has a cost of its own: their fixed costs, and 20 with Near or else 30."""
    encoding = model_of(resilnet.load_network(three_depots())).encoding(["cost"], Random(0))
    search = Search(encoding, SearchOptions(name, evaluations=300))
    with open_workers(search.pipeline.job, 1) as workers:
        search.run(workers, 0.0, lambda: np.inf, lambda: None)
    feasible = [plan for plan in plans_of(search.algorithm.pop) if not plan.routing.violation]
    costs = [plan.routing.objectives[0] for plan in feasible]
    assert len(costs) == len(set(costs))
    assert {50, 120, 230} <= set(costs) <= {50, 120, 230, 140, 250, 320, 340}


def test_nsga3_leaves_the_callers_warnings_on():
    program = (
        "import warnings, resilnet\n"
        "resilnet.solve('six-tier-small', algorithm='nsga3', evaluations=600)\n"
        "warnings.warn('still heard')"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "still heard" in ended.stderr
