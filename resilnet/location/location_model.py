"""The robust location model as a `Model`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from resilnet.core.effort import Effort
from resilnet.core.encoding import Encoding
from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import (
    Announce,
    DesignRequest,
    DesignResult,
    ExactRequest,
    ExactResult,
    MapFeatures,
    Model,
    ModelKind,
    Proof,
    SiteGroup,
)
from resilnet.core.score import Score
from resilnet.errors import NoFeasiblePlan, Problem
from resilnet.location.building import build_location
from resilnet.location.network import LocationNetwork
from resilnet.location.schema import LOCATION_TABLES
from resilnet.location.scorer import LocationScorer
from resilnet.network.misplaced import misplaced_sites
from resilnet.network.records import CLOSED
from resilnet.tables.cells import TextTable
from resilnet.tables.findings import Findings
from resilnet.tables.other_rows import point_out_other_rows
from resilnet.tables.parsing import parse_tables

if TYPE_CHECKING:
    from resilnet.location.evaluator import LocationEvaluator

_MILP_SECONDS = 60.0
"""For one design, unless a time is given."""
_REMEDY = "Raise the budget or the capacities, add facilities, or lower the budgets of uncertainty."
_OWN_DEVIATIONS = {
    "demand_variability": {"places": ["deviation"]},
    "variability": {"places": ["deviation"], "facilities": ["probability_deviation", "loss_deviation"]},
}
"""The columns that win over each of these settings."""


class LocationModel(Model):
    def __init__(self, network: LocationNetwork) -> None:
        self._network = network

    @property
    def network(self) -> LocationNetwork:
        return self._network

    def plausibility_warnings(self) -> list[Problem]:
        return list(misplaced_sites(self.network, "places"))

    def parts(self) -> dict[str, int]:
        return self.network.parts()

    def scorer(self) -> LocationScorer:
        return LocationScorer(self.network)

    def no_plan_error(
        self, seconds: float, *, proven: bool = False, closest: PlanArrays | None = None
    ) -> NoFeasiblePlan:
        if proven:
            return NoFeasiblePlan(f"No feasible plan exists. {_REMEDY}", proven=True)
        message = "No feasible plan was found, though one may exist."
        if closest is not None:
            broken = self.scorer()(closest).violations
            message += "\n  ".join([" The closest one breaks these rules:", *broken])
        return NoFeasiblePlan(f"{message}\n{_REMEDY}")

    @cached_property
    def evaluator(self) -> "LocationEvaluator":
        from resilnet.location.evaluator import LocationEvaluator

        return LocationEvaluator(self.network)

    def prepare(self, announce: Announce) -> None:
        self.evaluator.prepare(announce)

    def solve_design(self, request: DesignRequest) -> DesignResult:
        design, conservatism, seconds = request.design, request.conservatism, request.seconds
        if request.engine == "lp":
            from resilnet.location.exact.front import cheapest_location_within

            plan, proven = cheapest_location_within(
                self.network, design, conservatism, seconds or _MILP_SECONDS
            )
            if plan is not None:
                return DesignResult(plan, proven)
        self.prepare(request.announce)
        siting = self.evaluator.cheapest(design, conservatism, seconds or np.inf)
        return DesignResult(self.evaluator.plan(siting), False)

    def encoding(
        self, searched: Sequence[str], rng: Random, overrides: Mapping[str, Any] | None = None
    ) -> Encoding:
        from resilnet.location.location_encoding import LocationEncoding

        return LocationEncoding(self.network, searched, rng, overrides)

    def special_methods(self, objectives: Sequence[str]) -> list[str]:
        return ["lagrangian"] if list(objectives) == ["cost"] else []

    def prepare_exact(self, announce: Announce) -> None:
        from resilnet.location.exact.lagrangian import Lagrangian

        Lagrangian(self.network, announce)

    def count_variables(self) -> int:
        from resilnet.location.exact.milp import count_variables

        return count_variables(self.network)

    def exact_front(self, request: ExactRequest) -> ExactResult:
        from resilnet.location.exact.front import exact_front

        return exact_front(self.network, request)

    def lower_bounds(self, objectives: Sequence[str], effort: Effort) -> Proof:
        from resilnet.location.exact.front import location_bounds

        return Proof(location_bounds(self.network, objectives, effort))

    def write_milp(self, objectives: Sequence[str], path: Path) -> None:
        from resilnet.exact.model_file import check_model_file, write_model_file
        from resilnet.location.exact.front import modelled_objectives
        from resilnet.location.exact.milp import location_model

        modelled = modelled_objectives(self.network, objectives)
        check_model_file(path)
        write_model_file(location_model(self.network, modelled), modelled, path)

    def site_groups(self) -> list[SiteGroup]:
        reliable = self.network.reliable
        unreliable = ~reliable & (np.arange(reliable.shape[1]) != CLOSED)
        return [
            SiteGroup("reliable", "opens as reliable", reliable, True),
            SiteGroup("unreliable", "opens as unreliable", unreliable, True),
        ]

    def map_features(self) -> MapFeatures:
        return MapFeatures(self.network.pairs, self.network.demand > 0, "reliable", self.network.reliable)

    def range_draws(self, samples: int, seed: int) -> Callable[[PlanArrays], pd.DataFrame]:
        from resilnet.location.draws import RangeDraws

        return RangeDraws(self.network, samples, seed).meet

    def study_row(self, plan: PlanArrays | None, score: Score | None) -> dict[str, float]:
        if plan is None or score is None:
            return dict.fromkeys(("cost", "investment", "opened", "reliable"), np.nan)
        return {
            "cost": score.cost,
            "investment": score.investment,
            "opened": int(np.count_nonzero(plan.design)),
            "reliable": self.counts(plan, score)["reliable"],
        }

    def study_notes(self) -> list[str]:
        if any(self.network.budgets()):
            return []
        return ["No figure deviates in any case. To allow for the ranges, give a conservatism above 0."]

    def governed_by(self, setting: str) -> dict[str, pd.DataFrame]:
        tables = self.network.tables
        for name, own in _OWN_DEVIATIONS.get(setting, {}).items():
            tables[name][own] = np.nan
        if setting == "variability" and "settings" in tables:
            tables["settings"] = tables["settings"].query("setting != 'demand_variability'")
        return tables


def _recognises(names: Collection[str]) -> bool:
    return "sites" not in names and ("places" in names or "facilities" in names)


def _build(
    name: str, texts: Mapping[str, TextTable], unread: set[str], findings: Findings
) -> LocationNetwork:
    given, values = parse_tables(texts, LOCATION_TABLES, findings)
    point_out_other_rows(texts, findings)
    return build_location(name, given, values, unread, findings)


LOCATION = ModelKind(
    LocationNetwork.model_name, LOCATION_TABLES, "places and facilities", _recognises, _build, LocationModel
)
