"""The HTML report: one file that needs no network."""

from importlib import resources
from pathlib import Path

import jinja2

from resilnet.model.objectives import MAXIMISED, objectives_of
from resilnet.reporting.report_data import Baseline, report_data
from resilnet.reporting.style import axis_label
from resilnet.results.run import Run

_SIGNATURE = '<!doctype html>\n<html lang="en" data-generator="resilnet">'


def report_html(run: Run, baseline: Baseline | None = None) -> str:
    pages = jinja2.Environment(loader=jinja2.PackageLoader("resilnet.reporting", "page"), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    data = report_data(run, baseline)
    return _SIGNATURE + pages.get_template("report.html").render(
        network=run.network.name,
        count=len(run.front),
        origin=_origin(run),
        directions=_directions(run),
        has_scenarios=data["hasScenarios"],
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
    if command == "solve":
        return f"The best found in {outcome['evaluations']:,} evaluations. Better plans may exist."
    return "The cheapest plan of one design."
