"""The studies of one design, on invented networks with hand-worked answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from resilnet.studies.simulation import summarise
from tests.networks import tables

CASES = Path(__file__).parents[1] / "cases"

EXISTING = pd.DataFrame({"site": ["M"], "level": ""})


def chain(lost_sale_cost=20):
    """For 4 periods a market wants 10. Main supplies 30 at 1, and spare 4 at 3. The market can store 13."""
    return tables(
        settings="setting,value\nperiods,4",
        sites="site,role,status\nmain,supplier,\nspare,supplier,\n$hub^{$,dc,existing\nM,market,",
        supply="site,item,capacity,unit_cost\nmain,ore,30,1\nspare,ore,4,3",
        handling="site,item,storage\nM,ore,13",
        lanes="origin,destination\nmain,$hub^{$\nspare,$hub^{$\n$hub^{$,M",
        demand=f"site,item,quantity,lost_sale_cost\nM,ore,10,{lost_sale_cost}",
    )


def test_stress_from_the_start():
    table = resilnet.study_stress(chain(), design=EXISTING).table
    assert table["site"].tolist() == ["$hub^{$", "main", "spare"]
    assert table["extra_cost"].tolist() == pytest.approx([800 - 40, 16 * 3 + 24 * 20 - 40, 0])
    assert table["service_lost"].tolist() == pytest.approx([1, 0.6, 0])
    assert table["periods_lasted"].tolist() == [0, 0, 4]


def test_stress_after_stock_is_built():
    table = resilnet.study_stress(chain(), design=EXISTING, period=2).table
    # The 13 in stock cover one period alone, and two with spare's 4 a period.
    assert table["periods_lasted"].tolist() == [1, 2, 3]
    assert table["service_lost"].tolist() == pytest.approx([17 / 40, 5 / 40, 0])


def test_stress_of_demand_that_must_be_met():
    study = resilnet.study_stress(chain(lost_sale_cost=""), design=EXISTING)
    assert study.table["service_lost"].tolist() == pytest.approx([1, 0.6, 0])
    assert study.table["keeps_rules"].tolist() == [False, False, True]
    assert np.isnan(study.table["extra_cost"][0])  # delivering nothing is no saving
    assert any("last resort" in note for note in study.notes)


def test_a_site_lasts_even_if_serving_without_it_does_not_pay():
    network = chain(lost_sale_cost=2) | tables(supply="site,item,unit_cost\nmain,ore,1\nspare,ore,3")
    row = resilnet.study_stress(network, design=EXISTING).table.set_index("site").loc["main"]
    assert (row["service_lost"], row["periods_lasted"]) == (1, 4)


def test_stress_command_reads_a_run(tmp_path):
    resilnet.evaluate(chain(), EXISTING, out=tmp_path / "run")
    result = CliRunner().invoke(
        app, ["study", "stress", str(tmp_path / "run"), "--out", str(tmp_path / "out")]
    )
    assert result.exit_code == 0, result.output
    lost = pd.read_csv(tmp_path / "out" / "stress.csv").set_index("site")["service_lost"]
    assert (lost.index[0], lost["main"]) == ("$hub^{$", pytest.approx(0.6))
    assert "40.0%" in result.output


def twins(capacity=10):
    """A market wants 10, worth 11 each. Either supplier has enough at 1. A storm of chance 0.4 stops both."""
    return tables(
        sites="site,role\nA,supplier\nB,supplier\nM,market",
        supply=f"site,item,capacity,unit_cost\nA,ore,{capacity},1\nB,ore,{capacity},1",
        lanes="origin,destination\nA,M\nB,M",
        demand="site,item,quantity,lost_sale_cost\nM,ore,10,11",
        scenarios="scenario,probability\ncalm,0.6\nstorm,0.4",
        disruptions="scenario,site,loss\nstorm,A,1\nstorm,B,1",
    )


def covers(study, measure, value):
    """Whether the limits hold the value. They are doubled, so that no seed is an unlucky one."""
    estimate, low, high = study.table.set_index("measure").loc[measure]
    return abs(estimate - value) <= high - low


@pytest.mark.parametrize(("mixing", "chance"), [(0, 0.4), (1, 0.4**2)])
def test_simulated_disruptions(mixing, chance):
    study = resilnet.study_simulation(twins(), design=EXISTING, samples=150, demand_spread=0, mixing=mixing)
    assert set(study.details["samples"]["cost"].round(6)) == {10, 110}
    assert covers(study, "chance of a shortage", chance)
    assert covers(study, "mean cost", 10 + 100 * chance)
    assert covers(study, "standard deviation of cost", 100 * np.sqrt(chance * (1 - chance)))
    assert study.table.set_index("measure")["estimate"]["CVaR of cost"] == pytest.approx(110)


def test_simulated_demand():
    network = twins(capacity=6) | tables(scenarios="scenario,probability\ncalm,1\nstorm,0")
    study = resilnet.study_simulation(network, design=EXISTING, samples=150, demand_spread=0.5)
    sigma = np.sqrt(np.log(1.25))
    assert covers(study, "chance of a shortage", stats.norm.sf((np.log(1.2) + sigma**2 / 2) / sigma))
    samples = study.details["samples"]
    wanted = samples["cost"] - 10 * samples["unmet"]
    assert wanted.mean() == pytest.approx(10, abs=4 * 5 / np.sqrt(150))


def test_the_same_seed_draws_the_same_samples():
    first, again, other = (
        resilnet.study_simulation(twins(), design=EXISTING, samples=5, seed=seed).table for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first.equals(other)


def test_summary_of_ten_samples():
    samples = pd.DataFrame({"cost": np.arange(1.0, 11), "service": 1.0, "keeps_rules": True})
    table = summarise(samples, 0.25, np.random.default_rng(0)).set_index("measure")
    assert table["estimate"][:3].tolist() == pytest.approx([5.5, np.sqrt(82.5 / 9), (10 + 9 + 0.5 * 8) / 2.5])
    assert table.loc["chance of a shortage"].tolist() == pytest.approx([0, 0, 1 - 0.025**0.1])


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("study_stress", {}, "has no plans"),
        ("study_stress", {"design": EXISTING, "plan": 1}, "one of them"),
        ("study_stress", {"design": EXISTING, "period": 2}, "from 1 to 1"),
        ("study_simulation", {"design": EXISTING, "samples": 1}, "samples is 1"),
        ("study_simulation", {"design": EXISTING, "mixing": 2}, "mixing is 2"),
    ],
)
def test_bad_options(study, options, message):
    with pytest.raises(resilnet.InputError, match=message):
        getattr(resilnet, study)(twins(), **options)


def test_stress_shows_the_service_left_with_lane_limits_and_opening_stock():
    network = chain() | tables(
        handling="site,item,storage,opening_stock\nM,ore,13,13",
        lanes="origin,destination,capacity\nmain,$hub^{$,\nspare,$hub^{$,2\n$hub^{$,M,",
    )
    table = resilnet.study_stress(network, design=EXISTING).table
    assert table["service_left"].tolist() == pytest.approx([13 / 40, (13 + 4 * 2) / 40, 1])
    assert table["periods_lasted"].tolist() == [1, 1, 4]


def test_a_lane_that_the_plan_did_not_pay_for_stays_shut_and_one_that_it_did_is_always_paid():
    network = twins() | tables(lanes="origin,destination,fixed_cost\nA,M,3\nB,M,4")
    table = resilnet.study_stress(network, design=EXISTING).table.set_index("site")
    assert table.loc["A", ["extra_cost", "service_left"]].tolist() == pytest.approx([100, 0])
    study = resilnet.study_simulation(network, design=EXISTING, samples=30, demand_spread=0, mixing=0)
    assert set(study.details["samples"]["cost"].round(6)) == {13, 113}


def test_a_sites_rates_go_with_its_capacity():
    study = resilnet.study_simulation(
        CASES / "simulate-free-supply", design=EXISTING, samples=300, demand_spread=0
    )
    assert set(study.details["samples"]["cost"].round(6)) == {1000, 3000, 5000}


def test_a_lanes_rates_and_limit_go_with_its_origin():
    network = twins() | tables(
        lanes="origin,destination,scenario,unit_cost,capacity\nA,M,,0,\nB,M,storm,5,6",
        disruptions="scenario,site,loss\nstorm,A,1",
    )
    study = resilnet.study_simulation(network, design=EXISTING, samples=100, demand_spread=0, mixing=1)
    assert set(study.details["samples"]["cost"].round(6)) == {10, 6 * 6 + 4 * 11, 110}


def test_the_floor_for_calm_does_not_bind_a_sample_in_which_sites_are_hit():
    network = twins() | tables(settings="setting,value\ncalm_service,1")
    samples = resilnet.study_simulation(network, design=EXISTING, samples=60, demand_spread=0, mixing=1)
    assert samples.details["samples"].query("scenario == 'calm'")["service"].min() == 0
    assert samples.details["samples"]["keeps_rules"].all()


def test_simulated_profit_and_a_rows_own_floor():
    network = twins() | tables(demand="site,item,quantity,price,min_service,scenario\nM,ore,10,11,0.5,")
    study = resilnet.study_simulation(network, design=EXISTING, samples=40, demand_spread=0, mixing=0)
    found = study.details["samples"].round(6)[["scenario", "profit", "keeps_rules"]]
    assert set(found.itertuples(index=False, name=None)) == {("calm", 100, True), ("storm", 0, False)}


@pytest.mark.parametrize("name", ["study_stress", "study_simulation", "study_worth"])
def test_a_plan_that_drops_demand_is_shown_as_in_its_front_and_rerouted(name):
    """The simplest plan uses no lane, and loses all 110. Rerouted, it costs 0.6 × 10 + 0.4 × 110."""
    network = twins() | tables(lanes="origin,destination,link_penalty\nA,M,1\nB,M,1")
    run = resilnet.solve_exact(network, objectives="cost,non_resiliency", workers=1)
    options = {"samples": 2} if name == "study_simulation" else {}
    study = getattr(resilnet, name)(run, plan=2, **options)
    figures = study.details["plan"].set_index("figures")[["cost", "expected_service"]]
    assert figures.loc["in the front"].tolist() == pytest.approx([110, 0])
    assert figures.loc["rerouted"].tolist() == pytest.approx([50, 0.6])
    assert "They differ" in study.notes[0] and "The recommended plan is 1" in study.notes[1]
    notes = getattr(resilnet, name)(run, plan="recommended", **options).notes
    assert "plan 1" in notes[0] and not any("differ" in note or "drops" in note for note in notes)


def test_names_stay_text_in_a_notebook():
    network = {name: table.replace("main", "<b>main") for name, table in chain().items()}
    html = resilnet.study_stress(network, design=EXISTING)._repr_html_()
    assert "&lt;b&gt;main" in html and "<b>" not in html and "60.0%" in html


def test_commitments_stay_and_reinforcing_is_chosen_anew():
    """A, under a contract for 2, loses all in the storm. Half is then restored for 3, which saves 5 sales."""
    network = twins() | tables(
        supply_contracts="site,item,cost\nA,ore,2\nB,ore,999",
        lasting_damage="site,restored_share,reinforcement_cost\nA,0.5,3",
    )
    run = resilnet.evaluate(network, EXISTING)
    study = resilnet.study_simulation(run, samples=11, demand_spread=0, mixing=0)
    assert set(study.details["samples"]["cost"].round(6)) == {2 + 10, 2 + 3 + 5 + 55}
    assert resilnet.study_stress(run).table["service_left"].tolist() == [0, 1]
