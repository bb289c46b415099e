"""Working out the rows of a study within its time, several at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from time import monotonic
from typing import TypeVar

from resilnet.studies.study import Clock
from resilnet.workers import available_cores

Step = TypeVar("Step")
Row = TypeVar("Row")

_MOST_THREADS = 4
"""Each holds a whole plan, which on a large network takes hundreds of megabytes."""


def rows_in_time(
    work: Callable[[Step], Row],
    steps: Sequence[Step],
    clock: Clock,
    announce: Callable[[Step], None],
    *,
    threaded: bool,
) -> list[Row]:
    """The rows of the first steps, at least one. None begins that the slowest so far would take too long for.

    `announce` is called on this thread as each step begins.
    """
    threads, durations = min(available_cores(), _MOST_THREADS) if threaded else 1, [0.0]

    def timed(step: Step) -> Row:
        began, row = monotonic(), work(step)
        durations.append(monotonic() - began)
        return row

    futures: list[Future[Row]] = []
    with ThreadPoolExecutor(threads) as pool:
        for step in steps:
            if len(running := [future for future in futures if not future.done()]) >= threads:
                wait(running, return_when=FIRST_COMPLETED)
            if futures and max(durations) > clock.left():
                break
            announce(step)
            if threaded:
                futures.append(pool.submit(timed, step))
            else:  # on this thread, Ctrl-C need not wait for a solver
                futures.append(Future())
                futures[-1].set_result(timed(step))
    return [future.result() for future in futures]
