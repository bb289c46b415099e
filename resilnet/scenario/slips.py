"""Warnings about rows that do something other than what they seem to say."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from resilnet.core.score import with_slack
from resilnet.errors import Problem
from resilnet.network.axes import ALL_TIMES, BY_ENTRY
from resilnet.network.geography import great_circle
from resilnet.network.misplaced import misplaced_sites
from resilnet.network.reachability import can_discard
from resilnet.network.records import CLOSED, FIRST_LEVEL, OPEN, Network
from resilnet.network.restrictions import after_lead_in
from resilnet.network.schema import AFFECTS
from resilnet.network.service import service_floors
from resilnet.tables.findings import listed


def slips(network: Network) -> list[Problem]:
    return [
        *_losses_without_effect(network),
        *_compounding_losses(network),
        *_pointless_levels(network),
        *_candidates_that_cannot_close(network),
        *_made_from_nothing(network),
        *_periods_without_demand(network),
        *_surges_that_count_as_calm(network),
        *_scores_for_waste(network),
        *misplaced_sites(network, "sites"),
    ]


def _losses_without_effect(network: Network) -> Iterator[Problem]:
    """A share of an unlimited capacity is unlimited."""
    rows, sites = network._tables["disruptions"], np.array(network.labels.sites, object)
    rows = rows[(rows["loss"] > 0) & (rows["loss"] < 1)]
    felt = rows["site"].isin(sites[~network.sites.may_open]) | rows["site"].isin(sites[network.orders.site])
    for kind in AFFECTS:
        table = getattr(network, kind)
        finite = (np.isfinite(table.intact) & (table.intact > 0)).any(axis=BY_ENTRY)
        felt |= rows["affects"].isin(["", kind]) & rows["site"].isin(sites[table.site[finite]])
    if not felt.all():
        message = (
            f"a partial loss has no effect at {listed(rows['site'][~felt])}, where no capacity that it hits "
            "is finite. Give a capacity in supply or production, or a throughput in handling."
        )
        yield Problem(message, "hazards" if len(network._given["hazards"]) else "disruptions", column="loss")


def _compounding_losses(network: Network) -> Iterator[Problem]:
    """Lasting damage adds each period's loss to those before, so a loss with no end keeps growing."""
    periods, lasting = network.settings.periods, network.lasting.site
    if periods == 1 or not len(lasting):
        return
    names, sites = np.array(network.labels.sites, object), network.sites
    places = np.column_stack([sites.latitude, sites.longitude])
    hazards, disruptions = network._given["hazards"], network._given["disruptions"]
    endless = hazards[hazards["duration"].isna() & (hazards["start"].fillna(1) < periods)]
    cases = [
        ("hazards", "duration", endless, "Give a duration of 1 for a single blow."),
        ("disruptions", "period", disruptions[disruptions["period"].isna()], "Give the period of the blow."),
    ]
    for table, column, rows, remedy in cases:
        for number, row in rows[(rows["loss"] > 0) & (rows["loss"] < 1)].to_dict("index").items():
            hit = names[lasting] == row["site"]
            if not np.isnan(row.get("radius", np.nan)):
                centre = (
                    places[names == row["site"]] if row["site"] else [[row["latitude"], row["longitude"]]]
                )
                exposed = sites.role == row["role"] if row["role"] else sites.role != "market"
                hit = (great_circle(np.array(centre), places[lasting])[0] <= row["radius"]) & exposed[lasting]
            if hit.any():
                left = ", then ".join(f"{100 * (1 - row['loss']) ** blows:.3g}%" for blows in (1, 2, 3))
                message = (
                    f"this loss strikes in every period, and compounds at {listed(names[lasting[hit]])} "
                    f"because of lasting_damage: it leaves {left}, and so on. {remedy}"
                )
                yield Problem(message, table, int(str(number)), column)
                break


def _pointless_levels(network: Network) -> Iterator[Problem]:
    """Levels that are meant as the sizes of a site, though the site can open without one."""
    tables, sites = network._tables, network.sites
    levels = tables["levels"]
    named = {
        pair
        for name in ("reserves", "disruptions", "lasting_damage")
        for pair in tables[name][["site", "level"]].itertuples(index=False)
    }
    only_size = np.array(
        [pair not in named for pair in levels[["site", "level"]].itertuples(index=False)], bool
    )
    sizes = levels[only_size & (levels["cost"] > 0) & ~(levels["protection"] > 0)]
    names = np.array(network.labels.sites, object)
    optional = (sites.level[sites.plainest] == OPEN) & (sites.allowed @ (sites.level >= FIRST_LEVEL))
    free = optional & sites.allowed[:, CLOSED] & (sites.cost[:, OPEN] == 0) & (sites.period_cost == 0)
    if len(chosen := sizes["site"][sizes["site"].isin(names[free])]):
        message = (
            f"{listed(chosen)} can open with no level, for nothing and at full capacity, which makes a paid "
            "level pointless. If a level must be chosen, write yes under level_required in sites."
        )
        yield Problem(message, "levels")
    no_larger = sizes["site"].isin(names[optional & ~free]) & (sizes["capacity_factor"].fillna(1) == 1)
    if len(chosen := sizes["site"][no_larger]):
        message = (
            f"a paid level of {listed(chosen)} gives no more than opening with no level does. "
            "If a level must be chosen, write yes under level_required in sites."
        )
        yield Problem(message, "levels")


def _candidates_that_cannot_close(network: Network) -> Iterator[Problem]:
    demand, sites = network.demand, network.sites
    binding = ((demand.must_be_met | (demand.min_service > 0)) & (demand.quantity > 0)).any(axis=ALL_TIMES)
    candidate = sites.allowed[:, CLOSED] & sites.may_open
    if names := [network.labels.sites[site] for site in demand.site[binding & candidate[demand.site]]]:
        message = (
            f"a candidate with demand that must be met can never close, as at {listed(names)}. "
            "Put that demand at a market, which may have the same name, and add a lane to it."
        )
        yield Problem(message, "demand", column="site")


def _periods_without_demand(network: Network) -> Iterator[Problem]:
    wanted = network.demand.total.any(axis=(0, 2))
    if wanted.any() and (idle := ~wanted & after_lead_in(network)).any():
        periods = listed(map(network.period_name, np.flatnonzero(idle).tolist()))
        message = (
            f"nothing is demanded in period {periods}, though sites can supply and store then. Add that "
            "demand, or check how the periods are named."
        )
        yield Problem(message, "demand", column="period")


def _surges_that_count_as_calm(network: Network) -> Iterator[Problem]:
    """`calm_service` is meant for ordinary times, but holds wherever nothing is disrupted."""
    settings, demand, tables = network.settings, network.demand, network._tables
    if network.calm.sum() < 2:
        return
    usual = np.where(network.calm, network.probability, -1).argmax()
    otherwise = service_floors(tables, replace(settings, calm_service=0.0), network.labels.scenarios)
    harder = (demand.total > with_slack(1.0) * demand.total[usual]).any(axis=(1, 2))
    for table in (network.supply, network.production, network.throughput):
        harder |= (table.available < table.available[usual]).any(axis=(1, 2, 3))
    held = network.calm & (settings.calm_service > otherwise) & ~demand.must_be_met.all(axis=(1, 2))
    if names := [network.labels.scenarios[scenario] for scenario in np.flatnonzero(harder & held)]:
        message = (
            f"calm_service also holds in {listed(names)}, which has more demand or less capacity than "
            f"{network.labels.scenarios[usual]!r} but no disruption. It may force sites open. If that is not "
            "meant, clear calm_service, and give the usual scenario its own min_service in scenarios."
        )
        yield Problem(message, "settings")


def _scores_for_waste(network: Network) -> Iterator[Problem]:
    if network.scores.given.any() and can_discard(network).any():
        message = (
            "with foresight none, goods that are later discarded still earn their scores. Plans that score "
            "best may buy or make goods only to discard them, so look for that kind in their activity."
        )
        yield Problem(message, "site_scores")


def _made_from_nothing(network: Network) -> Iterator[Problem]:
    """A material that is mined or grown has no recipe, so only products and odd technologies are doubted."""
    production, labels = network.production, network.labels
    bare = ~network.recipe.any(axis=1)
    if bare.all():
        return
    has_recipe = np.isin(np.array(labels.items, object)[production.item], network._tables["recipes"]["item"])
    is_material = np.isin(production.item, np.nonzero(network.recipe)[1])
    if len(items := production.item[bare & ~has_recipe & ~is_material]):
        message = (
            f"{listed(labels.items[item] for item in items)} is made from nothing, unlike the other "
            "products. Add its recipe, or list it in supply if it needs no materials."
        )
        yield Problem(message, "recipes")
    for entry in np.flatnonzero(bare & has_recipe)[:1]:
        item, technology = (
            labels.items[production.item[entry]],
            labels.technologies[production.technology[entry]],
        )
        message = (
            f"{item!r} is made from nothing at {labels.sites[production.site[entry]]!r}, since none of its "
            f"recipes is for the technology {technology!r}. Add one."
        )
        yield Problem(message, "recipes", column="technology")
