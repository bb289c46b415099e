"""A run does not end with a decision in a named plan that only costs money."""

import math
from random import Random

import pytest

import resilnet
from resilnet.models import model_of
from resilnet.moea.options import SearchOptions
from resilnet.moea.pruning import prune
from resilnet.moea.search import Search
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


@pytest.mark.parametrize("objectives", [["cost"], ["cost", "impact"]])
def test_a_wall_that_saves_nothing_is_undone(objectives):
    """The one evaluation is of the fullest design. Half of Near's capacity is enough for all demand."""
    encoding = model_of(resilnet.load_network(NETWORK)).encoding(objectives, Random(0))
    search = Search(encoding, SearchOptions(evaluations=1))
    with open_workers(search.pipeline.job, 1) as workers:
        search.run(workers, 0.0, lambda: math.inf, lambda: None)
        assert search.archive.points[:, 0].tolist() == [10 + 7 + 3 * 20]
        search.options = SearchOptions(evaluations=40)
        prune(search, workers, lambda: math.inf)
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
    changes = [task.genome.design != encoding.baseline.design for task in encoding.undoings(encoding.first)]
    undone = [encoding.network.labels.sites[changed.argmax()] for changed in changes]
    assert undone == ["Near", "Far", "Near", "S"]
