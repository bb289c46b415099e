"""The arrays of a report, compressed as they are added, so that their size in the page is always known."""

import base64
import struct
import zlib

import numpy as np

Arrays = dict[str, np.ndarray]
COMMON = -1
"""In place of a plan, for arrays that belong to none."""
_LEVEL = 2
_UNFLUSHED = 1 << 16
"""Flushing costs bytes, so up to this many are counted as if they did not compress."""


class Block:
    """One zlib stream. Each array follows three int32: its place in `kinds`, its plan and its length."""

    def __init__(self) -> None:
        self.kinds: dict[tuple[str, str], int] = {}  # by name and type
        self._stream, self._parts = zlib.compressobj(_LEVEL), list[bytes]()
        self._flushed = self._pending = 0

    @property
    def nbytes(self) -> int:
        return self._flushed + self._pending

    def add(self, arrays: Arrays, plan: int = COMMON, limit: float = np.inf) -> bool:
        """Add them all, unless the block would then have more than `limit` bytes."""
        raw = b"".join(self._framed(name, array, plan) for name, array in arrays.items())
        if self._pending + len(raw) < _UNFLUSHED and self.nbytes + len(raw) <= limit:
            self._parts.append(part := self._stream.compress(raw))
            self._flushed, self._pending = self._flushed + len(part), self._pending + len(raw)
            return True
        trial = self._stream.copy()
        part = trial.compress(raw) + trial.flush(zlib.Z_SYNC_FLUSH)
        if self._flushed + len(part) > limit:
            return False
        self._parts.append(part)
        self._stream, self._flushed, self._pending = trial, self._flushed + len(part), 0
        return True

    def _framed(self, name: str, array: np.ndarray, plan: int) -> bytes:
        kind = self.kinds.setdefault((name, array.dtype.name), len(self.kinds))
        return struct.pack("<3i", kind, plan, array.size) + array.tobytes()

    def text(self) -> str:
        """The finished stream, in base 64."""
        return base64.b64encode(b"".join([*self._parts, self._stream.flush()])).decode()


def as_bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(), "u1")
