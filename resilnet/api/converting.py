"""Networks as files for people to edit."""

from os import PathLike
from pathlib import Path

from resilnet.errors import InputError
from resilnet.models import kind_for
from resilnet.network.loading import NetworkSource, examples, load_network
from resilnet.tables.findings import suggestion
from resilnet.tables.writing import blank_tables, write_for_editing


def new_network(path: str | PathLike[str], example: str | None = None) -> None:
    """Write tables to start from, with each column explained: empty ones, or those of a built-in example.

    `path` is a new workbook if it ends in .xlsx, and otherwise a new or empty folder.
    """
    if example is None:
        usual = kind_for(())
        write_for_editing(blank_tables(usual.schema), usual.schema, usual.needed_tables, Path(path))
    elif example in (known := examples()):
        save_network(known[example], path)
    else:
        raise InputError(
            f"No example is named {example!r}. Choose from {', '.join(known)}.{suggestion(example, known)}"
        )


def save_network(network: NetworkSource, path: str | PathLike[str], *, expand: bool = False) -> None:
    """Write a network as a new workbook (.xlsx) or folder, which loads to the same network.

    With `expand`, the lanes and scenarios that `transport` and `hazards` make are written in their place.
    """
    loaded = load_network(network)
    tables, kind = loaded.tables if expand else loaded._given, kind_for(loaded.schema)
    write_for_editing(tables, kind.schema, kind.needed_tables, Path(path))
