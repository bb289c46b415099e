"""From a folder, a workbook, an example's name or DataFrames to a Network, and back to a folder."""

import contextlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pandas as pd

from resilnet.core.protocol import ModelKind
from resilnet.errors import InputError
from resilnet.models import AnyNetwork, kind_for
from resilnet.network.records import Network
from resilnet.network.remaking import follow_edits
from resilnet.tables.cells import TextTable
from resilnet.tables.earlier import FORMAT_VERSION, schema_of, with_later_columns_as_notes
from resilnet.tables.findings import Findings, announce, suggestion
from resilnet.tables.other_rows import refuse_totals, warn_of_no_risks
from resilnet.tables.parsing import parse_tables
from resilnet.tables.parts import traced
from resilnet.tables.periods import with_numbered_periods
from resilnet.tables.reading import TextTables, read_folder, read_frames, read_workbook
from resilnet.tables.workbooks import WORKBOOK_SUFFIXES
from resilnet.tables.writing import write_files

NetworkSource = AnyNetwork | str | PathLike[str] | Mapping[str, pd.DataFrame]

_EXAMPLES = Path(__file__).parent / "network" / "examples"
_AS_GIVEN = "as-given"


def examples() -> dict[str, Path]:
    """The built-in networks' folders, by name."""
    return {folder.name: folder for folder in sorted(_EXAMPLES.iterdir()) if folder.is_dir()}


def load_network(source: NetworkSource) -> AnyNetwork:
    """Read and check a network.

    Args:
        source: A folder of CSV files, a workbook, the name of a built-in example, or a mapping from table
            names to DataFrames. A folder wins over an example of the same name.

    Returns:
        The network. Each of its `warnings` is also issued as an InputWarning.

    Raises:
        InputError: With every problem found.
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
        return _build("network", *read_frames(follow_edits(source, findings), kind_for, findings), findings)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"The network is of type {type(source).__name__}. Give a folder, a workbook, an example's name, "
            "or a dict with a DataFrame for each table, such as {'sites': sites, 'lanes': lanes, ...}."
        )
    version = FORMAT_VERSION
    try:
        path = _locate(source)
        if path.is_dir():
            version = _saved_format(path)
            name, text = path.resolve().name, _read_folder(path, version, findings)
        else:
            name, text = path.stem, read_workbook(path, kind_for, findings)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or source}: {error.strerror}.") from None
    return _build(name, *text, findings, is_saved=version < FORMAT_VERSION)


def read_saved_network(folder: Path, version: int) -> AnyNetwork:
    """What `write_network` wrote, in this format. No lane or scenario is made again."""
    findings = Findings()
    network = _build(folder.name, *_read_folder(folder, version, findings), findings, is_saved=True)
    if not (folder / _AS_GIVEN).is_dir():
        return network
    kind, texts = _read_folder(folder / _AS_GIVEN, version, findings)
    given, _ = parse_tables(_readable(texts), kind.schema, findings)
    findings.raise_errors()
    return replace(network, _given=given)


def with_scenarios(network: AnyNetwork, subject: str) -> Network:
    """The network, for something that only the scenario model has."""
    if not isinstance(network, Network):
        raise lacks_scenarios(network, subject)
    return network


def lacks_scenarios(network: AnyNetwork, subject: str) -> InputError:
    return InputError(
        f"{subject} needs a network with scenarios, and {network.name} is a {network.model_name} model."
    )


def write_network(network: AnyNetwork, folder: Path) -> None:
    """Write the tables as CSV files that load to the same network, with nothing left to compute or sample.

    If `transport` or `hazards` made some of them, the tables as they were given go into a subfolder.
    """
    write_files(network.tables, network.schema, folder)
    if any(len(network._given.get(name, ())) for name in ("transport", "hazards")):
        given = {name: frame for name, frame in network._given.items() if len(frame)}
        write_files(given, network.schema, folder / _AS_GIVEN)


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


def _saved_format(folder: Path) -> int:
    """The format of the run whose input this folder is. Any other folder is read in today's way."""
    if (folder / "run.json").is_file() and (folder / "input").is_dir():
        raise InputError(f"{folder} is a run, not a network. Give {folder / 'input'} for its network.")
    if (folder := folder.resolve()).name == "input":
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            return int(json.loads((folder.parent / "run.json").read_bytes())["format_version"])
    return FORMAT_VERSION


def _read_folder(folder: Path, version: int, findings: Findings) -> tuple[ModelKind, TextTables]:
    if version >= FORMAT_VERSION:
        return read_folder(folder, kind_for, findings)

    def kind_then(names: Iterable[object]) -> ModelKind:
        kind = kind_for(names)
        return replace(kind, schema=schema_of(version, kind.schema))

    then, texts = read_folder(folder, kind_then, findings)
    now = kind_for(then.schema)
    return now, {
        name: text and with_later_columns_as_notes(text, then.schema[name], now.schema[name], findings)
        for name, text in texts.items()
    }


def _readable(texts: TextTables) -> dict[str, TextTable]:
    return {table: text for table, text in texts.items() if text is not None}


def _build(
    name: str, kind: ModelKind, texts: TextTables, findings: Findings, *, is_saved: bool = False
) -> AnyNetwork:
    """What a run has saved keeps its meaning: its periods are numbers, and each of its rows is data."""
    readable: Mapping[str, TextTable] = _readable(texts)
    try:
        if not is_saved:
            refuse_totals(readable, kind.schema, findings)
            warn_of_no_risks(readable, kind.schema, findings)
            readable = with_numbered_periods(readable, kind.schema, findings)
        network = kind.build(name, readable, texts.keys() - readable.keys(), findings)
    except InputError as error:
        raise InputError(traced(error.problems, readable)) from None
    return replace(network, warnings=tuple(traced(network.warnings, readable)))
