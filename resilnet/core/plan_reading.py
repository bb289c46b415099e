"""A user's design or plan, in files or DataFrames, checked and turned into arrays."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from resilnet.core.plan import ALWAYS, RECORDS, Plan, PlanArrays, column_labels, empty_table, records
from resilnet.errors import InputError
from resilnet.network.checks import check_duplicates, check_lead_in, check_periods
from resilnet.network.plan_schema import PLAN_TABLES
from resilnet.network.records import CLOSED, OPEN, BaseNetwork
from resilnet.network.timing_checks import check_design_timing, choice_in
from resilnet.tables.cells import TextTable, as_text
from resilnet.tables.columns import LARGEST
from resilnet.tables.findings import Findings, announce, fold, suggestion
from resilnet.tables.long_table import as_text_table, is_long, pieces
from resilnet.tables.parsing import filled, parse_table
from resilnet.tables.reading import read_file, read_frame

TableSource = pd.DataFrame | str | PathLike[str]
DesignSource = TableSource | Plan | Collection[str] | Mapping[str, str | None]


def read_design(network: BaseNetwork, source: DesignSource) -> np.ndarray:
    """The design that a user describes. Existing sites are open whether or not it lists them."""
    findings = Findings()
    table = _read(_design_table(source), "design", network, findings)
    design = _design(table, network, findings)
    for row, site in table["site"][table["site"].isin(network.labels.sites)].items():
        place = network.labels.sites.index(site)
        if not network.sites.allowed[place, OPEN:].any():
            message = f"{site!r} is excluded, or has no facility. Remove the row, or change the network."
            findings.error(message, "design", row, "site")
        elif not network.sites.allowed[place, design[place]] and network.sites.level[design[place]] == OPEN:
            message = (
                f"{site!r} opens only at a level. Give one of {', '.join(network.labels.levels[place])}."
            )
            findings.error(message, "design", row, "level")
    unlisted = ~network.sites.allowed[:, CLOSED] & (design == CLOSED)
    for place in np.flatnonzero(unlisted & ~network.sites.allowed[:, OPEN]).tolist():
        name, levels = network.labels.sites[place], ", ".join(network.labels.levels[place])
        if name not in set(table["site"]):
            findings.error(f"{name!r} exists, and needs a level. Add it with one of {levels}.", "design")
    findings.raise_errors()
    announce(findings.warnings)
    return np.where(unlisted, OPEN, design).astype(design.dtype)


def _design_table(source: DesignSource) -> TableSource:
    if isinstance(source, Plan):
        return source.design
    if isinstance(source, str | PathLike):
        return Path(source, "design.csv") if Path(source).is_dir() else source
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, Mapping):
        return pd.DataFrame(list(source.items()), columns=["site", "level"], dtype=object)
    if isinstance(source, Collection) and all(np.isscalar(site) for site in source):
        return pd.DataFrame({"site": list(source), "level": ""}, dtype=object)
    raise InputError(
        f"This {type(source).__name__} is not a design. Give a table or CSV file of site and level, "
        "a list of sites, a dict from site to level, or a Plan."
    )


def read_conservatism(network: BaseNetwork, source: DesignSource) -> float:
    """That of the plan from which a design comes; 0 if it has none."""
    design = _design_table(source)
    if isinstance(source, Plan):
        given: TableSource = source.conservatism
    elif isinstance(design, pd.DataFrame):
        return float(design.attrs.get("conservatism", 0.0))
    else:
        given = Path(design).with_name("conservatism.csv")
        if Path(design).name != "design.csv" or not given.is_file():
            return 0.0
    return float(_read_alone(given, "conservatism", network)["conservatism"].sum())


def read_plan(network: BaseNetwork, source: Plan | str | PathLike[str]) -> PlanArrays:
    """The plan in these tables, or in a folder that `export` wrote."""
    findings = Findings()
    given: dict[str, TableSource] = {}
    for name in PLAN_TABLES:
        if isinstance(source, Plan):
            given[name] = getattr(source, name)
        else:
            path = Path(source, f"{name}.csv")
            given[name] = path if name in ALWAYS or path.exists() else empty_table(name)
    long = [name for name in ("flows", "activity") if is_long(given[name], PLAN_TABLES[name])]
    rows = {name: _long_records(given.pop(name), name, network, findings) for name in long}
    tables = {name: _read(table, name, network, findings) for name, table in given.items()}
    design = _design(tables["design"], network, findings)
    findings.raise_errors()
    announce(findings.warnings)
    rows |= {name: _records(tables[name], name, network) for name in RECORDS if name in tables}
    return PlanArrays(design, **rows, conservatism=float(tables["conservatism"]["conservatism"].sum()))


def read_commitments(network: BaseNetwork, source: TableSource) -> np.ndarray:
    return _records(_read_alone(source, "commitments", network), "commitments", network)


def _read_alone(source: TableSource, name: str, network: BaseNetwork) -> pd.DataFrame:
    findings = Findings()
    table = _read(source, name, network, findings)
    findings.raise_errors()
    announce(findings.warnings)
    return table


def _read(source: TableSource, name: str, network: BaseNetwork, findings: Findings) -> pd.DataFrame:
    schema = PLAN_TABLES[name]
    if isinstance(source, str | PathLike):
        text = read_file(Path(source), schema, findings)
    else:
        text = read_frame(source, schema, findings)
    if text is not None and text.cells.columns.empty:
        findings.error(f"no header found. Start with the row: {','.join(schema.names)}.", name)
    table = _checked(text or TextTable(), name, network, findings)
    check_duplicates(table, schema, findings)
    return table


def _checked(text: TextTable, name: str, network: BaseNetwork, findings: Findings) -> pd.DataFrame:
    schema = PLAN_TABLES[name]
    table, first = parse_table(_numbered(text, network), schema, findings), network.labels.first_period
    check_periods(table, schema, first + network.shape[1] - 1, findings)
    if "period" in schema.names:
        check_lead_in(table, name, first, findings)
    for column, known in column_labels(network.labels).items():
        if column in schema.names:
            unknown = table[column][~table[column].isin(("", *known))]
            hints = {cell: suggestion(cell, known) for cell in unknown.unique()[:50]}
            for row, cell in unknown.items():
                message = f"the network has no {column} {cell!r}. Correct the name.{hints.get(cell, '')}"
                findings.error(message, name, row, column)
    return table


def _numbered(text: TextTable, network: BaseNetwork) -> TextTable:
    """With numbers in place of the periods' labels in a design."""
    numbers = {fold(label): float(number) for number, label in enumerate(network.period_labels, 1)}
    timing = {
        name: text.cells[name].map(lambda cell: numbers.get(fold(as_text(cell)), cell)).astype(object)
        for name in text.cells.columns.intersection(["opens", "closes"])
    }
    return replace(text, cells=text.cells.assign(**timing))


def _design(table: pd.DataFrame, network: BaseNetwork, findings: Findings) -> np.ndarray:
    labels, errors = network.labels, len(findings.errors)
    index = {site: position for position, site in enumerate(labels.sites)}
    design = np.full(len(index), CLOSED, np.int16)
    check_design_timing(table, "design", network._tables.get("sites", pd.DataFrame()), findings)
    for row, cells in table[table["site"].isin(index)].to_dict("index").items():
        name, choice = cells["site"], choice_in(cells)
        if choice.level not in ("", *(levels := labels.levels[index[name]])):
            remedy = f"Use one of {', '.join(levels)}, or leave it blank." if levels else "Leave it blank."
            findings.error(
                f"{name!r} has no level {choice.level!r}. {remedy}", "design", int(str(row)), "level"
            )
        elif len(findings.errors) == errors and (number := labels.number(index[name], choice)) < len(
            network.sites.level
        ):
            design[index[name]] = number
    return design


def _records(table: pd.DataFrame, name: str, network: BaseNetwork) -> np.ndarray:
    rows = _coded(table, name, network)
    return rows[rows["quantity"] != 0] if "quantity" in table else rows


def _coded(table: pd.DataFrame, name: str, network: BaseNetwork) -> np.ndarray:
    """A record for each row. An unknown name has the code -1."""
    dtype, schema = RECORDS[name], PLAN_TABLES[name]
    numbers = {column.name: filled(table, schema, column.name) for column in schema.columns if column.numeric}
    codes = {}
    for column, known in column_labels(network.labels).items():
        if column in schema.names:
            cell, names = pd.factorize(table[column], use_na_sentinel=False)
            codes[column] = pd.Index(known, dtype=object).get_indexer(pd.Index(names, dtype=object))[cell]
    return records(dtype, **codes, **numbers | {"period": numbers["period"] - network.labels.first_period})


def _long_records(source: TableSource, name: str, network: BaseNetwork, findings: Findings) -> np.ndarray:
    """Reading ends at the first piece that has an error."""
    parts, numbers, errors = [], [], len(findings.errors)
    for piece in pieces(source, PLAN_TABLES[name]):
        if (rows := _faultless(piece, name, network)) is None:
            piece = _checked(as_text_table(piece), name, network, findings)
            if len(findings.errors) > errors:
                return np.zeros(0, RECORDS[name])
            rows = _coded(piece, name, network)
        parts.append(rows)
        numbers.append(piece.index.to_numpy())
    rows, number = np.concatenate(parts), np.concatenate(numbers)
    del parts
    repeats = pd.DataFrame(rows).duplicated(PLAN_TABLES[name].identity, keep=False).to_numpy()
    if repeats.any():
        check_duplicates(_named(rows[repeats], number[repeats], network), PLAN_TABLES[name], findings)
    return rows if rows["quantity"].all() else rows[rows["quantity"] != 0]


def _faultless(piece: pd.DataFrame, name: str, network: BaseNetwork) -> np.ndarray | None:
    """The piece's records, if every cell is as `export` writes it. That takes no parsing cell by cell."""
    period, quantity = piece["period"].to_numpy(), piece["quantity"].to_numpy()
    if period.dtype.kind != "i" or quantity.dtype.kind not in "if":
        return None
    period = period - network.labels.first_period
    if not ((period >= 0) & (period < network.shape[1]) & (quantity >= 0) & (quantity <= LARGEST)).all():
        return None
    rows = _coded(piece, name, network)
    return rows if all(rows[column].min() >= 0 for column in PLAN_TABLES[name].identity) else None


def _named(rows: np.ndarray, number: np.ndarray, network: BaseNetwork) -> pd.DataFrame:
    table, names = pd.DataFrame(rows, index=number), column_labels(network.labels)
    for column in names.keys() & set(table.columns):
        table[column] = np.array(names[column], object)[table[column]]
    return table.assign(period=table["period"] + network.labels.first_period)
