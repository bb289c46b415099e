"""Beginning a search with the designs of earlier runs."""

from collections.abc import Sequence
from os import PathLike

import numpy as np

from resilnet.api.saving import Folder
from resilnet.errors import InputError
from resilnet.models import AnyNetwork
from resilnet.network.records import OPEN, Choice
from resilnet.results.folder import load_run
from resilnet.results.run import Run, packed_plan


def starting_designs(
    start: Run | Folder | Sequence[Run | Folder] | None, network: AnyNetwork
) -> list[np.ndarray]:
    """The distinct designs of earlier runs, as far as this network has their sites, levels and timing."""
    sources = [] if start is None else [start] if isinstance(start, Run | str | PathLike) else start
    index = {site: place for place, site in enumerate(network.labels.sites)}
    allowed, designs = network.sites.allowed, {}
    for run in map(load_run, sources):
        if not index.keys() & set(run.network.labels.sites):
            raise InputError(
                f"The run to start from ({run.network.name}) shares no site with this network. Give another."
            )
        for old in np.unique([packed_plan(run, plan).design for plan in run.front["plan"]], axis=0):
            design = allowed.argmax(axis=1)
            for place in np.flatnonzero(old).tolist():
                site = index.get(run.network.labels.sites[place])
                if site is not None and network.sites.may_open[site]:
                    design[site] = _likest(network, site, run.network.labels.described(place, old[place]))
            designs[design.tobytes()] = design
    return list(designs.values())


def _likest(network: AnyNetwork, site: int, wanted: Choice) -> int:
    """The first of the site's open choices that has the level and the timing, or else one of them."""

    def likeness(number: int) -> tuple[bool, bool]:
        own = network.labels.described(site, number)
        return own.level == wanted.level, (own.opens, own.closes) == (wanted.opens, wanted.closes)

    return max((OPEN + np.flatnonzero(network.sites.allowed[site, OPEN:])).tolist(), key=likeness)
