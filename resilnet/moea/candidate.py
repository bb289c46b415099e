"""What pymoo carries around as an individual's one variable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from resilnet.core.encoding import Individual


@dataclass(eq=False)
class Candidate:
    """A task until it is evaluated, and then an individual."""

    task: Any = None
    operator: int | None = None  # the place of the one that made the task
    individual: Individual | None = None

    def __float__(self) -> float:
        """pymoo tells duplicates by their numbers. Each candidate is new, since breeding sees to that."""
        return float(id(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Candidate":
        """Nothing changes an individual, and it may take megabytes."""
        return self


def plans_of(population: Any) -> list[Individual]:
    return [member.X[0].individual for member in population]


def as_variables(candidates: list[Candidate]) -> np.ndarray:
    """[candidates, 1], as pymoo wants them."""
    variables = np.empty((len(candidates), 1), object)
    variables[:, 0] = candidates
    return variables
