"""A run survives rivals for its folder, a disk that fails, and requests to stop."""

import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import resilnet
from resilnet import files
from resilnet.api import hazard_fitting, resuming, saving

CASES = Path(__file__).parent / "cases"
WAITING_SEARCH = """
import sys, resilnet
def wait(state):
    if state.evaluations:
        print("searching", flush=True)
        sys.stdin.read()
resilnet.solve("four-tier-small", evaluations=200, out=sys.argv[1], progress=wait)
"""
pytestmark = pytest.mark.filterwarnings("ignore::resilnet.InputWarning")


def test_only_a_killed_search_of_the_same_network_is_taken_over(tmp_path):
    options = {"evaluations": 200, "out": tmp_path, "resume": True}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WAITING_SEARCH, tmp_path], **pipes) as search:
        try:
            assert search.stdout.readline() == "searching\n"
            with pytest.raises(resilnet.InputError, match="still running"):
                resilnet.solve("four-tier-small", **options)
        finally:
            search.kill()
    with pytest.raises(resilnet.InputError, match="another network"):
        resilnet.solve("six-tier-small", **options)
    run = resilnet.solve("four-tier-small", **options)
    assert len(resilnet.load_run(tmp_path).front) == len(run.front)
    assert not list(tmp_path.glob(".*"))


def refuse_replacing(monkeypatch, refuses):
    replace = Path.replace

    def held(path, target):
        if refuses(target):
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0.0,) * 3)


def test_a_checkpoint_that_cannot_be_written_costs_only_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(resuming, "INTERVAL", 0.0)
    monkeypatch.setattr(resuming, "SHARE", 1e9)
    refuse_replacing(monkeypatch, lambda target: target.name == resuming.CHECKPOINT)
    with pytest.warns(RuntimeWarning, match="The search goes on") as caught:
        resilnet.solve("four-tier-small", evaluations=400, out=tmp_path)
    assert len(caught) == 1
    assert resilnet.load_run(tmp_path).info["outcome"]["evaluations"] == 400


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals = iter([True, True, False])
    refuse_replacing(monkeypatch, lambda _: next(refusals))
    files.write_text(tmp_path / "notes.txt", "kept")
    assert (tmp_path / "notes.txt").read_text() == "kept"


def stopping_at(monkeypatch, module, name, number):
    function = getattr(module, name)

    def stopped(*arguments, **options):
        monkeypatch.setattr(module, name, function)
        signal.raise_signal(number)
        return function(*arguments, **options)

    monkeypatch.setattr(module, name, stopped)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_search_that_is_stopped_while_fitting_hazards_saves_a_plan(number, tmp_path, monkeypatch):
    stopping_at(monkeypatch, hazard_fitting, "appraise", number)
    resilnet.solve(CASES / "hazard-dropped-site-chosen", evaluations=4000, out=tmp_path)
    run = resilnet.load_run(tmp_path)
    assert (run.info["outcome"]["stopped_by"], len(run.front) > 0) == ("request", True)


def test_an_export_that_is_stopped_leaves_nothing(tmp_path, monkeypatch):
    run = resilnet.solve("four-tier-small", evaluations=50)
    stopping_at(monkeypatch, saving, "csv_pieces", signal.SIGTERM)
    with pytest.raises(KeyboardInterrupt):
        resilnet.export(run, 1, tmp_path / "plan")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("study", "options", "measure"),
    [
        ("stress", {}, "service_left"),
        ("worth", {}, "keeps_rules"),
        ("sweep", {"vary": "unit_cost", "factors": "1:2:6"}, "cost"),
        ("strategies", {}, "cost"),
        ("foresight", {}, "cost"),
    ],
)
def test_a_study_that_is_stopped_saves_its_rows(study, options, measure, tmp_path):
    steps = []

    def announce(step):
        steps.append(step)
        if len(steps) == 2:
            signal.raise_signal(signal.SIGTERM)

    run = resilnet.solve("six-tier-small", evaluations=50)
    getattr(resilnet, f"study_{study}")(run, out=tmp_path, announce=announce, **options)
    assert len(steps) == 2
    assert pd.read_csv(tmp_path / f"{study}.csv")[measure].notna().any()
    assert "stopped early" in (tmp_path / "notes.txt").read_text(encoding="utf-8")
