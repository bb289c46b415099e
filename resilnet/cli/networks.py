"""The commands `new`, `convert` and `generate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import resilnet
from resilnet.cli.shared_options import NetworkName
from resilnet.cli.terminal import say

Target = Annotated[
    Path, typer.Argument(metavar="PATH", help="A new workbook, ending in .xlsx, or a new folder.")
]

Count = Annotated[int, typer.Option(metavar="N")]


def new(
    path: Target,
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Fill the tables from a built-in example, such as home-care."),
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


def generate(
    context: typer.Context,
    path: Target,
    shape: Annotated[str, typer.Option(metavar="NAME", help="six-tier or company.")] = "six-tier",
    markets: Annotated[
        int, typer.Option(metavar="N", help="The other tiers, or a company's DCs, grow with its square root.")
    ] = 20,
    products: Count = 2,
    materials: Count = 2,
    periods: Count = 2,
    scenarios: Count = 3,
    levels: Count = 2,
    routes: Annotated[int, typer.Option(metavar="N", help="Only for the shape six-tier.")] = 2,
    dcs: Annotated[int | None, typer.Option(metavar="N", help="A company's candidate DCs.")] = None,
    single_sourcing: Annotated[
        bool, typer.Option("--single-sourcing", help="A company's customers each use one DC at a time.")
    ] = False,
    seed: Count = 0,
) -> None:
    """Write an invented six-tier network or company of any size."""
    source = context.get_parameter_source("routes")
    typed: dict[str, Any] = {"routes": routes} if source and source.name != "DEFAULT" else {}
    network = resilnet.generate(
        shape=shape,
        markets=markets,
        products=products,
        materials=materials,
        periods=periods,
        scenarios=scenarios,
        levels=levels,
        dcs=dcs,
        single_sourcing=single_sourcing,
        seed=seed,
        **typed,
    )
    resilnet.save_network(network, path)
    say(f"Wrote {path}: {network.shape[2]:,} sites and {len(network.lanes):,} lanes, all invented.")
