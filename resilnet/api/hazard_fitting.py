"""Before a solver: making the scenarios of hazards fit the designs that they lead to. See docs/hazards.md."""

import math
from collections.abc import Callable
from dataclasses import replace
from time import monotonic
from typing import NamedTuple, TypeVar, cast

import numpy as np

from resilnet.api.appraisal import (
    LEAST_CHECK_SECONDS,
    Appraisal,
    appraise,
    has_every_combination,
    hazards_at_open_sites,
    variables_each,
)
from resilnet.api.progress import Listener, compile_seconds
from resilnet.core.plan import PlanArrays
from resilnet.errors import NoFeasiblePlan, Problem
from resilnet.loading import with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.network.hazard_draws import hazards_of, stratified, with_outcomes, without_hazards
from resilnet.network.hazards import Hazards
from resilnet.network.records import Network
from resilnet.network.reduction import exact_probability
from resilnet.results.run import Run, plan_arrays
from resilnet.stopping import is_stop_requested

Kind = TypeVar("Kind", bound=AnyNetwork)

_SAME = 0.002
"""Scenarios are not changed for a design that is cheaper by less than this share."""
FITTED = (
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
_TRIAL_VARIABLES_A_SECOND = 1e7
"""How fast a search evaluates."""
_TIME_SHARE = 0.4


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
            current, hazards, plan, stream=len(trials), seconds=max(end - monotonic(), LEAST_CHECK_SECONDS)
        )
        rounds.append(_Round(current, truth, cautious=fitting.own is not None and not fitting.own.all()))
        outcomes = fitting.after(hazards_at_open_sites(current, hazards, plan), truth)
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
    message = f"{best.network.shape[0]} {FITTED}" + f" {_CAUTIOUS}" * best.cautious
    kept = [one for one in best.network.warnings if FITTED not in one.message]
    return replace(best.network, warnings=(*kept, Problem(message, "hazards")))


class _Fitting:
    """Decides on each round's scenarios from what the rounds before it found."""

    def __init__(self, network: Network, hazards: Hazards) -> None:
        self.hazards, self.count, self.rounds = hazards, network.shape[0], 0
        room = min(_MOST_SCENARIOS, int(_MOST_VARIABLES / variables_each(network)))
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
    if has_every_combination(network, hazards):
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
