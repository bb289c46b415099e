"""One case for each feature, worked by hand. The MILP and the search must both find it."""

import numpy as np
import pytest

import resilnet
from tests.networks import tables
from tests.recheck import recheck

CHAIN = {
    "sites": "site,role\nS,supplier\nM,market",
    "supply": "site,item,capacity,unit_cost\nS,x,100,2",
    "lanes": "origin,destination\nS,M",
    "demand": "site,item,quantity,lost_sale_cost\nM,x,10,20",
}
STORM = {"scenarios": "scenario,probability\ncalm,0.8\nstorm,0.2"}
DEPOT = CHAIN | {
    "settings": "setting,value\nperiods,3",
    "sites": "site,role,status\nS,supplier,\nD,dc,existing\nM,market,",
    "supply": "site,item\nS,x",
    "handling": "site,item,throughput\nD,x,100",
    "lanes": "origin,destination\nS,D\nD,M",
    "demand": "site,item,quantity,lost_sale_cost\nM,x,100,1",
    "disruptions": "scenario,site,period,loss\nbase,D,1,0.5\nbase,D,3,0.5",
}


@pytest.fixture(params=["exact", "search"])
def cheapest(request):
    def find(cost, **texts):
        network = tables(**texts)
        if request.param == "exact":
            run = resilnet.solve_exact(network, objectives="cost", workers=1)
        else:
            run = resilnet.solve(network, objectives="cost", evaluations=600, workers=1)
        plan = run.plan(1)
        values, broken = recheck(network, plan)
        assert not broken
        assert run.front["cost"][0] == pytest.approx(values[0], rel=1e-9)
        assert values[0] == pytest.approx(cost, rel=1e-7 if request.param == "exact" else 1e-3)
        return plan

    return find


def rows(table, *columns):
    return table[list(columns)].to_numpy().tolist()


def test_a_contract_is_per_item_and_a_backup_is_signed_unused(cheapest):
    # x is worth its contract (5 + 20 against 200 lost), and y is not (50 + 20 against 30). B costs 1 + 7.
    plan = cheapest(
        25 + 30 + 8,
        **CHAIN
        | {
            "sites": "site,role,fixed_cost\nS,supplier,\nB,backup,1\nC,backup,9\nM,market,",
            "supply": "site,item,unit_cost\nS,x,2\nS,y,2\nB,x,9\nC,x,9",
            "lanes": "origin,destination\nS,M\nB,M\nC,M",
            "demand": "site,item,quantity,lost_sale_cost\nM,x,10,20\nM,y,10,3",
            "supply_contracts": "site,item,cost\nS,x,5\nS,y,50\nB,x,7",
            "item_rules": "item,min_backups\nx,1",
        },
    )
    assert rows(plan.commitments, "site", "item", "commitment") == [
        ["S", "x", "contract"],
        ["B", "x", "contract"],
    ]


def test_each_product_has_its_own_size(cheapest):
    plan = cheapest(
        30 + 10,
        sites="site,role\nP,plant\nM,market",
        production="site,item,capacity\nP,x,5\nP,y,5",
        lanes="origin,destination\nP,M",
        demand="site,item,quantity\nM,x,10\nM,y,4",
        plant_sizes="site,item,size,cost,capacity_factor\nP,x,small,10,1\nP,x,large,30,2\nP,y,small,10,1\nP,y,large,30,2",
    )
    assert rows(plan.commitments, "item", "size") == [["x", "large"], ["y", "small"]]


def test_a_shared_limit_counts_volume(cheapest):
    # Of 20, the 10 of x take 5, which leaves room for 5 of y. The other 5 are lost at 4.
    cheapest(
        20,
        **DEPOT
        | {
            "settings": "setting,value\nperiods,1",
            "supply": "site,item\nS,x\nS,y",
            "handling": "site,throughput\nD,20",
            "demand": "site,item,quantity,lost_sale_cost\nM,x,10,1\nM,y,10,4",
            "disruptions": "scenario,site,loss",
            "item_rules": "item,volume\nx,0.5\ny,3",
        },
    )


def test_a_disrupted_supplier_delivers_part_of_the_order_and_is_paid_for_that(cheapest):
    # Each unit ordered beyond 10 costs 2 × (0.8 + 0.2 × 0.5) and saves 0.2 × 0.5 × 20, so order 20.
    texts = {"disruptions": "scenario,site,loss\nstorm,S,0.5", "advance_orders": "site,item\nS,x"}
    plan = cheapest(0.8 * 40 + 0.2 * 20, **CHAIN | STORM | texts)
    assert plan.commitments["quantity"].tolist() == pytest.approx([20], rel=0.02)


def test_an_undisrupted_supplier_exceeds_the_order_at_a_premium(cheapest):
    # The storm's 18 need an order of 12 and half as much again, at 2 + 1.
    texts = {
        "demand": "site,item,quantity,scenario\nM,x,10,calm\nM,x,18,storm",
        "advance_orders": "site,item,flexibility,premium\nS,x,0.5,1",
    }
    plan = cheapest(24 + 0.2 * 6 * 3, **CHAIN | STORM | texts)
    assert plan.commitments["quantity"].tolist() == pytest.approx([12])


def test_safety_stock_is_paid_in_every_scenario_and_lasts_over_the_periods(cheapest):
    # A unit costs 3, and saves 2 in the calm and 20 in the storm. Its limit is 15, of the 20 wanted.
    texts = {
        "settings": "setting,value\nperiods,2",
        "disruptions": "scenario,site,loss\nstorm,S,1",
        "safety_stock": "site,item,capacity,unit_cost\nM,x,15,3",
    }
    plan = cheapest(45 + 0.8 * 5 * 2 + 0.2 * 5 * 20, **CHAIN | STORM | texts)
    assert plan.commitments["quantity"].tolist() == pytest.approx([15])


def test_safety_stock_keeps_its_least_rate(cheapest):
    # With 2 in stock, 8 enter.
    cheapest(2 * 5 + 8 * 2, **CHAIN | {"safety_stock": "site,item,unit_cost,min_rate\nM,x,5,0.25"})


def test_lasting_loss_compounds(cheapest):
    cheapest(50 + 0 + 50, **DEPOT)
    cheapest(50 + 50 + 75, **DEPOT | {"lasting_damage": "site\nD"})


def test_reinforcing_follows_each_disruption_and_can_pass_the_first_capacity(cheapest):
    # Once a disruption: 100 × 1.3 = 130, 130, 130 × 1.3 = 169. Or 130, then 65 without the second.
    texts = {
        "demand": "site,item,quantity,lost_sale_cost\nM,x,200,1",
        "lasting_damage": "site,restored_share,reinforcement_cost\nD,0.8,10",
    }
    plan = cheapest(70 + 70 + 31 + 20, **DEPOT | texts)
    assert plan.reinforcements["period"].tolist() == [1, 3]


def test_reinforcing_reopens_an_unlimited_site_and_is_decided_per_scenario(cheapest):
    texts = {
        "handling": "site,item,throughput",
        "disruptions": "scenario,site,period,loss\nstorm,D,2,1",
        "lasting_damage": "site,restored_share,reinforcement_cost\nD,0.01,30",
    }
    plan = cheapest(0.2 * 30, **DEPOT | STORM | texts)
    assert rows(plan.reinforcements, "scenario", "period") == [["storm", 2]]


SCORED = tables(
    sites="site,role,status\nA,supplier,\nB,supplier,\nD,dc,existing\nE,dc,existing\nM,market,",
    supply="site,item,unit_cost\nA,x,1\nB,x,2",
    lanes="origin,destination\nA,D\nB,D\nD,E\nE,D\nD,M",
    demand="site,item,quantity\nM,x,10",
    site_scores="site,item,kind,social,environmental\nA,x,supply,0.2,0.9\nB,x,supply,0.7,0.1\nD,x,delivery,1,",
)


@pytest.mark.parametrize(
    "find", [resilnet.solve_exact, lambda *a, **k: resilnet.solve(*a, evaluations=300, **k)]
)
def test_scores_are_maximised_and_circling_earns_nothing(find):
    best = find(SCORED, objectives="social").front
    assert rows(best, "cost", "social", "environmental") == [[20, 17, 1]]
    front = find(SCORED, objectives="cost,social").front
    assert rows(front.iloc[[0, -1]], "cost", "social") == pytest.approx(np.array([[10, 12], [20, 17]]))
    assert front["social"].to_numpy() == pytest.approx(7 + front["cost"].to_numpy() / 2)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("supply_contracts", "site,item\nM,x", "supply_contracts, row 2, column item: supply has no row"),
        ("advance_orders", "site,item\nS,y", "advance_orders, row 2, column item: unknown item"),
        ("plant_sizes", "site,item,size\nS,x,big", "plant_sizes, row 2, column item: production has no row"),
        ("item_rules", "item,min_backups\nx,1", "item_rules, row 2, column min_backups: only 0 sites"),
        ("item_rules", "item,volume\nx,0", "item_rules, row 2, column volume"),
        ("site_scores", "site,item,kind\nS,x,sales", "site_scores, row 2, column kind"),
        ("lasting_damage", "site,level\nS,high", "lasting_damage, row 2, column level"),
        ("safety_stock", "site,item\nM,x\nM,x", "safety_stock, row 3, column site, item: duplicate"),
    ],
)
def test_bad_rows_are_named(name, text, message):
    with pytest.raises(resilnet.InputError, match=message):
        resilnet.load_network(tables(**CHAIN | {name: text}))


def test_a_file_of_the_users_own_with_a_like_name_is_still_passed_over(tmp_path):
    own = {"Safety stock": "week,pallets\n1,40", "site_score": "site,rank\nS,1"}
    for name, text in (CHAIN | own).items():
        (tmp_path / f"{name}.csv").write_text(text)
    with pytest.warns(resilnet.InputWarning, match="was not read"):
        network = resilnet.load_network(tmp_path)
    assert network.fingerprint == resilnet.load_network(tables(**CHAIN)).fingerprint
