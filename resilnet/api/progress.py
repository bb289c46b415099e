"""What a running command tells its caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a command has come. A function that is given as `progress` is called with it.

    Attributes:
        phase: "compiling", "searching" or "finishing".
        evaluations: How much work is done, counted in `unit`.
        seconds: The time taken so far.
        points: The front so far, with a row for each plan and a column for each objective.
        unit: "evaluations" in a search, and "solver calls" in `solve_exact`.
    """

    phase: Literal["compiling", "searching", "finishing"]
    evaluations: int = 0
    seconds: float = 0.0
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    unit: str = "evaluations"


Listener = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    pass


def compile_seconds(prepare: Callable[[Callable[[], None]], None], tell: Listener) -> float:
    """Call a model's `prepare`, and return the seconds that compiling took: 0 if all was cached."""
    began: list[float] = []

    def announce() -> None:
        if not began:
            tell(Progress("compiling"))
        began.append(monotonic())

    prepare(announce)
    return monotonic() - began[0] if began else 0.0
