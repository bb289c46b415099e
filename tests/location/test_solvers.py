"""The MILP, the Lagrangian method, the evaluator and the search, against enumeration and each other."""

import math
import pickle
import threading
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resilnet import NoFeasiblePlan, load_network, lower_bounds, solve, solve_exact
from resilnet.location.evaluator import LocationEvaluator
from resilnet.location.exact.front import cheapest_location_plan
from resilnet.location.exact.lagrangian import Lagrangian
from resilnet.location.location_encoding import LocationEncoding
from resilnet.location.scorer import LocationScorer
from resilnet.results.run import plan_arrays
from resilnet.studies.cases import variant, with_setting
from tests.location.tiny import by_hand, cheapest_by_investment, random_network, worst_case, worst_case_of

SEEDS = st.integers(0, 10**6)


def quick(examples):
    return settings(max_examples=examples, deadline=None, derandomize=True, database=None)


def optimum(network, **options):
    try:
        run = solve_exact(network, objectives="cost", workers=1, **options)
    except NoFeasiblePlan as error:
        assert error.proven
        return math.inf
    assert run.front["status"].tolist() == ["optimal"]
    assert worst_case_of(network, plan_arrays(run, 1)) == pytest.approx(run.front["cost"][0])
    return run.front["cost"][0]


@pytest.mark.parametrize("method", ["milp", "lagrangian"])
@pytest.mark.parametrize(
    ("budgets", "cost"),
    [
        # Facilities 120, deliveries 10 + 140, and 70 - 50 units of cover at 0.2 × 5.
        ({}, 290),
        # The town's 10 more cost 20 to deliver, and need 10 more cover.
        ({"demand_budget": 1}, 320),
        ({"demand_budget": 0.5}, 305),
        ({"demand_budget": 1.5}, 322),
        ({"probability_budget": 0.5}, 295),
        ({"loss_budget": 2}, 300),
        # Deliveries 14 + 160, and 80 - 40 units of cover at 0.3 × 5.
        ({"conservatism": 1}, 354),
        ({"budget": 119}, 740),
    ],
)
def test_a_case_worked_by_hand(method, budgets, cost):
    run = solve_exact(by_hand(**budgets), objectives="cost", method=method, workers=1)
    assert run.front["cost"].tolist() == pytest.approx([cost])


@pytest.mark.parametrize("method", ["milp", "lagrangian"])
def test_a_budget_below_the_cheapest_reliable_site_is_proven_infeasible(method):
    assert optimum(load_network(by_hand(budget=99)), method=method) == math.inf


@quick(15)
@given(SEEDS)
def test_both_methods_find_the_optimum_of_enumeration(seed):
    network = random_network(seed)
    least = min(cheapest_by_investment(network).values(), default=math.inf)
    assert optimum(network) == pytest.approx(least)
    assert optimum(network, method="lagrangian") == pytest.approx(least)


@pytest.mark.parametrize("seed", [5, 8, 19])
def test_the_front_of_cost_and_investment_is_that_of_enumeration(seed):
    network, front = random_network(seed), []
    for investment, cost in sorted(cheapest_by_investment(network).items()):
        if not front or cost < front[-1][0] - 1e-6:
            front.append((cost, investment))
    exact = solve_exact(network, objectives="cost,investment", workers=1)
    found = solve(network, objectives="cost,investment", evaluations=600, workers=1)
    assert exact.info["outcome"]["coverage"] == "complete"
    for run in (exact, found):
        assert run.front[["cost", "investment"]].to_numpy() == pytest.approx(np.array(front[::-1]))
    assert lower_bounds(network, objectives="investment")["investment"] <= front[0][1] + 1e-6


@quick(12)
@given(SEEDS)
def test_every_bound_on_the_way_is_below_the_optimum_and_every_plan_above(seed):
    network = random_network(seed, sites=6, customers=10)
    least, method, seen = optimum(network), Lagrangian(network), []
    method.run(math.inf, threading.Event(), report=lambda: seen.append((method.bound, method.cost)))
    for bound, cost in [*seen, (method.bound, method.cost)]:
        assert bound <= least * (1 + 1e-7)
        assert cost >= least * (1 - 1e-7)
    assert method.bound == pytest.approx(least, rel=2e-4)


@quick(25)
@given(SEEDS)
def test_the_evaluator_and_the_scorer_agree_with_the_worst_corner(seed):
    network = random_network(seed, sites=5, customers=7)
    encoding, scorer = LocationEncoding(network, ["cost"], Random(seed)), LocationScorer(network)
    for _ in range(12):
        siting = encoding.decoder(encoding.random_task(), 1, None).child.routing
        plan = encoding.plan(siting)
        assert scorer(plan).feasible == (siting.violation == 0)
        if not siting.violation:
            assert siting.cost == pytest.approx(scorer(plan).cost)
            assert siting.cost == pytest.approx(worst_case_of(network, plan))
            assigned = dict(zip(encoding.evaluator.instance(0.0).customers, siting.assigned, strict=True))
            best_cover = worst_case(network, siting.design, assigned)
            assert siting.cost == pytest.approx(
                best_cover, rel=1e-2 if network.budgets().probability else 1e-6
            )


@pytest.mark.parametrize("seed", [1, 4])
def test_a_design_gets_its_best_assignment(seed):
    network = random_network(seed, sites=5, customers=9)
    run = solve_exact(network, objectives="cost", workers=1)
    design, evaluator = plan_arrays(run, 1).design, LocationEvaluator(network)
    for plan in (evaluator.plan(evaluator.cheapest(design)), cheapest_location_plan(network, design)):
        assert worst_case_of(network, plan) == pytest.approx(run.front["cost"][0])


@pytest.mark.parametrize("budget", ["demand_budget", "probability_budget", "loss_budget", "conservatism"])
def test_cost_never_falls_as_a_budget_rises(budget):
    network = load_network(by_hand())
    costs = [
        solve_exact(variant(network, with_setting(network.tables, budget, value)), objectives="cost").front[
            "cost"
        ][0]
        for value in (0, 0.3, 0.7, 1)
    ]
    assert (np.diff(costs) > 0).all()


def test_the_search_finds_the_exact_front_against_conservatism():
    network = load_network(by_hand(conservatism=0.5))
    exact, found = solve_exact(network, workers=1), solve(network, evaluations=1500, workers=1)
    columns = ["cost", "conservatism", "investment"]
    assert exact.info["outcome"]["coverage"] == "sampled"
    assert len(exact.front) == 22
    assert exact.front["conservatism"].min() == 0.5
    assert found.front[columns].to_numpy() == pytest.approx(exact.front[columns].to_numpy())


def test_a_front_is_the_same_on_any_number_of_workers():
    one, two = (solve("oil-storage", evaluations=600, seed=3, workers=workers).front for workers in (1, 2))
    assert one.equals(two)


def test_a_copy_of_the_decoder_gives_the_same_plan():
    encoding = LocationEncoding(load_network("oil-storage"), ["cost", "conservatism"], Random(0))
    tasks, copy = encoding.first_tasks(8, []), pickle.loads(pickle.dumps(encoding.decoder))
    costs = [encoding.decoder(task, 1, None).child.routing.standing for task in tasks]
    assert [copy(task, 1, None).child.routing.standing for task in tasks[::-1]] == costs[::-1]


def test_sites_that_compete_for_cover_are_evaluated_quickly():
    encoding = LocationEncoding(
        load_network("oil-storage"), ["cost", "conservatism", "investment"], Random(0)
    )
    sitings = [encoding.decoder(encoding.random_task(), 1, None).child.routing for _ in range(300)]
    assert sum(siting.effort for siting in sitings) < 1e9  # about ten seconds
    assert any(len(siting.cover) > len(set(siting.cover[:, 1])) for siting in sitings)
