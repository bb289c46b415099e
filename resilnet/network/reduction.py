"""Which combinations of independent hazards become scenarios, and with what probabilities.

An outcome is a boolean row that says which hazards strike.
"""

import numpy as np

RARE = 0.1
"""A hazard up to this probability is protected from the reduction, if it is among the severest."""
SAMPLES = 1024


def choose_outcomes(
    probability: np.ndarray, damage: np.ndarray, most: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """At most `most` outcomes [S, H] and their probabilities. Hazards' probabilities lie between 0 and 1.

    `damage` [H, cells] is what each hazard takes away; a row's sum is its severity. If there are too many
    outcomes, those kept include the calm one and each of the severest rare hazards on its own, whose
    probabilities then stay exact. So does the expected severity, if the outcomes kept can give it.
    """
    hazards = len(probability)
    if 2**hazards <= most:
        return _every_outcome(probability)
    outcomes, weights = _every_outcome(probability) if 2**hazards <= SAMPLES else _sample(probability, seed)
    severity = damage.sum(axis=1)
    rare = [hazard for hazard in np.argsort(-severity, kind="stable") if probability[hazard] <= RARE]
    protected = np.array(rare[: most // 2], int)
    protected = protected[np.cumsum(probability[protected]) < 0.9]
    strikes = outcomes.sum(axis=1)
    forced = np.flatnonzero((strikes == 0) | ((strikes == 1) & outcomes[:, protected].any(axis=1)))

    products = outcomes @ (damage @ damage.T) @ outcomes.T
    distance = np.maximum(np.diag(products)[:, None] + np.diag(products) - 2 * products, 0.0)
    distance = np.round(distance / (distance.max() or 1.0), 12)
    kept = _forward_selection(distance, weights, forced.tolist(), most)
    nearest = distance[:, kept].argmin(axis=1)
    nearest[kept] = np.arange(len(kept))
    merged = np.bincount(nearest, weights, len(kept))

    features = np.eye(hazards)[:, protected] / probability[protected]
    with_severity = np.column_stack([features, severity / (probability @ severity or 1.0)])
    for wanted in (with_severity, features):
        if (matched := _calibrate(merged, outcomes[kept] @ wanted - probability @ wanted)) is not None:
            return outcomes[kept], matched
    return outcomes[kept], merged


def _exact(outcomes: np.ndarray, probability: np.ndarray) -> np.ndarray:
    return np.where(outcomes, probability, 1 - probability).prod(axis=1)


def _every_outcome(probability: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    outcomes = (np.arange(2 ** len(probability))[:, None] >> np.arange(len(probability)) & 1).astype(bool)
    return outcomes, _exact(outcomes, probability)


def _sample(probability: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Calm and each hazard alone have their exact probabilities, and drawn combinations share the rest.

    Rare hazards are drawn more often than they strike, and weighted down by the likelihood ratio.
    """
    hazards = len(probability)
    simple = np.eye(hazards + 1, hazards, -1, dtype=bool)
    weights, boosted = _exact(simple, probability), np.maximum(probability, 1.5 / hazards)
    drawn = np.random.default_rng(seed).random((SAMPLES, hazards)) < boosted
    drawn, counts = np.unique(drawn[drawn.sum(axis=1) > 1], axis=0, return_counts=True)
    log_ratio = np.log(np.where(drawn, probability / boosted, (1 - probability) / (1 - boosted))).sum(axis=1)
    shares = counts * np.exp(log_ratio - log_ratio.max())
    return np.vstack([simple, drawn]), np.r_[weights, shares / shares.sum() * max(0.0, 1 - weights.sum())]


def _forward_selection(distance: np.ndarray, weights: np.ndarray, kept: list[int], most: int) -> list[int]:
    """Add, one at a time, the outcome that most lowers the expected distance to the nearest one kept."""
    nearest = distance[:, kept].min(axis=1)
    while len(kept) < most and weights @ nearest > 0:
        remaining = weights @ np.minimum(distance, nearest[:, None]) / (weights @ nearest)
        best = int(np.where(nearest > 0, np.round(remaining, 10), np.inf).argmin())
        kept.append(best)
        nearest = np.minimum(nearest, distance[:, best])
    return kept


def _calibrate(weights: np.ndarray, features: np.ndarray) -> np.ndarray | None:
    """The probabilities nearest `weights`, by relative entropy, under which each feature's mean is 0.

    Newton's method on the dual, with short steps. None if there are no such probabilities.
    """
    for _ in range(300):
        weights = weights / weights.sum()
        mean = weights @ features
        if np.abs(mean).max(initial=0.0) < 1e-11:
            return weights
        spread = np.sqrt(weights @ features**2) + 1e-150
        centred = (features - mean) / spread
        step = centred @ np.linalg.lstsq(centred.T @ (weights[:, None] * centred), -mean / spread)[0]
        weights = weights * np.exp(step / max(1.0, np.abs(step).max()))
    return None
