"""Studies and the check against hazards follow the plan until a shock comes, and react from there."""

import numpy as np
import pytest
from hypothesis import reject

import resilnet
from resilnet.api.first_stage import FirstStage
from resilnet.api.operating import react
from resilnet.api.past import Past
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.loading import load_network
from resilnet.network.hazard_draws import hazards_of, with_outcomes
from resilnet.studies.cases import with_setting
from tests.exact.test_properties import random_design, seeds
from tests.networks import tables, timed_tables
from tests.timing.test_by_hand import case, exact
from tests.timing.test_properties import BASES, on_each_base

pytestmark = pytest.mark.filterwarnings("ignore::resilnet.InputWarning")


@seeds(10)
@on_each_base
def test_reacting_keeps_the_past_and_the_rules_and_costs_no_more_than_going_on(base, seed):
    network = load_network(with_setting(timed_tables(seed, BASES[base]), "foresight", "none"))
    evaluator, rng = FlowEvaluator(network), np.random.default_rng(seed)
    if (routing := evaluator(random_design(network, rng))).violation:
        reject()
    first_stage = FirstStage(network, evaluator.plan(routing))
    planned, imposed = first_stage.rerouted, first_stage.imposed_on(network)
    scenarios, periods = network.shape[:2]
    shock = rng.integers(periods + 1, size=scenarios)
    reacted = react(imposed, Past(imposed, planned.plan, np.arange(scenarios), shock))
    assert reacted.score.violations == ()
    before, after = (
        one.score.by_scenario["cost"] + network.settings.shortage_weight * one.score.by_scenario["lost"]
        for one in (planned, reacted)
    )
    assert (after <= before + 1e-6 * np.abs(before)).all() or imposed.throughput.idle_cost.any()
    for name in ("flows", "activity", "reinforcements"):
        old, new = (getattr(one.plan, name) for one in (planned, reacted))
        assert {*old[old["period"] < shock[old["scenario"]]].tolist()} == {
            *new[new["period"] < shock[new["scenario"]]].tolist()
        }


def stressed(network, design=(), **options):
    return resilnet.study_stress(network, design=list(design), **options).table.set_index("site")


def test_the_time_to_survive_counts_the_plans_own_stock_and_no_more():
    """The plan holds no chips after period 1, and 20 after period 2."""
    network = case("precautionary-stock")
    lasted = [stressed(network, period=period).loc["Chips", "periods_lasted"] for period in (1, 2, 3)]
    assert lasted == [0, 0, 2]
    assert stressed(network, period=2).loc["Chips", "units_lost"] == pytest.approx(30)
    foreseen = resilnet.study_stress(case("precautionary-stock", foresight="full"), design=[], period=2)
    assert foreseen.table.set_index("site").loc["Chips", "periods_lasted"] == 3
    assert any("set foresight to none" in note for note in foreseen.notes)


def test_goods_under_way_still_arrive_when_their_supplier_is_lost():
    given = case("lead-in", foresight="none")
    given["supply"]["capacity"] = [np.nan, 4]
    given["demand"]["lost_sale_cost"] = 50
    row = stressed(given, role="supplier").loc["Overseas"]
    # Two shiploads are under way. Then 4 a period come at 10 and 6 are lost, in place of 10 at 3.
    assert (row["periods_lasted"], row["units_lost"]) == (2, pytest.approx(12))
    assert row["extra_cost"] == pytest.approx(2 * (40 + 300 - 30))


def test_stress_ranks_by_cost_as_well_as_by_units_and_takes_a_role():
    network = tables(
        sites="site,role,status\nSand,supplier,\nGold,supplier,\nHub,dc,existing\nTown,market,",
        supply="site,item\nSand,sand\nGold,gold",
        lanes="origin,destination\nSand,Hub\nGold,Hub\nHub,Town",
        demand="site,item,quantity,lost_sale_cost\nTown,sand,100,1\nTown,gold,1,500",
    )
    table = stressed(network, role="supplier")
    assert table[["rank_by_units", "rank_by_cost"]].to_dict("split")["data"] == [[1, 2], [2, 1]]
    assert list(table.index) == ["Sand", "Gold"]
    with pytest.raises(resilnet.InputError, match="Choose from: supplier, dc"):
        stressed(network, role="plant")


@pytest.mark.parametrize("spread", [0, 1e-9])
@pytest.mark.parametrize(("foresight", "calm"), [("none", 110), ("full", 40)])
def test_a_sample_holds_the_plans_precaution_and_does_not_know_its_own_quake(foresight, calm, spread):
    """With 20 held after period 2 and 10 after period 3, the chips cost 40 and holding them 90."""
    network = case("precautionary-stock", foresight=foresight)
    study = resilnet.study_simulation(network, design=[], samples=40, demand_spread=spread, mixing=0)
    by_scenario = study.details["samples"].groupby("scenario")["cost"]
    assert by_scenario.min().tolist() == pytest.approx([calm, 130])
    assert by_scenario.max().tolist() == pytest.approx([calm, 130])


def test_a_hazard_that_no_scenario_has_comes_as_a_surprise():
    given = case("unforeseen-quake")
    given = {name: table for name, table in given.items() if name not in ("scenarios", "disruptions")}
    network = load_network(given | tables(hazards="hazard,probability,site,loss,start\nquake,0.1,Chips,1,3"))
    hazards = hazards_of(network)
    calm, quake = (
        with_outcomes(network, hazards, np.array([[struck]]), np.ones(1)) for struck in (False, True)
    )
    plan = FlowEvaluator(calm).plan(FlowEvaluator(calm)(np.array([1, 0, 1, 1])))
    met = FirstStage(calm, plan).outcomes(quake)
    assert (met.cost.tolist(), met.service.tolist()) == ([20 + 20 * 60], [0.5])
    check = exact(network).info["outcome"]["hazards"]
    assert (check["cost"], check["agrees"]) == (pytest.approx(132), True)


@pytest.mark.parametrize("foresight", ["none", "full"])
def test_the_study_of_foresight_says_what_knowing_the_timing_is_worth(foresight):
    study = resilnet.study_foresight(case("unforeseen-quake", foresight=foresight), workers=1)
    assert study.details["timing"].set_index("foresight")["cost"].to_dict() == pytest.approx(
        {"none": 132, "full": 58}
    )
    assert any("is worth 74" in note for note in study.notes)
