"""Crossover by sites. Partition crossover, which routes what it takes, is a method and not a move."""

from random import Random

import numpy as np

from resilnet.encodings.genome import Family, take_provisions
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT
from resilnet.tuning import moves as tuned
from resilnet.tuning.parameters import SearchParameters


class SiteCrossover:
    def __init__(
        self, space: SearchSpace, parameters: SearchParameters, rng: Random, noise: np.random.Generator
    ) -> None:
        self.space, self.parameters, self.rng, self.noise = space, parameters, rng, noise

    def cross(self, family: Family) -> None:
        """Take a whole role, or half of the sites, from the mate, each with the links that lead to it."""
        child, mate, space = family.child, family.mate.genome, self.space
        roles, blends = space.network.sites.role, tuned.BLEND_PRICES * self.parameters.single_moves
        if self.rng.random() < self.parameters.whole_roles:
            taken = roles == roles[self.rng.choice(space.switchable if len(space.switchable) else [0])]
        else:
            taken = self.noise.random(len(roles)) < 1 / 2
        child.design[taken], child.capped[taken] = mate.design[taken], mate.capped[taken]
        into = taken[space.network.lanes.destination]
        unused = ON_TRIAL if (child.links == ON_TRIAL).any() else SHUT
        child.links[:, into] = np.where(mate.links[:, into] == KEPT, KEPT, unused)
        take_provisions(space.network, child, mate, taken)
        if blends and self.rng.random() < blends:
            child.prices = (child.prices + mate.prices) // 2
