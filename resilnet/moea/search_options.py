"""The options of a search, checked once."""

from dataclasses import dataclass
from numbers import Integral

from resilnet.errors import Problem
from resilnet.options import count_problems, refuse, time_problems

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
            problems.append(
                Problem(f"Unknown algorithm {self.algorithm!r}. Choose from {', '.join(ALGORITHMS)}.")
            )
        if self.time is not None:
            problems += time_problems(self.time)
        for name, least in (
            ("evaluations", 1),
            ("stagnation", 0),
            ("seed", 0),
            ("workers", 1),
            ("archive", 1),
        ):
            value = getattr(self, name)
            if value is not None or name == "seed":
                problems += count_problems(name, value, least)
            if isinstance(value, Integral):
                object.__setattr__(self, name, int(value))
        refuse(problems)
        if self.time is not None or self.evaluations is None:
            object.__setattr__(self, "time", float(self.time or DEFAULT_SECONDS))
