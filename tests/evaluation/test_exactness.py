"""The flow evaluator against the LP where limits are tight or the network is odd, and the effort it takes."""

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet.evaluation.evaluator import FlowEvaluator, Policy
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.lp import cheapest_plan
from resilnet.exact.variants import one_scenario
from resilnet.network.records import CLOSED, OPEN
from tests.networks import tables


def company(seed, **sizes):
    small = {"markets": 15, "products": 4, "materials": 2, "periods": 3, "scenarios": 3, "dcs": 5}
    return resilnet.generate(shape="company", seed=seed, **small | sizes)


def all_open(network):
    return np.full(network.shape[2], OPEN, np.int16)


def assert_as_the_lp(evaluator, design, start=None):
    """Returns the routing."""
    network, routing = evaluator.network, evaluator(design, start=start)
    best, score = cheapest_plan(network, design), Scorer(network)(evaluator.plan(routing))
    assert (routing.violation > 0) == (best is None)
    if best is not None:
        assert score.violations == ()
        assert [routing.objectives[0], score.cost] == pytest.approx(
            [Scorer(network)(best).cost] * 2, rel=1e-6
        )
    return routing


def tightened(given, rng):
    """Every limit that items share is cut, and little may be lost."""
    handling = given["handling"].copy()
    for name in ("throughput", "storage"):
        handling[name] *= rng.uniform(0.6, 1.0, len(handling))
    settings = given["settings"].query("setting != 'min_service'")
    service = pd.DataFrame({"setting": ["min_service"], "value": [str(rng.choice([0.6, 0.8, 0.9]))]})
    return given | {"handling": handling, "settings": pd.concat([settings, service], ignore_index=True)}


def with_lateral_lanes(given, rng):
    """Lanes in both directions between all DCs, some of them free."""
    dcs = given["sites"].query("role == 'dc'")["site"]
    pairs = pd.merge(dcs.rename("origin"), dcs.rename("destination"), how="cross")
    pairs = pairs.query("origin != destination")
    lateral = pairs.assign(unit_cost=rng.choice([0.0, 1.0, 20.0], len(pairs)))
    return given | {"lanes": pd.concat([given["lanes"], lateral], ignore_index=True)}


@pytest.mark.parametrize("lateral", [False, True])
def test_tight_shared_limits_give_the_verdict_and_the_cost_of_the_lp(lateral):
    verdicts = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        given = tightened(company(seed).tables, rng)
        network = resilnet.load_network(with_lateral_lanes(given, rng) if lateral else given)
        evaluator, allowed, routing = FlowEvaluator(network), network.sites.allowed, None
        for _ in range(5):
            weights = allowed * np.where(np.arange(allowed.shape[1]) == CLOSED, 0.3, 1.0)
            design = np.array([rng.choice(len(row), p=row / row.sum()) for row in weights], np.int16)
            routing = assert_as_the_lp(evaluator, design, routing)
            verdicts.append(routing.violation == 0)
    assert 5 <= sum(verdicts) <= len(verdicts) - 5


PLAIN = {
    "sites": "site,role\nS,supplier\nD,dc\nE,dc\nM,market",
    "supply": "site,item,capacity,unit_cost\nS,x,8,1",
    "lanes": "origin,destination,unit_cost\nS,D,1\nD,M,1",
    "demand": "site,item,quantity,lost_sale_cost\nM,x,10,7",
}
ODD = {
    "a site that nothing reaches": ({"lanes": PLAIN["lanes"] + "\nE,M,0\nE,D,0"}, 38),
    "a cycle that nothing reaches": ({"lanes": "origin,destination\nD,E\nE,D\nE,M"}, 70),
    "a free cycle": ({"lanes": "origin,destination,unit_cost\nS,D,1\nD,E,0\nE,D,0\nE,M,1\nD,M,2"}, 38),
    "a cycle through the market": ({"lanes": PLAIN["lanes"] + "\nM,D,0"}, 38),
    "a market with no lane": ({"lanes": "origin,destination\nS,D"}, 70),
    "demand of zero": ({"demand": "site,item,quantity\nM,x,0"}, 0),
    "demand only at a site that ships": ({"demand": "site,item,quantity,lost_sale_cost\nD,x,10,7"}, 30),
    "demand only at the source": ({"demand": "site,item,quantity,lost_sale_cost\nS,x,10,7"}, 22),
    "nothing costs anything": (
        {
            "supply": "site,item\nS,x",
            "lanes": "origin,destination\nS,M",
            "demand": "site,item,quantity\nM,x,10",
        },
        0,
    ),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_networks_worked_by_hand(name):
    changes, cost = ODD[name]
    network = resilnet.load_network(tables(**PLAIN | changes))
    routing = assert_as_the_lp(FlowEvaluator(network), all_open(network))
    assert (routing.violation, routing.objectives[0]) == (0, pytest.approx(cost))


@pytest.mark.parametrize("quantity", [1e-6, 1, 1e6])
@pytest.mark.parametrize("price", [1e-6, 1, 1e6])
def test_items_that_differ_a_millionfold_are_each_routed_at_least_cost(quantity, price):
    """Of each item, 6 parts come cheaply from S, 3 dearly from T, and the last is lost."""
    scales = {"x": (1, 1), "y": (quantity, price)}
    supply = [
        (site, item, most * many, cost * dear)
        for item, (many, dear) in scales.items()
        for site, most, cost in (("S", 6, 1), ("T", 3, 2), ("U", 9, 9))
    ]
    given = tables(
        sites="site,role\nS,supplier\nT,supplier\nU,supplier\nD,dc\nM,market",
        lanes="origin,destination\nS,D\nT,D\nU,D\nD,M",
        handling=f"site,throughput\nD,{20 * (1 + quantity)}",
    )
    given["supply"] = pd.DataFrame(supply, columns=["site", "item", "capacity", "unit_cost"])
    given["demand"] = pd.DataFrame(
        [("M", item, 10 * many, 5 * dear) for item, (many, dear) in scales.items()],
        columns=["site", "item", "quantity", "lost_sale_cost"],
    )
    network = resilnet.load_network(given)
    evaluator = FlowEvaluator(network)
    routing = evaluator(all_open(network))
    assert Scorer(network)(evaluator.plan(routing)).violations == ()
    assert routing.objectives[0] == pytest.approx(17 * (1 + quantity * price), rel=1e-6)
    if 1e-6 <= quantity * price <= 1e6:
        assert evaluator.lost_sales(routing).ravel() == pytest.approx([1, quantity], rel=1e-6)


@pytest.mark.parametrize("cheapest", [0, 253, 254, 255, 299])
def test_a_customer_with_more_lanes_than_a_byte_can_number(cheapest):
    names = [f"S{number:03}" for number in range(300)]
    given = {
        "sites": pd.DataFrame({"site": [*names, "M"], "role": ["supplier"] * 300 + ["market"]}),
        "supply": pd.DataFrame({"site": names, "item": "x"}),
        "lanes": pd.DataFrame({"origin": names, "destination": "M", "unit_cost": 2.0}),
        "demand": pd.DataFrame({"site": ["M"], "item": "x", "quantity": 10}),
    }
    given["lanes"].loc[cheapest, "unit_cost"] = 1.0
    network = resilnet.load_network(given)
    evaluator = FlowEvaluator(network)
    routing = evaluator(all_open(network))
    (flow,) = evaluator.plan(routing).flows
    assert (network.labels.sites[flow["origin"]], flow["quantity"]) == (names[cheapest], 10)
    assert routing.objectives[0] == pytest.approx(10)


@pytest.mark.parametrize("floor", [False, True])
def test_flows_come_in_long_stretches_of_one_scenario_and_period(floor):
    given = company(0).tables
    network = resilnet.load_network(given | {"demand": given["demand"].assign(min_service=0.3 * floor)})
    evaluator = FlowEvaluator(network)
    flows = evaluator.plan(evaluator(all_open(network))).flows
    when = flows["scenario"] * network.settings.periods + flows["period"]
    # Packing needs no sort then. Shipments, split deliveries and whole deliveries are a stretch each.
    assert np.count_nonzero(np.diff(when)) < 3 * len(np.unique(when))


def test_a_scenario_that_hits_no_open_site_is_not_routed():
    given = company(0, markets=60, products=8, periods=6, scenarios=1).tables
    dc = given["sites"].query("role == 'dc'")["site"].iloc[-1]

    def solving_effort(events, choice):
        """Less that of posing the scenarios and adding them up, which is all that a repeat takes."""
        names = [f"event {number}" for number in range(events)]
        hits = pd.DataFrame({"scenario": names, "site": dc, "loss": np.linspace(1, 0.5, events)})
        chances = pd.DataFrame({"scenario": ["calm", *names], "probability": [0.5] + [0.5 / events] * events})
        network = resilnet.load_network(given | {"scenarios": chances, "disruptions": hits})
        evaluator, design = (
            FlowEvaluator(network),
            np.where(np.array(network.labels.sites) == dc, choice, OPEN),
        )
        routing = evaluator(design)
        return routing.effort - evaluator(design, start=routing).effort

    assert solving_effort(10, CLOSED) == solving_effort(1, CLOSED) > 0
    assert solving_effort(10, OPEN) > 2 * solving_effort(1, OPEN)


def test_a_warm_start_after_a_small_change_takes_far_less_effort():
    network = company(1, markets=60, products=8, periods=6, scenarios=6, dcs=10)
    evaluator, design = FlowEvaluator(network), all_open(network)
    start, cold, warm = evaluator(design), 0, 0
    for site in np.flatnonzero(network.sites.allowed[:, OPEN + 1]):
        changed = design.copy()
        changed[site] += 1
        afresh, resumed = evaluator(changed), evaluator(changed, start=start)
        assert resumed.objectives[0] == pytest.approx(afresh.objectives[0], rel=1e-7)
        cold, warm = cold + afresh.effort, warm + resumed.effort
    assert warm < cold / 3


@pytest.mark.parametrize("start_price", [None, 1000, 2000])
def test_multipliers_that_are_far_too_high_cost_little(start_price):
    """At these prices of impact, capacity is precious in the calm scenario, and idle in the others."""
    network = company(1, markets=100, products=12, periods=12, scenarios=4, dcs=12)
    evaluator, design, policy = FlowEvaluator(network), all_open(network), Policy(1e4)
    start = start_price and evaluator(design, Policy(start_price))
    alone = sum(FlowEvaluator(one_scenario(network, one))(design, policy).effort for one in range(4))
    assert evaluator(design, policy, start).effort < 3 * alone
