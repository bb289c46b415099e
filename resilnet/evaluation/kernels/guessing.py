"""Guesses a scenario's multipliers from a similar design's, and from what the leader has shown.

The leader is the first scenario, or else the last whose guess was of no use.
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Solution
from resilnet.evaluation.kernels.basis import NONE
from resilnet.evaluation.kernels.compiling import kernel, unsigned

_SAME = 1e-9
_WIDESPREAD = 0.5
"""If more than this share of the leader's multipliers have moved, the change concerns all."""


class Guess(NamedTuple):
    multiplier: np.ndarray  # [A] like the rest
    before: np.ndarray  # the leader's, in the start
    after: np.ndarray  # the leader's now


@kernel
def _spread(solution: Solution, scenario: int, multiplier: np.ndarray) -> None:
    for column in range(unsigned(len(multiplier))):
        multiplier[column] = 0.0
    if len(solution.proven):
        for place in range(solution.first_binding[scenario], solution.first_binding[scenario + 1]):
            multiplier[solution.binding[place]] = solution.multiplier[place]


@kernel
def guess_multipliers(
    start: Solution, solution: Solution, members: np.ndarray, scenario: int, leader: int, guess: Guess
) -> None:
    """The start's, which follow the leader's change where they were the same as its.

    A widespread change moves the others too, unless their bounds did not bind. `solution` is in the order
    of `members`, and `leader` is a place there, or NONE.
    """
    _spread(start, scenario, guess.multiplier)
    if leader == NONE:
        return
    _spread(start, members[leader], guess.before)
    _spread(solution, leader, guess.after)
    moved, first, end = 0, solution.first_binding[leader], solution.first_binding[leader + 1]
    for place in range(first, end):
        moved += abs(solution.multiplier[place] - guess.before[solution.binding[place]]) > _SAME
    is_widespread = moved > _WIDESPREAD * (end - first)
    for column in range(unsigned(len(guess.multiplier))):
        difference = guess.multiplier[column] - guess.before[column]
        if (is_widespread and guess.multiplier[column] > 0) or abs(difference) <= _SAME:
            guess.multiplier[column] = max(guess.after[column] + difference, 0.0)
