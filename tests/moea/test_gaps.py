import numpy as np
import pytest

from resilnet.moea.gaps import find_gaps


def test_the_deepest_gap_is_the_middle_of_the_empty_stretch():
    dense = np.column_stack([np.linspace(0, 0.1, 50), np.linspace(1, 0.4, 50)])
    points = np.vstack([dense, [1.0, 0.0]])
    deepest = max(find_gaps(points, np.random.default_rng(0)), key=lambda gap: gap.depth)
    # From (0.1, 0.4) to (1, 0), both ends fall short by as much where 0.4 t = 0.9 (1 - t).
    assert deepest.weights[0] / deepest.weights[1] == pytest.approx(0.4 / 0.9)
    assert deepest.depth == pytest.approx(0.4 * 0.9 / 1.3, abs=0.02)


@pytest.mark.parametrize("points", [[[0.0]], [[0.0, 1.0], [1.0, 0.0]], np.eye(3), np.eye(5)])
def test_a_front_without_a_hull_has_no_gaps(points):
    assert find_gaps(np.array(points), np.random.default_rng(0)) == []
