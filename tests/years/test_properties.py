"""Random tiny networks with timing, minimums, hours, weights and distances, against the plain rules."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from resilnet import solve_exact
from resilnet.core.effort import Effort
from resilnet.core.objectives import signs
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.scorer import Scorer
from resilnet.exact import bounds
from resilnet.loading import load_network
from tests.evaluation.test_evaluator_properties import random_policy
from tests.exact import enumeration
from tests.exact.test_properties import THOROUGHNESS, random_design
from tests.networks import tables as written
from tests.networks import timed_tables, yearly_tables
from tests.recheck import recheck, recheck_figures
from tests.table_rules import Rules
from tests.timing import test_properties as timing
from tests.years.test_by_hand import case

BASES = timing.BASES | {
    f"timed-{name}": partial(timed_tables, base=base) for name, base in timing.BASES.items()
}
pytestmark = timing.pytestmark


def networks(count, first=0):
    """So many seeds on each base. They are plain numbers, since a seed cannot be shrunk."""
    numbers = range(first, first + count * THOROUGHNESS)
    cases = [(base, 1000 * k + n) for k, base in enumerate(BASES) for n in numbers]
    return pytest.mark.parametrize(("base", "seed"), cases)


@pytest.fixture
def tables(base, seed):
    return yearly_tables(seed, BASES[base])


def has_distance(tables):
    return "service_distance" in Rules(tables).settings


@networks(3)
def test_both_engines_find_a_designs_enumerated_cost(tables, seed):
    timing.assert_engines_find_the_enumerated_cost(tables, seed)


@networks(2)
def test_any_policy_and_start_give_what_the_scorer_and_the_recheck_find(tables, seed):
    timing.assert_policies_and_starts_recheck(tables, seed)


def without(tables, *columns):
    return {name: table.drop(columns=list(columns), errors="ignore") for name, table in tables.items()}


@networks(1)
def test_the_scorer_and_the_recheck_agree_on_plans_made_for_other_tables(tables, seed):
    network, rng = load_network(tables), np.random.default_rng(seed)
    scorer, made = Scorer(network), tables["production"]
    for other in (
        without(tables, "opens_from", "closes_from"),
        without(tables, "min_quantity", "min_throughput", "min_stock"),
        without(tables | {"production": made[made["item"].notna()]}, "hours"),
    ):
        evaluator = FlowEvaluator(load_network(other))
        design = random_design(evaluator.network, rng)
        plan = evaluator.plan(evaluator(design, random_policy(evaluator, rng)))
        # With the design's own timing, and then with one that the flows know nothing of.
        for one in (plan, plan._replace(design=retimed(plan.design, network, rng))):
            score, (figures, broken) = scorer(one), recheck_figures(tables, one.tables(network.labels))
            assert bool(score.violations) == bool(broken), (score.violations, broken)
            assert broken or dict(score.by_name) == pytest.approx(figures, rel=1e-8)
            assert sum(score.spend_by_tier.values()) == pytest.approx(score["spend"])
            impacts = sum(score.impact_by_tier.values()), score.impact_by_period.sum()
            assert impacts == pytest.approx((score.impact, score.impact))


def retimed(design, network, rng):
    """The same sites and levels, each with any timing that it may have."""
    design, described = design.copy(), network.labels.described
    for site in np.flatnonzero(design):
        level, allowed = described(site, design[site])[0], np.flatnonzero(network.sites.allowed[site])
        design[site] = rng.choice([one for one in allowed if one and described(site, one)[0] == level])
    return design


@networks(1, first=8)  # all feasible, and quick to enumerate
def test_the_best_cost_and_near_share_are_the_enumerated_ones_and_no_bound_cuts_them_off(tables, monkeypatch):
    if (least := timing.assert_least_cost_is_enumerated(tables)) is None:
        return
    best, network = {"cost": least}, load_network(tables)
    if has_distance(tables):
        best["near_share"] = -enumeration.best(tables, "near_share")
        run = solve_exact(network, objectives="near_share", workers=1)
        figures, broken = recheck_figures(tables, run.plan(1))
        assert not broken
        for found in (run.front["near_share"].item(), figures["near_share"]):
            assert found == pytest.approx(best["near_share"], abs=1e-5)
    monkeypatch.setattr(bounds, "SMALL", 0)  # so that only relaxations are solved
    monkeypatch.setattr(bounds, "_FIRST_ORDER_FROM", 0)
    for seconds in (0, 1e6):
        for name, bound in bounds.lower_bounds(network, list(best), Effort(seconds)).bounds.items():
            assert signs([name])[0] * (best[name] - bound) >= -1e-6 * max(abs(best[name]), 1), name


@networks(1)
def test_no_heuristic_plan_beats_a_proven_point(tables, seed):
    objectives = "cost,near_share" if has_distance(tables) else "cost,impact"
    timing.assert_search_beats_no_proven_point(tables, seed, objectives)


@networks(1)
def test_re_solving_keeps_the_rules(tables, seed):
    timing.assert_re_solving_keeps_the_rules(tables, seed)


def test_hours_that_are_free_and_unlimited_still_count_their_impact():
    tables = case("shared-hours")
    made = tables["production"]
    shared = pd.DataFrame([{"site": made["site"].iloc[0], "unit_impact": 2}])
    tables["production"] = pd.concat([made[made["item"].fillna("") != ""], shared], ignore_index=True)
    network = load_network(tables)
    evaluator = FlowEvaluator(network)
    routing = evaluator(np.ones(network.shape[2], int))
    (_, impact, _), broken = recheck(tables, evaluator.plan(routing).tables(network.labels))
    assert not broken
    assert routing.objectives[1] == pytest.approx(impact)
    assert impact > 0


def test_arrivals_that_replace_discarded_stock_do_not_count_toward_a_minimum():
    """D must take in 5 a period and can store 5, so it has to pay for shipping 5 on."""
    tables = written(
        settings="setting,value\nperiods,2\nlead_in,1\nforesight,none",
        sites="site,role,status\nS,supplier,\nD,dc,existing\nM,market,",
        supply="site,item,unit_cost\nS,ore,1",
        handling="site,item,storage,min_throughput\nD,ore,5,5",
        lanes="origin,destination,unit_cost,lead_time\nS,D,0,1\nD,M,10,0",
        demand="site,item,quantity,lost_sale_cost\nM,ore,5,1",
    )
    assert timing.assert_least_cost_is_enumerated(tables) == pytest.approx(10 + 50 + 5)
    timing.assert_policies_and_starts_recheck(tables, seed=0)


def test_an_average_keeps_the_safety_stock_of_a_site_that_opens_later():
    tables = written(
        settings="setting,value\nperiods,2",
        sites="site,role,opens_from\nS,supplier,\nD,dc,2\nM,market,",
        supply="site,item,unit_cost\nS,ore,5",
        safety_stock="site,item,unit_cost\nD,ore,1",
        lanes="origin,destination\nS,M\nD,M",
        demand="site,item,quantity\nM,ore,10",
    )
    assert timing.assert_least_cost_is_enumerated(tables) == pytest.approx(50 + 10)
