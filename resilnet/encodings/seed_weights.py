"""The weights of the objectives for which seeds are built. They should lead to plans all over the front."""

from collections.abc import Sequence

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.router import Router
from resilnet.tuning import local_search as tuned


def seed_weights(
    router: Router, fullest: Individual, searched: Sequence[str], count: int, noise: np.random.Generator
) -> list[np.ndarray]:
    """The first objective alone, then a Latin hypercube of weights on the others, from the middle out."""
    objectives, mixed = router.pricing.objectives, max(count - 1, 0)
    columns = [objectives.index(name) for name in searched]
    quantiles = (np.arange(mixed) + 0.5) / max(mixed, 1)
    factors = (quantiles / (1 - quantiles))[
        np.abs(quantiles - 0.5).argsort(kind="stable")
    ] ** tuned.WEIGHT_SPREAD
    shares = np.zeros((mixed + 1, len(searched)))
    shares[:, 0] = 1.0
    for place in range(1, len(searched)):
        shares[1:, place] = factors if place == 1 else noise.permutation(factors)
    if "non_resiliency" in searched[1:]:
        place = list(searched).index("non_resiliency")
        others = np.delete(shares, place, axis=1).mean(axis=1)[1:]
        shares[1:, place] = tuned.STRUCTURE_WEIGHT * (others if len(searched) > 2 else factors)
    weights = np.zeros((mixed + 1, len(objectives)))
    weights[:, columns] = shares / _ranges(router, fullest, columns)
    return list(weights[:count])


def _ranges(router: Router, fullest: Individual, columns: list[int]) -> np.ndarray:
    """About how much each objective varies over the front, from one routing at the priced ones' prices."""
    objectives, (genome, routing) = router.pricing.objectives, fullest
    size = np.abs(routing.objectives)
    ranges = size * [tuned.USUAL_RANGE.get(name, tuned.OTHER_RANGE) for name in objectives]
    priced = [column for column in columns if objectives[column] not in tuned.USUAL_RANGE]
    if priced and len(columns) > 1:
        genome, weights = genome.copy(), np.zeros(len(objectives))
        weights[priced] = 1 / np.where(size > 0, size, 1.0)[priced]
        router.pricing.aim(genome, weights)
        other = router(genome, routing, np.zeros(genome.links.shape)).routing
        ranges = np.maximum(ranges, np.abs(other.objectives - routing.objectives))
    return np.where(ranges > 0, ranges, 1.0)[columns]
