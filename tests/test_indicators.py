import numpy as np
import pytest

from resilnet.indicators import balanced, coverage, hypervolume_ratio, rounded

REFERENCE = np.array([[100.0, 7, 30], [150, 7, 20], [200, 7, 10]])


def test_the_ratio_scales_by_the_reference_and_drops_constant_objectives():
    # The reference covers 0.1 × 0.5 + 0.6 × 0.5 + 1.1 × 0.1, and its middle point alone 0.6 × 0.6.
    assert hypervolume_ratio(np.array([[150.0, 99, 20]]), REFERENCE) == pytest.approx(0.36 / 0.46)


def test_a_point_beyond_the_reference_point_adds_nothing():
    assert hypervolume_ratio(np.array([[211.0, 7, 0]]), REFERENCE) == 0


def test_the_balanced_plan_is_nearest_the_ideal():
    assert balanced(np.array([[0.0, 1000], [3, 300], [9, 100], [10, 0]])) == 1


def test_rounding_keeps_ten_digits_at_any_scale():
    values = np.array([0.0, 0.1 + 0.2, 1.23456789012e15, 1.23456789012e-9])
    assert rounded(values).tolist() == [0, 0.3, 1.23456789e15, 1.23456789e-9]


def test_coverage_counts_only_what_both_fronts_cover():
    reference = np.array([[0.0, 1.0], [1.0, 0.0]])  # two strips of 0.11, which share 0.01
    assert coverage(reference, reference) == pytest.approx(1)
    assert coverage(np.array([[-5.0, 1.0]]), reference) == pytest.approx(0.11 / 0.21)
    assert coverage(np.zeros((0, 2)), reference) == 0
