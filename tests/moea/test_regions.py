"""The search's quality on a network made of regions, whose front is known."""

from pathlib import Path

import pytest

import resilnet
from benchmarks import networks, regions


def test_the_search_covers_the_known_front_of_six_regions():
    """Without partition crossover, this budget covers less than the share asked for."""
    network, factors = regions.repeat("four-tier-small", count=6, seed=5)
    known = regions.summed_front(networks.reference_front("four-tier-small"), factors)
    comparison = resilnet.compare(resilnet.solve(network, evaluations=6000, workers=1), known)
    assert comparison.coverage > 0.93
    assert comparison.hypervolume_ratio <= 1 + 1e-9
    assert abs(comparison.best_gap["cost"]) < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_setups_do_not_stall_the_search(seed):
    case = Path(__file__).parents[1] / "cases/search-stalls-on-setups"
    front = resilnet.solve(case, evaluations=20_000, seed=seed).front
    assert front.query("non_resiliency == 4")["cost"].tolist() == [900]
