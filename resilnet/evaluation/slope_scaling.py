"""Dynamic slope scaling (Kim and Pardalos, 1999): a toll on each unit stands in for a fixed charge.

The flows are routed at the tolls, each charge is spread over what it then carried, and so on. Whatever
carries little becomes dear, and falls out of use. It serves for links, for lanes' contracts and for sites.
"""

import numpy as np


def rescaled(
    toll: np.ndarray, charge: np.ndarray, volume: np.ndarray, distrust: float, least: np.ndarray | float = 0.0
) -> np.ndarray:
    """The next tolls. A charge is spread over at least `least`, and an unused toll grows by `distrust`."""
    return np.divide(charge, np.maximum(volume, least), out=distrust * toll, where=volume > 0)
