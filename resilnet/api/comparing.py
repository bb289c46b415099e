"""Comparing a front with a reference."""

from os import PathLike
from pathlib import Path

from resilnet.results.comparison import Comparison, FrontSource, compare_fronts, read_front


def compare(run: FrontSource, reference: FrontSource, plot: str | PathLike[str] | None = None) -> Comparison:
    """How close a front is to a reference, on the objectives that both have.

    Args:
        run: A Run, a run folder, a front CSV or a DataFrame.
        reference: The same. Two runs must be of the same network.
        plot: A new .png, .svg or .pdf file for a picture of one over the other.

    Returns:
        Coverage, the hypervolume ratio and other indicators, and each objective's best values.
    """
    fronts = read_front(run, "run"), read_front(reference, "reference")
    comparison = compare_fronts(*fronts)
    if plot is not None:
        from resilnet.reporting.overlay import overlay_figure
        from resilnet.reporting.pictures import save_picture

        save_picture(overlay_figure(*fronts), Path(plot), dpi=110)
    return comparison
