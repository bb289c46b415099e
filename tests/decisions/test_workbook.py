import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import resilnet
from resilnet.cli.app import app
from tests.decisions.fronts import CALM, DEPOTS, FORMULA, STORM, depot_run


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
