"""When the current command began, so that a time limit can cover start-up too."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_LAUNCH: ContextVar[float | None] = ContextVar("launch", default=None)


def note_launch() -> None:
    """The next command's time counts from now."""
    _LAUNCH.set(time.monotonic())


def command_start() -> float:
    """A `time.monotonic` reading: the launch, if one was noted and is not yet used, or else now."""
    launch = _LAUNCH.get()
    _LAUNCH.set(None)
    return time.monotonic() if launch is None else launch


@contextlib.contextmanager
def repeating(action: Callable[[], None], seconds: float) -> Iterator[None]:
    """Meanwhile, another thread calls `action` at this interval."""
    ended = threading.Event()

    def repeat() -> None:
        while not ended.wait(seconds):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
