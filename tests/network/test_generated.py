"""Lanes from coordinates and scenarios from hazards."""

import numpy as np
import pytest

import resilnet
from resilnet.loading import read_network, write_network
from resilnet.network.geography import great_circle
from resilnet.network.reduction import choose_outcomes
from tests.network.samples import load

DEGREE = 111.195
"""Km along the equator, on which all these sites lie."""
EQUATOR = {
    "settings": "setting,value\nperiods,3",
    "sites": "site,role,latitude,longitude\nC,supplier,0,4\nB,supplier,0,2\nA,supplier,0,0\n"
    "M,market,0,1\nN,market,0,5",
    "supply": "site,item,capacity\nA,ore,100\nB,ore,100\nC,ore,100",
    "demand": "site,item,quantity\nM,ore,10\nN,ore,10",
    "transport": "origin_role,destination_role,cost_per_km\nsupplier,market,1",
}
RULE = "origin_role,destination_role,cost_per_km,impact_per_km,detour,max_distance,nearest,link_penalty\n"
HAZARDS = "hazard,probability,site,latitude,longitude,radius,loss,start,duration\n"
TWO = HAZARDS + "fire,0.1,A,,,,0.5,2,1\nflood,0.2,,0,1,120,0.4,,"


def lanes(**changes):
    table = load(EQUATOR, **changes).tables["lanes"]
    return table.set_index(table["origin"] + table["destination"])


def refusal(**changes):
    with pytest.raises(resilnet.InputError) as caught:
        load(EQUATOR, **changes)
    (problem,) = caught.value.problems
    return str(problem)


def test_distances_across_the_pole_and_the_date_line():
    assert great_circle(np.array([[89, 0]]), np.array([[89, 180]])).item() == pytest.approx(2 * DEGREE, 1e-5)
    assert great_circle(np.array([[0, 179.5]]), np.array([[0, -179.5]])).item() == pytest.approx(DEGREE, 1e-5)


def test_rates_follow_the_distance_travelled():
    made = lanes(transport=RULE + "supplier,market,2,0.1,1.5,,,3")
    assert len(made) == 6
    assert made.loc["AN", ["unit_cost", "unit_impact", "link_penalty"]].tolist() == pytest.approx(
        [5 * DEGREE * 1.5 * 2, 5 * DEGREE * 1.5 * 0.1, 3], 1e-5
    )


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("supplier,market,1,,,340,,", "AM BM BN CM CN"),
        ("supplier,market,1,,1.2,340,,", "AM BM CN"),
        ("supplier,market,1,,,,1,", "AM CN"),  # A and B are equally near M
        ("supplier,market,1,,,200,2,", "AM BM CN"),
        ("supplier,supplier,1,,,,1,", "AB BA BC"),
    ],
)
def test_greatest_distance_and_nearest(rule, expected):
    assert sorted(lanes(transport=RULE + rule).index) == expected.split()


def test_rows_in_lanes_override():
    network = load(
        EQUATOR,
        transport=RULE + "supplier,market,1,,,,1,3",
        lanes="origin,destination,period,unit_cost,link_penalty\nA,M,,7,\nC,N,2,8,5\nB,N,,9,",
    )
    assert network.lanes.unit_cost[0, :, :, 0].T.ravel() == pytest.approx(
        [7] * 3 + [DEGREE, 8, DEGREE] + [9] * 3, 1e-5
    )
    assert network.lanes.link_penalty.tolist() == [0, 5, 0]


def test_a_site_without_coordinates_is_named():
    assert refusal(sites=EQUATOR["sites"] + "\nX,market,0,").startswith("sites, row 7, column longitude")


def test_few_hazards_are_enumerated():
    network = load(EQUATOR, hazards=TWO)
    assert network.labels.scenarios == ("calm", "flood", "fire", "fire + flood")
    assert network.probability.tolist() == [0.72, 0.18, 0.08, 0.02]
    available = dict(zip("CBA", np.moveaxis(network.supply.available[..., 1], 2, 0), strict=True))
    np.testing.assert_allclose(available["A"], [[100] * 3, [60] * 3, [100, 50, 100], [60, 30, 60]])
    np.testing.assert_allclose(available["B"][:, 0], [100, 60, 100, 60])
    assert (available["C"] == 100).all()
    assert "M" not in set(network.tables["disruptions"]["site"])


def test_certain_and_impossible_hazards_and_several_rows():
    network = load(EQUATOR, hazards=HAZARDS + "strike,1,A,,,,1,,\nstrike,,B,,,,0.5,3,9\nnever,0,C,,,,1,,")
    assert network.labels.scenarios == ("strike",)
    assert network.supply.available[0, :, :, 1].tolist() == [[100, 100, 0], [100, 100, 0], [100, 50, 0]]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("fire,0.3,B,,,,1,,", "two probabilities"),
        ("war,,B,,,,1,,", "no probability"),
        ("war,0.1,,,,,1,,", "give a site"),
        ("war,0.1,,0,0,,1,,", "radius in km"),
        ("war,0.1,Q,,,,1,,", "unknown site 'Q'"),
        ("war,0.1,A,,,,1,4,", "the last period is 3"),
    ],
)
def test_bad_hazards(row, words):
    problem = refusal(hazards=f"{TWO}\n{row}")
    assert problem.startswith("hazards, row 4") and words in problem


def test_hazards_do_not_mix_with_scenarios():
    assert "hazards makes this table" in refusal(hazards=TWO, scenarios="scenario,probability\nbase,1")


@pytest.mark.parametrize("hazards", [8, 14, 60])
def test_a_reduction_keeps_each_hazard_alone_and_its_probability(hazards):
    probability = np.random.default_rng(hazards).uniform(0.02, 0.2, hazards)
    probability[:2] = [1e-6, 0.003]
    outcomes, weights = choose_outcomes(probability, 12, seed=1)
    assert len(np.unique(outcomes, axis=0)) == len(outcomes) <= 2 * hazards
    assert weights.sum() == pytest.approx(1) and (weights > 0).all()
    assert np.count_nonzero(outcomes.sum(axis=1) <= 1) == hazards + 1
    assert weights @ outcomes == pytest.approx(probability, rel=1e-8)


@pytest.mark.filterwarnings("ignore::resilnet.InputWarning")
def test_sampled_scenarios_depend_on_the_seed_alone_and_copies_need_no_sampling(tmp_path):
    rows = [f"h{k},0.{k + 10},{'ABC'[k % 3]},,,,0.{k + 20},{k % 2 + 1},{k % 3 + 1}" for k in range(14)]
    network = load(EQUATOR, hazards=HAZARDS + "\n".join(rows))
    assert len(network.labels.scenarios) >= 20
    assert load(EQUATOR, hazards=HAZARDS + "\n".join(rows[::-1])).fingerprint == network.fingerprint
    reseeded = load(
        EQUATOR, hazards=HAZARDS + "\n".join(rows), settings=EQUATOR["settings"] + "\nhazard_seed,1"
    )
    assert reseeded.labels.scenarios != network.labels.scenarios

    write_network(network, tmp_path / "input")
    assert {"hazards.csv", "transport.csv"}.isdisjoint(path.name for path in (tmp_path / "input").iterdir())
    resilnet.save_network(network, tmp_path / "book.xlsx")
    for source in (
        tmp_path / "input",
        tmp_path / "input" / "as-given",
        tmp_path / "book.xlsx",
        network.tables,
    ):
        again = read_network(source)
        assert (again.fingerprint, again.labels) == (network.fingerprint, network.labels)
    assert len(read_network(tmp_path / "book.xlsx")._given["hazards"]) == 14
