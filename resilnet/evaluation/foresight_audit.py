"""The scorer's part for foresight: scenarios that are alike up to a period must act alike up to it."""

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.core.score import TOLERANCE
from resilnet.evaluation.violations import Violations
from resilnet.network.records import Network

_DIFFERS = "differs from a scenario that is alike up to then, though foresight is none"


def audit_foresight(
    network: Network, plan: PlanArrays, negligible: np.ndarray, violations: Violations
) -> None:
    """`negligible` [I] is the quantity of each item by which two rows may differ, beside the tolerance."""
    if not network.shares_periods:
        return
    tables = {"the flow": plan.flows, "{kind}": plan.activity, "reinforcement": plan.reinforcements}
    for what, rows in tables.items():
        own, due = _beside_first_alike(network, rows)
        if not np.array_equal(own, due):
            both, differs = _differences(own, due, negligible)
            violations.rows(both, differs, f"{what} {_DIFFERS}")


def _beside_first_alike(network: Network, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in each scenario and period that follows another scenario, and that one's in their place."""
    (scenarios, periods), stages = network.alike.shape, network.alike.size
    when = (rows["scenario"] * periods + rows["period"]).astype(np.min_scalar_type(stages))
    order, count = when.argsort(kind="stable"), np.bincount(when, minlength=stages)
    scenario, period = np.nonzero(network.alike != np.arange(scenarios)[:, None])

    def rows_at(places: np.ndarray) -> np.ndarray:
        shift = count.cumsum()[places] - count[places].cumsum()
        return rows.take(order[np.arange(count[places].sum()) + shift.repeat(count[places])])

    followed = network.alike[scenario, period] * periods + period
    due = rows_at(followed)
    due["scenario"] = scenario.repeat(count[followed])
    return rows_at(scenario * periods + period), due


def _differences(own: np.ndarray, due: np.ndarray, negligible: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row for each case that is in either, and whether its quantities differ."""
    both, names = np.concatenate([own, due]), own.dtype.names or ()
    codes = [both[name] for name in names if name != "quantity"]
    keys = np.ravel_multi_index(codes, [int(code.max()) + 1 for code in codes])
    _, first, case = np.unique(keys, return_index=True, return_inverse=True)
    quantity = both["quantity"] if "quantity" in names else np.ones(len(both))
    is_own = np.arange(len(both)) < len(own)
    one, other = (np.bincount(case, quantity * side) for side in (is_own, ~is_own))
    slack = negligible[both["item"][first]] if "item" in names else 0.0
    return both[first], np.abs(one - other) > TOLERANCE * np.maximum(one, other) + slack
