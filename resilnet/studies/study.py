"""What all studies share: their result, their clock and their folder."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from time import monotonic

import pandas as pd
from matplotlib.figure import Figure

from resilnet.api.progress import Listener, compile_seconds, ignore
from resilnet.api.saving import Folder
from resilnet.clock import command_start
from resilnet.files import new_folder, write_text
from resilnet.models import AnyNetwork, model_of
from resilnet.network.loading import NetworkSource, load_network
from resilnet.options import refuse, time_problems
from resilnet.reporting.pictures import save_picture
from resilnet.results.folder import load_run
from resilnet.results.run import Run

Announcer = Callable[[str], None]

DEFAULT_SECONDS = 240.0
_SAVING_SECONDS = 2.5


@dataclass(frozen=True, eq=False)
class Study:
    """A study's answer. `notes` say how it was reached, and `details` holds any further tables by name."""

    name: str
    table: pd.DataFrame
    figure: Figure
    notes: list[str]
    details: dict[str, pd.DataFrame] = field(default_factory=dict)


class Clock:
    """A study's time limit, which counts from the launch of the command and leaves time for saving."""

    def __init__(self, seconds: float) -> None:
        began = command_start()
        refuse(time_problems(seconds))
        self.compiled: bool = False
        self.end: float = began + seconds - min(_SAVING_SECONDS + 0.01 * seconds, 0.3 * seconds)

    def left(self) -> float:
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
    return (source.network, source) if isinstance(source, Run) else (load_network(source), None)


@contextlib.contextmanager
def study_folder(out: Folder | None) -> Iterator[Callable[[Study], Study]]:
    """Claim `out` before the work starts, and yield the function that saves a study there and returns it."""
    if out is None:
        yield lambda study: study
        return
    with new_folder(Path(out)) as folder:

        def save(study: Study) -> Study:
            for name, table in ({study.name: study.table} | study.details).items():
                write_text(folder / f"{name}.csv", table.to_csv(index=False, float_format="%.10g"))
            write_text(folder / "notes.txt", "".join(f"{note}\n" for note in study.notes))
            save_picture(study.figure, folder / f"{study.name}.png")
            return study

        yield save
