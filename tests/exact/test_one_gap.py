"""`solve`, `exact` and `bounds` prove the same. The time limits here only set the effort."""

import math
import subprocess
from functools import partial

import pytest

from resilnet import load_network, lower_bounds, solve, solve_exact
from resilnet.api import bounding
from resilnet.api.proof_process import ProofProcess
from resilnet.core.effort import Effort
from resilnet.exact import network_front
from resilnet.exact.augmecon import augmecon
from resilnet.models import model_of
from resilnet.moea.search import Search
from resilnet.reporting.sentences import run_notes
from tests.exact.test_networks import depots

LONG = 1e4
LEAST_COST = 438_961.6526
"""Of six-tier-small."""
TOO_LITTLE = 0.3
"""Nominal seconds, in which the MILP of six-tier-small proves no optimum."""


def brief_search(**options):
    return solve("six-tier-small", algorithm="random", time=LONG, stagnation=1, **options)


@pytest.fixture
def little_effort(monkeypatch):
    """The bound that `solve` and `exact` then reach."""
    monkeypatch.setattr(bounding, "_SHARE", TOO_LITTLE / LONG)
    bound = model_of(load_network("six-tier-small")).lower_bounds(["cost"], Effort(TOO_LITTLE)).bounds["cost"]
    assert 0.9 * LEAST_COST < bound < 0.999 * LEAST_COST
    return bound


@pytest.mark.parametrize("archive", [None, 1])
def test_a_search_gains_the_cheapest_plan_and_its_proof(archive):
    run = brief_search(archive=archive)
    assert run.history["cost"].min() > 1.001 * LEAST_COST
    assert run.front["cost"].min() == pytest.approx(LEAST_COST)
    assert (len(run.front) == 1) == (archive == 1)
    assert run.info["outcome"]["lower_bounds"] == lower_bounds("six-tier-small", objectives="cost", time=LONG)
    assert run_notes(run) == ["The cheapest plan is proven: no plan costs less."]


def test_the_bound_is_the_same_with_any_seed_and_workers(little_effort):
    for seed, workers in ((1, 1), (2, 2)):
        assert brief_search(seed=seed, workers=workers).info["outcome"]["lower_bounds"] == {
            "cost": little_effort
        }


def test_a_search_limited_by_evaluations_makes_no_proof():
    assert "lower_bounds" not in solve(depots(), evaluations=20, time=LONG).info["outcome"]


@pytest.mark.parametrize("time", [None, LONG])
def test_the_gaps_of_an_exact_front_agree_with_its_bound(time, little_effort, monkeypatch):
    start = solve("six-tier-small", evaluations=100)
    monkeypatch.setattr(
        network_front, "augmecon", lambda *given, **named: augmecon(*given, **named | {"seconds": 0})
    )
    run = solve_exact("six-tier-small", start=start, time=time)
    bound = run.info["outcome"]["lower_bounds"]["cost"]
    assert bound == little_effort if time else 0 < bound < little_effort
    assert run.front["gap"].tolist() == pytest.approx((1 - bound / run.front["cost"]).tolist())
    assert set(run.front["status"]) == {"feasible"}


def test_a_proof_ends_on_request_and_leaves_no_process():
    process = ProofProcess(load_network("steel"), 1e6, math.inf)
    process.end(0.0)
    assert process.has_ended(0.0)
    assert process._process.poll() is not None


def test_a_search_goes_on_if_no_process_can_start(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", partial(subprocess.Popen, executable="no-such-python"))
    run = solve(depots(), time=LONG, stagnation=1)
    assert run.front["cost"].min() == 56
    assert "lower_bounds" not in run.info["outcome"]


def test_the_plan_of_the_milp_serves_a_search_that_found_none(monkeypatch, tmp_path):
    monkeypatch.setattr(Search, "run", lambda *arguments: "stagnation")
    assert solve(depots(), time=LONG, out=tmp_path / "run").front["cost"].tolist() == [56]
