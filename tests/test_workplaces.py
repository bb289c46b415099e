"""Windows, Excel and notebooks."""

import codecs
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resilnet
from tests.networks import tables

AS_ON_WINDOWS = """
import time
fine = time.monotonic
time.monotonic = lambda: fine() // 0.015625 * 0.015625
import os, warnings
vars(os).pop("sched_getaffinity", None)
warnings.filterwarnings("error", category=EncodingWarning, module="resilnet")
import resilnet
for network in ("four-tier-small", "oil-storage"):
    run = resilnet.solve(network, time=9, stagnation=200, out=network)
    resilnet.export(network, 1, f"{network}-plan")
    assert resilnet.recheck(network + "/input", f"{network}-plan").feasible
    resilnet.study_simulation(run, samples=20, time=2, out=f"{network}-study")
    resilnet.lower_bounds(run.network, time=1)
resilnet.study_stress("four-tier-small", time=2)
resilnet.solve_exact(run.network, method="lagrangian", time=1)
"""


def test_a_coarse_clock_and_no_default_of_utf_8_do_no_harm(tmp_path):
    command = [sys.executable, "-X", "warn_default_encoding", "-c", AS_ON_WINDOWS]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def test_csv_files_suit_excel_and_pandas(tmp_path):
    network = tables(
        sites="site,role\n=1+1,supplier\nZürich,market",
        supply="site,item,capacity\n=1+1,@tea,9",
        lanes="origin,destination\n=1+1,Zürich",
        demand="site,item,quantity\nZürich,@tea,1",
    )
    run = resilnet.solve(network, evaluations=10)
    with pytest.warns(resilnet.InputWarning, match=r"'=1\+1', '@tea' stands unchanged"):
        resilnet.export(run, 1, tmp_path / "plan")
    resilnet.study_stress(run, out=tmp_path / "study")
    assert all(file.read_bytes().startswith(codecs.BOM_UTF8) for file in (tmp_path / "plan").iterdir())
    assert pd.read_csv(tmp_path / "plan" / "service.csv").loc[0, ["site", "item"]].tolist() == [
        "Zürich",
        "'@tea",
    ]
    assert pd.read_csv(tmp_path / "study" / "stress.csv")["site"].tolist() == ["'=1+1"]
    assert pd.read_csv(tmp_path / "plan" / "design.csv")["site"].tolist() == ["=1+1", "Zürich"]
    assert resilnet.recheck(network, tmp_path / "plan").feasible


@pytest.mark.parametrize("kind", ["pairs", "parallel", "map"])
def test_a_plot_shows_itself_without_pyplot(kind):
    figure = resilnet.plot(resilnet.solve("four-tier-small", evaluations=50), kind)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_workbook_opens_where_libraries_were_added_to_the_path(tmp_path):
    """As in a notebook, the interpreter itself does not know where they are."""
    resilnet.save_network("four-tier-small", tmp_path / "network.xlsx")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    paths = [str(Path(resilnet.__file__).parents[1]), *sys.path]
    program = f"import sys; sys.path += {paths!r}; import resilnet; resilnet.load_network('network.xlsx')"
    python = tmp_path / "bare" / ("Scripts" if os.name == "nt" else "bin") / "python"
    ended = subprocess.run([python, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


def test_numpys_numbers_serve_as_options(tmp_path):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    problem, seed = resilnet.PymooProblem("four-tier-small"), np.int64(3)
    result = minimize(problem, NSGA2(pop_size=10, **problem.operators()), ("n_eval", 30), seed=seed)
    resilnet.save_run(problem.to_run(result), tmp_path / "pymoo")
    resilnet.solve("four-tier-small", seed=seed, evaluations=np.int32(50), out=tmp_path / "solve")
    assert [resilnet.load_run(tmp_path / name).info["options"]["seed"] for name in ("pymoo", "solve")] == [
        3,
        3,
    ]
