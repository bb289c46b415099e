"""Distances on the Earth."""

import numpy as np

EARTH_RADIUS = 6371.0088
"""The mean radius, in km."""


def great_circle(origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """[origins, destinations] km between rows of latitude and longitude, by the haversine formula.

    Rounding to the metre makes equal distances tie, on every machine.
    """
    (north, east), (to_north, to_east) = np.radians(origins).T[..., None], np.radians(destinations).T
    haversine = np.sin((to_north - north) / 2) ** 2
    haversine += np.cos(north) * np.cos(to_north) * np.sin((to_east - east) / 2) ** 2
    return np.round(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))), 3)
