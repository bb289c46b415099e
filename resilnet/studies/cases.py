"""Solving several variants of a network, and carrying the best plans from each to the others."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from time import monotonic

import numpy as np
import pandas as pd

from resilnet.api.exact import solve_exact
from resilnet.api.progress import Listener
from resilnet.api.solving import solve
from resilnet.errors import NoFeasiblePlan
from resilnet.evaluation.plan import PlanArrays, column_labels
from resilnet.evaluation.scorer import Score, Scorer
from resilnet.exact.volumes import count_variables
from resilnet.moea.options import SearchOptions
from resilnet.network.loading import read_network
from resilnet.network.model import CLOSED, FIRST_LEVEL, Labels, Network
from resilnet.results.run import Run, make_run, plan_arrays
from resilnet.studies.study import Announcer, Clock

EXACT, SEARCH = "exact", "search"
_EXACT_VARIABLES = 20_000
"""Beyond this the exact solver would seldom finish, and its time is better spent on the search."""
_EXACT_SHARE = 0.75
_LEAST_SECONDS = 0.3
_SEEDS = 8


@dataclass(frozen=True, eq=False)
class Found:
    plan: PlanArrays
    score: Score


class Case:
    """A variant of a network, and the feasible plans known for it."""

    def __init__(self, name: str, network: Network) -> None:
        self.name, self.network, self.scorer = name, network, Scorer(network)
        self.found: list[Found] = []
        self.method = SEARCH

    @property
    def best(self) -> Found | None:
        return min(self.found, key=lambda found: found.score.objectives, default=None)

    @property
    def cost(self) -> float:
        return self.best.score.cost if self.best else np.nan

    def offer(self, plan: PlanArrays, labels: Labels) -> None:
        """Keep a plan of another variant, which has these labels, if it is feasible here."""
        carried = relabelled(plan, labels, self.network.labels)
        if carried is not None and (score := self.scorer(carried)).feasible:
            self.found.append(Found(carried, score))

    def row(self) -> dict[str, float | str]:
        """The cheapest plan's figures, or blanks if there is none."""
        row: dict[str, float | str] = dict.fromkeys(("cost", "non_resiliency", "unmet", "service"), np.nan)
        if self.best:
            score = self.best.score
            unmet = float(self.network.probability @ score.by_scenario["lost"])
            row = dict(
                zip(row, (score.cost, score.non_resiliency, unmet, score.expected_service), strict=True)
            )
        return row | {"method": self.method}


class Solver:
    """Shares a study's time between its cases."""

    def __init__(
        self,
        clock: Clock,
        seed: int,
        workers: int | None,
        progress: Listener | None,
        announce: Announcer | None,
    ) -> None:
        SearchOptions(seed=seed, workers=workers)  # refuse bad ones before the long part
        self.clock, self.seed, self.workers = clock, seed, workers
        self.progress, self.say = progress, announce or (lambda _: None)
        self.seeds: list[Run] = []

    def cheapest(self, case: Case, share: float) -> None:
        """Look for a case's cheapest plan, with this share of the time that is left."""
        self.say(f"Solving: {case.name}")
        if case.best:
            self.remember(case.network, case.best.plan)
        run, case.method = self.front(case.network, ["cost"], share)
        if run is not None:
            case.offer(plan_arrays(run, 1), case.network.labels)
            self.seeds.append(run)

    def among(self, case: Case, solved: list[Case], share: float) -> None:
        """Solve a case, trade plans with those already `solved`, and join them.

        Every case thus sees every plan, so one that only adds options to another cannot come out dearer.
        """
        for other in solved:
            if other.best:
                case.offer(other.best.plan, other.network.labels)
        carried = case.best
        self.cheapest(case, share)
        if case.best and case.best is not carried:
            for other in solved:
                other.offer(case.best.plan, case.network.labels)
        solved.append(case)

    def remember(self, network: Network, plan: PlanArrays) -> None:
        """Let later searches start from this plan's design."""
        self.seeds.append(
            make_run(network, [plan], command="study", objectives=["cost"], options={}, outcome={})
        )

    def front(self, network: Network, objectives: Sequence[str], share: float) -> tuple[Run | None, str]:
        """The proven front if the exact solver finishes, or else the best found, if any."""
        unsolved, seconds = None, share * self.clock.left()
        end = monotonic() + seconds
        if count_variables(network) <= _EXACT_VARIABLES:
            try:
                limit = max(_EXACT_SHARE * seconds, _LEAST_SECONDS)
                unsolved = solve_exact(network, objectives=objectives, time=limit, workers=self.workers)
            except NoFeasiblePlan as error:
                if error.proven:
                    return None, EXACT
            else:
                if unsolved.info["outcome"]["interrupted"]:
                    raise KeyboardInterrupt
                if unsolved.info["outcome"]["coverage"] == "complete":
                    return unsolved, EXACT
        deadline = self.clock.end
        self.clock.compile(network, self.progress)
        end += self.clock.end - deadline
        runs = [unsolved] if unsolved else []
        with contextlib.suppress(NoFeasiblePlan):
            runs.append(
                solve(
                    network,
                    objectives=objectives,
                    time=max(end - monotonic(), _LEAST_SECONDS),
                    seed=self.seed,
                    workers=self.workers,
                    start=[*runs, *self.seeds[: -_SEEDS - 1 : -1]],
                )
            )
            if runs[-1].info["outcome"]["stopped_by"] == "request":
                raise KeyboardInterrupt
        if len(runs) > 1:
            plans = [plan_arrays(run, plan) for run in runs for plan in run.front["plan"]]
            runs.append(
                make_run(network, plans, command="study", objectives=objectives, options={}, outcome={})
            )
        return (runs[-1] if runs else None), SEARCH


def variant(network: Network, tables: Mapping[str, pd.DataFrame]) -> Network:
    """The network of these edited tables, under the same name."""
    return replace(
        read_network({name: table for name, table in tables.items() if len(table)}), name=network.name
    )


def with_setting(tables: Mapping[str, pd.DataFrame], name: str, value: float) -> dict[str, pd.DataFrame]:
    values = dict(tables["settings"][["setting", "value"]].to_numpy()) if "settings" in tables else {}
    rows = list((values | {name: repr(float(value)).removesuffix(".0")}).items())
    return {**tables, "settings": pd.DataFrame(rows, columns=["setting", "value"])}


def method_note(methods: Sequence[str]) -> str:
    exact = list(methods).count(EXACT)
    if exact == len(methods):
        return "The exact solver finished every case, so every figure is proven."
    which = f"The exact solver finished {exact} of {len(methods)} cases. The rest" if exact else "All cases"
    return f"{which} are the best that the search found: small differences may be noise, and more time helps."


def relabelled(plan: PlanArrays, old: Labels, new: Labels) -> PlanArrays | None:
    """The same plan in other labels for the same sites, or None if it uses something that they lack."""
    if old == new:
        return plan
    design = plan.design.copy()
    for site in np.flatnonzero(design >= FIRST_LEVEL):
        level = old.levels[site][design[site] - FIRST_LEVEL]
        design[site] = FIRST_LEVEL + new.levels[site].index(level) if level in new.levels[site] else CLOSED
    lacking = ((design == CLOSED) & (plan.design != CLOSED)).any()
    flows, activity, known = plan.flows.copy(), plan.activity.copy(), column_labels(new)
    for column, names in column_labels(old).items():
        positions = pd.Index(known[column], dtype=object).get_indexer(pd.Index(names, dtype=object))
        for rows in (flows, activity):
            if column in (rows.dtype.names or ()):
                rows[column] = positions[rows[column]]
                lacking |= (rows[column] < 0).any()
    return None if lacking else PlanArrays(design, flows, activity)
