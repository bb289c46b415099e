from types import SimpleNamespace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from resilnet.moea.archive import Archive


def individuals(points, violation=0.0):
    return [
        SimpleNamespace(routing=SimpleNamespace(objectives=np.array(point, float), violation=violation))
        for point in points
    ]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.lists(st.tuples(*[st.integers(0, 5)] * 3), min_size=1, max_size=8), min_size=1, max_size=4),
    st.sampled_from([[0], [2], [0, 2], [0, 1, 2]]),
)
def test_it_holds_exactly_what_nothing_dominates(broods, columns):
    archive = Archive(columns, capacity=100)
    for brood in broods:
        archive.add(individuals(brood))
    seen = {tuple(point[column] for column in columns) for brood in broods for point in brood}
    best = [a for a in seen if not any(b != a and all(np.less_equal(b, a)) for b in seen)]
    assert sorted(map(tuple, archive.points[:, columns])) == sorted(best)


def test_thinning_drops_what_covers_least():
    archive = Archive([0, 1], capacity=3)
    gains = archive.add(individuals([(0, 10, 0), (3, 3, 0), (2.9, 9, 0), (10, 0, 0)]))
    assert archive.points[:, 0].tolist() == [0, 3, 10]
    assert (gains > 0).tolist() == [True, True, False, True]


def test_rounding_noise_keeps_no_worse_plan_alive():
    archive = Archive([0, 2], capacity=9)
    archive.add(individuals([(1000, 0, 2), (1000 - 1e-10, 0, 3)]))
    assert archive.points.tolist() == [[1000, 0, 2]]


def test_an_infeasible_plan_is_never_taken():
    archive = Archive([0], capacity=9)
    assert not archive.add(individuals([(0, 0, 0)], violation=0.1)).any()
    assert len(archive) == 0
