"""Each rule of the model on a network small enough to work by hand."""

import pandas as pd
import pytest

import resilnet
from tests.networks import tables

CHAIN = {
    "sites": "site,role,fixed_cost\nS,supplier,\nD,dc,100\nM,market,",
    "supply": "site,item,unit_cost\nS,x,2",
    "lanes": "origin,destination,unit_cost\nS,D,1\nD,M,1",
    "demand": "site,item,quantity,lost_sale_cost\nM,x,10,50",
}
STORM = "scenario,probability\ncalm,0.75\nstorm,0.25"
TWO_PERIODS = "setting,value\nperiods,2"
CAPPED_SUPPLY = "site,item,capacity,unit_cost\nS,x,10,2"
TWO_SUPPLIERS = {
    "sites": "site,role,fixed_cost,max_sources\nS,supplier,,\nT,supplier,,\nD,dc,100,{}\nM,market,,",
    "supply": "site,item,capacity,unit_cost\nS,x,6,2\nT,x,,5",
    "lanes": "origin,destination,unit_cost\nS,D,1\nT,D,1\nD,M,1",
}

# Per case: the tables that differ from CHAIN, the design beyond D, and the cheapest cost.
CASES = {
    "plain": ({}, {}, 100 + 10 * 4),
    "defects are paid for, and not shipped": (
        {"supply": "site,item,capacity,unit_cost,defect_rate\nS,x,10,2,0.2"},
        {},
        100 + 10 * 2 + 8 * 2 + 2 * 50,
    ),
    "idle supply and throughput": (
        {
            "supply": "site,item,capacity,unit_cost,idle_cost\nS,x,15,2,1",
            "handling": "site,item,throughput,idle_cost\nD,,30,0.5",
        },
        {},
        140 + 5 * 1 + 20 * 0.5,
    ),
    "a level protects and enlarges": (
        {
            "supply": CAPPED_SUPPLY,
            "scenarios": STORM,
            "disruptions": "scenario,site,loss\nstorm,S,0.8",
            "levels": "site,level,cost,protection,capacity_factor\nS,wall,7,0.5,1.5",
        },
        {"S": "wall"},
        107 + 0.75 * 40 + 0.25 * (9 * 4 + 50),
    ),
    "a loss of 1 stops a site that has no handling row": (
        {"scenarios": STORM, "disruptions": "scenario,site,loss\nstorm,D,1"},
        {},
        100 + 0.75 * 40 + 0.25 * 500,
    ),
    "a reserve survives the loss": (
        {
            "scenarios": STORM,
            "disruptions": "scenario,site,loss\nstorm,D,1",
            "levels": "site,level,cost\nD,store,5",
            "reserves": "site,level,item,capacity,unit_cost\nD,store,x,4,9",
        },
        {"D": "store"},
        105 + 0.75 * 40 + 0.25 * (4 * 10 + 6 * 50),
    ),
    "stock bridges an outage": (
        {
            "settings": TWO_PERIODS,
            "handling": "site,item,storage,holding_cost\nD,x,7,3",
            "outages": "scenario,origin,destination,period\nbase,S,D,2",
        },
        {},
        100 + 17 * 4 + 7 * 3 + 3 * 50,
    ),
    "an outage sends goods by the dearer route": (
        {
            "lanes": "origin,destination,route,unit_cost\nS,D,sea,1\nS,D,air,6\nD,M,,1",
            "scenarios": STORM,
            "outages": "scenario,origin,destination,route\nstorm,S,D,sea",
        },
        {},
        140 + 0.25 * 10 * 5,
    ),
    "shared throughput goes to the dearer sale": (
        {
            "supply": "site,item,unit_cost\nS,x,2\nS,y,2",
            "demand": "site,item,quantity,lost_sale_cost\nM,x,10,50\nM,y,10,20",
            "handling": "site,item,throughput\nD,,14",
        },
        {},
        100 + 14 * 4 + 6 * 20,
    ),
    "all items share one route": (
        {
            "supply": "site,item,unit_cost\nS,x,2\nS,y,2",
            "demand": "site,item,quantity\nM,x,10\nM,y,4",
            "lanes": "origin,destination,route,item,unit_cost\nD,M,,,1\n"
            "S,D,a,x,1\nS,D,a,y,9\nS,D,b,x,5\nS,D,b,y,1",
        },
        {},
        100 + 14 * 3 + 10 * 1 + 4 * 9,
    ),
    "two sources": (TWO_SUPPLIERS | {"sites": TWO_SUPPLIERS["sites"].format(2)}, {}, 100 + 6 * 4 + 4 * 7),
    "one source": (TWO_SUPPLIERS | {"sites": TWO_SUPPLIERS["sites"].format(1)}, {}, 100 + 10 * 7),
    "scarce ore is spread over two recipes": (
        {
            "supply": "site,item,capacity,unit_cost\nS,ore,16,2",
            "production": "site,item,technology,unit_cost\nD,x,old,1\nD,x,new,8",
            "recipes": "item,technology,material,quantity\nx,,ore,2\nx,new,ore,1",
        },
        {},
        100 + 16 * 3 + 6 * 1 + 4 * 8 + 10 * 1,
    ),
    "a material is itself made": (
        {
            "supply": "site,item,unit_cost\nS,ore,2",
            "production": "site,item,unit_cost\nS,slab,3\nD,x,1",
            "recipes": "item,material,quantity\nx,slab,2\nslab,ore,1.5",
        },
        {},
        100 + 30 * 2 + 20 * 3 + 20 * 1 + 10 * 1 + 10 * 1,
    ),
    "the service floor overrides a cheap lost sale": (
        {
            "demand": "site,item,quantity,lost_sale_cost\nM,x,10,1",
            "settings": "setting,value\nmin_service,0.7",
        },
        {},
        100 + 7 * 4 + 3 * 1,
    ),
    "Mulvey's terms": (
        {
            "supply": CAPPED_SUPPLY,
            "scenarios": STORM,
            "disruptions": "scenario,site,loss\nstorm,S,0.5",
            "settings": "setting,value\nvariability_weight,0.4\nshortage_weight,8",
        },
        {},
        # z is 40 or 270, so E[z] is 97.5.
        100 + 97.5 + 0.4 * (0.75 * 57.5 + 0.25 * 172.5) + 8 * 0.25 * 5,
    ),
}


def design_table(levels):
    return pd.DataFrame(({"D": ""} | levels).items(), columns=["site", "level"])


@pytest.mark.parametrize("engine", ["flow", "lp"])
@pytest.mark.parametrize("case", CASES)
def test_the_cheapest_plan(case, engine):
    changes, levels, cost = CASES[case]
    run = resilnet.evaluate(tables(**CHAIN | changes), design_table(levels), engine=engine)
    assert run.front["cost"].tolist() == [pytest.approx(cost)]


@pytest.mark.parametrize(
    ("scope", "links"), [("design", 1 + 2 + 4), ("period", 2 * (0.75 * 1 + 0.25 * 2 + 4))]
)
def test_impact_non_resiliency_and_each_scenario(scope, links):
    network = tables(
        settings=f"setting,value\nperiods,2\nlink_scope,{scope}",
        sites="""
            site,role,fixed_cost,fixed_impact,node_penalty,critical_threshold,critical_penalty
            S,supplier,,,,40,1000
            D,dc,100,6,10,39,100
            M,market,,,,,
        """,
        supply="site,item,capacity,unit_cost,unit_impact\nS,x,10,2,1",
        lanes="origin,destination,route,unit_cost,unit_impact,link_penalty\nS,D,sea,1,0,1\nS,D,air,6,3,2\nD,M,,1,0,4",
        demand=CHAIN["demand"],
        scenarios=STORM,
        disruptions="scenario,site,loss\nstorm,S,0.5",
        outages="scenario,origin,destination,route\nstorm,S,D,sea",
    )
    run = resilnet.evaluate(network, design_table({}))
    row, scenarios = run.front.iloc[0], run.scenarios(1)
    # In the calm both loads are 40: D is over its threshold, and S is just at its own.
    assert row["non_resiliency"] == pytest.approx(10 + links + 100)
    assert row["impact"] == pytest.approx(6 + 0.75 * 20 + 0.25 * 10 * 4)
    assert (row["expected_service"], row["worst_service"]) == (0.875, 0.5)
    assert scenarios["cost"].tolist() == pytest.approx([180, 100 + 10 * 9 + 10 * 50])
    assert scenarios["impact"].tolist() == pytest.approx([26, 46])
    assert scenarios["service"].tolist() == [1, 0.5]


@pytest.mark.parametrize("engine", ["flow", "lp"])
@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"settings": "setting,value\nbudget,99"}, "over the budget"),
        (
            {"settings": "setting,value\nmin_service,0.9", "handling": "site,item,throughput\nD,x,8"},
            "min_service",
        ),
        (
            {"demand": "site,item,quantity\nM,x,11", "supply": CAPPED_SUPPLY},
            "more is lost than the demand allows",
        ),
    ],
)
def test_a_design_with_no_plan_says_which_rule_fails(changes, rule, engine):
    with pytest.raises(resilnet.NoFeasiblePlan, match=rule):
        resilnet.evaluate(tables(**CHAIN | changes), design_table({}), engine=engine)


def test_every_fault_of_a_design_is_reported():
    design = pd.DataFrame({"site": ["D", "Dd", "S", "S"], "level": ["wall", "", "", ""]})
    with pytest.raises(resilnet.InputError) as caught:
        resilnet.evaluate(tables(**CHAIN), design)
    assert [(problem.row, problem.column) for problem in caught.value.problems] == [
        (2, "level"),
        (3, "site"),
        (5, "site"),
    ]
