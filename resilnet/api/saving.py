"""Saving runs, and exporting their plans."""

import contextlib
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path

from resilnet.evaluation.plan import Plan
from resilnet.files import atomic_file, new_folder, write_text
from resilnet.network.schema import PLAN_TABLES
from resilnet.reporting.pareto import pareto_figure
from resilnet.results.folder import load_run, write_run
from resilnet.results.run import Run

Folder = str | PathLike[str]


@contextlib.contextmanager
def run_folder(out: Folder | None) -> Iterator[Callable[[Run], Run]]:
    """Claim `out` before the work starts, and yield the function that saves a run there and returns it."""
    if out is None:
        yield lambda run: run
        return
    with new_folder(Path(out)) as folder:

        def save(run: Run) -> Run:
            write_run(run, folder)
            with atomic_file(folder / "pareto.png") as file:
                pareto_figure(run).savefig(file, format="png", dpi=110)
            return run

        yield save


def save_run(run: Run, out: Folder) -> None:
    """Write a run folder. `out` must be new or empty."""
    with run_folder(out) as save:
        save(run)


def export(run: Run | Folder, plan: int, out: Folder | None = None) -> Plan:
    """The plan that a front's row describes. With `out`, a new or empty folder, also as three CSV files."""
    tables = load_run(run).plan(plan)
    if out is not None:
        with new_folder(Path(out)) as folder:
            for name in PLAN_TABLES:
                write_text(folder / f"{name}.csv", getattr(tables, name).to_csv(index=False))
    return tables
