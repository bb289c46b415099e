"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, typeof
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# An unsigned index spares numba its test for negative ones. A cast keeps a literal from getting its own code.
unsigned: Callable[[Any], int] = cast(Any, np.uint32)
signed: Callable[[Any], int] = cast(Any, np.int64)

# Without numba's runtime a kernel cannot allocate, and passing it arrays costs no reference counting.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A short kernel of the innermost loops."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """A kernel that Python calls. Its machine code is cached on disk, wherever numba can write."""
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS)(function))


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
