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
ALL_BUT_ROUNDING = 1 - 1e-9
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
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


def amount(value: float, unit: str = "") -> str:
    """A number as it would be said, with its unit."""
    scale, word = _scale_of(value)
    number = short(round(value / scale, 2) if word else value)
    return " ".join(filter(None, [number, word, unit]))


def _scale_of(value: float) -> tuple[float, str]:
    return next((one for one in _SCALES if abs(value) >= one[0]), (1.0, ""))


def precise(value: float) -> str:
    """At least five significant digits, and no exponent."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    decimals = max(0, 4 - math.floor(math.log10(abs(value)))) if value else 0
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def shown_share(share: float) -> float:
    """Rounded to 0.1%, but never up to the whole: a shortage shows as 99.9% at most."""
    return round(min(share, 0.999) if share < ALL_BUT_ROUNDING else share, 3)


def percent(share: float) -> str:
    return f"{shown_share(share):z.1%}"


def in_words(value: float, _: object = None) -> str:
    """A tick such as "1.5 billion"."""
    scale, word = _scale_of(value)
    return f"{value / scale:z,.10g} {word}".strip()


def figure_text(name: str, value: float) -> str:
    """A plan's figure, as a percentage if it is a share."""
    return percent(value) if name in SHARES else precise(value)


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
    from matplotlib.ticker import FixedLocator, MaxNLocator, PercentFormatter

    axis.set_label_text(text, **PLAIN)
    low, high = sorted(axis.get_view_interval())
    is_wordy = axis.axis_name == "x" and max(-low, high) >= 1e5  # type: ignore[attr-defined]
    locator = MaxNLocator(4 if is_wordy else 6, steps=[1, 2, 2.5, 5, 10])
    if share:
        axis.set_view_interval(low, min(high, 1 + 0.04 * (1 - low)), ignore=True)  # room for a mark at 100%
        ticks = locator.tick_values(low, min(high, 1.0))
        axis.set_major_locator(FixedLocator([tick for tick in ticks if -1e-9 <= tick <= 1 + 1e-9]))
    else:
        axis.set_major_locator(locator)
    axis.set_major_formatter(PercentFormatter(1) if share else in_words)


def plain_legend(ax: "Axes | Figure", marks: list[Any], labels: list[str], **where: Any) -> "Legend":
    """A legend whose labels may be users' text."""
    # Matplotlib leaves out a label that starts with an underscore, so the real ones are set afterwards.
    legend = ax.legend(marks, ["label"] * len(labels), **where)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    return legend
