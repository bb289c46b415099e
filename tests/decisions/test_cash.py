"""Spending apart from penalties, by tier and by period, and the cost of what was really shipped."""

import warnings

import pandas as pd
import pytest

import resilnet
from resilnet.models import model_of
from resilnet.reporting.decisions import Decisions
from resilnet.reporting.story import plan_story
from resilnet.reporting.study_plots import worth_figure
from resilnet.reporting.style import percent
from resilnet.results.baseline import todays_baseline
from resilnet.results.plan_names import recommended_among
from resilnet.results.run import packed_plan, plan_scores
from tests.decisions.fronts import NORTH, SOUTH, service_run
from tests.networks import tables

SHIPPED = "period,origin,destination,item,quantity\n1,Works,Old,kit,20\n1,Old,Town,kit,10\n2,Old,Town,kit,10"


def works(shipped=SHIPPED, **changes):
    """A town wants 10 kits in each of two periods. A kit costs 2 to make, and 1 for each period in stock.

    as run        made at once, and sent by Old   30 + 40 + 20 × (1 + 4) + 10   = 180
    rerouted      made as needed, and by Mid      30 + 40 + 20 × (1 + 3)        = 150
    redesigned    Mid alone                       10 + 40 + 20 × (1 + 3)        = 130
    """
    given = {
        "settings": "setting,value\nperiods,2",
        "sites": "site,role,status,fixed_cost,fixed_impact\nWorks,plant,existing,,\nOld,dc,,20,7\n"
        "Mid,dc,,10,\nFar,dc,,500,\nTown,market,,,",
        "production": "site,item,unit_cost,capacity,unit_impact\nWorks,kit,2,25,1",
        "handling": "site,item,storage,holding_cost\nOld,kit,50,1",
        "lanes": "origin,destination,unit_cost,unit_impact,capacity\nWorks,Old,1,,\nWorks,Mid,1,,\n"
        "Works,Far,1,,\nOld,Town,4,,12\nMid,Town,3,2,\nFar,Town,1,,",
        "demand": "site,item,quantity\nTown,kit,10",
        "today": "site\nOld\nMid",
        "today_flows": shipped,
    }
    return tables(**{name: text for name, text in (given | changes).items() if text})


def test_three_costs_in_calm(tmp_path):
    resilnet.solve_exact(works(), objectives="cost", workers=1, out=tmp_path)
    run = resilnet.load_run(tmp_path)
    assert run.network.warnings == ()
    assert (
        "In calm, today's network costs 180 as run. Rerouted, it costs 150, which is 30 (16.7%) less than as "
        "run. Redesigned as this plan, it costs 130, which is 20 (13.3%) less than rerouted."
    ) in plan_story(run, 1, todays_baseline(model_of(run.network)))


def test_the_flows_alone_say_which_sites_are_open():
    model = model_of(resilnet.load_network(works(today="")))
    assert (model.as_run().score.cost, todays_baseline(model).score.cost) == (170, 160)


@pytest.mark.parametrize(
    ("old", "new", "problems"),
    [
        ("2,Old,Town", "2,Works,Town", [(4, "no lane takes 'kit' from 'Works' to 'Town'")]),
        ("2,Old,Town,kit,10", "2,Old,Town,kit,8", [(4, "'Town' gets 2 less of 'kit'")]),
        ("\n2,Old,Town,kit,10", "", [(None, "no row brings 'kit' to 'Town' in period 2")]),
        ("kit,20", "kit,30", [(2, "'Works' ships 5 more of 'kit'")]),
        ("kit,20", "kit,20.001", []),
        ("kit,20", "kit,20\n2,Works,Far,kit,1", [(3, "'Far' is not open then")]),
        ("kit,20", "kit,20\n2,Works,Mid,kit,1", [(3, "'Mid' receives 1 more of 'kit'")]),
        ("kit,20\n1,Old,Town,kit,10", "kit,23\n1,Old,Town,kit,13", [(3, "more than its capacity")]),
        ("kit,20\n1,Old,Town,kit,10", "kit,21\n1,Old,Town,kit,11", [(3, "'Town' receives 1 more")]),
    ],
)
def test_flows_that_do_not_fit_are_named(old, new, problems):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        resilnet.check(works(SHIPPED.replace(old, new)))
    assert len(caught) == len(problems)
    for warning, (row, words) in zip(caught, problems, strict=True):
        assert str(warning.message).startswith(f"today_flows, row {row}," if row else "today_flows:")
        assert words in str(warning.message)


@pytest.mark.parametrize(("old", "new"), [("2,Old", "2,Odd"), ("2,Old", "3,Old"), ("2,Old", "0,Old")])
def test_a_name_or_period_that_does_not_exist_is_an_error(old, new):
    with pytest.raises(resilnet.InputError, match="today_flows, row 4"):
        resilnet.load_network(works(SHIPPED.replace(old, new)))


@pytest.mark.parametrize("example", ["growing-grocer", "four-tier-small"])
def test_a_plans_own_flows_fit_and_cost_what_the_plan_does(example):
    run = resilnet.solve(example, objectives="cost", evaluations=20, workers=1)
    plan, usual = run.plan(1), run.scenarios(1).iloc[run.network.usual_scenario]
    shipped = plan.flows[plan.flows["scenario"] == usual["scenario"]].drop(columns="scenario")
    network = resilnet.load_network(run.network.tables | {"today": plan.design, "today_flows": shipped})
    _, score, misfits = model_of(network).as_run()
    assert misfits == []
    assert score.cost == pytest.approx(usual["cost"], rel=1e-6)


def test_tiers_and_periods_by_hand():
    [score] = plan_scores(resilnet.evaluate(works(), ["Old", "Mid"]))
    assert score.spend_by_tier == {
        "plant sites": 40,
        "freight from plant to dc": 20,
        "dc sites": 30,
        "freight from dc to market": 60,
        "market sites": 0,
    }
    assert list(score.impact_by_tier.values()) == [20, 0, 7, 40, 0]
    assert score.impact_by_period.tolist() == [37, 30]


def test_the_workbook_says_who_serves_whom(tmp_path):
    resilnet.export(service_run(), 2, tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["served_by"].to_numpy().tolist() == [
        [scenario, town, depot, quantity, 1]
        for scenario, depot in (("calm", "river"), ("flood", "hill"))
        for town, quantity in ((NORTH, 60), (SOUTH, 40))
    ]
    assert sheets["tiers"][["spend", "baseline_spend"]].sum().tolist() == [170, 100]


def test_no_trifle_buys_the_recommendation():
    columns = ["cost", "impact", "non_resiliency", "expected_service", "worst_service"]
    rows = [(100, 1000, 30, 1, 1), (100.1, 998, 30.1, 0.999, 0.99), (100.05, 1000.1, 29.9, 0.995, 0.97)]
    front = pd.DataFrame(rows, columns=columns).assign(plan=[1, 2, 3])
    assert recommended_among(front, columns[:3]) != 2
    front.loc[1, "impact"] = 900
    assert recommended_among(front, columns[:3]) == 2


def test_a_shortage_is_never_rounded_up():
    assert [percent(share) for share in (1, 1 - 1e-12, 0.9999999, 0.9996, 0.5)] == [
        *("100.0%", "100.0%", "99.9%", "99.9%", "50.0%")
    ]


def test_a_baseline_that_misses_a_floor_still_serves_calm():
    score = todays_baseline(model_of(resilnet.load_network("home-care"))).score
    assert not score.feasible
    assert score.by_scenario["service"][0] == pytest.approx(1)


def test_a_site_that_is_open_today_is_reopened_and_not_opened():
    network = works("")
    network["sites"]["opens_from"] = [None, 1, 1, None, None]
    run = resilnet.evaluate(network, pd.DataFrame({"site": ["Old", "Mid"], "opens": [2, 1]}))
    lists = Decisions(run.network, todays_baseline(model_of(run.network))).lists(packed_plan(run, 1).design)
    assert {verb: sites for verb, sites in lists.items() if sites} == {
        "closes now and reopens": ["Old in period 2"],
        "keeps": ["Mid"],
    }


def test_a_blank_cost_in_the_worth_of_a_decision_is_not_called_no_plan():
    blank = float("nan")
    row = {"change": "close Mid", "kind": "undo", "keeps_rules": False, "worst_service_change": -1.0}
    table = pd.DataFrame([row | {"cost_change": blank, "worst_cost_change": blank}])
    figure = worth_figure(table, "the design", resilnet.load_network(works()))
    assert [ax.texts[0].get_text() for ax in figure.axes] == [
        "demand goes unmet",
        "demand goes unmet",
        "-100",
    ]
