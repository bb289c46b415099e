"""Each way to undo one decision of a plan."""

from collections.abc import Iterator

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.routing import Router
from resilnet.evaluation.links import ON_TRIAL, SHUT
from resilnet.evaluation.marginals import level_effects
from resilnet.network.provisions.provision_records import NOT_TAKEN
from resilnet.network.records import CLOSED


def undone(router: Router, plan: Individual) -> Iterator[Genome]:
    """First levels that promise a saving, then contracts, sites from the least busy, and the other levels."""
    space, (genome, routing) = router.space, plan
    lowerings = sorted(_lowerings(router, plan))
    yield from (_with_choice(genome, site, choice) for effect, site, choice in lowerings if effect < 0)
    for option in np.flatnonzero(genome.provisions.options != NOT_TAKEN) if genome.provisions else ():
        if (child := genome.copy()).provisions:
            child.provisions.options[option] = NOT_TAKEN
            yield child
    opened = space.switchable[genome.design[space.switchable] != CLOSED]
    for site in opened[space.sent(routing)[opened].argsort(kind="stable")].tolist():
        child = _with_choice(genome, site, CLOSED)
        child.links[child.links == SHUT] = ON_TRIAL
        yield child
    yield from (_with_choice(genome, site, choice) for effect, site, choice in lowerings if effect >= 0)


def _lowerings(router: Router, plan: Individual) -> set[tuple[float, int, int]]:
    """Each level one step down, and to the lowest: what the multipliers say it adds, the site, the choice."""
    space, design = router.space, plan.genome.design
    impact_price, found = router.pricing.money(plan.genome)["impact"], set()
    sites = [site for site in space.fortifiable.tolist() if design[site] > space.open_choices[site][0]]
    for steps in (1, design.max()):
        lower = design.copy()
        lower[sites] = [space.nearest_choice(site, design[site] - steps) for site in sites]
        effects = level_effects(router.evaluator, plan.routing, impact_price, lower)
        found |= {(float(effects[site]), site, int(lower[site])) for site in sites}
    return found


def _with_choice(genome: Genome, site: int, choice: int) -> Genome:
    child = genome.copy()
    child.design[site] = choice
    return child
