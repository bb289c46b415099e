"""Saving runs, and exporting their plans."""

import contextlib
import io
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from resilnet.api.picking import Pick
from resilnet.api.resuming import is_abandoned
from resilnet.core.plan import Plan, exported_tables
from resilnet.core.protocol import Model
from resilnet.errors import InputError
from resilnet.files import atomic_file, new_folder, refuse_existing, whole_folder, write_text
from resilnet.loading import with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.reporting.outlines import country_rings
from resilnet.reporting.pareto import pareto_figure
from resilnet.reporting.pictures import load_fonts
from resilnet.reporting.report import page_parts, report_html
from resilnet.reporting.workbook import front_sheets, plan_files, plan_sheets, workbook
from resilnet.results.baseline import todays_baseline, write_today
from resilnet.results.folder import load_run, write_run
from resilnet.results.plan_names import PlanName
from resilnet.results.recommendation import resolve_plan
from resilnet.results.run import Run, versions
from resilnet.tables.csv_text import UTF8_MARK, csv_pieces, warn_of_formulas

Folder = str | PathLike[str]

_SAVING_SECONDS = 1.5
"""About what saving a small run takes, and as much again for the pictures of over three objectives."""
_SECONDS_PER_DEMAND = 0.8e-6
"""What each demand in each scenario and period adds, by writing the input and reporting on a plan."""
_SPREADSHEETS = (".xlsx", ".xls", ".xlsm", ".ods")


def saving_seconds(network: AnyNetwork, objectives: int) -> float:
    """About what saving a run of few plans takes. A command keeps this much of its time limit for that."""
    demands = with_scenarios(network, "demand").demand.quantity.size if network.gives("demand") else 0
    return _SAVING_SECONDS * (1 + (objectives > 3)) + _SECONDS_PER_DEMAND * demands


def prepare_saving(model: Model) -> None:
    """Do ahead what saving needs whatever the front: load fonts and the report's page, and route `today`.

    It may run in a thread of its own during a search, once the model's evaluator is prepared.
    """
    versions()
    page_parts()
    country_rings()
    load_fonts()
    todays_baseline(model)


@contextlib.contextmanager
def run_folder(
    out: Folder | None, searched: AnyNetwork | None = None, *, resume: bool = False
) -> Iterator[Callable[[Run], Run]]:
    """Claim `out` before the work starts, and yield the function that saves a run there and returns it.

    With `resume`, it may hold what a killed search of the network `searched` has left.
    """
    if out is None:
        if resume:
            raise InputError("resume needs the folder of the search. Give it as out.")
        yield lambda run: run
        return
    folder, owner = Path(out), searched.checksum if searched else ""
    with new_folder(folder, owner, take_over=lambda: resume and is_abandoned(folder, owner)):
        yield lambda run: _save(run, folder)


def _save(run: Run, folder: Path) -> Run:
    # Compressing and writing the plans needs no interpreter lock, so the pictures are made meanwhile.
    with ThreadPoolExecutor(1) as thread:
        written = thread.submit(write_run, run, folder)
        today, picture = todays_baseline(model_of(run.network)), io.BytesIO()
        pareto_figure(run, today.score if today else None).savefig(picture, format="png", dpi=110)
        page = report_html(run, today)
        written.result()
    write_today(run.network, folder)
    with atomic_file(folder / "pareto.png") as file:
        file.write(picture.getvalue())
    write_text(folder / "report.html", page)
    return run


def save_run(run: Run, out: Folder) -> None:
    """Write a run folder.

    Args:
        run: The run to save.
        out: A new or empty folder.
    """
    with run_folder(out) as save:
        save(run)


def export(
    run: Run | Pick | Folder, plan: PlanName | Pick | Path | None = None, out: Folder | None = None
) -> Plan:
    """One plan of a front, as tables.

    Args:
        run: A run or its folder. Or a `Pick`, which names the plan too: `export(picked, "plan.xlsx")`.
        plan: The plan's number, "recommended", or a `Pick` of this run.
        out: A new or empty folder to write the plan to as CSV files, or a new .xlsx workbook.

    Returns:
        The plan's design, flows, activity and any commitments.

    Raises:
        InputError: If there is no such plan, or `out` cannot be written.
    """
    if isinstance(run, Pick):
        if out is None and isinstance(plan, str | PathLike):
            plan, out = None, plan
        if plan is not None:
            raise InputError("A Pick names its plan already. Leave out plan.")
        return export(run._run, run, out)
    if plan is None or isinstance(plan, PathLike):
        raise InputError('No plan was given. Give its number, "recommended", or a Pick.')
    loaded = load_run(run)
    if isinstance(plan, Pick) and not _is_same_front(plan._run, loaded):
        raise InputError("This Pick was made from another run. Pick from this one, or export the Pick alone.")
    number = plan.plan if isinstance(plan, Pick) else resolve_plan(loaded, plan)
    tables = loaded.plan(number)
    if out is not None and Path(out).suffix.lower() in _SPREADSHEETS:
        baseline = plan._baseline if isinstance(plan, Pick) else todays_baseline(model_of(loaded.network))
        _write_workbook(Path(out), lambda: plan_sheets(loaded, number, tables, baseline))
    elif out is not None:
        _write_folder(Path(out), loaded, number, tables)
    return tables


def _write_folder(out: Path, run: Run, plan: int, tables: Plan) -> None:
    """The plan's own tables are read back, so they hold each name just as it is."""
    own, names = exported_tables(tables).keys(), run.network.names()
    warn_of_formulas(names, "the plan's own tables, which `check --plan` reads back")
    mark = "" if all(map(str.isascii, names)) else UTF8_MARK
    with whole_folder(out) as folder:
        for name, pieces in plan_files(run, plan, tables).items():
            with atomic_file(folder / f"{name}.csv") as file:
                file.write(mark.encode())
                file.writelines(text.encode() for text in csv_pieces(pieces, guarded=name not in own))


def _is_same_front(one: Run, other: Run) -> bool:
    ours, theirs = one.front["cost"], other.front["cost"]
    return len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=1e-9, atol=0)


def export_front(run: Run | Folder, out: Folder) -> None:
    """Write every plan's objectives, design, components and scenarios to a workbook.

    Args:
        run: A run, or its folder.
        out: A new .xlsx file.
    """
    _write_workbook(Path(out), lambda: front_sheets(load_run(run)))


def _write_workbook(path: Path, sheets: Callable[[], Mapping[str, pd.DataFrame]]) -> None:
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"Cannot write a workbook to {path}. End its name in .xlsx.")
    refuse_existing(path)
    with atomic_file(path) as file:
        file.write(workbook(sheets()))
