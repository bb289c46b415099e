"""The options of a search, checked once."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from resilnet.errors import InputError, Problem

ALGORITHMS = ("nsga2", "nsga3", "random")
DEFAULT_SECONDS = 60.0


@dataclass(frozen=True)
class SearchOptions:
    """None means no limit for `time` and `evaluations`, and a default that suits the network for the rest."""

    algorithm: str = "nsga2"
    time: float | None = None
    evaluations: int | None = None
    stagnation: int | None = None
    seed: int = 0
    workers: int | None = None
    archive: int | None = None

    def __post_init__(self) -> None:
        problems = []
        if self.algorithm not in ALGORITHMS:
            problems.append(f"Unknown algorithm {self.algorithm!r}. Choose from {', '.join(ALGORITHMS)}.")
        if self.time is not None and not (isinstance(self.time, Real) and 0 < self.time < math.inf):
            problems.append(f"time is {self.time!r}. Give a number of seconds above 0.")
        for name, least in (
            ("evaluations", 1),
            ("stagnation", 0),
            ("seed", 0),
            ("workers", 1),
            ("archive", 1),
        ):
            value = getattr(self, name)
            if isinstance(value, Integral) and int(value) >= least:
                object.__setattr__(self, name, int(value))
            elif value is not None or name == "seed":
                problems.append(f"{name} is {value!r}. Give a whole number from {least}.")
        if problems:
            raise InputError(map(Problem, problems))
        if self.time is not None or self.evaluations is None:
            object.__setattr__(self, "time", float(self.time or DEFAULT_SECONDS))
