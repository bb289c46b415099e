"""The `study` commands."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import resilnet
from resilnet.cli.decisions import PlanNumber, Scenario
from resilnet.cli.shared_options import NetworkName, Recipe, Workers, default_folder
from resilnet.cli.terminal import progress_display, reporting_errors, say
from resilnet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from resilnet.studies.study import Study

_SECONDS = 240
_MOST_ROWS = 40

Time = Annotated[float, typer.Option(metavar="S", help="Seconds for the whole study.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random choices.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="A new folder.  [default: runs/NAME-DATE-TIME]")
]
Source = Annotated[str, typer.Argument(metavar="RUN", help="A run folder, or with --design a network.")]
Design = Annotated[Path | None, typer.Option(metavar="FILE", help="A design to study instead: site, level.")]
_RANGE = "A list such as 1,2,5, or FROM:TO:COUNT."


def strategies(
    network: NetworkName,
    time: Time = _SECONDS,
    seed: Seed = 0,
    workers: Workers = None,
    recipe: Recipe = None,
    out: Out = None,
) -> None:
    """What each resilience strategy is worth."""
    study = _run(resilnet.study_strategies, network, out, time=time, seed=seed, workers=workers)
    _show(study, "measures")


def sweep(
    network: NetworkName,
    vary: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="Settings or columns, between commas: budget, loss, supply.capacity..."
        ),
    ],
    values: Annotated[str | None, typer.Option(metavar="RANGE", help=f"Set it to these. {_RANGE}")] = None,
    factors: Annotated[str | None, typer.Option(metavar="RANGE", help="Or multiply it by these.")] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=NAME", help="Only in these rows. Repeatable.")
    ] = None,
    conservatism: Annotated[
        float | None, typer.Option(metavar="X", help="For a location network: use this one throughout.")
    ] = None,
    time: Time = _SECONDS,
    seed: Seed = 0,
    workers: Workers = None,
    recipe: Recipe = None,
    out: Out = None,
) -> None:
    """The cheapest plan as a column or setting varies."""
    if unread := [text for text in where or () if "=" not in text]:
        raise InputError(f"Cannot read --where {unread[0]!r}. Write it like site=P1 or role=plant.")
    rows = dict(text.split("=", 1) for text in where or ())
    options = {
        "vary": vary,
        "values": values,
        "factors": factors,
        "where": rows,
        "conservatism": conservatism,
    }
    _show(_run(resilnet.study_sweep, network, out, time=time, seed=seed, workers=workers, **options))


def foresight(
    network: NetworkName,
    time: Time = _SECONDS,
    seed: Seed = 0,
    workers: Workers = None,
    recipe: Recipe = None,
    out: Out = None,
) -> None:
    """Planning for disruptions, against reacting to them."""
    _show(_run(resilnet.study_foresight, network, out, time=time, seed=seed, workers=workers), "timing")


def stress(
    source: Source,
    plan: PlanNumber = None,
    design: Design = None,
    scenario: Scenario = None,
    period: Annotated[str, typer.Option(metavar="N", help="The first period in which the site is out.")] = 1,  # type: ignore[assignment]
    keep_stock: Annotated[
        bool,
        typer.Option("--keep-stock", help="Stop only supply and production: stock can still be shipped."),
    ] = False,
    role: Annotated[str | None, typer.Option(metavar="NAME", help="Only the sites of this role.")] = None,
    time: Time = _SECONDS,
    out: Out = None,
) -> None:
    """Knock out each open site of a plan in turn."""
    options = {
        "plan": plan,
        "design": design,
        "scenario": scenario,
        "period": period,
        "keep_stock": keep_stock,
        "role": role,
    }
    study = _run(resilnet.study_stress, source, out, time=time, **options)
    _show(replace(study, table=study.table.drop(columns=["service_lost", "rank_by_units"])), "plan")  # to fit


def simulate(
    source: Source,
    plan: PlanNumber = None,
    design: Design = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Futures to draw, as time allows.")] = 1000,
    demand_spread: Annotated[
        float, typer.Option(metavar="X", help="Standard deviation of each demand, over its mean.")
    ] = 0.1,
    mixing: Annotated[
        float,
        typer.Option(metavar="X", help="Chance that a site draws a scenario of its own. Not for hazards."),
    ] = 0.2,
    tail: Annotated[float, typer.Option(metavar="X", help="Share of the samples that CVaR averages.")] = 0.05,
    seed: Seed = 0,
    time: Time = _SECONDS,
    out: Out = None,
) -> None:
    """Monte Carlo of a design on fresh demand and disruptions."""
    draws = {"samples": samples, "demand_spread": demand_spread, "mixing": mixing, "tail": tail, "seed": seed}
    _show(_run(resilnet.study_simulation, source, out, plan=plan, design=design, time=time, **draws), "plan")


def worth(
    source: Source, plan: PlanNumber = None, design: Design = None, time: Time = _SECONDS, out: Out = None
) -> None:
    """What each decision of a plan is worth."""
    study = _run(resilnet.study_worth, source, out, plan=plan, design=design, time=time)
    _show(replace(study, table=study.table.drop(columns="site")), "plan")  # to fit


def conservatism(
    network: NetworkName,
    values: Annotated[
        str | None, typer.Option(metavar="RANGE", help=f"{_RANGE}  [default: 11, from the setting to 1]")
    ] = None,
    weights: Annotated[
        str, typer.Option(metavar="A,B,C", help="Of mean cost, its standard deviation, and infeasible draws.")
    ] = "1,1,1",
    samples: Annotated[int, typer.Option(metavar="N", help="Draws of each distribution.")] = 1000,
    time: Time = _SECONDS,
    seed: Seed = 0,
    workers: Workers = None,
    recipe: Recipe = None,
    out: Out = None,
) -> None:
    """How conservative a location plan should be, by Monte Carlo."""
    options = {"values": values, "weights": weights, "samples": samples}
    study = _run(resilnet.study_conservatism, network, out, time=time, seed=seed, workers=workers, **options)
    _show(replace(study, table=study.table.drop(columns=["investment", "method"])), "design")  # to fit


def _run(function: Callable[..., "Study"], source: str, out: Path | None, **options: Any) -> "Study":
    folder = out or default_folder(
        f"{Path(source).resolve().stem}-{function.__name__.removeprefix('study_')}"
    )
    with progress_display() as progress:
        study = function(
            source, out=folder, progress=progress, announce=lambda step: say(step, stderr=True), **options
        )
    say(f"Saved in {folder}")
    return study


def _show(study: "Study", *details: str) -> None:
    for table in (study.table, *(study.details[name] for name in details if name in study.details)):
        if len(table):
            _print(table)
    for note in study.notes:
        say(note)


def _print(table: "pd.DataFrame") -> None:
    from resilnet.cli.summary import print_table
    from resilnet.studies.study import readable

    headings = [name.replace("non_", "non-\n").replace("_", "\n").capitalize() for name in table.columns]
    print_table(headings, readable(table.head(_MOST_ROWS)).to_numpy().tolist())
    if len(table) > _MOST_ROWS:
        say(f"The saved table has {len(table) - _MOST_ROWS:,} more rows.")


app = typer.Typer(
    help="Answer a what-if question with a table and a plot.", no_args_is_help=True, rich_markup_mode=None
)
for _command in (strategies, sweep, foresight, stress, simulate, worth, conservatism):
    app.command()(reporting_errors(_command))
