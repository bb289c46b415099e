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
        """By part, the present value [T, N] that falls in each period at each site."""
        sites, settings = self.network.sites, self.network.settings
        is_open = self.is_open & (np.arange(len(self.is_open)) >= settings.lead_in)[:, None]
        costs = {"sites and levels": self._at_first(self.is_open) * self.invested}
        if sites.period_cost.any():
            costs["running sites"] = is_open * sites.period_cost
        if sites.closing_cost.any():
            costs["closed sites"] = self._at_first(~self.is_open) * (sites.closing_cost * ~is_open[-1])
        return {part: values * settings.discount[:, None] for part, values in costs.items()}

    def impact_by_period(self) -> np.ndarray:
        return np.asarray(self._at_first(self.is_open) @ self.impact)

    def _at_first(self, flags: np.ndarray) -> np.ndarray:
        """[T, N] bool: each site's first period after the lead-in in which its flag is set."""
        lead_in = self.network.settings.lead_in
        return np.asarray(np.arange(len(flags))[:, None] == lead_in + flags[lead_in:].argmax(axis=0))

    @property
    def node_penalties(self) -> float:
        return float(self.network.sites.node_penalty[self.design != CLOSED].sum())
