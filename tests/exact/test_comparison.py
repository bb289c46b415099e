import numpy as np
import pandas as pd
import pytest

from resilnet import compare, solve_exact
from resilnet.errors import InputError
from tests.exact.test_networks import depots

# On the reference's scale: (0, 1), (0.5, 0.5) and (1, 0). Impact is constant.
REFERENCE = pd.DataFrame({"cost": [100, 150, 200], "impact": 7, "non_resiliency": [30, 20, 10], "proven": 1})


def test_every_indicator_by_hand():
    """The front, scaled, is (0, 1) and (0.7, 0.5), with one dominated row."""
    front = pd.DataFrame({"cost": [100, 170, 180], "impact": 7, "non_resiliency": [30, 20, 25]})
    result = compare(front, REFERENCE)
    assert (result.points, result.reference_points, result.proven_beaten) == (2, 3, 0)
    assert result.hypervolume_ratio == pytest.approx((0.11 + 0.4 * 0.5) / (0.11 + 0.6 * 0.5 + 0.1 * 0.5))
    assert result.igd_plus == pytest.approx((0 + 0.2 + 0.5) / 3)
    assert result.additive_epsilon == pytest.approx(0.5)
    assert result.matched_share == pytest.approx(1 / 3)
    assert result.best_gap == pytest.approx({"cost": 0, "impact": 0, "non_resiliency": 1})


def test_rounding_is_a_match_and_more_is_a_beaten_proof():
    for factor, matched, beaten in ((1 + 1e-6, 1, 0), (1 - 1e-6, 1, 0), (1 + 1e-4, 0, 0), (1 - 1e-4, 1, 3)):
        result = compare(REFERENCE.assign(cost=REFERENCE["cost"] * factor), REFERENCE)
        assert (result.matched_share, result.proven_beaten) == (matched, beaten)


def test_one_objective_and_a_best_of_zero():
    result = compare(pd.DataFrame({"cost": [110]}), REFERENCE)
    assert (result.objectives, result.hypervolume_ratio) == (["cost"], 0)
    assert (result.igd_plus, result.additive_epsilon) == pytest.approx((0.1, 0.1))
    assert compare(REFERENCE, REFERENCE.assign(impact=0)).best_gap["impact"] is None


def test_runs_of_different_networks_are_refused(tmp_path):
    solve_exact(depots(), grid=2, out=tmp_path / "one")
    solve_exact(depots(demand="site,item,quantity\nTown,salt,9"), grid=2, out=tmp_path / "other")
    assert compare(tmp_path / "one", tmp_path / "one" / "front.csv").matched_share == 1
    for other in (tmp_path / "other", tmp_path / "other" / "front.csv"):
        with pytest.raises(InputError, match="different networks"):
            compare(tmp_path / "one", other)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a CSV"),
        ("cost\n", "no rows"),
        ("price\n1\n", "no objective"),
        ("cost,impact\n1,2\n3,high\n", "row 3, column impact"),
        (None, "Cannot read"),
    ],
)
def test_a_bad_front_file_is_explained(tmp_path, text, message):
    if text is not None:
        (tmp_path / "f.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        compare(tmp_path / "f.csv", REFERENCE)


def test_the_overlay_keeps_text_and_never_overwrites(tmp_path):
    path, plot = tmp_path / r"$\odd$.csv", tmp_path / "overlay.svg"
    REFERENCE.assign(impact=np.arange(3)).to_csv(path, index=False)
    compare(path, REFERENCE, plot)
    assert r"$\odd$.csv" in plot.read_text()
    with pytest.raises(InputError, match="already exists"):
        compare(path, REFERENCE, plot)
