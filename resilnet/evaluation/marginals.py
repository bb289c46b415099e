"""What another level would change at each site, to first order, from a routing's flows and multipliers."""

import numpy as np

from resilnet.evaluation.evaluator import FlowEvaluator, Routing

_AT_BOUND = 1 - 1e-7


def level_effects(
    evaluator: FlowEvaluator, routing: Routing, impact_price: float, choices: np.ndarray
) -> np.ndarray:
    """[N]: the money that each site would add by taking its entry of `choices`, if no other did.

    Capacity is valued at its multiplier, which falls as more is added and rises as some is taken away. So the
    estimate errs on the low side.
    """
    model, solution, design = evaluator.model, routing.solution, routing.design
    activities, accounts, sites = model.activities, model.accounts, np.arange(len(design))
    charge = accounts.invested + accounts.outside_budget + impact_price * accounts.site_impact
    effects = charge[sites, choices] - charge[sites, design]
    effects += model.probability @ (
        accounts.idle_cost[:, sites, choices] - accounts.idle_cost[:, sites, design]
    )
    for scenario, probability in enumerate(model.probability):
        listed = slice(*solution.first[scenario : scenario + 2])
        is_activity = solution.column[listed] < len(activities.site)
        column, value = solution.column[listed][is_activity], solution.value[listed][is_activity]
        site = activities.site[column]
        period = activities.period[column] % accounts.state.shape[1]
        old, new = ((scenario, accounts.state[one[site], period], column) for one in (design, choices))
        is_full = value >= _AT_BOUND * activities.upper[old]
        after = np.minimum(activities.upper[new], np.where(is_full, 2 * value, value))
        multiplier = np.zeros(len(activities.site))
        binding = slice(*solution.first_binding[scenario : scenario + 2])
        multiplier[solution.binding[binding]] = routing.money[scenario] * solution.multiplier[binding]
        rate = activities.cost[new] - activities.cost[old]
        rate += impact_price * (activities.impact[new] - activities.impact[old])
        change = rate * after - multiplier[column] * (after - value)
        effects += probability * np.bincount(site, change, len(design))
    return effects
