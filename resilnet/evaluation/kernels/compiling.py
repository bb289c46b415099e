"""How kernels are compiled and cached."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, typeof
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba its test for negative ones. A cast keeps a literal from getting its own code.
unsigned: Callable[[Any], int] = cast(Any, np.uint32)
signed: Callable[[Any], int] = cast(Any, np.int64)

# Without numba's runtime a kernel cannot allocate, and passing it arrays costs no reference counting.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def record(**fields: type) -> Any:
    """Named numbers, all 0, that a kernel can change."""
    return np.zeros(1, np.dtype(list(fields.items()), align=True)).view(np.recarray)[0]


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A short kernel of the innermost loops."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """A part of one kernel. It takes large tuples, so compiling it apart would take many seconds."""
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


class _ForgivingCache(FunctionCache):
    """A cache whose faults cost a compilation, and never a run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            # numba writes the index first. It must not be left pointing at the code of other sources.
            with contextlib.suppress(OSError):
                Path(self._cache_file._index_path).unlink()


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. Its machine code is cached on disk, wherever numba can write."""
    compiled: Any = njit(**_OPTIONS)(function)
    if not config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError, OSError):  # there is no such place
            compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def specialised(entry: Function, arguments: tuple[Any, ...], announce: Callable[[], None]) -> Function:
    """An entry point's machine code for arguments of just these types, without numba's slow check of them.

    `announce` is called first if the code is not in the cache.
    """

    class Listener(event.Listener):
        def on_start(self, started: event.Event) -> None:
            if started.data["dispatcher"] is entry:
                announce()

        def on_end(self, ended: event.Event) -> None:
            pass

    if config.DISABLE_JIT:
        return entry
    with event.install_listener("numba:compile", Listener()):
        return cast(Function, entry.compile(tuple(map(typeof, arguments))))  # type: ignore[attr-defined]


def source_digest() -> str:
    """Changes whenever any kernel does.

    numba checks only an entry point's own file for changes, but its cache key includes the entry point's
    closure. So an entry point closes over this.
    """
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()
