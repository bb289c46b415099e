"""The list of commands."""

from typing import Annotated

import typer

from resilnet.cli import decisions, exact, networks, plans, search, studies, validation
from resilnet.cli.terminal import reporting_errors

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"resilnet {metadata.version('resilnet')}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    """Design supply networks for cost, environmental impact and resilience.

    Exit status: 0 done, 2 bad input, 3 no feasible plan.
    """


for command in (
    search.solve,
    plans.evaluate,
    decisions.pick,
    decisions.report,
    decisions.plot,
    decisions.export,
    plans.check,
    networks.new,
    networks.convert,
    networks.generate,
    exact.exact,
    exact.bounds,
    validation.compare,
    validation.validate,
):
    app.command()(reporting_errors(command))
app.add_typer(studies.app, name="study")
