"""Naming the sites on a map, so that no name covers another."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from resilnet.reporting.style import PLAIN

_POINTS = 7.5
_NEAR, _FAR = (8,), (8, 18, 30, 44)
"""How far from its site a name may stand, in points: a market's, and a facility's."""
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def name_sites(ax: Axes, places: np.ndarray, names: Sequence[str], is_facility: np.ndarray) -> None:
    """Name the sites in the order given. A name for which no spot is left is not written."""
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    scale = 72 / ax.figure.dpi
    points, (low, high) = ax.transData.transform(places) * scale, ax.bbox.get_points() * scale
    centres, halves = np.zeros((2, 0, 2))
    for place, point, name, facility in zip(places, points, names, is_facility, strict=True):
        font = FontProperties(size=_POINTS, weight="bold" if facility else "normal")
        half = (
            np.array([text_to_path.get_text_width_height_descent(name, font, False)[0] + 3, _POINTS + 3]) / 2
        )
        reach = np.repeat(_FAR if facility else _NEAR, len(_DIRECTIONS))
        directions = np.resize(_DIRECTIONS, (len(reach), 2))
        spots = point + directions * (half + (reach / np.linalg.norm(directions, axis=1))[:, None])
        free = ~(np.abs(spots[:, None] - centres) < half + halves).all(axis=2).any(axis=1)
        free &= ((spots - half >= low) & (spots + half <= high)).all(axis=1)
        covered = (np.abs(spots[:, None] - points) < half + 3).all(axis=2).sum(axis=1)
        free &= facility | (covered == 0)
        if not free.any():
            continue
        best = int(np.argmin(np.where(free, 20 * covered + reach, np.inf)))
        centres, halves = np.vstack([centres, spots[best]]), np.vstack([halves, half])
        ax.annotate(
            name,
            place,
            spots[best] - point,
            textcoords="offset points",
            ha="center",
            va="center",
            fontproperties=font,
            color="black" if facility else "0.3",
            bbox={"fc": "white", "ec": "none", "alpha": 0.7 if facility else 0.4, "pad": 0.5},
            arrowprops={"arrowstyle": "-", "lw": 0.5, "color": "0.2"} if facility else None,
            zorder=6,
            **PLAIN,
        )
