"""The plans of a front that keep customers supplied. The recommended plan is one of them."""

import numpy as np

EXPECTED_MARGIN, WORST_MARGIN = 0.01, 0.05


def in_service_band(expected: np.ndarray, worst: np.ndarray) -> np.ndarray:
    """Whether each plan is near the best expected service and, of those that are, near the best worst one."""
    near = expected >= expected.max() - EXPECTED_MARGIN - 1e-9
    return near & (worst >= worst[near].max() - WORST_MARGIN - 1e-9)
