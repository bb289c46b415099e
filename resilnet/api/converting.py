"""Networks as files for people to edit."""

from os import PathLike
from pathlib import Path

from resilnet.errors import InputError
from resilnet.loading import NetworkSource, examples, load_network
from resilnet.models import kind_for
from resilnet.tables.csv_text import warn_of_formulas
from resilnet.tables.findings import suggestion
from resilnet.tables.writing import blank_tables, write_for_editing


def new_network(path: str | PathLike[str], example: str | None = None) -> None:
    """Write tables to start from, with each column explained: empty ones, or those of a built-in example.

    Args:
        path: A new workbook if it ends in .xlsx, and otherwise a new or empty folder.
        example: The name of a built-in example. Without it, only `calm_service` and `foresight` are set.

    Raises:
        InputError: If the path is taken, or there is no such example.
    """
    if example is None:
        usual = kind_for(())
        # Without this floor, most plans of a front drop customers even when nothing has gone wrong.
        tables = blank_tables(usual.schema, {"calm_service": "1", "foresight": "none"})
        write_for_editing(tables, usual.schema, usual.needed_tables, Path(path))
    elif example in (known := examples()):
        save_network(known[example], path)
    else:
        raise InputError(
            f"No example is named {example!r}. Choose from {', '.join(known)}.{suggestion(example, known)}"
        )


def save_network(network: NetworkSource, path: str | PathLike[str], *, expand: bool = False) -> None:
    """Write a network as files that load to the same network.

    Args:
        network: A network, or anything that `load_network` takes.
        path: A new workbook if it ends in .xlsx, and otherwise a new or empty folder.
        expand: Write the lanes and scenarios that `transport` and `hazards` make, in place of these tables.

    Raises:
        InputError: If the network cannot be read, or the path is taken.
    """
    loaded = load_network(network)
    tables, kind = loaded.tables if expand else loaded._given, kind_for(loaded.schema)
    write_for_editing(tables, kind.schema, kind.needed_tables, Path(path))
    if Path(path).is_dir():
        warn_of_formulas(loaded.names(), "the network's CSV files")
