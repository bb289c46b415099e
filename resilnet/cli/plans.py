"""The commands `evaluate` and `check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import resilnet
from resilnet.cli.shared_options import NetworkName, Out, default_folder
from resilnet.cli.terminal import progress_display, say
from resilnet.errors import NoFeasiblePlan

if TYPE_CHECKING:
    from resilnet.core.score import Score
    from resilnet.models import AnyNetwork


def evaluate(
    network: NetworkName,
    design: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A CSV file of the open sites (site, level), or an exported plan.  [default: today]",
        ),
    ] = None,
    commitments: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fix contracts, sizes, orders and safety stock too.")
    ] = None,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="flow, the compiled evaluator, or lp.")
    ] = "flow",
    time: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="About how long it may take to find and prove the plan."),
    ] = None,
    out: Out = None,
) -> None:
    """Find the cheapest plan of one design."""
    from resilnet.api.evaluating import BrokenDesign
    from resilnet.cli.summary import print_summary
    from resilnet.network.schema import MONOTONE_VARIABILITY
    from resilnet.reporting.sentences import ignoring
    from resilnet.results.run import plan_scores

    folder = out or default_folder(network)
    try:
        with progress_display() as progress:
            run = resilnet.evaluate(
                network,
                design,
                commitments=commitments,
                engine=engine,
                time=time,
                out=folder,
                progress=progress,
            )
    except BrokenDesign as error:
        say("These figures are for a plan that breaks a rule. Losing demand that must be met has no cost.")
        _print_figures(error.network, error.score)
        _print_scenarios(error.network, error.score)
        raise
    say(f"Saved in {folder}")
    print_summary(run)
    _print_scenarios(run.network, plan_scores(run)[0])
    if run.info["outcome"]["proven"]:
        say(f"This plan is proven to be the design's cheapest{ignoring(run.network)}.")
    elif getattr(run.network.settings, "variability_weight", 0) > MONOTONE_VARIABILITY:
        say(f"No plan can be proven the cheapest while variability_weight is above {MONOTONE_VARIABILITY}.")
    else:
        remedy = "More --time" if engine == "lp" else "--engine lp"
        say(f"This plan is not proven to be the design's cheapest. {remedy} may prove one.")


def _print_figures(network: "AnyNetwork", score: "Score") -> None:
    from resilnet.cli.summary import print_table
    from resilnet.reporting.style import axis_label, figure_text

    names = [name for name in score.by_name if name not in network.unpriced]
    print_table(
        ["", "Value"],
        [[axis_label(name, network.settings), figure_text(name, score[name])] for name in names],
    )


def _print_scenarios(network: "AnyNetwork", score: "Score") -> None:
    from resilnet.cli.summary import figure, print_table
    from resilnet.models import model_of
    from resilnet.reporting.style import axis_label, percent

    if (table := model_of(network).scenario_table(score)) is not None:
        table = table.drop(columns="lost")
        rows = [
            [name, *map(figure, numbers), percent(service)] for name, *numbers, service in table.to_numpy()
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
    from resilnet.core.objectives import objectives_of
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
    lead_in = 1 - loaded.labels.first_period
    if (periods := loaded.shape[1] - lead_in) > 1:
        first, last = loaded.period_name(lead_in), loaded.period_name(loaded.shape[1] - 1)
        say(f"The periods run from {first} to {last}{f', after a lead-in of {lead_in}' * bool(lead_in)}.")
        if any(map(loaded.gives, ("sites.fixed_cost", "levels.cost", "lanes.fixed_cost"))):
            say(f"Each fixed_cost, and each level's cost, is paid once for all {periods:,} periods.")
            say("A cost that is due in each period goes under period_cost.")
    if plan is not None:
        score = resilnet.recheck(loaded, plan)
        if score.violations:
            raise NoFeasiblePlan("\n  ".join([f"The plan in {plan} breaks these rules:", *score.violations]))
        values = (f"{axis_label(name, None)} {figure(score[name])}" for name in objectives_of(loaded))
        say(f"The plan keeps every rule. {', '.join(values).capitalize()}.")
