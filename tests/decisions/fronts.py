"""An invented network whose front can be worked out by hand.

A town wants 10 units, or 20 in a storm of chance 20%. One of four depots carries them, at 1 a unit.

    plan   fixed cost   freight   cost   non-resiliency
    1       98          12        110    10
    2      102          12        114     8
    3      118          12        130     3
    4      198          12        210     1
"""

import numpy as np
import pandas as pd

import resilnet
from resilnet.core.plan import Plan
from resilnet.core.plan_reading import read_plan
from resilnet.results.run import make_run
from tests.networks import tables

SCRIPT, FORMULA, MATHS = "<script>alert(1)</script>", "=1+1", "$x^2$"
BROKEN_MATHS = "$\\nosuch{$"
DEPOTS = {SCRIPT: (98, 10), FORMULA: (102, 8), MATHS: (118, 3), "<b>safe</b>": (198, 1)}
CALM, STORM = "calm", "</script><img src=x onerror=alert(2)>" + BROKEN_MATHS


def depot_run(coordinates=False):
    """The front above, with hostile names."""
    sites = pd.DataFrame(
        [{"site": "mine", "role": "supplier"}, {"site": "town", "role": "market"}]
        + [
            {"site": name, "role": "dc", "fixed_cost": cost, "node_penalty": penalty}
            for name, (cost, penalty) in DEPOTS.items()
        ]
    )
    # The first depot's 10 are 6 for being open, and 4 for its load in the storm.
    sites.loc[2, ["node_penalty", "critical_threshold", "critical_penalty"]] = 6, 30, 4
    if coordinates:
        sites = sites.assign(latitude=np.arange(6.0), longitude=[0, 9, 4, 4, 5, 5])
    lanes = [(*ends, 0.5) for name in DEPOTS for ends in (("mine", name), (name, "town"))]
    settings = [("currency", BROKEN_MATHS), ("quantity_unit", "<i>t</i>")]
    network = resilnet.load_network(
        {
            "settings": pd.DataFrame(settings, columns=["setting", "value"]),
            "sites": sites,
            "supply": pd.DataFrame({"site": ["mine"], "item": "ore"}),
            "lanes": pd.DataFrame(lanes, columns=["origin", "destination", "unit_cost"]),
            "demand": pd.DataFrame(
                {"site": "town", "item": "ore", "quantity": [10, 20], "scenario": [CALM, STORM]}
            ),
            "scenarios": pd.DataFrame({"scenario": [CALM, STORM], "probability": [0.8, 0.2]}),
        }
    )
    plans = [read_plan(network, _through(name)) for name in DEPOTS]
    objectives = ["cost", "non_resiliency"]
    return make_run(
        network, plans, command="solve", objectives=objectives, options={}, outcome={"evaluations": 4}
    )


def design_of(*depots):
    return pd.DataFrame({"site": ["mine", "town", *depots], "level": ""})


def _through(depot):
    moved = pd.DataFrame({"scenario": [CALM, STORM], "period": 1, "item": "ore", "quantity": [10, 20]})
    flows = [moved.assign(origin="mine", destination=depot), moved.assign(origin=depot, destination="town")]
    return Plan(
        design_of(depot), pd.concat(flows, ignore_index=True), moved.assign(site="mine", kind="supply")
    )


NORTH, SOUTH = "<b>North</b>", "South"


def service_run(**changes):
    """Two towns want 60 and 40, and a flood of chance 10% stops the river depot. Today only that is open.

    A unit costs 1 to deliver, and 5 if it is lost. Each depot can handle 200.

        plan   depots         serves   cost                    non-resiliency   expected, worst service
        1      river          both      10 + 90 + 50   = 150    3                90%, 0%
        2      river, hill    both      70 + 100       = 170    6               100%, 100%
        3      hill           North     60 + 60 + 200  = 320    2                60%, 60%

    Plan 2 would be dominated, so worst service is an objective too.
    """
    given = {
        "settings": "setting,value\ncurrency,EUR",
        "sites": "site,role,fixed_cost,node_penalty,latitude,longitude\nmine,supplier,,,50,4\n"
        f"river,dc,10,1,51,7\nhill,dc,60,1,48,9\n{NORTH},market,,,53,10\n{SOUTH},market,,,45,9",
        "supply": "site,item\nmine,ore",
        "handling": "site,throughput\nriver,200\nhill,200",
        "lanes": "origin,destination,unit_cost,link_penalty\nmine,river,0,\nmine,hill,0,\n"
        + "".join(f"{depot},{town},1,1\n" for depot in ("river", "hill") for town in (NORTH, SOUTH)),
        "demand": f"site,item,quantity,lost_sale_cost\n{NORTH},ore,60,5\n{SOUTH},ore,40,5",
        "scenarios": "scenario,probability\ncalm,0.9\nflood,0.1",
        "disruptions": "scenario,site,loss\nflood,river,1",
        "today": "site\nriver",
    }
    network = resilnet.load_network(tables(**given | changes))
    both = (NORTH, SOUTH)
    plans = [
        _serving({"calm": "river", "flood": None}, both),
        _serving({"calm": "river", "flood": "hill"}, both),
        _serving({"calm": "hill", "flood": "hill"}, (NORTH,)),
    ]
    return make_run(
        network,
        [read_plan(network, plan) for plan in plans],
        command="solve",
        objectives=["cost", "non_resiliency", "worst_service"],
        options={},
        outcome={"evaluations": 3},
    )


def _serving(depots, towns):
    flows, activity = [], []
    for scenario, depot in depots.items():
        served = {town: need for town, need in {NORTH: 60, SOUTH: 40}.items() if depot and town in towns}
        activity += [
            (scenario, town, "lost", need)
            for town, need in {NORTH: 60, SOUTH: 40}.items()
            if town not in served
        ]
        if served:
            activity.append((scenario, "mine", "supply", sum(served.values())))
            flows.append((scenario, "mine", depot, sum(served.values())))
            flows += [(scenario, depot, town, need) for town, need in served.items()]
    return Plan(
        pd.DataFrame({"site": ["mine", NORTH, SOUTH, *{*depots.values()} - {None}], "level": ""}),
        pd.DataFrame(flows, columns=["scenario", "origin", "destination", "quantity"]).assign(
            period=1, item="ore"
        ),
        pd.DataFrame(activity, columns=["scenario", "site", "kind", "quantity"]).assign(period=1, item="ore"),
    )
