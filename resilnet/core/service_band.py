"""The plans of a front that keep customers supplied, and the recommended one among them."""

from collections.abc import Sequence

import numpy as np

EXPECTED_MARGIN, WORST_MARGIN = 0.01, 0.05
_LEAST_RANGE = 0.05
"""An objective's range counts as at least this share of its best value, so that none is blown up."""
_TRIFLE, _SERVICE_TRIFLE = 0.01, 0.0005


def in_service_band(expected: np.ndarray, worst: np.ndarray) -> np.ndarray:
    """Whether each plan is near the best expected service and, of those that are, near the best worst one."""
    near = expected >= expected.max() - EXPECTED_MARGIN - 1e-9
    return near & (worst >= worst[near].max() - WORST_MARGIN - 1e-9)


def recommended(points: np.ndarray, names: Sequence[str], expected: np.ndarray, worst: np.ndarray) -> int:
    """The position of the band's knee. `points` are the plans' minimised objectives, which have `names`.

    A plan is passed over if a cheaper one is as good in service and non-resiliency, and in the other
    objectives worse only by a trifle.
    """
    band = np.flatnonzero(in_service_band(expected, worst))
    points, service = points[band], np.column_stack([expected, worst])[band]
    best = points.min(axis=0)
    span = np.maximum(np.ptp(points, axis=0), _LEAST_RANGE * np.abs(best))
    distance = np.linalg.norm((points - best) / np.where(span > 0, span, 1.0), axis=1)
    trifle = _TRIFLE * ~np.isin(names, ("cost", "non_resiliency"))
    cost = points[:, list(names).index("cost")] if "cost" in names else np.zeros(len(band))

    def is_outdone(plan: int) -> bool:
        as_good = (points <= points[plan] + trifle * np.abs(points[plan])).all(axis=1)
        as_good &= (service >= service[plan] - _SERVICE_TRIFLE).all(axis=1)
        return bool((as_good & (cost < cost[plan])).any())

    return int(band[next(plan for plan in distance.argsort(kind="stable") if not is_outdone(plan))])
