"""The flow evaluator against the LP and the scorer, on tiny random networks that use every table."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.lp import cheapest_plan
from resilnet.network.loading import load_network
from tests.networks import random_tables

seeds = st.integers(0, 10**6)
quick = settings(max_examples=25, deadline=None, derandomize=True)


def random_design(network, rng):
    weights = network.sites.allowed * np.where(np.arange(network.sites.allowed.shape[1]), 1.0, 0.25)
    return np.array([rng.choice(len(row), p=row / row.sum()) for row in weights], np.int16)


def random_policy(evaluator, rng):
    toll = rng.uniform(0, 5, evaluator.link_shape) * (rng.random(evaluator.link_shape) < 0.5)
    toll[rng.random(evaluator.link_shape) < 0.15] = np.inf
    return Policy(rng.choice([0, 3, 1e4]), rng.random(evaluator.network.shape[2]) < 0.4, toll)


@quick
@given(seeds)
def test_the_cheapest_routing_is_the_optimum(seed):
    network, rng = load_network(random_tables(seed)), np.random.default_rng(seed)
    evaluator, scorer = FlowEvaluator(network), Scorer(network)
    for _ in range(2):
        design = random_design(network, rng)
        routing, best = evaluator.cheapest(design), cheapest_plan(network, design)
        assert (routing.violation > 0) == (best is None)
        if best is not None:
            assert routing.objectives[0] == pytest.approx(scorer(best).cost, rel=1e-6)


@quick
@given(seeds)
def test_any_policy_and_start_give_what_the_scorer_finds(seed):
    network, rng = load_network(random_tables(seed)), np.random.default_rng(seed)
    evaluator, scorer, routing = FlowEvaluator(network), Scorer(network), None
    for step in range(30):
        # A large network is routed in layers, with no effort beyond that or with some.
        evaluator.is_small = step % 3 == 0
        effort = 2000 if step % 3 == 2 else None
        routing = evaluator(
            random_design(network, rng), random_policy(evaluator, rng), routing, effort=effort
        )
        score = scorer(evaluator.plan(routing))
        if routing.violation == 0:
            assert score.violations == ()
            assert routing.objectives == pytest.approx(score.objectives, rel=1e-8)
        elif routing.violation > 1e-4:
            assert score.violations


@quick
@given(seeds)
@example(0)
def test_the_optimum_does_not_depend_on_the_start(seed):
    tables, rng = random_tables(seed), np.random.default_rng(seed)
    tables["settings"] = tables["settings"].query("setting != 'variability_weight'")
    network = load_network(tables)
    evaluator = FlowEvaluator(network)
    design, policy = random_design(network, rng), Policy(impact_price=2.0)
    elsewhere = evaluator(random_design(network, rng), random_policy(evaluator, rng))
    cold, warm = (evaluator(design, policy, start, branches=10**5) for start in (None, elsewhere))
    assert (cold.violation > 0) == (warm.violation > 0)
    if not cold.violation:
        assert warm.objectives @ [1, 2, 0] == pytest.approx(cold.objectives @ [1, 2, 0], rel=1e-6)


def test_a_result_does_not_depend_on_what_its_thread_did_before():
    network, rng = load_network("six-tier-small"), np.random.default_rng(0)
    evaluator = FlowEvaluator(network)
    start = evaluator(np.ones(network.shape[2]))
    tasks = [(random_design(network, rng), random_policy(evaluator, rng), start) for _ in range(60)]
    forwards = [evaluator(*task) for task in tasks]
    with ThreadPoolExecutor(3) as pool:
        backwards = list(pool.map(lambda task: evaluator(*task), tasks[::-1]))[::-1]
    for one, other in zip(forwards, backwards, strict=True):
        assert one.effort == other.effort
        assert np.array_equal(one.solution.value, other.solution.value)


@pytest.mark.parametrize("impact_price", [0, 100])
def test_routing_steel_in_layers_is_feasible_and_near_the_optimum(impact_price):
    network = load_network("steel")
    evaluator, policy = FlowEvaluator(network), Policy(impact_price)
    design = network.sites.allowed.sum(axis=1) - network.sites.allowed[:, 0]
    layered, exact = evaluator(design, policy), evaluator(design, policy, effort=np.inf)
    assert not evaluator.is_small
    assert Scorer(network)(evaluator.plan(layered)).violations == ()
    weights = [1, impact_price, 0]
    assert 0.9995 < (layered.objectives @ weights) / (exact.objectives @ weights) < 1.01
