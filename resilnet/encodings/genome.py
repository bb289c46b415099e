"""A design, and the genes that steer its flows."""

from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.network.provisions.provision_records import Provisions

TOP_PRICE = 1000
"""Price genes run from 0 to this."""
PRICED = (
    *("impact", "social", "environmental", "expected_service"),
    *("worst_service", "worst_cost", "tail_cost", "near_share"),
)
"""The objectives that have a price gene."""
FLOOR = len(PRICED)
"""The place of one more gene: a floor on every scenario's service. No price can steer the worst of them."""


class Guide(NamedTuple):
    """What the relaxation says of each site. A seed hands it down to its descendants."""

    fraction: np.ndarray  # [N] how far it is open, from 0 to 1
    reduced_cost: np.ndarray  # [N] its fixed charge, less what it could earn at the relaxation's prices


@dataclass(slots=True)
class Genome:
    design: np.ndarray  # [N] choices
    capped: np.ndarray  # [N] bool: held within its critical threshold
    links: np.ndarray  # [slots, L] SHUT, KEPT or ON_TRIAL; a slot is the network, or a scenario and period
    prices: np.ndarray  # for each of PRICED, and the FLOOR
    link_price: float
    provisions: Provisions | None  # a negative order or stock is on trial
    guide: Guide

    def copy(self) -> "Genome":
        return Genome(
            design=self.design.copy(),
            capped=self.capped.copy(),
            links=self.links.copy(),
            prices=self.prices.copy(),
            link_price=self.link_price,
            provisions=self.provisions and self.provisions.copy(),
            guide=self.guide,
        )

    def drop_unpriced_caps(self) -> None:
        """Where non-resiliency has no price, caps would be kept at any cost, for nothing."""
        self.capped = self.capped & (self.link_price > 0)

    def priced_like(self, other: "Genome") -> "Genome":
        return replace(self, prices=other.prices, link_price=other.link_price)


class Family(NamedTuple):
    """A move's material: the genome to change, its parent, and a mate for crossover."""

    child: Genome
    parent: Individual
    mate: Individual


def favouring_first(rng: Random, options: np.ndarray, bias: float) -> int:
    return int(options[int(len(options) * rng.random() ** bias)])


def several(rng: Random, most: float) -> int:
    """From 1 up to about `most`, evenly on a log scale."""
    return int((max(most, 1) + 1) ** rng.random())
