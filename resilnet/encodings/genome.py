"""A design, and the genes that steer its flows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.evaluator import Routing

SHUT, KEPT, ON_TRIAL = range(3)
"""A link on trial can be used at a toll, and is kept only if it is."""
TOP_PRICE = 1000
"""Price genes run from 0 to this."""


@dataclass(slots=True)
class Genome:
    design: np.ndarray  # [N] choices
    capped: np.ndarray  # [N] bool: held within its critical threshold
    links: np.ndarray  # [slots, L] SHUT, KEPT or ON_TRIAL; a slot is the network, or a scenario and period
    impact_price: int
    link_price: int

    def copy(self) -> "Genome":
        return Genome(
            self.design.copy(), self.capped.copy(), self.links.copy(), self.impact_price, self.link_price
        )


class Individual(NamedTuple):
    """An evaluated genome, with what its routing really uses written back into it."""

    genome: Genome
    routing: Routing
