"""What each decision is worth, on invented networks with hand-worked answers."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from tests.networks import tables
from tests.studies.test_cases import two_plants

CHANGES = ["cost_change", "worst_cost_change", "worst_service_change"]


def worth(network, sites, levels=""):
    design = pd.DataFrame({"site": sites, "level": levels})
    return resilnet.study_worth(network, design=design).table.set_index("change")


def test_sites_and_levels_are_undone_and_tried():
    """Frail alone costs 20 in calm and 210 in the storm, so 77. With nothing open, all 200 is lost."""
    table = worth(two_plants(levels="site,level,cost,protection\nfrail,wall,6,0.5"), ["frail"])
    assert table["kind"].to_dict() == {"close frail": "undo", "frail with wall": "try", "open firm": "try"}
    assert table.loc["close frail", CHANGES].tolist() == pytest.approx([200 - 77, 200 - 210, 0])
    assert table.loc["open firm", CHANGES].tolist() == pytest.approx([70 - 77, 70 - 210, 1])
    assert table.loc["frail with wall", CHANGES].tolist() == pytest.approx([6 - 0.3 * 95, 6 - 95, 0.5])


def test_closing_costs_compulsory_levels_and_the_budget():
    network = two_plants(
        sites="site,role,fixed_cost,closing_cost,level_required\nfrail,plant,10,7,yes\nfirm,plant,50,,\n$M^{$,market,,,",
        levels="site,level,cost,protection\nfrail,shed,0,0\nfrail,wall,6,0.5",
        settings="setting,value\nbudget,20",
    )
    table = worth(network, ["frail"], "shed")
    assert table["keeps_rules"].to_dict() == {
        "close frail": True,
        "frail with wall, not shed": True,
        "open firm": False,
    }
    assert table["cost_change"].tolist() == pytest.approx([207 - 77, 6 - 0.3 * 95, 70 - 77])


def test_contracts_sizes_and_safety_stock():
    """10 are wanted, at 20 each. A sells 4 at 1, and B any at 30. A small line makes 3. Stock is 2."""
    network = tables(
        sites="site,role,status\nA,supplier,\nB,supplier,\nP,plant,existing\nM,market,",
        supply="site,item,capacity,unit_cost\nA,ore,4,1\nB,ore,,30",
        supply_contracts="site,item,cost\nA,ore,5\nB,ore,9",
        production="site,item,capacity\nP,ore,3",
        plant_sizes="site,item,size,cost,capacity_factor\nP,ore,small,8,1\nP,ore,big,70,2",
        safety_stock="site,item,capacity,unit_cost\nP,ore,2,4",
        lanes="origin,destination\nA,M\nB,M\nP,M",
        demand="site,item,quantity,lost_sale_cost\nM,ore,10,20",
    )
    assert worth(network, ["M"])["cost_change"].to_dict() == pytest.approx(
        {
            "no contract for ore with A": 4 * 19 - 5,
            "no line for ore at P": 3 * 20 - 8,
            "no safety stock of ore at P": 2 * 16,
            "a contract for ore with B": 9,
            "ore at size big at P": 62 - 20 - 2 * 4,
        }
    )


def test_command_takes_the_recommended_plan_and_draws_its_chart(tmp_path):
    resilnet.solve_exact(two_plants(), objectives="cost,non_resiliency", workers=1, out=tmp_path / "run")
    arguments = [
        "study",
        "worth",
        str(tmp_path / "run"),
        "--plan",
        "recommended",
        "--out",
        str(tmp_path / "out"),
    ]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 0, result.output
    assert pd.read_csv(tmp_path / "out" / "worth.csv")["change"].tolist() == ["close firm", "open frail"]
    assert (tmp_path / "out" / "worth.png").read_bytes().startswith(b"\x89PNG")


def test_failing_to_serve_is_no_saving():
    table = worth(two_plants(demand="site,item,quantity\n$M^{$,ore,10"), ["firm"])
    assert table.loc["close firm", CHANGES].isna().tolist() == [True, True, False]
    assert not table.loc["close firm", "keeps_rules"]
