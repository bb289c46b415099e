"""Adaptive operator selection: the operators that have lately added most for their effort get most of it."""

from collections.abc import Sequence

import numpy as np

from resilnet.tuning import evolution as tuned


class Portfolio:
    STATE = ("gain", "effort", "uses")

    def __init__(self, shares: Sequence[float], fixed: float) -> None:
        """The `fixed` part of the effort is given out by the operators' `shares`."""
        self.assured = fixed * np.array(shares) / sum(shares)
        self.gain, self.effort, self.uses = np.zeros((3, len(shares)))

    def learn(self, used: Sequence[int], gains: Sequence[float], efforts: Sequence[int]) -> None:
        """Take note of the hypervolume that these operators' tasks added, and of what they cost."""
        count = len(self.gain)
        fade = np.exp(-len(used) / (tuned.OPERATOR_MEMORY * count))
        self.gain = fade * self.gain + np.bincount(used, np.power(gains, tuned.GAIN_EXPONENT), count)
        self.effort = fade * self.effort + np.bincount(used, efforts, count)
        self.uses = fade * self.uses + np.bincount(used, minlength=count)

    def chances(self) -> np.ndarray:
        """Of each operator, to make the next task. Each starts with the record of one average task."""
        typical = (self.effort.sum() + 1) / (self.uses.sum() + 1)
        each = (self.effort + typical) / (self.uses + 1)
        rate = (self.gain + (self.gain.sum() + 1e-12) / (self.uses.sum() + 1)) / (self.effort + typical)
        chances = (self.assured + (1 - self.assured.sum()) * rate / rate.sum()) / each
        return chances / chances.sum()
