from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import resilnet
from resilnet.indicators import hypervolume_ratio, non_dominated
from tests.networks import random_tables, tables
from tests.recheck import recheck

OBJECTIVES = ["cost", "impact", "non_resiliency"]
PROVEN_FRONT = pd.read_csv(Path(__file__).with_name("four-tier-small.front.csv"))[OBJECTIVES].to_numpy()


def three_depots(**more):
    """One market of 10. Near is dear and clean, Far cheap and dirty, and Poor worse than both."""
    return tables(
        sites="""
            site,role,fixed_cost,node_penalty
            Near,dc,100,1
            Far,dc,20,3
            Poor,dc,200,3
            M,market,,
        """,
        supply="site,item,unit_cost\nNear,x,1\nFar,x,1\nPoor,x,1",
        lanes="origin,destination,unit_cost,unit_impact\nNear,M,1,1\nFar,M,2,5\nPoor,M,2,5",
        demand="site,item,quantity\nM,x,10",
        **more,
    )


@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3"])
def test_the_search_comes_close_to_a_proven_front_and_never_beats_it(algorithm):
    run = resilnet.solve("four-tier-small", algorithm=algorithm, evaluations=3000, workers=1)
    points = run.front[OBJECTIVES].to_numpy()
    assert hypervolume_ratio(points, PROVEN_FRONT) > 0.97
    for cost, _, structure in points:
        assert cost >= PROVEN_FRONT[PROVEN_FRONT[:, 2] <= structure, 0].min() * (1 - 1e-7)


@pytest.mark.parametrize(
    ("objectives", "expected"),
    [
        (None, [[50, 50, 3], [120, 10, 1]]),
        ("cost", [[50, 50, 3]]),
        ("impact", [[120, 10, 1]]),
        ("non_resiliency", [[120, 10, 1]]),
        ("impact,non_resiliency", [[120, 10, 1]]),
        (["non_resiliency", "cost"], [[50, 50, 3], [120, 10, 1]]),
    ],
)
@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3"])
def test_any_choice_of_objectives(objectives, expected, algorithm):
    run = resilnet.solve(three_depots(), objectives=objectives, algorithm=algorithm, evaluations=300)
    assert run.front[OBJECTIVES].to_numpy().tolist() == expected


@pytest.mark.parametrize(("network", "evaluations"), [("six-tier-small", 450), ("steel", 45)])
def test_the_front_depends_on_the_seed_and_not_on_the_workers(network, evaluations):
    network = resilnet.load_network(network)
    one, three, other = (
        resilnet.solve(network, algorithm="nsga3", evaluations=evaluations, seed=seed, workers=workers)
        for seed, workers in ((7, 1), (7, 3), (8, 2))
    )
    assert one.info["outcome"]["evaluations"] == evaluations
    pd.testing.assert_frame_equal(one.front, three.front, check_exact=True)
    pd.testing.assert_frame_equal(one.plan(1).flows, three.plan(1).flows, check_exact=True)
    assert not one.front.equals(other.front)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_every_plan_keeps_every_rule_and_matches_its_row(seed):
    network = random_tables(seed)
    try:
        run = resilnet.solve(network, evaluations=300, archive=4, seed=seed, workers=1)
    except resilnet.NoFeasiblePlan as error:
        assert "No feasible plan exists" in str(error)
        return
    assert run.info["outcome"]["failed_recheck"] == 0
    assert non_dominated(run.front[OBJECTIVES].to_numpy()).all()
    for row in run.front.itertuples():
        values, broken = recheck(network, run.plan(row.plan))
        assert not broken
        assert values == pytest.approx((row.cost, row.impact, row.non_resiliency), rel=1e-8)


def test_a_small_archive_keeps_the_best_of_each_objective():
    run = resilnet.solve("six-tier-small", evaluations=800, archive=6, workers=1)
    assert len(run.front) == 6
    assert (run.history[OBJECTIVES].diff().dropna() <= 0).all(axis=None)


def test_the_search_stops_when_nothing_is_added():
    outcome = resilnet.solve(three_depots(), stagnation=250, evaluations=10**6).info["outcome"]
    assert outcome["stopped_by"] == "stagnation"
    assert 250 < outcome["evaluations"] < 1000


def test_a_time_limit_that_has_already_passed_still_gives_a_plan():
    run = resilnet.solve("four-tier-small", time=1e-6)
    assert run.info["outcome"]["stopped_by"] == "time"
    assert 1 <= len(run.front) <= run.info["outcome"]["evaluations"] <= 500


def test_the_budget_holds():
    run = resilnet.solve(three_depots(settings="setting,value\nbudget,99"), evaluations=200)
    assert run.front["cost"].tolist() == [50]


def test_a_site_stays_open_unused_where_a_role_needs_it():
    run = resilnet.solve(three_depots(limits="role,min_open\ndc,2"), objectives="cost", evaluations=200)
    assert set(run.plan(1).design["site"]) == {"Near", "Far", "M"}
    assert run.front["cost"].tolist() == [140]


def test_an_earlier_run_seeds_the_search():
    network = resilnet.load_network("four-tier-small")
    best = resilnet.solve(network, objectives="cost", evaluations=1000, workers=1)
    reordered = network.tables | {"sites": network.tables["sites"][::-1]}
    plain, seeded = (
        resilnet.solve(reordered, objectives="cost", evaluations=2, start=start) for start in (None, best)
    )
    assert seeded.front["cost"][0] == pytest.approx(PROVEN_FRONT[0, 0])
    assert plain.front["cost"][0] > 1.01 * PROVEN_FRONT[0, 0]


def test_every_bad_option_is_reported():
    with pytest.raises(resilnet.InputError) as caught:
        resilnet.solve("steel", algorithm="nsga4", time=np.nan, evaluations=0, workers=1.5, seed=-1)
    assert len(caught.value.problems) == 5
