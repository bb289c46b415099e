"""From the checked tables to the choices of the sites."""

import numpy as np

from resilnet.network.checks import statuses
from resilnet.network.lookup import Lookup
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN, RoleLimits, Sites
from resilnet.network.timing import allowed_timings, open_periods
from resilnet.network.timing_checks import choice_in
from resilnet.tables.columns import YES

_AS_GIVEN = (
    *("period_cost", "node_penalty", "critical_threshold", "critical_penalty"),
    *("max_sources", "latitude", "longitude"),
)


def resolve_sites(lookup: Lookup) -> Sites:
    frame, states, settings = lookup.tables["sites"], np.arange(lookup.states), lookup.settings
    status = statuses(frame)
    levels = states < FIRST_LEVEL + np.array([[len(own)] for own in lookup.labels.levels])
    levels[:, CLOSED] = levels[status == "excluded"] = False
    levels[frame["level_required"].isin(YES).to_numpy() & levels[:, FIRST_LEVEL:].any(axis=1), OPEN] = False
    opens_from, closes_from = (
        np.where(status == "candidate", lookup.values("sites", name), np.nan)
        for name in ("opens_from", "closes_from")
    )
    is_timed = lookup.labels.has_timing and settings.periods > 1
    periods, lead_in = (settings.periods, settings.lead_in) if is_timed else (1, 0)
    timings = allowed_timings(periods, opens_from, closes_from)
    allowed = (timings[:, :, None] & levels[:, None]).reshape(len(frame), -1)
    allowed[:, CLOSED] = (status != "existing") & ~(closes_from > 1)

    def paid_once(of_site: str, of_level: str) -> np.ndarray:
        by_state = np.outer(lookup.values("sites", of_site), states != CLOSED) + lookup.by_level(
            of_level, 0.0
        )
        return np.tile(by_state, timings.shape[1])

    return Sites(
        role=frame["role"].to_numpy(dtype=str),
        state=(open_periods(periods, lead_in)[:, None] * states[:, None]).reshape(allowed.shape[1], -1),
        allowed=allowed,
        cost=paid_once("fixed_cost", "cost"),
        impact=paid_once("fixed_impact", "impact"),
        closing_cost=np.where(status == "existing", 0.0, lookup.values("sites", "closing_cost")),
        **{name: lookup.values("sites", name) for name in _AS_GIVEN},
    )


def todays_design(lookup: Lookup, sites: Sites) -> np.ndarray | None:
    """Sites that are open from the start need no row, and excluded ones stay closed."""
    if (frame := lookup.tables["today"]).empty:
        return None
    design, labels = np.where(sites.allowed[:, CLOSED], CLOSED, OPEN), lookup.labels
    for site, row in zip(lookup.codes("today", "site"), frame.to_dict("records"), strict=True):
        if row["level"] in ("", *labels.levels[site]):
            design[site] = labels.number(site, choice_in(row))
    return np.where(sites.may_open, design, CLOSED)


def role_limits(lookup: Lookup) -> RoleLimits:
    role = lookup.tables["limits"]["role"].to_numpy(dtype=str)
    member = role[:, None] == lookup.tables["sites"]["role"].to_numpy(dtype=str)
    return RoleLimits(role, member, lookup.values("limits", "min_open"), lookup.values("limits", "max_open"))
