"""When a site is open, as one small number: its timing.

0 is throughout. An odd timing opens the site late, and an even one closes it early. Periods here are those of
the tables, which count from 1.
"""

import numpy as np

THROUGHOUT = 0


def timing_of(opens: int | None, closes: int | None) -> int:
    """From the first open period or the first closed one. Either is None, and neither is below 2."""
    return 2 * opens - 3 if opens else 2 * closes - 2 if closes else THROUGHOUT


def opens_and_closes(timing: int) -> tuple[int | None, int | None]:
    if timing == THROUGHOUT:
        return None, None
    return ((timing + 3) // 2, None) if timing % 2 else (None, timing // 2 + 1)


def open_periods(periods: int, lead_in: int) -> np.ndarray:
    """[timings, T] bool. A lead-in has period 1's open sites."""
    period = np.arange(1 - lead_in, periods + 1).clip(1)
    spans = map(opens_and_closes, range(2 * periods - 1))
    return np.array([(period >= (opens or 1)) & (period < (closes or np.inf)) for opens, closes in spans])


def allowed_timings(periods: int, opens_from: np.ndarray, closes_from: np.ndarray) -> np.ndarray:
    """[N, timings] bool, from those columns of `sites`, in which a blank is NaN."""
    spans = np.array([opens_and_closes(timing) for timing in range(2 * periods - 1)], float)
    allowed = (spans[:, 0] >= opens_from[:, None]) | (spans[:, 1] >= closes_from[:, None])
    allowed[:, THROUGHOUT] = ~(opens_from > 1)
    return allowed
