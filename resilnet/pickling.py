"""Pickles whose arrays keep their layout in memory.

numpy adds in the order of the layout. A plain pickle changes that of a view, and with it the last digit of a
sum. That is enough to send a search on a cluster another way than on one machine.
"""

import io
import pickle
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided


def dumps(value: object) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if type(value) is not np.ndarray or value.flags.forc or value.dtype.hasobject:
            return NotImplemented
        steps = (np.array(value.shape) - 1) * value.strides
        before, span = -int(steps.clip(max=0).sum()), int(np.abs(steps).sum()) + value.itemsize
        lowest = value[tuple(slice(-1, None) if step < 0 else slice(1) for step in steps)]
        memory = as_strided(lowest.reshape(1).view(np.uint8), (span,), (1,)).copy()
        return np.ndarray, (value.shape, value.dtype, memory, before, value.strides)
