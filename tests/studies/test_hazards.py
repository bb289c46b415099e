"""Many hazards must not lead to the wrong design. The truth is a closed form, or every combination."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet.api import hazard_fitting
from resilnet.reporting.hazard_text import hazard_sentences, hazard_warnings
from resilnet.reporting.sentences import proof_scope
from tests.networks import tables
from tests.studies.failing_depots import expected_cost, one_town

pytestmark = pytest.mark.filterwarnings("ignore::resilnet.InputWarning")
CASES = Path(__file__).parents[1] / "cases"


def depots(*numbers):
    return pd.DataFrame({"site": [f"Depot {number:02}" for number in numbers], "level": ""})


def true_cost(run):
    return expected_cost(run.network, run.plan(1).design)


def chances(network):
    """That each site is hit, in the scenarios."""
    hits = network.tables["disruptions"].merge(network.tables["scenarios"], on="scenario")
    return hits.groupby("site")["probability"].sum().to_numpy()


def test_more_scenarios_are_made_where_needed_and_that_is_said():
    with pytest.warns(resilnet.InputWarning, match="max_scenarios, 20, is too few"):
        network = resilnet.load_network(CASES / "hazard-dropped-site-chosen")
    assert chances(network) == pytest.approx(np.full(30, 0.05))


def test_exact_chooses_the_best_design_and_its_run_keeps_the_scenarios(tmp_path):
    run = resilnet.solve_exact(CASES / "hazard-probability-distorted", workers=1, out=tmp_path / "run")
    assert (true_cost(run), run.front["cost"][0]) == pytest.approx((325.75, 325.75), rel=0.01)
    assert chances(run.network) == pytest.approx(np.full(30, 0.05))
    saved = resilnet.load_run(tmp_path / "run")
    assert saved.network.labels.scenarios == run.network.labels.scenarios
    assert saved.info["outcome"]["hazards"]["cost"] == pytest.approx(true_cost(run))
    assert "scenarios used" in proof_scope(saved) and not hazard_warnings(saved)


def test_solve_finds_that_it_takes_three_depots_and_does_so_repeatably():
    network = resilnet.load_network(one_town(10, 0.05, 1000))
    run, again = (resilnet.solve(network, evaluations=300, workers=1) for _ in range(2))
    assert (true_cost(run), run.front["cost"][0]) == pytest.approx((415.49, 415.49), rel=0.02)
    assert run.front.equals(again.front) and run.network.fingerprint == again.network.fingerprint


def test_a_design_that_the_scenarios_flatter_is_warned_of():
    network = resilnet.load_network(CASES / "hazard-dropped-site-chosen")
    hits = network.tables["disruptions"]
    met = hits[hits["scenario"].isin(hits["scenario"][hits["site"] == "Depot 01"])]["site"]
    other = next(number for number in range(2, 31) if f"Depot {number:02}" not in set(met))
    run = resilnet.evaluate(network, depots(1, other))
    assert run.info["outcome"]["hazards"]["cost"] == pytest.approx(run.front["cost"][0] + 24.75)
    assert "understate" in hazard_warnings(run)[0]


def two_tiers(most, **more):
    """Ten hazards of 15%, which each halve one of five suppliers or five DCs. All are needed."""
    sites = [f"{kind}{number}" for kind in "SD" for number in range(5)]
    texts = {
        "settings": f"setting,value\nmax_scenarios,{most}",
        "sites": "site,role,status\nM,market,\n"
        + "".join(f"{site},{'dc' if site < 'S' else 'supplier'},existing\n" for site in sites),
        "supply": "site,item,capacity,unit_cost\n" + "".join(f"S{k},ore,24,{k}\n" for k in range(5)),
        "handling": "site,item,throughput\n" + "".join(f"D{k},ore,24\n" for k in range(5)),
        "lanes": "origin,destination\n"
        + "".join(f"S{j},D{k}\n" for j in range(5) for k in range(5))
        + "".join(f"D{k},M\n" for k in range(5)),
        "demand": "site,item,quantity,lost_sale_cost\nM,ore,100,50",
        "hazards": "hazard,probability,site,loss\n" + "".join(f"{site},0.15,{site},0.5\n" for site in sites),
    }
    return tables(**texts | more)


def test_fresh_draws_agree_with_every_combination():
    struck = (np.arange(1024)[:, None] >> np.arange(10) & 1).astype(bool)
    capacity = np.where(struck, 12, 24)
    served = np.minimum(100, np.minimum(capacity[:, :5].sum(axis=1), capacity[:, 5:].sum(axis=1)))
    bought = np.diff(np.minimum(capacity[:, :5].cumsum(axis=1), served[:, None]), prepend=0)
    truth = np.where(struck, 0.15, 0.85).prod(axis=1) @ (bought @ np.arange(5) + 50 * (100 - served))
    run = resilnet.solve_exact(two_tiers(12), workers=1)
    check = run.info["outcome"]["hazards"]
    assert 0 < check["high"] - check["low"] < 0.1 * truth
    assert abs(check["cost"] - truth) <= check["high"] - check["low"]
    assert run.front["cost"][0] == pytest.approx(truth, rel=0.05)
    assert "confidence limits" in hazard_sentences(run)[0]


def test_the_chance_of_breaking_a_floor_is_told():
    """The floor breaks if four of either five are hit. No scenario has that, or there would be no plan."""
    network = two_tiers(12, settings="setting,value\nmax_scenarios,12\nmin_service,0.8")
    run = resilnet.solve_exact(network, workers=1)
    either = 5 * 0.15**4 * 0.85 + 0.15**5
    assert run.info["outcome"]["hazards"]["breach"] == pytest.approx(1 - (1 - either) ** 2, rel=0.5)


def test_a_scenario_that_another_table_names_is_made():
    demand = "site,item,quantity,lost_sale_cost,scenario\nM,ore,100,50,\nM,ore,7,50,D1 + S2 + S4"
    network = resilnet.load_network(two_tiers(12, demand=demand))
    assert network.demand.total[network.labels.scenarios.index("D1 + S2 + S4")].sum() == 7


def test_simulate_draws_from_the_hazards(tmp_path):
    """In its scenarios two of the depots never fail together, or far too often."""
    resilnet.evaluate(one_town(20, 0.2, 100), depots(1, 2), out=tmp_path / "run")
    study = resilnet.study_simulation(tmp_path / "run", samples=2000, demand_spread=0)
    estimate, low, high = study.table.set_index("measure").loc["chance of a shortage"]
    assert abs(estimate - 0.04) <= high - low < 0.02
    assert study.details["samples"]["scenario"].nunique() > 500


def test_a_network_without_hazards_is_left_alone():
    network = resilnet.load_network("four-tier-small")
    assert hazard_fitting.fit_scenarios(network, search=None) is network
