"""The recommended plan, today's network, and what commands say about them."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.cli.summary import print_summary
from resilnet.results.plan_names import recommended_among
from resilnet.results.recommendation import calm_notice, resolve_plan
from tests.decisions.fronts import NORTH, depot_run, service_run

CASES = Path(__file__).parents[1] / "cases"
NOTICE = "plan 3 drops 40.0% of demand that the cheapest plan serves, and 1 customer gets nothing"


@pytest.fixture(scope="module")
def run():
    return service_run()


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    resilnet.save_run(run, path := tmp_path_factory.mktemp("run"))
    return path


def command(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return " ".join(result.stdout.split())


def summary(run, capsys, **outcome):
    print_summary(replace(run, info=run.info | {"outcome": outcome}))
    return " ".join(capsys.readouterr().out.split())


def front_of(rows):
    front = pd.DataFrame(rows, columns=["cost", "impact", "expected_service", "worst_service"])
    return front.assign(plan=front.index + 1)


def test_the_recommended_plan_is_the_knee_of_the_well_served():
    front = front_of(
        [
            (100, 90, 1.0, 1.0),
            (102, 82, 0.99, 0.95),  # on the edge of both bands
            (110, 80, 1.0, 0.97),
            (103, 40, 0.989, 1.0),
            (104, 30, 1.0, 0.949),
        ]
    )
    assert recommended_among(front, ["cost", "impact"]) == 2


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(*[st.integers(0, 9)] * 2, *[st.integers(85, 100)] * 2), min_size=1, max_size=8))
def test_the_recommended_plan_is_in_both_bands_if_any_is(rows):
    front = front_of([(cost, impact, mean / 100, worst / 100) for cost, impact, mean, worst in rows])
    *_, means, worsts = zip(*rows, strict=True)
    near = [plan for plan, mean in enumerate(means, 1) if mean >= max(means) - 1]
    both = [plan for plan in near if worsts[plan - 1] >= max(worsts) - 5]
    assert recommended_among(front, ["cost", "impact"]) in (both or near)


def test_plans_are_named_by_number_or_as_recommended(run):
    assert [resolve_plan(run, plan) for plan in (3, "3", "recommended", "Recommended")] == [3, 3, 2, 2]
    assert resilnet.pick(run, recommended=True).plan == 2
    assert resilnet.pick(run, recommended=True, bounds="cost<=160").plan == 1
    assert run.scenarios("recommended")["service"].tolist() == [1, 1]
    for plan in ("best", "4", 0):
        with pytest.raises(resilnet.InputError, match="has no plan"):
            resolve_plan(run, plan)
    with pytest.raises(resilnet.InputError, match="one of them"):
        resilnet.pick(run, recommended=True, best="cost")


def test_only_demand_dropped_in_calm_gets_the_notice(run):
    assert calm_notice(run, 1) is None  # it loses everything, but only in the flood
    assert calm_notice(run, 2) is None
    assert NOTICE in calm_notice(run, 3)
    assert "The recommended plan is 2." in calm_notice(run, 3)


@pytest.mark.parametrize(
    ("words", "out"),
    [
        (["pick", "--best", "non_resiliency"], "plan"),
        (["export", "--plan", "3"], "plan"),
        (["plot", "--kind", "costs", "--plan", "3"], "costs.png"),
        (["report", "--plan", "3"], "report.html"),
    ],
)
def test_commands_give_the_notice(folder, tmp_path, words, out):
    assert NOTICE in command(words[0], folder, *words[1:], "--out", tmp_path / out)


def test_pick_sets_the_plan_against_today_with_no_flag(folder):
    output = command("pick", folder, "--recommended")
    assert "Plan 2 is the recommended plan" in output
    assert "Cost (EUR) 170 150 +13.3%" in output
    assert "Worst service 100.0% 0.0% +100.0 points" in output
    assert "hill closed open" in output
    assert "drops" not in output


def test_summary(run, capsys):
    output = summary(run, capsys)
    assert output.startswith(
        "Plan 2 is the recommended plan. Against today's network, spending rises from 100 EUR to 170 EUR, "
        "and the cost of lost sales falls from 50 EUR to 0 EUR. Counting lost sales too, the plan costs "
        "170 EUR, which is 20 EUR (13.3%) more than today."
    )
    assert "recommended 2 +70 -50" in output
    assert "Against today's network, it opens hill." in output
    for row in ("recommended 2 170", "cheapest 1 150", "simplest 3 320", "safest 2 170", "today 150"):
        assert row in output
    assert NOTICE in output


def test_summary_prints_only_bounds_that_say_something(run, capsys):
    output = summary(run, capsys, lower_bounds={"cost": 147.0, "non_resiliency": 0.125})
    assert "no plan is more than 2.00% cheaper" in output
    assert "lower bound 147" in output
    assert "0.125" not in output
    output = summary(run, capsys, lower_bounds={"cost": 15.0})
    assert "No useful bound" in output
    assert "lower bound" not in output


def test_warnings_stand_beside_the_result(capsys, tmp_path):
    with pytest.warns(resilnet.InputWarning):
        run = service_run(supply="site,item,tariff\nmine,ore,3")
    output = summary(run, capsys, cluster_fallback="The cluster was lost.")
    assert "Warning: supply, column tariff" in output
    assert "Warning: The cluster was lost." in output
    assert "column tariff" in resilnet.report(run, tmp_path / "report.html").read_text(encoding="utf-8")
    resilnet.export(run, 1, tmp_path / "plan.xlsx")
    resilnet.export_front(run, tmp_path / "front.xlsx")
    for name in ("plan.xlsx", "front.xlsx"):
        notes = pd.read_excel(tmp_path / name, "notes", engine="openpyxl")
        assert notes.query("kind == 'warning'")["text"].str.contains("column tariff").any()


@pytest.mark.parametrize(
    ("case", "text"), [("lane-fixed-cost", "lane contracts"), ("selling-price", "Profit")]
)
def test_summary_shows_contracts_and_profit(case, text, capsys):
    run = resilnet.solve(CASES / case, evaluations=50, workers=1)
    assert text in summary(run, capsys)


def test_notebook_summaries_keep_names_as_text(run):
    hostile = depot_run()
    picked = resilnet.pick(hostile, best="non_resiliency")
    for shown, text in [
        (run, "recommended"),
        (replace(run.network, name=NORTH), "&lt;b&gt;North"),
        (run.plan(1), "&lt;b&gt;North"),
        (picked, "&lt;b&gt;safe"),
    ]:
        assert text in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()


def test_compare_on_service(run):
    reference = pd.DataFrame({"cost": [150, 180], "worst_service": [0.0, 1.0], "proven": 1})
    comparison = resilnet.compare(run, reference)
    assert comparison.objectives == ["cost", "worst_service"]
    assert (comparison.coverage, comparison.proven_beaten) == (pytest.approx(1), 1)
    assert resilnet.compare(run, run.front).objectives == run.objectives
    assert "worst_cost" not in resilnet.compare(run.front, run.front).objectives
