"""Solving several variants of a network, and carrying the best plans from each to the others."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from resilnet.api.exact import solve_exact
from resilnet.api.hazard_fitting import fit_scenarios
from resilnet.api.progress import Listener, compile_seconds, ignore
from resilnet.api.solving import solve
from resilnet.core.plan import PlanArrays, relabelled
from resilnet.core.score import Score
from resilnet.errors import NoFeasiblePlan
from resilnet.loading import read_network, with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.moea.search_options import SearchOptions
from resilnet.network.hazard_draws import hazards_of, without_hazards
from resilnet.network.records import Labels
from resilnet.reporting.sentences import ignoring
from resilnet.results.packed_plan import LazyPlans, PackedPlan
from resilnet.results.run import Run, make_run, packed_plan, plan_arrays
from resilnet.studies.study import Announcer, Clock

EXACT, SEARCH, NO_TIME = "exact", "search", "no time"
BLANKS = "A blank cost means that no feasible plan was found. With the method exact, none exists."
_EXACT_VARIABLES = 20_000
"""Beyond this the exact solver would seldom finish, and its time is better spent on the search."""
_EXACT_SHARE = 0.75
_LEAST_SECONDS = 0.3
_FIRST_TURN = 0.6
_RETRY = 1.5
"""The exact solver tries a case again only with this many times as long."""
_SEEDS = 6

Kind = TypeVar("Kind", bound=AnyNetwork)


@dataclass(frozen=True, eq=False)
class Found:
    plan: PlanArrays
    score: Score


class Case:
    """A variant of a network, and the feasible plans known for it."""

    def __init__(self, name: str, network: AnyNetwork) -> None:
        self.name, self.network, self.scorer = name, network, model_of(network).scorer()
        self.found: list[Found] = []
        self.method = NO_TIME
        self.seen, self.seconds = 0, 0.0  # how much of the pool it was offered, and its last turn

    @property
    def best(self) -> Found | None:
        return min(self.found, key=lambda found: found.score.objectives, default=None)

    @property
    def cost(self) -> float:
        return self.best.score.cost if self.best else np.nan

    def offer(self, plan: PlanArrays, labels: Labels) -> None:
        """Keep a plan of another variant, which has these labels, if it is feasible here."""
        # Without a conservatism of its own, a plan is held to just what this network's settings ask.
        carried = relabelled(plan._replace(conservatism=0.0), labels, self.network.labels)
        if carried is not None and (score := self.scorer(carried)).feasible:
            self.found.append(Found(carried, score))

    def row(self) -> dict[str, float | str]:
        """The cheapest plan's figures, or blanks if there is none."""
        plan, score = (self.best.plan, self.best.score) if self.best else (None, None)
        row = model_of(self.network).study_row(plan, score)
        if self.network.gives("demand.price"):
            row["profit"] = score["profit"] if score else np.nan
        return {**row, "method": self.method}


class CaseSolver:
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
        self.pool: list[tuple[PlanArrays, Labels]] = []

    def settled(self, network: Kind, share: float) -> Kind:
        """The network with its hazards made into scenarios for good, in part of this share of the time.

        Cases can be compared, and can pass plans to each other, only if no solver changes their scenarios.
        """
        if hazards_of(network) is None:
            return network
        self.clock.compile(network, self.progress)
        fitted = fit_scenarios(network, solve, max(share * self.clock.left(), _LEAST_SECONDS))
        return cast(Kind, without_hazards(with_scenarios(fitted, "hazards")))

    def cheapest(self, cases: Sequence[Case], share: float) -> None:
        """Look for each case's cheapest plan, with this share of the time that is left.

        Those that the exact solver does not finish get a second turn, from what the others have found by
        then. Otherwise the later cases would look better merely for having been searched for longer.
        """
        if cases:  # compiling does not count against the limit
            self.clock.end += compile_seconds(
                model_of(cases[0].network).prepare_exact, self.progress or ignore
            )
        reserved = (1 - share) * self.clock.left()
        for turn in (_FIRST_TURN, 1.0) if len(cases) > 1 else (1.0,):
            waiting = [case for case in cases if case.method != EXACT]
            later = reserved + (1 - turn) * (self.clock.left() - reserved)
            for place, case in enumerate(waiting):
                self._solve(case, (self.clock.left() - later) / (len(waiting) - place))
        for case in cases:
            self.carry(case)

    def carry(self, case: Case) -> None:
        """Offer a case the plans that it has not seen, so that more options can never come out dearer."""
        for plan, labels in self.pool[case.seen :]:
            case.offer(plan, labels)
        case.seen = len(self.pool)

    def _solve(self, case: Case, seconds: float) -> None:
        end = self.clock.left() - seconds
        if self.seeds and (self.clock.left() < 0 or (case.method == SEARCH and seconds < _LEAST_SECONDS)):
            return
        self.say(f"Solving: {case.name}")
        self.carry(case)
        carried, seconds = case.best, self.clock.left() - end
        run, case.method = self.front(case, ["cost"], seconds, exact=seconds > _RETRY * case.seconds)
        case.seconds = seconds
        if run is not None:
            self.seeds.append(run)
            case.offer(plan_arrays(run, 1), case.network.labels)
            if case.best is not carried:
                self.pool.append((plan_arrays(run, 1), case.network.labels))
                case.seen += 1

    def front(
        self, case: Case, objectives: Sequence[str], seconds: float, exact: bool = True
    ) -> tuple[Run | None, str]:
        """The proven front if the exact solver finishes, or else the best found, if any."""
        network, end = _already_doubted(case.network), self.clock.left() - seconds

        def run_of(plans: Sequence[PlanArrays]) -> Run:
            return make_run(network, plans, command="study", objectives=objectives, options={}, outcome={})

        runs = [run_of([case.best.plan])] if case.best else []
        methods = model_of(network).special_methods(objectives) + ["milp"] * suits_exact(network)
        for method in methods if exact else ():
            limit = max(_EXACT_SHARE * seconds / len(methods), _LEAST_SECONDS)
            try:
                runs.append(
                    solve_exact(
                        network, objectives=objectives, method=method, time=limit, workers=self.workers
                    )
                )
            except NoFeasiblePlan as error:
                if error.proven:
                    return None, EXACT
            else:
                if runs[-1].info["outcome"]["coverage"] == "complete":
                    return runs[-1], EXACT
        self.clock.compile(network, self.progress)
        with contextlib.suppress(NoFeasiblePlan):
            runs.append(
                solve(
                    network,
                    objectives=objectives,
                    time=max(self.clock.left() - end, _LEAST_SECONDS),
                    seed=self.seed + len(self.seeds),
                    workers=self.workers,
                    start=[*runs, *self.seeds[-_SEEDS:]],
                )
            )
        if len(runs) > 1:
            packed = [packed_plan(run, plan) for run in runs for plan in run.front["plan"]]
            runs.append(run_of(LazyPlans(PackedPlan.unpack, packed)))
        return (runs[-1] if runs else None), SEARCH


def _already_doubted(network: AnyNetwork) -> AnyNetwork:
    """So that no solver warns of what a study's own edits made doubtful."""
    return replace(network, warnings=(*network.warnings, *model_of(network).plausibility_warnings()))


def suits_exact(network: AnyNetwork) -> bool:
    return model_of(network).count_variables() <= _EXACT_VARIABLES


def variant(network: Kind, tables: Mapping[str, pd.DataFrame]) -> Kind:
    """The network of these edited tables, under the same name. Today's may not suit it, and are left out."""
    kept = {name: table for name, table in tables.items() if name not in ("today", "today_flows")}
    edited = read_network({name: table for name, table in kept.items() if len(table)})
    return cast(Kind, replace(edited, name=network.name))


def with_setting(
    tables: Mapping[str, pd.DataFrame], name: str, value: float | str
) -> dict[str, pd.DataFrame]:
    values = dict(tables["settings"][["setting", "value"]].to_numpy()) if "settings" in tables else {}
    text = value if isinstance(value, str) else repr(float(value)).removesuffix(".0")
    rows = list((values | {name: text}).items())
    return {**tables, "settings": pd.DataFrame(rows, columns=["setting", "value"])}


def hazard_notes(network: AnyNetwork) -> list[str]:
    """Given the network as it was loaded."""
    note = "Costs, and proofs, hold for the scenarios that were made from the hazards."
    return [note] * (hazards_of(network) is not None)


def method_notes(network: AnyNetwork, methods: Sequence[str]) -> list[str]:
    exact, searched, skipped = (list(methods).count(method) for method in (EXACT, SEARCH, NO_TIME))
    if exact == len(methods):
        return [f"The exact solver finished every case, so every cost is proven{ignoring(network)}."]
    notes = [
        f"Of {len(methods)} cases, the exact solver finished {exact}{ignoring(network)}, and {searched} "
        "are the best that the search found. There, small differences may be noise, and more time helps."
    ]
    return notes + [f"Time ran out before {skipped}, which have only plans of other cases."] * bool(skipped)
