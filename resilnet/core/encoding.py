"""What the search needs of a model."""

import threading
from collections.abc import Callable, Hashable, Sequence
from enum import Enum, auto
from random import Random
from typing import Any, NamedTuple, Protocol

import numpy as np

from resilnet.tuning.parameters import SearchParameters


class Outcome(Protocol):
    """An evaluated design. With `violation` 0 it is a feasible plan; otherwise that grades how far it is."""

    @property
    def objectives(self) -> np.ndarray:
        """The values of `Encoding.objectives`, times their signs."""

    @property
    def violation(self) -> float: ...


class Individual(NamedTuple):
    """An evaluated genome, with what its plan really uses written back into it."""

    genome: Any
    routing: Any  # an Outcome


class Offspring(NamedTuple):
    """What came of one task."""

    child: Individual
    others: list[Individual]  # good plans that its local search met on the way
    evaluations: int
    effort: int  # a count of the work done, the same on every machine. A unit takes about 10 ns


class Undoing(NamedTuple):
    """A task of one evaluation that undoes one decision of a plan."""

    decision: Hashable  # equal for the same decision in another plan
    task: Any
    may_gain: bool = True  # false where the multipliers already show that the decision pays


class Mate(Enum):
    """The second parent that an operator needs."""

    NONE = auto()
    ANY = auto()
    NEIGHBOUR = auto()  # one near the first on the front


class AnyOperator(Protocol):
    """A way to make a task from a parent."""

    @property
    def name(self) -> str: ...

    @property
    def mate(self) -> Mate: ...

    @property
    def share(self) -> float:
        """Its part, beside the others', of the effort that is given out whatever the results."""

    @property
    def directed(self) -> bool:
        """Whether it improves a weighted sum of the objectives, and so wants the parent best in that."""


class Parents(NamedTuple):
    parent: Individual
    mate: Individual
    weights: np.ndarray | None = None  # of `Encoding.objectives`; None to keep the parent's
    leads: bool = False  # the parent is the best in the first objective
    favoured: bool = False  # the parent is one of `Encoding.favoured`, and the child should be too


class Decoding(Protocol):
    """Evaluates tasks, on any thread or machine. It can be pickled."""

    def __call__(self, task: Any, allowance: int, stop: threading.Event) -> Offspring:
        """Make from 1 to `allowance` evaluations. Unless `stop` is set, nothing else affects the result."""

    def prepare(self, announce: Callable[[], None]) -> None:
        """Get ready to run. `announce` is called first if that means compiling."""


class Encoding(Protocol):
    """Makes and varies genomes, on the search's own thread. All chance comes from `rng` and `noise`."""

    rng: Random
    noise: np.random.Generator
    parameters: SearchParameters
    objectives: tuple[str, ...]  # those that an Outcome has
    searched: Sequence[str]  # those traded off
    genes: int  # about how many decisions there are
    plan_bytes: int  # about what an Individual takes in memory
    records: tuple[type, ...]  # the NamedTuples and dataclasses in an Individual, for checkpoints
    drafts: list[Any]  # genomes of the sketch that wait to be carried over, the most promising first

    @property
    def sketch(self) -> "Encoding | None":
        """Of a far smaller copy of a large network, which is searched first."""

    @property
    def baseline(self) -> Outcome:
        """Of the design that is likeliest to be feasible."""

    @property
    def decoder(self) -> Decoding: ...

    @property
    def operators(self) -> Sequence[AnyOperator]: ...

    def first_tasks(self, count: int, designs: Sequence[np.ndarray]) -> list[Any]:
        """Up to `count` tasks to begin with: the baseline's design, then some of `designs`, then others."""

    def adopt_drafts(self, plans: Sequence[Individual]) -> None:
        """Make the drafts from the first of these plans of the sketch."""

    def draft_tasks(self, count: int) -> list[Any]:
        """Take up to `count` of the drafts."""

    def random_task(self) -> Any: ...

    def vary(self, operator: int, parents: Parents) -> Any:
        """A task, by the operator at this place."""

    def undoings(self, individual: Individual) -> list[Undoing]:
        """One for each of its decisions, the likeliest waste first."""

    def evaluations(self, task: Any) -> int:
        """The most that the task can use."""

    def signature(self, task: Any) -> bytes | None:
        """Equal for tasks that would give the same plan; None for one that is always worth a try."""

    def niche(self, individual: Individual) -> bytes:
        """Equal for plans that differ only in detail. Only the best of each niche survive."""

    def favoured(self, members: Sequence[Individual]) -> np.ndarray:
        """For each plan of a front, whether it lies in a part that users want to see well covered."""

    def recommended(self, members: Sequence[Individual], points: np.ndarray) -> int:
        """The position of the plan that users are shown first. `points` are the searched objectives."""

    def plan(self, outcome: Any) -> Any:
        """The whole plan. The search never looks into it."""
