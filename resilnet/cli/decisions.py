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
    Path | None, typer.Option(metavar="FILE", help="Today's design, to set beside the front: site, level.")
]
PlanNumber = Annotated[
    str | None, typer.Option(metavar="ID", help="A plan's number, or recommended.  [default: the knee]")
]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="A scenario.  [default: the likeliest]")]


def plot(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run folders. Several are overlaid.")],
    kind: Annotated[
        str, typer.Option(metavar="NAME", help="pairs, 3d, parallel, convergence, map or costs.")
    ] = "pairs",
    plan: PlanNumber = None,
    scenario: Scenario = None,
    baseline: Baseline = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new .png, .svg or .pdf.  [default: RUN/KIND.png]")
    ] = None,
) -> None:
    """Draw fronts, convergence, or one plan's map or costs."""
    names = (runs[0] / (f"{kind}.png" if copy == 1 else f"{kind}-{copy}.png") for copy in count(1))
    path = out or next(name for name in names if not name.exists())
    with progress_display() as progress:
        resilnet.plot(
            runs, kind, plan=plan, scenario=scenario, baseline=baseline, out=path, progress=progress
        )
    say(f"Wrote {path}")


def report(
    run: RunFolder,
    baseline: Baseline = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file.  [default: RUN/report.html]")
    ] = None,
) -> None:
    """Write an interactive report: one HTML file that works offline."""
    with progress_display() as progress:
        path = resilnet.report(run, out, baseline=baseline, progress=progress)
    say(f"Wrote {path}")


def pick(
    run: RunFolder,
    best: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Take the best in this, such as non_resiliency.")
    ] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="A=W,B=W", help="Take the best by weights, such as cost=2,impact=1.")
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RULE", help="Such as 'cost<=+5%', 'impact<=400' or 'worst_service>=95%'. Repeatable."
        ),
    ] = None,
    baseline: Baseline = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Export the plan to a new folder or .xlsx file.")
    ] = None,
) -> None:
    """Pick one plan of a front: the knee, unless told otherwise."""
    from resilnet.cli.summary import figure, print_decisions, print_table
    from resilnet.model.objectives import SHARES
    from resilnet.reporting.style import axis_label
    from resilnet.results.run import plan_arrays

    loaded = resilnet.load_run(run)
    with progress_display() as progress:
        picked = resilnet.pick(
            loaded, best=best, weights=weights, bounds=bound or (), baseline=baseline, progress=progress
        )
    rule = f"best in {best}" if best else "best by the weights" if weights else "knee"
    among = f"{picked.candidates:,} plan{'s' * (picked.candidates != 1)}{' within the bounds' * bool(bound)}"
    say(f"Plan {picked.plan} is the {rule}, of {among}.")
    rows = []
    for name, values in picked.table.items():
        ours, today = values.iloc[0], values.iloc[-1]
        cells = [f"{value:.1%}" if name in SHARES else figure(value) for value in values]
        if baseline and name in SHARES:
            cells.append(f"{100 * (ours - today):+z.1f} points")
        elif baseline:
            cells.append(f"{ours / today - 1:+z.1%}" if today else "")
        rows.append([axis_label(str(name), loaded.network.settings), *cells])
    print_table(["", f"Plan {picked.plan}", *(["Baseline", "Change"] if baseline else [])], rows)
    print_decisions(loaded, plan_arrays(loaded, picked.plan))
    if len(picked.changes):
        print_table(
            ["Where they differ", "Baseline", f"Plan {picked.plan}"], picked.changes.to_numpy().tolist()
        )
    if out is not None:
        resilnet.export(loaded, picked.plan, out)
        say(f"Wrote plan {picked.plan} to {out}")


def export(
    run: RunFolder,
    out: Annotated[Path, typer.Option(metavar="PATH", help="A new folder for CSV files, or a new .xlsx.")],
    plan: Annotated[
        int | None, typer.Option(metavar="ID", help="A plan of the front.  [default: the front, as .xlsx]")
    ] = None,
) -> None:
    """Write one plan's tables, or the whole front as a workbook."""
    if plan is not None:
        resilnet.export(run, plan, out)
    elif out.suffix.lower() == ".xlsx":
        resilnet.export_front(run, out)
    else:
        raise InputError("Give --plan to export one plan, or end --out in .xlsx for the whole front.")
    say(f"Wrote {'the front' if plan is None else f'plan {plan}'} to {out}")
