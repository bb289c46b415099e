"""The HTML report: one file that needs no network."""

from importlib import resources
from pathlib import Path

import jinja2

from resilnet.reporting.report_data import Baseline, report_data
from resilnet.results.run import Run

_SIGNATURE = '<!doctype html>\n<html lang="en" data-generator="resilnet">'


def report_html(run: Run, baseline: Baseline | None = None) -> str:
    pages = jinja2.Environment(loader=jinja2.PackageLoader("resilnet.reporting", "page"), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    return _SIGNATURE + pages.get_template("report.html").render(
        network=run.network.name,
        count=len(run.front),
        origin=_origin(run),
        data=report_data(run, baseline),
        plotly=plotly,
    )


def is_report(path: Path) -> bool:
    """Whether a file is a report, and not a user's file of the same name."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE.encode()
    except OSError:
        return False


def _origin(run: Run) -> str:
    command, outcome = run.info["command"], run.info["outcome"]
    if command == "exact":
        return f"From the exact solver. Coverage of the front: {outcome['coverage']}."
    if command == "solve":
        return f"The best found in {outcome['evaluations']:,} evaluations. Better plans may exist."
    return "The cheapest plan of one design."
