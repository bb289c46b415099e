"""Tables as people keep them: matrices, usual headings, and one name for a facility and a market."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import resilnet
from resilnet.loading import read_network
from tests.network.samples import as_workbook, case, lanes_of, problems, said, save_folder
from tests.networks import tables

JAM = {
    "settings": "setting,value\nperiods,2",
    "sites": "site,role\nNear,supplier\nFar,supplier\nTown,market\nPort,market",
    "supply": "site,item\nNear,jam\nFar,jam\nFar,tea",
    "lanes": "origin,destination,unit_cost\nNear,Town,1\nFar,Town,3.5\nFar,Port,2",
    "demand": "site,item,quantity\nTown,jam,100\nPort,jam,10\nPort,tea,5",
}
CLEAN = read_network(tables(**JAM)).fingerprint
PER_KM = "origin_role,destination_role,cost_per_km\nsupplier,market,0.5"


@pytest.fixture
def saved(tmp_path):
    return lambda **changes: save_folder(tmp_path, base=JAM, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"lanes": "from,Town,Port\nNear,1,\nFar,3.5,2"},
        {"lanes": "PORT,TOWN,FROM\n,1,Near\n2,3.5,Far"},
        {"lanes": ",Town,Port\nNear,1,-\nFar,3.5,2"},
        {"lanes": "Freight rates\n\n;;Town;Port\n;Near;1;\n;Far;3,5;2"},
        {"lanes": ",from,Town,Port\n0,Near,1,\n1,Far,3.5,2"},
        {"lanes": "Unnamed: 0,Town,Port\nNear,1,\nFar,3.5,2"},
        {"lanes": "to \\ from,Near,Far\nTown,1,3.5\nPort,,2"},
        {"lanes": "Customer,Near,Far\nTown,1,3.5\nPort,,2"},
        {
            "lanes": None,
            "lanes_near": "Mill,Town\nNear,1",
            "Lanes far": "from;to;cost\nFar;Town;3.5\nFar;Port;2",
        },
        {"lanes": "From,To,Cost\nNear,Town,1\nFar,Town,3.5\nFar,Port,2"},
        {"lanes": "Plant,Customer,Cost per unit\nNear,Town,1\nFar,Town,3.5\nFar,Port,2"},
        {"demand": "site,jam,tea\nTown,100,\nPort,10,5"},
        {"demand": "\tjam\ttea\nTown\t100\t\nPort\t10\t5"},
        {"demand": ",Customer,SKU,Qty\n4,Town,jam,100\n7,Port,jam,10\n9,Port,tea,5"},
        {"supply": "Source,Product\nNear,jam\nFar,jam\nFar,tea"},
        {"sites": "Name,Type\nNear,supplier\nFar,supplier\nTown,market\nPort,market"},
    ],
)
def test_other_forms_give_the_same_network(saved, changes):
    network = read_network(saved(**changes))
    assert (network.fingerprint, network.warnings) == (CLEAN, ())


def test_matrices_in_a_workbook_and_in_frames(tmp_path):
    sheets = {name: text for name, text in JAM.items() if name != "lanes"}
    as_workbook(sheets | {"Lanes outbound": ",Town,Port\nNear,1,\nFar,3.5,2"}).save(tmp_path / "jam.xlsx")
    assert read_network(tmp_path / "jam.xlsx").fingerprint == CLEAN
    frames = read_network(tables(**JAM)).tables
    frames["demand"] = frames["demand"].pivot(index="site", columns="item", values="quantity")
    frames["lanes"] = pd.DataFrame([[1, None], [3.5, 2]], ["Near", "Far"], ["Town", "Port"])
    assert read_network(frames).fingerprint == CLEAN


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.permutations(["Plant", "1", "2", "Market", "Cost centre", "Q1", "A-1", "A1"]),
    st.lists(st.none() | st.integers(0, 3), min_size=6, max_size=6).filter(any),
    st.sampled_from(["", "from", "Site"]),
)
def test_any_matrix_is_its_list_of_cells(names, costs, corner):
    origins, destinations = names[:2], names[2:5]
    frames = {
        "sites": pd.DataFrame({"site": names[:5], "role": ["supplier"] * 2 + ["market"] * 3}),
        "supply": pd.DataFrame({"site": origins, "item": "jam"}),
        "demand": pd.DataFrame({"site": destinations, "item": "jam", "quantity": 1}),
        "lanes": pd.DataFrame(
            [[origins[0], *costs[:3]], [origins[1], *costs[3:]]], None, [corner, *destinations]
        ),
    }
    pairs = [(origin, destination) for origin in origins for destination in destinations]
    expected = [(*pair, cost) for pair, cost in zip(pairs, costs, strict=True) if cost is not None]
    assert lanes_of(read_network(frames)) == sorted(expected)


@pytest.mark.parametrize("periods", ["1,2", "Q1,Q2", "Period 1,period_2"])
def test_demand_with_periods_across(saved, periods):
    demand = f"site,item,lost_sale_cost,{periods}\nTown,jam,7,100,120\nPort,tea,,,5"
    network = read_network(saved(demand=demand))
    assert network.demand.quantity[0].tolist() == [[100, 0], [120, 5]]
    assert network.demand.lost_sale_cost[0, :, 0].tolist() == [7, 7]


def test_matrices_of_several_figures_describe_the_same_lanes(saved):
    network = read_network(
        saved(
            lanes=None,
            lanes_distances=",Town,Port\nNear,2,\nFar,7,4",
            lanes_cost=",Town\nFar,9",
            lanes_capacity=",Town,Port\nNear,60,\nFar,,20",
            transport=PER_KM,
        )
    )
    expected = [("Far", "Port", 2, 20), ("Far", "Town", 9, None), ("Near", "Town", 1, 60)]
    assert (lanes_of(network, "unit_cost", "capacity"), network.warnings) == (expected, ())


def test_a_blank_is_no_lane_even_where_coordinates_could_make_one(saved, tmp_path):
    sites = "site,role,lat,lon\nNear,supplier,50,8\nFar,supplier,53,8\nTown,market,50.5,8\nPort,market,53,9"
    square = "km,Near,Town,Port\nNear,0,2,\nFar,,7,4"
    network = read_network(saved(sites=sites, lanes=square, transport=PER_KM))
    assert (network.fingerprint != CLEAN, lanes_of(network)) == (True, lanes_of(read_network(tables(**JAM))))
    resilnet.save_network(network, tmp_path / "copy")
    assert read_network(tmp_path / "copy").fingerprint == network.fingerprint


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lanes": "from,Town,Prot\nNear,1,5\nFar,3,2"}, "lanes, row 1, column Prot: unknown site 'Prot'"),
        ({"lanes": "from,Town,Port\nNear,1,5\nFra,3,2"}, "lanes, row 3, column from: unknown site 'Fra'"),
        ({"lanes_air": ",Town,Port\nNear,,n/a"}, "lanes_air, row 2, column Port: 'n/a' is not a number"),
        ({"lanes_air": ",Town\nFar,4"}, "lanes_air, row 2, column Town: duplicate of row 3 of lanes."),
        ({"lanes": "from,Town,Port,capacity\nNear,1,5,60"}, "column capacity: a matrix has one figure"),
        ({"lanes_air": "from,cost\nFar,4"}, "lanes_air, column destination: this column is missing"),
        ({"lanes_air": ",Port\nNear,4\nTotal,4"}, "lanes_air, row 3: this looks like a row of totals"),
        ({"lanes_miles": ",Town\nFar,4"}, "a matrix of miles cannot be read"),
        ({"lanes_cost_per_km": ",Town\nFar,4"}, "could be unit_cost or distance"),
        ({"demand": "site,jam,tee\nTown,1,2"}, "demand, row 1, column tee: unknown item 'tee'"),
        ({"demand": "site,item,Q1,Q3\nTown,jam,1,2\nPort,jam,1,2"}, "row 1, column Q3: period 3 is past"),
        ({"demand": "site,item,quantity,period\nTown,jam,1,Q1\nTown,jam,1,M2"}, "Use one length of period"),
        (
            {"lanes": "plant,warehouse\nNear,Town"},
            "column plant: this heading is ambiguous. Rename it to 'origin' or 'destination'",
        ),
        ({"sites": JAM["sites"].replace("role", "role,cost")}, "Rename it to 'fixed_cost' or 'closing_cost'"),
    ],
)
def test_a_problem_is_named_once_and_where_it_was_typed(saved, changes, words):
    assert sum(words in str(problem) for problem in problems(saved(**changes))) == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"handling": "site,capacity\nTown,5"}, "Rename it to 'throughput' or 'storage'"),
        ({"lanes": "origin,destination,distance_miles\nFar,Town,5"}, "Km travelled"),
        ({"demand": "site,item,Q1,Q2,Total\nTown,jam,1,2,3"}, "column Total: not a column"),
    ],
)
def test_numbers_that_are_not_read_are_marked(saved, changes, words):
    (warning,) = read_network(saved(**changes)).warnings
    assert (words in str(warning), warning.ignored_numbers) == (True, True)


def test_a_column_s_own_name_wins_over_a_usual_heading(saved):
    network = read_network(saved(supply="source,site,item\nsurvey,Near,jam\nguess,Far,jam\n,Far,tea"))
    assert network.fingerprint == CLEAN
    assert [(one.column, one.ignored_numbers) for one in network.warnings] == [("source", False)]


def test_a_facility_and_a_market_may_share_a_name(tmp_path):
    network = read_network(case("same-name-plant-and-market"))
    assert network.labels.sites == ("Arland", "Borvia", "Arland (market)", "Borvia (market)")
    assert lanes_of(network)[:2] == [("Arland", "Arland (market)", 1), ("Arland", "Borvia (market)", 3)]
    assert (network.demand.site.tolist(), network.production.site.tolist()) == ([2, 3], [0, 1])
    assert said(network) == []
    resilnet.save_network(network, tmp_path / "copy")
    assert read_network(tmp_path / "copy").fingerprint == network.fingerprint


def test_a_shared_name_is_refused_where_a_lane_could_lead_to_either(saved):
    sites = JAM["sites"] + "\nTown,dc"
    (problem,) = problems(saved(sites=sites, lanes="origin,destination\nFar,Town\nTown,Town\nTown,Port"))
    assert (problem.table, problem.row, "Rename one" in problem.message) == ("lanes", 2, True)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("from-to-columns", 100),
        ("wide-cost-matrix", 120),
        ("same-name-plant-and-market", 140),
        ("own-distances", 700),
    ],
)
def test_the_cheapest_plan_of_each_case(name, cost):
    assert said(case(name)) == []
    assert resilnet.solve_exact(case(name), objectives="cost").front["cost"].tolist() == [cost]
