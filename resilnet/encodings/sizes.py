"""The search's parameters, by the size of the network."""

from dataclasses import replace

import numpy as np

from resilnet.core.parameters import SearchParameters
from resilnet.evaluation.evaluator import FlowEvaluator
from resilnet.network.records import CLOSED

_MEDIUM = 2500
"""Up to this many balances per scenario, a routing takes a few milliseconds."""
_HUGE = 100_000
"""From this many balances in all scenarios, a search makes only a few hundred evaluations."""
_SKETCH_SCENARIOS, _SKETCH_SAVING = 3, 3
"""A sketch has so many scenarios of one period. It is searched if the network has so many times as many."""
_FEW_CANDIDATES, _FEW_CANDIDATES_FOR_A_FRONT = 40, 16
"""With more, single changes take too long to find the best sites."""
_FEW_LIMITED_LANES = 1500
"""With more lanes under `max_sources`, branching is too slow to judge one small change at a time."""


def parameters_for(evaluator: FlowEvaluator, objectives: int) -> SearchParameters:
    network = evaluator.network
    parameters, (scenarios, periods, _, _) = SearchParameters(), network.shape
    candidates = np.count_nonzero(network.sites.allowed[:, CLOSED] & network.sites.may_open)
    few = _FEW_CANDIDATES if objectives == 1 else _FEW_CANDIDATES_FOR_A_FRONT
    has_many_choices = candidates > few or evaluator.limited_lanes.sum() > _FEW_LIMITED_LANES
    if has_many_choices or not evaluator.is_small:
        parameters = replace(parameters, population=40, brood=20, seeds=8, single_moves=False)
        parameters = replace(parameters, fixed_effort=0.5, site_effort=1.0, at_gaps=0.6)
        parameters = replace(parameters, local_search=0.6, niche_elites=0.15)
    if evaluator.balances > _MEDIUM:
        parameters = replace(parameters, fixed_effort=0.7, one_scenario_moves=True)
        if scenarios * periods >= _SKETCH_SAVING * min(scenarios, _SKETCH_SCENARIOS):
            parameters = replace(parameters, sketch_scenarios=_SKETCH_SCENARIOS)
    if scenarios * evaluator.balances >= _HUGE:
        parameters = replace(parameters, population=20, brood=10, local_search=0.8, seeds=6, capped_seeds=1)
        parameters = replace(
            parameters,
            relaxation_steps=24,
            sketch_share=0.25,
            site_effort=0.1,
            top_price=20.0,
            stocked_items=4,
        )
    if objectives == 1:
        parameters = replace(parameters, population=min(parameters.population, 40), seeds=2)
        parameters = replace(parameters, brood=min(parameters.brood, 20), drafts=10)
        parameters = replace(parameters, relaxation_steps=180 if candidates > _FEW_CANDIDATES else 42)
    return parameters
