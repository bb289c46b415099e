"""From a folder, a workbook, an example's name or DataFrames to a Network, and back to a folder."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from resilnet.errors import InputError
from resilnet.models import AnyNetwork, kind_for
from resilnet.network.model import Network
from resilnet.tables.findings import Findings, announce, suggestion
from resilnet.tables.reading import TextTables, read_folder, read_frames, read_workbook
from resilnet.tables.workbooks import WORKBOOK_SUFFIXES
from resilnet.tables.writing import write_files

if TYPE_CHECKING:
    from resilnet.model.protocol import ModelKind

NetworkSource = AnyNetwork | str | PathLike[str] | Mapping[str, pd.DataFrame]

_EXAMPLES = Path(__file__).with_name("examples")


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
        return _build("network", *read_frames(source, kind_for, findings), findings)
    if not isinstance(source, str | PathLike):
        raise InputError(
            f"The network is of type {type(source).__name__}. Give a folder, a workbook, an example's name, or a "
            "dict of DataFrames, such as {'sites': sites, 'lanes': lanes, 'supply': supply, 'demand': demand}."
        )
    try:
        path = _locate(source)
        if path.is_dir():
            name, text = path.resolve().name, read_folder(path, kind_for, findings)
        else:
            name, text = path.stem, read_workbook(path, kind_for, findings)
    except OSError as error:
        raise InputError(f"Cannot read {error.filename or source}: {error.strerror}.") from None
    return _build(name, *text, findings)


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


def _build(name: str, kind: "ModelKind", text: TextTables, findings: Findings) -> AnyNetwork:
    unread = {table for table, cells in text.items() if cells is None}
    readable = {table: cells for table, cells in text.items() if cells is not None}
    return kind.build(name, readable, unread, findings)
