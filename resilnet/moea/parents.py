"""The parents of the local search, which come from the archive and the niche elites."""

from bisect import bisect_left
from functools import cached_property

import numpy as np

from resilnet.core.encoding import Encoding, Individual, Mate, Parents
from resilnet.moea.archive import Archive
from resilnet.moea.elites import NicheElites
from resilnet.moea.gaps import Gap, find_gaps

_FROM_LEADERS = 0.16
"""This share of the parents is the archive's best in one objective, and half of those in the first."""
_PATIENCE = 3
"""A member of the archive that has been a parent this often is chosen half as readily."""
_NEIGHBOURHOODS = 25
_FROM_FAVOURED, _ENOUGH_FAVOURED = 0.5, 40
"""This share of the directions goes to the favoured part of the front, while it has fewer plans than this."""
_FOR_THE_FIRST = 0.05
"""This share of the directions is the first objective alone, since planners measure all plans by its best."""
_AT_THE_FAR_END = 0.35
"""Two objectives soon leave no gaps, and none shows how far the second could go. So this share tries it."""
_TILT = 0.07
"""The spread in the logarithm of each weight that aims at a gap."""
_EVENNESS = 0.8
"""Of the Dirichlet distribution of weights. Below 1 it favours the front's edges."""
_AT_AN_EDGE = 0.25
"""This share of the directions all but leaves out some objectives."""


class ArchiveParents:
    """Draws from the archive as it is now, which must not be empty."""

    def __init__(self, encoding: Encoding, archive: Archive, elites: NicheElites) -> None:
        self.encoding, self.archive, self.elites, self.rng = encoding, archive, elites, encoding.rng
        self.points = points = archive.points[:, archive.columns]
        self.worth = np.cumsum((archive.worth**0.75 + 1e-12) / (_PATIENCE + archive.tries)).tolist()
        self.leaders = points.argmin(axis=0).tolist()
        span, size = np.ptp(points, axis=0), np.abs(points).max(axis=0)
        self.span = np.where(span > 1e-6 * size, span, 0.1 * size + 1e-300)

    @cached_property
    def favoured(self) -> np.ndarray:
        return self.encoding.favoured(self.archive.members)

    @cached_property
    def gaps(self) -> list[Gap]:
        return find_gaps((self.points - self.points.min(axis=0)) / self.span, self.encoding.noise)

    def __call__(self, place: int) -> Parents:
        """For the operator at this place."""
        operator, members = self.encoding.operators[place], self.archive.members
        if self.rng.random() < self.encoding.parameters.niche_elites:
            parent = self.elites.select()
        elif operator.directed and len(self.leaders) > 1:
            return self._best_in_a_direction(operator.mate)
        else:
            parent = self._any()
        if operator.mate is Mate.NEIGHBOUR and len(members) > 1:
            mate = self._neighbour(parent)
        else:
            mate = parent if operator.mate is Mate.NONE else self.elites.select()
        return Parents(parent, mate, leads=parent is members[self.leaders[0]])

    def _any(self) -> Individual:
        """More likely a plan that alone covers much hypervolume, and has seldom been a parent."""
        draw, members = self.rng.random(), self.archive.members
        if draw < _FROM_LEADERS:
            return members[self.leaders[0] if draw < _FROM_LEADERS / 2 else self.rng.choice(self.leaders)]
        place = bisect_left(self.worth, self.rng.random() * self.worth[-1])
        self.archive.tries[place] += 1
        return members[place]

    def _best_in_a_direction(self, wanted: Mate) -> Parents:
        """The best plan by random weights, as in Jaszkiewicz's genetic local search (2002)."""
        rng, members = self.rng, self.archive.members
        weights = np.zeros(self.archive.points.shape[1])
        weights[self.archive.columns] = self._direction() / self.span
        values = self.points @ weights[self.archive.columns]
        count = int(self.favoured.sum())
        favours = count < min(_ENOUGH_FAVOURED, len(members) / 2) and rng.random() < _FROM_FAVOURED
        parent = mate = members[int(np.where(self.favoured | (not favours), values, np.inf).argmin())]
        if wanted is not Mate.NONE and len(members) > 1:
            rank = 1 + int((len(members) - 1) * rng.random() ** 2)
            mate = members[int(values.argsort(kind="stable")[rank])]
        return Parents(parent, mate, weights, favoured=favours)

    def _direction(self) -> np.ndarray:
        """Weights on the scaled objectives. On a flat front, few random ones lead to its middle."""
        rng = self.rng
        if rng.random() < _FOR_THE_FIRST:
            return np.eye(len(self.span))[0]
        if len(self.span) == 2 and rng.random() < _AT_THE_FAR_END:
            return np.array([0.2 * 0.03 ** rng.random(), 1.0])
        if rng.random() < self.encoding.parameters.at_gaps and self.gaps:
            (gap,) = rng.choices(self.gaps, [gap.depth**2 for gap in self.gaps])
            return gap.weights * [rng.lognormvariate(0, _TILT) for _ in self.span]
        shares = np.array([rng.gammavariate(_EVENNESS, 1) for _ in self.span])
        if rng.random() < _AT_AN_EDGE:
            shares[rng.sample(range(len(shares)), rng.randrange(1, len(shares)))] *= 1e-3 ** rng.random()
        return shares

    def _neighbour(self, individual: Individual) -> Individual:
        """One of the archive's nearest to it, but not the very nearest, which may be itself."""
        apart = (self.points - individual.routing.objectives[self.archive.columns]) / self.span
        nearest = np.square(apart).sum(axis=1).argsort(kind="stable")[1 : 2 + len(apart) // _NEIGHBOURHOODS]
        return self.archive.members[self.rng.choice(nearest)]
