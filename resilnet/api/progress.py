"""What a running command tells its caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from time import monotonic
from typing import Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Progress:
    """`points` has a row for each plan on the front so far, and a column for each objective."""

    phase: Literal["compiling", "searching", "finishing"]
    evaluations: int = 0
    seconds: float = 0.0
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    unit: str = "evaluations"  # what `evaluations` counts: for the exact solver, "solver calls"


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
