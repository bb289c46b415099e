"""The commands `new` and `convert`."""

from pathlib import Path
from typing import Annotated

import typer

import resilnet
from resilnet.cli.parameters import NetworkName
from resilnet.cli.terminal import say

Target = Annotated[
    Path, typer.Argument(metavar="PATH", help="A new workbook, ending in .xlsx, or a new folder.")
]


def new(
    path: Target,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Fill the tables from a built-in example, such as steel."),
    ] = None,
) -> None:
    """Write a workbook or a folder to start a network from."""
    resilnet.new_network(path, example)
    say(f"Wrote {path}. Edit its tables, then run: resilnet check {path}")


def convert(
    network: NetworkName,
    path: Target,
    expand: Annotated[
        bool,
        typer.Option("--expand", help="Write out the lanes and scenarios that transport and hazards make."),
    ] = False,
) -> None:
    """Write a network as a workbook or as a folder of CSV files."""
    resilnet.save_network(network, path, expand=expand)
    say(f"Wrote {path}")
