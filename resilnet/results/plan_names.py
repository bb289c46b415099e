"""Which row of a front is meant by a number, by "recommended" or by the knee."""

from collections.abc import Sequence

import pandas as pd

from resilnet.core.objectives import minimised
from resilnet.core.service_band import in_service_band, recommended
from resilnet.errors import InputError
from resilnet.indicators import balanced

RECOMMENDED = "recommended"
PlanName = int | str
"""A plan's number in its front, or "recommended"."""


def knee(front: pd.DataFrame, objectives: Sequence[str]) -> int:
    """The position of the balanced plan among these rows of a front."""
    return balanced(minimised(front, objectives))


def well_served(front: pd.DataFrame) -> pd.DataFrame:
    """The rows in the service band, or all if the front has no service."""
    if "expected_service" not in front:
        return front
    return front[in_service_band(front["expected_service"].to_numpy(), front["worst_service"].to_numpy())]


def recommended_among(front: pd.DataFrame, objectives: Sequence[str]) -> int:
    """The number of the recommended plan among these rows. Without service, it is their knee."""
    if "expected_service" not in front:
        return int(front["plan"].iloc[knee(front, objectives)])
    services = (front[name].to_numpy() for name in ("expected_service", "worst_service"))
    return int(front["plan"].iloc[recommended(minimised(front, objectives), objectives, *services)])


def plan_number(front: pd.DataFrame, objectives: Sequence[str], plan: PlanName) -> int:
    """Of a plan given as a number, as its digits or as "recommended". The front need not have it."""
    if not isinstance(plan, str):
        return plan
    if plan.strip().lower() == RECOMMENDED:
        return recommended_among(front, objectives)
    try:
        return int(plan)
    except ValueError:
        raise InputError(
            f"This run has no plan {plan!r}. Give a number from 1 to {len(front)}, or {RECOMMENDED}."
        ) from None
