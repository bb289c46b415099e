"""Sites whose coordinates are probably mistyped.

A remote site alone is no slip, since suppliers are often overseas. It is one if a common mistake explains it:
if swapping its coordinates, or changing a sign, would bring it among the others.
"""

from collections.abc import Iterator

import numpy as np

from resilnet.errors import Problem
from resilnet.network.geography import great_circle
from resilnet.network.records import BaseNetwork

_FEWEST_SITES = 4
_SAMPLE = 100
_LEAST_KM = 500.0
_REMOTE = 3.0
"""A remote site is this many times farther from its nearest neighbour than a usual one is."""


def misplaced_sites(network: BaseNetwork, table: str) -> Iterator[Problem]:
    """Of the sites farthest from the middle, those that a slip explains. `table` lists the sites."""
    sites, rows = network.sites, network._tables[table].index
    placed = np.flatnonzero(~np.isnan(sites.latitude + sites.longitude))
    if len(placed) < _FEWEST_SITES:
        return
    points = np.column_stack([sites.latitude, sites.longitude])[placed]

    def nearest(point: np.ndarray, others: np.ndarray) -> float:
        return float(great_circle(point[None], others).min())

    def spacing(point: np.ndarray) -> float:
        distance = great_circle(point[None], points)[0]
        return float(distance[distance > 0].min(initial=np.inf))

    usual = np.median([spacing(point) for point in points[:: 1 + len(points) // _SAMPLE]])
    from_middle = great_circle(np.median(points, axis=0)[None], points)[0]
    # Several sites may have the same slip, so each is measured against the sites that are not far out.
    inner = from_middle <= _REMOTE * np.median(from_middle)
    for place in np.argsort(-from_middle, kind="stable")[:_SAMPLE]:
        others = points[inner & (np.arange(len(points)) != place)]
        (latitude, longitude), away = points[place], nearest(points[place], others)
        if away < max(_LEAST_KM, _REMOTE * usual):
            continue
        mended = {"Are its latitude and longitude swapped?": ((longitude, latitude), away / 2)}
        # With the other sign, much of Asia lies in America, and its factories often do supply it.
        if sites.role[placed[place]] in ("dc", "market"):
            near = _REMOTE * usual
            mended["Has its longitude the wrong sign? West is negative."] = (latitude, -longitude), near
            mended["Has its latitude the wrong sign? South is negative."] = (-latitude, longitude), near
        hints = [
            hint
            for hint, (point, near) in mended.items()
            if abs(point[0]) <= 90 and nearest(np.array(point), others) <= near
        ]
        if latitude == longitude:
            hints = ["Its two coordinates are equal. For an unknown place, leave both cells blank."]
        if hints:
            name = network.labels.sites[placed[place]]
            message = f"{name!r} lies far from the other sites, about {round(away, -2):,.0f} km. {hints[0]}"
            yield Problem(message, table, int(rows[placed[place]]), "latitude")
