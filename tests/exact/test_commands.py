import json
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.loading import write_network
from tests.exact.test_networks import depots, storms


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in a folder that holds the network `depots`."""
    monkeypatch.chdir(tmp_path)
    write_network(resilnet.load_network(depots()), Path("depots"))

    def invoke(line, status=0):
        result = CliRunner().invoke(app, line.split())
        assert result.exit_code == status, (result.output, result.exception)
        return result

    return invoke


def test_exact_then_compare_then_bounds(run):
    assert "4 plans, 4 proven" in run("exact depots --grid 5 --out fine").stdout
    assert "sampled" in run("exact depots --grid 2 --start fine --out coarse").stdout
    figures = json.loads(run("compare coarse fine --json --plot both.png").stdout)
    assert (figures["matched_share"], figures["best_gap"]["cost"]) == (0.5, 0)
    assert Path("both.png").read_bytes().startswith(b"\x89PNG")
    assert "50.0%" in run("compare coarse fine/front.csv").stdout
    assert ["cost", "56", "56", "0.00%"] in [line.split() for line in run("bounds fine").stdout.splitlines()]


def test_exit_statuses(run):
    assert "abacus" in run("exact depots --solver abacus", 2).stderr
    assert ".mps" in run("exact depots --write-model model.txt", 2).stderr
    assert "seeds" in run("validate depots --seeds 0", 2).stderr
    assert "not a finished run" in run("compare depots depots", 2).stderr
    Path("depots/settings.csv").write_text("setting,value\nbudget,1\n")
    assert "No feasible plan exists" in run("exact depots --out none", 3).stderr
    assert not Path("none").exists()


def test_validate_with_the_tracked_recipe(run):
    Path("recipe.toml").write_text((Path(__file__).parents[2] / "runs" / "validate.toml").read_text())
    line = "validate depots --recipe recipe.toml --seeds 2 --evaluations 300 --objectives cost,non_resiliency"
    assert "complete" in run(f"{line} --out checked").stdout
    runs, summary = pd.read_csv("checked/runs.csv"), pd.read_csv("checked/summary.csv", index_col=0)
    assert runs["algorithm"].tolist() == ["nsga2", "nsga2", "nsga3", "nsga3", "random", "random"]
    assert summary.loc["nsga2", ["hypervolume_ratio_worst", "matched_share_worst"]].tolist() == [1, 1]
    last = pd.read_csv("checked/convergence.csv").groupby(["algorithm", "seed"]).last()
    assert last["hypervolume_ratio"].tolist() == pytest.approx(runs["hypervolume_ratio"].tolist())
    assert len(resilnet.load_run("checked/exact").front) == 2
    assert Path("checked/convergence.png").exists()


def test_a_search_that_finds_nothing_scores_the_worst():
    hopeless = depots(settings="setting,value\nbudget,1")
    result = resilnet.validate(hopeless, seeds=1, evaluations=50, reference=pd.DataFrame({"cost": [56]}))
    assert result.summary["hypervolume_ratio_worst"].tolist() == [0, 0, 0]
    assert result.coverage == "given"


def test_validate_with_an_objective_of_risk():
    result = resilnet.validate(storms(), seeds=1, evaluations=300, objectives="cost,worst_cost", workers=1)
    assert result.reference["worst_cost"].tolist() == [100, 80, 70]
    assert result.summary["hypervolume_ratio_worst"][0] == pytest.approx(1)
    assert result.convergence.groupby("algorithm")["hypervolume_ratio"].last()["nsga2"] == pytest.approx(1)


def test_a_bound_that_says_little_is_called_weak(run):
    assert "Do not judge a front by it" in run("bounds depots").stdout
    assert "at most 100.0%" in run("bounds depots --objectives worst_service").stdout
