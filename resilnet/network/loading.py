"""From a folder, a workbook, an example's name or DataFrames to a Network, and back to a folder."""

from collections.abc import Mapping
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from resilnet.errors import InputError
from resilnet.location.building import build_location
from resilnet.location.network import LocationNetwork
from resilnet.network.checks import Tables, check_duplicates, check_tables, names, sound_part
from resilnet.network.hazards import make_scenarios
from resilnet.network.model import Network, Settings
from resilnet.network.resolving import resolve
from resilnet.network.schema import TABLES
from resilnet.network.transport import make_lanes
from resilnet.tables import size
from resilnet.tables.columns import Schema
from resilnet.tables.findings import Findings, announce, fold, suggestion
from resilnet.tables.layout import TextTable, as_text
from resilnet.tables.parsing import parse_tables
from resilnet.tables.reading import TextTables, read_folder, read_frames, read_workbook
from resilnet.tables.workbooks import WORKBOOK_SUFFIXES
from resilnet.tables.writing import write_files

AnyNetwork = Network | LocationNetwork
NetworkSource = AnyNetwork | str | PathLike[str] | Mapping[str, pd.DataFrame]

_EXAMPLES = Path(__file__).with_name("examples")


def examples() -> dict[str, Path]:
    """The built-in networks' folders, by name."""
    return {folder.name: folder for folder in sorted(_EXAMPLES.iterdir()) if folder.is_dir()}


def load_network(source: NetworkSource) -> AnyNetwork:
    """Read and check a network.

    `source` is a folder of CSV files, a workbook, the name of a built-in example, or a mapping from table
    names to DataFrames. A folder wins over an example of the same name. Raises InputError with every
    problem found.
    """
    if isinstance(source, AnyNetwork):
        return source
    network = read_network(source)
    announce(network.warnings)
    return network


def read_network(source: str | PathLike[str] | Mapping[str, pd.DataFrame]) -> AnyNetwork:
    """Like `load_network`, but keeps the warnings to itself."""
    findings = Findings()
    if isinstance(source, Mapping):
        return _build("network", *read_frames(source, findings), findings)
    try:
        path = _locate(source)
        if path.is_dir():
            name, text = path.resolve().name, read_folder(path, findings)
        else:
            name, text = path.stem, read_workbook(path, findings)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or source}: {error.strerror}.") from None
    return _build(name, *text, findings)


def with_scenarios(network: AnyNetwork, subject: str) -> Network:
    """The network, for something that the location model lacks."""
    if not isinstance(network, Network):
        raise InputError(f"{subject} needs a network with scenarios, and {network.name} is a location model.")
    return network


def write_network(network: AnyNetwork, folder: Path) -> None:
    """Write the tables as CSV files that load to the same network, with nothing left to compute or sample.

    If `transport` or `hazards` made some of them, the tables as they were given go into a subfolder.
    """
    write_files(network.tables, network.schema, folder)
    if any(len(network._given.get(name, ())) for name in ("transport", "hazards")):
        given = {name: frame for name, frame in network._given.items() if len(frame)}
        write_files(given, network.schema, folder / "as-given")


def _locate(source: str | PathLike[str]) -> Path:
    path, built_in = Path(source), examples()
    if path.is_dir() or (path.is_file() and path.suffix.lower() in WORKBOOK_SUFFIXES):
        return path
    if isinstance(source, str) and source in built_in:
        return built_in[source]
    fault = "is not a folder or a workbook" if path.exists() else "does not exist"
    raise InputError(
        f"{str(source)!r} {fault}. Give a folder of CSV files, a workbook ({', '.join(WORKBOOK_SUFFIXES)}), "
        f"or a built-in example: {', '.join(built_in)}.{suggestion(str(source), built_in)}"
    )


def _build(name: str, schema: Schema, text: TextTables, findings: Findings) -> AnyNetwork:
    unread = {table for table, cells in text.items() if cells is None}
    readable = {table: cells for table, cells in text.items() if cells is not None}
    given, values = parse_tables(readable, schema, findings)
    if schema is not TABLES:
        _point_out_other_rows(readable, findings)
        return build_location(name, given, values, unread, findings)
    size.require(size.PERIODS, values["periods"], "Use longer periods, and fewer.", "settings")
    values["periods"] = int(values["periods"])
    tables = _expand(given, values, unread, findings)
    check_tables(tables, values, unread, findings)
    _point_out_other_rows(readable, findings)
    if findings.errors:
        tables = sound_part(tables, findings)
        if unread or tables["sites"].empty or any(problem.table == "settings" for problem in findings.errors):
            findings.raise_errors()
    size.require_model_fits(tables, names(tables), values["periods"])
    settings = Settings(**{field.name: values[field.name] for field in fields(Settings)})
    network = resolve(name, tables, given, settings, findings)
    findings.raise_errors()
    return network


def _expand(given: Tables, values: Mapping[str, Any], unread: set[str], findings: Findings) -> Tables:
    """The tables with lanes and scenarios in place of what makes them. One that fails joins `unread`."""
    tables = dict(given)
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
            made = None if (lanes := make_lanes(given, findings)) is None else {"lanes": lanes}
        elif not faulty & {name, "sites", "settings"}:
            most, seed = int(values["max_scenarios"]), int(values["hazard_seed"])
            made = make_scenarios(given, values["periods"], most, seed, findings)
        if made is None:
            unread.add(name)
        else:
            tables |= made | {name: given[name][:0]}
    return tables


def _point_out_other_rows(texts: Mapping[str, TextTable], findings: Findings) -> None:
    """A row of units or of totals causes errors that do not mention it."""
    for table in texts.keys() & {problem.table for problem in findings.errors}:
        cells = texts[str(table)].cells
        for row, *first in cells[:1].itertuples():
            if first[0] == "" and not any(sign.isdigit() for cell in first for sign in as_text(cell)):
                findings.error("this looks like a row of units. If so, remove it.", table, row)
        for row, *last in cells[-1:].itertuples():
            if {"total", "totals", "sum", "grandtotal"} & {fold(as_text(cell)) for cell in last}:
                findings.error("this looks like a row of totals. If so, remove it.", table, row)
