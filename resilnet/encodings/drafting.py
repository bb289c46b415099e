"""Prepares the search of a large network: a sketch that can be trusted, and a first plan of the network."""

import threading

import numpy as np

from resilnet.encodings.construction import Construction
from resilnet.encodings.decoding import Decoder
from resilnet.encodings.routing import Trail
from resilnet.encodings.space import SearchSpace
from resilnet.encodings.tasks import Method, Task
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.model.encoding import Individual
from resilnet.network.model import CLOSED

_RELAXATION_STEPS = 12
_MOST_EFFORT = 4e8
"""About 4 s. Routings of the network may take this much to test sketches, and again to choose levels."""


def lean_design(decoder: Decoder, fullest: Individual) -> np.ndarray:
    """Good sites and levels for the first objective."""
    task = Task(fullest.genome, fullest, Method.CONSTRUCT)
    trail = Trail(decoder.router, task, decoder.evaluations(task), threading.Event())
    build = Construction(trail, decoder.relaxation, fullest.genome)
    return build(fullest.routing, _RELAXATION_STEPS, np.ones(len(fullest.genome.design))).genome.design


class Trials:
    """Routes the sketch's lean designs on the network, within a limit on effort."""

    def __init__(self, evaluator: FlowEvaluator, space: SearchSpace) -> None:
        self.evaluator, self.space, self.effort = evaluator, space, 0

    @property
    def are_spent(self) -> bool:
        return self.effort >= _MOST_EFFORT

    def __call__(self, design: np.ndarray, start: Routing | None = None) -> Routing:
        routing = self.evaluator(design, start=start)
        self.effort += routing.effort
        return routing

    def made_feasible(self, routing: Routing) -> Routing:
        """All sites can take a hundred times as long to route as a few, so they are the last resort."""
        for safer in (self.space.fortified(routing.design), self.space.fullest_design()):
            if routing.violation and (safer != routing.design).any():
                routing = self(safer)
        return routing

    def best_levels(self, routing: Routing) -> Routing:
        """Raise the levels of each role's sites together while that pays, or else lower them."""
        self.effort = routing.effort
        for peers in _roles(self.space):
            opened, before = peers[routing.design[peers] != CLOSED], routing
            for step in (1, -1):
                while not self.are_spent and (better := self._shifted(routing, opened, step)):
                    routing = better
                if routing is not before:
                    break
        return routing

    def _shifted(self, routing: Routing, sites: np.ndarray, step: int) -> Routing | None:
        design = routing.design.copy()
        design[sites] = [self.space.nearest_choice(site, design[site] + step) for site in sites]
        if (design == routing.design).all():
            return None
        trial = self(design, routing)
        return trial if not trial.violation and trial.objectives[0] < routing.objectives[0] else None


def least_choices(space: SearchSpace, design: np.ndarray) -> np.ndarray:
    """[N]: for each site, the lowest level that the design has in its role.

    Drafts get at least that, since a few averaged scenarios show too little of what protection is worth.
    """
    least = space.network.sites.plainest.copy()
    for peers in _roles(space):
        if (opened := design[peers][design[peers] != CLOSED]).size:
            least[peers] = [space.nearest_choice(site, opened.min()) for site in peers]
    return least


def _roles(space: SearchSpace) -> list[np.ndarray]:
    roles = space.network.sites.role[space.fortifiable]
    return [space.fortifiable[roles == role] for role in np.unique(roles)]
