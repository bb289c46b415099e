"""What all plots share."""

from typing import Any

from resilnet.network.model import Settings

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""From Okabe and Ito's palette, which the colour-blind can tell apart."""
PLAIN: dict[str, Any] = {"parse_math": False}
"""Pass this with any text that a user wrote, so that dollar signs stay as they are."""


def axis_label(objective: str, settings: Settings | None) -> str:
    name = objective.replace("_", "-").capitalize()
    unit = {"cost": settings.currency, "impact": settings.impact_unit}.get(objective) if settings else ""
    return f"{name} ({unit})" if unit else name
