"""Keeping the scenarios that hazards make from flattering the plans found. See docs/hazards.md.

`fit_scenarios` comes before a solver, and `check_against_hazards` after it. Both leave other networks alone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from time import monotonic
from typing import NamedTuple, TypeVar, cast

import numpy as np

from resilnet.api.operating import FirstStage
from resilnet.api.progress import Listener, compile_seconds
from resilnet.core.plan import PlanArrays
from resilnet.errors import NoFeasiblePlan, Problem
from resilnet.evaluation.scorer import robust_cost
from resilnet.loading import with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.network.hazard_draws import hazards_of, stratified, with_outcomes, without_hazards
from resilnet.network.hazards import Hazards
from resilnet.network.records import CLOSED, Network
from resilnet.network.reduction import exact_probability
from resilnet.results.run import Run, plan_arrays
from resilnet.stopping import is_stop_requested

Kind = TypeVar("Kind", bound=AnyNetwork)

_CLOSE = 0.01
"""Scenarios are good enough if they give a plan's cost within this share of the true one."""
_DISAGREE = 0.02
"""The summary warns if they are further than this outside the confidence limits."""
_RARELY = 0.01
"""A plan that breaks a rule more often than this was flattered too."""
_SAME = 0.002
"""Scenarios are not changed for a design that is cheaper by less than this share."""
_FITTED = (
    "scenarios were made anew for this run, with the combinations of hazards that hurt the cheapest designs."
)
_CAUTIOUS = (
    "In some, hazards at closed sites strike together, so designs that differ from the cheapest in several "
    "sites may look worse than they are."
)
_ROUNDS = 12
_OWN_OUTCOMES = 64
_MOST_SCENARIOS = 500
_MOST_VARIABLES = 300_000
"""Scenarios are not added beyond this many flows and activities in all."""
_NEARLY_ALL = 0.995
_SMALL = 20_000
"""With more variables, scenarios that hold nearly all probability exactly are not worth a trial search."""
_TRIAL_WORK = 6e7
"""Evaluations times variables, for one trial search."""
_LEAST_TRIAL = 200
_CHECK_WORK = 1.5e6
"""Outcomes times variables, for one appraisal."""
_VARIABLES_A_SECOND, _TRIAL_VARIABLES_A_SECOND = 1.5e6, 1e7
"""How fast a design is routed and scored from cold, and how fast a search evaluates."""
_TIME_SHARE = 0.4
_CHECK_SHARE, _LEAST_CHECK_SECONDS = 0.08, 2.0
"""The check may take this share of a time limit, or these seconds if that is more."""
_DRAWN_SLOWNESS = 1.5
"""A drawn outcome takes this many times as long as a scenario, since its tables have to be made first."""
_FEWEST_OUTCOMES = 8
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
        return self.error <= _CLOSE and self.infeasibility <= _RARELY

    @property
    def at_worst(self) -> float:
        """For choosing between sets of scenarios: the true cost, plus the error that they make in it."""
        return self.cost + abs(self.on_scenarios - self.cost) if self.infeasibility <= _RARELY else math.inf


def appraise(
    network: Network, hazards: Hazards, plan: PlanArrays, stream: int, seconds: float = math.inf
) -> Appraisal:
    """Hazards that hit only closed sites are left out. Each `stream` has draws of its own.

    It routes fewer outcomes if the network's own scenarios show that the usual number would pass `seconds`.
    """
    chance, seed = hazards.probability * _hitting(network, hazards, plan), [hazards.seed, stream]
    began, first_stage = monotonic(), FirstStage(network, plan)
    listed = first_stage.outcomes(network)
    spent = monotonic() - began
    each = _DRAWN_SLOWNESS * spent / network.shape[0]
    affordable = max((seconds - spent) / each, _FEWEST_OUTCOMES) if each else math.inf
    strata = stratified(chance, _outcomes_to_route(network), np.random.default_rng(seed))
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


def fit_scenarios(network: Kind, search: Callable[..., Run], seconds: float | None = None) -> Kind:
    """The network with scenarios that give the true cost of the cheapest design that they lead to.

    Each round is a short trial search for cost, whose design is appraised under the hazards themselves. The
    scenarios are then made again around that design.

    `search` is `solve`. `seconds` is the caller's time limit, of which a share may be used. Unless that runs
    out, the result depends on the network alone.
    """
    if (hazards := hazards_of(network)) is None:
        return network
    end = monotonic() + _TIME_SHARE * (seconds or math.inf)
    current = with_scenarios(network, "hazards")
    least_trial = _LEAST_TRIAL * model_of(current).count_variables() / _TRIAL_VARIABLES_A_SECOND
    if least_trial > _TIME_SHARE * (seconds or math.inf) or not _needs_trial(current, hazards):
        return network
    fitting, trials, rounds = _Fitting(current, hazards), list[Run](), list[_Round]()
    while len(rounds) < _ROUNDS:
        began = monotonic()
        if (trial := _trial(current, search, hazards.seed, trials, (end - began) / 3)) is None:
            break
        trials.append(trial)
        plan = plan_arrays(trial, 1)
        truth = appraise(
            current, hazards, plan, stream=len(trials), seconds=max(end - monotonic(), _LEAST_CHECK_SECONDS)
        )
        rounds.append(_Round(current, truth, cautious=fitting.own is not None and not fitting.own.all()))
        outcomes = fitting.after(_hitting(current, hazards, plan), truth)
        if outcomes is None or end - monotonic() < monotonic() - began:
            break
        current = with_outcomes(current, hazards, *outcomes)
    return cast(Kind, _best_of(rounds)) if rounds else network


def with_scenarios_of(network: Kind, earlier: Run) -> Kind | None:
    """The network with the scenarios that an earlier run fitted, or None if that run had other input."""
    if hazards_of(network) is None:
        return None
    now, before = (replace(one, _tables=one._given).fingerprint for one in (network, earlier.network))
    return cast(Kind, replace(earlier.network, name=network.name)) if now == before else None


def plans_to_start_from(
    network: AnyNetwork, search: Callable[..., Run], seconds: float | None
) -> list[PlanArrays]:
    """The plan of one more trial search, if hazards made the MILP so large that it may find none in time."""
    if (hazards := hazards_of(network)) is None or model_of(network).count_variables() <= _SMALL:
        return []
    limit = _TIME_SHARE * (seconds or math.inf) / 2
    trial = _trial(with_scenarios(network, "hazards"), search, hazards.seed, [], limit, work=4 * _TRIAL_WORK)
    return [] if trial is None else [plan_arrays(trial, 1)]


def compile_for_hazards(network: AnyNetwork, tell: Listener) -> float:
    """For a solver that would not otherwise need the evaluator. Returns the seconds that compiling took."""
    return 0.0 if hazards_of(network) is None else compile_seconds(model_of(network).prepare, tell)


class _Round(NamedTuple):
    network: Network
    truth: Appraisal
    cautious: bool


def _best_of(rounds: list[_Round]) -> Network:
    """The first scenarios are kept if they did as well as any. Otherwise the network says what was done."""
    first = rounds[0].truth
    best = min(reversed(rounds), key=lambda one: (not one.truth.is_close, round(one.truth.at_worst, 6)))
    if best is rounds[0] or (first.is_close and first.cost - best.truth.cost <= _SAME * abs(first.cost)):
        return rounds[0].network
    message = f"{best.network.shape[0]} {_FITTED}" + f" {_CAUTIOUS}" * best.cautious
    kept = [one for one in best.network.warnings if _FITTED not in one.message]
    return replace(best.network, warnings=(*kept, Problem(message, "hazards")))


class _Fitting:
    """Decides on each round's scenarios from what the rounds before it found."""

    def __init__(self, network: Network, hazards: Hazards) -> None:
        self.hazards, self.count, self.rounds = hazards, network.shape[0], 0
        room = min(_MOST_SCENARIOS, int(_MOST_VARIABLES / _variables_each(network)))
        self.most = max(2 * self.count, room)
        self.own: np.ndarray | None = (
            None  # the hazards around which the scenarios are cautious, once they are
        )
        self.misjudged = np.zeros(len(hazards), bool)
        self.own_count = _OWN_OUTCOMES

    def after(self, hitting: np.ndarray, truth: Appraisal) -> tuple[np.ndarray, np.ndarray] | None:
        """The next outcomes and their probabilities, given the hazards that hit this round's design."""
        self.rounds += 1
        if self.rounds == 1:
            # Even if the cost is right, an overrated combination may have hidden a better design.
            return self._focused(hitting)
        same = self.own is not None and not (hitting & ~self.own).any()
        if truth.is_close and (self.own is None or same):
            return None
        if same:
            if self.own_count >= min(self.most, 2 ** int(hitting.sum())):
                return None
            self.own_count *= 2
        elif self.own is not None and truth.on_scenarios < truth.cost and not truth.is_close:
            self.misjudged |= hitting
        self.own = hitting | self.misjudged
        count = self.own_count
        while len((made := self.hazards.choose_cautiously(self.own, count))[0]) > self.most:
            if (count := count * 3 // 4) <= self.own.sum():
                return None
        return made

    def _focused(self, hitting: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As many scenarios as before, and beside them the likeliest combinations of these hazards."""
        hazards = self.hazards
        chance, room = hazards.probability * hitting, max(self.count // 3, 16)
        strata = stratified(chance, 2 * (1 + int(hitting.sum()) + room), np.random.default_rng(hazards.seed))
        combined = strata.outcomes[strata.outcomes[:, hazards.probability < 1].sum(axis=1) > 1]
        wanted = combined[np.argsort(-exact_probability(combined, chance), kind="stable")[:room]]
        return hazards.choose(self.count + len(wanted), wanted, hitting)


def _needs_trial(network: Network, hazards: Hazards) -> bool:
    if network.shape[0] >= 2 ** int((hazards.probability < 1).sum()):
        return False
    if model_of(network).count_variables() <= _SMALL:
        return True
    outcomes, weights = hazards.choose(network.shape[0])
    return np.minimum(weights, exact_probability(outcomes, hazards.probability)).sum() < _NEARLY_ALL


def _trial(
    network: Network,
    search: Callable[..., Run],
    seed: int,
    earlier: list[Run],
    seconds: float,
    work: float = _TRIAL_WORK,
) -> Run | None:
    """None if it finds no feasible plan, or is stopped."""
    choices = int(network.sites.allowed.sum()) - network.shape[2]
    evaluations = np.clip(
        work / model_of(network).count_variables(), _LEAST_TRIAL, _LEAST_TRIAL + 12 * choices
    )
    try:
        run = search(
            without_hazards(network),
            objectives="cost",
            evaluations=int(evaluations),
            time=max(seconds, 0.1) if math.isfinite(seconds) else None,
            seed=seed,
            workers=1,
            start=earlier,
        )
    except NoFeasiblePlan:
        return None
    if is_stop_requested():  # the caller goes on to save what it can
        return None
    if run.info["outcome"]["stopped_by"] == "request":
        raise KeyboardInterrupt
    return run


def check_against_hazards(run: Run, seconds: float = math.inf) -> Run:
    """The run with `info["outcome"]["hazards"]`: how its cheapest plan fares on fresh draws.

    It makes fewer draws to end in about `seconds`. A run that was interrupted is left as it is.
    """
    outcome = run.info["outcome"]
    stopped = outcome.get("stopped_by") == "request" or outcome.get("interrupted")
    if stopped or run.front.empty or (hazards := hazards_of(run.network)) is None:
        return run
    network, place = with_scenarios(run.network, "hazards"), int(run.front["cost"].argmin())
    truth = appraise(
        network, hazards, plan_arrays(run, place + 1), stream=0, seconds=max(seconds, _LEAST_CHECK_SECONDS)
    )
    check = {
        "hazards": len(hazards),
        "scenarios": network.shape[0],
        "complete": network.shape[0] >= 2 ** int((hazards.probability < 1).sum()),
        "fitting": next((one.message for one in network.warnings if _FITTED in one.message), ""),
        "plan": place + 1,
        "scenario_cost": truth.on_scenarios,
        "cost": truth.cost,
        "low": truth.cost - truth.margin,
        "high": truth.cost + truth.margin,
        "service": truth.service,
        "breach": truth.infeasibility,
        "outcomes": truth.outcomes,
        "exact": truth.exact,
        "cut_short": truth.cut_short,
        "agrees": bool(truth.error <= _DISAGREE),
        "keeps_rules": bool(truth.infeasibility <= _RARELY),
    }
    return replace(run, info=run.info | {"outcome": outcome | {"hazards": check}})


def check_seconds(network: AnyNetwork, limit: float) -> float:
    """What a command keeps of its time limit for `check_against_hazards`."""
    if (hazards := hazards_of(network)) is None:
        return 0.0
    typed = with_scenarios(network, "hazards")
    scenarios, each = typed.shape[0], _variables_each(typed) / _VARIABLES_A_SECOND
    usual = each * (scenarios + _DRAWN_SLOWNESS * min(_outcomes_to_route(typed), 2 ** len(hazards)))
    least = each * (scenarios + _FEWEST_OUTCOMES)
    return 0.1 + min(usual, max(_CHECK_SHARE * limit, _LEAST_CHECK_SECONDS, least))


def _outcomes_to_route(network: Network) -> int:
    return int(np.clip(_CHECK_WORK / _variables_each(network), 32, 512))


def _hitting(network: Network, hazards: Hazards, plan: PlanArrays) -> np.ndarray:
    return hazards.hitting(np.array(network.labels.sites)[plan.design != CLOSED].tolist())


def _variables_each(network: Network) -> float:
    return max(model_of(network).count_variables() / network.shape[0], 1.0)
