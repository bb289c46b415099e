from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from tests.decisions.fronts import CALM, DEPOTS, FORMULA, NORTH, SOUTH, STORM, depot_run, service_run

CASES = Path(__file__).parents[1] / "cases"


def test_front(tmp_path):
    resilnet.save_run(depot_run(), tmp_path / "run")
    path = tmp_path / "front.xlsx"
    assert CliRunner().invoke(app, ["export", str(tmp_path / "run"), "--out", str(path)]).exit_code == 0
    sheets = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    assert sheets["front"]["cost"].tolist() == [110, 114, 130, 210]
    assert sheets["components"]["non_resiliency: criticality"].tolist() == [4, 0, 0, 0]
    assert sheets["designs"]["site"][2::3].tolist() == list(DEPOTS)
    assert sheets["scenarios"][["scenario", "cost"]][:2].to_numpy().tolist() == [[CALM, 108], [STORM, 118]]
    kinds = {cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row}
    assert kinds == {"s", "n"}  # and no formula


def test_a_plan_reads_back_from_a_workbook_and_from_a_folder(tmp_path):
    run = depot_run()
    resilnet.export(run, 2, tmp_path / "plan.xlsx")
    resilnet.export(run, 2, tmp_path / "plan")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    assert FORMULA in sheets["design"]["site"].tolist()
    for plan in (resilnet.Plan(sheets["design"], sheets["flows"], sheets["activity"]), tmp_path / "plan"):
        score = resilnet.recheck(run.network, plan)
        assert (score.violations, score.cost) == ((), pytest.approx(114))


def test_a_workbook_overwrites_nothing(tmp_path):
    (tmp_path / "mine.xlsx").write_text("mine")
    with pytest.raises(resilnet.InputError, match="already exists"):
        resilnet.export_front(depot_run(), tmp_path / "mine.xlsx")
    assert (tmp_path / "mine.xlsx").read_text() == "mine"


def test_a_picked_plan_is_set_against_today(tmp_path):
    resilnet.export(resilnet.pick(service_run(), best="non_resiliency"), tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    summary = sheets["summary"].set_index("figure")
    assert summary.loc["cost"].tolist() == pytest.approx([320, 150, 170])
    assert summary.loc["expected_service"].tolist() == pytest.approx([0.6, 0.9, -0.3])
    assert sheets["changes"].to_numpy().tolist() == [["river", "open", "closed"], ["hill", "closed", "open"]]
    assert sheets["notes"]["text"].str.contains("drops 40.0%").any()


def test_an_export_says_who_goes_short_and_what_is_full(tmp_path):
    run = service_run()
    resilnet.export(run, resilnet.pick(run, best="non_resiliency"), tmp_path)
    service, use, costs = (
        pd.read_csv(tmp_path / f"{name}.csv").query("scenario == 'calm'")
        for name in ("service", "utilisation", "flow_costs")
    )
    assert dict(service[["site", "service"]].to_numpy()) == {NORTH: 1, SOUTH: 0}
    assert use.query("site == 'hill'")["utilisation"].tolist() == [0.3]
    assert costs["cost"].sum() == 60
    assert resilnet.recheck(run.network, tmp_path).cost == pytest.approx(320)
    with pytest.raises(resilnet.InputError, match="another run"):
        resilnet.export(depot_run(), resilnet.pick(run))


def test_a_workbook_with_a_lead_in_and_discards(tmp_path):
    given = resilnet.load_network(CASES / "arrives-at-a-flooded-site").given_tables
    given["settings"].loc[len(given["settings"]), ["setting", "value"]] = "period_labels", "May,June"
    run = resilnet.evaluate(given, ["Overseas", "Local"], engine="lp")
    resilnet.export(run, 1, tmp_path / "plan.xlsx")
    sheets = pd.read_excel(tmp_path / "plan.xlsx", sheet_name=None, engine="openpyxl")
    shipped = sheets["flow_costs"].query("scenario == 'calm' and origin == 'Overseas'")
    assert shipped[["period", "period_label"]].to_numpy().tolist() == [[0, "0"], [1, "May"]]
    assert set(sheets["service"]["period_label"]) == {"May", "June"}
    discarded = sheets["activity"].query("kind == 'discarded'")
    assert discarded[["scenario", "period", "quantity"]].to_numpy().tolist() == [["flood", 2, 10]]
    plan = resilnet.Plan(sheets["design"], sheets["flows"], sheets["activity"])
    assert resilnet.recheck(run.network, plan).violations == ()
