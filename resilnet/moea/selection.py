"""Chooses parents from the front in the ways that a tournament cannot: by weights, and by nearness."""

from functools import cached_property

import numpy as np

from resilnet.core.encoding import Encoding, Individual, Parents
from resilnet.moea.archive import Archive
from resilnet.tuning import evolution as tuned

_ALIKE = 1e-6


class FrontSelection:
    """Draws from an archive that is not empty. The population would offer only a sample of a long front."""

    def __init__(self, encoding: Encoding, archive: Archive) -> None:
        self.encoding, self.rng, self.columns = encoding, encoding.rng, archive.columns
        self.front, self.points = archive.members, archive.points[:, archive.columns]
        self.leaders = [self.front[best] for best in self.points.argmin(axis=0)]
        span, size = np.ptp(self.points, axis=0), np.abs(self.points).max(axis=0)
        self.span = np.where(span > _ALIKE * size, span, tuned.NARROWEST_SPAN * size + 1e-300)

    def by_weights(self) -> Parents:
        """The best plan by random weights, and a good mate, as in Jaszkiewicz's local search (2002)."""
        rng, front, weights = self.rng, self.front, np.zeros(len(self.encoding.objectives))
        weights[self.columns] = self._direction() / self.span
        values = self.points @ weights[self.columns]
        is_sparse = self._favoured.sum() < min(tuned.ENOUGH_FAVOURED, len(front) / 2)
        favours = bool(is_sparse and rng.random() < tuned.FROM_FAVOURED)
        parent = front[int(np.where(self._favoured | (not favours), values, np.inf).argmin())]
        rank = min(1 + int((len(front) - 1) * rng.random() ** 2), len(front) - 1)
        return Parents(parent, front[values.argsort(kind="stable")[rank]], weights, favoured=favours)

    def leader(self) -> Individual:
        """The best in the first objective or, as often, in any one."""
        return self.rng.choice([self.leaders[0], self.rng.choice(self.leaders)])

    def neighbour(self, plan: Individual) -> Individual:
        """One of the nearest to it, but not the very nearest, which may be itself."""
        apart = (self.points - plan.routing.objectives[self.columns]) / self.span
        nearest = (
            np.square(apart).sum(axis=1).argsort(kind="stable")[1 : 2 + len(apart) // tuned.NEIGHBOURHOODS]
        )
        return self.front[self.rng.choice(nearest) if len(nearest) else 0]

    def _direction(self) -> np.ndarray:
        """Weights on the scaled objectives."""
        rng, count = self.rng, len(self.columns)
        if rng.random() < tuned.FIRST_OBJECTIVE_ALONE:
            return np.eye(count)[0]
        if count == 2 and rng.random() < tuned.AT_THE_FAR_END:
            return np.array([tuned.FAR_END_WEIGHT * tuned.FAR_END_RANGE ** rng.random(), 1.0])
        shares = np.array([rng.gammavariate(tuned.EVENNESS, 1) for _ in range(count)])
        if rng.random() < tuned.AT_AN_EDGE:
            shares[rng.sample(range(count), rng.randrange(1, count))] *= tuned.EDGE_WEIGHT ** rng.random()
        return shares

    @cached_property
    def _favoured(self) -> np.ndarray:
        return self.encoding.favoured(self.front)
