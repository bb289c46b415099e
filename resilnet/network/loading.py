"""From a folder, an example's name or DataFrames to a Network, and back to a folder."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from resilnet.errors import InputError, InputWarning
from resilnet.files import write_text, writing
from resilnet.network.checks import check_tables
from resilnet.network.findings import Findings, suggestion
from resilnet.network.model import Network, Settings
from resilnet.network.parsing import parse_settings, parse_table
from resilnet.network.reading import TextTables, read_folder, read_frames
from resilnet.network.resolving import resolve
from resilnet.network.schema import TABLES

NetworkSource = Network | str | PathLike[str] | Mapping[str, pd.DataFrame]

_EXAMPLES = Path(__file__).with_name("examples")


def examples() -> dict[str, Path]:
    """The built-in networks' folders, by name."""
    return {folder.name: folder for folder in sorted(_EXAMPLES.iterdir()) if folder.is_dir()}


def load_network(source: NetworkSource) -> Network:
    """Read and check a network.

    `source` is a folder of CSV files, the name of a built-in example, or a mapping from table names to
    DataFrames. A folder wins over an example of the same name. Raises InputError with every problem found.
    """
    if isinstance(source, Network):
        return source
    network = read_network(source)
    for problem in network.warnings:
        warnings.warn(str(problem), InputWarning, stacklevel=2)
    return network


def read_network(source: str | PathLike[str] | Mapping[str, pd.DataFrame]) -> Network:
    """Like `load_network`, but keeps the warnings to itself."""
    findings = Findings()
    if isinstance(source, Mapping):
        return _build("network", read_frames(source, findings), findings)
    folder = _locate(source)
    try:
        text = read_folder(folder, findings)
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from None
    return _build(folder.resolve().name, text, findings)


def write_network(network: Network, folder: Path) -> None:
    """Write the tables as CSV files that load to the same network."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for name, frame in network.tables.items():
        used = [column for column in frame if (frame[column].notna() & (frame[column] != "")).any()]
        write_text(folder / f"{name}.csv", frame[used].to_csv(index=False, float_format=_shortest))


def _shortest(number: Any) -> str:
    return repr(float(number)).removesuffix(".0")


def _locate(source: str | PathLike[str]) -> Path:
    path, built_in = Path(source), examples()
    if path.is_dir():
        return path
    if isinstance(source, str) and source in built_in:
        return built_in[source]
    raise InputError(
        f"{str(source)!r} is not a folder or a built-in example. Give a folder of CSV files, or one of: "
        f"{', '.join(built_in)}.{suggestion(str(source), built_in)}"
    )


def _build(name: str, text: TextTables, findings: Findings) -> Network:
    unread = [table for table, frame in text.items() if frame is None]
    readable = {table: frame for table, frame in text.items() if frame is not None}
    tables = {
        table: parse_table(readable.get(table, pd.DataFrame()), schema, findings)
        for table, schema in TABLES.items()
    }
    values: dict[str, Any] = parse_settings(tables["settings"], findings)
    check_tables(tables, values, unread, findings)
    findings.raise_errors()
    values["periods"] = int(values["periods"])
    network = resolve(name, tables, Settings(**values), findings)
    findings.raise_errors()
    return network
