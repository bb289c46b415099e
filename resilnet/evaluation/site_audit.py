"""The scorer's part for a design: the rules on which sites are open when, and what that costs."""

import numpy as np

from resilnet.evaluation.violations import Violations
from resilnet.network.records import CLOSED, Network


class SiteAudit:
    def __init__(self, network: Network, design: np.ndarray, violations: Violations) -> None:
        self.network, self.design, self.violations = network, design, violations
        sites, chosen = network.sites, (np.arange(len(design)), design)
        self.is_open = sites.open_in(design).repeat(
            network.shape[1] // sites.state.shape[1], axis=0
        )  # [T, N]
        self.level, self.invested, self.impact = sites.level[design], sites.cost[chosen], sites.impact[chosen]
        violations.report(~sites.allowed[chosen], "{site} cannot take this status or level", site=chosen[0])
        if len(network.role_limits):
            self._role_limits()

    def _role_limits(self) -> None:
        network, limits = self.network, self.network.role_limits
        by_period = limits.counts(self.is_open).T
        for role, counts, least, most in zip(limits.role, by_period, limits.least, limits.most, strict=True):
            for period in np.flatnonzero((counts < least) | (counts > most))[:1]:
                rule = f"below min_open, {least:g}" if counts[period] < least else f"above max_open, {most:g}"
                when = f" in period {network.period_name(period)}" * bool(np.ptp(counts))
                self.violations.add(f"open sites with role {role}{when}: {counts[period]}, which is {rule}")

    def costs(self) -> dict[str, np.ndarray]:
        """By part, the present value [T] that falls in each period."""
        sites, settings, periods = self.network.sites, self.network.settings, len(self.is_open)
        is_open = self.is_open[settings.lead_in :]
        first_open, first_closed = (
            settings.lead_in + is_open.argmax(axis=0),
            settings.lead_in + is_open.argmin(axis=0),
        )
        costs = {"sites and levels": np.bincount(first_open, self.invested, periods)}
        if sites.period_cost.any():
            costs["running sites"] = np.append(np.zeros(settings.lead_in), is_open @ sites.period_cost)
        if sites.closing_cost.any():
            costs["closed sites"] = np.bincount(first_closed, sites.closing_cost * ~is_open[-1], periods)
        return {part: values * settings.discount for part, values in costs.items()}

    @property
    def node_penalties(self) -> float:
        return float(self.network.sites.node_penalty[self.design != CLOSED].sum())
