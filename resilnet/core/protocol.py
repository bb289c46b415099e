"""What every model offers. The commands, studies and reports ask a `Model`, and not which one it is."""

import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from resilnet.core.effort import Effort
from resilnet.core.encoding import Encoding
from resilnet.core.objectives import FIGURES, Objective, figures_of
from resilnet.core.plan import PlanArrays
from resilnet.core.score import Breakdown, Score
from resilnet.errors import InputError, NoFeasiblePlan, Problem
from resilnet.network.records import BaseNetwork
from resilnet.tables.cells import TextTable
from resilnet.tables.columns import Schema
from resilnet.tables.findings import Findings

Announce = Callable[[], None]
"""Called before something is compiled."""


DESIGN_SECONDS = 10.0
"""What may be spent on one design's harder choices, and on their proof, unless a time is given."""


class DesignRequest(NamedTuple):
    """The checked options of `evaluate`."""

    design: np.ndarray
    engine: str  # "flow" or "lp": which is tried first
    announce: Announce
    seconds: float | None = None
    conservatism: float = 0.0  # in the location model


class DesignResult(NamedTuple):
    plan: PlanArrays  # if the design has no feasible plan, the evaluator's nearest miss
    proven: bool  # that it is the cheapest, or that none is feasible


@dataclass(frozen=True, eq=False)
class ExactRequest:
    """The checked options of `solve_exact`."""

    objectives: Sequence[str]
    method: str
    grid: int | None
    deadline: float  # a `time.monotonic` reading
    solver: str
    workers: int
    scheduler: str | None
    starts: Sequence[PlanArrays]
    progress: Callable[[np.ndarray, int], None]  # hears of the points so far, and the solver calls
    stop: threading.Event


class ExactResult(NamedTuple):
    plans: list[PlanArrays]
    gaps: list[float]  # for each plan; 0 if it is proven
    outcome: dict[str, Any]  # for the run's info


class Proof(NamedTuple):
    bounds: dict[str, float]  # by objective
    cheapest: PlanArrays | None = None  # a feasible plan, if bounding the cost met one


class AsRun(NamedTuple):
    """What the table `today_flows` comes to."""

    scenario: int  # whose prices and demand it is set against
    score: Score
    misfits: list[Problem]


class SiteGroup(NamedTuple):
    """One kind of decision about sites, such as opening or fortifying."""

    column: str  # of a front, which counts these sites
    heading: str  # what a plan does with them
    choices: np.ndarray  # [N, C] bool: those that belong to it
    names_level: bool

    def sites(self, design: np.ndarray) -> np.ndarray:
        """[N] bool: the design's sites in this group."""
        return self.choices[np.arange(len(design)), design]


class MapFeatures(NamedTuple):
    """What a map draws beside the sites."""

    pairs: tuple[np.ndarray, np.ndarray]  # the origins and destinations of all that may ship
    customers: np.ndarray  # [N] bool: drawn as markets while they have no open facility
    ring: str  # what a ring around a site is called
    ringed: np.ndarray  # [N, C] bool: the choices that get one


class Provision(NamedTuple):
    """Something that a plan may decide beside its sites, such as a contract."""

    group: str
    label: str
    is_amount: bool  # otherwise it is done or not


class Model(Protocol):
    """One network with the methods of its model. Get it from `resilnet.models.model_of`.

    Making one is free: Pyomo and numba are imported by the methods that need them. An implementation
    inherits from this class, and so gets the methods that have a body here.
    """

    @property
    def network(self) -> BaseNetwork: ...

    @property
    def figures(self) -> tuple[Objective, ...]:
        """The objectives and other figures of the network's plans, in the order of a front's columns."""
        return tuple(FIGURES[name] for name in figures_of(self.network))

    # Checking and scoring

    def parts(self) -> dict[str, int]:
        """How many of each thing the network has."""

    def plausibility_warnings(self) -> list[Problem]:
        """What is valid, but surely not meant."""
        return []

    def out_of_reach(self, design: np.ndarray) -> str:
        """The customers that the design cannot serve in any case, and why; empty if there are none."""
        return ""

    def as_run(self) -> AsRun | None:
        """None unless the network says what was really shipped."""
        return None

    def scenario_summary(self) -> pd.DataFrame | None:
        """A row that describes each scenario, if the model has any."""
        return None

    def scorer(self) -> Callable[[PlanArrays], Score]:
        """The one judge of plans. Keep it to score many."""

    def no_plan_error(
        self, seconds: float, *, proven: bool = False, closest: PlanArrays | None = None
    ) -> NoFeasiblePlan:
        """Why there is no plan, in about `seconds`, from the caller's proof or its `closest` miss."""

    # One design, and the search

    def prepare(self, announce: Announce) -> None:
        """Load or compile the evaluator."""

    def solve_design(self, request: DesignRequest) -> DesignResult:
        """The cheapest plan that is found for one design."""

    def cheapest_plan(self, design: np.ndarray, engine: str, announce: Announce) -> PlanArrays:
        """The design's cheapest plan or, if it has none, the evaluator's nearest miss."""
        return self.solve_design(DesignRequest(design, engine, announce)).plan

    def encoding(
        self, searched: Sequence[str], rng: Random, overrides: Mapping[str, Any] | None = None
    ) -> Encoding:
        """`overrides` replace some of the `SearchParameters` that suit the network's size."""

    # Proofs

    def special_methods(self, objectives: Sequence[str]) -> list[str]:
        """The exact methods for these objectives, other than "milp"."""
        return []

    def prepare_exact(self, announce: Announce) -> None:
        """Load or compile what the special methods need."""
        return None

    def count_variables(self) -> int:
        """About how many the MILP has."""

    def exact_front(self, request: ExactRequest) -> ExactResult:
        """Raises ProvenInfeasible if no plan exists."""

    def lower_bounds(self, objectives: Sequence[str], effort: Effort) -> Proof:
        """For each minimised objective that can be bounded, a value that no plan goes below.

        It uses one core. The same effort gives the same proof.
        It compiles nothing: without `prepare_exact`, a location model's cost may be missing.
        """

    def write_milp(self, objectives: Sequence[str], path: Path) -> None: ...

    # What summaries, reports and studies show

    def site_groups(self) -> list[SiteGroup]: ...

    def counts(self, plan: PlanArrays, score: Score) -> dict[str, int]:
        """The columns of a front that follow its figures."""
        return {group.column: int(group.sites(plan.design).sum()) for group in self.site_groups()}

    def map_features(self) -> MapFeatures: ...

    def provisions(self) -> list[Provision]:
        return []

    def provided(self, plan: PlanArrays) -> np.ndarray:
        """The plan's value of each of `provisions`; 0 where it has none."""
        return np.zeros(0)

    def scenario_table(self, score: Score) -> pd.DataFrame | None:
        """A plan's figures in each scenario, if the model has any."""
        return None

    def breakdown(self, plan: PlanArrays) -> Breakdown | None:
        """A plan's service, utilisation and flow costs in each scenario, if the model has any."""
        return None

    def range_draws(self, samples: int, seed: int) -> Callable[[PlanArrays], pd.DataFrame]:
        """Draws within the network's ranges. They give a plan's cost in each, and whether it falls short."""
        raise InputError(f"{self.network.name} has no ranges to draw from.")

    def study_row(self, plan: PlanArrays | None, score: Score | None) -> dict[str, float]:
        """What a study's table shows of a case's cheapest plan. Without one, each figure is NaN."""

    def study_notes(self) -> list[str]:
        """What the reader of a study should know about this case."""
        return []

    def governed_by(self, setting: str) -> dict[str, pd.DataFrame]:
        """The network's tables, without whatever would override this setting."""
        return self.network.tables


@dataclass(frozen=True, eq=False)
class ModelKind:
    """How a model's networks are recognised, built and given their `Model`."""

    name: str  # the `model_name` of its networks
    schema: Schema
    needed_tables: str  # in words, for someone who fills in a new network
    recognises: Callable[[Collection[str]], bool]  # from the folded names of the files or sheets
    build: Callable[[str, Mapping[str, TextTable], set[str], Findings], Any]  # name, tables, those unread
    model: Callable[[Any], Model]
