"""How much each stage's costs count in its bundle's program."""

import numpy as np

from resilnet.evaluation.kernels.arrays import Stages, Weights
from resilnet.evaluation.kernels.compiling import kernel, signed

LEAST_PROBABILITY = 1e-6
"""A scenario that is less likely is still routed at least cost."""


@kernel
def weigh_scenarios(
    operating_cost: np.ndarray, probability: np.ndarray, variability_weight: float, cost_weight: np.ndarray
) -> None:
    """What a unit of each scenario's cost adds to E[z] + λ·E|z − E[z]|, while the same ones are dear."""
    expected = lean = 0.0
    for scenario in range(len(operating_cost)):
        expected += probability[scenario] * operating_cost[scenario]
    for scenario in range(len(operating_cost)):
        lean += probability[scenario] * np.sign(operating_cost[scenario] - expected)
    for scenario in range(len(probability)):
        side = np.sign(operating_cost[scenario] - expected) if len(operating_cost) else 0.0
        cost_weight[scenario] = max(1 + variability_weight * (side - lean), 1e-3)


@kernel
def weigh_stages(
    stages: Stages,
    probability: np.ndarray,
    cost_weight: np.ndarray,
    loss_price: np.ndarray,
    typical: float,
    weights: Weights,
    money: np.ndarray,
) -> None:
    """From each scenario's figures [S]. Also the `money` [S] that a unit of its program's cost stands for."""
    for scenario in range(len(probability)):
        first = stages.owner[scenario, 0]
        whole = _mass(stages, probability, first, signed(0))
        for period in range(stages.owner.shape[1]):
            cell, owner = (scenario, period), stages.owner[scenario, period]
            if owner != scenario:
                for values in (weights.share, weights.cost, weights.loss_price):
                    values[cell] = values[owner, period]
            else:
                mass = _mass(stages, probability, scenario, period)
                weights.share[cell], weights.cost[cell], weights.loss_price[cell] = mass / whole, 0.0, 0.0
                for member in stages.members[stages.place[scenario] : stages.end[cell]]:
                    part = max(probability[member], LEAST_PROBABILITY) / mass
                    weights.cost[cell] += part * cost_weight[member]
                    weights.loss_price[cell] += part * loss_price[member]
            money[scenario] = typical * weights.cost[first, 0]
            weights.scale[cell] = weights.share[cell] / money[scenario]


@kernel
def _mass(stages: Stages, probability: np.ndarray, owner: int, period: int) -> float:
    mass = 0.0
    for member in stages.members[stages.place[owner] : stages.end[owner, period]]:
        mass += max(probability[member], LEAST_PROBABILITY)
    return mass
