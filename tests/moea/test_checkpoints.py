import subprocess
import sys

import pandas as pd
import pytest

import resilnet
from resilnet.api import resuming
from resilnet.moea.search import Search
from tests.networks import company


class Crash(Exception):
    pass


def crash_after(evaluations):
    def progress(state):
        if state.evaluations >= evaluations and not state.interim:
            raise Crash

    return progress


@pytest.fixture(autouse=True)
def checkpoint_every_generation(monkeypatch):
    monkeypatch.setattr(resuming, "INTERVAL", 0.0)
    monkeypatch.setattr(resuming, "SHARE", 1e9)


@pytest.mark.parametrize(("algorithm", "crash"), [("nsga2", 100), ("nsga3", 700)])
def test_a_resumed_search_ends_like_an_unbroken_one(algorithm, crash, tmp_path):
    options = {"algorithm": algorithm, "evaluations": 1500, "archive": 30, "workers": 1}
    with pytest.raises(Crash):
        resilnet.solve("six-tier-small", out=tmp_path, progress=crash_after(crash), **options)
    seen = []
    resumed = resilnet.solve("six-tier-small", out=tmp_path, resume=True, progress=seen.append, **options)
    pd.testing.assert_frame_equal(
        resumed.front, resilnet.solve("six-tier-small", **options).front, check_exact=True
    )
    assert crash < next(state for state in seen if not state.interim).evaluations < 1500
    assert not (tmp_path / resuming.CHECKPOINT).exists()
    with pytest.raises(resilnet.InputError, match="is finished"):
        resilnet.solve("six-tier-small", out=tmp_path, resume=True, **options)


@pytest.mark.parametrize("network", ["sustainable-sourcing", "oil-storage"])
def test_provisions_and_locations_are_resumed_too(network, tmp_path):
    options = {"evaluations": 900, "archive": 10, "workers": 1}
    with pytest.raises(Crash):
        resilnet.solve(network, out=tmp_path, progress=crash_after(100), **options)
    resumed = resilnet.solve(network, out=tmp_path, resume=True, **options)
    pd.testing.assert_frame_equal(resumed.front, resilnet.solve(network, **options).front, check_exact=True)


def test_a_company_is_resumed_while_drafts_still_wait(tmp_path):
    options = {"evaluations": 200, "archive": 10, "workers": 1}
    with pytest.raises(Crash):
        resilnet.solve(company(), out=tmp_path, progress=crash_after(1), **options)
    assert (tmp_path / resuming.CHECKPOINT).exists()
    resumed = resilnet.solve(company(), out=tmp_path, resume=True, **options)
    pd.testing.assert_frame_equal(resumed.front, resilnet.solve(company(), **options).front, check_exact=True)


def test_a_search_killed_before_any_checkpoint_resumes_from_the_start(tmp_path):
    program = (
        "import os, sys, resilnet\n"
        "kill = lambda state: state.evaluations and os._exit(9)\n"
        "resilnet.solve('four-tier-small', evaluations=300, out=sys.argv[1], progress=kill)"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path], check=False).returncode == 9
    with pytest.raises(resilnet.InputError, match="already exists"):
        resilnet.solve("four-tier-small", evaluations=300, out=tmp_path)
    resumed = resilnet.solve("four-tier-small", evaluations=300, out=tmp_path, resume=True)
    assert resumed.front.equals(resilnet.solve("four-tier-small", evaluations=300).front)


def test_no_checkpoint_is_written_that_would_take_over_its_share_of_the_time(tmp_path, monkeypatch):
    monkeypatch.setattr(Search, "state_bytes", lambda _: 1e30)
    with pytest.raises(Crash):
        resilnet.solve("four-tier-small", evaluations=600, out=tmp_path / "run", progress=crash_after(300))
    assert not (tmp_path / "run" / resuming.CHECKPOINT).exists()


def test_only_the_same_search_is_resumed(tmp_path):
    with pytest.raises(Crash):
        resilnet.solve("four-tier-small", evaluations=300, out=tmp_path, progress=crash_after(100))
    with pytest.raises(resilnet.InputError, match="differs in: seed, network"):
        resilnet.solve(
            "six-tier-small",
            objectives="cost,non_resiliency",
            evaluations=300,
            seed=1,
            out=tmp_path,
            resume=True,
        )
    (tmp_path / resuming.CHECKPOINT).write_text("junk")
    with pytest.raises(resilnet.InputError, match="damaged"):
        resilnet.solve("four-tier-small", evaluations=300, out=tmp_path, resume=True)


def test_resuming_never_takes_over_a_folder_of_other_files(tmp_path):
    (tmp_path / "front.csv").write_text("mine")
    with pytest.raises(resilnet.InputError, match="already exists"):
        resilnet.solve("four-tier-small", evaluations=1, out=tmp_path, resume=True)
