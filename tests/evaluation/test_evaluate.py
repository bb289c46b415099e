"""`evaluate`: what it takes, what it chooses, and what it claims."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.evaluation.cheapest import cheapest_routing
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.lp import cheapest_plan
from tests.evaluation.test_evaluator_properties import random_design
from tests.networks import everyday_tables, provision_tables, random_tables, tables

CASES = Path(__file__).parents[1] / "cases"
DEPOTS = {
    "sites": "site,role,fixed_cost\nS,supplier,\nNear,dc,100\nFar,dc,10\nM,market,",
    "levels": "site,level,cost,capacity_factor\nFar,big,5,2",
    "supply": "site,item\nS,x",
    "lanes": "origin,destination,unit_cost\nS,Near,0\nS,Far,0\nNear,M,1\nFar,M,3",
    "demand": "site,item,quantity\nM,x,10",
}


def cost(run):
    return run.front["cost"].item()


@pytest.mark.parametrize("engine", ["flow", "lp"])
@pytest.mark.parametrize(
    ("case", "least"), [("lane-capacity", 180), ("lane-fixed-cost", 350), ("opening-stock", 25)]
)
def test_everyday_cases(case, least, engine):
    run = resilnet.evaluate(CASES / case, [], engine=engine)
    assert (cost(run), run.info["outcome"]["proven"]) == (least, True)


def test_a_figure_too_large_for_the_milp_leaves_the_choice_to_the_evaluator():
    lanes = "origin,destination,unit_cost,fixed_cost\nS,Near,0,1e16\nS,Far,0,7\nNear,M,1,\nFar,M,3,"
    assert cost(resilnet.evaluate(tables(**DEPOTS | {"lanes": lanes}), ["Near", "Far"])) == 147


def test_profit_is_revenue_less_every_cost_but_the_lost_price():
    row = resilnet.evaluate(CASES / "selling-price", []).front.iloc[0]
    assert (row["revenue"], row["profit"]) == (90, 40)


def test_every_way_to_give_a_design(tmp_path):
    network = tables(**DEPOTS, today="site,level\nFar,big")
    run = resilnet.evaluate(network)
    resilnet.export(run, 1, tmp_path / "plan")
    for design in (
        {"Far": "big"},
        run.plan(1),
        run.plan(1).design,
        tmp_path / "plan",
        tmp_path / "plan/design.csv",
    ):
        assert cost(resilnet.evaluate(network, design)) == cost(run) == 45
    assert cost(resilnet.evaluate(network, ["Near", "Far"])) == 120
    assert cost(resilnet.evaluate(network, {"Near": None})) == 110


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no table today"),
        ({"design": 3}, "is not a design"),
        ({"design": ["Neer"]}, "no site 'Neer'"),
        ({"design": ["Near"], "time": 0}, "seconds above 0"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.evaluate(tables(**DEPOTS), **arguments)


def test_an_existing_site_that_needs_a_level_must_be_given_one():
    sites = "site,role,status,level_required\nS,supplier,,\nNear,dc,,\nFar,dc,existing,yes\nM,market,,"
    with pytest.raises(resilnet.InputError, match="'Far' exists, and needs a level"):
        resilnet.evaluate(tables(**DEPOTS | {"sites": sites}), ["Near"])


def test_an_exported_location_design_keeps_its_conservatism(tmp_path):
    run = resilnet.solve("oil-storage", objectives="cost,conservatism", evaluations=200, workers=1)
    row = run.front.loc[run.front["conservatism"].idxmax()]
    plan = resilnet.export(run, int(row["plan"]), tmp_path / "plan")
    assert row["conservatism"] > run.network.settings.conservatism
    for design in (tmp_path / "plan/design.csv", plan, plan.design):
        assert resilnet.evaluate(run.network, design).front["conservatism"].item() == row["conservatism"]


def test_a_design_that_breaks_a_rule_still_shows_its_figures(tmp_path):
    for name, table in tables(**DEPOTS, settings="setting,value\nbudget,50", today="site\nNear").items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    result = CliRunner().invoke(app, ["evaluate", str(tmp_path), "--out", str(tmp_path / "run")])
    assert result.exit_code == 3
    assert "110" in result.output
    assert "over the budget" in result.output
    assert not (tmp_path / "run").exists()


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([random_tables, provision_tables]))
def test_the_evaluator_alone_comes_near_the_milp_and_claims_only_what_is_so(seed, base):
    network = resilnet.load_network(everyday_tables(seed, base))
    evaluator, scorer = FlowEvaluator(network), Scorer(network)
    design = random_design(network, np.random.default_rng(seed))
    (routing, proven), best = cheapest_routing(evaluator, design, np.inf), cheapest_plan(network, design)
    if best is None:
        assert routing.violation
    else:
        assert not routing.violation
        least, found = scorer(best).cost, scorer(evaluator.plan(routing))
        assert found.feasible
        assert least * (1 - 1e-6) <= found.cost <= least * (1 + (1e-6 if proven else 0.02))
