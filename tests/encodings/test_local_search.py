"""Each method of local search, on a network small enough to work by hand."""

import itertools
import threading
from random import Random

import numpy as np
import pytest

from resilnet.core.encoding import Parents
from resilnet.encodings.assignment_kernel import AssignmentProblem, assign, new_workspace
from resilnet.encodings.design_methods import Construct
from resilnet.encodings.link_scaling import scale_links
from resilnet.encodings.partition import pieces, take_good_pieces
from resilnet.encodings.router import LocalSearch
from resilnet.loading import load_network
from resilnet.models import model_of
from tests.networks import tables

TWO_TOWNS = tables(
    sites="site,role,fixed_cost\nA1,dc,10\nA2,dc,50\nB1,dc,10\nB2,dc,70\nMA,market,\nMB,market,",
    supply="site,item\nA1,x\nA2,x\nB1,x\nB2,x",
    lanes="origin,destination,unit_cost\nA1,MA,1\nA2,MA,1\nB1,MB,1\nB2,MB,1",
    demand="site,item,quantity\nMA,x,10\nMB,x,10",
)


def prepared(source):
    encoding = model_of(load_network(source)).encoding(["cost"], Random(0))
    return encoding, LocalSearch(encoding.decoder.router, encoding.first.genome, 500, threading.Event())


def opened(encoding, search, *sites):
    genome = encoding.space.new_genome(np.isin(encoding.network.labels.sites, [*sites, "MA", "MB"]))
    return search.route(genome, encoding.baseline)


def test_partition_crossover_takes_the_better_depot_of_each_town():
    encoding, search = prepared(TWO_TOWNS)
    one, other = opened(encoding, search, "A1", "B2"), opened(encoding, search, "A2", "B1")
    change = pieces(search, one, other).change[:, 0]
    assert sorted(change[change != 0]) == [-60, 40]
    assert take_good_pieces(search, one, other).routing.objectives[0] == 40


def test_a_piece_brings_its_contract_and_is_charged_for_it():
    contracts = tables(supply_contracts="site,item,cost\nA1,x,100\nB1,x,5")
    encoding, search = prepared(TWO_TOWNS | contracts)
    one, other = opened(encoding, search, "A2", "B2"), opened(encoding, search, "A1", "B1")
    change = pieces(search, one, other).change[:, 0]
    assert sorted(change[change != 0]) == [10 + 5 - 70, 10 + 100 - 50]
    assert take_good_pieces(search, one, other).routing.objectives[0] == 50 + 15 + 20


def test_a_piece_that_saves_by_breaking_a_rule_is_left():
    encoding, search = prepared(TWO_TOWNS)
    one, other = opened(encoding, search, "A1", "B2"), opened(encoding, search, "B1")
    assert other.routing.violation
    child = take_good_pieces(search, one, other).routing
    assert (child.objectives[0], child.violation, search.evaluations) == (40, 0, 3)


def test_slope_scaling_gives_up_a_lane_that_carries_too_little_for_its_fixed_cost():
    """Near is 1 a unit cheaper, but has only 2 units, and its lane costs 15."""
    encoding, search = prepared(
        tables(
            sites="site,role\nNear,supplier\nFar,supplier\nM,market",
            supply="site,item,capacity\nNear,x,2\nFar,x,",
            lanes="origin,destination,unit_cost,fixed_cost\nNear,M,1,15\nFar,M,2,20",
            demand="site,item,quantity\nM,x,100",
        )
    )
    assert encoding.baseline.objectives[0] == 2 + 196 + 35
    assert scale_links(search, encoding.first.genome, encoding.baseline, 3).routing.objectives[0] == 220


def test_the_relaxation_opens_each_depot_of_a_triangle_by_half():
    """Each depot is beside two of three markets. Half of each serves all, which two whole ones would need."""
    pairs = [(depot, market) for depot in range(3) for market in range(3) if depot != market]
    encoding, search = prepared(
        tables(
            sites="site,role,fixed_cost\n" + "\n".join(f"D{k},dc,100\nM{k},market," for k in range(3)),
            supply="site,item\nD0,x\nD1,x\nD2,x",
            lanes="origin,destination,unit_cost\n" + "\n".join(f"D{d},M{m},1" for d, m in pairs),
            demand="site,item,quantity\nM0,x,5\nM1,x,5\nM2,x,5",
        )
    )
    charge = encoding.network.sites.cost[:, 1]
    guide = encoding.decoder.relaxation(search, encoding.first.genome, charge, 300).guide
    assert guide.fraction[charge > 0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_the_assignment_is_as_good_as_enumeration_finds(seed):
    rng = np.random.default_rng(seed)
    cost, need = rng.uniform(1, 9, (7, 3)), rng.integers(2, 9, 7).astype(float)
    room = np.bincount(rng.integers(0, 3, 7), need, 3) + 1
    least = min(
        cost[np.arange(7), origins].sum()
        for origins in itertools.product(range(3), repeat=7)
        if (np.bincount(origins, need, 3) <= room).all()
    )
    problem, origin = AssignmentProblem(cost, need, room, cost.argsort(axis=1)), cost.argmin(axis=1)
    assign(problem, origin, new_workspace(problem), 300, seed)
    assert (np.bincount(origin, need, 3) <= room).all()
    assert least <= cost[np.arange(7), origin].sum() <= 1.1 * least


@pytest.mark.parametrize(("idle_cost", "cost"), [(0, 5), (1, 5 + 3)])
def test_an_idle_site_gives_up_a_level_unless_that_saves_idle_cost(idle_cost, cost):
    """Spare must stay open and is never used. Its level costs 3, and takes away its capacity of 10."""
    encoding, search = prepared(
        tables(
            sites="site,role\nMain,supplier\nSpare,supplier\nM,market",
            supply=f"site,item,capacity,unit_cost,idle_cost\nMain,x,,1,\nSpare,x,10,9,{idle_cost}",
            levels="site,level,cost,capacity_factor\nSpare,mothball,3,0",
            lanes="origin,destination\nMain,M\nSpare,M",
            demand="site,item,quantity\nM,x,5",
        )
    )
    design = np.where(np.array(encoding.network.labels.sites) == "Spare", 2, 1)
    plan = search.settle(search.route(encoding.space.new_genome(design), encoding.baseline))
    assert plan.routing.objectives[0] == cost


def test_a_restart_leaves_a_poor_design_of_single_sourced_towns():
    sites = "site,role,fixed_cost,max_sources\nA1,dc,10,\nA2,dc,50,\nB1,dc,10,\nB2,dc,70,"
    network = load_network(TWO_TOWNS | tables(sites=f"{sites}\nMA,market,,1\nMB,market,,1"))
    encoding = model_of(network).encoding(["cost"], Random(0), {"single_moves": 0.0})
    search = LocalSearch(encoding.decoder.router, encoding.first.genome, 1, threading.Event())
    poor = opened(encoding, search, "A2", "B2")
    (place,) = (place for place, one in enumerate(encoding.operators) if isinstance(one.method, Construct))
    task = encoding.vary(place, Parents(poor, poor))
    child = encoding.decoder(task, encoding.evaluations(task), threading.Event()).child
    assert (poor.routing.objectives[0], child.routing.objectives[0]) == (140, 40)
