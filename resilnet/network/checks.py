"""Checks that span rows or tables. Blank cells were either allowed or reported while parsing."""

import graphlib
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from resilnet.network.provisions.checks import check_provisions
from resilnet.network.schema import (
    EXISTING_ROLES,
    IGNORED_IF_EXISTING,
    MONOTONE_VARIABILITY,
    PROBABILITY_TOLERANCE,
    TABLES,
)
from resilnet.tables.cells import is_notes
from resilnet.tables.columns import PERIOD_COLUMNS, YES, Column, Table
from resilnet.tables.findings import MOST_ALIKE, Findings, fold, listed, suggestion

Tables = Mapping[str, pd.DataFrame]

BASE_SCENARIO = "base"
_MOST_CYCLES = 20
_REMEDY = {
    "site": "Add it to sites, or correct the name.",
    "item": "Add it to supply or production, with its cost and capacity, or correct the name.",
    "scenario": "Add it to scenarios, or correct the name.",
    "technology": "Add it to production, or correct the name.",
    "route": "Add it to lanes, or correct the name.",
}
_DEFINED_IN = {
    "site": ("sites",),
    "item": ("supply", "production", "recipes", "reserves", "safety_stock", "handling", "demand"),
    "scenario": ("scenarios", "hazards"),
    "technology": ("production",),
    "route": ("lanes", "transport"),
    "level": ("levels",),
}


def names(tables: Tables) -> dict[str, tuple[str, ...]]:
    """The names that the tables define, in order of first appearance."""
    stocked = tables["handling"]["item"][tables["handling"]["opening_stock"] > 0]
    reserved = pd.concat([tables["reserves"]["item"], tables["safety_stock"]["item"], stocked])
    items = (
        *tables["supply"]["item"],
        *tables["production"]["item"],
        *tables["recipes"]["material"],
        *reserved[reserved.isin(tables["demand"]["item"])],
    )
    found = {
        "site": filter(None, tables["sites"]["site"]),
        "item": filter(None, items),
        "scenario": filter(
            None, tables["scenarios"]["scenario"] if len(tables["scenarios"]) else [BASE_SCENARIO]
        ),
        "technology": ("", *tables["production"]["technology"]),
        "route": ("", *tables["lanes"]["route"]),
        "size": ("", *tables["plant_sizes"]["size"]),
    }
    return {kind: tuple(dict.fromkeys(values)) for kind, values in found.items()}


def statuses(sites: pd.DataFrame) -> np.ndarray:
    """Each site's status, with its role's default in place of a blank."""
    by_role = np.where(sites["role"].isin(EXISTING_ROLES), "existing", "candidate")
    return np.where(sites["status"] == "", by_role, sites["status"])


def has_timing(sites: pd.DataFrame) -> bool:
    return bool(sites[["opens_from", "closes_from"]][statuses(sites) == "candidate"].notna().any(axis=None))


def check_tables(
    tables: Tables, settings: Mapping[str, float | str], unread: Collection[str], findings: Findings
) -> None:
    """Run every check. Names defined in an `unread` table cannot be judged, and are let through."""
    _check_presence(tables, unread, findings)
    known = names(tables)
    doubtful = {kind for kind, sources in _DEFINED_IN.items() if any(name in unread for name in sources)}
    doubtful |= {"level"} if "site" in doubtful else set()
    doubtful |= {kind for kind, values in known.items() if not values}
    for table in TABLES.values():
        if (frame := tables[table.name]).empty:
            continue
        check_duplicates(frame, table, findings)
        check_periods(frame, table, float(settings["periods"]), findings)
        for column in table.columns:
            if column.refers is None or column.refers in doubtful:
                continue
            if column.refers == "level":
                _check_levels(frame, table.name, tables["levels"], known["site"], findings)
            else:
                check_names(frame, table.name, column, known[column.refers], findings)
    _check_probabilities(tables["scenarios"], findings)
    if "site" not in doubtful:
        _check_role_limits(tables["limits"], tables["sites"], findings)
        if "level" not in doubtful:
            _check_sites(tables, findings)
            _check_today(tables, findings)
        if not doubtful & {"item", "route"}:
            may_open = set(tables["sites"]["site"][statuses(tables["sites"]) != "excluded"])
            check_provisions(tables, known, may_open, findings)
    check_lead_in(tables["today_flows"], "today_flows", 1 - int(settings["lead_in"]), findings)
    _check_lanes(tables["lanes"], findings)
    _check_opening_stock(tables["handling"], findings)
    _check_recipes(tables["recipes"], findings)
    _warn_of_lookalikes(known, findings)
    _warn_of_idle_rows(tables, findings)
    if float(settings["variability_weight"]) > MONOTONE_VARIABILITY:
        findings.warn(
            f"variability_weight is above {MONOTONE_VARIABILITY}, so wasting money in a good scenario can "
            f"lower the cost. Keep it at {MONOTONE_VARIABILITY} or less.",
            "settings",
        )


def sound_part(tables: Tables, findings: Findings) -> Tables:
    """The tables without the rows whose keys are wrong. The rest can be resolved, and searched for ties."""
    part = {}
    for name, table in TABLES.items():
        frame, keys = tables[name], set(table.identity)
        wrong = [p.row for p in findings.errors if p.table == name and keys & set(str(p.column).split(", "))]
        whole = (frame[[column for column in keys if table[column].required]] != "").all(axis=1)
        part[name] = frame[whole & ~frame.index.isin([*wrong, *findings.unkeyed[name]])].drop_duplicates(
            table.identity
        )
    known = None
    while known != names(part):  # dropping a row can take away a name that it defined
        known = names(part)
        for name, table in TABLES.items():
            for column in table.columns:
                if column.refers in known:
                    part[name] = part[name][part[name][column.name].isin(["", *known[column.refers]])]
    return part


def _check_presence(tables: Tables, unread: Collection[str], findings: Findings) -> None:
    empty = {name for name, frame in tables.items() if frame.empty and name not in unread}
    for table in TABLES.values():
        if table.required and table.name in empty and not (table.name == "lanes" and "transport" in unread):
            columns = ", ".join(column.name for column in table.columns if column.required)
            other = ", or make lanes with a transport table" if table.name == "lanes" else ""
            findings.error(
                f"this table is missing or has no rows. Add it, with columns {columns}{other}.", table.name
            )
    if {"supply", "production"} <= empty:
        findings.error("nothing is supplied or made. Add a supply table or a production table.", "supply")


def check_duplicates(frame: pd.DataFrame, schema: Table, findings: Findings) -> None:
    if len(frame) < 2:
        return
    frame = frame[~frame.index.isin(findings.unkeyed[schema.name])]
    identity = [schema[name] for name in schema.identity]
    cells = [(frame[c.name].fillna(0) if c.numeric else frame[c.name]).tolist() for c in identity]
    first: dict[tuple[object, ...], int] = {}
    twins = 0
    for row, key in zip(frame.index.tolist(), zip(*cells, strict=True), strict=True):
        if (earlier := first.setdefault(key, row)) != row and (twins := twins + 1) <= MOST_ALIKE + 1:
            given = [column for column, value in zip(identity, key, strict=True) if value]
            if all(column in given for column in identity if column.required):
                columns = ", ".join(column.name for column in given)
                message = f"duplicate of row {earlier}. {_about_twins(frame, schema, earlier, row)}"
                findings.error(message, schema.name, row, columns)


def _about_twins(frame: pd.DataFrame, schema: Table, earlier: int, row: int) -> str:
    """Only a row that repeats the other in every cell can go without loss."""
    differing = [name for name in frame if str(frame.at[earlier, name]) != str(frame.at[row, name])]
    if ignored := [str(name) for name in differing if name not in schema.names and not is_notes(str(name))]:
        periods = " Periods go into one column, named period, such as 2031-01." * ("period" in schema.names)
        return (
            f"Only {listed(ignored)} tells them apart, and that is not read. Move it into one of "
            f"{', '.join(schema.identity)}, or make one row of the two.{periods}"
        )
    if "quantity" in schema.names:
        return "If both count, add up their quantities in one row. Otherwise remove one of them."
    return "Make one row of the two." if set(differing) & set(schema.names) else "Remove one of them."


def check_periods(frame: pd.DataFrame, schema: Table, periods: float, findings: Findings) -> None:
    for column in (name for name in PERIOD_COLUMNS if name != "start" and name in schema.names):
        for row, period in frame[column][frame[column] > periods].items():
            findings.error(
                f"period {period:g} is past the last, {periods:g}. Correct it, or raise the setting periods. "
                "Every row with a blank period then applies in the new ones too.",
                schema.name,
                row,
                column,
            )


def check_lead_in(frame: pd.DataFrame, table: str, first: int, findings: Findings) -> None:
    """For a table whose periods may lie in the lead-in."""
    for row, period in frame["period"][frame["period"] < first].items():
        message = f"period {period:g} is before the first, {first}. Correct it, or raise lead_in."
        findings.error(message, table, row, "period")


def check_names(
    frame: pd.DataFrame, table: str, column: Column, known: Collection[str], findings: Findings
) -> None:
    cells = frame[column.name]
    if not (strangers := set(cells.tolist()).difference(known, [""])):
        return
    unknown = cells[cells.isin(strangers)]
    hints = {name: suggestion(name, known) for name in unknown.unique()[:50]}
    for row, name in unknown.items():
        message = f"unknown {column.refers} {name!r}. {_REMEDY[str(column.refers)]}{hints.get(name, '')}"
        findings.error(message, table, row, column.name)


def _check_levels(
    frame: pd.DataFrame, table: str, levels: pd.DataFrame, sites: Collection[str], findings: Findings
) -> None:
    offered = set(zip(levels["site"], levels["level"], strict=True))
    rows = frame.loc[(frame["level"] != "") & frame["site"].isin(sites), ["site", "level"]]
    for row, site, level in rows.itertuples():
        if (site, level) not in offered:
            message = f"{site!r} has no level {level!r}. Add it to levels, or correct the name."
            findings.error(message, table, row, "level")


def _check_probabilities(scenarios: pd.DataFrame, findings: Findings) -> None:
    total = scenarios["probability"].sum(skipna=False)
    if len(scenarios) and abs(total - 1) > PROBABILITY_TOLERANCE * (1 + 1e-6):
        message = f"the probabilities sum to {total:.9g}. Make them sum to 1."
        message += " If the rest is the chance that nothing happens, add a scenario for that." * bool(
            total < 0.99
        )
        findings.error(message, "scenarios", column="probability")


def _check_role_limits(limits: pd.DataFrame, sites: pd.DataFrame, findings: Findings) -> None:
    if limits.empty:
        return
    status = statuses(sites)
    for row, role, least, most in limits.loc[limits["role"] != "", TABLES["limits"].names].itertuples():
        own = status[sites["role"] == role]
        existing, possible = np.sum(own == "existing"), np.sum(own != "excluded")
        if least > most:
            findings.error(f"{least:g} is above max_open, {most:g}. Lower it.", "limits", row, "min_open")
        elif least > possible:
            message = f"only {possible} sites with role {role} can open. Lower it, or add candidates."
            findings.error(message, "limits", row, "min_open")
        elif most < existing:
            message = f"{existing} sites with role {role} are always open. Raise it, or make some candidates."
            findings.error(message, "limits", row, "max_open")


def _check_lanes(lanes: pd.DataFrame, findings: Findings) -> None:
    for row in lanes.index[(lanes["origin"] == lanes["destination"]) & (lanes["origin"] != "")]:
        message = (
            "the lane ends where it starts. Remove it: a site needs no lane to use its own goods. "
            "If it leads to a market of the same name, give that market its own row in sites."
        )
        findings.error(message, "lanes", row, "destination")
    unpriced = lanes.index[(lanes["distance"] > 0) & lanes["unit_cost"].isna()]
    for row in unpriced[:1]:
        others = f" So are {len(unpriced) - 1:,} more." if len(unpriced) > 1 else ""
        message = (
            "no row of transport has this lane's roles and route, so its distance has no price, and it is "
            f"free.{others} Add such a row, or give a unit_cost."
        )
        findings.warn(message, "lanes", row, "distance")
    _warn_of_lifted_capacities(lanes, findings)
    for column in ("link_penalty", "fixed_cost", "lead_time"):
        if (given := lanes.dropna(subset=column)).empty:
            continue
        groups = given.assign(row=given.index).groupby(["origin", "destination", "route"])
        first = groups[["row", column]].transform("first")
        for row, earlier, value in first[first[column] != given[column]].itertuples():
            message = f"row {earlier} gives this lane a {column} of {value:g}. Make them agree."
            findings.error(message, "lanes", row, column)


def _warn_of_lifted_capacities(lanes: pd.DataFrame, findings: Findings) -> None:
    """A row for one scenario or period applies whole, so its blank lifts the capacity of the general row."""
    if lanes["capacity"].isna().all():
        return
    keys, timed = (
        ["origin", "destination", "route", "item"],
        (lanes["scenario"] != "") | lanes["period"].notna(),
    )
    limited = lanes.loc[~timed & (lanes["capacity"] > 0) & (lanes["item"] == ""), keys]
    lifting = lanes.loc[timed & lanes["capacity"].isna(), keys].reset_index(names="row").merge(limited)
    for row in lifting["row"][:1]:
        message = (
            "this blank makes the lane unlimited where the row applies, though it has a capacity otherwise. "
            "Type the capacity here too."
        )
        findings.warn(message, "lanes", row, "capacity")


def _check_sites(tables: Tables, findings: Findings) -> None:
    sites = tables["sites"]
    for row in sites.index[sites["level_required"].isin(YES) & ~sites["site"].isin(tables["levels"]["site"])]:
        message = (
            "levels has no row for this site, so it opens without one. Add its levels, or clear this cell."
        )
        findings.warn(message, "sites", row, "level_required")
    message = "this site is always open, so this has no effect. To let it close, set its status to candidate."
    for column in IGNORED_IF_EXISTING:
        for row in sites.index[(statuses(sites) == "existing") & (sites[column].abs() > 0)]:
            findings.warn(message, "sites", row, column)


def _check_today(tables: Tables, findings: Findings) -> None:
    sites, today = tables["sites"], tables["today"]
    if today.empty:
        return
    status = statuses(sites)
    for row, site in today["site"][today["site"].isin(sites["site"][status == "excluded"])].items():
        message = (
            f"{site!r} is excluded, so today's design is costed without it. To count it, make it a candidate."
        )
        findings.warn(message, "today", row, "site")
    levelled = sites["level_required"].isin(YES) & sites["site"].isin(tables["levels"]["site"])
    rows = dict(zip(today["site"], today.index, strict=True))
    is_open = (status == "existing") | ((status == "candidate") & sites["site"].isin(rows))
    for site in sites["site"][levelled & is_open & ~sites["site"].isin(today["site"][today["level"] != ""])]:
        message = f"{site!r} opens only at a level. Give the one that it has today."
        findings.error(message, "today", rows.get(site), "level")


def _check_opening_stock(handling: pd.DataFrame, findings: Findings) -> None:
    stocked = handling[handling["opening_stock"] > 0]
    for row in stocked.index[stocked["item"] == ""]:
        message = "opening stock is of one item. Name the item, in a row of its own."
        findings.error(message, "handling", row, "opening_stock")
    for row in stocked.index[stocked["period"] > 1]:
        message = "opening stock is there in period 1, so it has no effect in this row. Move it."
        findings.warn(message, "handling", row, "opening_stock")


def _check_recipes(recipes: pd.DataFrame, findings: Findings) -> None:
    rows = {
        (item, material): row
        for row, item, material in recipes[["item", "material"]].itertuples()
        if item and material
    }
    for _ in range(_MOST_CYCLES):
        order: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
        for item, material in rows:
            order.add(material, item)
        try:
            order.prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1]
            message = f"cyclic recipe: {' needs '.join(map(repr, cycle))}. Remove one of these rows."
            findings.error(message, "recipes", rows.pop((cycle[-2], cycle[-1])), "material")
        else:
            return


def _warn_of_lookalikes(known: Mapping[str, tuple[str, ...]], findings: Findings) -> None:
    """These names need no declaring, so a slip in typing one makes another."""
    for kind in ("item", "technology", "route"):
        first: dict[str, str] = {}
        for name in known[kind]:
            if fold(name) and (earlier := first.setdefault(fold(name), name)) != name:
                findings.warn(
                    f"the {kind} {name!r} is not the {kind} {earlier!r}. If it is meant to be, retype it."
                )


def _warn_of_idle_rows(tables: Tables, findings: Findings) -> None:
    """Rows that can have no effect are legal, but are more often slips."""
    recipes, production, outages = tables["recipes"], tables["production"], tables["outages"]
    technologies = {"", *production["technology"]}
    for row, technology in recipes["technology"].drop_duplicates().items():
        if technology not in technologies:
            message = f"no site produces with {technology!r}, so its recipes have no effect."
            findings.warn(message + suggestion(technology, technologies), "recipes", row, "technology")
    lanes = set(map(tuple, tables["lanes"][["origin", "destination", "route"]].to_numpy().tolist()))
    lanes |= {(origin, destination, "") for origin, destination, _ in lanes}
    for row, *lane in outages[["origin", "destination", "route"]].drop_duplicates().itertuples():
        if tuple(lane) not in lanes:
            findings.warn("lanes has no such lane, so this outage has no effect.", "outages", row)
