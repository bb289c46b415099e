"""The commands `plot`, `report`, `pick` and `export`."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

import resilnet
from resilnet.cli.terminal import progress_display, say
from resilnet.errors import InputError

RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
Baseline = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A design to compare with: site, level.  [default: the table today]"),
]
PlanNumber = Annotated[
    str | None, typer.Option(metavar="ID", help="recommended, or a plan's number.  [default: the knee]")
]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="A scenario.  [default: the likeliest]")]


def plot(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run folders. Several are overlaid.")],
    kind: Annotated[
        str, typer.Option(metavar="NAME", help="pairs, 3d, parallel, convergence, map or costs.")
    ] = "pairs",
    plan: PlanNumber = None,
    scenario: Scenario = None,
    tier: Annotated[
        str | None, typer.Option(metavar="ROLE", help="Map only the flows that leave this role, such as dc.")
    ] = None,
    baseline: Baseline = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new .png, .svg or .pdf.  [default: RUN/KIND.png]")
    ] = None,
) -> None:
    """Draw fronts, convergence, or one plan's map or costs."""
    names = (runs[0] / (f"{kind}.png" if copy == 1 else f"{kind}-{copy}.png") for copy in count(1))
    path = out or next(name for name in names if not name.exists())
    shown = resilnet.load_run(runs[0]) if kind in ("map", "costs") and len(runs) == 1 else None
    with progress_display() as progress:
        resilnet.plot(
            shown or runs,
            kind,
            plan=plan,
            scenario=scenario,
            tier=tier,
            baseline=baseline,
            out=path,
            progress=progress,
        )
    say(f"Wrote {path}")
    if shown:
        _give_notice(shown, plan)


def _give_notice(run: "resilnet.Run", plan: str | None) -> None:
    from resilnet.results.recommendation import calm_notice, resolve_plan

    if notice := calm_notice(run, resolve_plan(run, plan)):
        say(notice)


def report(
    run: RunFolder,
    plan: Annotated[
        str | None, typer.Option(metavar="ID", help="The plan to open on.  [default: recommended]")
    ] = None,
    baseline: Baseline = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file.  [default: RUN/report.html]")
    ] = None,
) -> None:
    """Write an interactive report: one HTML file that works offline."""
    with progress_display() as progress:
        path = resilnet.report(run, out, plan=plan, baseline=baseline, progress=progress)
    say(f"Wrote {path}")
    if plan is not None:
        _give_notice(resilnet.load_run(run), plan)


def pick(
    run: RunFolder,
    recommended: Annotated[
        bool, typer.Option("--recommended", help="Take the best compromise that keeps customers supplied.")
    ] = False,
    best: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Take the best in this, such as non_resiliency.")
    ] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="A=W,B=W", help="Take the best by weights, such as cost=2,impact=1.")
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RULE",
            help="Such as 'cost<=+5%', 'impact<=baseline-20%' or 'worst_service>=95%'. Repeatable.",
        ),
    ] = None,
    baseline: Baseline = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Export the plan to a new folder or .xlsx file.")
    ] = None,
) -> None:
    """Pick one plan of a front. Start with --recommended; with no option it is the knee."""
    from resilnet.api.picking import figure_table
    from resilnet.cli.summary import print_decisions, print_table, print_warnings
    from resilnet.results.run import packed_plan

    loaded = resilnet.load_run(run)
    with progress_display() as progress:
        picked = resilnet.pick(
            loaded,
            best=best,
            weights=weights,
            recommended=recommended,
            bounds=bound or (),
            baseline=baseline,
            progress=progress,
        )
    knee = "recommended plan" if recommended else "knee"
    rule = f"best in {best}" if best else "best by the weights" if weights else knee
    among = f"{picked.candidates:,} plan{'s' * (picked.candidates != 1)}{' within the bounds' * bool(bound)}"
    say(f"Plan {picked.plan} is the {rule}, of {among}.")
    figures = figure_table(picked)
    print_table(list(figures.columns), figures.to_numpy().tolist())
    print_decisions(loaded, packed_plan(loaded, picked.plan).outline(), picked._baseline)
    if len(picked.changes):
        print_table(
            ["Where they differ", "Baseline", f"Plan {picked.plan}"], picked.changes.to_numpy().tolist()
        )
    if picked.notice:
        say(picked.notice)
    print_warnings(loaded)
    if out is not None:
        resilnet.export(picked, out=out)
        say(f"Wrote plan {picked.plan} to {out}")


def export(
    run: RunFolder,
    out: Annotated[Path, typer.Option(metavar="PATH", help="A new folder for CSV files, or a new .xlsx.")],
    plan: Annotated[
        str | None,
        typer.Option(metavar="ID", help="recommended, or a plan's number.  [default: the front, as .xlsx]"),
    ] = None,
) -> None:
    """Write one plan's tables, or the whole front as a workbook."""
    from resilnet.results.recommendation import resolve_plan

    if plan is not None:
        loaded = resilnet.load_run(run)
        resilnet.export(loaded, plan, out)
        say(f"Wrote plan {resolve_plan(loaded, plan)} to {out}")
        _give_notice(loaded, plan)
    elif out.suffix.lower() == ".xlsx":
        resilnet.export_front(run, out)
        say(f"Wrote the front to {out}")
    else:
        raise InputError("Give --plan to export one plan, or end --out in .xlsx for the whole front.")
