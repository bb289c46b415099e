"""Moves on the genes that price the objectives."""

from random import Random

import numpy as np

from resilnet.encodings.genome import FLOOR, TOP_PRICE, Family
from resilnet.encodings.pricing import Pricing
from resilnet.tuning import moves as tuned


class PriceMoves:
    def __init__(self, pricing: Pricing, rng: Random) -> None:
        self.pricing, self.rng = pricing, rng

    def aim(self, family: Family, weights: np.ndarray) -> None:
        """Weights say little about the floor, which mostly stays near the parent's worst service."""
        child = family.child
        self.pricing.aim(child, weights)
        if child.prices[FLOOR] and self.rng.random() < tuned.FLOOR_STAYS:
            floor = self.pricing.floor_gene(family.parent.routing)
            child.prices[FLOOR] = self._step(floor, tuned.FLOOR_STEP * self.rng.random(), 0.0)

    def reprice(self, family: Family) -> None:
        spread, gene = tuned.PRICE_STEP * 10 ** self.rng.random(), self.rng.choice(self.pricing.space.priced)
        if gene == FLOOR:
            family.child.prices[gene] = self.pricing.floor_gene(family.parent.routing)
        family.child.prices[gene] = self._step(family.child.prices[gene], spread, tuned.PRICE_LEAP)

    def reprice_links(self, family: Family) -> None:
        family.child.link_price = self._step(family.child.link_price, tuned.LINK_PRICE_STEP, tuned.PRICE_LEAP)

    def _step(self, gene: float, spread: float, leap: float) -> int:
        """A price gene moved a little, or with chance `leap` anywhere."""
        rng = self.rng
        share = rng.uniform(*tuned.LEAP_RANGE) if rng.random() < leap else rng.gauss(gene / TOP_PRICE, spread)
        return min(max(round(share * TOP_PRICE), 0), TOP_PRICE)
