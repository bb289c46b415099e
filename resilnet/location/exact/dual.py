"""The Lagrangian bound of one part of the plans."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import specialised
from resilnet.location.exact.kernels.knapsack import new_knapsack
from resilnet.location.exact.kernels.lagrangian_bound import Branch, new_multipliers, new_relaxed
from resilnet.location.exact.kernels.subgradient import Pace, Subgradient, ascend
from resilnet.location.instance import Instance
from resilnet.network.records import CLOSED


class Part(NamedTuple):
    """The plans whose design is in a branch, and whose assignment keeps some rules."""

    branch: Branch
    rules: tuple[tuple[int, int, bool], ...] = ()  # a site, a customer, and whether it serves it

    def deliveries(self, instance: Instance) -> np.ndarray:
        """[N, K]: the unit costs, with inf for each delivery that no plan of the part makes."""
        may_open = self.branch.allowed[:, CLOSED + 1 :].any(axis=1, keepdims=True)
        delivery = np.where(may_open, instance.delivery, np.inf)
        for site, customer, serves in self.rules:
            delivery[(np.arange(len(delivery)) != site) == serves, customer] = np.inf
        return delivery


class Dual:
    """After `raise_bound`, `relaxed` holds the solution at the best multipliers."""

    def __init__(self, instance: Instance, announce: Callable[[], None]) -> None:
        self.instance, self.relaxed = instance, new_relaxed(instance)
        best, trial, slope, floor, scale = (new_multipliers(instance) for _ in range(5))
        floor.demand_share[:] = floor.probability_share[:] = -np.inf  # they are projected instead
        self._scale = scale
        self._ascent = Subgradient(best, trial, slope, floor, scale.flat, np.zeros_like(scale.flat))
        self._bag = new_knapsack(len(instance.demand) + instance.fixed.size)
        branch, pace = Branch(np.ones(instance.fixed.shape, bool), 1, 1), Pace(1, 1.0, 1.0, 1.0, 1.0)
        example = (instance, branch, self._ascent, self.relaxed, self._bag, pace)
        self._ascend = specialised(ascend, example, announce)

    def first_prices(self, cost: float) -> np.ndarray:
        """Multipliers to start from, given about what a good plan costs. This also scales the steps."""
        instance, scale, prices = self.instance, self._scale, new_multipliers(self.instance)
        demand, each = instance.demand, cost / len(instance.demand)
        prices.assignment[:] = demand * instance.delivery.min(axis=0) + 0.5 * cost * demand / demand.sum()
        # A step moves each multiplier by a like amount of money, whatever the units of its row.
        scale.assignment[:] = demand / demand.mean()
        scale.cover[:] = 4 / (np.maximum(instance.capacity - instance.kept, demand.mean()) * demand.mean())
        fixed = instance.fixed[instance.fixed > 0]
        scale.budget[:] = fixed.mean() ** -2 if len(fixed) else 0.0
        for shares, nominal, deviation in (
            (scale.demand_share, demand.sum(), instance.deviation.sum()),
            (scale.probability_share, instance.failure.sum(), instance.failure_deviation.sum()),
        ):
            shares[:] = ((nominal + deviation) / (each * deviation)) ** 2 if deviation else 0.0
        return prices.flat

    def raise_bound(self, part: Part, prices: np.ndarray, pace: Pace) -> tuple[float, np.ndarray]:
        """A lower bound on the part's plans, or inf if it has none; and its multipliers."""
        instance, allowed, ascent = self.instance, part.branch.allowed, self._ascent
        instance = instance._replace(delivery=part.deliveries(instance))
        if not self._could_do(instance, part.branch):
            return np.inf, prices
        # Cover costs at least what it does from the nearest site that may be reliable, if there is one.
        nearest = instance.cover[(allowed & instance.reliable).any(axis=1)].min(axis=0)[:, None]
        ascent.floor.cover[:] = instance.failure * np.where(nearest < np.inf, nearest, 0.0)
        instance = instance._replace(capacity=np.where(nearest < np.inf, instance.capacity, instance.kept))
        ascent.best.flat[:] = prices
        self.relaxed.chosen[:] = self.relaxed.served[:] = 0.0
        bound = self._ascend(instance, part.branch, ascent, self.relaxed, self._bag, pace)
        return bound, ascent.best.flat.copy()

    @staticmethod
    def _could_do(instance: Instance, branch: Branch) -> bool:
        """Plain reasons for having no plan, which the multipliers would be slow to find."""
        allowed = branch.allowed
        return bool(
            (allowed & instance.reliable).any()
            and (instance.delivery < np.inf).any(axis=0).all()
            and np.where(allowed, instance.fixed, np.inf).min(axis=1).sum() <= instance.budget * (1 + 1e-9)
            and np.where(allowed, instance.kept, 0.0).max(axis=1).sum() >= instance.need * (1 - 1e-9)
        )
