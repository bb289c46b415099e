"""A run: a front of plans, with what it was computed from."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from resilnet.errors import InputError
from resilnet.evaluation.objectives import OBJECTIVES
from resilnet.evaluation.plan import Plan, PlanArrays
from resilnet.evaluation.scorer import Score, Scorer
from resilnet.network.model import CLOSED, FIRST_LEVEL, Network
from resilnet.results.indicators import non_dominated, rounded

_LIBRARIES = ("resilnet", "numpy", "numba", "pandas", "pymoo", "moocore", "pyomo", "highspy")


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The result of a command. Public: `network`, `front`, `history`, `info`, `plan` and `scenarios`.

    `front` has one row per plan, cheapest first. `history` is the search's convergence. `info` holds the
    command, its objectives and options, library versions and how it ended.
    """

    network: Network
    front: pd.DataFrame
    history: pd.DataFrame
    info: dict[str, Any]
    _plans: Sequence[PlanArrays]
    _scores: Sequence[Score] = ()

    def __repr__(self) -> str:
        return f"<Run of {self.info['command']} on {self.network.name!r}: {len(self._plans)} plans>"

    @property
    def objectives(self) -> list[str]:
        """The objectives that the front trades off."""
        return list(self.info["objectives"])

    def plan(self, plan: int) -> Plan:
        """The plan with this number in the front's `plan` column."""
        return plan_arrays(self, plan).tables(self.network.labels)

    def scenarios(self, plan: int) -> pd.DataFrame:
        """A plan's cost, impact, non-resiliency, service and lost units if each scenario comes to pass."""
        network = self.network
        columns = {"scenario": network.labels.scenarios, "probability": network.probability}
        return pd.DataFrame(columns | Scorer(network)(plan_arrays(self, plan)).by_scenario)


def plan_arrays(run: Run, plan: int) -> PlanArrays:
    if not isinstance(plan, int | float | np.number) or plan not in range(1, len(run._plans) + 1):
        raise InputError(f"This run has no plan {plan}. Give a number from 1 to {len(run._plans)}.")
    return run._plans[int(plan) - 1]


def plan_scores(run: Run) -> Sequence[Score]:
    """The scores of the front's plans, in its order."""
    return run._scores or list(map(Scorer(run.network), run._plans))


def make_run(
    network: Network,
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
    """
    scorer = Scorer(network)
    scores = [scorer(plan) for plan in plans]
    rows = [_row(network, plan, score) for plan, score in zip(plans, scores, strict=True)]
    front = pd.DataFrame(rows, columns=list(_COLUMNS)).assign(**(columns or {}))
    front = front[np.array([score.feasible for score in scores], bool)].copy()
    figures = list(_COLUMNS[:5])
    front[figures] = rounded(front[figures].to_numpy(dtype=float))
    front = front.sort_values(list(OBJECTIVES), kind="stable")
    front = front[non_dominated(front[list(objectives)].to_numpy())]
    kept = [plans[place] for place in front.index], [scores[place] for place in front.index]
    front = front.reset_index(drop=True)
    front.insert(0, "plan", front.index + 1)
    info = {
        "command": command,
        "network": network.name,
        "objectives": list(objectives),
        "options": dict(options),
        "outcome": {**outcome, "failed_recheck": sum(not score.feasible for score in scores)},
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in _LIBRARIES},
    }
    return Run(network, front, pd.DataFrame() if history is None else history, info, *kept)


def decisions(network: Network, design: np.ndarray) -> dict[str, np.ndarray]:
    """Masks [N] of the candidate sites opened, the sites fortified and the backups signed."""
    chosen = (design != CLOSED) & network.sites.allowed[:, CLOSED]
    backup = network.sites.role == "backup"
    return {"opened": chosen & ~backup, "fortified": design >= FIRST_LEVEL, "backups": chosen & backup}


_COLUMNS = (*OBJECTIVES, "expected_service", "worst_service", "opened", "fortified", "backups", "critical")


def _row(network: Network, plan: PlanArrays, score: Score) -> tuple[float, ...]:
    counts = (int(mask.sum()) for mask in decisions(network, plan.design).values())
    return (
        *score.objectives,
        score.expected_service,
        score.worst_service,
        *counts,
        len(score.critical_sites),
    )
