"""Consoles, errors and progress. Results go to standard output, and all else to standard error."""

import contextlib
import functools
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from time import monotonic
from typing import TYPE_CHECKING, Any

import typer

from resilnet.clock import repeating
from resilnet.errors import InputError, InputWarning, NoFeasiblePlan
from resilnet.stopping import ending_tidily

if TYPE_CHECKING:
    from rich.console import Console

    from resilnet.api.progress import Listener, Progress

BAD_INPUT, NO_PLAN, STOPPED = 2, 3, 130
_MOST_ALIKE = 20
_LOG_SECONDS = 4
"""Between two lines of progress in a log."""


def console(*, stderr: bool = False) -> "Console":
    """A console that prints users' text as it is."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(text: object, *, stderr: bool = False, style: str | None = None) -> None:
    console(stderr=stderr).print(str(text), style=style, soft_wrap=True)


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Print a command's warnings and errors plainly, and exit with the status that they call for."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        with warnings.catch_warnings(), ending_tidily():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda message, *_, **__: say(
                f"Warning: {message}", stderr=True, style="yellow"
            )
            try:
                command(**arguments)
            except InputError as error:
                say(_listing(error), stderr=True, style="red")
                raise typer.Exit(BAD_INPUT) from None
            except NoFeasiblePlan as error:
                say(error, stderr=True, style="red")
                raise typer.Exit(NO_PLAN) from None
            except KeyboardInterrupt:
                say("Stopped before the work was saved.", stderr=True, style="red")
                raise typer.Exit(STOPPED) from None

    return guarded


def _listing(error: InputError) -> str:
    """Every problem, but of those in one column only the first few."""
    if len(error.problems) == 1:
        return f"Error: {error}"
    lines, alike = [f"Error: the input has {len(error.problems):,} problems."], Counter[tuple[object, ...]]()
    for problem in error.problems:
        alike[problem.table, problem.column] += 1
        if alike[problem.table, problem.column] <= _MOST_ALIKE:
            lines.append(str(problem))
    for (table, column), number in alike.items():
        if number > _MOST_ALIKE:
            lines.append(
                f"{table}{f', column {column}' if column else ''}: {number - _MOST_ALIKE:,} more problems."
            )
    return "\n  ".join(lines)


@contextlib.contextmanager
def progress_display(seconds: float | None = None, evaluations: int | None = None) -> Iterator["Listener"]:
    """A bar on a terminal, and a line every few seconds in a log."""
    from rich import progress

    screen = console(stderr=True)
    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(24),
        progress.TextColumn("{task.description}", markup=False),
    )
    bar = progress.Progress(
        *columns, console=screen, transient=True, disable=not screen.is_terminal, refresh_per_second=4
    )
    task, began = bar.add_task("Starting", total=None), monotonic()
    status, has_searched = "working", False

    def log() -> None:
        if not screen.is_terminal:
            screen.print(f"{monotonic() - began:.0f} s, {status}")

    def listen(state: "Progress") -> None:
        nonlocal began, status, has_searched
        if state.phase == "compiling":
            if not state.interim:
                screen.print("Compiling the evaluator. This happens once, and takes up to about a minute.")
            bar.update(task, description="Compiling")
            return
        plans = f"{len(state.points):,} plan{'s' * (len(state.points) != 1)}"
        status = "starting" if state.phase == "starting" else f"{state.evaluations:,} {state.unit}, {plans}"
        status += ", rechecking and saving" * (state.phase == "finishing")
        began = monotonic() - state.seconds
        counted = state.evaluations if state.unit == "evaluations" else 0
        done = max(state.seconds / (seconds or float("inf")), counted / (evaluations or float("inf")))
        bar.update(task, description=f"{state.seconds:.0f} s, {status}", total=1, completed=min(done, 0.99))
        if state.phase != "starting" and not has_searched:
            has_searched = True
            log()

    with bar, repeating(log, _LOG_SECONDS):
        yield listen
