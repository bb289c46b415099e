"""Hand-worked networks, and what surrounds the solver: starts, units, files and errors."""

import highspy
import numpy as np
import pytest

from resilnet import lower_bounds, solve_exact, write_model
from resilnet.core.objectives import OBJECTIVES
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.lp import cheapened, cheapest_plan
from resilnet.loading import load_network
from resilnet.network.records import CLOSED, OPEN
from resilnet.results.folder import load_run
from tests.networks import everyday_tables, random_tables, tables


def depots(**changes):
    """10 units are wanted. Near holds only 6, and is cheap and dirty; Far is dear and clean.

    Both: 30 + 6 × 1 + 4 × 5 = 56, with impact 6 × 3 + 4 = 22 and 2 links. Far alone: 20 + 50 = 70, 10 and 1.
    Between them lies every split with both open, down to a cost of 70 at 2.5 units from Near.
    """
    texts = {
        "sites": "site,role,fixed_cost\nNear,dc,10\nFar,dc,20\nTown,market,",
        "supply": "site,item,capacity\nNear,salt,6\nFar,salt,",
        "lanes": "origin,destination,unit_cost,unit_impact,link_penalty\nNear,Town,1,3,1\nFar,Town,5,1,1",
        "demand": "site,item,quantity\nTown,salt,10",
    }
    return tables(**texts | changes)


def optimum_of(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    return highs.getObjectiveValue()


def points(run):
    return run.front[list(OBJECTIVES)].to_numpy()


def test_a_finite_front_is_complete(tmp_path):
    solve_exact(depots(), objectives="cost,non_resiliency", out=tmp_path / "run")
    run = load_run(tmp_path / "run")
    assert points(run).tolist() == [[56, 22, 2], [70, 10, 1]]
    assert run.front[["status", "gap"]].to_numpy().tolist() == [["optimal", 0]] * 2
    assert run.info["outcome"]["coverage"] == "complete"
    assert run.info["outcome"]["lower_bounds"] == pytest.approx({"cost": 56, "non_resiliency": 1})
    assert run.plan(1).flows["quantity"].tolist() == pytest.approx([6, 4])


def test_a_continuous_front_is_sampled():
    run = solve_exact(depots(), grid=5)
    assert points(run) == pytest.approx(np.array([[56, 22, 2], [62, 19, 2], [68, 16, 2], [70, 10, 1]]))
    assert run.info["outcome"]["coverage"] == "sampled"


def test_single_sourcing_makes_a_front_with_impact_finite():
    sites = "site,role,fixed_cost,max_sources\nNear,dc,10,\nFar,dc,20,\nTown,market,,1"
    run = solve_exact(depots(sites=sites, supply="site,item\nNear,salt\nFar,salt"))
    assert points(run).tolist() == [[20, 30, 1], [70, 10, 1]]
    assert run.info["outcome"]["coverage"] == "complete"


def test_role_limits():
    for limits, cost in (("max_open\ndc,1", 70), ("min_open\ndc,2", 56)):
        run = solve_exact(depots(limits=f"role,{limits}"), objectives="cost")
        assert run.front["cost"].tolist() == [cost]
    both = solve_exact(depots(limits="role,min_open\ndc,2"), objectives="cost,non_resiliency")
    assert both.front["cost"].tolist() == [56, 80]


def test_objectives_without_cost():
    assert points(solve_exact(depots(), objectives="impact,non_resiliency"))[:, 1:].tolist() == [[10, 1]]


def storms():
    """A storm, in 1 year of 10, stops Near. Losing a sale costs 9.

    In calm and in a storm, Near alone costs 20 and 100, both cost 40 and 80, and Far alone costs 70.
    """
    return depots(
        supply="site,item\nNear,salt\nFar,salt",
        demand="site,item,quantity,lost_sale_cost\nTown,salt,10,9",
        scenarios="scenario,probability\ncalm,0.9\nstorm,0.1",
        disruptions="scenario,site,loss\nstorm,Near,1",
        settings="setting,value\ntail_share,0.2",
    )


@pytest.mark.parametrize(
    ("name", "front"),
    [
        ("expected_service", [[28, 0.9], [44, 1]]),
        ("worst_service", [[28, 0], [44, 1]]),
        ("worst_cost", [[28, 100], [44, 80], [70, 70]]),
        ("tail_cost", [[28, 60]]),
    ],
)
def test_risk_and_service_by_hand(name, front, tmp_path):
    run = solve_exact(storms(), objectives=["cost", name])
    assert run.front[["cost", name]].to_numpy() == pytest.approx(np.array(front))
    assert lower_bounds(storms(), objectives=name) == {name: pytest.approx(front[-1][1])}
    write_model(storms(), tmp_path / "model.lp", objectives=name)
    assert optimum_of(tmp_path / "model.lp") == pytest.approx(front[-1][1])


def test_a_plan_that_is_best_in_risk_is_not_needlessly_dear():
    assert solve_exact(storms(), objectives="worst_cost").front[
        ["cost", "worst_cost"]
    ].to_numpy().tolist() == [[70, 70]]


def test_no_proof_is_claimed_where_waste_may_pay():
    run = solve_exact(depots(settings="setting,value\nvariability_weight,0.8"), objectives="cost")
    assert (run.info["outcome"]["coverage"], run.front["status"][0]) == ("unproven", "feasible")


@pytest.mark.parametrize(("money", "goods"), [(1e-6, 1e7), (1e8, 1e-5)])
def test_units_do_not_matter(money, goods):
    plain = random_tables(12)
    plain["lanes"].loc[plain["lanes"]["origin"] != "D", "link_penalty"] = 0
    factors = dict.fromkeys(("fixed_cost", "cost"), money)
    factors |= dict.fromkeys(("unit_cost", "idle_cost", "holding_cost", "lost_sale_cost"), money / goods)
    factors |= dict.fromkeys(("capacity", "throughput", "storage", "critical_threshold", "quantity"), goods)
    converted = {
        name: table.assign(
            **{
                key: table[key].astype(float) * factors[key]
                for key in table
                if key in factors and name != "recipes"
            }
        )
        for name, table in plain.items()
    }
    by_setting = plain["settings"]["setting"].map({"budget": money, "shortage_weight": money / goods})
    converted["settings"]["value"] = [
        value * factor if value and factor > 0 else value
        for value, factor in zip(plain["settings"]["value"], by_setting, strict=True)
    ]
    expected, found = (solve_exact(source, objectives="cost,non_resiliency") for source in (plain, converted))
    assert len(expected.front) > 2
    assert found.info["outcome"]["coverage"] == "complete"
    assert points(found)[:, ::2] / [money, 1] == pytest.approx(points(expected)[:, ::2], rel=2e-6)


def test_a_huge_capacity_lets_nothing_leak():
    run = solve_exact(depots(supply="site,item,capacity\nNear,salt,6\nFar,salt,1e15"), objectives="cost")
    assert points(run).tolist() == [[56, 22, 2]]


def test_infeasibility_and_running_out_of_time_are_told_apart():
    with pytest.raises(NoFeasiblePlan, match="No feasible plan exists"):
        solve_exact(depots(settings="setting,value\nbudget,15"))
    with pytest.raises(NoFeasiblePlan, match=r"too short .* variables, though one may exist"):
        solve_exact(depots(), time=1e-9)


def test_a_start_survives_a_time_out_and_changes_no_proven_point():
    start = solve_exact(depots(), grid=2)
    kept = solve_exact(depots(), time=1e-9, start=start)
    assert points(kept) == pytest.approx(points(start))
    assert (kept.info["outcome"]["coverage"], set(kept.front["status"])) == ("cut short", {"feasible"})
    reordered = {name: table[::-1] for name, table in depots().items()}
    assert points(solve_exact(reordered, grid=5, start=start)) == pytest.approx(
        points(solve_exact(depots(), grid=5))
    )
    with pytest.raises(InputError, match="other tables"):
        solve_exact(depots(demand="site,item,quantity\nTown,salt,9"), start=start)


@pytest.mark.parametrize(
    "option", [{"grid": 1}, {"time": 0}, {"time": np.nan}, {"workers": 0}, {"solver": "x"}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        solve_exact(depots(), **option)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_model_file_has_the_same_optimum(tmp_path, suffix):
    path = tmp_path / f"model{suffix}"
    write_model(everyday_tables(4), path)
    least = solve_exact(everyday_tables(4), objectives="cost").front["cost"][0]
    assert optimum_of(path) == pytest.approx(least)
    assert "flow(calm,1,S,P1,road,ore)" in path.read_text()
    assert "total_non_resiliency" in path.read_text()
    with pytest.raises(InputError, match="already exists"):
        write_model(depots(), path)


def test_the_cheapest_plan_of_a_design():
    network = load_network(depots())
    assert Scorer(network)(cheapest_plan(network, np.array([OPEN, OPEN, OPEN]))).cost == pytest.approx(56)
    assert cheapest_plan(network, np.array([OPEN, CLOSED, OPEN])) is None


def test_solving_scenario_by_scenario_gives_the_same_cost(monkeypatch):
    network = load_network("six-tier-small")
    design = np.array([np.flatnonzero(row)[-1] for row in network.sites.allowed])
    whole = Scorer(network)(cheapest_plan(network, design))
    monkeypatch.setattr("resilnet.exact.lp.SMALL", 0)
    parts = Scorer(network)(cheapest_plan(network, design))
    assert parts.feasible
    assert parts.cost == pytest.approx(whole.cost, rel=1e-9)


def test_re_solving_keeps_to_a_plans_impact_and_links():
    network, design = load_network(depots()), np.array([OPEN, OPEN, OPEN])
    split = cheapest_plan(load_network(depots(supply="site,item,capacity\nNear,salt,2\nFar,salt,")), design)
    far = cheapest_plan(load_network(depots(supply="site,item,capacity\nNear,salt,0\nFar,salt,")), design)

    def costs(objectives, deadline=np.inf):
        return [Scorer(network)(cheapened(network, plan, objectives, deadline)).cost for plan in (split, far)]

    assert costs(["cost"]) == pytest.approx([56, 56])
    assert costs(["cost", "non_resiliency"]) == pytest.approx([56, 80])
    assert costs(OBJECTIVES) == pytest.approx([72, 80]) == costs(["cost"], deadline=0)
