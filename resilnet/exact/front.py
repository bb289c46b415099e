"""What the ε-constraint method returns."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np


class ProvenInfeasible(Exception):
    """No plan keeps every rule."""


class Coverage(StrEnum):
    COMPLETE = "complete"  # every non-dominated point, all proven
    SAMPLED = "sampled"  # a continuous front: the proven optimum of every subproblem of the grid
    CUT_SHORT = "cut short"  # some subproblems are unsolved or unproven
    UNPROVEN = "unproven"  # every subproblem is solved, but by means that prove nothing
    INFEASIBLE = "infeasible"  # proven to have no solution


@dataclass(frozen=True, eq=False)
class FrontPoint:
    values: np.ndarray  # in the model's own senses
    x: np.ndarray  # for `Program.load`
    gap: float  # how much better the first objective might be with the others no worse, as a share of it

    @property
    def proven(self) -> bool:
        return self.gap == 0


@dataclass(frozen=True, eq=False)
class Front:
    points: list[FrontPoint]  # best first objective first
    coverage: Coverage
    ideal: np.ndarray  # a proven bound on each objective
    payoff: np.ndarray  # row k: the point that is best in objective k, with ties broken in order
    calls: int  # to the solver, LPs included
    seconds: float
    fallback: str = ""  # why subproblems meant for a cluster were solved here, if any were

    @property
    def values(self) -> np.ndarray:
        return np.array([point.values for point in self.points]).reshape(-1, len(self.ideal))
