"""Plain functions over arrays of objective values [points, objectives], all minimised."""

import moocore
import numpy as np

REFERENCE_POINT = 1.1
_DIGITS = 10
_ROUGH_SAMPLES = 1024


def rounded(points: np.ndarray) -> np.ndarray:
    """Values to ten significant digits, so that rounding noise cannot keep a dominated point alive."""
    points = np.asarray(points, dtype=float)
    exponent = np.floor(np.log10(np.maximum(np.abs(points), 1e-200))) + 1 - _DIGITS
    up, down = 10.0 ** np.maximum(-exponent, 0), 10.0 ** np.maximum(exponent, 0)
    return np.round(points * up / down) * down / up


def non_dominated(points: np.ndarray) -> np.ndarray:
    """Mask of the points that no other dominates. Of equal points, only the first is kept."""
    keep = np.zeros(len(points), bool)
    if len(points) and points.shape[1] == 1:
        keep[points.argmin()] = True
    elif len(points):
        keep = moocore.is_nondominated(points)
    return keep


def scaled(points: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Points on a scale on which the reference spans 0 to 1, without objectives that are constant on it."""
    low, span = reference.min(axis=0), np.ptp(reference, axis=0)
    varies = span > 1e-9 * np.abs(low)
    return (points[:, varies] - low[varies]) / span[varies]


def hypervolume(points: np.ndarray, rough: bool = False) -> float:
    """The hypervolume of scaled points, with at least one objective. `rough` allows a quick estimate."""
    inside = points[(points < REFERENCE_POINT).all(axis=1)]
    if not len(inside):
        return 0.0
    if points.shape[1] == 1:
        return REFERENCE_POINT - float(inside.min())
    corner = np.full(points.shape[1], REFERENCE_POINT)
    if rough and points.shape[1] > 4:
        return float(moocore.hv_approx(inside, ref=corner, nsamples=_ROUGH_SAMPLES))
    return float(moocore.hypervolume(inside, ref=corner))


def hypervolume_ratio(points: np.ndarray, reference: np.ndarray) -> float:
    """The front's hypervolume over the reference's. Against a single point: 1 if it is reached, else 0."""
    best = scaled(reference, reference)
    if not best.shape[1]:
        return float((points <= reference[0] + 1e-6 * np.abs(reference[0])).all(axis=1).any())
    return hypervolume(scaled(points, reference)) / hypervolume(best)


def coverage(points: np.ndarray, reference: np.ndarray) -> float:
    """The share of the reference's hypervolume that the front also covers, from 0 to 1.

    Unlike in the hypervolume ratio, a gain in one corner cannot hide a loss in another.
    """
    ours, best = scaled(points, reference), scaled(reference, reference)
    if not best.shape[1]:
        return hypervolume_ratio(points, reference)
    whole = hypervolume(best)
    return float(np.clip((hypervolume(ours) + whole - hypervolume(np.vstack([ours, best]))) / whole, 0, 1))


def balanced(points: np.ndarray) -> int:
    """The position of the point nearest the ideal, with each objective scaled to the front's range."""
    return int(np.linalg.norm(scaled(points, points), axis=1).argmin())
