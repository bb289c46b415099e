"""Country outlines to draw under a map.

outlines.npz is a simplified extract of Natural Earth (naturalearthdata.com), which is in the public domain.
scripts/extract_outlines.py makes it. It holds each point as a step from the last, in hundredths of a degree.
"""

from functools import cache
from importlib import resources

import numpy as np

CREDIT = "Outlines: Natural Earth"
LAND, BORDER, SEA = "#f7f6f2", "#c4c9cf", "#e6eef4"
_DETAIL = 700
"""Points that lie closer than the sites' spread over this number are merged."""


@cache
def country_rings() -> list[np.ndarray]:
    """A ring [points, 2] of longitudes and latitudes for each country and island."""
    with resources.files("resilnet.reporting").joinpath("outlines.npz").open("rb") as file:
        arrays = np.load(file, allow_pickle=False)
        return np.split(arrays["steps"].cumsum(axis=1).T / 100, arrays["ends"][:-1])


def outlines_near(longitude: np.ndarray, latitude: np.ndarray) -> list[np.ndarray]:
    """The rings that a map of these sites may show, in no more detail than it needs."""
    places = np.column_stack([longitude, latitude])
    spread = max(np.ptp(places, axis=0).max(), 1.0)
    low, high = places.min(axis=0) - 1.5 * spread, places.max(axis=0) + 1.5 * spread
    rings = []
    turns = [turn for turn in (-360, 0, 360) if low[0] < turn + 180 and high[0] > turn - 180]
    for ring in (ring + np.array([turn, 0]) for turn in turns for ring in country_rings()):
        if (ring.max(axis=0) > low).all() and (ring.min(axis=0) < high).all():
            inside = ring.clip(low, high)
            cell = np.rint(inside * _DETAIL / spread)
            moves = np.append(True, np.diff(cell, axis=0).any(axis=1))
            if moves.sum() > 3:
                rings.append(np.vstack([inside[moves], inside[:1]]))
    return rings
