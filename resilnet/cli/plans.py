"""The commands `evaluate` and `check`."""

from pathlib import Path
from typing import Annotated

import typer

import resilnet
from resilnet.cli.parameters import NetworkName, Out, default_folder
from resilnet.cli.terminal import progress_display, say
from resilnet.errors import NoFeasiblePlan


def evaluate(
    network: NetworkName,
    design: Annotated[Path, typer.Option(metavar="FILE", help="A CSV file of the open sites: site, level.")],
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="flow, the compiled evaluator, or lp.")
    ] = "flow",
    out: Out = None,
) -> None:
    """Find the cheapest plan of one design."""
    from resilnet.cli.summary import figure, print_summary, print_table

    folder = out or default_folder(network)
    with progress_display() as progress:
        run = resilnet.evaluate(network, design, engine=engine, out=folder, progress=progress)
    say(f"Saved in {folder}")
    print_summary(run)
    rows = [
        [
            str(row["scenario"]),
            *(figure(row[name]) for name in ("probability", "cost", "impact", "non_resiliency")),
            f"{row['service']:.1%}",
        ]
        for row in run.scenarios(1).to_dict("records")
    ]
    print_table(["Scenario", "Probability", "Cost", "Impact", "Non-resiliency", "Service"], rows)


def check(
    network: NetworkName,
    plan: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also recheck this exported plan.")
    ] = None,
) -> None:
    """Check a network's tables, report every problem, and summarise it."""
    from resilnet.api.checking import scenario_summary
    from resilnet.cli.summary import figure, print_table

    loaded = resilnet.load_network(network)
    say(f"{loaded.name}: the tables are valid.")
    print_table(
        ["Part", "Count"], [[part, f"{count:,}"] for part, count in resilnet.check(loaded).to_numpy()]
    )
    print_table(
        ["Scenario", "Probability", "Demand", "Sites hit", "Lanes closed"],
        [[name, *map(figure, numbers)] for name, *numbers in scenario_summary(loaded).to_numpy()],
    )
    if plan is not None:
        score = resilnet.recheck(loaded, plan)
        if score.violations:
            raise NoFeasiblePlan("\n  ".join([f"The plan in {plan} breaks these rules:", *score.violations]))
        cost, impact, non_resiliency = map(figure, score.objectives)
        say(f"The plan keeps every rule. Cost {cost}, impact {impact}, non-resiliency {non_resiliency}.")
