"""Outcomes that are right for one design, and pessimistic about designs far from it.

With many sites that can stand in for each other, a few hundred scenarios always miss some combination, and a
solver then opens exactly those sites. Here no combination is missed. Whenever one of the design's own hazards
strikes, the other hazards strike together or not at all. Any one of them is still independent of the
design's. So opening or swapping one site is priced as it should be, and two or more new sites that back each
other up are overpriced.
"""

import numpy as np

from resilnet.network.reduction import choose_outcomes

_MOST_STEPS = 6


def cautious_outcomes(
    probability: np.ndarray, own: np.ndarray, count: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Outcomes and their probabilities, under which every hazard keeps its own.

    The hazards in the mask `own` get `count` outcomes, which are all of theirs if that is enough.
    """
    inner, inner_weights = choose_outcomes(probability[own], count, seed)
    if own.all():
        return inner, inner_weights
    others, calm = probability[~own], ~inner.any(axis=1)
    # If the design's hazards are rarer than the others, those also strike together in a part of its calm.
    calm_weight = float(inner_weights[calm].sum())
    apart = min(calm_weight, 1 - others.max())
    together = np.where(calm, calm_weight - apart, inner_weights)
    rounded = _rounded_up(others, 1 / (1 - 0.9 * apart))
    steps = np.r_[1.0, np.unique(rounded)[::-1], 0.0]
    nested = rounded >= steps[:-1, None]

    outcomes = np.zeros((len(inner), len(nested), len(probability)), bool)
    outcomes[..., own], outcomes[..., ~own] = inner[:, None], nested
    parts = [(outcomes.reshape(-1, len(probability)), np.outer(together, -np.diff(steps)).ravel())]
    if apart > 0:
        outer, outer_weights = choose_outcomes(rounded + (others - rounded) / apart, 0, seed)
        alone = np.zeros((len(outer), len(probability)), bool)
        alone[:, ~own] = outer
        parts.append((alone, apart * outer_weights))
    rows, weights = map(np.concatenate, zip(*parts, strict=True))
    distinct, place = np.unique(rows[weights > 0], axis=0, return_inverse=True)
    return distinct, np.bincount(place.ravel(), weights[weights > 0])


def _rounded_up(chances: np.ndarray, most_ratio: float) -> np.ndarray:
    """To a few distinct values, since each multiplies the scenarios. None grows by more than `most_ratio`."""
    ratio = 1.0 if len(set(chances)) <= _MOST_STEPS else (chances.max() / chances.min()) ** (1 / _MOST_STEPS)
    rounded, step = chances.copy(), np.inf
    for hazard in np.argsort(-chances, kind="stable"):
        if step > chances[hazard] * min(ratio, most_ratio):
            step = chances[hazard]
        rounded[hazard] = step
    return rounded
