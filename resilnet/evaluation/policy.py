"""How flows are steered away from the cheapest."""

from typing import NamedTuple

import numpy as np

from resilnet.network.provisions.provision_records import Provisions
from resilnet.network.records import Network

_MOST_EMPHASIS = 1e3


class Policy(NamedTuple):
    """Prices and limits that steer the flows. The defaults are neutral.

    `service_floor` holds every scenario's service at that share or more. Like a cap, it gives way where it
    cannot be met, and that is no violation. `worst_cost_price` and `tail_cost_price` are the weights of those
    objectives beside a weight of 1 on cost. They bear on the scenarios that were dear in the start.
    """

    impact_price: float = 0.0  # money per unit of impact
    capped: np.ndarray | None = None  # [N] bool: held within the critical threshold, unless a rule forbids it
    toll: np.ndarray | None = None  # per link: money per unit shipped, or inf to shut it
    unchanged: np.ndarray | None = None  # [S] bool: keep the start's flows, if a whole bundle may
    score_price: tuple[float, float] = (0.0, 0.0)  # money per unit of each score
    provisions: Provisions | None = None  # by default the fullest; what the flows do not need is given up
    service_floor: float = 0.0
    shortage_price: float = 0.0  # money per unit of expected service
    worst_cost_price: float = 0.0
    tail_cost_price: float = 0.0
    near_price: float = 0.0  # money per unit of near_share, which far deliveries and lost sales pay
    most_effort: float = np.inf  # for one bundle; a design that takes more counts as infeasible


CHEAPEST = Policy()


def emphasis(network: Network, policy: Policy, operating_cost: np.ndarray | None) -> np.ndarray:
    """[S]: what worst and tail cost add to the weight of each scenario's costs, per unit of its probability.

    `operating_cost` [S] says which scenarios are dear. Without it, all are alike.
    """
    probability, share = network.probability, network.settings.tail_share
    if operating_cost is None:
        return np.full(len(probability), float(policy.worst_cost_price + policy.tail_cost_price))
    order = np.argsort(np.where(probability > 0, -operating_cost, np.inf), kind="stable")
    weight = np.empty(len(order))
    in_tail = np.diff(np.minimum(probability[order].cumsum(), share), prepend=0.0)
    weight[order] = policy.tail_cost_price / share * in_tail
    weight[order[0]] += policy.worst_cost_price
    most = _MOST_EMPHASIS * (1 + policy.worst_cost_price + policy.tail_cost_price)
    return np.minimum(weight / np.where(probability > 0, probability, 1.0), most)
