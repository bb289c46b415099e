"""A run's input keeps its meaning and its warnings, however old the folder is."""

import json
import shutil
from pathlib import Path

import pytest

import resilnet
from resilnet.loading import read_network
from tests.networks import tables

# The release ignored a column here for each that has a meaning now, and one name holds a no-break space.
IGNORED = Path(__file__).with_name("saved") / "format-2-ignored-columns"


def assert_as_saved(run):
    assert run.front["cost"].tolist() == [165.727953, 178.56362, 500]
    for plan, cost in run.front[["plan", "cost"]].itertuples(index=False):
        score = resilnet.recheck(read_network(run.network.tables), run.plan(plan))
        assert (score.violations, score.cost) == ((), pytest.approx(cost))
    assert run.network.probability.tolist() == [0.75, 0.1, 0.1, 0.05]
    assert run.network.given_tables["hazards"]["hazard"].tolist() == ["flood", "fire", "strike"]
    marked = {(one.table, one.column) for one in run.network.warnings if one.ignored_numbers}
    assert {("lanes", "capacity"), ("lanes", "km"), ("handling", "Unit Cost"), ("demand", "price")} <= marked


def test_columns_that_were_ignored_stay_so_even_after_saving_again(tmp_path):
    run = resilnet.load_run(IGNORED)
    assert_as_saved(run)
    resilnet.save_run(run, tmp_path / "again")
    assert_as_saved(resilnet.load_run(tmp_path / "again"))


def test_a_table_that_came_later_is_not_read(tmp_path):
    copy = shutil.copytree(IGNORED, tmp_path / "copy")
    (copy / "input" / "today.csv").write_text("site\nNowhere")
    (copy / "input" / "lanes_air.csv").write_text("origin,destination\nMill,Town")
    network = resilnet.load_run(copy).network
    assert (network.today, len(network.lanes)) == (None, 4)


def test_warnings_are_saved_with_the_run(tmp_path):
    network = tables(
        sites="site,role\nMill,supplier\nTown,market\nLost,dc",
        supply="site,item\nMill,jam",
        lanes="origin,destination,toll\nMill,Town,4",
        demand="site,item,quantity\nTown,jam,1",
        transport="origin_role,destination_role\nbackup,plant",
    )
    with pytest.warns(resilnet.InputWarning) as said:
        run = resilnet.solve(network, evaluations=10, workers=1, out=tmp_path / "run")
    warnings = resilnet.load_run(tmp_path / "run").network.warnings
    assert warnings == run.network.warnings
    assert list(map(str, warnings)) == [str(one.message) for one in said]
    stored = json.loads((tmp_path / "run" / "run.json").read_text())["warnings"]
    assert [(one["table"], one["ignored_numbers"]) for one in stored] == [
        ("lanes", True),
        ("transport", False),
        ("sites", False),
    ]


def test_a_run_is_not_taken_for_a_network():
    with pytest.raises(resilnet.InputError, match="is a run, not a network"):
        resilnet.load_network(IGNORED)
