"""Gaps in a front: places on its convex hull that no plan comes near, and the weights that aim at them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from resilnet.tuning import evolution as tuned

_MOST_OBJECTIVES = 3
"""Above this the hull takes too long."""


class Gap(NamedTuple):
    weights: np.ndarray  # the normal of the hull there
    depth: float  # how much the nearest point would have to improve to reach it


def find_gaps(points: np.ndarray, noise: np.random.Generator) -> list[Gap]:
    """At places drawn evenly from the hull's side towards the ideal. A flat hull has none."""
    objectives = points.shape[1]
    if not 1 < objectives <= _MOST_OBJECTIVES:
        return []
    try:
        hull = ConvexHull(points)
    except QhullError:
        return []
    inward = -hull.equations[:, :-1]
    lower = (inward >= 0).all(axis=1)
    corners, normals = points[hull.simplices[lower]], inward[lower]
    edges = corners[:, 1:] - corners[:, :1]
    area = np.abs(np.linalg.det(np.concatenate([edges, normals[:, None]], axis=1)))
    if not area.any():
        return []
    facets = noise.choice(len(area), tuned.GAP_PLACES, p=area / area.sum())
    places = (noise.dirichlet(np.ones(objectives), tuned.GAP_PLACES)[:, :, None] * corners[facets]).sum(
        axis=1
    )
    shortfall = np.maximum.reduce([points[:, axis] - places[:, axis, None] for axis in range(objectives)])
    depths = shortfall.min(axis=1).tolist()
    return [Gap(normals[facet], depth) for facet, depth in zip(facets, depths, strict=True) if depth > 1e-9]
