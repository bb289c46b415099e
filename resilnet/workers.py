"""Runs one job on many tasks: on threads here, or on a Dask cluster."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, Protocol

from resilnet.errors import InputError

Job = Callable[[Any], Any]
"""For a cluster it must pickle. A worker calls its `prepare(announce)` and `close()`, if it has them."""


class Workers(Protocol):
    count: int  # tasks that can run at once
    is_local: bool
    compile_seconds: float
    fallback: str  # why tasks had to be run on this machine, if they had

    def submit(self, tasks: Sequence[Any]) -> list[Future[Any]]:
        """A future for each task. One that has not begun here can be cancelled."""


class Threads:
    """They are daemons, since a solver can overrun its time limit, and must not keep the program alive."""

    is_local, compile_seconds, fallback = True, 0.0, ""

    def __init__(self, job: Job, count: int) -> None:
        self.job, self.count = job, count
        self.waiting: SimpleQueue[tuple[Any, Future[Any]] | None] = SimpleQueue()
        self.closed = False
        self.threads = [threading.Thread(target=self._work, daemon=True) for _ in range(count)]
        for thread in self.threads:
            thread.start()

    def submit(self, tasks: Sequence[Any]) -> list[Future[Any]]:
        futures: list[Future[Any]] = [Future() for _ in tasks]
        for pair in zip(tasks, futures, strict=True):
            self.waiting.put(pair)
        return futures

    def close(self, patience: float) -> None:
        """Drop what has not begun, and give each running task this many seconds to end."""
        self.closed = True
        for _ in self.threads:
            self.waiting.put(None)
        for thread in self.threads:
            thread.join(patience)

    def _work(self) -> None:
        while (pair := self.waiting.get()) is not None:
            task, future = pair
            if not self.closed and future.set_running_or_notify_cancel():
                try:
                    future.set_result(self.job(task))
                except BaseException as error:
                    future.set_exception(error)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_scheduler(scheduler: str | None, workers: int | None) -> None:
    if scheduler is not None and workers is not None:
        raise InputError("Both workers and scheduler were given. A cluster uses all its threads: give one.")


@contextlib.contextmanager
def open_workers(
    job: Job, count: int, scheduler: str | None = None, patience: float = 60.0
) -> Iterator[Workers]:
    """`count` threads, or the cluster at `scheduler`, whose tasks fall back on those threads if it fails."""
    threads = Threads(job, count)
    try:
        if scheduler is None:
            yield threads
            return
        try:
            from resilnet.cluster import Cluster
        except ModuleNotFoundError:
            raise InputError(
                'A scheduler needs Dask. In a clone of resilnet: pip install ".[cluster]"'
            ) from None
        with contextlib.closing(Cluster(scheduler, job, threads.waiting.put)) as cluster:
            yield cluster
    finally:
        threads.close(patience)
