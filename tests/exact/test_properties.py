"""Random tiny networks that use every table, against enumeration and a plain recheck."""

import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

from resilnet import compare, solve, solve_exact
from resilnet.core.objectives import OBJECTIVES, signs
from resilnet.errors import NoFeasiblePlan
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.lp import cheapened, cheapest_plan
from resilnet.loading import load_network
from resilnet.network.records import CLOSED
from tests.exact import enumeration
from tests.networks import everyday_tables, in_other_units, random_tables
from tests.recheck import recheck, recheck_figures

THOROUGHNESS = int(os.environ.get("RESILNET_THOROUGHNESS", "1"))
RISKS = ("expected_service", "worst_service", "worst_cost", "tail_cost")


def seeds(count):
    quick = settings(max_examples=count * THOROUGHNESS, deadline=None, derandomize=True)
    return lambda test: quick(given(seed=st.integers(0, 10**6))(test))


def enumerable_tables(seed, everyday=False):
    """With penalties on a few lanes only, and a rival route on a few, so that enumeration stays quick."""
    tables, rng = (everyday_tables if everyday else random_tables)(seed), np.random.default_rng(seed)
    lanes = tables["lanes"]
    pair = lanes["origin"] + lanes["destination"]
    lanes.loc[~pair.isin(rng.choice(pair.unique(), 2, replace=False)), "link_penalty"] = 0
    if everyday:
        lanes.loc[pair != rng.choice(pair.unique()), "fixed_cost"] = np.nan
        lanes.loc[(pair == rng.choice(pair.unique())) & (lanes["route"] == "road"), "fixed_cost"] = 25.0
    rivalled = [*rng.choice(pair.unique(), 2), tables["outages"][["origin", "destination"]].sum(axis=1)[0]]
    tables["lanes"] = lanes[(lanes["route"] == "road") | pair.isin(rivalled)]
    tables["sites"].loc[rng.integers(1, 5), "status"] = "existing"
    if rng.random() < 0.3:
        tables["limits"] = pd.DataFrame([{"role": "plant", **[{"min_open": 2}, {"max_open": 1}][seed % 2]}])
    return tables


def random_design(network, rng):
    """Mostly open, since a design with little open is seldom feasible."""
    return np.array(
        [rng.choice([*np.flatnonzero(row), np.flatnonzero(row)[-1]]) for row in network.sites.allowed]
    )


def feasible_plans(network, seed, tries=4):
    rng = np.random.default_rng(seed)
    plans = (cheapest_plan(network, random_design(network, rng)) for _ in range(tries))
    return [plan for plan in plans if plan is not None]


def assert_rechecks(tables, run):
    assert run.info["outcome"]["failed_recheck"] == 0
    for row in run.front.itertuples():
        values, broken = recheck(tables, run.plan(row.plan))
        assert not broken
        assert values == pytest.approx((row.cost, row.impact, row.non_resiliency), rel=1e-6)


@seeds(3)
@pytest.mark.parametrize("everyday", [False, True])
def test_the_complete_front_is_the_enumerated_one(everyday, seed):
    tables = enumerable_tables(seed, everyday)
    expected = enumeration.front(tables)
    if not expected:
        with pytest.raises(NoFeasiblePlan, match="No feasible plan exists"):
            solve_exact(tables, objectives="cost,non_resiliency")
        return
    run = solve_exact(tables, objectives="cost,non_resiliency")
    assert run.info["outcome"]["coverage"] == "complete"
    assert run.front[["cost", "non_resiliency"]].to_numpy() == pytest.approx(np.array(expected), rel=2e-6)
    assert_rechecks(tables, run)


@seeds(6)
def test_the_least_cost_is_the_enumerated_one_where_items_differ_a_millionfold(seed):
    factors = np.random.default_rng(seed).permutation([1e-3, 1e3, 1.0, 1.0])
    tables = in_other_units(
        enumerable_tables(seed), dict(zip(["ore", "coal", "slab", "coil"], factors, strict=True))
    )
    if (least := enumeration.best(tables, "cost")) is None:
        reject()
    run = solve_exact(tables, objectives="cost", workers=1)
    assert run.front["cost"].tolist() == pytest.approx([least], rel=1e-5)
    assert_rechecks(tables, run)


@seeds(2)
def test_a_sampled_point_is_the_cheapest_within_its_impact(seed):
    tables = enumerable_tables(seed)
    try:
        run = solve_exact(tables, grid=3)
    except NoFeasiblePlan:
        assert not enumeration.front(tables)
        return
    assert set(run.front["status"]) == {"optimal"}
    assert_rechecks(tables, run)
    row = run.front.sort_values("impact").iloc[len(run.front) // 2]
    within = enumeration.front(tables, row["impact"] * (1 + 1e-9))
    least = min(cost for cost, penalty in within if penalty <= row["non_resiliency"] + 1e-9)
    assert row["cost"] == pytest.approx(least, rel=1e-5)


@seeds(2)
@pytest.mark.parametrize("name", RISKS)
def test_risk_and_service_are_traded_off_as_by_enumeration(name, seed):
    tables, sign = enumerable_tables(seed + RISKS.index(name), everyday=True), signs([name])[0]
    try:
        run = solve_exact(tables, objectives=["cost", name], grid=3, workers=1)
    except NoFeasiblePlan:
        assert enumeration.best(tables, "cost") is None
        return
    front = run.front
    assert set(front["status"]) == {"optimal"}
    assert (sign * front[name]).min() == pytest.approx(enumeration.best(tables, name), rel=2e-6)
    row = front.iloc[len(front) // 2]
    limit = sign * row[name] + 1e-9 * abs(row[name])
    assert row["cost"] == pytest.approx(enumeration.best(tables, "cost", {name: limit}), rel=1e-5)
    figures, broken = recheck_figures(tables, run.plan(row["plan"]))
    assert not broken
    assert figures[name] == pytest.approx(row[name])


@seeds(12)
@pytest.mark.parametrize("everyday", [False, True])
def test_the_lp_engine_finds_a_designs_least_cost(everyday, seed):
    tables = enumerable_tables(seed, everyday)
    network = load_network(tables)
    design = random_design(network, np.random.default_rng(seed))
    labels = network.labels
    named = {
        site: ("", *levels)[choice - 1]
        for site, levels, choice in zip(labels.sites, labels.levels, design, strict=True)
        if choice != CLOSED
    }
    plan, least = cheapest_plan(network, design), enumeration.cheapest(tables, named)
    if least is None:
        assert plan is None
        return
    values, broken = recheck(tables, plan.tables(labels))
    assert not broken
    assert values[0] == pytest.approx(least, rel=1e-7)
    assert Scorer(network)(plan).objectives == pytest.approx(values, rel=1e-9)


@seeds(8)
def test_the_scorer_and_the_recheck_agree_on_plans_made_for_other_tables(seed):
    """A plan meets tables in which one column has changed, and so may break any one rule."""
    tables, rng = random_tables(seed), np.random.default_rng(seed)
    assume(plans := feasible_plans(load_network(tables), seed, tries=2))
    changes = [
        ("supply", "capacity", 0.6),
        ("production", "capacity", 0.6),
        ("handling", "throughput", 0.6),
        ("handling", "storage", 0.3),
        ("reserves", "capacity", 0.5),
        ("levels", "protection", 0.5),
        ("levels", "capacity_factor", 0.7),
        ("demand", "quantity", 0.9),
        ("sites", "fixed_cost", 2),
        ("sites", "critical_threshold", 0.5),
        ("scenarios", "min_service", 5),
        ("disruptions", "loss", 0.5),
    ]
    for table, column, factor in (changes[k] for k in rng.choice(len(changes), 3)):
        if table in tables:
            changed = tables | {
                table: tables[table].assign(**{column: tables[table][column].astype(float) * factor})
            }
            network = load_network(changed)
            for plan in plans:
                score, (values, broken) = Scorer(network)(plan), recheck(changed, plan.tables(network.labels))
                assert score.feasible == (not broken), (score.violations, broken)
                assert broken or score.objectives == pytest.approx(values, rel=1e-9)


@seeds(5)
def test_re_solving_never_makes_a_plan_worse(seed):
    tables = everyday_tables(seed)
    network = load_network(tables)
    misled = load_network(
        tables | {"lanes": tables["lanes"].assign(unit_cost=9 - tables["lanes"]["unit_cost"])}
    )
    plans, scorer = feasible_plans(misled, seed), Scorer(network)
    for plan in plans:
        cheaper = cheapened(network, plan, OBJECTIVES, np.inf)
        values, broken = recheck(tables, cheaper.tables(network.labels))
        assert not broken
        before = np.array(scorer(plan).objectives)
        assert (np.array(values) <= before + 1e-9 * np.abs(before)).all()
        assert (cheaper.design == plan.design).all()


@seeds(3)
def test_no_heuristic_plan_beats_a_proven_point(seed):
    """Hypothesis fails the test if it has to reject every network, and the search must solve the others."""
    tables = enumerable_tables(seed)
    try:
        proven = solve_exact(tables, grid=3)
    except NoFeasiblePlan:
        reject()
    search = solve(tables, evaluations=1000, seed=seed)
    assert set(proven.front["status"]) == {"optimal"}
    assert compare(search, proven).proven_beaten == 0
    for name, bound in proven.info["outcome"]["lower_bounds"].items():
        assert search.front[name].min() >= bound * (1 - 1e-5)
    for plan in search.front["plan"][:: len(search.front) // 5 + 1]:
        values, broken = recheck(tables, search.plan(plan))
        assert not broken
        assert values == pytest.approx(search.front.loc[plan - 1, list(OBJECTIVES)].tolist(), rel=1e-6)
    started = solve_exact(tables, grid=3, start=search)
    assert compare(started, proven).proven_beaten == compare(proven, started).proven_beaten == 0
