"""A design, and the genes that steer its flows."""

from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np

from resilnet.model.encoding import Individual
from resilnet.network.provisions.model import Provisions

TOP_PRICE = 1000
"""Price genes run from 0 to this."""
PRICED = ("impact", "social", "environmental")
"""The objectives that flows are steered towards by a price."""


@dataclass(slots=True)
class Genome:
    design: np.ndarray  # [N] choices
    capped: np.ndarray  # [N] bool: held within its critical threshold
    links: np.ndarray  # [slots, L] SHUT, KEPT or ON_TRIAL; a slot is the network, or a scenario and period
    prices: np.ndarray  # for each of PRICED
    link_price: int
    provisions: Provisions | None  # a negative order or stock is on trial

    def copy(self) -> "Genome":
        arrays = self.design.copy(), self.capped.copy(), self.links.copy(), self.prices.copy()
        return Genome(*arrays, self.link_price, self.provisions and self.provisions.copy())


class Family(NamedTuple):
    """A move's material: the genome to change, its parent, and a mate for crossover."""

    child: Genome
    parent: Individual
    mate: Individual


def favouring_first(rng: Random, options: np.ndarray, bias: float) -> int:
    return int(options[int(len(options) * rng.random() ** bias)])
