"""Random tiny networks with lead times, factors and no foresight, against enumeration and the recheck."""

import numpy as np
import pytest
from hypothesis import assume

from resilnet import compare, solve, solve_exact
from resilnet.errors import NoFeasiblePlan
from resilnet.evaluation.cheapest import has_choices
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.averaging import averaged
from resilnet.exact.lp import cheapened, cheapest_plan
from resilnet.loading import load_network
from resilnet.network.restrictions import with_foresight
from tests.evaluation.test_evaluator_properties import minimised, random_policy
from tests.exact import enumeration
from tests.exact.test_properties import random_design, seeds
from tests.networks import everyday_tables, provision_tables, random_tables, timed_tables
from tests.recheck import recheck, recheck_figures

BASES = {
    "plain": random_tables,
    "everyday": everyday_tables,
    "provisions": lambda seed: everyday_tables(seed, provision_tables),
}
pytestmark = pytest.mark.filterwarnings("ignore::resilnet.errors.InputWarning")
on_each_base = pytest.mark.parametrize("base", BASES)


def named(design, labels):
    """The levels and the timing of the sites that are ever open."""
    chosen = {labels.sites[site]: labels.described(site, design[site]) for site in np.flatnonzero(design)}
    return {site: one[0] for site, one in chosen.items()}, {site: one[1:] for site, one in chosen.items()}


def assert_engines_find_the_enumerated_cost(tables, seed):
    network = load_network(tables)
    design = random_design(network, np.random.default_rng(seed))
    plan, least = cheapest_plan(network, design), enumeration.cheapest(tables, *named(design, network.labels))
    assert (plan is None) == (least is None)
    if plan is not None:
        values, broken = recheck(tables, plan.tables(network.labels))
        assert not broken
        assert values[0] == pytest.approx(least, rel=1e-6)
        assert Scorer(network)(plan).cost == pytest.approx(least, rel=1e-6)
    routing = FlowEvaluator(network).cheapest(design)
    if least is None:
        assert routing.violation
    elif routing.exhaustive and not has_choices(network, design):
        assert not routing.violation
        assert routing.objectives[0] == pytest.approx(least, rel=1e-6)


@seeds(8)
@on_each_base
def test_both_engines_find_a_designs_enumerated_cost(base, seed):
    assert_engines_find_the_enumerated_cost(timed_tables(seed, BASES[base]), seed)


def assert_policies_and_starts_recheck(tables, seed):
    network, rng = load_network(tables), np.random.default_rng(seed)
    evaluator, scorer, routing = FlowEvaluator(network), Scorer(network), None
    for turn in range(15):
        routing = evaluator(random_design(network, rng), random_policy(evaluator, rng), routing)
        assert routing.solution.fingerprint.all(), "a solve failed"
        score = scorer(plan := evaluator.plan(routing))
        if routing.violation:
            assert score.violations or routing.violation < 1e-4
            continue
        assert score.violations == ()
        assert routing.objectives == pytest.approx(minimised(evaluator, score), rel=1e-8)
        if turn < 3:
            figures, broken = recheck_figures(tables, plan.tables(network.labels))
            assert not broken
            assert dict(score.by_name) == pytest.approx(figures, rel=1e-8)


@seeds(10)
@on_each_base
def test_any_policy_and_start_give_what_the_scorer_and_the_recheck_find(base, seed):
    assert_policies_and_starts_recheck(timed_tables(seed, BASES[base]), seed)


@seeds(12)
@on_each_base
def test_the_scorer_and_the_recheck_agree_on_plans_made_with_foresight_or_for_faster_lanes(base, seed):
    tables, rng = timed_tables(seed, BASES[base]), np.random.default_rng(seed)
    network = load_network(tables)
    faster = tables | {"lanes": tables["lanes"].assign(lead_time=tables["lanes"]["lead_time"].clip(upper=1))}
    for posed in (with_foresight(network), load_network(faster)):
        evaluator = FlowEvaluator(posed)
        plan = evaluator.plan(evaluator(random_design(network, rng), random_policy(evaluator, rng)))
        violations, (_, broken) = (
            Scorer(network)(plan).violations,
            recheck(tables, plan.tables(network.labels)),
        )
        assert bool(violations) == bool(broken)
        assert any("foresight is none" in rule for rule in violations) == ("anticipation" in broken)


def assert_least_cost_is_enumerated(tables):
    """Returns that cost, or None if no plan is feasible."""
    if (least := enumeration.best(tables, "cost")) is None:
        with pytest.raises(NoFeasiblePlan, match="No feasible plan exists"):
            solve_exact(tables, objectives="cost", workers=1)
        return None
    run = solve_exact(tables, objectives="cost", workers=1)
    assert run.front["cost"].tolist() == pytest.approx([least], rel=1e-5)
    assert not recheck(tables, run.plan(1))[1]
    for by_period in (False, True):
        relaxed = solve_exact(averaged(run.network, by_period), objectives="cost", workers=1)
        assert relaxed.front["cost"].item() <= least + 1e-6 * abs(least)
    return least


@seeds(3)
@on_each_base
def test_the_least_cost_is_the_enumerated_one_and_no_bound_is_above_it(base, seed):
    assert_least_cost_is_enumerated(timed_tables(seed, BASES[base]))


def assert_search_beats_no_proven_point(tables, seed, objectives):
    """Returns whether any plan is feasible."""
    try:
        proven = solve_exact(tables, objectives=objectives, grid=3, workers=1)
    except NoFeasiblePlan:
        return False
    search = solve(tables, objectives=objectives, evaluations=600, seed=seed)
    assert search.info["outcome"]["failed_recheck"] == proven.info["outcome"]["failed_recheck"] == 0
    assert compare(search, proven).proven_beaten == 0
    for run in (search, proven):
        assert not recheck(tables, run.plan(len(run.front)))[1]
    return True


@seeds(2)
@on_each_base
def test_no_heuristic_plan_beats_a_proven_point(base, seed):
    assume(assert_search_beats_no_proven_point(timed_tables(seed, BASES[base]), seed, "cost,impact"))


def assert_re_solving_keeps_the_rules(tables, seed):
    """Returns whether the design that it draws is feasible."""
    network, rng = load_network(tables), np.random.default_rng(seed)
    evaluator = FlowEvaluator(network)
    if (routing := evaluator(random_design(network, rng), random_policy(evaluator, rng))).violation:
        return False
    cheaper = cheapened(network, evaluator.plan(routing), ["cost"], np.inf)
    values, broken = recheck(tables, cheaper.tables(network.labels))
    assert not broken
    assert values[0] <= routing.objectives[0] + 1e-9 * abs(values[0])
    return True


@seeds(4)
@on_each_base
def test_re_solving_keeps_the_rules_of_time(base, seed):
    assume(assert_re_solving_keeps_the_rules(timed_tables(seed, BASES[base]), seed))
