"""Monte Carlo of a fixed location plan, with every uncertain figure drawn within its range."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from resilnet.core.plan import PlanArrays
from resilnet.core.score import TOLERANCE
from resilnet.errors import InputError
from resilnet.location.network import DISRUPTED, NORMAL, LocationNetwork

DISTRIBUTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "uniform": stats.uniform(-1, 2).ppf,
    "normal": stats.truncnorm(-3, 3, scale=1 / 3).ppf,
    "beta": stats.beta(0.5, 0.5, loc=-1, scale=2).ppf,
}
"""From a quantile to a place in a range, between −1 and 1."""
_MOST_VALUES = 20_000_000


class RangeDraws:
    """Draws of each place's demand, probability and loss. All plans meet the same ones."""

    def __init__(self, network: LocationNetwork, samples: int, seed: int) -> None:
        places = len(network.demand)
        if samples > (most := _MOST_VALUES // (3 * places)):
            raise InputError(f"samples is {samples:,}. With this many places, give at most {most:,}.")
        quantiles = np.random.default_rng(seed).random((3, samples, places))
        self.network, self.shifts = network, {name: shift(quantiles) for name, shift in DISTRIBUTIONS.items()}

    def meet(self, plan: PlanArrays) -> pd.DataFrame:
        """For each draw, the plan's cost and whether it falls short. Its decisions stay as they are."""
        network, count = self.network, len(plan.design)
        chosen = (np.arange(count), plan.design)
        deliveries, covers = (plan.flows[plan.flows["scenario"] == kind] for kind in (NORMAL, DISRUPTED))
        site, customer = deliveries["origin"], deliveries["destination"]
        source, covered, quantity = covers["origin"], covers["destination"], covers["quantity"]
        sent, received = np.bincount(source, quantity, count), np.bincount(covered, quantity, count)
        if_disrupted = np.bincount(covered, quantity * network.cover_cost[source, covered], count)
        capacity, frames = network.capacity[chosen], []
        for name, (demand, failure, loss) in self.shifts.items():
            demand = np.maximum(network.demand + demand * network.demand_deviation, 0.0)[:, customer]
            failure = np.maximum(network.failure[chosen] + failure * network.failure_deviation[chosen], 0.0)
            loss = np.maximum(network.loss[chosen] + loss * network.loss_deviation[chosen], 0.0)
            load = np.zeros_like(loss)
            np.add.at(load.T, site, demand.T)
            cost = network.sites.cost[chosen].sum() + demand @ network.delivery_cost[site, customer]
            over = load + sent > capacity * (1 + TOLERANCE)
            short = load * (1 - TOLERANCE) > capacity * (1 - loss) + received
            columns = {"cost": cost + failure @ if_disrupted, "infeasible": (over | short).any(axis=1)}
            frames.append(pd.DataFrame({"distribution": name, "sample": np.arange(len(cost)) + 1} | columns))
        return pd.concat(frames, ignore_index=True)
