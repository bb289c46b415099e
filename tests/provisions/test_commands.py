"""The two examples, through the commands."""

import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.core.objectives import minimised
from resilnet.indicators import non_dominated
from scripts.draw_examples import reinforced_depots, sustainable_sourcing
from tests.networks import provision_tables

RECIPES = Path(__file__).parents[2] / "runs"


def command(line):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture(scope="module")
def sourcing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "sourcing"
    return resilnet.solve("sustainable-sourcing", evaluations=600, archive=30, workers=1, out=folder), folder


@pytest.mark.parametrize("draw", [sustainable_sourcing, reinforced_depots])
def test_the_examples_are_their_draws(draw):
    example = resilnet.load_network(draw.__name__.replace("_", "-"))
    assert example.fingerprint == resilnet.load_network(draw()).fingerprint


def test_an_exported_plan_has_its_commitments_and_needs_them(sourcing, tmp_path):
    run, folder = sourcing
    command(f"export {folder} --plan 2 --out {tmp_path}/plan")
    assert "keeps every rule" in command(f"check sustainable-sourcing --plan {tmp_path}/plan")
    score = resilnet.recheck(run.network, tmp_path / "plan")
    assert [score.cost, score.social] == pytest.approx(run.front.loc[1, ["cost", "social"]].tolist())

    design, commitments = (tmp_path / "plan" / f"{name}.csv" for name in ("design", "commitments"))
    fixed, free = (resilnet.evaluate(run.network, design, commitments=given) for given in (commitments, None))
    assert free.front["cost"][0] < fixed.front["cost"][0] <= score.cost * (1 + 1e-9)
    assert fixed.plan(1).commitments["site"].tolist() == pd.read_csv(commitments)["site"].tolist()
    with pytest.raises(resilnet.InputError, match="has no contract"):
        resilnet.evaluate(
            run.network, design, commitments=pd.read_csv(commitments).query("commitment != 'contract'")
        )
    commitments.unlink()
    assert not resilnet.recheck(run.network, tmp_path / "plan").feasible


def test_reinforcements_are_saved_exported_and_shown(tmp_path):
    output = command(f"solve reinforced-depots --evaluations 200 --workers 1 --out {tmp_path}/run")
    plan = resilnet.export(tmp_path / "run", 1, tmp_path / "plan.xlsx")
    assert (
        len(plan.reinforcements)
        == openpyxl.load_workbook(tmp_path / "plan.xlsx")["reinforcements"].max_row - 1
        > 0
    )
    assert "reinforces" in output
    assert resilnet.recheck("reinforced-depots", plan).feasible


def test_more_is_better_wherever_a_score_is_judged(sourcing, tmp_path):
    run, folder = sourcing
    front = run.front.set_index("plan")
    assert front["social"][resilnet.pick(run, best="social").plan] == front["social"].max()
    assert resilnet.pick(run, bounds="social>=-1%").table["social"]["picked"] >= 0.99 * front["social"].max()
    assert run.history["social"].is_monotonic_increasing
    worse = resilnet.compare(
        run.front.assign(social=run.front["social"] - 10), run, plot=tmp_path / "both.png"
    )
    assert worse.hypervolume_ratio < 1
    assert worse.best["social"] == pytest.approx(front["social"].max() - 10)
    command(f"export {folder} --out {tmp_path}/front.xlsx")
    assert "commitments" in openpyxl.load_workbook(tmp_path / "front.xlsx").sheetnames


@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3"])
def test_five_objectives_at_once(algorithm):
    tables = next(one for one in map(provision_tables, range(99)) if "site_scores" in one)
    run = resilnet.solve(tables, algorithm=algorithm, evaluations=500, archive=25, workers=1)
    assert run.objectives == ["cost", "impact", "non_resiliency", "social", "environmental"]
    assert len(run.front) == 25
    assert non_dominated(minimised(run.front, run.objectives)).all()
    assert run.history["hypervolume"].iloc[-1] == 1
    assert len(resilnet.plot(run).axes) == 10
    assert len(resilnet.plot(run, "parallel").axes[0].get_xticks()) >= 5


def test_a_score_cannot_be_chosen_where_there_is_none():
    with pytest.raises(resilnet.InputError, match="has no social score"):
        resilnet.solve("four-tier-small", objectives="cost,social")


def test_unmet_demand_never_rises_with_its_penalty_and_reaches_zero(tmp_path):
    command(
        f"study sweep --recipe {RECIPES}/sourcing-penalty.toml --values 1,10,20,100 --out {tmp_path}/sweep"
    )
    table = pd.read_csv(tmp_path / "sweep" / "sweep.csv")
    assert set(table["method"]) == {"exact"}
    assert (np.diff(table["unmet"]) <= 1e-6).all()
    assert table["unmet"].iloc[0] > 1 > 1e-6 > table["unmet"].iloc[-1]


def test_studies_keep_a_plans_commitments(sourcing):
    run, _ = sourcing
    simulated = resilnet.study_simulation(run, plan=1, samples=8, demand_spread=0, mixing=0).details[
        "samples"
    ]
    planned = run.scenarios(1).set_index("scenario")["cost"]
    # The flows are chosen anew, but what was paid in advance is the same.
    assert simulated["cost"].to_numpy() == pytest.approx(planned[simulated["scenario"]].to_numpy(), rel=0.02)
    stressed = resilnet.study_stress(run, plan=1).table.set_index("site")
    assert stressed["service_lost"]["P1"] > 0
