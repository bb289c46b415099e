"""Monte Carlo, the ranking of conservatism, and sweeps."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from resilnet import InputError, load_network, solve_exact, study_conservatism, study_sweep
from resilnet.location.draws import RangeDraws
from resilnet.results.run import plan_arrays
from resilnet.studies.conservatism import performance
from resilnet.studies.range_simulation import MEASURES, simulate_location
from tests.location.tiny import by_hand


def test_draws_match_the_moments_and_chances_worked_by_hand(tmp_path):
    run = solve_exact(by_hand(), objectives="cost")
    table = simulate_location(run, 1, samples=20_000, out=tmp_path / "study").table
    # Cost is 290 + 4u + 20v + 10w. B falls short if 10v + 10x > 0, which by symmetry is half of the time.
    variances = np.array([1 / 3, stats.truncnorm(-3, 3).var() / 9, 1 / 2])
    assert table["distribution"].tolist() == ["uniform", "normal", "beta"]
    assert table["mean_cost"].tolist() == pytest.approx([290] * 3, abs=0.4)
    assert table["standard_deviation"].to_numpy() == pytest.approx(np.sqrt(516 * variances), rel=0.02)
    assert table["infeasible"].tolist() == pytest.approx([0.5] * 3, abs=0.015)
    assert (tmp_path / "study" / "simulation.png").is_file()


def test_at_full_conservatism_no_draw_is_infeasible_or_dearer_than_planned():
    tables = load_network("oil-storage").tables
    tables["settings"].loc[len(tables["settings"]), ["setting", "value"]] = "conservatism", "1"
    run = solve_exact(tables, objectives="cost", method="lagrangian", time=2)
    draws = RangeDraws(run.network, 3000, 0).meet(plan_arrays(run, 1))
    assert not draws["infeasible"].any()
    assert draws["cost"].max() < run.front["cost"][0]


def test_performance_scales_each_measure_between_the_worst_and_the_best():
    rows = pd.DataFrame([(100, 5, 0.5), (110, 5, 0.1), (140, 5, 0.0)], columns=MEASURES)
    assert performance(rows, np.array([1, 2, 10])) == pytest.approx([1 + 2, 0.75 + 2 + 8, 2 + 10])


@pytest.mark.parametrize(("weights", "recommended"), [("1,0,0", 0), ("0,0,1", 1)])
def test_the_weights_decide_the_recommendation(weights, recommended):
    study = study_conservatism(by_hand(), values="0,0.25,1", weights=weights, workers=1)
    table = study.table.set_index("conservatism")
    assert table["cost"][[0, 1]].tolist() == pytest.approx([290, 354])
    assert table["infeasible"].is_monotonic_decreasing
    assert table["rank"][recommended] == 1
    assert study.notes[0].startswith(f"Recommended: conservatism {recommended},")


@pytest.mark.parametrize(
    ("network", "options", "words"),
    [
        ("four-tier-small", {}, "has scenarios"),
        ("oil-storage", {"weights": "1,2"}, "Give three"),
        ("oil-storage", {"weights": "0,0,0"}, "not all 0"),
        ("oil-storage", {"values": "0,2"}, "from 0 to 1"),
        ("oil-storage", {"samples": 1}, "samples is 1"),
    ],
)
def test_bad_options_are_refused(network, options, words):
    with pytest.raises(InputError, match=words):
        study_conservatism(network, **options)


@pytest.mark.parametrize(
    ("options", "costs"),
    [
        ({"vary": "budget", "values": "99,100,120"}, [np.nan, 740, 290]),
        # With 10%: deliveries 165, and 77 - 45 units of cover at 0.22 × 5.
        ({"vary": "variability", "values": "0,0.1", "conservatism": 1}, [290, 320.2]),
        ({"vary": "facilities.capacity", "factors": "1,1.4", "where": {"level": "low"}}, [290, 270]),
    ],
)
def test_sweeps(options, costs):
    table = study_sweep(by_hand(), workers=1, **options).table
    assert table["cost"].tolist() == pytest.approx(costs, nan_ok=True)
