"""The commands `compare` and `validate`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import resilnet
from resilnet.cli.exact import COVERAGE, Grid
from resilnet.cli.shared_options import NetworkName, Objectives, Recipe, Scheduler, Workers, default_folder
from resilnet.cli.terminal import progress_display, say

_INDICATORS = {
    "hypervolume_ratio": ("Hypervolume ratio", ".4f"),
    "igd_plus": ("IGD+", ".4f"),
    "additive_epsilon": ("Additive epsilon", ".4f"),
    "matched_share": ("Reference points matched", ".1%"),
}


def compare(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder or a front CSV.")],
    reference: Annotated[Path, typer.Argument(metavar="REFERENCE", help="The same, to measure it against.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw one over the other, in a new .png, .svg or .pdf."),
    ] = None,
) -> None:
    """Measure a front against a reference front."""
    result = resilnet.compare(run, reference, plot)
    if as_json:
        print(json.dumps(asdict(result), indent=2))
        return
    from resilnet.cli.summary import print_table
    from resilnet.reporting.style import figure_text

    say(f"{result.points:,} points against {result.reference_points:,}, on {', '.join(result.objectives)}.")
    rows = [[title, format(getattr(result, name), form)] for name, (title, form) in _INDICATORS.items()]
    print_table(["Indicator", "Value"], [["Coverage", f"{result.coverage:.4f}"], *rows])
    rows = [
        [
            name,
            figure_text(name, result.best[name]),
            figure_text(name, result.reference_best[name]),
            "" if gap is None else f"{gap:+z.3%}",
        ]
        for name, gap in result.best_gap.items()
    ]
    print_table(["Objective", "Best", "Reference's best", "Gap"], rows)
    _warn_of_beaten(result.proven_beaten)
    if plot is not None:
        say(f"Drew the fronts in {plot}")


def validate(
    network: NetworkName,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each algorithm.")] = 5,
    objectives: Objectives = None,
    time: Annotated[float | None, typer.Option(metavar="S", help="Seconds for each search.")] = None,
    evaluations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Designs for each search.  [default: 10000, without --time]"),
    ] = None,
    grid: Grid = None,
    exact_time: Annotated[float, typer.Option(metavar="S", help="Seconds for the exact front.")] = 600,
    reference: Annotated[
        Path | None, typer.Option(metavar="RUN", help="A run or a front CSV, in place of the exact front.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    recipe: Recipe = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="A new folder.  [default: runs/NETWORK-DATE-TIME]")
    ] = None,
) -> None:
    """Measure both algorithms and random search against the exact front."""
    from resilnet.cli.summary import print_table

    folder = out or default_folder(network)
    with progress_display() as progress:
        result = resilnet.validate(
            network,
            seeds=seeds,
            objectives=objectives,
            time=time,
            evaluations=evaluations,
            grid=grid,
            exact_time=exact_time,
            reference=reference,
            workers=workers,
            scheduler=scheduler,
            out=folder,
            progress=progress,
            announce=lambda step: say(step, stderr=True),
        )
    say(f"The reference has {len(result.reference):,} points. {COVERAGE.get(result.coverage, '')}".strip())
    rows = [
        [
            f"{row['algorithm']}, {which}",
            *(format(row[f"{name}_{which}"], form) for name, (_, form) in _INDICATORS.items()),
        ]
        for row in result.summary.to_dict("records")
        for which in ("median", "worst")
    ]
    print_table([f"Of {seeds} seed{'s' * (seeds != 1)}", *(title for title, _ in _INDICATORS.values())], rows)
    _warn_of_beaten(result.summary["proven_beaten"].sum())
    say(f"Saved in {folder}")


def _warn_of_beaten(count: int) -> None:
    if count:
        say(
            f"Warning: {count:,} proven points of the reference are beaten, which no feasible plan can do. "
            "Check that both fronts are of the same network.",
            stderr=True,
            style="yellow",
        )
