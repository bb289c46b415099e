"""A plan period by period: what opens and closes, what is spent, and when that pays back."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from resilnet.core.score import Score
from resilnet.network.records import CLOSED, BaseNetwork, Network

_ROUNDING = 1e-9


class Payback(NamedTuple):
    net_present_value: float
    period: int | None  # counted from 1: from then on, the savings so far are never below 0


def plans_over_years(network: Network) -> bool:
    """Whether the input gives a reason to tell the periods' costs apart."""
    reasons = network.labels.has_timing, network.settings.discount_rate, network.sites.period_cost.any()
    return network.settings.periods > 1 and any(reasons)


def open_at_first(network: BaseNetwork, baseline: np.ndarray | None) -> np.ndarray:
    """[N] bool: the sites of the baseline's first period, or else those that exist or may close later."""
    sites = network.sites
    if baseline is not None:
        return np.asarray(sites.open_in(baseline)[0])
    return np.asarray(~sites.allowed[:, CLOSED] | sites.allowed @ sites.closes_early)


def roadmap(network: Network, design: np.ndarray, baseline: np.ndarray | None) -> pd.DataFrame:
    """A row for each opening and closing, in order: period, change, site, role and level."""
    labels, is_open = network.labels, network.sites.open_in(design)[-network.settings.periods :]
    steps = np.diff(np.vstack([open_at_first(network, baseline), is_open]).astype(int), axis=0)
    rows = [
        (
            period + 1,
            change,
            labels.sites[site],
            network.sites.role[site],
            labels.described(site, design[site]).level,
        )
        for period, step in enumerate(steps)
        for change, way in (("opens", 1), ("closes", -1))
        for site in np.flatnonzero(step == way).tolist()
    ]
    return _labelled(pd.DataFrame(rows, columns=["period", "change", "site", "role", "level"]), network)


def present_costs(score: Score) -> tuple[np.ndarray, np.ndarray]:
    """By period, the expected present value of spending and of lost sales."""
    lost = score.cost_by_period["lost sales"]
    return np.sum(list(score.cost_by_period.values()), axis=0) - lost, lost


def period_table(network: Network, score: Score, baseline: Score | None = None) -> pd.DataFrame:
    """Expected spending and lost sales in the money of their period, their present value, and impact."""
    discount = network.settings.discount[network.settings.lead_in :]
    table = pd.DataFrame({"period": np.arange(len(discount)) + 1})
    for prefix, one in (("", score), ("baseline_", baseline)):
        if one is not None:
            spending, lost = present_costs(one)
            table[f"{prefix}spending"], table[f"{prefix}lost_sales"] = spending / discount, lost / discount
            table[f"{prefix}present_value"], table[f"{prefix}impact"] = spending + lost, one.impact_by_period
    if baseline is not None:
        table["saving_so_far"] = (table["baseline_present_value"] - table["present_value"]).cumsum()
    return _labelled(table, network)


def payback(score: Score, baseline: Score, lost_sales: bool = True) -> Payback:
    """Of the plan in place of the baseline. Without `lost_sales`, it counts only cash that is spent."""
    (spent, lost), (spent_before, lost_before) = present_costs(score), present_costs(baseline)
    so_far = np.cumsum(spent_before - spent + lost_sales * (lost_before - lost))
    behind = np.flatnonzero(so_far < -_ROUNDING * abs(baseline.cost))
    period = int(behind.max(initial=-1)) + 2
    return Payback(float(so_far[-1]), period if period <= len(so_far) else None)


def _labelled(table: pd.DataFrame, network: Network) -> pd.DataFrame:
    if network.period_labels:
        table.insert(1, "period_label", [network.period_labels[period - 1] for period in table["period"]])
    return table
