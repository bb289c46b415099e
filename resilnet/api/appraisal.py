"""What a plan's design costs under the hazards themselves, and not only in the scenarios made from them."""

import math
from dataclasses import dataclass
from time import monotonic

import numpy as np

from resilnet.api.first_stage import FirstStage
from resilnet.core.plan import PlanArrays
from resilnet.evaluation.scorer import robust_cost
from resilnet.models import model_of
from resilnet.network.hazard_draws import stratified, with_outcomes
from resilnet.network.hazards import Hazards
from resilnet.network.records import CLOSED, Network

_CLOSE = 0.01
"""Scenarios are good enough if they give a plan's cost within this share of the true one."""
RARELY = 0.01
"""A plan that breaks a rule more often than this was flattered too."""
_CHECK_WORK = 1.5e6
"""Outcomes times variables, for one appraisal."""
LEAST_CHECK_SECONDS = 2.0
"""An appraisal may take this long, however little time is left."""
DRAWN_SLOWNESS = 1.5
"""A drawn outcome takes this many times as long as a scenario, since its tables have to be made first."""
FEWEST_OUTCOMES = 8
"""With fewer, the draws would give no confidence limits worth stating."""


@dataclass(frozen=True)
class Appraisal:
    """A plan's design under the hazards themselves, with the flows chosen anew in each outcome."""

    on_scenarios: float  # its cost on the network's own scenarios, routed in the same way
    cost: float
    margin: float  # half the width of the 95% confidence interval; 0 if every outcome was routed
    service: float
    infeasibility: float  # the chance that a service rule cannot be kept
    outcomes: int
    exact: bool
    cut_short: bool  # time allowed fewer outcomes than usual

    @property
    def error(self) -> float:
        """How far the cost on the scenarios lies outside the confidence limits, as a share."""
        outside = max(abs(self.on_scenarios - self.cost) - self.margin, 0.0)
        return outside / (max(abs(self.cost), abs(self.on_scenarios)) or 1.0)

    @property
    def is_close(self) -> bool:
        return self.error <= _CLOSE and self.infeasibility <= RARELY

    @property
    def at_worst(self) -> float:
        """For choosing between sets of scenarios: the true cost, plus the error that they make in it."""
        return self.cost + abs(self.on_scenarios - self.cost) if self.infeasibility <= RARELY else math.inf


def appraise(
    network: Network, hazards: Hazards, plan: PlanArrays, stream: int, seconds: float = math.inf
) -> Appraisal:
    """Hazards that hit only closed sites are left out. Each `stream` has draws of its own.

    It routes fewer outcomes if the network's own scenarios show that the usual number would pass `seconds`.
    """
    chance, seed = hazards.probability * hazards_at_open_sites(network, hazards, plan), [hazards.seed, stream]
    began, first_stage = monotonic(), FirstStage(network, plan)
    listed = first_stage.outcomes()
    spent = monotonic() - began
    each = DRAWN_SLOWNESS * spent / network.shape[0]
    affordable = max((seconds - spent) / each, FEWEST_OUTCOMES) if each else math.inf
    strata = stratified(chance, outcomes_to_route(network), np.random.default_rng(seed))
    if cut_short := affordable < len(strata.outcomes):
        strata = stratified(chance, int(affordable), np.random.default_rng(seed), singles=False)
    drawn = with_outcomes(network, hazards, strata.outcomes, strata.weights)
    met, weights = first_stage.outcomes(drawn), drawn.probability
    return Appraisal(
        on_scenarios=sum(robust_cost(network, listed.cost, listed.lost)),
        cost=sum(robust_cost(drawn, met.cost, met.lost)),
        margin=strata.margin(met.cost + network.settings.shortage_weight * met.lost),
        service=float(weights @ met.service),
        infeasibility=float(weights @ ~met.keeps_rules),
        outcomes=len(strata.outcomes),
        exact=not strata.rest,
        cut_short=cut_short,
    )


def has_every_combination(network: Network, hazards: Hazards) -> bool:
    return bool(network.shape[0] >= 2 ** int((hazards.probability < 1).sum()))


def outcomes_to_route(network: Network) -> int:
    return int(np.clip(_CHECK_WORK / variables_each(network), 32, 512))


def hazards_at_open_sites(network: Network, hazards: Hazards, plan: PlanArrays) -> np.ndarray:
    return hazards.hitting(np.array(network.labels.sites)[plan.design != CLOSED].tolist())


def variables_each(network: Network) -> float:
    return max(model_of(network).count_variables() / network.shape[0], 1.0)
