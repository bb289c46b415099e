"""What a run of `resilnet solve` is judged by, and how its figures are printed."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple


class Result(NamedTuple):
    """One run, as a line of the CSV file. A figure that is missing or does not apply is NaN."""

    trial: str
    seed: int
    limit: float
    coverage: float
    hypervolume_ratio: float
    cheapest: float
    gap_to_best: float  # cheapest / best known − 1
    gap_to_bound: float  # 1 − the run's own lower bound / cheapest
    plans: int
    evaluations: float
    seconds: float
    overrun: float  # seconds / limit − 1
    searching_share: float  # of the limit
    megabytes: float
    folder_megabytes: float
    faults: int  # plans that failed the recheck, and proofs that were beaten


class Figure(NamedTuple):
    heading: str
    form: str
    more_is_better: bool = False


FIGURES = {
    "coverage": Figure("Coverage", ".3f", more_is_better=True),
    "cheapest": Figure("Cheapest", ",.0f"),
    "gap_to_best": Figure("Gap to best", "z.2%"),
    "gap_to_bound": Figure("Gap to bound", "z.1%"),
    "plans": Figure("Plans", ",.0f", more_is_better=True),
    "searching_share": Figure("Searching", ".0%", more_is_better=True),
    "overrun": Figure("Overrun", "+z.0%"),
    "megabytes": Figure("Peak MB", ",.0f"),
    "folder_megabytes": Figure("Folder MB", ",.0f"),
}
"""The fields of `Result` that are printed."""


def median_and_worst(results: Sequence[Result], figure: str) -> tuple[float, float]:
    """Both are NaN if any run lacks the figure."""
    values = [getattr(result, figure) for result in results]
    if any(map(math.isnan, values)):
        return math.nan, math.nan
    return statistics.median(values), (min if FIGURES[figure].more_is_better else max)(values)


def cell(results: Sequence[Result], figure: str) -> str:
    """The median, and for several runs the worst in brackets."""
    (median, worst), form = median_and_worst(results, figure), FIGURES[figure].form
    if math.isnan(median):
        return ""
    return f"{median:{form}}" + (f" ({worst:{form}})" if len(results) > 1 else "")


class Target(NamedTuple):
    """A value that the median of a figure must reach."""

    figure: str
    value: float
    in_every_run: bool = False

    def is_met(self, results: Sequence[Result]) -> bool:
        median, worst = median_and_worst(results, self.figure)
        reached = worst if self.in_every_run else median
        return reached >= self.value if FIGURES[self.figure].more_is_better else reached <= self.value

    def __str__(self) -> str:
        heading, form, more_is_better = FIGURES[self.figure]
        sign = "≥" if more_is_better else "≤"
        return f"{heading} {sign} {self.value:{form}}" + " in every run" * self.in_every_run


KEEPING_TIME = (Target("overrun", 0.1, in_every_run=True), Target("searching_share", 0.75))
KEEPING_TIME_FROM = 30
"""Every row with a limit of so many seconds has those targets too."""
