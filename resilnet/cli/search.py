"""The `solve` command."""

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


def solve(
    network: NetworkName,
    algorithm: Annotated[
        str, typer.Option(metavar="NAME", help="nsga2, nsga3, or random as a yardstick.")
    ] = "nsga2",
    objectives: Objectives = None,
    time: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="Seconds for the whole command.  [default: 60, or none with --evaluations]"
        ),
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after N evaluations. Repeatable.")
    ] = None,
    stagnation: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Stop after N evaluations that add nothing; 0 never does.  [default: by size]"
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the random choices.")] = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    archive: Annotated[
        int | None, typer.Option(metavar="N", help="Most plans to keep.  [default: 100 to 5000, by size]")
    ] = None,
    start: Annotated[
        Path | None, typer.Option(metavar="RUN", help="Begin with the designs of an earlier run.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the killed search in --out.")] = False,
    min_service: MinService = None,
    calm_service: CalmService = None,
    recipe: Recipe = None,
    out: Out = None,
) -> None:
    """Search for a Pareto front of feasible plans."""
    from resilnet.cli.summary import print_summary
    from resilnet.moea.search_options import SearchOptions

    folder = out or default_folder(network)
    limits = SearchOptions(time=time, evaluations=evaluations)
    with progress_display(limits.time, limits.evaluations) as progress:
        run = resilnet.solve(
            network,
            algorithm=algorithm,
            objectives=objectives,
            time=time,
            evaluations=evaluations,
            stagnation=stagnation,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            archive=archive,
            start=start,
            resume=resume,
            out=out if resume else folder,
            min_service=min_service,
            calm_service=calm_service,
            progress=progress,
        )
    outcome = run.info["outcome"]
    plans = "1 plan" if len(run.front) == 1 else f"{len(run.front):,} plans"
    say(
        f"{run.network.name}: {plans} from {outcome['evaluations']:,} evaluations in "
        f"{outcome['search_seconds']:.1f} s, stopped by {outcome['stopped_by']}. Saved in {folder}"
    )
    if outcome["failed_recheck"]:
        say(f"Warning: {outcome['failed_recheck']} more failed the recheck, and were left out.", stderr=True)
    print_summary(run)
