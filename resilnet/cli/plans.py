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
    commitments: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fix contracts, sizes, orders and safety stock too.")
    ] = None,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="flow, the compiled evaluator, or lp.")
    ] = "flow",
    out: Out = None,
) -> None:
    """Find the cheapest plan of one design."""
    from resilnet.cli.summary import figure, print_summary, print_table
    from resilnet.models import model_of
    from resilnet.reporting.style import axis_label
    from resilnet.results.run import plan_scores

    folder = out or default_folder(network)
    with progress_display() as progress:
        run = resilnet.evaluate(
            network, design, commitments=commitments, engine=engine, out=folder, progress=progress
        )
    say(f"Saved in {folder}")
    print_summary(run)
    if (table := model_of(run.network).scenario_table(plan_scores(run)[0])) is not None:
        table = table.drop(columns="lost")
        rows = [
            [name, *map(figure, numbers), f"{service:.1%}"] for name, *numbers, service in table.to_numpy()
        ]
        print_table([axis_label(name, None) for name in table.columns], rows)


def check(
    network: NetworkName,
    plan: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also recheck this exported plan.")
    ] = None,
) -> None:
    """Check a network's tables, report every problem, and summarise it."""
    from resilnet.cli.summary import figure, print_table
    from resilnet.model.objectives import objectives_of
    from resilnet.models import model_of
    from resilnet.reporting.style import axis_label

    loaded = resilnet.load_network(network)
    say(f"{loaded.name}: the tables are valid.")
    print_table(
        ["Part", "Count"], [[part, f"{count:,}"] for part, count in resilnet.check(loaded).to_numpy()]
    )
    if (scenarios := model_of(loaded).scenario_summary()) is not None:
        print_table(
            ["Scenario", "Probability", "Demand", "Sites hit", "Lanes closed"],
            [[name, *map(figure, numbers)] for name, *numbers in scenarios.to_numpy()],
        )
    if plan is not None:
        score = resilnet.recheck(loaded, plan)
        if score.violations:
            raise NoFeasiblePlan("\n  ".join([f"The plan in {plan} breaks these rules:", *score.violations]))
        values = (f"{axis_label(name, None)} {figure(score[name])}" for name in objectives_of(loaded))
        say(f"The plan keeps every rule. {', '.join(values).capitalize()}.")
