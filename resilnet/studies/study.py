"""What all studies share: their result, their clock and their folder."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from resilnet.api.checking import load_checked
from resilnet.api.progress import Listener, compile_seconds, ignore
from resilnet.api.saving import Folder
from resilnet.clock import command_start
from resilnet.files import new_folder, write_text
from resilnet.loading import NetworkSource
from resilnet.models import AnyNetwork, model_of
from resilnet.options import refuse, time_problems
from resilnet.reporting.notebook import summary_html
from resilnet.reporting.pictures import save_picture
from resilnet.reporting.style import percent, precise
from resilnet.results.folder import load_run
from resilnet.results.run import Run
from resilnet.stopping import is_stop_requested, stop_requests
from resilnet.tables.csv_text import csv_pieces, marked_for_excel

Announcer = Callable[[str], None]

DEFAULT_SECONDS = 240.0
_SAVING_SECONDS = 2.5


@dataclass(frozen=True, eq=False)
class Study:
    """A study's answer.

    Attributes:
        name: The study, and the name of its saved table and plot.
        table: The main result.
        figure: Its plot.
        notes: Sentences that say how the figures were reached.
        details: Any further tables, by name.
    """

    name: str
    table: pd.DataFrame
    figure: Figure
    notes: list[str]
    details: dict[str, pd.DataFrame] = field(default_factory=dict)

    def _repr_html_(self) -> str:
        return summary_html(f"Study: {self.name}", self.notes, [readable(self.table)])


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A study's table as text, with shares as percentages."""

    def cell(column: str, label: object, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str) or value != value:
            return value if isinstance(value, str) else ""
        sign = "+" * (column.endswith("_change") and value > 0)
        is_share = any(word in f"{column} {label}" for word in ("service", "infeasible", "chance"))
        return sign + (percent(value) if is_share else precise(round(value, 9)))

    rows = [
        [cell(str(column), row.get("measure"), value) for column, value in row.items()]
        for row in table.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=table.columns)


class Clock:
    """A study's time limit, which counts from the launch of the command and leaves time for saving."""

    def __init__(self, seconds: float) -> None:
        began = command_start()
        refuse(time_problems(seconds))
        self.compiled: bool = False
        self.end: float = began + seconds - min(_SAVING_SECONDS + 0.01 * seconds, 0.3 * seconds)

    def left(self) -> float:
        """A request to stop ends the time."""
        if is_stop_requested():
            self.end = min(self.end, monotonic() - _SAVING_SECONDS)
        return self.end - monotonic()

    def compile(self, network: AnyNetwork, progress: Listener | None) -> None:
        """Compile the evaluator if it is not cached. That does not count against the limit."""
        if not self.compiled:
            self.end += compile_seconds(model_of(network).prepare, progress or ignore)
        self.compiled = True


def read_source(source: Run | NetworkSource) -> tuple[AnyNetwork, Run | None]:
    """The network that a study is about, and its run if a run or a run folder was given."""
    if isinstance(source, str | PathLike) and Path(source, "run.json").is_file():
        source = load_run(source)
    return (source.network, source) if isinstance(source, Run) else (load_checked(source), None)


@contextlib.contextmanager
def study_folder(out: Folder | None) -> Iterator[Callable[[Study], Study]]:
    """Claim `out` before the work starts, and yield the function that saves a study there and returns it.

    Meanwhile, Ctrl-C or SIGTERM ends the study's time.
    """
    with (
        contextlib.nullcontext() if out is None else new_folder(Path(out)) as folder,
        stop_requests() as stop,
    ):

        def save(study: Study) -> Study:
            if stop.is_set():
                study.notes.insert(0, "The study was stopped early, and has only what it had found by then.")
            if folder:
                _write(study, folder)
            return study

        yield save


def _write(study: Study, folder: Path) -> None:
    for name, table in ({study.name: study.table} | study.details).items():
        text = "".join(csv_pieces([table], "{:.10g}".format, guarded=True))
        write_text(folder / f"{name}.csv", marked_for_excel(text))
    write_text(folder / "notes.txt", "".join(f"{note}\n" for note in study.notes))
    save_picture(study.figure, folder / f"{study.name}.png")
