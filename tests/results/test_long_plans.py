"""A long plan is scored, written and read in pieces, with the results of doing so in one."""

import csv
import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resilnet
from resilnet.core import batches
from resilnet.tables import csv_text, long_table, size
from tests.recheck import recheck_figures

RUN = Path(__file__).with_name("saved") / "format-4-company"


@pytest.fixture(scope="module")
def run():
    return resilnet.load_run(RUN)


@pytest.fixture(scope="module")
def exported(run, tmp_path_factory):
    resilnet.export(run, 2, folder := tmp_path_factory.mktemp("plans") / "plan")
    return folder


def go_in_pieces(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 1)
    monkeypatch.setattr(csv_text, "_ROWS_AT_ONCE", 70)
    monkeypatch.setattr(long_table, "PIECE_ROWS", 70)
    monkeypatch.setattr(long_table, "LONG_BYTES", 1)
    monkeypatch.setitem(size.LIMITS, size.ROWS, 70)


def test_an_export_with_more_rows_than_an_input_may_have_passes_the_check(
    run, exported, tmp_path, monkeypatch
):
    go_in_pieces(monkeypatch)
    plan = resilnet.export(run, 2, tmp_path / "plan")
    for path in exported.iterdir():
        assert (tmp_path / "plan" / path.name).read_bytes() == path.read_bytes()
    figures, broken = recheck_figures(run.network.tables, plan)
    for source in (plan, tmp_path / "plan"):
        score = resilnet.recheck(run.network, source)
        assert score.feasible and not broken
        assert {name: score[name] for name in figures} == pytest.approx(figures)


def verdict(network, plan):
    try:
        score = resilnet.recheck(network, plan)
    except resilnet.InputError as error:
        return str(error)
    return pytest.approx(score.cost), sorted(score.violations)


@pytest.mark.parametrize(
    ("column", "cell", "fault"),
    [
        ("quantity", "-1", "row 102, column quantity: -1 is negative"),
        ("quantity", "many", "not a number"),
        ("quantity", "", "blank"),
        ("quantity", "inf", "not finite"),
        ("quantity", "0", "does not balance"),
        ("quantity", '"1,234.5"', "does not balance"),
        ("period", "4", "past the last"),
        ("period", "1.5", "whole number"),
        ("origin", "Nowhere", "no origin 'Nowhere'"),
        ("item", "", "blank"),
        ("item", " {item} ", "[]"),
        ("period", "P{period}", "[]"),
        ("quantity", "{quantity}\n", "[]"),
        ("quantity", "{quantity}\n{first}", "duplicate of row 2"),
    ],
)
def test_an_edited_cell_has_the_same_effect(run, exported, tmp_path, monkeypatch, column, cell, fault):
    path = shutil.copytree(exported, tmp_path / "plan") / "flows.csv"
    lines = path.read_text().splitlines()
    row = dict(zip(lines[0].split(","), lines[101].split(","), strict=True))
    lines[101] = ",".join((row | {column: cell.format(**row, first=lines[1])}).values())
    path.write_text("\r\n".join(lines), encoding="utf-8-sig")
    whole = verdict(run.network, path.parent)
    assert fault in str(whole)
    go_in_pieces(monkeypatch)
    assert verdict(run.network, path.parent) == whole


def test_a_long_file_that_is_not_csv_gets_a_message(run, exported, tmp_path, monkeypatch):
    with (shutil.copytree(exported, tmp_path / "plan") / "flows.csv").open("a") as file:
        file.write("a,1,b,c,,d,1,5\n")
    go_in_pieces(monkeypatch)
    assert "cannot read 'flows.csv'" in verdict(run.network, tmp_path / "plan")


@pytest.mark.parametrize("change", ["none", "destination", "outage", "demand"])
def test_a_scenario_that_looks_like_another_is_still_judged(run, monkeypatch, change):
    tables, plan = run.network.tables, run.plan(1)
    del tables["disruptions"]
    names = run.network.labels.scenarios
    flows, activity = (
        pd.concat(
            [rows[rows["scenario"] == names[0]].assign(scenario=name) for name in names], ignore_index=True
        )
        for rows in (plan.flows, plan.activity)
    )
    last = flows.iloc[-1]
    if change == "destination":
        flows.loc[last.name, "destination"] = last["origin"]
    elif change == "outage":
        tables["outages"] = flows[["scenario", "origin", "destination"]].tail(1)
    elif change == "demand":
        more = tables["demand"].head(1).assign(scenario=names[-1], quantity=1e4)
        tables["demand"] = pd.concat([tables["demand"], more])
    network, plan = resilnet.load_network(tables), replace(plan, flows=flows, activity=activity)
    go_in_pieces(monkeypatch)
    violations = resilnet.recheck(network, plan).violations
    assert {sentence.split(",")[0] for sentence in violations} == ({names[-1]} if change != "none" else set())


def test_csv_text_reads_back_cell_for_cell():
    names = ['a "b"', "c,d", "e\nf", "g\rh", "", "NA", "Zürich"]
    numbers = [0.1 + 0.2, 1e-300, 1e22, np.nan, 5.0, 5.0, -1.5]
    frame = pd.DataFrame({"name, full": names, "number": numbers, "period": range(7)})
    rows = list(csv.reader(io.StringIO("".join(csv_text.csv_pieces([frame[:2], frame[2:]])), newline="")))
    assert rows[0] == list(frame.columns)
    assert [row[0] for row in rows[1:]] == names
    assert np.array_equal([float(row[1] or "nan") for row in rows[1:]], numbers, equal_nan=True)
    assert [row[2] for row in rows[1:]] == list("0123456")
