"""The methods that take a genome's sites as they are, and choose among its links."""

import threading
from dataclasses import dataclass

import numpy as np

from resilnet.core.encoding import Individual, Offspring
from resilnet.encodings.assignment import Assignment
from resilnet.encodings.decoding import Decoder, Improvement, Method, Task
from resilnet.encodings.link_scaling import link_charges, scale_links
from resilnet.encodings.router import LocalSearch
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.links import ON_TRIAL, SHUT
from resilnet.tuning import local_search as tuned


class Branch(Method):
    """Route it on any links. If that comes near its parent's cost without a proof, branch much further."""

    def evaluations(self, decoder: Decoder, task: Task) -> int:
        return 1

    def __call__(self, decoder: Decoder, task: Task, allowance: int, stop: threading.Event) -> Offspring:
        router, genome, parent = decoder.router, task.genome, task.parent.routing
        toll = router.tolls(genome, parent)[0]
        child = router(genome, parent, toll)
        effort, excess = child.routing.effort, child.routing.objectives[0] - parent.objectives[0]
        if not child.routing.exhaustive and excess < tuned.BRANCHING_DOUBT * abs(parent.objectives[0]):
            child = router(genome, parent, toll, branches=tuned.REFINING_BRANCHES)
            effort += child.routing.effort
        return Offspring(child, [], 1, effort)


@dataclass(frozen=True)
class Route(Method):
    """Route it as it is. That is one evaluation, though mending and tidying may take two more routings."""

    refine: bool = False  # spend more effort on branching
    size: bool = False  # first find the best orders and stocks

    def evaluations(self, decoder: Decoder, task: Task) -> int:
        return 1

    def __call__(self, decoder: Decoder, task: Task, allowance: int, stop: threading.Event) -> Offspring:
        router, genome, start, effort = decoder.router, task.genome, task.parent.routing, 0
        is_small = decoder.parameters.single_moves > 0
        noise = (
            np.random.default_rng(task.seed).lognormal(0, task.noise, len(router.unused))
            if task.noise
            else 1.0
        )
        toll, tolled = router.tolls(genome, start, noise / task.toll_divisor)
        if self.size and decoder.sizer:
            sized = decoder.sizer(genome.design, router.pricing.policy(genome, toll))
            genome.provisions, effort = sized or genome.provisions, decoder.sizer.effort
        branches = tuned.REFINING_BRANCHES if self.refine and is_small else tuned.BRANCHES
        child = router(genome, start, toll, branches=branches)
        effort += child.routing.effort
        falls_short = child.routing.violation or (genome.capped & child.routing.critical).any()
        if falls_short and is_small and (genome.links == SHUT).any():
            # Not those that the move has just shut, or the parent would come back.
            genome.links[(genome.links == SHUT) & (task.parent.genome.links == SHUT)] = ON_TRIAL
            toll, tolled = router.tolls(genome, child.routing, noise)
            child = router(genome, child.routing, toll)
            effort += child.routing.effort
        # Tolls distort the flows on the links that stay, so the plan is routed once more without them.
        leaner = router.space.without_idle(child.genome, child.routing.load)
        floor_fell = child.genome.prices is not genome.prices
        if not child.routing.violation and (leaner is not None or tolled or floor_fell):
            settled = child.genome.copy()
            settled.design = settled.design if leaner is None else leaner
            again = router(settled, child.routing, router.tolls(settled, child.routing)[0])
            effort += again.routing.effort
            child = child if again.routing.violation else again
        return Offspring(child, [], 1, effort)


@dataclass(frozen=True)
class ScaleLinks(Improvement):
    """Choose its links by slope scaling. Where customers are assigned whole, that comes first."""

    rounds: int = 1
    screen: bool = False  # give up early on a child that is clearly worse than its parent
    spreads = True

    def own_evaluations(self, decoder: Decoder) -> int:
        return self.rounds + 2 + tuned.ASSIGNING_EVALUATIONS * (decoder.assignment is not None)

    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> Individual | None:
        """None if screening shows that the child is hopeless."""
        genome, start, assignment = task.genome, task.parent.routing, decoder.assignment
        noise, cutoff = _toll_factors(decoder.space, task), _cutoff(search, task) if self.screen else np.inf
        if assignment and not _assign(search, assignment, task, noise, cutoff):
            return None
        child = scale_links(search, genome, start, self.rounds, noise, cutoff)
        if not assignment or not child.routing.violation or assignment.is_whole_problem:
            return child
        genome.links[:, assignment.lanes] = ON_TRIAL  # for the evaluator's branching to choose among
        return scale_links(search, genome, child.routing, 1, noise, cutoff)


def _cutoff(search: LocalSearch, task: Task) -> float:
    """The weighted sum, apart from links, above which a child cannot hope to beat its parent."""
    bar = search.value(task.parent.routing)
    links = link_charges(search, Individual(task.genome, task.parent.routing))
    return bar + tuned.SCREEN_MARGIN * abs(bar) - (1 - tuned.LINK_HOPE) * links


def _assign(
    search: LocalSearch, assignment: Assignment, task: Task, noise: np.ndarray | float, cutoff: float
) -> bool:
    """Give each customer its origin in the task's genome. False if even split customers miss the cutoff."""
    genome, start = task.genome, task.parent.routing
    genome.links[:, assignment.lanes] = ON_TRIAL
    toll = search.router.tolls(genome, start)[0] * noise
    with search.relaxed(assignment.splitting):
        split = search.route(genome, start, toll).routing
    if search.value(split) - link_charges(search, Individual(genome, split)) > cutoff:
        return False
    assignment.choose_links(search, genome, split, toll, task.seed)
    return True


def _toll_factors(space: SearchSpace, task: Task) -> np.ndarray | float:
    """[slots, L], and the same for all routes of a pair."""
    if not (task.noise and space.steered.any()):
        return 1 / task.toll_divisor
    draws = np.random.default_rng(task.seed).lognormal(0, task.noise, (space.slots, space.pair[-1] + 1))
    return (draws / task.toll_divisor)[:, space.pair]
