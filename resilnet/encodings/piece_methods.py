"""The methods that judge a change piece by piece, by partition crossover."""

from dataclasses import dataclass

import numpy as np

from resilnet.core.encoding import Individual
from resilnet.encodings.decoding import Decoder, Improvement, Task
from resilnet.encodings.link_methods import ScaleLinks
from resilnet.encodings.partition import (
    MOST_MIXED,
    take_cheapest_pieces,
    take_feasible_pieces,
    take_good_pieces,
)
from resilnet.encodings.router import LocalSearch
from resilnet.encodings.scatter import Scatter
from resilnet.tuning import local_search as tuned

_STEP_EVALUATIONS = tuned.SCATTER_ROUNDS + 4
"""About what one scattered move and the choice of its pieces take."""


@dataclass(frozen=True)
class KeepGoodPieces(Improvement):
    """Choose its links by slope scaling, and keep the pieces of the change that improve the parent."""

    rounds: int
    spreads = True

    def own_evaluations(self, decoder: Decoder) -> int:
        return 1 + ScaleLinks(self.rounds).own_evaluations(decoder) + MOST_MIXED

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        base = _repriced(search, task, task.parent)
        changed = _relinked(search, decoder, task._replace(parent=base), self.rounds)
        take_good_pieces(search, base, changed)


class ScatterMoves(Improvement):
    """Make a move in each of many areas and keep the good pieces, several times over."""

    def own_evaluations(self, decoder: Decoder) -> int:
        return tuned.SCATTER_STEPS * _STEP_EVALUATIONS + MOST_MIXED

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        plan, scatter = _repriced(search, task, task.parent), Scatter(decoder.space, decoder.near, task.seed)
        for _ in range(tuned.SCATTER_STEPS):
            plan = take_good_pieces(search, plan, _scattered(search, decoder, scatter, plan))


class Walk(Improvement):
    """Iterated local search in every area at once. The parent takes the areas that end better."""

    def own_evaluations(self, decoder: Decoder) -> int:
        return tuned.WALK_STEPS * _STEP_EVALUATIONS + 2 * MOST_MIXED

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        base, scatter = _repriced(search, task, task.parent), Scatter(decoder.space, decoder.near, task.seed)
        if task.mate and scatter.rng.random() < tuned.WALK_FROM_MATE:
            plan = _repriced(search, task, task.mate)
        else:
            plan = take_feasible_pieces(search, base, _scattered(search, decoder, scatter, base))
        for _ in range(tuned.WALK_STEPS):
            plan = take_good_pieces(search, plan, _scattered(search, decoder, scatter, plan))
        take_good_pieces(search, base, plan)


class Recombine(Improvement):
    """Take the good pieces of the mate or, if it has none, the least harmful."""

    def own_evaluations(self, decoder: Decoder) -> int:
        return 1 + MOST_MIXED

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> None:
        base = Individual(task.parent.genome.priced_like(task.genome), task.parent.routing)
        mate = task.mate or task.parent
        if take_good_pieces(search, base, mate) is base:
            share = np.random.default_rng(task.seed).random() ** tuned.RECOMBINE_BIAS
            take_cheapest_pieces(search, base, mate, share)


def _repriced(search: LocalSearch, task: Task, plan: Individual) -> Individual:
    """The plan at the task's prices, so that a child differs from it only where a move changed something."""
    genome = plan.genome.priced_like(task.genome)
    if (genome.prices == plan.genome.prices).all():
        return Individual(genome, plan.routing)
    genome.capped = search.router.space.cappable & ~plan.routing.critical
    return search.route(genome, plan.routing)


def _relinked(search: LocalSearch, decoder: Decoder, task: Task, rounds: int) -> Individual:
    """Even where it breaks a rule it is settled, since its other pieces may be good."""
    child = ScaleLinks(rounds).improve(search, decoder, task) or task.parent
    return search.settle(child) if child.routing.violation else child


def _scattered(search: LocalSearch, decoder: Decoder, scatter: Scatter, plan: Individual) -> Individual:
    child, noise = scatter(plan), tuned.SCATTER_NOISE * scatter.rng.random()
    task = Task(child, plan, ScatterMoves(), noise=noise, seed=scatter.rng.getrandbits(31))
    return _relinked(search, decoder, task, tuned.SCATTER_ROUNDS)
