"""What each scenario does, where and when."""

from typing import NamedTuple

import numpy as np

from resilnet.network.lookup import Lookup
from resilnet.network.records import Network
from resilnet.network.schema import FACTORS
from resilnet.tables.findings import Findings

_CHANGES = {
    "cost_factor": "Unit costs change at",
    "freight_factor": "Freight rates change from",
    "demand_factor": "Demand changes at",
}


class Effect(NamedTuple):
    words: str  # a sentence, up to the names of the sites
    sites: np.ndarray  # [S, N] bool
    periods: np.ndarray  # [S, T] bool
    hits: bool = True  # whether it acts on the sites themselves


def effects_of(network: Network) -> list[Effect]:
    """Losses, factors other than 1, and outages. A loss counts even where a level protects the site."""
    lost, lanes = network.site_loss > 0, network.lanes
    origins = np.zeros((network.shape[0], network.shape[2]), bool)
    scenario, lane = np.nonzero(lanes.out.any(axis=1))
    origins[scenario, lanes.origin[lane]] = True
    return [
        Effect("Capacity is lost at", np.any(lost, axis=1), np.any(lost, axis=2)),
        *(_changes(network) if network.gives("factors") else []),
        Effect("Lanes close from", origins, np.any(lanes.out, axis=2), hits=False),
    ]


def hit_sites(effects: list[Effect]) -> np.ndarray:
    """[S, N] bool: the sites that have a loss or a factor in each scenario."""
    return np.asarray(np.any([effect.sites for effect in effects if effect.hits], axis=0))


def _changes(network: Network) -> list[Effect]:
    lookup = Lookup(dict(network._tables), network.settings, Findings())
    entries, winner = lookup.applying("factors", "site", "item")
    effects = []
    for column in FACTORS:
        changed = np.append(lookup.values("factors", column) != 1, False)[winner]
        sites = np.zeros((network.shape[0], network.shape[2]), bool)
        scenario, entry = np.nonzero(changed.any(axis=1))
        sites[scenario, entries[entry, 0]] = True
        effects.append(Effect(_CHANGES[column], sites, changed.any(axis=2)))
    return effects
