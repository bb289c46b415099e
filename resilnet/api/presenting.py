"""Plots and the HTML report of saved runs."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import cast

from matplotlib.figure import Figure

from resilnet.api.picking import route_baseline
from resilnet.api.progress import Listener
from resilnet.api.saving import Folder
from resilnet.errors import InputError
from resilnet.files import write_text
from resilnet.model.plan_reading import TableSource
from resilnet.reporting import pareto
from resilnet.reporting.pictures import check_picture, save_picture
from resilnet.reporting.plan_plots import plot_costs, plot_map
from resilnet.reporting.report import is_report, report_html
from resilnet.reporting.style import PLAIN
from resilnet.results.folder import load_run
from resilnet.results.recommendation import PlanName, resolve_plan
from resilnet.results.run import Run

_OPTIONS = {
    "pairs": ("baseline",),
    "3d": ("baseline",),
    "parallel": ("baseline",),
    "convergence": (),
    "map": ("plan", "scenario"),
    "costs": ("plan",),
}
"""The kinds of plot, and the options that each takes."""


def plot(
    runs: Run | Folder | Sequence[Run | Folder],
    kind: str = "pairs",
    *,
    plan: PlanName | None = None,
    scenario: str | None = None,
    baseline: TableSource | None = None,
    out: Folder | None = None,
    progress: Listener | None = None,
) -> Figure:
    """A figure of one run, or of several overlaid. `out` is a new .png, .svg or .pdf file to save it in.

    "pairs", "3d" and "parallel" show fronts, with a `baseline` design if one is given. "convergence" shows
    searches. "map" and "costs" show one `plan`, by default the knee. `resilnet.plots` draws on given Axes.
    """
    if kind not in _OPTIONS:
        raise InputError(f"Unknown kind of plot {kind!r}. Choose from {', '.join(_OPTIONS)}.")
    for option, value in {"plan": plan, "scenario": scenario, "baseline": baseline}.items():
        if value is not None and option not in _OPTIONS[kind]:
            kinds = " or ".join(other for other, options in _OPTIONS.items() if option in options)
            raise InputError(f"A {kind} plot takes no {option}. Leave it out, or choose the kind {kinds}.")
    if out is not None:
        check_picture(Path(out))
    named = _named([runs] if isinstance(runs, Run | str | PathLike) else runs)
    first = next(iter(named.values()))
    today = None if baseline is None else route_baseline(first.network, baseline, progress).score
    if kind == "pairs":
        figure = pareto.pareto_figure(named, today)
    elif "plan" in _OPTIONS[kind]:
        if len(named) > 1:
            raise InputError(f"A {kind} plot shows one plan. Give one run.")
        chosen = resolve_plan(first, plan)
        ax = plot_map(first, chosen, scenario) if kind == "map" else plot_costs(first, chosen)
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
    baseline: TableSource | None = None,
    progress: Listener | None = None,
) -> Path:
    """Write the interactive report, and return its path: `out`, or report.html in the run folder.

    Only that report.html is ever replaced, and only if resilnet wrote it. `baseline` is a design.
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
    today = None if baseline is None else route_baseline(loaded.network, baseline, progress)
    write_text(path, report_html(loaded, today))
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
