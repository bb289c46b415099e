"""Which combinations of independent hazards become scenarios, and with what probabilities.

An outcome is a boolean row that says which hazards strike. Probabilities of hazards lie strictly between 0
and 1.

The choice is a kernel quadrature. Let z be "the hazard strikes", standardised. Under independence the product
of z over any set of hazards has mean 0. The error of some scenarios sums the square of that mean over all
sets, times θ for each hazard in the set, so small sets count most. The kernel Π (1 + θ z(x) z(y)) gives that
sum in closed form. Outcomes from a seeded pool are added one at a time, each the one that lowers the error
most. Non-negative least squares sets the probabilities, and a last correction makes each hazard's exact.
"""

import math

import numpy as np

_POOL = 4096
"""How many outcomes there are to choose from."""
_USUAL = 0.95
_MOST_EMPHASIS = 0.7
_PENALTY = 3.0
"""While outcomes are chosen, an error in a hazard's own probability counts this much more."""
_RULE = 1e3
"""The weight of such an error when the probabilities are set, which makes it a rule."""
_FLOOR = 0.5
"""An outcome that is kept has at least this share of its exact probability."""


def choose_outcomes(
    probability: np.ndarray,
    count: int,
    seed: int,
    *,
    wanted: np.ndarray | None = None,
    focus: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """About `count` outcomes [S, H], with probabilities under which every hazard keeps its own.

    They include the calm one, each hazard alone, and the outcomes `wanted`. There are more than `count` only
    where that is too few. Combinations of the hazards in the mask `focus` are represented best.
    """
    hazards = len(probability)
    if 2**hazards <= count:
        outcomes = _every_outcome(hazards)
        return outcomes, exact_probability(outcomes, probability)
    focus = np.zeros(hazards, bool) if focus is None else focus
    forced = np.eye(hazards + 1, hazards, -1, dtype=bool)
    forced = np.unique(forced if wanted is None else np.vstack([forced, wanted]), axis=0)
    if count < len(forced):  # the more often hazards coincide, the more combinations it takes
        count = len(forced) + math.ceil(min(probability.sum(), 1.0) * hazards / 2)
    pool = _distinct(
        np.vstack([forced, _plausible(_candidates(probability, focus, seed), probability, count)])
    )
    kernel = _Kernel(probability, focus)
    selection = _Selection(pool, kernel, len(forced))
    most = min(len(pool), count + 3 * len(forced))
    while True:
        selection.extend(min(count, most))
        outcomes = pool[selection.chosen]
        if (weights := _weights(outcomes, kernel)) is not None:
            return outcomes, weights
        if count >= most:
            return _staircase(probability)
        count += max(count // 8, 1)


def exact_probability(outcomes: np.ndarray, probability: np.ndarray) -> np.ndarray:
    return np.where(outcomes, probability, 1 - probability).prod(axis=1)


def _every_outcome(hazards: int) -> np.ndarray:
    return (np.arange(2**hazards)[:, None] >> np.arange(hazards) & 1).astype(bool)


def _distinct(outcomes: np.ndarray) -> np.ndarray:
    """Without repeats, in the same order."""
    return outcomes[np.sort(np.unique(np.packbits(outcomes, axis=1), axis=0, return_index=True)[1])]


def _candidates(probability: np.ndarray, focus: np.ndarray, seed: int) -> np.ndarray:
    """Every outcome, or a sample in which rare hazards and those in focus coincide more often."""
    hazards = len(probability)
    if 2**hazards <= _POOL:
        return _every_outcome(hazards)
    plain = np.maximum(probability, 1.5 / hazards)
    focused = np.where(focus, np.maximum(probability, min(2.5 / max(focus.sum(), 1), 0.5)), probability)
    draws = np.random.default_rng(seed).random((2, _POOL // 2, hazards))
    return np.vstack([draws[0] < plain, draws[1] < (focused if focus.any() else plain)])


def _plausible(outcomes: np.ndarray, probability: np.ndarray, count: int) -> np.ndarray:
    """Without those in which unusually many hazards strike, as long as enough others are left.

    Service rules hold in every scenario, so one freak combination could leave a network without any plan.
    """
    chance_of_number = np.ones(1)
    for chance in probability:
        chance_of_number = np.convolve(chance_of_number, [1 - chance, chance])
    outcomes = _distinct(outcomes)
    strikes = outcomes.sum(axis=1)
    enough = np.sort(strikes)[min(count, len(strikes) - 1)]
    return outcomes[strikes <= max(np.searchsorted(chance_of_number.cumsum(), _USUAL), enough, 2)]


class _Kernel:
    """k(x, y) = Π (1 + θ z(x) z(y)) over the hazards, where z is "it strikes", standardised.

    Its mean over the true distribution is 1 for every x. A set of hazards counts by the product of their θ.
    """

    def __init__(self, probability: np.ndarray, focus: np.ndarray) -> None:
        self.probability, odds = probability, probability / (1 - probability)
        theta = np.where(focus, 4 / max(focus.sum(), 1), 2 / len(probability)).clip(max=_MOST_EMPHASIS)
        self.both, self.neither = np.log1p(theta / odds), np.log1p(theta * odds)
        self.apart = (self.both + self.neither) / 2 - np.log1p(-theta)

    def scale(self, outcomes: np.ndarray) -> np.ndarray:
        """1 / √k(x, x)."""
        return np.exp(-np.where(outcomes, self.both, self.neither).sum(axis=1) / 2).clip(1e-100)

    def correlation(self, outcomes: np.ndarray, others: np.ndarray) -> np.ndarray:
        """k(x, y), times the scales of x and y."""
        shared = outcomes @ (others * self.apart).T
        return np.exp(2 * shared - (outcomes @ self.apart)[:, None] - others @ self.apart)


class _Selection:
    """Forward selection: each step adds the outcome that lowers the error most, by a pivoted Cholesky step.

    The first `forced` outcomes of the pool count as chosen already, at their exact probabilities.
    """

    def __init__(self, pool: np.ndarray, kernel: _Kernel, forced: int) -> None:
        self.pool, self.kernel, self.forced = pool.astype(float), kernel, forced
        chance, scale = kernel.probability, kernel.scale(pool)
        standardised = (pool - chance) / np.sqrt(chance * (1 - chance))
        self.own = math.sqrt(_PENALTY) * scale[:, None] * np.column_stack([np.ones(len(pool)), standardised])
        self.chosen = list(range(forced))
        given = exact_probability(pool[:forced], chance) / scale[:forced]
        self.residual = (1 + _PENALTY) * scale - self.covariance(self.chosen) @ given
        self.variance = 1 + (self.own**2).sum(axis=1)
        self.factors = np.zeros((0, len(pool)))

    def covariance(self, places: list[int]) -> np.ndarray:
        return self.kernel.correlation(self.pool, self.pool[places]) + self.own @ self.own[places].T

    def extend(self, count: int) -> None:
        """Choose this many in all."""
        done, steps = len(self.factors), count - self.forced
        self.factors = np.vstack([self.factors, np.zeros((steps - done, len(self.pool)))])
        for step in range(done, steps):
            gain = self.residual / np.sqrt(self.variance.clip(1e-9))
            gain[self.chosen] = -np.inf
            best = int((gain >= gain.max() - 1e-8 * abs(gain.max())).argmax())  # ties go to the first
            pivot = math.sqrt(max(self.variance[best], 1e-9))
            factor = (self.covariance([best])[:, 0] - self.factors[:step, best] @ self.factors[:step]) / pivot
            self.residual = self.residual - factor * self.residual[best] / pivot
            self.factors[step], self.variance = factor, self.variance - factor**2
            self.chosen.append(best)


def _weights(outcomes: np.ndarray, kernel: _Kernel) -> np.ndarray | None:
    """The probabilities of least error under which every hazard keeps its own. None if there are none.

    The first outcome is the calm one.
    """
    from scipy.optimize import nnls

    chance, scale = kernel.probability, kernel.scale(outcomes)
    exact = exact_probability(outcomes, chance)
    floor = np.maximum(_FLOOR * exact, 1e-9 * scale**2).clip(1e-100)
    root = np.linalg.cholesky(kernel.correlation(outcomes, outcomes) + 1e-9 * np.eye(len(outcomes)))
    shares = np.vstack([np.ones(len(outcomes)), (outcomes / chance).T])
    calm = np.eye(1, len(outcomes)) / max(exact[0], 0.05)  # its relative error counts too
    matrix = np.vstack([root.T, _RULE * shares * scale, calm * scale])
    target = np.r_[np.linalg.solve(root, scale), np.full(len(shares), _RULE), calm @ exact]
    norms = np.linalg.norm(matrix, axis=0)
    above = nnls(matrix / norms, target - matrix @ (floor / scale), maxiter=50 * len(outcomes))[0] / norms
    weights = floor + scale * above
    if np.abs(shares @ weights - 1).max() > 1e-3:
        return None
    return _calibrate(weights, outcomes / chance - 1)


def _calibrate(weights: np.ndarray, features: np.ndarray) -> np.ndarray | None:
    """The probabilities nearest `weights`, by relative entropy, under which each feature's mean is 0.

    Newton's method on the dual, with short steps. None if there are no such probabilities.
    """
    for _ in range(50):
        weights = weights / weights.sum()
        mean = weights @ features
        if np.abs(mean).max(initial=0.0) < 1e-11:
            return weights
        spread = np.sqrt(weights @ features**2) + 1e-150
        centred = (features - mean) / spread
        step = centred @ np.linalg.lstsq(centred.T @ (weights[:, None] * centred), -mean / spread)[0]
        weights = weights * np.exp(step / max(1.0, np.abs(step).max()))
    return None


def _staircase(probability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The last resort, which always keeps every probability: the hazards laid end to end around a circle."""
    ends = np.cumsum(probability)
    cuts = np.unique(np.r_[0.0, ends % 1, 1.0])
    middles = (cuts[:-1] + cuts[1:]) / 2
    outcomes, place = np.unique((ends - middles[:, None]) % 1 < probability, axis=0, return_inverse=True)
    return outcomes, np.bincount(place.ravel(), np.diff(cuts))
