"""What Ctrl-C and SIGTERM do. Only the main thread hears them."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_REQUEST: ContextVar[threading.Event | None] = ContextVar("request", default=None)


@contextlib.contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C or SIGTERM into an event, so that work ends in good order. A second aborts.

    A block within another shares its event.
    """
    if outer := _REQUEST.get():
        yield outer
        return
    requested = threading.Event()

    def handle(number: int, frame: object) -> None:
        if requested.is_set():
            raise KeyboardInterrupt
        requested.set()

    token = _REQUEST.set(requested)
    try:
        with _handling(signal.SIGINT, handle), _handling(signal.SIGTERM, handle):
            yield requested
    finally:
        _REQUEST.reset(token)


def is_stop_requested() -> bool:
    """In a block of `stop_requests`."""
    request = _REQUEST.get()
    return request is not None and request.is_set()


def ending_tidily() -> contextlib.AbstractContextManager[None]:
    """Meanwhile, a SIGTERM that would end the process at once acts as Ctrl-C, so it can tidy up."""
    if signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        return contextlib.nullcontext()
    return _handling(signal.SIGTERM, signal.default_int_handler)


@contextlib.contextmanager
def _handling(number: int, handler: Callable[..., None]) -> Iterator[None]:
    # A handler that was not set from Python could not be put back.
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(number) is None:
        yield
        return
    earlier = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, earlier)
