"""A plan's rows, a few scenarios at a time. On a large network that saves both memory and time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from resilnet.core.plan import PlanArrays

BATCH_ROWS = 20_000
"""A batch takes as many scenarios as have about this many rows together, and one at least."""


class Batch(NamedTuple):
    """The rows of some consecutive scenarios."""

    scenarios: slice
    flows: np.ndarray
    activity: np.ndarray

    @property
    def size(self) -> int:
        return int(self.scenarios.stop - self.scenarios.start)

    def when(self, rows: np.ndarray, periods: int) -> np.ndarray:
        """Each row's scenario and period as one number, which counts from the batch's first."""
        when = rows["period"].astype(np.intp)
        return when if self.size == 1 else when + (rows["scenario"] - self.scenarios.start) * periods

    def own(self, values: np.ndarray) -> np.ndarray:
        """The batch's part of an array whose first axis is the scenario, or has length 1."""
        return values if len(values) == 1 else values[self.scenarios]


def batches(plan: PlanArrays, scenarios: int) -> Iterator[Batch]:
    step = max(1, BATCH_ROWS * scenarios // max(len(plan.flows) + len(plan.activity), 1))
    if step >= scenarios:
        yield Batch(slice(0, scenarios), plan.flows, plan.activity)
        return
    flows, activity = (_grouped(rows, step) for rows in (plan.flows, plan.activity))
    for group, first in enumerate(range(0, scenarios, step)):
        chosen = slice(first, min(first + step, scenarios))
        yield Batch(chosen, flows.get(group, plan.flows[:0]), activity.get(group, plan.activity[:0]))


def _grouped(rows: np.ndarray, step: int) -> dict[int, np.ndarray]:
    """The rows by `scenario // step`. They are copied only if a group's rows do not stand together."""
    if not len(rows):
        return {}
    group = rows["scenario"] // step
    starts = np.append(0, np.flatnonzero(group[1:] != group[:-1]) + 1)
    if np.bincount(group[starts]).max() > 1:
        return _grouped(rows.take(np.argsort(group, kind="stable")), step)
    return {int(group[start]): rows[start:stop] for start, stop in pairwise([*starts, len(rows)])}
