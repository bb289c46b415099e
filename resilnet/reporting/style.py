"""What all plots share."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

from resilnet.core.objectives import FIGURES, SHARES, Sense, Use

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""From Okabe and Ito's palette, which the colour-blind can tell apart."""
MARKERS = "osD^vPX"
PLAIN: dict[str, Any] = {"parse_math": False}
"""Pass this with any text that a user wrote, so that dollar signs stay as they are."""


def axis_label(figure: str, settings: object, direction: bool = False) -> str:
    """With the unit in a network's `settings`. With `direction`, a maximised objective says so."""
    if figure not in FIGURES:
        return figure.replace("_", " ").capitalize()
    record = FIGURES[figure]
    unit = record.unit_in(settings)
    if direction and record.sense is Sense.MAX and record.use is not Use.REPORTED:
        unit = ", ".join(filter(None, [unit, "more is better"]))
    return with_unit(record.label, unit)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def short(value: float, digits: int = 4) -> str:
    """A number for a label: thousands apart, and no exponent unless it is tiny."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:z.{digits}g}"


def precise(value: float) -> str:
    """At least five significant digits, and no exponent."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    decimals = max(0, 4 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def figure_text(name: str, value: float) -> str:
    """A plan's figure, as a percentage if it is a share."""
    return f"{value:z.1%}" if name in SHARES else precise(value)


def change_text(name: str, value: float, baseline: float) -> str:
    """Plan minus baseline: in points for a share, and otherwise as a percentage of the baseline."""
    if name in SHARES:
        return f"{100 * (value - baseline):+z.1f} points"
    return f"{(value - baseline) / abs(baseline):+z.1%}" if baseline else ""


def axes_or_new(ax: "Axes | None", size: tuple[float, float] = (7, 4.8), **kind: Any) -> "Axes":
    from resilnet.reporting.pictures import Picture

    return Picture(figsize=size, layout="constrained").add_subplot(**kind) if ax is None else ax


def panel_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Every pair of up to five objectives. Of more, the first with each of the others."""
    return list(combinations(names, 2)) if len(names) <= 5 else [(names[0], name) for name in names[1:]]


def pair_panels(count: int) -> tuple["Figure", list["Axes"]]:
    """A figure with this many panels, in one row or two."""
    from resilnet.reporting.pictures import Picture

    rows = 1 + (count > 3)
    columns = math.ceil(count / rows)
    size = (1.5 + 4.6 * count, 4.5) if rows == 1 else (3.8 * columns, 7.6)
    figure = Picture(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def label_axis(axis: "Axis", text: str, share: bool = False) -> None:
    """Name a numeric axis that has its data, and give it a few short ticks with no offset."""
    from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter, StrMethodFormatter

    axis.set_label_text(text, **PLAIN)
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    large = max(map(abs, axis.get_view_interval())) >= 1e5
    plain = EngFormatter(sep="") if large else StrMethodFormatter("{x:z,g}")
    axis.set_major_formatter(PercentFormatter(1) if share else plain)


def plain_legend(ax: "Axes | Figure", marks: list[Any], labels: list[str], **where: Any) -> "Legend":
    """A legend whose labels may be users' text."""
    # Matplotlib leaves out a label that starts with an underscore, so the real ones are set afterwards.
    legend = ax.legend(marks, ["label"] * len(labels), **where)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    return legend
