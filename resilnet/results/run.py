"""A run: a front of plans, with what it was computed from."""

import platform
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from resilnet.core.objectives import figures_of, minimised, objectives_of
from resilnet.core.plan import Plan, PlanArrays
from resilnet.core.score import Score
from resilnet.errors import InputError
from resilnet.indicators import non_dominated, rounded
from resilnet.loading import lacks_scenarios, with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.network.records import Network
from resilnet.results.packed_plan import LazyPlans, PackedPlan, pack, wanted_in
from resilnet.results.plan_names import plan_number
from resilnet.views import html_view
from resilnet.workers import available_cores

Result = TypeVar("Result")

_LIBRARIES = ("resilnet", "numpy", "numba", "pandas", "pymoo", "moocore", "pyomo", "highspy")
_DETAILS = ("worst_cost", "tail_cost", "spend")
_FLOWS_WORTH_A_THREAD = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The result of a command: a front of plans, with what it was computed from.

    Attributes:
        network: The network that was solved.
        front: A row for each plan, cheapest first, with its number and its figures.
        history: How a search converged. It is empty for other commands.
        info: The command, its objectives and options, library versions, and how it ended.
    """

    network: AnyNetwork
    front: pd.DataFrame
    history: pd.DataFrame
    info: dict[str, Any]
    _plans: Sequence[PackedPlan]
    _scores: Sequence[Score] = ()

    def __repr__(self) -> str:
        return f"<Run of {self.info['command']} on {self.network.name!r}: {len(self._plans)} plans>"

    def _repr_html_(self) -> str | None:
        return html_view(self)

    @property
    def objectives(self) -> list[str]:
        """The objectives that the front trades off."""
        return list(self.info["objectives"])

    def plan(self, plan: int | str) -> Plan:
        """One plan of the front, as tables.

        Args:
            plan: Its number in the front's `plan` column, or "recommended".

        Returns:
            Its design, flows, activity and any commitments.
        """
        return plan_arrays(self, plan_number(self.front, self.objectives, plan)).tables(self.network.labels)

    def scenarios(self, plan: int | str) -> pd.DataFrame:
        """A plan's cost, impact, non-resiliency, service and lost units if each scenario comes to pass.

        Args:
            plan: Its number in the front's `plan` column, or "recommended".

        Returns:
            A table with a row for each scenario.
        """
        table = model_of(self.network).scenario_table(
            plan_score(self, plan_number(self.front, self.objectives, plan))
        )
        if table is None:
            raise lacks_scenarios(self.network, "A table of scenarios")
        return table


def packed_plan(run: Run, plan: int) -> PackedPlan:
    """The plan with this number. Its design and commitments can be read at no cost."""
    if not isinstance(plan, int | float | np.number) or plan not in range(1, len(run._plans) + 1):
        raise InputError(f"This run has no plan {plan}. Give a number from 1 to {len(run._plans)}.")
    return run._plans[int(plan) - 1]


def plan_arrays(run: Run, plan: int) -> PlanArrays:
    """The plan with this number in full. A large one is unpacked at each call."""
    return packed_plan(run, plan).unpack()


def network_with_service(run: Run) -> Network | None:
    """The run's network, if its plans can lose demand and so have a service."""
    return with_scenarios(run.network, "Service") if "expected_service" in run.front else None


def network_with_periods(run: Run) -> Network | None:
    """The run's network, if it has several periods."""
    network = network_with_service(run)
    return network if network is not None and network.settings.periods > 1 else None


def plan_scores(run: Run) -> Sequence[Score]:
    """The scores of the front's plans, in its order."""
    return run._scores or _for_each(model_of(run.network).scorer(), LazyPlans(PackedPlan.unpack, run._plans))


def plan_score(run: Run, plan: int) -> Score:
    packed = packed_plan(run, plan)
    return run._scores[int(plan) - 1] if run._scores else model_of(run.network).scorer()(packed.unpack())


def headline_figures(run: Run) -> list[str]:
    """The figures that summaries show: all but spending, and the risks that the run leaves aside."""
    return [name for name in figures_of(run.network) if name in run.objectives or name not in _DETAILS]


def finishing_threads(plan: PlanArrays) -> int:
    """Large plans take two: numpy then runs long enough without the interpreter's lock."""
    return min(available_cores(), 2) if len(plan.flows) >= _FLOWS_WORTH_A_THREAD else 1


def _for_each(work: Callable[[PlanArrays], Result], plans: Sequence[PlanArrays]) -> list[Result]:
    """Asks for each plan once, and lets it go."""
    results: list[Result] = []
    for place in range(len(plans)):
        results.append(work(plan := plans[place]))
        if (count := finishing_threads(plan)) > 1:
            del plan
            with ThreadPoolExecutor(count) as threads:
                rest = threads.map(lambda later: work(plans[later]), range(place + 1, len(plans)))
                return [*results, *rest]
    return results


class _Finished(NamedTuple):
    plan: PackedPlan
    score: Score
    row: dict[str, float]  # of the front


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in _LIBRARIES}


def make_run(
    network: AnyNetwork,
    plans: Sequence[PlanArrays],
    *,
    command: str,
    objectives: Sequence[str],
    options: Mapping[str, Any],
    outcome: Mapping[str, Any],
    history: pd.DataFrame | None = None,
    columns: Mapping[str, Sequence[Any]] | None = None,
) -> Run:
    """Score the plans, and keep those that are feasible and not dominated on `objectives`.

    Ties go to the plan that is better on the other objectives, then to the earlier one. `columns` are added
    to the front, and have a value for each of `plans`. Plans that break a rule are counted in the outcome.

    Each plan is asked for once, by one of two threads, and then kept packed. So `plans` may be `LazyPlans`.
    """
    model, wanted = model_of(network), wanted_in(network)
    scorer, figures = model.scorer(), [figure.name for figure in model.figures]

    def finish(plan: PlanArrays) -> _Finished:
        score = scorer(plan)
        row = {name: score[name] for name in figures} | model.counts(plan, score)
        return _Finished(pack(plan, wanted), score, row)

    finished = _for_each(finish, plans)
    rows, scores = [one.row for one in finished], [one.score for one in finished]
    every = list(dict.fromkeys([*objectives_of(network), *objectives]))
    front = pd.DataFrame(rows, columns=None if rows else figures).assign(**(columns or {}))
    front = front[np.array([score.feasible for score in scores], bool)].copy()
    front[figures] = rounded(front[figures].to_numpy(dtype=float))
    front = front.iloc[np.lexsort(minimised(front, every).T[::-1])]
    front = front[non_dominated(minimised(front, objectives))]
    kept = [finished[place].plan for place in front.index], [scores[place] for place in front.index]
    front = front.reset_index(drop=True)
    front.insert(0, "plan", front.index + 1)
    info = {
        "command": command,
        "network": network.name,
        "objectives": list(objectives),
        "options": dict(options),
        "outcome": {**outcome, "failed_recheck": sum(not score.feasible for score in scores)},
        "versions": dict(versions()),
    }
    return Run(network, front, pd.DataFrame() if history is None else history, info, *kept)
