"""Saving runs, and exporting their plans."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from resilnet.errors import InputError
from resilnet.files import atomic_file, new_folder, refuse_existing, whole_folder, write_text
from resilnet.model.plan import Plan, exported_tables
from resilnet.reporting.pareto import pareto_figure
from resilnet.reporting.pictures import save_picture
from resilnet.reporting.report import report_html
from resilnet.reporting.workbook import front_sheets, plan_sheets, workbook
from resilnet.results.folder import load_run, write_run
from resilnet.results.run import Run

Folder = str | PathLike[str]

SAVING_SECONDS = 1.5
"""About what saving a run takes. A command keeps this much of its time limit for that."""
_SPREADSHEETS = (".xlsx", ".xls", ".xlsm", ".ods")


@contextlib.contextmanager
def run_folder(out: Folder | None, *, abandoned: bool = False) -> Iterator[Callable[[Run], Run]]:
    """Claim `out` before the work starts, and yield the function that saves a run there and returns it."""
    if out is None:
        yield lambda run: run
        return
    with new_folder(Path(out), abandoned=abandoned) as folder:

        def save(run: Run) -> Run:
            write_run(run, folder)
            save_picture(pareto_figure(run), folder / "pareto.png", dpi=110)
            write_text(folder / "report.html", report_html(run))
            return run

        yield save


def save_run(run: Run, out: Folder) -> None:
    """Write a run folder. `out` must be new or empty."""
    with run_folder(out) as save:
        save(run)


def export(run: Run | Folder, plan: int, out: Folder | None = None) -> Plan:
    """The plan that a front's row describes.

    `out` is a new or empty folder to write it to as CSV files, or a new .xlsx workbook.
    """
    loaded = load_run(run)
    tables = loaded.plan(plan)
    if out is not None and Path(out).suffix.lower() in _SPREADSHEETS:
        _write_workbook(Path(out), lambda: plan_sheets(loaded, plan))
    elif out is not None:
        with whole_folder(Path(out)) as folder:
            for name, table in exported_tables(tables).items():
                write_text(folder / f"{name}.csv", table.to_csv(index=False))
    return tables


def export_front(run: Run | Folder, out: Folder) -> None:
    """Write every plan's objectives, design, components and scenarios to a new .xlsx workbook."""
    _write_workbook(Path(out), lambda: front_sheets(load_run(run)))


def _write_workbook(path: Path, sheets: Callable[[], Mapping[str, pd.DataFrame]]) -> None:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"Cannot write a workbook to {path}. End its name in .xlsx.")
    refuse_existing(path)
    with atomic_file(path) as file:
        file.write(workbook(sheets()))
