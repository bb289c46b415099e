"""The time limit and progress, on a clock that only the test moves."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

import resilnet
from resilnet.api import progress, timetable
from resilnet.api.progress import Progress, Reporter
from resilnet.moea import pipeline


class Archive(list):
    capacity = 5000


def schedule(monkeypatch, *, limit, starting, per_plan, saving, slowest=0.0, evaluations=None):
    """The timetable of a search with these durations, its archive, and its clock."""
    clock = SimpleNamespace(now=starting)
    monkeypatch.setattr(timetable, "monotonic", lambda: clock.now)
    monkeypatch.setattr(timetable, "_seconds_per_plan", lambda *_: per_plan)
    monkeypatch.setattr(timetable, "saving_seconds", lambda *_: saving)
    monkeypatch.setattr(timetable, "check_seconds", lambda *_: 0.0)
    search = SimpleNamespace(
        options=SimpleNamespace(time=limit, archive=None, evaluations=evaluations),
        encoding=SimpleNamespace(searched=["cost"]),
        pipeline=SimpleNamespace(slowest=slowest),
        archive=Archive(),
    )
    return timetable.Timetable(None, None, search, 0.0, saving=True), search.archive, clock


@pytest.mark.parametrize(
    ("limit", "starting", "per_plan", "saving", "slowest", "least"),
    [(30, 2.5, 0.002, 1.5, 0, 500), (60, 3, 0.03, 1.7, 0.3, 200), (300, 20, 0.9, 6, 5, 25)],
)
@pytest.mark.parametrize("found", [0, 1, 5000])
def test_three_quarters_of_the_limit_are_searched_and_the_rest_suffices(
    monkeypatch, limit, starting, per_plan, saving, slowest, least, found
):
    table, archive, clock = schedule(
        monkeypatch, limit=limit, starting=starting, per_plan=per_plan, saving=saving, slowest=slowest
    )
    archive += range(found)
    clock.now = table.search_end() + slowest
    assert clock.now - starting >= 0.75 * limit
    assert table.plans_to_keep() >= min(found, least)
    assert clock.now + min(found, table.plans_to_keep()) * table.per_plan + saving <= limit + 1e-9


def test_a_search_that_ends_late_keeps_fewer_plans_but_still_a_front(monkeypatch):
    table, _, clock = schedule(monkeypatch, limit=300, starting=20, per_plan=0.9, saving=6)
    clock.now = 275
    assert 20 < table.plans_to_keep() < table.most_plans
    clock.now = 400
    assert table.plans_to_keep() == 20


def test_the_clock_does_not_thin_a_run_with_a_number_of_evaluations(monkeypatch):
    table, _, clock = schedule(monkeypatch, limit=30, starting=20, per_plan=1, saving=6, evaluations=10)
    clock.now = 400
    assert table.plans_to_keep() == Archive.capacity


def test_a_clock_that_does_not_tick_is_no_obstacle(monkeypatch):
    monkeypatch.setattr(timetable, "monotonic", lambda: 0.0)
    assert len(resilnet.solve("four-tier-small", time=1e-6).front)


def test_an_evaluation_that_never_ends_does_not_hold_up_the_run(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(pipeline.Job, "__call__", lambda *_: released.wait())
    monkeypatch.setattr(timetable, "_LEAST_PATIENCE", 0.0)
    try:
        run = resilnet.solve("four-tier-small", time=1e-6, workers=1)
    finally:
        released.set()
    assert (len(run.front), run.info["outcome"]["evaluations"]) == (1, 0)


def test_only_a_silence_is_filled():
    heard = []
    reporter = Reporter(heard.append, 0.0)
    reporter.fill_silence()
    reporter(Progress("searching"))
    reporter.fill_silence()
    assert [(state.phase, state.interim) for state in heard] == [("starting", True), ("searching", False)]


def test_the_first_generation_is_reported_on_and_the_listener_can_end_it(monkeypatch):
    """The second task waits until the listener has heard of the first."""
    heard, calls, evaluate = threading.Event(), [], pipeline.Job.__call__

    def slow(job, order):
        calls.append(order)
        assert len(calls) == 1 or heard.wait(600)
        return evaluate(job, order)

    def listen(state):
        if state.evaluations:
            heard.set()
            raise LookupError(state)

    monkeypatch.setattr(pipeline.Job, "__call__", slow)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.01)
    with pytest.raises(LookupError) as caught:
        resilnet.solve("four-tier-small", evaluations=500, workers=1, progress=listen)
    (state,) = caught.value.args
    assert (state.phase, state.interim, np.size(state.points)) == ("searching", True, 0)
