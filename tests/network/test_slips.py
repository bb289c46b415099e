"""Input that is valid but surely not meant gets a warning, and sound input gets none."""

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet.loading import examples, read_network
from tests.network.samples import BASE, case, problems, said
from tests.networks import tables


@pytest.fixture(scope="module")
def home_care():
    """With few scenarios, which these tests do not look at."""
    given = read_network("home-care").given_tables
    return given | {"hazards": given["hazards"][:1]}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("loss-on-unlimited-dc", "a partial loss has no effect at 'Depot'"),
        ("size-levels-open-free", "'Ashby', 'Brook' can open with no level"),
        ("demand-at-candidate", "can never close, as at 'Arland', 'Borvia'"),
        (
            "lane-row-zeroes-transport-cost",
            "row 2, column unit_cost: this blank counts as 0, and replaces the 27.79",
        ),
    ],
)
def test_check_and_solve_warn_of_each_case(name, words):
    (warning,) = said(case(name))
    assert words in warning
    with pytest.warns(resilnet.InputWarning, match=words):
        resilnet.solve(case(name), evaluations=10, workers=1)


@pytest.mark.parametrize("name", [*examples(), case("selling-price"), case("opening-stock")])
def test_sound_networks_get_no_warning(name):
    assert said(name) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"levels": "site,level,cost\nZürich,small,5"}, "gives no more than opening with no level"),
        (
            {"disruptions": "scenario,site,affects,loss\nstorm,Zürich,storage,0.5"},
            "a partial loss has no effect",
        ),
        (
            {"lasting_damage": "site\nZürich"},
            "compounds at 'Zürich' because of lasting_damage: it leaves 40%, then 16%",
        ),
        (
            {
                "lasting_damage": "site\nZürich",
                "scenarios": None,
                "disruptions": None,
                "hazards": "hazard,probability,site,radius,loss\nflood,0.1,NA,300,0.5",
            },
            "hazards, row 2, column duration: this loss strikes in every period",
        ),
        (
            {
                "production": "site,item,technology,capacity\nZürich,steel,arc,9\nZürich,steel,blast,9",
                "recipes": "item,technology,material,quantity\nsteel,arc,ore,1",
            },
            "none of its recipes is for the technology 'blast'",
        ),
        ({"lanes": "origin,destination,distance\nNA,Zürich,5\nZürich,001,"}, "its distance has no price"),
        (
            {"lanes": "origin,destination,capacity,period\nNA,Zürich,5,\nNA,Zürich,,2\nZürich,001,,"},
            "makes the lane unlimited",
        ),
        ({"sites": "site,role,closing_cost\nNA,supplier,5\nZürich,plant,\n001,market,"}, "always open"),
        (
            {"sites": "site,role,level_required\nNA,supplier,yes\nZürich,plant,\n001,market,"},
            "levels has no row",
        ),
        (
            {"handling": "site,item,opening_stock,period\nZürich,ore,5,2"},
            "opening stock is there in period 1",
        ),
    ],
)
def test_other_slips(changes, words):
    (warning,) = said(tables(**{name: text for name, text in (BASE | changes).items() if text}))
    assert words in warning


def test_a_full_floor_that_forces_sales_at_a_loss():
    selling = read_network(case("selling-price")).tables | tables(settings="setting,value\ncalm_service,1")
    (warning,) = said(selling)
    assert "sales at 'Abroad' cost more than they earn" in warning


def test_a_product_without_its_recipe(home_care):
    recipes = home_care["recipes"]
    (warning,) = said(home_care | {"recipes": recipes[recipes["item"] != "Softener"]})
    assert "'Softener' is made from nothing" in warning


@pytest.mark.parametrize(
    ("site", "slip", "words"),
    [
        ("DC Venlo", lambda north, east: (east, north), "swapped"),
        ("Berlin", lambda north, east: (-north, east), "South is negative"),
        ("Berlin", lambda north, east: (0, 0), "leave both cells blank"),
        ("Izmir Backup", lambda north, east: (31.2, 121.5), None),  # Shanghai is far away, and no slip
    ],
)
def test_a_site_that_lies_far_off(home_care, site, slip, words):
    sites = home_care["sites"].set_index("site")
    sites.loc[site, ["latitude", "longitude"]] = slip(*sites.loc[site, ["latitude", "longitude"]])
    found = [one for one in said(home_care | {"sites": sites}) if "lies far" in one]
    assert [repr(site) in one and words in one for one in found] == [True] * bool(words)


def test_a_place_of_the_location_model_that_lies_far_off():
    given = read_network("oil-storage").tables
    given["places"].loc[3, ["latitude", "longitude"]] = 51.67, 32.65  # Isfahan, swapped
    (warning,) = said(given)
    assert warning.startswith("places, row 5, column latitude") and "swapped" in warning


def test_quarters_are_periods_and_a_no_break_space_is_a_space(home_care):
    demand = home_care["demand"]
    typed = demand.assign(
        period="Q" + demand["period"].astype(int).astype(str), item=demand["item"].str.replace(" ", "\u00a0")
    )
    assert read_network(home_care | {"demand": typed}).fingerprint == read_network(home_care).fingerprint


def test_an_unreadable_key_makes_no_duplicate():
    rows = "".join(f"\n001,steel,5,spring {year}" for year in range(1200))
    found = problems({"demand": f"site,item,quantity,period\n001,steel,5,{rows}"})
    assert {problem.column for problem in found} == {"period"}
    assert not any("duplicate" in problem.message for problem in found)


@pytest.mark.parametrize(
    "wrong", [pd.DataFrame({"site": ["A"]}), 1, None, ["sites.csv"], np.ones(2), b"steel"]
)
def test_a_wrong_type_is_an_input_error(wrong):
    for call in (resilnet.solve, resilnet.load_run, lambda plan: resilnet.recheck("four-tier-small", plan)):
        with pytest.raises(resilnet.InputError, match=f"is of type {type(wrong).__name__}"):
            call(wrong)
