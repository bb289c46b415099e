import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from tests.decisions.fronts import FORMULA, MATHS, SCRIPT, depot_run, design_of


@pytest.fixture(scope="module")
def run():
    return depot_run()


@pytest.mark.parametrize(
    ("options", "plan", "candidates"),
    [
        # Scaled, the plans are (0, 1), (0.04, 0.78), (0.2, 0.22) and (1, 0).
        ({}, 3, 4),
        ({"weights": {"cost": 5, "non_resiliency": 1}}, 2, 4),  # 1, 0.98, 1.22, 5
        ({"weights": "cost=1,non-resiliency=4"}, 4, 4),  # 4, 3.15, 1.09, 1
        ({"best": "non_resiliency", "bounds": "cost<=+5%"}, 2, 2),  # at most 115.5
        ({"best": "non_resiliency", "bounds": "cost <= 130"}, 3, 3),
        ({"best": "cost", "bounds": ["critical<=0", "worst_service>=100%"]}, 2, 3),
        ({"best": "worst_service"}, 1, 4),  # a tie goes to the cheapest
        ({"bounds": "non_resiliency<=1"}, 4, 1),
    ],
)
def test_picks(run, options, plan, candidates):
    picked = resilnet.pick(run, **options)
    assert (picked.plan, picked.candidates) == (plan, candidates)


def test_bounds_that_no_plan_keeps_name_the_nearest(run):
    with pytest.raises(resilnet.NoFeasiblePlan, match="The nearest has 8"):
        resilnet.pick(run, bounds=["cost<=+5%", "non_resiliency<=5"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": "cost<5"}, "Cannot read the bound"),
        ({"bounds": "cost<=nan"}, "Cannot read the bound"),
        ({"bounds": "cost<=5%"}, "needs a sign"),
        ({"best": "cots"}, "no column 'cots'"),
        ({"weights": "cost"}, "Cannot read the weights"),
        ({"weights": "cost=-1"}, "0 or more"),
        ({"weights": "cost=0"}, "one above 0"),
        ({"weights": "cost=1", "best": "cost"}, "one of them"),
    ],
)
def test_bad_options(run, options, message):
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.pick(run, **options)


def test_baseline_is_routed_and_compared(run):
    picked = resilnet.pick(run, baseline=design_of(FORMULA, "<b>safe</b>"))
    assert picked.table.loc["baseline", ["cost", "non_resiliency"]].tolist() == pytest.approx([312, 9])
    assert picked.changes.to_numpy().tolist() == [
        [FORMULA, "open", "closed"],
        [MATHS, "closed", "open"],
        ["<b>safe</b>", "open", "closed"],
    ]


def test_baseline_that_breaks_a_rule_is_shown_with_a_warning(run):
    with pytest.warns(resilnet.InputWarning, match="cannot keep every rule"):
        picked = resilnet.pick(run, baseline=design_of())
    assert picked.table.loc["baseline", "expected_service"] == pytest.approx(0)


def test_command(run, tmp_path):
    resilnet.save_run(run, tmp_path / "run")
    design_of(SCRIPT).to_csv(tmp_path / "today.csv", index=False)
    options = ["--best", "non_resiliency", "--bound", "cost<=+5%", "--baseline", str(tmp_path / "today.csv")]
    result = CliRunner().invoke(
        app, ["pick", str(tmp_path / "run"), *options, "--out", str(tmp_path / "plan")]
    )
    assert result.exit_code == 0, result.output
    assert "Plan 2 is the best in non_resiliency, of 2 plans" in result.output
    assert "+3.6%" in result.output  # 114 against 110
    assert resilnet.recheck(run.network, tmp_path / "plan").cost == pytest.approx(114)
