"""The generational loop.

All random choices are made on the main thread, and an evaluation depends only on its task. So the same seed
and number of evaluations give the same front, however many workers share them.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, wait
from itertools import chain, islice
from typing import Any

import numpy as np

from resilnet.model.encoding import Decoding, Encoding, Individual
from resilnet.model.objectives import objectives_of
from resilnet.moea.archive import Archive
from resilnet.moea.breeding import Breeder
from resilnet.moea.history import Snapshot
from resilnet.moea.options import SearchOptions
from resilnet.moea.population import Population
from resilnet.moea.prospects import Prospects
from resilnet.workers import Workers, available_cores

_SIZES = {True: (50, 50), False: (40, 20)}
"""Population and brood: for the front of a small network, and otherwise."""
_ARCHIVE_BYTES = 180e6
_ARCHIVE_RANGE = (100, 5000)
_MANY_OBJECTIVES_ARCHIVE = 1000
_SNAPSHOT_GROWTH = 1.08
_FRUITLESS_BROODS = 50
"""With no feasible plan, the search gives up after this many that come no closer to one."""
_LIGHT_EFFORT = 25_000
"""A lighter evaluation is mostly Python, which threads only slow down."""
_POLL_SECONDS = 0.05
_UNBRED = -1

Result = tuple[Individual, int, float]
"""An evaluated genome, with the effort and the seconds that it took."""
Brood = list[tuple[int, Future[Result]]]
"""Evaluations under way, each with the number of the operator that bred it."""


class Evaluation:
    """The workers' job."""

    def __init__(self, decoder: Decoding) -> None:
        self.decoder = decoder

    def __call__(self, task: Any) -> Result:
        began = time.monotonic()
        return *self.decoder(task), time.monotonic() - began

    def prepare(self, announce: Callable[[], None]) -> None:
        self.decoder.prepare(announce)


class Search:
    STATE = ("evaluations", "last_gain", "closest", "snapshots", "_submitted")
    """As in its parts, the attributes that a checkpoint holds."""

    def __init__(self, encoding: Encoding, options: SearchOptions, seeds: Sequence[np.ndarray] = ()) -> None:
        """`seeds` are designs to begin with."""
        self.encoding, self.options, self.seeds, rng = encoding, options, seeds, encoding.rng
        self.objectives = objectives_of(encoding.network)
        self.columns = [self.objectives.index(name) for name in encoding.searched]
        self.job = Evaluation(encoding.decoder)
        self.size, self.brood = _SIZES[encoding.is_small and len(self.columns) > 1]
        self.threads = min(options.workers or available_cores(), self.brood)
        self.population = Population(options.algorithm, self.columns, self.size, rng)
        self.prospects = Prospects(self.size, encoding.structure, rng)
        self.breeder = Breeder(encoding)
        self.archive = Archive(
            self.columns, options.archive or self._default_capacity(), len(self.objectives)
        )
        default = int(np.clip(20 * encoding.genes**2, 1000, 200_000))
        self.stagnation = default if options.stagnation is None else options.stagnation
        self.evaluations = self.last_gain = self._submitted = 0
        self.closest = encoding.baseline  # the outcome with the least violation
        self.slowest = 0.0  # seconds that an evaluation took
        self.snapshots: list[Snapshot] = []
        self._broods: deque[Brood] = deque()
        self._cut_short = self._light = False
        self._deadline: Callable[[], float] = lambda: np.inf

    def run(
        self, workers: Workers, started: float, deadline: Callable[[], float], report: Callable[[], None]
    ) -> str:
        """Search until a stopping rule holds, and return its name. `workers` run `self.job`.

        Times are `time.monotonic` readings. `report` is called between generations.
        """
        # A second brood is always under way, so that no worker waits for the end of a generation.
        broods, started = self._broods, started - (self.snapshots[-1][1] if self.snapshots else 0.0)
        self._deadline = deadline
        while True:
            if not self._submitted:
                first = self.encoding.first_tasks(self.brood, self.seeds)
                broods.append(self._submit(workers, ((_UNBRED, task) for task in first)))
            while self.evaluations and len(broods) < 2:
                broods.append(self._submit(workers, self._next_tasks()))
            self._wait(broods[0])
            self._take(broods.popleft())
            reason = self._reason_to_stop()
            if reason or not self.snapshots or self.evaluations >= _SNAPSHOT_GROWTH * self.snapshots[-1][0]:
                self.snapshots.append((self.evaluations, time.monotonic() - started, self.archive.points))
            if reason:
                return reason
            report()

    def state(self) -> list[Any] | None:
        """All that the search needs to go on from between two generations; None if it is being cut short."""
        for brood in self._broods:
            self._wait(brood)
        if self._cut_short:
            return None
        broods = [[(operator, future.result()) for operator, future in brood] for brood in self._broods]
        parts = [[getattr(part, name) for name in part.STATE] for part in self._parts()]
        return [parts, broods, self.encoding.rng.getstate(), self.encoding.noise.bit_generator.state]

    def restore(self, state: list[Any]) -> None:
        parts, broods, random_state, self.encoding.noise.bit_generator.state = state
        self.encoding.rng.setstate(random_state)
        for part, values in zip(self._parts(), parts, strict=True):
            for name, value in zip(part.STATE, values, strict=True):
                setattr(part, name, value)
        for results in broods:
            self._broods.append([(operator, _done(result)) for operator, result in results])

    def _parts(self) -> tuple[Any, ...]:
        return self, self.archive, self.population, self.prospects, self.breeder

    def _next_tasks(self) -> Iterable[tuple[int, Any]]:
        if self.options.algorithm == "random":
            return [(_UNBRED, self.encoding.random_task()) for _ in range(self.brood)]
        return self.breeder.breed(self.population, self.archive, self.prospects, self.brood)

    def _submit(self, workers: Workers, tasks: Iterable[tuple[int, Any]]) -> Brood:
        """Start as many tasks as evaluations remain."""
        left = None if self.options.evaluations is None else self.options.evaluations - self._submitted
        bred = list(islice(tasks, left))
        self._submitted += len(bred)
        if self._light and workers.is_local:
            return [(operator, _done(self.job(task))) for operator, task in bred]
        futures = workers.submit([task for _, task in bred])
        return [(operator, future) for (operator, _), future in zip(bred, futures, strict=True)]

    def _wait(self, brood: Brood) -> None:
        """Until it is done. The deadline calls off all that has not begun, but for the very first task."""
        futures = [future for _, future in brood if not future.done()]
        while futures and not self._cut_short:
            if time.monotonic() < self._deadline():
                futures = list(wait(futures, _POLL_SECONDS).not_done)
                continue
            self._cut_short = True
            for _, future in islice(chain(*self._broods), 0 if self.evaluations else 1, None):
                future.cancel()
        wait([future for future in futures if not future.cancelled()])

    def _take(self, brood: Brood) -> None:
        """Let a brood compete."""
        done = [(operator, *future.result()) for operator, future in brood if not future.cancelled()]
        if not done:
            return
        operators, offspring, efforts, seconds = zip(*done, strict=True)
        self._light, self.slowest = sum(efforts) < _LIGHT_EFFORT * len(efforts), max(self.slowest, *seconds)
        gains = self.archive.add(offspring)
        self.evaluations += len(offspring)
        closest = min(
            (self.closest, *(one.routing for one in offspring)), key=lambda routing: routing.violation
        )
        if gains.any() or closest.violation < 0.999 * self.closest.violation:
            self.last_gain, self.closest = self.evaluations, closest
        if self.options.algorithm != "random":
            self.population.add(offspring)
            self.prospects.add(offspring, self.archive)
        if _UNBRED not in operators:
            self.breeder.learn(operators, gains, efforts)

    def _reason_to_stop(self) -> str:
        if self.evaluations == self.options.evaluations:
            return "evaluations"
        patience = (
            self.stagnation if len(self.archive) else min(self.stagnation, _FRUITLESS_BROODS * self.brood)
        )
        if patience and self.evaluations - self.last_gain >= patience:
            return "stagnation"
        return "time" if self._cut_short or time.monotonic() >= self._deadline() else ""

    def _default_capacity(self) -> int:
        capacity = int(np.clip(_ARCHIVE_BYTES // self.encoding.plan_bytes, *_ARCHIVE_RANGE))
        return capacity if len(self.columns) <= 3 else min(capacity, _MANY_OBJECTIVES_ARCHIVE)


def _done(result: Result) -> Future[Result]:
    future: Future[Result] = Future()
    future.set_result(result)
    return future
