"""Subgradient steps on the multipliers, along a running mean of the subgradients."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import entry_point, kernel
from resilnet.location.exact.kernels.knapsack import Knapsack
from resilnet.location.exact.kernels.lagrangian_bound import Branch, Multipliers, Relaxed, relax
from resilnet.location.instance import Instance
from resilnet.location.kernels.ranking import digest_of

_FRESHNESS = 0.15
"""The weight of the newest subgradient in the direction."""
_LAST_STRIDE = 0.08
"""As a share of the first."""


class Subgradient(NamedTuple):
    best: Multipliers  # where it starts, and the best that it finds
    trial: Multipliers
    slope: Multipliers
    floor: Multipliers  # the least worth trying
    scale: np.ndarray  # of each multiplier's steps
    direction: np.ndarray


class Pace(NamedTuple):
    steps: int
    stride: float  # the first, as a multiple of Polyak's step towards `target`
    target: float
    reach: float  # a step aims at most this far above the bound
    cutoff: float  # a bound that is high enough


@kernel
def _within_budget(shares: np.ndarray, budget: float) -> None:
    """Project onto shares from 0 to 1 that spend the budget. Rounding errs towards spending less."""
    if budget <= 0 or budget >= len(shares):
        for position in range(len(shares)):
            shares[position] = min(budget, 1.0)
        return
    low, high = np.inf, -np.inf
    for share in shares:
        low, high = min(low, share - 1), max(high, share)
    shift = 0.0 if low < 0 < high else (low + high) / 2
    for _ in range(30):  # Newton's method, within a bracket
        spent, moving = 0.0, 0
        for share in shares:
            spent += min(max(share - shift, 0.0), 1.0)
            moving += 0 < share - shift < 1
        if spent <= budget:
            high = shift
            if spent >= budget - 1e-9:
                break
        else:
            low = shift
        shift += (spent - budget + 5e-10) / max(moving, 1)
        if not low < shift < high:
            shift = (low + high) / 2
    for position in range(len(shares)):
        shares[position] = min(max(shares[position] - high, 0.0), 1.0)


@kernel
def _move(instance: Instance, ascent: Subgradient, origin: np.ndarray, length: float) -> None:
    trial = ascent.trial
    for position in range(len(origin)):
        moved = origin[position] + length * ascent.scale[position] * ascent.direction[position]
        trial.flat[position] = max(moved, ascent.floor.flat[position])
    _within_budget(trial.demand_share, instance.demand_budget)
    _within_budget(trial.probability_share, instance.probability_budget)


@kernel
def _turn(ascent: Subgradient, freshness: float) -> float:
    """Mix the subgradient into the direction. Returns its squared length over the rows priced out."""
    trial, length = ascent.trial, 0.0
    rows = len(trial.flat) - len(trial.demand_share) - len(trial.probability_share)
    for position in range(len(trial.flat)):
        slope = ascent.slope.flat[position]
        ascent.direction[position] += freshness * (slope - ascent.direction[position])
        if position < rows and (slope > 0 or trial.flat[position] > ascent.floor.flat[position]):
            length += ascent.scale[position] * slope * slope
    return length


def _cached(digest: str) -> Callable[..., float]:
    def ascend(
        instance: Instance, branch: Branch, ascent: Subgradient, relaxed: Relaxed, bag: Knapsack, pace: Pace
    ) -> float:
        """The best bound found. `relaxed` is left at its multipliers, with the later solutions summed up."""
        best, trial, slope, floor = ascent.best, ascent.trial, ascent.slope, ascent.floor
        highest, typical, stride = -np.inf, 0.0, pace.stride
        shrinking = _LAST_STRIDE ** (1 / pace.steps)
        _move(instance, ascent, best.flat, 0.0)
        for step in range(pace.steps if digest else 0):
            emphasis = (step + 1.0) / pace.steps
            bound = relax(instance, branch, trial, floor, slope, relaxed, bag, emphasis, np.bool_(False))
            if bound > highest:
                highest = bound
                for position in range(len(best.flat)):
                    best.flat[position] = trial.flat[position]
            if highest >= pace.cutoff:
                return highest
            freshness = _FRESHNESS if step else 1.0
            typical += freshness * (_turn(ascent, freshness) - typical)
            stride *= shrinking
            _move(
                instance,
                ascent,
                trial.flat,
                stride * min(pace.target - highest, pace.reach) / max(typical, 0.1),
            )
        return relax(instance, branch, best, floor, slope, relaxed, bag, 1e-9, np.bool_(True))

    return entry_point(ascend)


ascend = _cached(digest_of(Path(__file__).parent))
