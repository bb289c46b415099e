"""Dataclasses whose arrays cannot be written to, and such arrays without what they repeat."""

from dataclasses import fields
from typing import Any, ClassVar

import numpy as np


class ReadOnly:
    BY_SCENARIO: ClassVar[tuple[str, ...]] = ()
    """The arrays whose first axis is the scenario."""

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The kernels are compiled for read-only arrays, so a copy sent to a worker must have them too.
        vars(self).update(state)
        self.__post_init__()


def without_repeats(values: np.ndarray) -> np.ndarray:
    """An array [S, T, ...] in one piece, with a length of 1 on each of the two axes that only repeats."""
    if values.strides[0] == 0 or (values == values[:1]).all():
        values = values[:1]
    if values.strides[1] == 0 or (values == values[:, :1]).all():
        values = values[:, :1]
    return np.ascontiguousarray(values)
