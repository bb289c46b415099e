"""The settings of a search that users do not choose. A model decides them once, from its network's size."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """The defaults suit a small network. The later groups are for the scenario model alone."""

    population: int = 50
    brood: int = 50  # tasks in a generation
    local_search: float = 0.8  # the share of a brood whose parents come from outside the population
    fixed_effort: float = 0.2  # the share of the effort that operators get whatever their results
    niche_elites: float = 0.35  # the share of those parents that are niche elites, and not in the archive
    at_gaps: float = 0.0  # the share of the directions that aim at a gap in the front

    seeds: int = 4  # plans of the first generation that are built from the relaxation
    capped_seeds: int = 3  # those that weigh non-resiliency most are built again with every site capped
    relaxation_steps: int = 42
    site_effort: float = 0.25  # scales the effort that directed moves on sites are assured of
    slope_scaling: bool = True
    partition_crossover: bool = True
    single_moves: bool = True  # moves that change one site or link, and judge the child at once
    one_scenario_moves: bool = False  # moves that leave the flows of all other scenarios as they are
    top_price: float = 1e4  # the most that another objective may weigh, as a multiple of cost
    stocked_items: int = 0  # only so many products are stored, if calm needs no more; 0 for all

    sketch_scenarios: int = 0  # a sketch with a sample of this many is searched first; 0 for no sketch
    sketch_share: float = 0.35  # of the time
    drafts: int = 40  # the sketch's plans that are carried over to the network
