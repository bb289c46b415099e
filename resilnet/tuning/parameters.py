"""The settings that depend on the size of the network. They change smoothly as it grows.

A small network has the defaults. Each of three measures of size moves some settings towards other values:
not at all below two thirds of its mark, halfway at the mark, and wholly from one and a half times it.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple


@dataclass(frozen=True)
class SearchParameters:
    """The later groups are for the scenario model alone."""

    first_generation: int = 50
    spare_places: int = 40  # in the population, beyond one for each plan of the front
    largest_population: int = 250
    brood: int = 50  # tasks in a generation
    by_weights: float = 0.8  # the share of directed operators' parents that weights choose, not a tournament
    leaders: float = 0.13  # the share of the other operators' parents that are best in an objective
    fixed_effort: float = 0.2  # the share of the effort that operators get whatever their results

    seeds: int = 4  # plans of the first generation that are built from the relaxation
    capped_seeds: int = 3  # those that weigh non-resiliency most are built again with every site capped
    relaxation_steps: int = 42
    single_moves: float = 1.0  # scales the shares of single changes; 1 less this scales their broad twins'
    site_effort: float = 0.25  # scales the shares of directed moves on sites
    toll_noise: float = 0.7  # the most spread in the logarithm of the tolls
    top_price: float = 1e4  # the most that another objective may weigh, as a multiple of cost
    stocked_items: int = 0  # only so many products are stored, if calm needs no more; 0 for all

    sketch_scenarios: int = 0  # a sketch with a sample of this many is searched first; 0 for no sketch
    sketch_share: float = 0.35  # of the time
    drafts: int = 40  # the sketch's plans that are carried over to the network
    drafts_share: float = 0.6  # of each brood, while they last


class NetworkSize(NamedTuple):
    scenarios: int
    periods: int
    balances: int  # in one scenario
    candidates: int  # sites that may open or close
    limited_lanes: int  # under `max_sources` or the rule of one route


BROAD: dict[str, Any] = {
    "first_generation": 40,
    "brood": 20,
    "by_weights": 0.6,
    "fixed_effort": 0.5,
    "seeds": 8,
    "single_moves": 0.0,
    "site_effort": 1.0,
    "toll_noise": 0.1,
}
"""Where there are too many single changes to try them all, each child makes several."""
QUICK_BALANCES = 1000
"""A mark for BROAD. Below it a routing takes well under a millisecond."""
FEW_CANDIDATES, FEW_CANDIDATES_FOR_A_FRONT = 40, 16
"""Another. With more, single changes take too long to find the best sites."""
FEW_LIMITED_LANES = 1500
"""Another. With more, branching is too slow to judge one small change at a time."""

SLOW: dict[str, Any] = {"fixed_effort": 0.7}
"""Few evaluations give little to learn from."""
SLOW_BALANCES = 2500
"""The mark for SLOW. A routing then takes several milliseconds."""
SKETCH_SCENARIOS, SKETCH_SAVING = 3, 3
"""Past that mark a sketch is searched first, if the network has so many times its scenarios and periods."""

HUGE: dict[str, Any] = {
    "first_generation": 20,
    "spare_places": 20,
    "brood": 10,
    "by_weights": 0.8,
    "seeds": 6,
    "capped_seeds": 1,
    "relaxation_steps": 24,
    "site_effort": 0.1,
    "top_price": 20.0,
    "sketch_share": 0.25,
    "drafts_share": 0.8,
}
"""The sketch has chosen the sites, so links get the effort. Routing is slow where cost counts little."""
HUGE_BALANCES, STOCKED_ITEMS = 100_000, 4
"""The mark for HUGE, in all scenarios. A search then makes few evaluations, and stores few items."""

ONE_OBJECTIVE: dict[str, Any] = {"first_generation": 40, "brood": 20, "seeds": 2, "drafts": 10}
"""Upper limits, since there is no front to cover."""
LONG_RELAXATION: dict[str, Any] = {"relaxation_steps": 180}
"""For one objective, with FEW_CANDIDATES as its mark: the seed is then most of the answer."""

LARGE_LOCATION: dict[str, Any] = {"first_generation": 40, "brood": 20}
"""For the location model."""
LOCATION_PAIRS = 40_000
"""Its mark, in pairs of a site and a customer."""

FADE = 1.5
"""Settings change between a mark divided by this and multiplied by it."""


def parameters_for(size: NetworkSize, objectives: int) -> SearchParameters:
    few = FEW_CANDIDATES if objectives == 1 else FEW_CANDIDATES_FOR_A_FRONT
    choices = max(
        size.balances / QUICK_BALANCES, size.candidates / few, size.limited_lanes / FEW_LIMITED_LANES
    )
    parameters = _towards(SearchParameters(), BROAD, choices)
    parameters = _towards(parameters, SLOW, size.balances / SLOW_BALANCES)
    parameters = _towards(parameters, HUGE, size.scenarios * size.balances / HUGE_BALANCES)
    if objectives == 1:
        parameters = _towards(
            _for_one_objective(parameters), LONG_RELAXATION, size.candidates / FEW_CANDIDATES
        )
    # These two cannot be had by halves.
    saving = size.scenarios * size.periods / min(size.scenarios, SKETCH_SCENARIOS)
    if size.balances > SLOW_BALANCES and saving >= SKETCH_SAVING:
        parameters = replace(parameters, sketch_scenarios=SKETCH_SCENARIOS)
    if size.scenarios * size.balances >= HUGE_BALANCES:
        parameters = replace(parameters, stocked_items=STOCKED_ITEMS)
    return parameters


def location_parameters(pairs: int, objectives: int) -> SearchParameters:
    parameters = _towards(SearchParameters(), LARGE_LOCATION, pairs / LOCATION_PAIRS)
    return _for_one_objective(parameters) if objectives == 1 else parameters


def _for_one_objective(parameters: SearchParameters) -> SearchParameters:
    return replace(
        parameters, **{name: min(getattr(parameters, name), most) for name, most in ONE_OBJECTIVE.items()}
    )


def _towards(parameters: SearchParameters, ends: dict[str, Any], multiple: float) -> SearchParameters:
    """The settings for a network whose size is this `multiple` of the mark."""
    share = (1 + math.log(min(max(multiple, 1 / FADE), FADE), FADE)) / 2
    moved = {}
    for name, end in ends.items():
        value = round((1 - share) * getattr(parameters, name) + share * end, 9)
        moved[name] = round(value) if isinstance(end, int) else value
    return replace(parameters, **moved)
