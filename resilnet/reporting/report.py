"""The HTML report: one file that needs no network."""

from functools import cache
from importlib import resources
from pathlib import Path

import jinja2

from resilnet.core.objectives import MAXIMISED, objectives_of
from resilnet.reporting.report_data import report_data
from resilnet.reporting.sentences import all_warnings, result_warnings, run_notes
from resilnet.reporting.story import plan_story
from resilnet.reporting.style import axis_label
from resilnet.results.baseline import Baseline
from resilnet.results.recommendation import recommended_plan
from resilnet.results.run import Run

_SIGNATURE = '<!doctype html>\n<html lang="en" data-generator="resilnet">'
PAGE_BYTES = 14_600_000
"""For Plotly and the data. The page's own code and text, and what is escaped in it, keep it under 15 MB."""


@cache
def page_parts() -> tuple[jinja2.Template, str]:
    """The page's template, and Plotly's script."""
    pages = jinja2.Environment(loader=jinja2.PackageLoader("resilnet.reporting", "page"), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    return pages.get_template("report.html"), plotly


def report_html(
    run: Run, baseline: Baseline | None = None, plan: int | None = None, *, thorough: bool = False
) -> str:
    """The page opens on `plan`, or the recommended one. `thorough` takes longer, and details more plans."""
    template, plotly = page_parts()
    opened, repeated = plan or recommended_plan(run), result_warnings(run)
    warnings = [warning for warning in all_warnings(run) if warning not in repeated]
    room = PAGE_BYTES - len(plotly) - sum(map(len, warnings))
    data = report_data(run, baseline, opened, thorough, room)
    return _SIGNATURE + template.render(
        network=run.network.name,
        count=len(run.front),
        origin=_origin(run),
        directions=_directions(run),
        story=plan_story(run, opened, baseline),
        notes=run_notes(run),
        result_warnings=repeated,
        warnings=warnings,
        has_scenarios=data["hasScenarios"],
        has_timeline=data["timeline"] is not None,
        periodic=data["periodic"],
        baseline=baseline,
        figures=data["figures"],
        tail_share=getattr(run.network.settings, "tail_share", 0),
        data=data,
        plotly=plotly,
    )


def is_report(path: Path) -> bool:
    """Whether a file is a report, and not a user's file of the same name."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE.encode()
    except OSError:
        return False


def _directions(run: Run) -> str:
    sentences, objectives = [], dict.fromkeys([*objectives_of(run.network), *run.objectives])
    for word, maximised in (("Less", False), ("More", True)):
        names = [name for name in objectives if (name in MAXIMISED) == maximised]
        labels = [axis_label(name, None).lower() for name in names]
        if labels:
            sentences.append(
                f"{word} is better for {' and '.join(filter(None, [', '.join(labels[:-1]), labels[-1]]))}."
            )
    return " ".join(sentences)


def _origin(run: Run) -> str:
    command, outcome = run.info["command"], run.info["outcome"]
    if command == "exact":
        return f"From the exact solver. Coverage of the front: {outcome['coverage']}."
    if command == "evaluate":
        return "The cheapest plan of one design."
    effort = f" in {outcome['evaluations']:,} evaluations" if "evaluations" in outcome else ""
    return f"The best found{effort}. Better plans may exist."
