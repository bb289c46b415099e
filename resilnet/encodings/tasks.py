"""What a worker is asked to do with a genome."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome


class Method(Enum):
    ROUTE = auto()  # route it as it is
    SCALE = auto()  # choose its links by slope scaling
    PIECES = auto()  # likewise, and keep the pieces of the change that improve the parent
    SCATTER = auto()  # make scattered moves, and keep the good pieces, several times over
    WALK = auto()  # likewise from a kicked plan, whose good pieces the parent then takes
    RECOMBINE = auto()  # take pieces of the mate
    LEVEL = auto()  # choose its sites' levels by the multipliers
    LIFT = auto()  # carry a plan of the sketch over to the network
    CONSTRUCT = auto()  # build a plan from nothing, at its prices


class Task(NamedTuple):
    genome: Genome
    parent: Individual  # its routing is the warm start
    method: Method = Method.ROUTE
    mate: Individual | None = None
    rounds: int = 1  # of slope scaling
    spread: float = 0.0  # of the logarithm of the noise on tolls
    toll_divisor: float = 1.0  # divides the first tolls
    seed: int = 0
    refine: bool = False  # spend more effort on the flows, and on branching
    screen: bool = False  # give up early on a child that is clearly worse than its parent
    size: bool = False  # first find the best orders and stocks
    unchanged: np.ndarray | None = None  # [S] bool: scenarios that keep the parent's flows
