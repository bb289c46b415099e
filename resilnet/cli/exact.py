"""The commands `exact` and `bounds`."""

from pathlib import Path
from typing import Annotated

import typer

import resilnet
from resilnet.cli.shared_options import (
    CalmService,
    MinService,
    NetworkName,
    Objectives,
    Out,
    Recipe,
    Scheduler,
    Workers,
    default_folder,
)
from resilnet.cli.terminal import progress_display, say

Grid = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Sample continuous objectives at N values.  [default: 10, if the front is continuous]",
    ),
]

COVERAGE = {
    "complete": "The front is complete, and every point is proven{}.",
    "sampled": "The front is sampled: every point is proven{}, and more lie between the values sampled.",
    "cut short": "The front is cut short: it may lack points, and only those marked optimal are proven{}.",
    "unproven": "The front is unproven: variability_weight is above 0.5, or this solver may stop at a gap.",
}
_WEAK_GAP = 0.5
_WEAK = (
    "Unless the network is small enough for `exact`, the bound on non-resiliency misses most links and lies "
    "far below the best plan. Do not judge a front by it."
)


def exact(
    network: NetworkName,
    objectives: Objectives = None,
    grid: Grid = None,
    time: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds for the whole command.  [default: until done, or Ctrl-C]"),
    ] = None,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="highs, or another solver of Pyomo's.")
    ] = "highs",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="milp, or for a location model's cost, lagrangian.")
    ] = "milp",
    min_service: MinService = None,
    calm_service: CalmService = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    start: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Begin from the plans of this run of the network.")
    ] = None,
    write_model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Only write the MILP, to a new .lp or .mps file.")
    ] = None,
    recipe: Recipe = None,
    out: Out = None,
) -> None:
    """Find the proven front of a small network."""
    from resilnet.cli.summary import print_summary, print_table
    from resilnet.reporting.sentences import ignoring, proof_scope
    from resilnet.reporting.style import figure_text

    if write_model is not None:
        floors = {"min_service": min_service, "calm_service": calm_service}
        resilnet.write_model(network, write_model, objectives=objectives, **floors)
        say(f"Wrote the MILP to {write_model}")
        return
    folder = out or default_folder(network)
    with progress_display(time) as progress:
        run = resilnet.solve_exact(
            network,
            objectives=objectives,
            grid=grid,
            time=time,
            solver=solver,
            method=method,
            min_service=min_service,
            calm_service=calm_service,
            workers=workers,
            scheduler=scheduler,
            start=start,
            out=folder,
            progress=progress,
        )
    outcome, plans, proven = run.info["outcome"], len(run.front), run.front["status"].eq("optimal").sum()
    say(
        f"{run.network.name}: {plans:,} plan{'s' * (plans != 1)}, {proven:,} proven{proof_scope(run)}, from "
        f"{outcome['solver_calls']:,} solver calls in {outcome['seconds']:.1f} s. Saved in {folder}"
    )
    say(COVERAGE[outcome["coverage"]].format(ignoring(run.network)))
    if outcome["coverage"] != "cut short" and len(outcome["payoff_table"]) > 1:
        names = list(outcome["payoff_table"][0])
        rows = [
            [f"best {name}", *(figure_text(*value) for value in row.items())]
            for name, row in zip(names, outcome["payoff_table"], strict=False)
        ]
        print_table(["Payoff table", *names], rows)
    elif plans == 1 and not proven:
        say(f"No plan is better by more than {run.front['gap'][0]:.3%}.")
    print_summary(run)


def bounds(
    source: Annotated[
        str,
        typer.Argument(metavar="NETWORK|RUN", help="A network, or a run folder to set beside the bounds."),
    ],
    objectives: Objectives = None,
    time: Annotated[float, typer.Option(metavar="S", help="Seconds. More gives tighter bounds.")] = 60,
) -> None:
    """Prove, for each objective, a value that no plan betters."""
    from resilnet.cli.summary import print_table
    from resilnet.core.objectives import MAXIMISED
    from resilnet.reporting.style import figure_text

    run = resilnet.load_run(source) if Path(source, "run.json").is_file() else None
    say(f"Bounding each objective, for up to {time:g} s.", stderr=True)
    found = resilnet.lower_bounds(run.network if run else source, objectives=objectives, time=time)
    rows, weak = [], []
    proven = (run and run.info["outcome"].get("lower_bounds")) or {}
    for name, bound in found.items():
        if proven.get(name) is not None:  # a long `exact` may have proved more
            bound = max(bound, proven[name])
        rows.append(
            [name, f"at most {figure_text(name, bound)}" if name in MAXIMISED else figure_text(name, bound)]
        )
        if run is not None:
            best = run.front[name].max() if name in MAXIMISED else run.front[name].min()
            gap = abs(best - bound) / max(abs(best), abs(bound)) if best != bound else 0.0
            rows[-1] += [figure_text(name, best), f"{gap:.2%}"]
            weak += [name] * bool(gap > _WEAK_GAP)
    heading = "Bound" if found.keys() & MAXIMISED else "Lower bound"
    print_table(["Objective", heading, *(["Front's best", "Gap"] if run else [])], rows)
    for name in weak:
        say(f"The gap on {name} is too wide to judge the front by: it may lie wholly in the bound.")
    if run is None and found.get("non_resiliency"):
        say(_WEAK)
