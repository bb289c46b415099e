"""Choosing one plan of a front."""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from resilnet.core.objectives import MAXIMISED, SHARES
from resilnet.errors import InputError, NoFeasiblePlan
from resilnet.network.records import BaseNetwork
from resilnet.tables.findings import suggestion

_BOUND = re.compile(
    r"\s*([\w -]+?)\s*(<=|>=)\s*(baseline|today|)\s*([+-]?)\s*(\S*?)\s*(%?)\s*", re.IGNORECASE
)


def weighted_scores(front: pd.DataFrame, weights: Mapping[str, float] | str) -> pd.Series:
    """The weighted sum of columns, each scaled from 0 at the front's best to 1 at its worst."""
    given = _parse_weights(weights) if isinstance(weights, str) else weights
    if not (all(0 <= weight < math.inf for weight in given.values()) and any(given.values())):
        raise InputError("Weights must be 0 or more, and one above 0. Write them like cost=2,impact=1.")
    total = pd.Series(0.0, front.index)
    for name, weight in given.items():
        values = badness(front, name)
        if np.ptp(values) > 1e-9 * values.abs().max():
            total += weight * (values - values.min()) / np.ptp(values)
    return total


def badness(front: pd.DataFrame, name: str) -> pd.Series:
    """A column, signed so that less is better."""
    column = _column(front, name)
    return -front[column] if column in MAXIMISED else front[column]


def within(
    front: pd.DataFrame, bounds: Iterable[str], baseline: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """The rows that keep bounds such as "impact<=400", "worst_service>=95%" or "cost<=+5%".

    A signed percentage counts from the best value on the whole front, or in "impact<=baseline-20%"
    from the `baseline`'s figure.
    """
    kept = front
    for bound in bounds:
        column, relation, limit = _parse_bound(front, bound, baseline)
        excess = (kept[column] - limit) * (1 if relation == "<=" else -1)
        if excess.min() > (slack := 1e-9 * abs(limit)):
            others = " that keeps the bounds before it" if len(kept) < len(front) else ""
            raise NoFeasiblePlan(
                f"No plan{others} has {column} {relation} {limit:.10g}. "
                f"The nearest has {kept[column].iloc[excess.argmin()]:.10g}. Loosen a bound."
            )
        kept = kept[excess <= slack]
    return kept


def scenario_index(network: BaseNetwork, scenario: str | None) -> int:
    """The position of the named scenario, or of the likeliest."""
    known = network.labels.scenarios
    if scenario is None:
        return int(network.probability.argmax())
    if scenario not in known:
        raise InputError(f"The network has no scenario {scenario!r}. Choose from {', '.join(known)}.")
    return known.index(scenario)


def _column(front: pd.DataFrame, name: str) -> str:
    known = [column for column in front.columns if column not in ("plan", "status", "gap")]
    column = re.sub("[ -]", "_", name.strip().lower())
    if column not in known:
        remedy = f"Choose from {', '.join(known)}.{suggestion(column, known)}"
        raise InputError(f"A front has no column {name!r}. {remedy}")
    return column


def _parse_weights(text: str) -> dict[str, float]:
    try:
        return {name: float(weight) for name, weight in (part.split("=") for part in text.split(","))}
    except ValueError:
        raise InputError(f"Cannot read the weights {text!r}. Write them like cost=2,impact=1.") from None


def _parse_bound(
    front: pd.DataFrame, bound: str, baseline: Mapping[str, float] | None
) -> tuple[str, str, float]:
    match = _BOUND.fullmatch(bound)
    name, relation, origin, sign, number, percent = match.groups() if match else [""] * 6
    value = 0.0 if origin and not sign + number else float(pd.to_numeric(number, errors="coerce"))
    if not math.isfinite(value) or (origin and number and not sign):
        raise InputError(
            f"Cannot read the bound {bound!r}. Write it like 'impact<=400', 'worst_service>=95%', "
            "'cost<=+5%' or 'impact<=baseline-20%', in quotes."
        )
    column, value = _column(front, name), -value if sign == "-" else value
    if origin:
        if baseline is None:
            raise InputError(f"{bound!r} needs a baseline. Give one, or add the table today to the network.")
        if column not in baseline:
            raise InputError(f"{bound!r} cannot count from the baseline's {column}. Give a number.")
        return (
            column,
            relation,
            baseline[column] + (abs(baseline[column]) * value / 100 if percent else value),
        )
    if percent and sign:
        beyond_best = (">=", "+") if column in MAXIMISED else ("<=", "-")
        if value and (relation, sign) == beyond_best:
            raise InputError(
                f"{bound!r} can never be met, since a signed percentage counts from the front's best. "
                f"To count from the baseline, write '{column}{relation}baseline{value:+g}%'."
            )
        best = front[column].max() if column in MAXIMISED else front[column].min()
        return column, relation, best + abs(best) * value / 100
    if percent and column not in SHARES:
        raise InputError(
            f"{bound!r} needs a sign. For a share above the best, write '{column}<=+{value:g}%'."
        )
    return column, relation, value / 100 if percent else value
