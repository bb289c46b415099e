"""The plan that a study is about, and how its rerouted figures differ from those of its front."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from resilnet.api.first_stage import FirstStage
from resilnet.api.operating import is_large, operate
from resilnet.api.sourcing import limits_sources
from resilnet.core.plan import ACTIVITY, FLOW, PlanArrays
from resilnet.core.plan_reading import TableSource, read_design
from resilnet.core.score import TOLERANCE
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.evaluation.scorer import robust_cost
from resilnet.loading import NetworkSource, with_scenarios
from resilnet.network.records import Network
from resilnet.reporting.style import percent, precise
from resilnet.results.plan_names import PlanName
from resilnet.results.recommendation import calm_notice, resolve_plan
from resilnet.results.run import Run, plan_arrays
from resilnet.studies.study import read_source

LIFTED = "Where the service rules cannot be kept, the floors are lifted."
_BLANKS = " A cost that then falls is no saving, and is left blank."
UNPRICED = "Demand with no lost_sale_cost is lost only as a last resort, and its loss is not in the cost."
_QUICK = (
    "On a network of this size, sources are assigned under max_sources by a quick search and not proven "
    "best. A very small difference may come from that, and so may a rule that is only just broken."
)
_FIGURES = ["cost", "expected_service", "worst_service"]


@dataclass(frozen=True, eq=False)
class Subject:
    """A plan of a run, or a bare design."""

    network: Network
    design: np.ndarray
    run: Run | None = None
    number: int = 0

    @property
    def name(self) -> str:
        return f"plan {self.number}" if self.run else "the design"

    def plan(self) -> PlanArrays:
        """A bare design gets its best commitments and paid lanes, if the network has any."""
        if self.run:
            return plan_arrays(self.run, self.number)
        if self.network.has_commitments or self.network.lanes.fixed_cost.any():
            return operate(self.network, self.design).plan
        return PlanArrays(self.design, np.zeros(0, FLOW), np.zeros(0, ACTIVITY))

    def rerouted(self, first_stage: FirstStage) -> dict[str, float]:
        """Its figures with the cheapest flows in each of the network's scenarios."""
        network, met = self.network, first_stage.outcomes()
        cost = sum(robust_cost(network, met.cost, met.lost))
        return dict(zip(_FIGURES, (cost, network.probability @ met.service, met.service.min()), strict=True))

    def beside_front(self, rerouted: dict[str, float]) -> tuple[pd.DataFrame, list[str]]:
        """A table of the front's figures and the rerouted ones, and notes that say why they differ."""
        rows, notes = {"rerouted": [float(rerouted[name]) for name in _FIGURES]}, []
        if self.run:
            rows = {"in the front": self.run.front[_FIGURES].iloc[self.number - 1].tolist()} | rows
            notes = [_difference(self.name, *rows.values()), calm_notice(self.run, self.number) or ""]
        table = pd.DataFrame([[name, *row] for name, row in rows.items()], columns=["figures", *_FIGURES])
        return table, [note for note in notes if note]


def _difference(name: str, front: list[float], rerouted: list[float]) -> str:
    before, after = (
        f"costs {precise(row[0])} and serves {percent(row[1])} of demand" for row in (front, rerouted)
    )
    if np.allclose(front, rerouted, rtol=1e-4, atol=1e-6):
        return f"In the front, {name} {before}. Rerouting it at least cost changes neither figure."
    return (
        f"In the front, {name} {before}. Rerouted, it {after}. They differ because this study keeps the "
        "plan's sites but chooses the flows anew, for cost alone. The front's flows may accept a higher cost "
        "or lost sales for the sake of other objectives, or come from a short search. The study's figures "
        "are the rerouted ones."
    )


def chosen_subject(
    source: Run | NetworkSource, plan: PlanName | None, design: TableSource | None, study: str
) -> Subject:
    loaded, run = read_source(source)
    network = with_scenarios(loaded, study)
    if design is not None and plan is not None:
        raise InputError("Both a plan and a design were given. Give one of them.")
    if run is not None and design is None:
        number = resolve_plan(run, plan)
        return Subject(network, plan_arrays(run, number).design, run, number)
    if design is None:
        raise InputError(f"{network.name} is a network, which has no plans. Give a run folder, or a design.")
    choices = read_design(network, design)
    cost = network.sites.cost[np.arange(len(choices)), choices].sum()
    if cost > network.settings.budget * (1 + TOLERANCE) or network.role_excess(choices).any():
        raise NoFeasiblePlan("The design is over the budget or outside the limits. Change it, or relax them.")
    return Subject(network, choices)


def quick_routing_notes(network: Network) -> list[str]:
    """Where rerouting is not exact: on a large network with a limit on a site's sources."""
    return [_QUICK] if limits_sources(network) and is_large(network) else []


def lifting_notes(network: Network, keeps_rules: pd.Series, *, blanks: bool = False) -> list[str]:
    return (
        []
        if keeps_rules.all()
        else [LIFTED + _BLANKS * blanks] + [UNPRICED] * bool(network.demand.must_be_met.any())
    )
