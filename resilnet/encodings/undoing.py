"""Each way to undo one decision of a plan."""

from collections.abc import Iterator

import numpy as np

from resilnet.encodings.genome import Genome
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.links import ON_TRIAL, SHUT
from resilnet.model.encoding import Individual
from resilnet.network.model import CLOSED
from resilnet.network.provisions.model import NOT_TAKEN


def undone(space: SearchSpace, plan: Individual) -> Iterator[Genome]:
    """Levels and contracts come first, the dearest level first. Then sites, from the least busy."""
    (genome, routing), sites = plan, space.network.sites
    design, every = genome.design, np.arange(len(genome.design))
    extra = sites.cost[every, design] - sites.cost[every, sites.plainest]
    for site in space.fortifiable[np.argsort(-extra[space.fortifiable], kind="stable")].tolist():
        lower = [choice for choice in space.open_choices[site] if choice < design[site]]
        for choice in dict.fromkeys(lower[:1] + lower[-1:]):
            yield _with_choice(genome, site, choice)
    for option in np.flatnonzero(genome.provisions.options != NOT_TAKEN) if genome.provisions else ():
        if (child := genome.copy()).provisions:
            child.provisions.options[option] = NOT_TAKEN
            yield child
    opened = space.switchable[design[space.switchable] != CLOSED]
    for site in opened[space.sent(routing)[opened].argsort(kind="stable")].tolist():
        child = _with_choice(genome, site, CLOSED)
        child.links[child.links == SHUT] = ON_TRIAL
        yield child


def _with_choice(genome: Genome, site: int, choice: int) -> Genome:
    child = genome.copy()
    child.design[site] = choice
    return child
