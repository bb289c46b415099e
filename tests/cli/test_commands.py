import json
import signal
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def write_network(folder, demand=10, site="Depot"):
    folder.mkdir()
    for name, text in {
        "sites": f"site,role,fixed_cost\n{site},dc,5\nM,market,",
        "supply": f"site,item,capacity,unit_cost\n{site},x,20,1",
        "lanes": f"origin,destination\n{site},M",
        "demand": f"site,item,quantity\nM,x,{demand}",
    }.items():
        (folder / f"{name}.csv").write_text(text)


def test_solve_export_check_and_evaluate(tmp_path):
    solved = run("solve six-tier-small --evaluations 300 --archive 5 --out run")
    assert solved.exit_code == 0
    for word in (
        "cheapest",
        "cleanest",
        "simplest",
        "safest",
        "recommended",
        "balanced",
        "opens",
        "fortifies",
        "signs",
    ):
        assert word in solved.stdout
    assert "evaluations," in solved.stderr
    front = pd.read_csv("run/front.csv")
    assert list(front.columns[:4]) == ["plan", "cost", "impact", "non_resiliency"]

    assert run("export run --plan 3 --out plan").exit_code == 0
    headers = [
        (tmp_path / "plan" / f"{name}.csv").read_text().split()[0] for name in ("design", "flows", "activity")
    ]
    assert headers == [
        "site,level",
        "scenario,period,origin,destination,route,item,quantity",
        "scenario,period,site,item,technology,kind,quantity",
    ]
    assert f"Cost {front['cost'][2]:,.0f}" in run("check six-tier-small --plan plan").stdout

    assert "disruption2" in run("evaluate six-tier-small --design plan/design.csv --out again").stdout
    assert pd.read_csv("again/front.csv")["cost"][0] < front["cost"][2]

    pd.read_csv("plan/flows.csv")[1:].to_csv("plan/flows.csv", index=False)
    tampered = run("check six-tier-small --plan plan")
    assert (tampered.exit_code, "does not balance" in tampered.stderr) == (3, True)


def test_runs_get_folders_of_their_own_and_names_stay_text(tmp_path):
    write_network(tmp_path / "mine", site="[bold]Depot[/x] :smile:")
    for _ in range(2):
        assert "[bold]Depot[/x] :smile:" in run("solve mine --evaluations 20").stdout
    assert len(list((tmp_path / "runs").glob("mine-*/front.csv"))) == 2


def test_a_recipe_gives_defaults_that_the_command_line_overrides(tmp_path):
    (tmp_path / "recipe.toml").write_text(
        'network = "four-tier-small"\nobjectives = ["cost"]\nevaluations = 9\nseed = 4'
    )
    assert run("solve --recipe recipe.toml --seed 5 --out run").exit_code == 0
    info = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (info["objectives"], info["options"]["evaluations"], info["options"]["seed"]) == (["cost"], 9, 5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve stel", "Did you mean 'steel'?"),
        ("solve steel --objectives cost,impcat", "Did you mean 'impact'?"),
        ("solve steel --time 0", "seconds above 0"),
        ("solve steel --recipe missing.toml", "cannot read"),
        ("export nowhere --plan 1 --out plan", "not a finished run"),
        ("evaluate four-tier-small --design missing.csv", "missing.csv"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing_behind(line, message, tmp_path):
    result = run(line)
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_no_feasible_plan_exits_with_3(tmp_path):
    write_network(tmp_path / "short", demand=21)
    result = run("solve short --out run")
    assert (result.exit_code, "No feasible plan exists" in result.stderr) == (3, True)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_search_saves_its_front(interruption):
    once = [interruption]

    def interrupt(progress):
        if progress.phase == "searching" and once:
            signal.raise_signal(once.pop())

    resilnet.solve("four-tier-small", time=600, stagnation=0, out="run", progress=interrupt)
    saved = resilnet.load_run("run")
    assert (saved.info["outcome"]["stopped_by"], len(saved.front) > 0) == ("request", True)


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "resilnet", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "solve" in result.stdout
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "matplotlib", "pyomo"}


def test_every_public_name_exists():
    assert all(getattr(resilnet, name) is not None for name in resilnet.__all__)
