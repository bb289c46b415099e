"""Beginning a search with the designs of earlier runs."""

from collections.abc import Sequence
from os import PathLike

import numpy as np

from resilnet.api.saving import Folder
from resilnet.core.plan import design_table
from resilnet.errors import InputError
from resilnet.models import AnyNetwork
from resilnet.network.records import FIRST_LEVEL, OPEN
from resilnet.results.folder import load_run
from resilnet.results.run import Run, packed_plan


def starting_designs(
    start: Run | Folder | Sequence[Run | Folder] | None, network: AnyNetwork
) -> list[np.ndarray]:
    """The distinct designs of earlier runs, as far as this network has their sites and levels."""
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
            for site, level in design_table(old, run.network.labels).itertuples(index=False):
                if site in index and (open_choices := allowed[index[site], OPEN:]).any():
                    levels, plain = network.labels.levels[index[site]], OPEN + open_choices.argmax()
                    design[index[site]] = FIRST_LEVEL + levels.index(level) if level in levels else plain
            designs[design.tobytes()] = design
    return list(designs.values())
