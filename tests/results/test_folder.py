import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet.core.objectives import objectives_of
from tests.networks import tables

SAVED_RUNS = sorted(Path(__file__).with_name("saved").iterdir())


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "run"
    return resilnet.solve("six-tier-small", evaluations=300, archive=8, out=folder), folder


def assert_same_plans(one, other):
    for plan in one.front["plan"]:
        for name in ("design", "flows", "activity"):
            rows = [sorted(getattr(run.plan(plan), name).to_numpy().tolist()) for run in (one, other)]
            assert rows[0] == rows[1]


def test_a_run_comes_back_whole(saved):
    run, folder = saved
    again = resilnet.load_run(folder)
    pd.testing.assert_frame_equal(again.front, run.front, check_dtype=False)
    pd.testing.assert_frame_equal(again.history, run.history, check_dtype=False)
    assert (again.info, again.network.fingerprint) == (run.info, run.network.fingerprint)
    assert_same_plans(run, again)
    assert (folder / "pareto.png").read_bytes().startswith(b"\x89PNG")


def test_plans_do_not_depend_on_the_order_of_the_input(saved, tmp_path):
    run, folder = saved
    copy = shutil.copytree(folder, tmp_path / "copy")
    for name in ("sites", "levels", "supply", "production", "scenarios"):
        header, *rows = (copy / "input" / f"{name}.csv").read_text().splitlines()
        (copy / "input" / f"{name}.csv").write_text("\n".join([header, *rows[::-1]]))
    assert_same_plans(run, resilnet.load_run(copy))


@pytest.mark.parametrize("folder", SAVED_RUNS, ids=lambda folder: folder.name)
def test_runs_saved_in_every_released_format_still_open(folder, tmp_path):
    run = resilnet.load_run(folder)
    assert len(run.front)
    for row in run.front.itertuples():
        resilnet.export(folder, row.plan, tmp_path / str(row.plan))
        score = resilnet.recheck(folder / "input", tmp_path / str(row.plan))
        assert score.feasible
        for name in objectives_of(run.network):
            assert getattr(score, name) == pytest.approx(getattr(row, name), rel=1e-9)


def test_names_that_look_like_numbers_or_blanks_survive(tmp_path):
    network = tables(
        sites='site,role\nNA,supplier\n001,dc\n"Zürich, ""old""",market',
        levels="site,level,capacity_factor\n001,1.0,2",
        supply="site,item\nNA,nan",
        handling="site,item,throughput\n001,nan,3",
        lanes='origin,destination\nNA,001\n001,"Zürich, ""old"""',
        demand='site,item,quantity\n"Zürich, ""old""",nan,5',
    )
    resilnet.solve(network, evaluations=100, out=tmp_path / "run")
    plan = resilnet.export(tmp_path / "run", 1, tmp_path / "plan")
    assert plan.design.to_numpy().tolist() == [["NA", ""], ["001", "1.0"], ['Zürich, "old"', ""]]
    assert resilnet.recheck(network, tmp_path / "plan").feasible


def test_nothing_is_overwritten(saved):
    run, folder = saved
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    for write in (
        lambda: resilnet.solve("four-tier-small", evaluations=1, out=folder),
        lambda: resilnet.save_run(run, folder),
        lambda: resilnet.export(run, 1, folder),
    ):
        with pytest.raises(resilnet.InputError, match="already exists"):
            write()
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_plans_hold_no_pickles(saved):
    with np.load(saved[1] / "plans.npz", allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} <= set("uif")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("run.json", json.dumps({"format_version": 99}), "newer than this resilnet"),
        ("run.json", "{", "damaged"),
        ("plans.npz", "PK", "damaged"),
        ("front.csv", "plan,cost\n1,2\n", "damaged"),
    ],
)
def test_a_folder_that_cannot_be_read_gets_a_message(saved, tmp_path, name, text, message):
    copy = shutil.copytree(saved[1], tmp_path / "copy")
    (copy / name).write_text(text)
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.load_run(copy)
