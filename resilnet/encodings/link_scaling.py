"""Chooses all of a plan's links at once, by slope scaling."""

from dataclasses import replace

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.router import LocalSearch
from resilnet.evaluation.evaluator import Routing
from resilnet.evaluation.links import KEPT, ON_TRIAL
from resilnet.evaluation.slope_scaling import rescaled
from resilnet.tuning import local_search as tuned


def scale_links(
    search: LocalSearch,
    genome: Genome,
    start: Routing,
    rounds: int,
    noise: np.ndarray | float = 1.0,
    cutoff: float = np.inf,
) -> Individual:
    """Choose among the links on trial, in so many rounds, and then route without tolls.

    `noise` [slots, L] scales the tolls. It gives up if the first round shows that the weighted sum, apart
    from the links, is above `cutoff`.
    """
    router = search.router
    links, charge = router.evaluator.links, router.pricing.link_charge(genome, start.links)
    toll, tolled = router.tolls(genome, start)
    # Tolls that rise gradually let flows find the good links before the poor ones are priced out.
    afresh = rounds >= tuned.RAMP_ROUNDS and not (genome.links[:, charge > 0] == KEPT).any()
    ramp = np.linspace(tuned.RAMP_START, 1.0, rounds) if afresh else np.ones(rounds)
    now = search.route(genome, start, toll * (ramp[0] * noise) if tolled else toll)
    if not tolled:
        is_lean = router.space.without_idle(now.genome, now.routing.load) is None
        return now if is_lean or now.routing.violation else search.settle(now)
    if cutoff < np.inf and _is_hopeless(search, now, cutoff):
        return now
    before, everything = _carried(start, toll.shape), np.full(toll.shape, ON_TRIAL, np.int8)
    for step in range(1, rounds):
        used, volume = now.routing.links, _carried(now.routing, toll.shape)
        charge = router.pricing.link_charge(genome, used)
        is_settled = (toll == 0) & (volume > tuned.SHRUNK * before)
        toll = rescaled(toll, charge, volume, tuned.DISTRUST)
        if step < rounds - 1:
            toll = np.maximum(toll, links.tolls(everything, charge, used, now.routing.volume)[0])
        else:  # the last round offers only the links in use
            toll = np.where(volume > 0, toll, router.tolls(now.genome, now.routing)[0])
        toll[is_settled] = 0.0
        # A cap that has given way saves nothing, and would go on distorting the flows.
        genome = replace(genome, capped=now.genome.capped)
        now = search.route(genome, now.routing, toll * (ramp[step] * noise))
    return now if now.routing.violation else search.settle(now)


def _carried(routing: Routing, shape: tuple[int, ...]) -> np.ndarray:
    volume = np.zeros(shape)
    volume.flat[routing.links] = routing.volume
    return volume


def _is_hopeless(search: LocalSearch, individual: Individual, cutoff: float) -> bool:
    return search.value(individual.routing) - link_charges(search, individual) > cutoff


def link_charges(search: LocalSearch, individual: Individual) -> float:
    """The links' part of the weighted sum."""
    router, links = search.router, individual.routing.links
    slot, lane = np.divmod(links, len(router.unused))
    return float(router.space.slot_weight[slot] @ router.pricing.link_charge(individual.genome, links)[lane])
