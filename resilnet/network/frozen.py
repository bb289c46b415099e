"""Dataclasses whose arrays cannot be written to."""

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
