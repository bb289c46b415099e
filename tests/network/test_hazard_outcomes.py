"""Outcomes of hazards, against the products of their probabilities."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resilnet.network import reduction
from resilnet.network.cautious_outcomes import cautious_outcomes
from resilnet.network.hazard_draws import stratified
from resilnet.network.reduction import choose_outcomes, exact_probability

CHANCES = st.lists(
    st.sampled_from([1e-6, 0.001, 0.013, 0.05, 0.08, 0.2, 0.35, 0.6, 0.97]), min_size=1, max_size=24
)
QUICK = settings(max_examples=40, derandomize=True, deadline=None)


def assert_keeps(probability, outcomes, weights):
    assert len(np.unique(outcomes, axis=0)) == len(outcomes)
    assert (weights > 0).all() and weights.sum() == pytest.approx(1)
    assert weights @ outcomes == pytest.approx(probability, rel=1e-7)


@QUICK
@given(CHANCES, st.integers(2, 60))
def test_every_hazard_keeps_its_probability(chances, count):
    assert_keeps(chances, *choose_outcomes(np.array(chances), count, seed=0))
    assert_keeps(chances, *reduction._staircase(np.array(chances)))


def test_calm_keeps_about_its_probability_and_enough_scenarios_are_not_exceeded():
    outcomes, weights = choose_outcomes(np.full(30, 0.05), 50, seed=0)
    assert len(outcomes) == 50
    assert weights[~outcomes.any(axis=1)] == pytest.approx([0.95**30], rel=0.05)


@QUICK
@given(CHANCES, st.integers(0, 4))
def test_cautious_outcomes_are_right_for_the_design_and_miss_no_pair(chances, owned):
    probability, own = np.array(chances), np.arange(len(chances)) < owned
    outcomes, weights = cautious_outcomes(probability, own, 16, seed=0)
    assert_keeps(probability, outcomes, weights)
    for state in itertools.product([False, True], repeat=own.sum()):
        chance = weights @ (outcomes[:, own] == state).all(axis=1)
        assert chance == pytest.approx(np.where(state, probability[own], 1 - probability[own]).prod())
    together = (outcomes.T * weights) @ outcomes
    assert (together >= np.outer(probability, probability) * (1 - 1e-7)).all()


def test_few_outcomes_are_all_listed():
    probability = np.array([0.3, 0, 1, 0.1, 0.7])
    strata = stratified(probability, 8, np.random.default_rng(0))
    assert len(np.unique(strata.outcomes, axis=0)) == 8 and strata.rest == 0
    assert strata.weights == pytest.approx(exact_probability(strata.outcomes, probability))


def test_draws_are_unbiased_and_their_limits_hold_the_truth_as_often_as_they_say():
    probability = np.linspace(0.02, 0.3, 15)
    truth, errors = (1 + 0.5 * probability).prod(), []
    for seed in range(200):
        strata = stratified(probability, 128, np.random.default_rng(seed))
        values = 1.5 ** strata.outcomes.sum(axis=1)
        assert strata.weights.sum() == pytest.approx(1)
        errors.append((strata.weights @ values - truth) / strata.standard_error(values))
    assert abs(np.median(errors)) < 0.3
    assert 0.88 <= np.mean(np.abs(errors) < 1.96) <= 0.99
