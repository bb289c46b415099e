"""What a running command tells its caller."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Literal

import numpy as np

from resilnet.clock import repeating

_QUIET_SECONDS = 2.0
"""An interim report follows once nothing has been reported for a whole interval of this length."""


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a command has come. A function that is given as `progress` is called with it.

    Attributes:
        phase: "starting", "compiling", "searching" or "finishing".
        evaluations: How much work is done, counted in `unit`.
        seconds: The time taken so far.
        points: The front so far, with a row for each plan and a column for each objective.
        unit: "evaluations" in a search, and "solver calls" in `solve_exact`.
        interim: True for a report that `solve` makes during a long step, so that one comes at least every
            5 seconds. It is made from another thread, but never during another report.
    """

    phase: Literal["starting", "compiling", "searching", "finishing"]
    evaluations: int = 0
    seconds: float = 0.0
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    unit: str = "evaluations"
    interim: bool = False


Listener = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    pass


class Reporter:
    """A listener that passes reports on, and fills long silences with interim ones."""

    def __init__(self, tell: Listener, started: float) -> None:
        self.tell, self.started = tell, started
        self.current: Callable[[], Progress] = self._starting
        self.failure: BaseException | None = None  # of the listener, in an interim report
        self._lock, self._heard, self._compiling = threading.Lock(), False, False

    def __call__(self, progress: Progress) -> None:
        with self._lock:
            self.raise_failure()
            self._heard, self._compiling = True, progress.phase == "compiling"
            self.tell(progress)

    def compiled(self, seconds: float) -> None:
        """Compiling is over, and its seconds do not count."""
        self.started += seconds
        self._compiling = False

    def fill_silence(self) -> None:
        """Make an interim report, unless another was made since the last call."""
        with self._lock:
            if not self._heard and self.failure is None:
                try:
                    self.tell(replace(self.current(), interim=True))
                except BaseException as error:
                    self.failure = error
            self._heard = False

    def raise_failure(self) -> None:
        """So that a listener can end the command by raising, from whichever thread it was called."""
        if self.failure is not None:
            raise self.failure

    def _starting(self) -> Progress:
        if self._compiling:
            return Progress("compiling")
        return Progress("starting", seconds=monotonic() - self.started)


@contextlib.contextmanager
def reporting(tell: Listener, started: float) -> Iterator[Reporter]:
    """`started` is a `time.monotonic` reading."""
    reporter = Reporter(tell, started)
    with repeating(reporter.fill_silence, _QUIET_SECONDS):
        yield reporter
    reporter.raise_failure()


def compile_seconds(prepare: Callable[[Callable[[], None]], None], tell: Listener) -> float:
    """Call a model's `prepare`, and return the seconds that compiling took: 0 if all was cached."""
    began: list[float] = []

    def announce() -> None:
        if not began:
            tell(Progress("compiling"))
        began.append(monotonic())

    prepare(announce)
    return monotonic() - began[0] if began else 0.0
