"""What a running command tells its caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Progress:
    """`points` has a row for each plan on the front so far, and a column for each objective."""

    phase: Literal["compiling", "searching", "finishing"]
    evaluations: int = 0
    seconds: float = 0.0
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))


Listener = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    pass
