"""Plots and the HTML report of saved runs."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import cast

from matplotlib.figure import Figure

from resilnet.api.picking import choose_baseline
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.core.plan_reading import TableSource
from resilnet.errors import InputError
from resilnet.files import write_text
from resilnet.reporting import pareto
from resilnet.reporting.pictures import check_picture, save_picture
from resilnet.reporting.plan_plots import plot_costs, plot_map
from resilnet.reporting.report import is_report, report_html
from resilnet.reporting.style import PLAIN
from resilnet.results.folder import load_run
from resilnet.results.plan_names import PlanName
from resilnet.results.recommendation import resolve_plan
from resilnet.results.run import Run

_OPTIONS = {
    "pairs": ("baseline",),
    "3d": ("baseline",),
    "parallel": ("baseline",),
    "convergence": (),
    "map": ("plan", "scenario", "tier"),
    "costs": ("plan",),
}
"""The kinds of plot, and the options that each takes."""


def plot(
    runs: Run | Folder | Sequence[Run | Folder],
    kind: str = "pairs",
    *,
    plan: PlanName | None = None,
    scenario: str | None = None,
    tier: str | None = None,
    baseline: TableSource | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Figure:
    """A figure of one run, or of several overlaid. `resilnet.plots` draws the same on given Axes.

    Args:
        runs: A run or its folder, or a list of them.
        kind: "pairs", "3d" and "parallel" show fronts, "convergence" shows searches, and "map" and "costs"
            show one plan.
        plan: The plan to show: "recommended", or its number. By default, the knee.
        scenario: The scenario whose flows a map shows. By default, the likeliest.
        tier: A role, such as "dc". A map then shows only the flows that leave its sites.
        baseline: A design to mark beside a front, as for `evaluate`. By default, the table `today`.
        out: A new .png, .svg or .pdf file to save the figure in.
        progress: A function that hears if the evaluator has to be compiled.

    Returns:
        The Matplotlib figure.
    """
    if kind not in _OPTIONS:
        raise InputError(f"Unknown kind of plot {kind!r}. Choose from {', '.join(_OPTIONS)}.")
    for option, value in {"plan": plan, "scenario": scenario, "tier": tier, "baseline": baseline}.items():
        if value is not None and option not in _OPTIONS[kind]:
            kinds = " or ".join(other for other, options in _OPTIONS.items() if option in options)
            raise InputError(f"A {kind} plot takes no {option}. Leave it out, or choose the kind {kinds}.")
    if out is not None:
        check_picture(Path(out))
    named = _named([runs] if isinstance(runs, Run | str | PathLike) else runs)
    first = next(iter(named.values()))
    routed = choose_baseline(first.network, baseline, progress) if "baseline" in _OPTIONS[kind] else None
    today = routed.score if routed else None
    if kind == "pairs":
        figure = pareto.pareto_figure(named, today)
    elif "plan" in _OPTIONS[kind]:
        if len(named) > 1:
            raise InputError(f"A {kind} plot shows one plan. Give one run.")
        chosen = resolve_plan(first, plan)
        ax = plot_map(first, chosen, scenario, tier=tier) if kind == "map" else plot_costs(first, chosen)
        figure = cast(Figure, ax.figure)
    else:
        draw = pareto.plot_3d if kind == "3d" else pareto.plot_parallel
        ax = pareto.plot_history(named) if kind == "convergence" else draw(named, baseline=today)
        figure = cast(Figure, ax.figure)
        figure.suptitle(pareto.title(named), **PLAIN)
    if out is not None:
        save_picture(figure, Path(out))
    return figure


def report(
    run: Run | Folder,
    out: Folder | None = None,
    *,
    plan: PlanName | None = None,
    baseline: TableSource | None = None,
    progress: Listener | None = None,
) -> Path:
    """Write the interactive report to `out`, or to report.html in the run folder.

    Only that report.html is ever replaced, and only if resilnet wrote it.

    Args:
        run: A run, or its folder.
        out: A new file to write.
        plan: The plan on which the report opens: its number or, as by default, "recommended".
        baseline: A design to set beside the plans, as for `evaluate`. By default, the table `today`.
        progress: A function that hears if the evaluator has to be compiled.

    Returns:
        The path of the file that was written.
    """
    if out is not None:
        path = Path(out)
    elif isinstance(run, Run):
        raise InputError("This run has no folder. Give out, the name of a new .html file.")
    else:
        path = Path(run, "report.html")
    loaded = load_run(run)
    if path.exists() and (out is not None or not is_report(path)):
        raise InputError(f"{path} already exists. Choose another name, or remove it.")
    opened = None if plan is None else resolve_plan(loaded, plan)
    today = choose_baseline(loaded.network, baseline, progress)
    write_text(path, report_html(loaded, today, opened, thorough=True))
    return path


def _named(sources: Sequence[Run | Folder]) -> dict[str, Run]:
    if not sources:
        raise InputError("There is nothing to plot. Give at least one run.")
    names = [
        f"run {place}" if isinstance(source, Run) else Path(source).resolve().name
        for place, source in enumerate(sources, 1)
    ]
    if len(set(names)) < len(names):
        names = [f"{place}: {name}" for place, name in enumerate(names, 1)]
    return dict(zip(names, map(load_run, sources), strict=True))
