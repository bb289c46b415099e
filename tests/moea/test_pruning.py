"""A run does not end with a decision in a named plan that only costs money."""

import math
import time
from random import Random

import pytest

import resilnet
from resilnet.api import searching, timetable
from resilnet.models import model_of
from resilnet.moea.pipeline import Pipeline
from resilnet.moea.pruning import Pruning
from resilnet.moea.search import Search
from resilnet.moea.search_options import SearchOptions
from resilnet.workers import open_workers
from tests.networks import tables

NETWORK = tables(
    sites="site,role,fixed_cost\nS,supplier,0\nNear,dc,10\nFar,dc,10\nM,market,0",
    supply="site,item,capacity,unit_cost\nS,A,100,1",
    handling="site,throughput\nNear,100\nFar,100",
    levels="site,level,cost,protection\nNear,wall,7,0.5",
    scenarios="scenario,probability\ncalm,0.9\nflood,0.1",
    disruptions="scenario,site,loss\nflood,Near,0.5",
    lanes="origin,destination,unit_cost\nS,Near,1\nS,Far,1\nNear,M,1\nFar,M,2",
    demand="site,item,quantity\nM,A,20",
)


def fullest(network, objectives=("cost",)):
    """A search whose one evaluation is of the fullest design."""
    encoding = model_of(resilnet.load_network(network)).encoding(objectives, Random(0))
    search = Search(encoding, SearchOptions(evaluations=1))
    with open_workers(search.pipeline.job, 1) as workers:
        search.run(workers, 0.0, lambda: math.inf, lambda: None)
    search.options = SearchOptions(evaluations=400)
    return search


@pytest.mark.parametrize("objectives", [["cost"], ["cost", "impact"]])
def test_a_wall_that_saves_nothing_is_undone(objectives):
    """Half of Near's capacity is enough for all demand."""
    search = fullest(NETWORK, objectives)
    assert search.archive.points[:, 0].tolist() == [10 + 7 + 3 * 20]
    with open_workers(search.pipeline.job, 1) as workers:
        Pruning(search).run(workers, lambda: math.inf)
    assert search.archive.points[:, 0].tolist() == [10 + 3 * 20]


def test_a_level_that_saves_nothing_is_undone_before_a_dearer_one_that_pays():
    """Without its wall, S would lose 10 units in the flood, at 100 each."""
    network = NETWORK | tables(
        supply="site,item,capacity,unit_cost\nS,A,20,1",
        levels="site,level,cost,protection\nNear,wall,7,0.5\nS,wall,9,0.5",
        disruptions="scenario,site,loss\nflood,Near,0.5\nflood,S,1",
        demand="site,item,quantity,lost_sale_cost\nM,A,20,100",
    )
    encoding = model_of(resilnet.load_network(network)).encoding(["cost"], Random(0))
    undoings = encoding.undoings(encoding.first)
    changes = [undoing.task.genome.design != encoding.baseline.design for undoing in undoings]
    undone = [encoding.network.labels.sites[changed.argmax()] for changed in changes]
    assert undone == ["Near", "Far", "Near", "S"]


@pytest.mark.parametrize(("fixed_cost", "cost"), [(17, 10 + 17 + 60), (19, 10 + 19 + 60), (21, 10 + 80)])
def test_a_site_is_closed_exactly_if_it_costs_more_than_it_saves(fixed_cost, cost):
    """Near saves 20 in each scenario, so calm alone shows 18 of it. Only Far reaches the market N."""
    search = fullest(
        NETWORK
        | tables(
            sites=f"site,role,fixed_cost\nS,supplier,0\nNear,dc,{fixed_cost}\nFar,dc,7\nM,market,0\nN,market,0",
            lanes="origin,destination,unit_cost\nS,Near,1\nS,Far,1\nNear,M,1\nFar,M,2\nFar,N,1",
            demand="site,item,quantity\nM,A,20\nN,A,1",
        )
    )
    pruning = Pruning(search)
    with open_workers(search.pipeline.job, 1) as workers:
        pruning.run(workers, lambda: math.inf)
    assert search.archive.points[:, 0].tolist() == pytest.approx([cost])
    assert pruning.untried() == 0


def test_decisions_for_which_there_was_no_time_are_counted():
    search = fullest(NETWORK)
    pruning = Pruning(search)
    with open_workers(search.pipeline.job, 1) as workers:
        pruning.run(workers, lambda: -math.inf)
    assert pruning.untried() == 2  # Near and its wall; Far was idle, and is closed already


@pytest.fixture
def ticking_clock(monkeypatch):
    """The clock ticks once with each brood, so pruning needs far less than it is allowed."""
    clock, collect = [time.monotonic()], Pipeline.collect

    def tick(pipeline):
        clock[0] += 10
        return collect(pipeline)

    monkeypatch.setattr(Pipeline, "collect", tick)
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    for module in (searching, timetable):
        monkeypatch.setattr(module, "monotonic", time.monotonic)


def test_the_search_gets_back_the_time_that_pruning_leaves(ticking_clock):
    outcome = resilnet.solve(NETWORK, time=1000, stagnation=0, workers=1).info["outcome"]
    assert outcome["stopped_by"] == "time" and 950 < outcome["search_seconds"] < 1020


def test_a_rule_that_ends_the_search_after_pruning_is_named(ticking_clock, monkeypatch):
    go_on, reasons = Search.go_on, []

    def stagnate_the_second_time(search, *arguments):
        search.stagnation = 1 if reasons else 0
        reasons.append(go_on(search, *arguments))
        return reasons[-1]

    monkeypatch.setattr(Search, "go_on", stagnate_the_second_time)
    outcome = resilnet.solve(NETWORK, time=1000, workers=1).info["outcome"]
    assert (reasons, outcome["stopped_by"]) == (["time", "stagnation"], "stagnation")
