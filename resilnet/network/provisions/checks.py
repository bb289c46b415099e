"""Their checks against the other tables."""

from collections.abc import Collection, Mapping

import pandas as pd

from resilnet.tables.findings import Findings


def check_provisions(
    tables: Mapping[str, pd.DataFrame],
    known: Mapping[str, tuple[str, ...]],
    may_open: Collection[str],
    findings: Findings,
) -> None:
    scores = tables["site_scores"]
    for name, rows, source in (
        ("supply_contracts", tables["supply_contracts"], "supply"),
        ("advance_orders", tables["advance_orders"], "supply"),
        ("plant_sizes", tables["plant_sizes"], "production"),
        *(("site_scores", scores[scores["kind"] == kind], kind) for kind in ("supply", "production")),
    ):
        if rows.empty:
            continue
        offered = set(zip(tables[source]["site"], tables[source]["item"], strict=True))
        for row, site, item in rows[["site", "item"]].itertuples():
            if site in known["site"] and item in known["item"] and (site, item) not in offered:
                message = f"{source} has no row for {item!r} at {site!r}. Add one, or remove this row."
                findings.error(message, name, row, "item")
    _check_backups(tables, known["item"], may_open, findings)
    _warn_of_deliveries(tables, findings)


def _check_backups(
    tables: Mapping[str, pd.DataFrame], items: Collection[str], may_open: Collection[str], findings: Findings
) -> None:
    sites, supply = tables["sites"], tables["supply"]
    for row, item, least in tables["item_rules"][["item", "min_backups"]].itertuples():
        backups = {*sites["site"][sites["role"] == "backup"]}.intersection(may_open)
        if item in items and least > (count := len(backups & {*supply["site"][supply["item"] == item]})):
            message = f"only {count} sites with role backup can supply {item!r}. Lower it, or add some."
            findings.error(message, "item_rules", row, "min_backups")


def _warn_of_deliveries(tables: Mapping[str, pd.DataFrame], findings: Findings) -> None:
    sites, lanes, scores = tables["sites"], tables["lanes"], tables["site_scores"]
    if (deliverers := scores["site"][scores["kind"] == "delivery"].drop_duplicates()).empty:
        return
    to_markets = lanes[lanes["destination"].isin(sites["site"][sites["role"] == "market"])]
    passing = to_markets[to_markets["destination"].isin(lanes["origin"])]
    for row, site in deliverers.items():
        if site not in to_markets["origin"].to_numpy():
            message = f"no lane leads from {site!r} to a market, so it earns no delivery score."
            findings.warn(message, "site_scores", row, "site")
        elif len(onward := passing["destination"][passing["origin"] == site]):
            message = f"deliveries to {onward.iloc[0]!r} earn no score, since that market can ship goods on."
            findings.warn(message, "site_scores", row, "site")
