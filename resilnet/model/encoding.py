"""What the search needs of a model."""

from collections.abc import Callable, Sequence
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

if TYPE_CHECKING:
    from resilnet.model.plan import PlanArrays
    from resilnet.network.model import BaseNetwork


class Outcome(Protocol):
    """An evaluated design. With `violation` 0 it is a feasible plan; otherwise that grades how far it is."""

    @property
    def objectives(self) -> np.ndarray:
        """Every objective of the network, times its sign."""

    @property
    def violation(self) -> float: ...


class Individual(NamedTuple):
    """An evaluated genome, with what its plan really uses written back into it."""

    genome: Any
    routing: Any  # an Outcome


class Decoding(Protocol):
    """Evaluates tasks, on any thread or machine. It can be pickled, and a result depends only on its task."""

    def __call__(self, task: Any) -> tuple[Individual, int]:
        """The evaluated genome, and the effort spent on it. A unit of effort takes about 5 ns."""

    def prepare(self, announce: Callable[[], None]) -> None:
        """Get ready to run. `announce` is called first if that means compiling."""


class Encoding(Protocol):
    """Makes and varies genomes, on the search's own thread. All chance comes from `rng` and `noise`."""

    rng: Random
    noise: np.random.Generator
    searched: Sequence[str]  # the objectives traded off
    is_small: bool  # evaluations are quick, so a large population can be afforded
    genes: int  # about how many decisions there are
    plan_bytes: int  # about what an Individual takes in memory
    records: tuple[type, ...]  # the NamedTuples and dataclasses in an Individual, for checkpoints

    @property
    def network(self) -> "BaseNetwork": ...

    @property
    def baseline(self) -> Outcome:
        """Of the design that is likeliest to be feasible."""

    @property
    def decoder(self) -> Decoding: ...

    @property
    def operators(self) -> Sequence[object]: ...

    @property
    def blending(self) -> Sequence[int]:
        """The places of the operators whose mate should be the parent's neighbour on the front."""

    def first_tasks(self, count: int, seeds: Sequence[np.ndarray]) -> list[Any]:
        """`count` tasks to begin with: the baseline's design, then some of the designs in `seeds`."""

    def random_task(self) -> Any: ...

    def vary(self, operator: int, parent: Individual, mate: Individual, leads: bool = False) -> Any:
        """A task, by the operator at this place. `leads`: the parent is the best in the first objective."""

    def signature(self, task: Any) -> bytes | None:
        """Equal for tasks that would give the same plan; None for one that is always worth a try."""

    def structure(self, individual: Individual) -> bytes:
        """Equal for plans that differ only in detail. The best of each structure gets time to improve."""

    def plan(self, outcome: Any) -> "PlanArrays": ...
