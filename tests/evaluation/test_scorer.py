"""The scorer finds each broken rule in a plan that was written by hand."""

import pandas as pd
import pytest

import resilnet
from resilnet.core.plan_reading import read_plan
from resilnet.models import model_of
from tests.networks import tables

NETWORK = {
    "settings": "setting,value\nmin_service,0.5",
    "sites": "site,role,fixed_cost,max_sources\nS,supplier,,\nT,supplier,,\nD,dc,100,1\nM,market,,",
    "supply": "site,item,capacity,unit_cost\nS,x,12,2\nT,x,,3",
    "lanes": "origin,destination,route,unit_cost\nS,D,sea,1\nS,D,air,4\nT,D,,1\nD,M,,1",
    "demand": "site,item,quantity,lost_sale_cost\nM,x,10,50",
}
SUPPLIED = ["S,x,,supply,10"]
SHIPPED = ["S,D,sea,x,10", "D,M,,x,10"]


def score(flows=SHIPPED, activity=SUPPLIED, design="S T D M", **changes):
    plan = tables(
        design="\n".join(["site,level", *(f"{site}," for site in design.split())]),
        flows="\nbase,1,".join(["scenario,period,origin,destination,route,item,quantity", *flows]),
        activity="\nbase,1,".join(["scenario,period,site,item,technology,kind,quantity", *activity]),
    )
    return resilnet.recheck(tables(**NETWORK | changes), resilnet.Plan(**plan))


def test_a_sound_plan():
    result = score()
    assert (result.feasible, result.objectives) == (True, (140, 0, 0))
    assert {part: cost for part, cost in result.cost_parts.items() if cost} == {
        "sites and levels": 100,
        "supply": 20,
        "lanes": 20,
    }


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        ({"design": "S T M"}, "one end is closed"),
        ({"design": "S D M"}, "T cannot take this status"),
        ({"activity": ["S,x,,supply,9.999"]}, "S, x: the item does not balance"),
        ({"supply": "site,item,capacity,defect_rate\nS,x,12,0.2"}, "supply exceeds capacity"),
        ({"handling": "site,item,throughput\nD,,9"}, "D, all items: throughput exceeds capacity"),
        ({"disruptions": "scenario,site,loss\nbase,D,1"}, "throughput exceeds capacity"),
        ({"outages": "scenario,origin,destination\nbase,D,M"}, "D to M, x: no such lane is open"),
        ({"flows": ["S,M,,x,10"]}, "no such lane is open"),
        ({"flows": ["S,D,sea,x,6", "S,D,air,x,4", "D,M,,x,10"]}, "more than one route"),
        (
            {
                "flows": ["S,D,sea,x,6", "T,D,,x,4", "D,M,,x,10"],
                "activity": ["S,x,,supply,6", "T,x,,supply,4"],
            },
            "max_sources",
        ),
        ({"activity": ["S,x,,supply,12", "S,x,,stock,2"]}, "allows no such stock"),
        ({"activity": ["S,x,,reserve,10"]}, "allows no such reserve"),
        ({"flows": [], "activity": ["M,x,,lost,10"]}, "service is below min_service"),
        ({"settings": "setting,value\nbudget,99"}, "over the budget"),
        ({"lanes": "origin,destination,route,capacity\nS,D,sea,9\nD,M,,"}, "S to D: the lane's capacity"),
        ({"activity": ["S,x,,opening_stock,10"]}, "allows no such opening_stock"),
        (
            {"activity": ["S,x,,opening_stock,10"], "handling": "site,item,opening_stock\nS,x,9"},
            "opening stock drawn exceeds capacity",
        ),
        (
            {
                "flows": ["S,D,sea,x,8", "D,M,,x,8"],
                "activity": ["S,x,,supply,8", "M,x,,lost,2"],
                "demand": "site,item,quantity,price,min_service\nM,x,10,9,0.9",
            },
            "more is lost than the demand allows",
        ),
        (
            {"flows": [*SHIPPED, "T,D,,y,1"], "supply": "site,item\nS,x\nM,y"},
            "D, y: the item does not balance",
        ),
    ],
)
def test_a_broken_rule_is_named(fault, rule):
    assert any(rule in violation for violation in score(**fault).violations)


def three_futures(**changes):
    """With the fixed cost of 100, they cost 140, 324 and 600. The last has no probability."""
    network = NETWORK | {
        "settings": "setting,value\nvariability_weight,0.2\nshortage_weight,3",
        "scenarios": "scenario,probability\ncalm,0.96\nstorm,0.04\nruin,0",
        "handling": "site,item,throughput\nD,,20",
    }
    plan = tables(
        design="site,level\nS,\nT,\nD,\nM,",
        flows="""
            scenario,period,origin,destination,route,item,quantity
            calm,1,S,D,sea,x,10
            calm,1,D,M,,x,10
            storm,1,S,D,sea,x,6
            storm,1,D,M,,x,6""",
        activity="""
            scenario,period,site,item,technology,kind,quantity
            calm,1,S,x,,supply,10
            storm,1,S,x,,supply,6
            storm,1,M,x,,lost,4
            ruin,1,M,x,,lost,10""",
    )
    loaded = resilnet.load_network(tables(**network | changes))
    return model_of(loaded), read_plan(loaded, resilnet.Plan(**plan))


def test_risk_and_service():
    model, plan = three_futures()
    result = model.scorer()(plan)
    assert result.feasible
    assert result["worst_cost"] == 324
    assert result["tail_cost"] == pytest.approx(0.4 * 324 + 0.6 * 140)
    assert (result["expected_service"], result["worst_service"]) == pytest.approx((0.984, 0))
    assert "profit" not in result


def test_the_breakdown_says_who_goes_short_and_what_is_full():
    model, plan = three_futures()
    parts = model.breakdown(plan)
    service, utilisation, flows = map(pd.concat, (parts.service(), parts.utilisation(), parts.flow_costs()))
    assert dict(zip(service["scenario"], service["delivered"], strict=True)) == {
        "calm": 10,
        "storm": 6,
        "ruin": 0,
    }
    storm = utilisation.query("scenario == 'storm'")[["site", "limit", "item", "utilisation"]]
    assert sorted(storm.to_numpy().tolist()) == [["D", "throughput", "", 0.3], ["S", "supply", "x", 0.5]]
    assert flows.groupby("scenario")["cost"].sum().to_dict() == {"calm": 20, "storm": 12}
