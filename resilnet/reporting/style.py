"""What all plots share."""

from typing import TYPE_CHECKING, Any

from resilnet.network.model import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.legend import Legend

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""From Okabe and Ito's palette, which the colour-blind can tell apart."""
MARKERS = "osD^vPX"
PLAIN: dict[str, Any] = {"parse_math": False}
"""Pass this with any text that a user wrote, so that dollar signs stay as they are."""


def axis_label(objective: str, settings: Settings | None) -> str:
    name = objective.replace("non_", "non-").replace("_", " ").capitalize()
    unit = {"cost": settings.currency, "impact": settings.impact_unit}.get(objective) if settings else ""
    return with_unit(name, unit or "")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def short(value: float, digits: int = 4) -> str:
    """A number for a label: thousands apart, and no exponent unless it is tiny."""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:z.{digits}g}"


def axes_or_new(ax: "Axes | None", size: tuple[float, float] = (7, 4.8), **kind: Any) -> "Axes":
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained").add_subplot(**kind) if ax is None else ax


def label_axis(axis: "Axis", text: str) -> None:
    """Name a numeric axis that has its data, and give it a few short ticks with no offset."""
    from matplotlib.ticker import EngFormatter, MaxNLocator, StrMethodFormatter

    axis.set_label_text(text, **PLAIN)
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    large = max(map(abs, axis.get_view_interval())) >= 1e5
    axis.set_major_formatter(EngFormatter(sep="") if large else StrMethodFormatter("{x:z,g}"))


def plain_legend(ax: "Axes", marks: list[Any], labels: list[str], **where: Any) -> "Legend":
    """A legend whose labels may be users' text."""
    # Matplotlib leaves out a label that starts with an underscore, so the real ones are set afterwards.
    legend = ax.legend(marks, ["label"] * len(labels), **where)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    return legend
