"""Lead times, foresight and factors, on cases that can be worked by hand."""

from pathlib import Path

import pandas as pd
import pytest

import resilnet
from resilnet.reporting.sentences import result_warnings
from resilnet.studies.cases import with_setting
from tests.networks import tables

CASES = Path(__file__).parents[1] / "cases"
RIGHT = {
    "lead-time": (260, []),
    "lead-in": (120, []),
    "backup-too-late": (96, ["NearSpare"]),
    "unforeseen-quake": (132, ["Spare"]),
    "precautionary-stock": (112, []),
    "arrives-at-a-flooded-site": (80, []),
    "tariff-and-surge": (156.2, []),
}


def case(name, **settings):
    given = resilnet.load_network(CASES / name).given_tables
    for setting, value in settings.items():
        given = with_setting(given, setting, value)
    return given


def exact(network, **options):
    return resilnet.solve_exact(network, objectives="cost", workers=1, **options)


def search(network, **options):
    return resilnet.solve(network, objectives="cost", evaluations=100, workers=1, **options)


def rows(plan, kind):
    chosen = plan.activity[plan.activity["kind"] == kind]
    return [
        (*key, round(size, 6)) for *key, size in chosen[["scenario", "period", "site", "quantity"]].to_numpy()
    ]


@pytest.mark.parametrize("solver", [exact, search])
@pytest.mark.parametrize("name", RIGHT)
def test_the_cheapest_plan_is_found_saved_exported_and_rechecked(name, solver, tmp_path):
    cost, backups = RIGHT[name]
    solver(CASES / name, out=tmp_path / "run")
    run = resilnet.load_run(tmp_path / "run")
    assert run.front["cost"].tolist() == pytest.approx([cost])
    assert [site for site in run.plan(1).design["site"] if "Spare" in site] == backups
    resilnet.export(run, 1, tmp_path / "plan")
    score = resilnet.recheck(CASES / name, tmp_path / "plan")
    assert (score.violations, score.cost) == ((), pytest.approx(cost))


@pytest.mark.parametrize("solver", [exact, search])
def test_calm_holds_stock_as_a_precaution(solver):
    held = rows(solver(case("precautionary-stock")).plan(1), "stock")
    assert {("calm", 2, "Works", 20), ("quake", 2, "Works", 20)} <= set(held)


@pytest.mark.parametrize("solver", [exact, search])
def test_what_is_bound_for_a_flooded_port_is_discarded(solver):
    plan = solver(case("arrives-at-a-flooded-site")).plan(1)
    assert rows(plan, "discarded") == [("flood", 2, "Port", 10)]
    assert sorted(set(plan.flows.query("origin == 'Overseas'")["period"])) == [0, 1]


def test_the_scorer_rejects_a_plan_that_anticipates():
    foreseeing = exact(case("unforeseen-quake", foresight="full"))
    assert foreseeing.front["cost"][0] == pytest.approx(58)
    broken = resilnet.recheck(case("unforeseen-quake"), foreseeing.plan(1)).violations
    assert any(rule.startswith("quake, period 2, Works, chip: stock differs") for rule in broken)


def test_the_scorer_rejects_discarding_with_foresight_and_arriving_after_the_end():
    plan = exact(case("arrives-at-a-flooded-site")).plan(1)
    broken = resilnet.recheck(case("arrives-at-a-flooded-site", foresight="full"), plan).violations
    assert "flood, period 2, Port, tea: the input allows no discarding" in broken
    instant = case("lead-time") | {"lanes": case("lead-time")["lanes"].drop(columns="lead_time")}
    broken = resilnet.recheck(case("lead-time"), exact(instant).plan(1)).violations
    assert "base, period 3, Overseas to Town, tea: the flow would arrive after the last period" in broken


def test_a_plans_period_cannot_come_before_the_lead_in():
    with pytest.raises(resilnet.InputError, match="period -1 is before the first, 0"):
        resilnet.recheck(case("lead-in", lead_in=1), exact(case("lead-in")).plan(1))


@pytest.mark.parametrize("solver", [exact, search])
def test_arrivals_are_discarded_before_stock_even_where_entering_would_save_idle_cost(solver):
    """Port is idle at 5 a unit. Letting 10 in and discarding old stock instead would save that twice."""
    network = tables(
        settings="setting,value\nperiods,2\nlead_in,1\nforesight,none",
        sites="site,role,status\nFarm,supplier,\nPort,dc,existing\nTown,market,",
        supply="site,item,unit_cost\nFarm,tea,1",
        handling="site,item,throughput,storage,idle_cost\nPort,tea,10,10,5",
        lanes="origin,destination,lead_time\nFarm,Port,1\nPort,Town,0",
        demand="site,item,quantity\nTown,tea,2",
    )
    # Port can be rid of 2 a period, and end with 10: 14 enter, and 6 of 20 are idle.
    assert solver(network).front["cost"].tolist() == pytest.approx([14 + 6 * 5])


def test_a_summary_warns_of_stocking_up_only_where_a_plan_does():
    [warning] = result_warnings(exact(case("unforeseen-quake", foresight="full")))
    assert "'quake' it has 20 more of 'chip' by period 2" in warning
    assert "set foresight to none" in warning
    assert not result_warnings(exact(case("precautionary-stock")))
    spared = resilnet.evaluate(case("unforeseen-quake", foresight="full"), ["Spare"])
    assert not result_warnings(spared)


def test_in_the_weekly_example_foresight_would_choose_the_wrong_backup():
    given = resilnet.load_network("sea-and-air").given_tables
    signed = [
        [
            site
            for site in search(with_setting(given, "foresight", value)).plan(1).design["site"]
            if "Chips" in site
        ]
        for value in ("full", "none")
    ]
    assert signed == [["Catania Chips", "Penang Chips"], ["Catania Chips", "Dresden Chips"]]


def test_a_released_run_goes_on_ignoring_its_lead_times():
    run = resilnet.load_run(Path(__file__).parents[1] / "results" / "saved" / "format-3-lead-time")
    score = resilnet.recheck(run.network, run.plan(1))
    assert (score.violations, score.cost, run.front["cost"][0]) == ((), 120, 120)


def overseas(**settings):
    given = case("lead-time", **settings)
    return given | {
        "supply": given["supply"][:1],
        "lanes": given["lanes"][:1],
        "sites": given["sites"].drop(index=1),
    }


def test_check_names_the_demand_that_is_out_of_reach_and_the_lead_in_that_would_do():
    with pytest.warns(
        resilnet.InputWarning, match="'tea' from reaching 'Town' .* periods 1 to 2. Set lead_in to 2,"
    ):
        resilnet.check(overseas())
    with pytest.warns(resilnet.InputWarning, match="demand of period 1. Set lead_in to 2,"):
        resilnet.check(overseas(lead_in=1))
    assert not exact(overseas(lead_in=2)).network.warnings


@pytest.mark.filterwarnings("ignore::resilnet.InputWarning")
@pytest.mark.parametrize("solver", [exact, search])
def test_a_lead_time_is_named_as_the_cause_of_no_plan(solver):
    with pytest.raises(
        resilnet.NoFeasiblePlan, match="lead time from Overseas to Town, 2, which needs a lead_in of 2"
    ):
        solver(overseas())


def test_the_lack_of_foresight_is_named_as_the_cause_of_no_plan():
    """The one shipload must leave before it is known which town will want it."""
    network = tables(
        settings="setting,value\nlead_in,1\nforesight,none",
        sites="site,role\nFarm,supplier\nEast,market\nWest,market",
        supply="site,item,capacity\nFarm,tea,10",
        lanes="origin,destination,lead_time\nFarm,East,1\nFarm,West,1",
        scenarios="scenario,probability\neast,0.5\nwest,0.5",
        demand="site,item,quantity,scenario\nEast,tea,10,east\nWest,tea,10,west",
    )
    with pytest.raises(resilnet.NoFeasiblePlan, match="binds is that disruptions come unannounced"):
        exact(network)
    network["supply"]["capacity"] = "20"
    assert [
        sorted(row[2] for row in rows(solver(network).plan(1), "discarded")) for solver in (exact, search)
    ] == [["East", "West"]] * 2


@pytest.mark.parametrize(
    ("lead_times", "message"),
    [
        (["1.5", "", ""], r"row 2, column lead_time: 1.5 is not a whole number.*up to 2.*down to 1"),
        (["2", "0", "1"], "row 4, column lead_time: row 2 gives this lane a lead_time of 2"),
        (["-1", "", ""], "Give a whole number from 0"),
    ],
)
def test_a_bad_lead_time_is_refused(lead_times, message):
    lanes = pd.DataFrame({"origin": ["Overseas", "Local", "Overseas"], "destination": "Town"})
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.load_network(
            case("lead-time") | {"lanes": lanes.assign(period=["", "", "2"], lead_time=lead_times)}
        )


def test_a_lead_time_in_days_is_doubted():
    lanes = case("lead-time")["lanes"].assign(lead_time=[35, 0])
    with pytest.warns(resilnet.InputWarning, match="takes 35 periods, so nothing can arrive"):
        resilnet.check(case("lead-time") | {"lanes": lanes})


def located(**more):
    return tables(
        sites="""
            site,role,latitude,longitude
            Farm,supplier,50,5
            Town,market,50,5.1
            City,market,40,5
        """,
        settings="setting,value\nperiods,2",
        supply="site,item,unit_cost\nFarm,tea,2\nFarm,jam,3",
        demand="site,item,quantity\nTown,tea,10\nTown,jam,10\nCity,tea,10",
        **{"lanes": "origin,destination,unit_cost\nFarm,Town,1\nFarm,City,4"} | more,
    )


def test_transport_gives_its_lanes_a_lead_time_and_a_row_that_replaces_one_is_warned_of():
    given = located(
        transport="origin_role,destination_role,lead_time\nsupplier,market,1",
        lanes="origin,destination,unit_cost\nFarm,Town,1",
    )
    with pytest.warns(
        resilnet.InputWarning, match="column lead_time: this blank counts as 0, and replaces the 1"
    ):
        assert resilnet.load_network(given).lanes.lead_time.tolist() == [0, 1]


def test_factors_multiply_and_only_that_on_demand_reaches_a_market_by_its_radius():
    hazards = """
        hazard,probability,site,radius,item,loss,cost_factor,freight_factor,demand_factor,start
        boom,1,Farm,50,,,1.5,,2,2
        boom,,Farm,,tea,,2,3,,2
    """
    network = resilnet.load_network(located(hazards=hazards))
    assert not network.calm.any()
    first = 10 * (2 + 1) + 10 * (3 + 1) + 10 * (2 + 4)
    second = 20 * (6 + 3) + 20 * (4.5 + 1) + 10 * (6 + 12)
    for posed in (network, network.tables):
        assert exact(posed).front["cost"].tolist() == pytest.approx([first + second])


def test_a_loss_of_one_item_adds_to_another_hazards_loss_of_all():
    hazards = "hazard,probability,site,item,loss\nblight,1,Farm,tea,0.5\nstrike,1,Farm,,0.2"
    losses = resilnet.load_network(located(hazards=hazards)).tables["disruptions"]
    assert dict(zip(losses["item"], losses["loss"], strict=True)) == {"": 0.2, "tea": 0.6}


@pytest.mark.parametrize(
    ("hazards", "message"),
    [
        ("hazard,probability,site\nidle,0.1,Farm", "row 2, column loss: the row does nothing"),
        ("hazard,probability,site,item,loss\nrot,0.1,Farm,tee,1", "row 2, column item: unknown item 'tee'"),
    ],
)
def test_a_bad_hazard_is_refused(hazards, message):
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.load_network(located(hazards=hazards))
