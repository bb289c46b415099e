"""What designs decide about the sites, in words, set against those that are open before."""

from typing import NamedTuple

import numpy as np

from resilnet.models import AnyNetwork, model_of
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN
from resilnet.results.baseline import Baseline
from resilnet.results.roadmap import open_at_first

KEEPS = "keeps"


class Decision(NamedTuple):
    verb: str
    choices: np.ndarray  # [N, D] bool: those that make it
    detail: str = ""  # the column of a design that is told with the site, if any
    always: bool = False  # it is listed even if no site has it


def period_words(network: AnyNetwork, period: int) -> str:
    """Such as "2031" or "period 3", for a period that is counted from 1."""
    return network.period_labels[period - 1] if network.period_labels else f"period {period}"


class Decisions:
    """Without a baseline, the sites that are open before are those that exist or may close later."""

    def __init__(self, network: AnyNetwork, baseline: Baseline | None) -> None:
        self.network, sites = network, network.sites
        before = baseline.plan.design if baseline else np.where(open_at_first(network, None), OPEN, CLOSED)
        level, level_before = sites.level, sites.level[before, None]
        is_open, was_open = (sites.state.T != CLOSED)[:, None], sites.open_in(before)[..., None]  # [T, N, D]
        differs, backup = (is_open != was_open).any(axis=0), (sites.role == "backup")[:, None]
        opens = is_open.any(axis=0) & ((is_open[0] > was_open[0]) | (differs & ~is_open[0]))
        closes, reopens = differs & ~is_open[-1] & ~opens, opens & was_open[0]
        self.kinds = [
            Decision(group.heading, group.choices & (level != level_before), "level", True)
            if group.names_level
            else Decision(group.heading, group.choices & opens & ~reopens, "opens", True)
            for group in model_of(network).site_groups()
        ]
        changed = opens | closes | np.any([kind.choices for kind in self.kinds], axis=0)
        stays_longer = is_open[0] & was_open[0] & (is_open[-1] > was_open[-1])
        is_a_choice = sites.may_be_closed[:, None] | (level >= FIRST_LEVEL)
        could_close = bool((sites.may_be_closed & (before != CLOSED)).any())
        self.kinds += [
            Decision("closes", closes & ~backup, "closes", could_close or baseline is not None),
            Decision("closes now and reopens", reopens, "opens"),
            Decision("ends the contract with", closes & backup, "closes"),
            Decision("keeps open", stays_longer),
            Decision("gives up the level of", (level == OPEN) & (level_before >= FIRST_LEVEL)),
            Decision(KEEPS, (level != CLOSED) & is_a_choice & ~changed & ~stays_longer, "level"),
        ]

    def sites(self, kind: Decision, design: np.ndarray) -> list[int]:
        return list(np.flatnonzero(kind.choices[np.arange(len(design)), design]).tolist())

    def words(self, kind: Decision, site: int, choice: int) -> str:
        """Such as "Lyon", "Lyon (high)" or "Lyon in period 3"."""
        labels = self.network.labels
        detail = getattr(labels.described(site, choice), kind.detail, None)
        if isinstance(detail, int):
            return f"{labels.sites[site]} in {period_words(self.network, detail)}"
        return labels.sites[site] + f" ({detail})" * bool(detail)

    def lists(self, design: np.ndarray) -> dict[str, list[str]]:
        """The sites in words, by verb."""
        return {
            kind.verb: [self.words(kind, site, design[site]) for site in sites]
            for kind in self.kinds
            if (sites := self.sites(kind, design)) or kind.always
        }
