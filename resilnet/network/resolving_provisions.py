"""From their checked tables to their arrays. Rows that match nothing were reported already."""

import numpy as np

from resilnet.network.lookup import Lookup, entries_of
from resilnet.network.provisions.provision_records import (
    NO_OPTION,
    NOT_TAKEN,
    Backups,
    Lasting,
    Options,
    Orders,
    Scores,
    Stocking,
)
from resilnet.network.provisions.schema import SCORES
from resilnet.network.qualifiers import ALL
from resilnet.network.records import Capacities


def options(lookup: Lookup) -> Options:
    """Contracts, then sizes."""
    contracts, sizes = "supply_contracts", "plant_sizes"
    site, item = (np.r_[lookup.codes(contracts, key), lookup.codes(sizes, key)] for key in ("site", "item"))
    none = np.zeros(len(lookup.tables[contracts]), int)
    entries, option = entries_of(np.arange(len(site)) >= len(none), site, item)
    alternative, counts = np.zeros(len(site), int), np.zeros(len(entries), int)
    for row, own in enumerate(option.tolist()):
        counts[own] = alternative[row] = counts[own] + 1
    offered = np.arange(counts.max(initial=0) + 1) <= counts[:, None]

    def spread(of_contracts: np.ndarray, of_sizes: np.ndarray) -> np.ndarray:
        values = np.zeros(offered.shape, of_sizes.dtype)
        values[option, alternative] = np.r_[of_contracts, of_sizes]
        return values

    return Options(
        site=entries[:, 1],
        item=entries[:, 2],
        is_size=entries[:, 0] == 1,
        offered=offered,
        size=spread(none, lookup.codes(sizes, "size")),
        cost=spread(lookup.values(contracts, "cost"), lookup.values(sizes, "cost")),
        impact=spread(none, lookup.values(sizes, "impact")),
        factor=spread(none + 1, lookup.values(sizes, "capacity_factor")),
    )


def governing(
    lookup: Lookup, offered: Options, table: str, entries: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each entry of supply or production: its option or NO_OPTION, and the largest factor on offer."""
    own = np.flatnonzero(offered.is_size == (table == "production"))
    option = _by_cell(lookup, offered.site[own], offered.item[own], own, NO_OPTION)[
        entries[:, 0], entries[:, 1]
    ]
    return option, np.append(offered.factor[:, NOT_TAKEN:].max(axis=1), 1.0)[option]


def backups(lookup: Lookup, supply: Capacities, role: np.ndarray) -> Backups:
    least = lookup.values("item_rules", "min_backups")
    item = lookup.codes("item_rules", "item")[least > 0]
    return Backups(item, least[least > 0], (item[:, None] == supply.item) & (role[supply.site] == "backup"))


def orders(lookup: Lookup, supply: Capacities, damage: Lasting) -> Orders:
    entries, winner = lookup.applying("advance_orders", "site", "item")
    entry = _by_cell(lookup, supply.site, supply.item, np.arange(len(supply)), -1)[tuple(entries.T)]
    entry, winner = entry[entry >= 0], winner[..., entry >= 0]
    share = 1 - supply.loss[:, :, entry]
    lasts, _ = damage.covering(supply.site[entry])
    share[:, :, lasts] = share[:, :, lasts].cumprod(axis=1)
    return Orders(
        entry=entry,
        site=supply.site[entry],
        item=supply.item[entry],
        most=supply.intact[:, :, entry].max(axis=0),
        share=share,
        flexibility=lookup.pick("advance_orders", "flexibility", winner)[..., None] * (share == 1),
        premium=lookup.discounted(lookup.pick("advance_orders", "premium", winner), 1),
    )


def stocking(lookup: Lookup) -> Stocking:
    names = ("capacity", "unit_cost", "unit_impact", "min_rate")
    return Stocking(*(lookup.values("safety_stock", name) for name in names))


def lasting(lookup: Lookup) -> Lasting:
    table = "lasting_damage"
    site, place = np.unique(lookup.codes(table, "site"), return_inverse=True)
    winner = lookup.winners(table, place, len(site), [(lookup.codes(table, "level"), lookup.states)])
    winner = np.broadcast_to(winner, (*lookup.when, len(site), lookup.states))
    struck = np.zeros(winner.shape[:3], bool)
    hits = np.isin(lookup.codes("disruptions", "site"), site) & (lookup.values("disruptions", "loss") > 0)
    cells = (lookup.codes("disruptions", name)[hits] for name in ("scenario", "period", "site"))
    for scenario, period, hit in zip(*cells, strict=True):
        struck[scenario, slice(None) if period == ALL else period, np.searchsorted(site, hit)] = True
    so_far = lookup.after_lead_in(struck).cumsum(axis=1)
    possible = (so_far > 0)[..., None] & (np.arange(lookup.states) > 0)
    share = lookup.pick(table, "restored_share", winner) * possible
    return Lasting(
        site, so_far, share, lookup.discounted(lookup.pick(table, "reinforcement_cost", winner), 2)
    )


def scores(
    lookup: Lookup, supply: Capacities, production: Capacities, role: np.ndarray, origins: np.ndarray
) -> Scores:
    cells = tuple(lookup.codes("site_scores", name) for name in ("kind", "site", "item"))
    rates = np.zeros((len(SCORES), 3, len(role), len(lookup.labels.items)))
    for rate, name in zip(rates, SCORES, strict=True):
        rate[cells] = lookup.values("site_scores", name)
    return Scores(
        supply=rates[:, 0, supply.site, supply.item],
        production=rates[:, 1, production.site, production.item],
        delivery=rates[:, 2].copy(),
        is_final=(role == "market") & ~np.isin(np.arange(len(role)), origins),
    )


def _by_cell(
    lookup: Lookup, site: np.ndarray, item: np.ndarray, values: np.ndarray, absent: int
) -> np.ndarray:
    cells = np.full((len(lookup.labels.sites), len(lookup.labels.items)), absent)
    cells[site, item] = values
    return cells
