"""From tables of text to a checked network of the scenario model."""

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import pandas as pd

from resilnet.network.checks import Tables, check_duplicates, check_tables, has_timing, names, sound_part
from resilnet.network.hazards import make_scenarios
from resilnet.network.namesakes import tell_apart
from resilnet.network.records import FIRST_LEVEL, Network, Settings
from resilnet.network.resolving import resolve
from resilnet.network.schema import TABLES
from resilnet.network.timing_checks import check_timing
from resilnet.network.trade_checks import check_trade
from resilnet.network.transport import make_lanes, with_gaps
from resilnet.tables import size
from resilnet.tables.cells import TextTable
from resilnet.tables.findings import Findings
from resilnet.tables.other_rows import point_out_other_rows
from resilnet.tables.parsing import parse_tables


def build_network(name: str, texts: Mapping[str, TextTable], unread: set[str], findings: Findings) -> Network:
    """Raises InputError with every problem found."""
    given, values = parse_tables(texts, TABLES, findings)
    size.require(
        size.PERIODS, values["lead_in"] + values["periods"], "Use longer periods, and fewer.", "settings"
    )
    values["periods"], values["lead_in"] = int(values["periods"]), int(values["lead_in"])
    given = _as_meant(given, texts.get("lanes", TextTable()), findings)
    tables = _expand(given, values, unread, findings)
    check_tables(tables, values, unread, findings)
    check_timing(tables, findings)
    check_trade(tables, values, findings)
    point_out_other_rows(texts, findings)
    if findings.errors:
        tables = sound_part(tables, findings)
        if unread or tables["sites"].empty or any(problem.table == "settings" for problem in findings.errors):
            findings.raise_errors()
    _require_model_fits(tables, names(tables), values)
    settings = Settings(**{field.name: values[field.name] for field in fields(Settings)})
    network = resolve(name, tables, given, settings, findings)
    findings.raise_errors()
    return network


def _as_meant(
    given: dict[str, pd.DataFrame], lanes: TextTable, findings: Findings
) -> dict[str, pd.DataFrame]:
    """The tables with a name for each site, and with what the blanks and the diagonal of a matrix mean."""
    if lanes.gaps is None:
        return tell_apart(given, findings)
    if len(given["transport"]):
        given["lanes"] = with_gaps(given, lanes.gaps)
    given = tell_apart(given, findings)
    rows = given["lanes"]
    nothing = (rows[["unit_cost", "distance"]].fillna(0) == 0).all(axis=1)
    return given | {"lanes": rows[~(nothing & (rows["origin"] == rows["destination"]))]}


def _expand(given: Tables, values: Mapping[str, Any], unread: set[str], findings: Findings) -> Tables:
    """The tables with lanes and scenarios in place of what makes them. One that fails joins `unread`."""
    tables, measuring = dict(given), not math.isnan(values["service_distance"])
    if given["today"].empty and len(given["today_flows"]):
        tables["today"] = _sites_in_use(given)
    for name in ("sites", "transport", "hazards"):
        check_duplicates(given[name], TABLES[name], findings)
    faulty = (
        unread
        | {problem.table for problem in findings.errors}
        | ({"sites"} if given["sites"].empty else set())
    )
    for name in ("transport", "hazards"):
        if given[name].empty:
            continue
        made = None
        if name == "transport" and not faulty & {name, "sites"}:
            made = None if (lanes := make_lanes(given, measuring, findings)) is None else {"lanes": lanes}
        elif not faulty & {name, "sites", "settings"}:
            most, seed = int(values["max_scenarios"]), int(values["hazard_seed"])
            made = make_scenarios(given, values["periods"], most, seed, findings)
        if made is None:
            unread.add(name)
        else:
            tables |= made | {name: given[name][:0]}
    return tables


def _sites_in_use(given: Tables) -> pd.DataFrame:
    """The table `today` for the sites that `today_flows` names."""
    flows, sites = given["today_flows"].query("quantity > 0"), given["sites"]["site"]
    used = sites[sites.isin(flows["origin"]) | sites.isin(flows["destination"])].to_numpy()
    columns = {"site": used, "level": "", "opens": math.nan, "closes": math.nan}
    return pd.DataFrame(columns, index=range(2, len(used) + 2)).astype(given["today"].dtypes)


def _require_model_fits(
    tables: Mapping[str, pd.DataFrame], known: Mapping[str, tuple[str, ...]], settings: Mapping[str, Any]
) -> None:
    """Estimate, from above, the arrays that resolving the tables and scoring a plan will make."""
    sites, items, scenarios = (len(known[kind]) for kind in ("site", "item", "scenario"))
    periods = settings["lead_in"] + settings["periods"]
    size.require(size.ITEMS, items, "Group similar items.", "supply")
    remedy = "Use fewer scenarios, periods, lanes, items or levels."

    def distinct(table: str, *keys: str) -> int:
        return int((~tables[table].duplicated(list(keys))).sum())

    lanes, cases = distinct("lanes", "origin", "destination", "route"), scenarios * periods
    size.require(size.FLOWS, cases * lanes * items, remedy)
    rows = pd.concat([tables["lanes"], tables["factors"].dropna(subset="freight_factor")])
    by_period = rows["period"].notna().any() or rows["scenario"].any() or settings["discount_rate"]
    by_item = rows["item"].any() or tables["item_rules"]["weight"].notna().any()
    rates = lanes * (scenarios if rows["scenario"].any() else 1)
    rates *= (periods if by_period else 1) * (items if by_item else 1)
    choices = FIRST_LEVEL + int(tables["levels"]["site"].value_counts().to_numpy().max(initial=0))
    made = distinct("production", "site", "item", "technology")
    entries = made + sum(distinct(table, "site", "item") for table in ("supply", "handling", "demand"))
    entries += sum(distinct(table, "site", "item") for table in ("advance_orders", "safety_stock"))
    entries += distinct("lasting_damage", "site")
    hits = tables["disruptions"]["site"]
    entries += hits.nunique() * items
    made_at = tables["production"].drop_duplicates(["site", "item", "technology"])["site"].value_counts()
    matches = len(hits) * items + int(hits.map(made_at).sum())
    values = cases * (lanes + sites * items + entries * choices) + 2 * rates + matches
    values += items * (made + sites * len(known["technology"])) + choices * (sites + len(tables["reserves"]))
    if has_timing(tables["sites"]):
        size.require(size.CHOICES, choices * 2 * periods, "Use fewer periods or levels.", "sites")
        values += choices * 2 * periods * (sites * (scenarios + 8) + periods * choices)
    size.require(size.VALUES, values, remedy)
