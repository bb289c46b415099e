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
from resilnet.model.plan import Plan
from resilnet.model.plan_reading import read_plan
from resilnet.results.run import make_run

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
