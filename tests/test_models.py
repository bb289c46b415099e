"""The Model protocol, and objectives by name."""

import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import resilnet
from resilnet.models import model_of
from resilnet.results.run import plan_scores

SOURCE = Path(resilnet.__file__).parent
SAVED = Path(__file__).parent / "results" / "saved"
OWN_CLASS = r"(?<!Any)(?<!Base)(Network|Evaluator|Encoding|Scorer|ScenarioModel|LocationModel)\b"
TYPE_TEST = re.compile(
    rf"(isinstance|issubclass)\([^()]*,[^()]*{OWN_CLASS}"
    rf"|(\bis|\bis not|==|!=) \(?(\w*TABLES|SCENARIO|LOCATION|\w*{OWN_CLASS})\b"
    r"|model_name (==|!=|in [(\[{])|\[\w+\.model_name\]|(type|hasattr)\((\w+\.)?(network|loaded|model)\b"
)


@pytest.mark.parametrize(
    "line",
    [
        "isinstance(run.network, resilnet.Network)",
        "isinstance(\n    network, LocationNetwork\n)",
        "isinstance(evaluator, FlowEvaluator)",
        "schema is not TABLES",
        'network.model_name == "location"',
        "type(network)",
    ],
)
def test_a_test_of_a_models_type_is_recognised(line):
    assert TYPE_TEST.search(line)


def test_few_places_ask_which_model_it_is():
    found = [
        f"{path.relative_to(SOURCE)}: {match[0]}"
        for path in SOURCE.rglob("*.py")
        if SOURCE / "location" not in path.parents
        for match in TYPE_TEST.finditer(path.read_text(encoding="utf-8"))
    ]
    assert 1 <= len(found) <= 4, found


def test_scoring_imports_no_solver_or_compiler():
    program = (
        "import sys, resilnet\n"
        f"for folder in {[str(folder) for folder in SAVED.iterdir()]}:\n"
        "    run = resilnet.load_run(folder)\n"
        "    assert resilnet.recheck(run.network, run.plan(1)).feasible\n"
        "assert not {'numba', 'pyomo'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("folder", sorted(SAVED.iterdir()), ids=lambda folder: folder.name)
def test_a_score_has_its_models_figures_by_name(folder):
    run = resilnet.load_run(folder)
    score, names = plan_scores(run)[0], [figure.name for figure in model_of(run.network).figures]
    assert set(score.by_name) == set(names)
    stored = [name for name in names if name in run.front]
    assert [score[name] for name in stored] == pytest.approx(run.front.loc[0, stored].tolist())
    assert score.objectives == (score["cost"], score.impact, score.non_resiliency)


def test_a_location_plan_has_no_service():
    score = plan_scores(resilnet.load_run(SAVED / "format-2-oil-storage"))[0]
    assert math.isnan(score.expected_service) and math.isnan(score.worst_service)
    assert "expected_service" not in score
    with pytest.raises(KeyError, match="conservatism"):
        score["worst_service"]


def test_a_run_older_than_a_figure_gains_its_column(tmp_path):
    folder = shutil.copytree(SAVED / "format-1", tmp_path / "run")
    whole = resilnet.load_run(folder).front
    whole.drop(columns="expected_service").to_csv(folder / "front.csv", index=False)
    pd.testing.assert_frame_equal(resilnet.load_run(folder).front, whole)
