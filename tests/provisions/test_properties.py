"""Random tiny networks with every provision, against enumeration and a plain recheck."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume

import resilnet
from resilnet.core.objectives import objectives_of, signs
from resilnet.core.score import values_of
from resilnet.evaluation.commitments import provisions_of
from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.scorer import Scorer
from resilnet.evaluation.sizing import Sizer, can_size
from resilnet.exact.lp import cheapened, cheapest_plan
from resilnet.results.run import plan_arrays
from tests.exact import enumeration
from tests.exact.test_properties import random_design, seeds
from tests.networks import provision_tables
from tests.recheck import recheck


def assert_rechecks(tables, run):
    assert run.info["outcome"]["failed_recheck"] == 0
    for plan in run.front["plan"][:: len(run.front) // 6 + 1]:
        values, broken = recheck(tables, run.plan(plan))
        assert not broken
        assert values == pytest.approx(
            run.front.loc[plan - 1, list(objectives_of(run.network))].tolist(), rel=1e-6
        )


def proven(tables, **options):
    try:
        return resilnet.solve_exact(tables, workers=1, **options)
    except resilnet.NoFeasiblePlan as error:
        assert error.proven
        return None


@seeds(5)
def test_the_complete_front_is_the_enumerated_one(seed):
    tables = provision_tables(seed)
    run, expected = proven(tables, objectives="cost,non_resiliency"), enumeration.front(tables)
    assert (run is None) == (not expected)
    if run:
        assert run.front[["cost", "non_resiliency"]].to_numpy() == pytest.approx(np.array(expected), rel=2e-6)
        assert_rechecks(tables, run)


@seeds(2)
def test_a_sampled_point_is_the_cheapest_within_its_scores(seed):
    tables = next(one for one in map(provision_tables, range(seed, seed + 99)) if "site_scores" in one)
    assume(run := proven(tables, objectives="cost,social,environmental", grid=3))
    assert set(run.front["status"]) == {"optimal"}
    assert_rechecks(tables, run)
    row = run.front.iloc[len(run.front) // 2]
    within = enumeration.front(tables, least_scores=row[["social", "environmental"]] * (1 - 1e-9))
    assert row["cost"] == pytest.approx(within[0][0], rel=1e-5)


@seeds(20)
def test_any_provisions_and_prices_give_what_the_scorer_finds(seed):
    network, rng = resilnet.load_network(provision_tables(seed)), np.random.default_rng(seed)
    evaluator, scorer, routing = FlowEvaluator(network), Scorer(network), None
    names = evaluator.objectives
    for _ in range(12):
        options, orders, stock, reinforced = none = network.no_provisions()
        options[:] = rng.integers(network.options.offered.sum(axis=1) * 3) % network.options.offered.sum(
            axis=1
        )
        for quantities in (orders, stock):
            quantities[:] = np.where(
                rng.random(quantities.shape) < 0.3, -1, rng.uniform(0, 30, quantities.shape)
            )
        reinforced[:] = rng.random(reinforced.shape) < 0.5
        policy = Policy(rng.choice([0, 3]), score_price=rng.choice([0, 30], 2), provisions=none)
        routing = evaluator(random_design(network, rng), policy, routing)
        score = scorer(evaluator.plan(routing))
        if routing.violation == 0:
            assert score.violations == ()
            assert routing.objectives == pytest.approx(values_of(score, names) * signs(names), rel=1e-7)
        elif routing.violation > 1e-4:
            assert score.violations


@seeds(10)
def test_with_the_best_provisions_the_evaluator_matches_the_milp(seed):
    network = resilnet.load_network(provision_tables(seed))
    network = replace(network, settings=replace(network.settings, variability_weight=0.0))
    design = random_design(network, np.random.default_rng(seed))
    assume((best := cheapest_plan(network, design)) is not None)
    evaluator, provisions = FlowEvaluator(network), provisions_of(network, best)[0]
    routing = evaluator(design, Policy(provisions=provisions))
    assert routing.violation < 1e-6
    assert routing.objectives[0] == pytest.approx(Scorer(network)(best).cost, rel=1e-6)
    if can_size(evaluator):
        unsized = provisions._replace(orders=0 * provisions.orders, stock=0 * provisions.stock)
        sized = evaluator(design, Policy(provisions=Sizer(evaluator)(design, Policy(provisions=unsized))))
        assert sized.objectives[0] == pytest.approx(routing.objectives[0], rel=1e-6)


@seeds(4)
def test_the_scorer_and_the_recheck_agree_on_plans_made_for_other_tables(seed):
    tables = provision_tables(seed)
    assume(run := proven(tables, objectives="cost"))
    for table, column, factor in [
        ("item_rules", "volume", 3),
        ("plant_sizes", "capacity_factor", 0.7),
        ("advance_orders", "flexibility", 0),
        ("advance_orders", "premium", 2),
        ("safety_stock", "min_rate", 3),
        ("safety_stock", "capacity", 0.5),
        ("lasting_damage", "restored_share", 0.5),
        ("lasting_damage", "restored_share", 0),
        ("disruptions", "loss", 0),
        ("supply", "capacity", 0.5),
    ]:
        if table in tables:
            changed = tables | {
                table: tables[table].assign(**{column: tables[table][column].astype(float) * factor})
            }
            score, (values, broken) = resilnet.recheck(changed, run.plan(1)), recheck(changed, run.plan(1))
            assert score.feasible == (not broken), (score.violations, broken)
            assert broken or values_of(score, objectives_of(run.network)) == pytest.approx(values, rel=1e-9)


@seeds(4)
def test_no_heuristic_plan_beats_a_proven_point_or_a_bound(seed):
    tables = provision_tables(seed)
    assume(exact := proven(tables, grid=2))
    search = resilnet.solve(tables, evaluations=600, archive=40, seed=seed, workers=1)
    assert_rechecks(tables, search)
    comparison = resilnet.compare(search, exact)
    assert comparison.proven_beaten == 0
    assert -1e-6 < comparison.best_gap["cost"] < 0.05
    assert resilnet.lower_bounds(tables, time=1e-3)["cost"] <= exact.front["cost"][0] * (1 + 1e-9)
    network, names = search.network, objectives_of(search.network)
    plans = [plan_arrays(search, plan) for plan in search.front["plan"][:3]]
    for before in plans:
        after = cheapened(network, before, names, np.inf)
        old, new = (values_of(Scorer(network)(plan), names) * signs(names) for plan in (before, after))
        assert (new <= old + 1e-9 * np.abs(old)).all()
