"""After a solver: checking its cheapest plan on fresh draws of the hazards. See docs/hazards.md."""

import math
from dataclasses import replace

from resilnet.api.appraisal import (
    DRAWN_SLOWNESS,
    FEWEST_OUTCOMES,
    LEAST_CHECK_SECONDS,
    RARELY,
    appraise,
    has_every_combination,
    outcomes_to_route,
    variables_each,
)
from resilnet.api.hazard_fitting import FITTED
from resilnet.loading import with_scenarios
from resilnet.models import AnyNetwork
from resilnet.network.hazard_draws import hazards_of
from resilnet.results.run import Run, plan_arrays

_DISAGREE = 0.02
"""The summary warns if they are further than this outside the confidence limits."""
_VARIABLES_A_SECOND = 1.5e6
"""How fast a design is routed and scored from cold."""
_CHECK_SHARE = 0.08
"""The check may take this share of a time limit."""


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
        network, hazards, plan_arrays(run, place + 1), stream=0, seconds=max(seconds, LEAST_CHECK_SECONDS)
    )
    check = {
        "hazards": len(hazards),
        "scenarios": network.shape[0],
        "complete": has_every_combination(network, hazards),
        "fitting": next((one.message for one in network.warnings if FITTED in one.message), ""),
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
        "keeps_rules": bool(truth.infeasibility <= RARELY),
    }
    return replace(run, info=run.info | {"outcome": outcome | {"hazards": check}})


def check_seconds(network: AnyNetwork, limit: float) -> float:
    """What a command keeps of its time limit for `check_against_hazards`."""
    if (hazards := hazards_of(network)) is None:
        return 0.0
    typed = with_scenarios(network, "hazards")
    scenarios, each = typed.shape[0], variables_each(typed) / _VARIABLES_A_SECOND
    usual = each * (scenarios + DRAWN_SLOWNESS * min(outcomes_to_route(typed), 2 ** len(hazards)))
    least = each * (scenarios + FEWEST_OUTCOMES)
    return 0.1 + min(usual, max(_CHECK_SHARE * limit, LEAST_CHECK_SECONDS, least))
