"""Lane limits, distances, prices, opening stock, service floors and today's design, from cells to arrays."""

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet.loading import read_network
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN
from resilnet.network.service import with_service
from tests.network.samples import BASE, case, lanes_of, load, problems

LANES = "origin,destination,item,scenario,capacity,fixed_cost\nZürich,001,,,,\n"
REQUIRED = "site,role,status,level_required\nNA,supplier,,\nZürich,plant,{},yes\n001,market,,"
ROADS = {
    "sites": "site,role\nNear,supplier\nFar,supplier\nTown,market",
    "supply": "site,item\nNear,jam\nFar,jam",
    "demand": "site,item,quantity\nTown,jam,1",
    "lanes": "origin,destination,distance,unit_cost\nNear,Town,70,\nFar,Town,340,",
}
RULE = "origin_role,destination_role,cost_per_km,impact_per_km,detour,link_penalty,max_distance,nearest\n"


@pytest.mark.parametrize(
    ("rows", "calm", "storm"),
    [
        ("NA,Zürich,ore,,60,9\nNA,Zürich,steel,,,", 60, 60),
        ("NA,Zürich,,,60,9\nNA,Zürich,ore,,,\nNA,Zürich,steel,,,", 60, 60),
        ("NA,Zürich,,,60,\nNA,Zürich,,storm,20,9", 60, 20),
    ],
)
def test_a_lane_has_one_capacity_for_all_items(rows, calm, storm):
    lanes = load(lanes=LANES + rows).lanes
    assert lanes.capacity.tolist() == [[[calm, np.inf]] * 2, [[storm, np.inf]] * 2]
    assert lanes.fixed_cost.tolist() == [9, 0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"lanes": LANES + "NA,Zürich,ore,,60,\nNA,Zürich,steel,,70,"},
            "row 4, column capacity: row 3 gives",
        ),
        ({"lanes": LANES + "NA,Zürich,,,,5\nNA,Zürich,,storm,,6"}, "row 4, column fixed_cost: row 3 gives"),
        ({"handling": "site,opening_stock\nZürich,5"}, "opening stock is of one item"),
        ({"today": "site,level\nZürich,low"}, "'Zürich' has no level 'low'"),
        ({"today": "site\nZürich", "sites": REQUIRED.format("")}, "today, row 2, column level"),
        ({"settings": "setting,value\ntail_share,0"}, "out of range"),
    ],
)
def test_what_cannot_hold_is_refused(changes, words):
    (problem,) = problems(changes)
    assert words in str(problem)


@pytest.mark.parametrize(
    ("limits", "origins"), [(",", ["Far", "Near"]), ("100,", ["Near"]), (",1", ["Near"])]
)
def test_a_distance_replaces_the_great_circle_and_the_detour(limits, origins):
    network = load(ROADS, transport=RULE + f"supplier,market,0.5,2,1.25,3,{limits}")
    rates = {"Near": (35, 140, 3), "Far": (170, 680, 3)}
    expected = [(origin, "Town", *rates[origin]) for origin in origins]
    assert lanes_of(network, "unit_cost", "unit_impact", "link_penalty") == expected
    assert read_network(network.tables).fingerprint == network.fingerprint


def test_a_lane_s_own_cost_wins_over_its_distance():
    network = load(ROADS, lanes=ROADS["lanes"] + "4", transport=RULE + "supplier,market,0.5,2,,,100,")
    assert lanes_of(network, "unit_cost", "unit_impact") == [
        ("Far", "Town", 4, 680),
        ("Near", "Town", 35, 140),
    ]


@pytest.mark.parametrize(("status", "closed"), [("candidate", True), ("existing", False)])
def test_a_required_level(status, closed):
    sites = load(sites=REQUIRED.format(status)).sites
    assert sites.allowed[1].tolist() == [closed, False, True]
    assert (sites.may_open.all(), sites.plainest.tolist()) == (True, [OPEN, FIRST_LEVEL, OPEN])


def test_a_price_is_lost_with_the_sale():
    demand = load(
        demand="site,item,quantity,lost_sale_cost,price,period\n001,steel,5,2,€9,1\n001,steel,5,,9,2"
    ).demand
    assert demand.lost_sale_cost[0, :, 0].tolist() == [11, 9]
    assert not demand.must_be_met.any()


def test_opening_stock_is_there_in_the_first_period_at_an_open_site():
    assert read_network(case("opening-stock")).opening_stock.available.tolist() == [[[[0, 15]], [[0, 0]]]]


def test_a_handling_cost_needs_no_limit():
    throughput = load(handling="site,unit_cost\nZürich,3").throughput
    assert (throughput.unit_cost[0, 0, :, OPEN].tolist(), throughput.available[0, 0, :, OPEN].tolist()) == (
        [3],
        [np.inf],
    )


@pytest.mark.parametrize("saving", ["-2500.5", '"-€2,500.5"', '"(2,500.5)"'])
def test_a_closing_cost_may_be_a_saving(saving):
    sites = f"site,role,closing_cost\nNA,supplier,\nZürich,plant,{saving}\n001,market,"
    assert load(sites=sites).sites.closing_cost.tolist() == [0, -2500.5, 0]


def test_today():
    assert load().today is None
    assert load(today="site,level\nZürich,high").today.tolist() == [OPEN, FIRST_LEVEL, OPEN]
    assert load(today="site\nNA").today.tolist() == [OPEN, CLOSED, OPEN]


def test_the_calm_floor_holds_where_nothing_is_hit():
    settings = BASE["settings"] + "\ncalm_service,90%"
    assert load(settings=settings).min_service.tolist() == [0.9, 0.3]
    assert load(
        settings=settings, outages="scenario,origin,destination\ncalm,NA,Zürich"
    ).min_service.tolist() == [0.3, 0.3]
    hazards = "hazard,probability,site,loss\nflood,0.1,NA,1"
    assert load(
        settings=settings, scenarios=None, disruptions=None, hazards=hazards
    ).min_service.tolist() == [0.9, 0.3]


def test_overridden_floors_are_part_of_the_tables():
    network = with_service(load(), "50%", 1)
    assert network.min_service.tolist() == [1, 0.5]
    for tables in (network.tables, network.given_tables):
        assert read_network(tables).min_service.tolist() == [1, 0.5]
    for wrong in (95, "most", "", float("nan")):
        with pytest.raises(resilnet.InputError, match="calm_service is"):
            with_service(network, None, wrong)


def test_a_scenario_s_own_floor_is_not_overridden_in_silence():
    network = load(scenarios="scenario,probability,min_service\ncalm,0.7,\nstorm,0.3,0.1")
    with pytest.warns(resilnet.InputWarning, match="does not hold in 'storm'"):
        assert with_service(network, 0.5).min_service.tolist() == [0.5, 0.1]


@pytest.mark.parametrize("name", ["tables", "tables.xlsx"])
def test_the_empty_template_keeps_every_customer_when_all_is_calm(tmp_path, name):
    resilnet.new_network(tmp_path / name)
    settings = (
        pd.read_excel(tmp_path / name, "settings")
        if "." in name
        else pd.read_csv(tmp_path / name / "settings.csv")
    )
    given = settings.dropna().set_index("setting")["value"].astype(str)
    assert given.to_dict() == {"foresight": "none", "calm_service": "1"}


MAPPED = {
    "sites": "site,role,latitude,longitude\nNear,supplier,0,1\nFar,supplier,0,4\nTown,market,0,0",
    "lanes": None,
    "transport": "origin_role,destination_role,cost_per_km\nsupplier,market,1",
    "hazards": "hazard,probability,latitude,longitude,radius,loss\nquake,0.1,0,1,150,1",
}
KM_PER_DEGREE = 111.195


@pytest.mark.parametrize("view", ["tables", "given_tables"])
def test_moving_a_site_moves_its_lanes_and_its_hazards(view):
    tables = getattr(load(ROADS, **MAPPED), view)
    tables["sites"].loc[1, "longitude"] = 2
    moved = resilnet.load_network({**tables})
    assert moved.lanes.unit_cost.ravel() == pytest.approx([KM_PER_DEGREE, 2 * KM_PER_DEGREE], rel=1e-5)
    assert sorted(moved.tables["disruptions"]["site"]) == ["Far", "Near"]


def test_edited_lanes_are_kept_when_a_site_moves():
    tables = load(ROADS, **MAPPED).tables
    tables["lanes"]["unit_cost"] = 7.0
    assert read_network(tables).warnings == ()
    tables["sites"].loc[1, "longitude"] = 2
    with pytest.warns(resilnet.InputWarning, match="'Far' has moved or changed, but lanes was edited too"):
        assert resilnet.load_network(tables).lanes.unit_cost.ravel().tolist() == [7, 7]


def test_transport_and_hazards_can_be_edited():
    tables = load(ROADS, **MAPPED).given_tables
    tables["transport"]["cost_per_km"] *= 2
    tables["hazards"]["probability"] = pd.Series([0.25])
    edited = resilnet.load_network(tables)
    assert edited.lanes.unit_cost.min() == pytest.approx(2 * KM_PER_DEGREE, rel=1e-5)
    assert edited.probability.tolist() == [0.75, 0.25]
