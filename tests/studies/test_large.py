"""How large networks are rerouted, tried on small ones."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet.api import appraisal, hazard_check, operating
from resilnet.api.sourcing import Sourcing
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.network.hazard_draws import stratified
from resilnet.network.records import CLOSED
from resilnet.reporting.hazard_text import hazard_sentences
from resilnet.results.run import plan_arrays
from resilnet.studies.rows import rows_in_time
from tests.networks import tables
from tests.studies.failing_depots import one_town


@pytest.fixture(scope="module")
def run():
    return resilnet.solve("four-tier-small", objectives="cost", evaluations=300)


@pytest.mark.parametrize("study", [resilnet.study_worth, resilnet.study_stress])
def test_the_quick_way_gives_the_same_figures(study, run, monkeypatch):
    thorough = study(run).table
    monkeypatch.setattr(operating, "_SMALL_SCENARIO", 0)
    key, quick = thorough.columns[0], study(run).table
    pd.testing.assert_frame_equal(*(one.set_index(key).sort_index() for one in (quick, thorough)), atol=1e-3)


def test_changes_of_sites_share_one_evaluator(run, monkeypatch):
    built, build = [], FlowEvaluator.__init__
    monkeypatch.setattr(operating, "_SMALL_SCENARIO", 0)
    monkeypatch.setattr(FlowEvaluator, "__init__", lambda *given: built.append(1) or build(*given))
    table = resilnet.study_worth(run).table
    assert len(built) <= 2 + (~table["keeps_rules"]).sum() < len(table)


@pytest.mark.parametrize("threaded", [False, True])
@pytest.mark.parametrize(("left", "expected"), [(math.inf, [0, 1, 4, 9, 16]), (-1, [0])])
def test_rows_keep_their_order_and_the_first_is_always_made(threaded, left, expected):
    clock, said = SimpleNamespace(left=lambda: left), []
    assert rows_in_time(lambda step: step**2, range(5), clock, said.append, threaded=threaded) == expected
    assert said == list(range(len(expected)))


def two_depots():
    return resilnet.load_network(
        tables(
            sites="site,role,fixed_cost,max_sources\nA,dc,1,\nB,dc,1,\nM,market,,1\nN,market,,1",
            supply="site,item,unit_cost\nA,x,1\nB,x,1",
            lanes="origin,destination,unit_cost\nA,M,1\nA,N,2\nB,M,2\nB,N,1",
            demand="site,item,quantity\nM,x,10\nN,x,10",
        )
    )


def test_a_site_keeps_its_source_unless_that_is_closed():
    network = two_depots()
    plan = plan_arrays(resilnet.evaluate(network, ["A", "B"]), 1)
    names, lanes = np.array(network.labels.sites), network.lanes

    def shut(design, held):
        out = Sourcing(network, plan).imposed_on(network, design, np.array([held])).lanes.out[0, 0]
        return set(zip(names[lanes.origin[out]], names[lanes.destination[out]], strict=True))

    assert shut(plan.design, True) == {("A", "N"), ("B", "M")}
    assert shut(np.where(names == "B", CLOSED, plan.design), True) == {("B", "M")}
    assert not shut(plan.design, False)


def test_a_feasible_plan_does_not_seem_to_break_a_rule_when_its_assignment_is_missed(monkeypatch):
    network, route = two_depots(), operating.Rerouter.cheapest
    plan = plan_arrays(resilnet.evaluate(network, ["A", "B"]), 1)

    def missing(rerouter, design, start):
        if rerouter.network.lanes.out.any():
            return route(rerouter, design, start)
        nothing, routing = route(rerouter, np.where(network.sites.role == "dc", CLOSED, design), start)
        return nothing, routing._replace(exhaustive=False)

    monkeypatch.setattr(operating, "_SMALL_SCENARIO", 0)
    monkeypatch.setattr(operating.Rerouter, "cheapest", missing)
    assert not operating.operate(network, plan.design).served.any()
    operation = operating.operate(network, plan.design, Sourcing(network, plan))
    assert (operation.served.all(), operation.score.cost) == (True, pytest.approx(42))


def test_few_outcomes_still_stand_for_all():
    chance = np.linspace(0.01, 0.2, 30)
    draws = [stratified(chance, 8, np.random.default_rng(seed), singles=False) for seed in range(400)]
    assert max(len(strata.outcomes) for strata in draws) <= 8
    struck = np.mean([strata.weights @ strata.outcomes.sum(axis=1) for strata in draws])
    assert struck == pytest.approx(chance.sum(), rel=0.04)


def test_a_check_that_is_short_of_time_draws_less_and_says_so(monkeypatch):
    network = resilnet.load_network(one_town(10, 0.2, 100))
    whole = resilnet.evaluate(network, list(network.labels.sites))
    monkeypatch.setattr(appraisal, "monotonic", itertools.count(step=100).__next__)
    hurried = hazard_check.check_against_hazards(whole, seconds=10)
    assert hurried.info["outcome"]["hazards"]["outcomes"] <= 8 < whole.info["outcome"]["hazards"]["outcomes"]
    assert ["Time allowed only" in hazard_sentences(one)[0] for one in (whole, hurried)] == [False, True]
