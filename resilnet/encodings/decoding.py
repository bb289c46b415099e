"""Tasks, and the decoder that carries them out on a worker: from a genome to plans."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from resilnet.core.encoding import Individual, Offspring
from resilnet.encodings.assignment import Assignment, single_sourced
from resilnet.encodings.genome import Genome
from resilnet.encodings.router import LocalSearch, OutOfEvaluations, Router
from resilnet.encodings.scatter import neighbourhoods
from resilnet.encodings.site_relaxation import Relaxation
from resilnet.encodings.spreading import MOST_SPREAD, spread
from resilnet.evaluation.sizing import Sizer, can_size
from resilnet.tuning.parameters import SearchParameters


class Task(NamedTuple):
    genome: Genome
    parent: Individual  # its routing is the warm start
    method: "Method"
    mate: Individual | None = None
    noise: float = 0.0  # the spread of the logarithm of each toll
    toll_divisor: float = 1.0  # divides the first tolls
    seed: int = 0


class Decoder:
    """A `Decoding`. It holds what the methods share."""

    def __init__(self, router: Router, parameters: SearchParameters) -> None:
        self.router, self.space, self.parameters = router, router.space, parameters
        self.sizer = Sizer(router.evaluator) if can_size(router.evaluator) else None
        self.near = neighbourhoods(self.space)
        network = self.space.network
        is_one_case = math.prod(network.shape[:2]) == 1
        self.assignment = Assignment(router) if is_one_case and len(single_sourced(network)) else None

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.space, one_period=self.parameters.sketch_scenarios > 0)

    def prepare(self, announce: Callable[[], None]) -> None:
        self.router.evaluator.prepare(announce)

    def __call__(self, task: Task, allowance: int, stop: threading.Event) -> Offspring:
        return task.method(self, task, allowance, stop)


class Method(ABC):
    """How a task's genome becomes plans."""

    @abstractmethod
    def __call__(self, decoder: Decoder, task: Task, allowance: int, stop: threading.Event) -> Offspring: ...

    @abstractmethod
    def evaluations(self, decoder: Decoder, task: Task) -> int:
        """The most that the task can use."""


class Improvement(Method):
    """A local search on the weighted sum that the genome's prices give. It ends when its allowance does."""

    @abstractmethod
    def improve(self, search: LocalSearch, decoder: Decoder, task: Task) -> object: ...

    @abstractmethod
    def own_evaluations(self, decoder: Decoder) -> int:
        """The most that `improve` can use."""

    def worth_spreading(self, search: LocalSearch, task: Task) -> float:
        """The weighted sum below which its result is also routed at other prices."""
        return search.value(task.parent.routing)

    spreads = False
    """Whether it makes new links, which on a large network are too dear to give just one plan."""

    def __call__(self, decoder: Decoder, task: Task, allowance: int, stop: threading.Event) -> Offspring:
        search = LocalSearch(decoder.router, task.genome, allowance, stop)
        with suppress(OutOfEvaluations):
            self.improve(search, decoder, task)
            best = search.best if self._spreads(decoder) else None
            if best and search.value(best.routing) < self.worth_spreading(search, task):
                spread(search, best, task.seed)
        return search.offspring(fallback=task.parent)

    def evaluations(self, decoder: Decoder, task: Task) -> int:
        return self.own_evaluations(decoder) + MOST_SPREAD * self._spreads(decoder)

    def _spreads(self, decoder: Decoder) -> bool:
        is_large = decoder.parameters.sketch_scenarios > 0
        return self.spreads and is_large and bool(decoder.space.priced)
