"""What a running command tells its caller."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np


@dataclass(frozen=True, eq=False)
class Progress:
    """`points` has the cost, impact and non-resiliency of each plan on the front so far."""

    phase: Literal["compiling", "searching", "finishing"]
    evaluations: int = 0
    seconds: float = 0.0
    points: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))


Listener = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    pass
