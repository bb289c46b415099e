"""The flow evaluator against the LP and the scorer, on tiny random networks that use every table."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.lp_peer import LpEvaluator
from resilnet.core.objectives import signs
from resilnet.core.score import values_of
from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.lp import cheapest_plan
from resilnet.loading import load_network
from tests.networks import everyday_tables, in_other_units, provision_tables, random_tables
from tests.recheck import recheck_figures

seeds = st.integers(0, 10**6)
quick = settings(max_examples=25, deadline=None, derandomize=True)


def random_design(network, rng):
    weights = network.sites.allowed * np.where(np.arange(network.sites.allowed.shape[1]), 1.0, 0.25)
    return np.array([rng.choice(len(row), p=row / row.sum()) for row in weights], np.int16)


def random_policy(evaluator, rng):
    toll = rng.uniform(0, 5, evaluator.link_shape) * (rng.random(evaluator.link_shape) < 0.5)
    toll[rng.random(evaluator.link_shape) < 0.15] = np.inf
    return Policy(
        rng.choice([0, 3, 1e4]),
        rng.random(evaluator.network.shape[2]) < 0.4,
        toll,
        service_floor=rng.choice([0, 0, 0.7, 1]),
        shortage_price=rng.choice([0, 0, 1e3]),
        worst_cost_price=rng.choice([0, 0, 5]),
        tail_cost_price=rng.choice([0, 0, 1e3]),
        near_price=rng.choice([0, 300, 1e5]) if "near_share" in evaluator.objectives else 0,
    )


def minimised(evaluator, score):
    return values_of(score, evaluator.objectives) * signs(evaluator.objectives)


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
@given(seeds, st.sampled_from([random_tables, everyday_tables]))
def test_any_policy_and_start_give_what_the_scorer_finds(seed, draw):
    network, rng = load_network(draw(seed)), np.random.default_rng(seed)
    evaluator, scorer, routing = FlowEvaluator(network), Scorer(network), None
    for _ in range(30):
        routing = evaluator(random_design(network, rng), random_policy(evaluator, rng), routing)
        score = scorer(evaluator.plan(routing))
        if routing.violation == 0:
            assert score.violations == ()
            assert routing.objectives == pytest.approx(minimised(evaluator, score), rel=1e-8)
        elif routing.violation > 1e-4:
            assert score.violations


@settings(quick, max_examples=10)
@given(seeds)
@example(1156)  # branching leaves rounding errors that would upset a balance
def test_plans_balance_where_items_a_millionfold_apart_share_limits(seed):
    rng = np.random.default_rng(seed)
    factor = dict(zip(["ore", "coal", "slab", "coil"], 10.0 ** rng.choice([-3, 0, 3], 4), strict=True))
    network = load_network(in_other_units(everyday_tables(seed), factor))
    evaluator, scorer, routing = FlowEvaluator(network), Scorer(network), None
    for _ in range(20):
        routing = evaluator(random_design(network, rng), random_policy(evaluator, rng), routing)
        assert routing.solution.fingerprint.all(), "a solve failed"
        assert routing.violation or scorer(evaluator.plan(routing)).violations == ()


@settings(quick, max_examples=15)
@given(seeds, st.sampled_from([random_tables, provision_tables]))
def test_everyday_columns_agree_with_the_independent_recheck(seed, base):
    """Sound plans have the same figures, and plans made for looser rules break a rule in both or neither."""
    tables, rng = everyday_tables(seed, base), np.random.default_rng(seed)
    network = load_network(tables)
    looser = tables | {
        "lanes": tables["lanes"].assign(capacity=tables["lanes"]["capacity"] * 1.3),
        "demand": tables["demand"].drop(columns="min_service"),
        "sites": tables["sites"].drop(columns="level_required"),
    }
    for posed in (network, load_network(looser)):
        evaluator = FlowEvaluator(posed)
        for _ in range(3):
            routing = evaluator(random_design(posed, rng), random_policy(evaluator, rng))
            plan = evaluator.plan(routing)
            score = Scorer(network)(plan)
            figures, broken = recheck_figures(tables, plan.tables(network.labels))
            assert bool(broken) == bool(score.violations)
            if posed is network and not routing.violation:
                assert not broken
                assert dict(score.by_name) == pytest.approx(figures, rel=1e-8)
                assert sum(score.spend_by_tier.values()) == pytest.approx(score["spend"])
                impacts = sum(score.impact_by_tier.values()), score.impact_by_period.sum()
                assert impacts == pytest.approx((score.impact, score.impact))
                assert routing.objectives == pytest.approx(minimised(evaluator, score), rel=1e-8)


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
        assert warm.objectives[:2] @ [1, 2] == pytest.approx(cold.objectives[:2] @ [1, 2], rel=1e-6)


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
def test_one_evaluation_of_steel_is_the_optimum(impact_price):
    network = load_network("steel")
    evaluator, policy = FlowEvaluator(network), Policy(impact_price)
    design = network.sites.allowed.sum(axis=1) - network.sites.allowed[:, 0]
    routing, (plan, _) = evaluator(design, policy), LpEvaluator(evaluator)(design, policy)
    ours, theirs = Scorer(network)(evaluator.plan(routing)), Scorer(network)(plan)
    assert ours.violations == ()
    priced = [one.by_scenario["cost"] + impact_price * one.by_scenario["impact"] for one in (ours, theirs)]
    assert priced[0] == pytest.approx(priced[1], rel=1e-6)
