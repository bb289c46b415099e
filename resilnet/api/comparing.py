"""Comparing a front with a reference."""

from os import PathLike
from pathlib import Path

from resilnet.errors import InputError
from resilnet.files import atomic_file
from resilnet.results.comparison import Comparison, FrontSource, compare_fronts, read_front

PLOT_FORMATS = (".png", ".svg", ".pdf")


def compare(run: FrontSource, reference: FrontSource, plot: str | PathLike[str] | None = None) -> Comparison:
    """How close a front is to a reference, on the objectives that both have.

    Each may be a Run, a run folder, a front CSV or a DataFrame. Two runs must be of the same network.
    `plot` is a new .png, .svg or .pdf file for a picture of one over the other.
    """
    fronts = read_front(run, "run"), read_front(reference, "reference")
    comparison = compare_fronts(*fronts)
    if plot is not None:
        from resilnet.reporting.overlay import overlay_figure

        path = Path(plot)
        if path.suffix.lower() not in PLOT_FORMATS:
            raise InputError(f"Cannot tell the format of {path}. End its name in {', '.join(PLOT_FORMATS)}.")
        if path.exists():
            raise InputError(f"{path} already exists. Choose another name, or remove it.")
        with atomic_file(path) as file:
            overlay_figure(*fronts).savefig(file, format=path.suffix[1:].lower(), dpi=110)
    return comparison
