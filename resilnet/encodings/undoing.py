"""Each way to undo one decision of a plan."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from resilnet.core.encoding import Individual, Offspring, Undoing
from resilnet.encodings.decoding import Decoder, Task
from resilnet.encodings.genome import Genome
from resilnet.encodings.link_methods import Route
from resilnet.encodings.router import Router
from resilnet.evaluation.links import ON_TRIAL, SHUT
from resilnet.evaluation.marginals import level_effects
from resilnet.network.provisions.provision_records import NOT_TAKEN
from resilnet.network.records import CLOSED


@dataclass(frozen=True)
class Close(Route):
    """Route it without the site, unless the likeliest scenario alone loses more than closing it can save."""

    site: int = 0

    def __call__(self, decoder: Decoder, task: Task, allowance: int, stop: threading.Event) -> Offspring:
        router, network, start = decoder.router, decoder.space.network, task.parent.routing
        likeliest = network.probability.argmax()
        others = np.arange(len(network.probability)) != likeliest
        if others.any() and not network.has_provisions:
            trial = router(task.genome, start, router.tolls(task.genome, start)[0], unchanged=others).routing
            added = network.probability * (trial.operating_cost - start.operating_cost)
            if trial.failed[likeliest] or added[likeliest] > self._most_saved(router, start.design):
                return Offspring(task.parent, [], 1, trial.effort)
        return super().__call__(decoder, task, allowance, stop)

    def _most_saved(self, router: Router, design: np.ndarray) -> float:
        accounts, site, choice = router.evaluator.model.accounts, self.site, design[self.site]
        cost = router.space.cost[site]
        lanes = (accounts.origin == site) | (accounts.destination == site)
        idle_cost = accounts.idle_cost[:, site, choice].max()
        return float(cost[choice] - cost[CLOSED] + idle_cost + accounts.lane_cost[lanes].sum())


def undone(router: Router, plan: Individual) -> Iterator[Undoing]:
    """Levels that promise a saving, contracts, sites from the least busy, periods, and the other levels."""
    space, (genome, routing) = router.space, plan
    levels = [
        Undoing((site, choice), Task(_with_choice(genome, site, choice), plan, Route()), may_gain=effect < 0)
        for effect, site, choice in sorted(_lowerings(router, plan))
    ]
    yield from (level for level in levels if level.may_gain)
    for option in np.flatnonzero(genome.provisions.options != NOT_TAKEN) if genome.provisions else ():
        if (child := genome.copy()).provisions:
            child.provisions.options[option] = NOT_TAKEN
            yield Undoing(int(option), Task(child, plan, Route()))
    opened = space.switchable[genome.design[space.switchable] != CLOSED]
    for site in opened[space.sent(routing)[opened].argsort(kind="stable")].tolist():
        child = _with_choice(genome, site, CLOSED)
        child.links[child.links == SHUT] = ON_TRIAL
        yield Undoing((site, CLOSED), Task(child, plan, Close(site=site)))
    for site in space.timed[genome.design[space.timed] != CLOSED].tolist():
        if (shorter := space.retimed(site, genome.design[site], -1)) not in (CLOSED, genome.design[site]):
            child = _with_choice(genome, site, shorter)
            child.links[child.links == SHUT] = ON_TRIAL
            yield Undoing((site, shorter), Task(child, plan, Route()))
    yield from (level for level in levels if not level.may_gain)


def _lowerings(router: Router, plan: Individual) -> set[tuple[float, int, int]]:
    """Each level one step down, and to the lowest: what the multipliers say it adds, the site, the choice."""
    space, design = router.space, plan.genome.design
    impact_price, found = router.pricing.money(plan.genome)["impact"], set()
    sites = [site for site in space.fortifiable.tolist() if space.level[design[site]] > space.levels[site][0]]
    for steps in (1, space.network.labels.states):
        lower = design.copy()
        lower[sites] = [space.nearest_choice(site, design[site], -steps) for site in sites]
        effects = level_effects(router.evaluator, plan.routing, impact_price, lower)
        found |= {(float(effects[site]), site, int(lower[site])) for site in sites}
    return found


def _with_choice(genome: Genome, site: int, choice: int) -> Genome:
    child = genome.copy()
    child.design[site] = choice
    return child
