"""What a scorer finds."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

TOLERANCE = 1e-6
"""A rule may be missed by this share of the quantities that it compares."""


@dataclass(frozen=True, eq=False)
class Score:
    """A plan's objectives, and `violations`: a sentence for each broken rule. Empty means feasible.

    An objective that the plan's network lacks is 0.
    """

    cost: float
    impact: float
    non_resiliency: float
    expected_service: float
    worst_service: float
    violations: tuple[str, ...]
    cost_parts: dict[str, float]
    non_resiliency_parts: dict[str, float]
    critical_sites: tuple[str, ...]
    by_scenario: dict[str, np.ndarray]
    social: float = 0.0
    environmental: float = 0.0
    conservatism: float = 0.0
    investment: float = 0.0

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def objectives(self) -> tuple[float, float, float]:
        return self.cost, self.impact, self.non_resiliency


def values_of(score: Score, names: Iterable[str]) -> np.ndarray:
    return np.array([getattr(score, name) for name in names], float)
