"""The location model for the search: a genome is a design, a step of conservatism and an assignment."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple

import numpy as np

from resilnet.core.encoding import Individual, Mate, Offspring, Parents, Undoing
from resilnet.core.objectives import objectives_of
from resilnet.core.plan import PlanArrays
from resilnet.indicators import balanced
from resilnet.location.evaluator import LocationEvaluator, Siting
from resilnet.location.moves import Draft, Move, Moves, decode
from resilnet.location.network import LocationNetwork
from resilnet.network.records import CLOSED
from resilnet.tuning import location as tuned
from resilnet.tuning.parameters import location_parameters


class LocationOperator(NamedTuple):
    name: str
    move: Move | None  # None for crossover
    mate: Mate = Mate.NONE
    directed: bool = False
    share: float = 1.0


class LocationDecoder:
    def __init__(self, evaluator: LocationEvaluator) -> None:
        self.evaluator = evaluator

    def __call__(self, task: Draft, allowance: int, stop: threading.Event) -> Offspring:
        siting = decode(self.evaluator, task)
        return Offspring(Individual(siting.design, siting), [], 1, siting.effort)

    def prepare(self, announce: Callable[[], None]) -> None:
        self.evaluator.prepare(announce)


class LocationEncoding:
    """An `Encoding`. Unless conservatism is among the objectives `searched`, it stays at the setting."""

    records: tuple[type, ...] = (Siting,)

    def __init__(
        self,
        network: LocationNetwork,
        searched: Sequence[str],
        rng: Random,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        self.network, self.searched, self.rng = network, searched, rng
        self.noise = np.random.default_rng(rng.getrandbits(64))
        self.evaluator = LocationEvaluator(network)
        self.sketch, self.drafts = None, list[Draft]()
        self.decoder, self.moves = LocationDecoder(self.evaluator), Moves(self.evaluator, rng)
        steps = network.conservatism_steps()
        self.steps = steps if "conservatism" in searched else [network.settings.conservatism]
        moves = [*self.moves.all, *[self._change_conservatism] * (len(self.steps) > 1)]
        self.operators = [LocationOperator(move.__name__, move) for move in moves] + [
            LocationOperator("cross", None, Mate.ANY)
        ]
        self.objectives, parameters = (
            objectives_of(network),
            location_parameters(self.moves.delivery.size, len(searched)),
        )
        self.parameters = replace(parameters, **(overrides or {}))
        self.genes = len(self.moves.sites) * len(searched) + len(self.steps) + 10
        self.plan_bytes = 1000 + 16 * len(network.demand)
        self._first = self.moves.greedy(self.steps[0])
        self.baseline = decode(self.evaluator, self._first)

    def first_tasks(self, count: int, designs: Sequence[np.ndarray]) -> list[Draft]:
        moves, rng, tasks = self.moves, self.rng, [self._first]
        for design in rng.sample(designs, len(designs))[: count // 2]:
            known = self.network.sites.allowed[self.evaluator.places, design]
            tasks.append(moves.draft(np.where(known, design, CLOSED), rng.choice(self.steps)))
            moves.repair(tasks[-1])
        tasks += [moves.greedy(rng.choice(self.steps)) for _ in range(int(tuned.GREEDY_SHARE * count))]
        return tasks[:count] + [self.random_task() for _ in range(count - len(tasks))]

    def adopt_drafts(self, plans: Sequence[Individual]) -> None:
        """There is no sketch."""

    def draft_tasks(self, count: int) -> list[Draft]:
        return []

    def undoings(self, individual: Individual) -> list[Undoing]:
        """None: the moves try each site and level over and over."""
        return []

    def random_task(self) -> Draft:
        return self.moves.random(self.rng.choice(self.steps))

    def vary(self, operator: int, parents: Parents) -> Draft:
        def cross(draft: Draft, _: Siting) -> None:
            self.moves.cross(draft, parents.mate.routing)

        siting: Siting = parents.parent.routing
        backbone = self._backbone(siting.design)
        for _ in range(tuned.TRIES):
            draft = self.moves.mutated(siting, self.operators[operator].move or cross)
            if (
                list(self.searched) == ["cost"]
                and not siting.violation
                and self._backbone(draft.design) == backbone
            ):
                draft.cutoff = siting.cost * (1 + tuned.WORTH_KEEPING)
            if self.moves.has_hope(draft):
                break
        return draft

    def _change_conservatism(self, draft: Draft, parent: Siting) -> None:
        place = int(np.searchsorted(self.steps, draft.conservatism))
        place += self.rng.choice((-1, 1)) * (1 + int(self.rng.expovariate(tuned.CONSERVATISM_RATE)))
        draft.conservatism = self.steps[min(max(place, 0), len(self.steps) - 1)]

    def evaluations(self, task: Draft) -> int:
        return 1

    def signature(self, task: Draft) -> bytes:
        return task.design.tobytes() + task.assigned.tobytes() + task.conservatism.hex().encode()

    def niche(self, individual: Individual) -> bytes:
        """Its reliable sites and its conservatism."""
        siting = individual.routing
        return self._backbone(siting.design) + siting.conservatism.hex().encode()

    def _backbone(self, design: np.ndarray) -> bytes:
        """Its reliable sites. The rest of a design needs several moves to settle around new ones."""
        return np.packbits(self.network.reliable[self.evaluator.places, design]).tobytes()

    def favoured(self, members: Sequence[Individual]) -> np.ndarray:
        return np.ones(len(members), bool)

    def recommended(self, members: Sequence[Individual], points: np.ndarray) -> int:
        return balanced(points)

    def plan(self, outcome: Siting) -> PlanArrays:
        return self.evaluator.plan(outcome)
