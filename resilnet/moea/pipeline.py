"""Broods on their way through the workers. A second is always under way, so that no worker waits."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from itertools import chain, islice
from typing import Any, NamedTuple

from resilnet.core.encoding import Decoding, Encoding, Offspring
from resilnet.moea.candidate import Candidate
from resilnet.tuning import evolution as tuned
from resilnet.workers import Workers

_POLL_SECONDS = 0.05


class Order(NamedTuple):
    task: Any
    allowance: int  # evaluations


class Result(NamedTuple):
    offspring: Offspring
    seconds: float


class Pending(NamedTuple):
    candidate: Candidate
    allowance: int
    future: Future[Result]


class Job:
    """What the workers run. `stop` cuts short the local searches on this machine."""

    def __init__(self, decoder: Decoding) -> None:
        self.decoder, self.stop = decoder, threading.Event()

    def __call__(self, order: Order) -> Result:
        began = time.monotonic()
        return Result(self.decoder(order.task, order.allowance, self.stop), time.monotonic() - began)

    def prepare(self, announce: Callable[[], None]) -> None:
        self.decoder.prepare(announce)

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.decoder,)


class Pipeline:
    def __init__(self, encoding: Encoding) -> None:
        self.encoding, self.job = encoding, Job(encoding.decoder)
        self.broods: deque[list[Pending]] = deque()
        self.deadline: Callable[[], float] = lambda: float("inf")
        self.patience = math.inf  # seconds that the evaluations under way get to end, once called off
        self._give_up = math.inf
        self.slowest = 0.0  # seconds that an evaluation took
        self.longest_task = 0.0  # in seconds; both are of the last brood
        self.evaluations_ahead = 0  # made so far for the brood that is awaited; any thread may read it
        self._light = self._has_result = False

    @property
    def cut_short(self) -> bool:
        return self.job.stop.is_set()

    def submit(self, workers: Workers, candidates: Sequence[Candidate], left: float) -> None:
        """Start as many as can be paid for by the evaluations that are `left`, less those under way."""
        left -= sum(pending.allowance for pending in chain(*self.broods))
        orders = []
        for candidate in candidates:
            if left > 0:
                allowance = int(
                    min(self.encoding.evaluations(candidate.task), max(tuned.LARGEST_TASK * left, 1))
                )
                orders.append(Order(candidate.task, allowance))
                left -= allowance
        futures = (
            list(map(_done, map(self.job, orders)))
            if self._light and workers.is_local
            else workers.submit(orders)
        )
        started = zip(candidates, orders, futures, strict=False)
        self.broods.append(
            [Pending(candidate, order.allowance, future) for candidate, order, future in started]
        )

    def collect(self) -> list[tuple[Candidate, Offspring]]:
        """The oldest brood, once it is done, without the tasks that were called off or left behind."""
        self._wait(self.broods[0])
        self.evaluations_ahead = 0
        done = [pending for pending in self.broods.popleft() if _has_ended(pending.future)]
        results = [pending.future.result() for pending in done]
        if results:
            evaluations = sum(result.offspring.evaluations for result in results)
            self._light = (
                sum(result.offspring.effort for result in results) < tuned.LIGHT_EFFORT * evaluations
            )
            self.slowest = max(result.seconds / result.offspring.evaluations for result in results)
            self.longest_task = max(result.seconds for result in results)
            self._has_result = True
        return [(pending.candidate, result.offspring) for pending, result in zip(done, results, strict=True)]

    def state(self) -> list[Any] | None:
        """The broods under way, once they are done; None if the deadline came first."""
        for brood in self.broods:
            self._wait(brood)
        if self.cut_short:
            return None
        return [
            [(one.candidate.operator, one.allowance, one.future.result().offspring) for one in brood]
            for brood in self.broods
        ]

    def restore(self, state: list[Any]) -> None:
        self._has_result = True
        for brood in state:
            self.broods.append(
                [
                    Pending(Candidate(operator=operator), allowance, _done(Result(offspring, 0.0)))
                    for operator, allowance, offspring in brood
                ]
            )

    def _wait(self, brood: list[Pending]) -> None:
        """Until it is done. The deadline calls off all that has not begun, but for the very first task."""
        futures = [pending.future for pending in brood if not pending.future.done()]
        while futures and not self.cut_short:
            if time.monotonic() < self.deadline():
                futures = list(wait(futures, _POLL_SECONDS).not_done)
                self.evaluations_ahead = sum(_evaluations(pending.future) for pending in self.broods[0])
            else:
                self.call_off()
        left = max(self._give_up - time.monotonic(), 0.0)
        wait([future for future in futures if not future.cancelled()], left if left < math.inf else None)

    def reopen(self, deadline: Callable[[], float]) -> None:
        """Take broods until the deadline, and forget any that were called off."""
        if self.cut_short:
            self.broods.clear()
        self.job.stop.clear()
        self.deadline, self._give_up = deadline, math.inf

    def call_off(self) -> None:
        self._give_up = min(self._give_up, time.monotonic() + self.patience)
        self.job.stop.set()
        for pending in islice(chain(*self.broods), 0 if self._has_result else 1, None):
            pending.future.cancel()


def _has_ended(future: Future[Result]) -> bool:
    return future.done() and not future.cancelled()


def _evaluations(future: Future[Result]) -> int:
    return future.result().offspring.evaluations if _has_ended(future) and not future.exception() else 0


def _done(result: Result) -> Future[Result]:
    future: Future[Result] = Future()
    future.set_result(result)
    return future
