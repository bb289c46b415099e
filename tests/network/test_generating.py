import pytest

import resilnet
from resilnet import generate


@pytest.mark.parametrize(
    "sizes",
    [
        {},
        {"markets": 1, "products": 1, "materials": 1, "periods": 1, "scenarios": 1, "levels": 0, "routes": 1},
        {"markets": 60, "products": 3, "periods": 4, "scenarios": 7, "seed": 5},
    ],
)
def test_a_generated_network_has_the_size_asked_for_and_a_feasible_plan(sizes):
    network = generate(**sizes)
    assert network.warnings == ()
    assert (network.tables["sites"]["role"] == "market").sum() == sizes.get("markets", 20)
    assert network.shape[:2] == (sizes.get("scenarios", 3), sizes.get("periods", 2))
    assert len(resilnet.solve(network, evaluations=1).front) == 1


def test_the_seed_decides_the_network():
    first, again, other = (generate(markets=4, seed=seed).fingerprint for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("sizes", [{"markets": 0}, {"seed": -1}, {"markets": 100_000, "periods": 1000}])
def test_impossible_sizes_are_refused(sizes):
    with pytest.raises(resilnet.InputError):
        generate(**sizes)
