"""Qualifiers and disruptions, worked by hand. Arrays are [scenario, period, entry, choice]."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN, SHARED
from tests.network.samples import load

CALM, STORM = 0, 1


def test_the_row_with_the_most_qualifiers_applies_whole():
    demand = load(
        demand="""site,item,quantity,lost_sale_cost,scenario,period
        001,steel,40,,storm,2
        001,steel,10,7,,
        001,steel,20,,storm,
        001,steel,30,8,,2""".replace(" ", "")
    ).demand
    assert_array_equal(demand.quantity[..., 0], [[10, 30], [20, 40]])
    assert_array_equal(demand.lost_sale_cost[..., 0], [[7, 8], [0, 0]])
    assert_array_equal(demand.must_be_met[..., 0], [[False, False], [True, True]])


def test_where_no_row_applies_there_is_nothing():
    network = load(
        supply="site,item,period\nNA,ore,2", lanes="origin,destination,item,unit_cost\nNA,Zürich,ore,3"
    )
    assert_array_equal(network.supply.available[CALM, :, 0, OPEN], [0, np.inf])
    usable, cost, _ = network.lanes.rates(CALM, 0, np.array([0, 0]), np.array([0, 1]))
    assert (usable.tolist(), cost.tolist()) == ([True, False], [3, 0])


def test_protection_lessens_a_loss_unless_the_row_names_the_level():
    available = load(
        levels="site,level,protection,capacity_factor\nZürich,low,0.5,\nZürich,high,0.9,1.5",
        disruptions="scenario,site,level,loss\nstorm,Zürich,,0.6\nstorm,Zürich,high,0.2",
    ).production.available[:, 0, 0]
    assert_allclose(available[CALM], [0, 2000, 2000, 3000])
    assert_allclose(available[STORM], [0, 2000 * 0.4, 2000 * 0.7, 3000 * 0.8])


def test_a_loss_can_be_narrowed_to_a_period_a_technology_or_a_kind_of_capacity():
    network = load(
        production="site,item,technology,capacity\nZürich,steel,old,100\nZürich,steel,new,100",
        handling="site,item,throughput,storage\nZürich,ore,50,10",
        disruptions="scenario,site,period,technology,affects,loss\n"
        "storm,Zürich,2,old,,0.5\nstorm,Zürich,,,storage,0.1",
    )
    assert_allclose(network.production.available[STORM, :, :, OPEN], [[100, 100], [50, 100]])
    assert_allclose(network.throughput.available[STORM, :, 0, OPEN], [50, 50])
    assert_allclose(network.storage.available[STORM, :, 0, OPEN], [9, 9])


def test_a_loss_that_names_an_item_leaves_the_shared_limit_alone():
    throughput = load(
        handling="site,item,throughput\nZürich,,80\nZürich,ore,50",
        disruptions="scenario,site,item,loss\nstorm,Zürich,ore,0.5",
    ).throughput
    assert dict(zip(throughput.item, throughput.available[STORM, 0, :, OPEN], strict=True)) == {
        SHARED: 80,
        0: 25,
    }


def test_only_a_total_loss_stops_an_unlimited_capacity():
    network = load(
        supply="site,item\nNA,ore", disruptions="scenario,site,period,loss\nstorm,NA,1,0.99\nstorm,NA,2,1"
    )
    assert_array_equal(network.supply.available[STORM, :, 0, OPEN], [np.inf, 0])
    assert_array_equal(network.throughput.available[STORM, :, :, OPEN], [[np.inf] * 2, [0, 0]])


def test_a_reserve_comes_with_its_level_and_is_untouched_by_loss():
    reserves = load(reserves="site,level,item,capacity\nZürich,high,steel,12").reserves
    assert_array_equal(reserves.available[STORM, 0, 0, [CLOSED, OPEN, FIRST_LEVEL]], [0, 0, 12])


def test_an_outage_without_a_route_or_a_period_closes_them_all():
    lanes = load(
        lanes="origin,destination,route\nNA,Zürich,road\nNA,Zürich,rail\nZürich,001,road\nZürich,001,rail",
        outages="scenario,origin,destination,route,period\nstorm,NA,Zürich,,2\nstorm,Zürich,001,rail,",
    ).lanes
    assert not lanes.out[CALM].any()
    assert_array_equal(lanes.out[STORM], [[0, 0, 0, 1], [1, 1, 0, 1]])


def test_a_technology_without_a_recipe_of_its_own_takes_the_general_one():
    network = load(
        production="site,item,technology\nZürich,steel,old\nZürich,steel,new",
        recipes="item,technology,material,quantity\nsteel,,ore,2\nsteel,,coal,1\nsteel,new,ore,1.5",
    )
    assert network.labels.items == ("ore", "steel", "coal")
    assert_array_equal(network.recipe, [[2, 0, 1], [1.5, 0, 0]])


def test_a_scenario_may_set_its_own_service_floor():
    network = load(scenarios="scenario,probability,min_service\ncalm,0.7,\nstorm,0.3,0")
    assert_array_equal(network.min_service, [0.3, 0])
