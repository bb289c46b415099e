"""The tables' checks, and the scorer's."""

from pathlib import Path

import numpy as np
import pytest

from resilnet import InputError, InputWarning, load_network, save_network
from resilnet.core.plan import ACTIVITY, FLOW, PlanArrays, records
from resilnet.location.schema import LOCATION_TABLES
from resilnet.location.scorer import LocationScorer
from resilnet.tables.reference import markdown
from tests.location.tiny import by_hand
from tests.networks import tables

A, B, TOWN = range(3)
GOOD = [(0, A, A, 10), (0, B, TOWN, 70), (1, A, B, 20)]


def score(design=(2, 2, 0), flows=GOOD, conservatism=0.0, **settings):
    columns = dict(zip(("scenario", "origin", "destination", "quantity"), np.array(flows).T, strict=True))
    plan = PlanArrays(
        np.array(design), records(FLOW, **columns), np.zeros(0, ACTIVITY), conservatism=conservatism
    )
    return LocationScorer(load_network(by_hand(**settings)))(plan)


def test_the_parts_of_the_cost():
    scored = score(flows=[*GOOD[:2], (1, A, B, 40)], conservatism=1)
    assert scored.feasible
    assert list(scored.cost_parts.values()) == pytest.approx([120, 150, 24, 40, 20])
    assert (scored.investment, scored.conservatism) == (120, 1)


@pytest.mark.parametrize(
    ("change", "sentence"),
    [
        ({"budget": 110}, "the facilities cost 120, which is over the budget"),
        ({"design": (0, 2, 0)}, "no reliable site is open"),
        ({"design": (2, 1, 0)}, "B is open without one of its levels"),
        ({"design": (2, 0, 0)}, "B delivers to Town, but is closed"),
        ({"design": (2, 3, 0)}, "A covers B, which cannot be disrupted"),
        ({"flows": GOOD[1:]}, "A is assigned to no site"),
        ({"flows": [*GOOD, (0, B, A, 10)]}, "A is assigned to more than one site"),
        ({"flows": [*GOOD, (0, A, B, 1)]}, "there is no delivery from A to B"),
        ({"flows": [(0, A, A, 9), *GOOD[1:]]}, "A gets 9, but its demand is 10"),
        ({"flows": [*GOOD, (1, B, A, 1)]}, "B covers A, but is not a reliable site"),
        ({"flows": [*GOOD[:2], (1, A, B, 191)]}, "A may have to send 201, but its capacity is 200"),
        ({"conservatism": 1}, "B may need 80 when disrupted, but has 60 with its cover"),
    ],
)
def test_each_broken_rule_is_named(change, sentence):
    assert sentence in score(**change).violations


@pytest.mark.parametrize(
    ("table", "row", "column", "cell", "where", "words"),
    [
        ("facilities", 0, "site", "Towm", ("facilities", 2, "site"), "Did you mean 'Town'"),
        ("facilities", 1, "probability", "", ("facilities", 3, "probability"), "Fill it in"),
        ("facilities", 1, "loss", "50", ("facilities", 3, "loss"), "not a share"),
        ("facilities", 0, "loss", "0.5", ("facilities", 2, "loss"), "never fails"),
        ("facilities", 0, "reliable", "maybe", ("facilities", 2, "reliable"), "Use one of"),
        ("facilities", 0, "capacity", "", ("facilities", 2, "capacity"), "blank"),
        ("facilities", 2, "level", "low", ("facilities", 4, "site, level"), "duplicate"),
        ("places", 1, "deviation", "3", ("places", 3, "demand"), "needs a demand"),
        ("places", 1, "demand", "3", ("places", 3, "demand"), "no site can deliver to 'B'"),
        ("places", 0, "demand", "-3", ("places", 2, "demand"), "negative"),
        ("cover", 0, "origin", "Z", ("cover", 2, "origin"), "unknown place"),
    ],
)
def test_a_wrong_cell_is_reported_once(table, row, column, cell, where, words):
    edited = by_hand()
    edited[table].loc[row, column] = cell
    with pytest.raises(InputError) as caught:
        load_network(edited)
    (problem,) = caught.value.problems
    assert (problem.table, problem.row, problem.column) == where
    assert words in problem.message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"facilities": None}, "facilities: this table is missing"),
        ({"places": None}, "places: this table is missing"),
        ({"deliveries": None}, "Add the setting delivery_cost_per_km"),
        ({"places": "place\nA\nB\nTown"}, "no place has any demand"),
        ({"facilities": "site,level,capacity,probability,loss\nB,low,9,0.1,1"}, "needs a reliable facility"),
        ({"settings": "setting,value\ncover_cost_per_km,1", "cover": None}, "row 2, column latitude"),
        ({"settings": "setting,value\nconservatism,2"}, "settings, row 2, column value"),
        ({"places": "place,demand\nA,1\nB,1\nTown,1\n" + "\n".join(f"P{n},1" for n in range(2000))}, "2,000"),
    ],
)
def test_what_is_missing_is_named(changes, words):
    kept = {name: table for name, table in by_hand().items() if name not in changes}
    with pytest.raises(InputError, match=words):
        load_network(kept | tables(**{name: text for name, text in changes.items() if text}))


def test_a_network_without_cover_gets_a_warning():
    with pytest.warns(InputWarning, match="cover_cost_per_km"):
        load_network({name: table for name, table in by_hand().items() if name != "cover"})


def test_costs_follow_distance_and_deviations_follow_variability():
    network = load_network(
        tables(
            settings="setting,value\ndelivery_cost_per_km,2\ncover_cost_per_km,1\nvariability,10%",
            places="place,latitude,longitude,demand,deviation\nA,0,0,50,\nB,1,0,30,7",
            facilities="site,level,reliable,capacity,probability,loss\nA,x,yes,9,,\nB,x,no,9,0.5,0.95",
            deliveries="site,customer,unit_cost\nB,A,5",
        )
    )
    assert network.delivery_cost == pytest.approx(np.array([[0, 2 * 111.195], [5, 0]]))
    assert network.cover_cost[A, B] == pytest.approx(111.195)
    assert network.demand_deviation.tolist() == [5, 7]
    assert (network.failure_deviation[B, 2], network.loss_deviation[B, 2]) == pytest.approx((0.05, 0.05))


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_the_example_survives_saving(tmp_path, name):
    network = load_network("oil-storage")
    save_network(network, tmp_path / name)
    assert load_network(tmp_path / name).fingerprint == network.fingerprint
    assert network.parts()["customers"] == 31
    assert not network.warnings


def test_the_page_lists_the_schema():
    assert markdown(LOCATION_TABLES) in (Path(__file__).parents[2] / "docs" / "location.md").read_text(
        "utf-8"
    )
