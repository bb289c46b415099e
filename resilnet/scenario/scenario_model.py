"""The scenario model: a design, and flows in every scenario and period."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from resilnet.core.effort import Effort
from resilnet.core.encoding import Encoding
from resilnet.core.objectives import objectives_of
from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import (
    Announce,
    AsRun,
    DesignRequest,
    DesignResult,
    ExactRequest,
    ExactResult,
    MapFeatures,
    Model,
    ModelKind,
    Proof,
    Provision,
    SiteGroup,
)
from resilnet.core.score import Breakdown, Score
from resilnet.errors import NoFeasiblePlan, Problem
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.big_m import count_variables, find_big_m
from resilnet.formulation.rules import Formulation
from resilnet.network.building import build_network
from resilnet.network.minimums import MINIMUMS
from resilnet.network.records import CLOSED, FIRST_LEVEL, Network
from resilnet.network.schema import ROLES, TABLES
from resilnet.scenario.as_run import as_run
from resilnet.scenario.diagnosing import no_plan_error
from resilnet.scenario.limited_lanes import out_of_reach
from resilnet.scenario.one_design import solve_design
from resilnet.scenario.plausibility import plausibility_warnings
from resilnet.scenario.provision_list import ProvisionList

if TYPE_CHECKING:
    from resilnet.evaluation.evaluator import FlowEvaluator


class ScenarioModel(Model):
    def __init__(self, network: Network) -> None:
        self._network = network

    @property
    def network(self) -> Network:
        return self._network

    def parts(self) -> dict[str, int]:
        network = self.network
        scenarios, _, sites, items = network.shape
        roles = {f"sites with role {role}": int((network.sites.role == role).sum()) for role in ROLES}
        counts = {
            "sites": sites,
            **{part: count for part, count in roles.items() if count},
            "candidate sites": int((network.sites.may_be_closed & network.sites.may_open).sum()),
            "levels": sum(map(len, network.labels.levels)),
            "lanes": len(network.lanes),
            "items": items,
            "periods": network.settings.periods,
            "scenarios": scenarios,
        }
        provisions = {
            "periods of lead-in": network.settings.lead_in,
            "lanes with a lead time": int(np.count_nonzero(network.lanes.lead_time)),
            "sites with timing": int(network.sites.is_timed.sum()),
            "minimums": sum(int(getattr(network, name).least.any(axis=(0, 1)).sum()) for name in MINIMUMS),
            "sites with shared hours": len(network.hours),
            "contracts": int((~network.options.is_size).sum()),
            "production lines with sizes": int(network.options.is_size.sum()),
            "advance orders": len(network.orders),
            "safety stocks": len(network.safety_stock),
            "sites with lasting damage": len(network.lasting),
        }
        return counts | {part: count for part, count in provisions.items() if count}

    def plausibility_warnings(self) -> list[Problem]:
        return plausibility_warnings(self.network)

    def out_of_reach(self, design: np.ndarray) -> str:
        return out_of_reach(self.network, design)

    def as_run(self) -> AsRun | None:
        return as_run(self.network)

    def scenario_summary(self) -> pd.DataFrame:
        network, scenarios = self.network, list(self.network.labels.scenarios)
        losses, factors = network._tables["disruptions"].query("loss > 0"), network._tables["factors"]
        hits = pd.concat([losses, factors]).groupby("scenario")["site"].nunique()
        return pd.DataFrame(
            {
                "scenario": scenarios,
                "probability": network.probability,
                "demand": network.demand.total.sum(axis=(1, 2)),
                "sites_hit": hits.reindex(scenarios, fill_value=0).to_numpy(),
                "lanes_closed": network.lanes.out.any(axis=1).sum(axis=1),
            }
        )

    def scorer(self) -> Scorer:
        return Scorer(self.network)

    def no_plan_error(
        self, seconds: float, *, proven: bool = False, closest: PlanArrays | None = None
    ) -> NoFeasiblePlan:
        return no_plan_error(self.network, seconds, proven=proven, closest=closest)

    @cached_property
    def evaluator(self) -> "FlowEvaluator":
        from resilnet.evaluation.evaluator import FlowEvaluator

        return FlowEvaluator(self.network, objectives_of(self.network))

    def prepare(self, announce: Announce) -> None:
        self.evaluator.prepare(announce)

    def solve_design(self, request: DesignRequest) -> DesignResult:
        def prepared() -> "FlowEvaluator":
            self.prepare(request.announce)
            return self.evaluator

        return solve_design(self.network, request, prepared)

    def encoding(
        self, searched: Sequence[str], rng: Random, overrides: Mapping[str, Any] | None = None
    ) -> Encoding:
        from resilnet.encodings.flow_encoding import FlowEncoding

        return FlowEncoding(self.evaluator, searched, rng, overrides)

    def count_variables(self) -> int:
        return count_variables(self.network)

    def exact_front(self, request: ExactRequest) -> ExactResult:
        from resilnet.exact.network_front import exact_front

        return exact_front(self.network, request)

    def lower_bounds(self, objectives: Sequence[str], effort: Effort) -> Proof:
        from resilnet.exact.bounds import lower_bounds

        return lower_bounds(self.network, objectives, effort)

    def write_milp(self, objectives: Sequence[str], path: Path) -> None:
        from resilnet.exact.milp import build_model
        from resilnet.exact.model_file import check_model_file, labeler, write_model_file
        from resilnet.exact.network_front import modelled_objectives

        modelled = modelled_objectives(self.network, objectives)
        check_model_file(path)
        formulation = Formulation(self.network)
        milp = build_model(formulation, find_big_m(formulation, modelled), modelled)
        write_model_file(milp, modelled, path, labeler(formulation))

    def site_groups(self) -> list[SiteGroup]:
        sites = self.network.sites
        chosen = sites.allowed[:, [CLOSED]] & (sites.level != CLOSED)
        backup = (sites.role == "backup")[:, None]
        return [
            SiteGroup("opened", "opens", chosen & ~backup, False),
            SiteGroup("fortified", "fortifies", self._fortified(), True),
            SiteGroup("backups", "signs", chosen & backup, False),
        ]

    def _fortified(self) -> np.ndarray:
        return self.network.sites.allowed & (self.network.sites.level >= FIRST_LEVEL)

    def counts(self, plan: PlanArrays, score: Score) -> dict[str, int]:
        counts, sites = super().counts(plan, score), self.network.sites
        if (sites.allowed & sites.closes_early).any():
            counts["closed_early"] = int(sites.closes_early[plan.design].sum())
        return counts | {"critical": len(score.critical_sites)}

    def map_features(self) -> MapFeatures:
        lanes, nowhere = self.network.lanes, np.zeros(len(self.network.labels.sites), bool)
        return MapFeatures((lanes.origin, lanes.destination), nowhere, "fortified", self._fortified())

    @cached_property
    def _provisions(self) -> ProvisionList:
        return ProvisionList(self.network)

    def provisions(self) -> list[Provision]:
        return self._provisions.entries

    def provided(self, plan: PlanArrays) -> np.ndarray:
        return self._provisions.values(plan)

    def scenario_table(self, score: Score) -> pd.DataFrame:
        columns = {"scenario": self.network.labels.scenarios, "probability": self.network.probability}
        return pd.DataFrame(columns | score.by_scenario)

    def breakdown(self, plan: PlanArrays) -> Breakdown:
        return self.scorer().breakdown(plan)

    def study_row(self, plan: PlanArrays | None, score: Score | None) -> dict[str, float]:
        if score is None:
            return dict.fromkeys(("cost", "non_resiliency", "unmet", "service"), np.nan)
        return {
            "cost": score.cost,
            "non_resiliency": score.non_resiliency,
            "unmet": float(self.network.probability @ score.by_scenario["lost"]),
            "service": score.expected_service,
        }


SCENARIO = ModelKind(
    Network.model_name,
    TABLES,
    "sites, demand, supply or production, and lanes or transport",
    lambda names: True,
    build_network,
    ScenarioModel,
)
