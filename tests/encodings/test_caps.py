"""Caps on the load of sites, in seeds and in slope scaling. A DC's load is twice what passes through it."""

import threading
from random import Random

import pytest

import resilnet
from resilnet.encodings.design_methods import Construct
from resilnet.encodings.link_scaling import scale_links
from resilnet.encodings.router import LocalSearch
from resilnet.models import model_of
from tests.networks import tables


def depots(threshold):
    """M wants 12. Through one DC that costs 10 + 12, and each further DC adds 10."""
    sites = "".join(f"\nD{number},dc,10,{threshold},100" for number in range(3))
    network = tables(
        sites=f"site,role,fixed_cost,critical_threshold,critical_penalty\nS,supplier,,,\nM,market,,,{sites}",
        supply="site,item\nS,x",
        lanes="origin,destination,unit_cost,link_penalty"
        + "".join(f"\nS,D{number},0,1\nD{number},M,1,1" for number in range(3)),
        demand="site,item,quantity\nM,x,12",
    )
    return model_of(resilnet.load_network(network)).encoding(["cost", "non_resiliency"], Random(0))


@pytest.mark.parametrize(("threshold", "point"), [(8, [42, 6]), (12, [32, 4]), (2, [22, 102])])
def test_a_capped_seed_opens_just_enough_sites_to_keep_all_within_their_thresholds(threshold, point):
    """With a threshold of 2, no number of sites will do."""
    encoding = depots(threshold)
    seeds = [task for task in encoding.first_tasks(50, ()) if isinstance(task.method, Construct)]
    twin = next(task for task in seeds if task.genome.capped.any())
    found = encoding.decoder(twin, encoding.evaluations(twin), threading.Event())
    cost, _, non_resiliency = found.child.routing.objectives
    assert [cost, non_resiliency] == pytest.approx(point)


def test_slope_scaling_frees_caps_that_give_way():
    """Under caps of 2, the least excess needs all three DCs. One is critical either way, and would do."""
    encoding = depots(2)
    genome = encoding.space.new_genome(encoding.space.fullest_design(), link_price=500)
    genome.capped = encoding.space.cappable.copy()
    search = LocalSearch(encoding.decoder.router, genome, 9, threading.Event())
    assert search.route(genome, encoding.baseline).routing.objectives.tolist() == pytest.approx([42, 0, 106])
    plan = scale_links(search, genome, encoding.baseline, rounds=3)
    assert plan.routing.objectives.tolist() == pytest.approx([22, 0, 102])
