"""The generational loop.

All random choices are made on the main thread, and an evaluation depends only on its task. So the same seed
and number of evaluations give the same front, however many workers share them.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future, wait
from itertools import chain, islice
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from resilnet.encodings.decoding import Decoder, Task
from resilnet.encodings.genome import Individual
from resilnet.encodings.moves import Variation
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.evaluator import FlowEvaluator, Routing
from resilnet.evaluation.objectives import OBJECTIVES, priced_objectives
from resilnet.moea.archive import Archive
from resilnet.moea.breeding import Breeder
from resilnet.moea.options import SearchOptions, available_cores
from resilnet.moea.population import Population
from resilnet.moea.prospects import Prospects
from resilnet.results.indicators import hypervolume, scaled

_SIZES = {True: (100, 100), False: (40, 20)}
"""Population and brood: for the front of a small network, and otherwise."""
_ARCHIVE_BYTES = 180e6
_ARCHIVE_RANGE = (100, 5000)
_SNAPSHOT_GROWTH = 1.08
_FRUITLESS_BROODS = 50
"""With no feasible plan, the search gives up after this many that come no closer to one."""
_LIGHT_EFFORT = 25_000
"""A lighter evaluation is mostly Python, which threads only slow down."""
_UNBRED = -1

Brood = list[tuple[int, Future[tuple[Individual, int] | None]]]
"""Evaluations under way, each with the number of the operator that bred it."""


class Search:
    STATE = ("evaluations", "last_gain", "closest", "_submitted", "_snapshots")
    """As in its parts, the attributes that a checkpoint holds."""

    def __init__(
        self,
        evaluator: FlowEvaluator,
        objectives: Sequence[str],
        options: SearchOptions,
        seeds: Sequence[np.ndarray] = (),
    ) -> None:
        """`seeds` are designs to begin with."""
        self.seeds = seeds
        self.evaluator, self.options, self.rng = evaluator, options, Random(options.seed)
        searched = [name for name in objectives if name in priced_objectives(evaluator.network)] or ["cost"]
        self.columns = [OBJECTIVES.index(name) for name in searched]
        self.space = SearchSpace(evaluator, searched)
        self.baseline = evaluator(self.space.fullest_design())
        self.decoder = Decoder(evaluator, self.space, self.baseline)
        self.size, self.brood = _SIZES[evaluator.is_small and len(searched) > 1]
        self.workers = min(options.workers or available_cores(), self.brood)
        self.population = Population(options.algorithm, self.columns, self.size, self.rng)
        self.prospects = Prospects(self.size, self.rng)
        self.breeder = Breeder(Variation(self.space, self.rng), self.rng)
        self.archive = Archive(self.columns, options.archive or self._default_capacity(self.baseline))
        self.stagnation = self._default_stagnation() if options.stagnation is None else options.stagnation
        self.evaluations = self.last_gain = self._submitted = 0
        self.closest = self.baseline  # the routing with the least violation
        self.slowest = 0.0  # seconds that an evaluation took
        self._broods: deque[Brood] = deque()
        self._skipped = self._light = False
        self._snapshots: list[tuple[int, float, np.ndarray]] = []

    def run(
        self, pool: Executor, started: float, deadline: Callable[[], float], report: Callable[[], None]
    ) -> str:
        """Search until a stopping rule holds, and return its name.

        Times are `time.monotonic` readings. `report` is called between generations.
        """
        # A second brood is always under way, so that no worker waits for the end of a generation.
        broods, started = self._broods, started - (self._snapshots[-1][1] if self._snapshots else 0.0)
        while True:
            if not self._submitted:
                broods.append(self._submit(pool, self._first_tasks(), deadline))
            while self.evaluations and len(broods) < 2:
                broods.append(self._submit(pool, self._next_tasks(), deadline))
            self._take(broods.popleft())
            reason = self._reason_to_stop(deadline())
            if reason or not self._snapshots or self.evaluations >= _SNAPSHOT_GROWTH * self._snapshots[-1][0]:
                self._snapshots.append((self.evaluations, time.monotonic() - started, self.archive.points))
            if reason:
                for _, unneeded in chain(*broods):
                    unneeded.cancel()
                return reason
            report()

    def state(self) -> list[Any] | None:
        """All that the search needs to go on from between two generations; None if it is being cut short."""
        broods = [[(operator, future.result()) for operator, future in brood] for brood in self._broods]
        if any(result is None for _, result in chain(*broods)):
            return None
        parts = [[getattr(part, name) for name in part.STATE] for part in self._parts()]
        return [parts, broods, self.rng.getstate(), self.breeder.variation.noise.bit_generator.state]

    def restore(self, state: list[Any]) -> None:
        parts, broods, random_state, self.breeder.variation.noise.bit_generator.state = state
        self.rng.setstate(random_state)
        for part, values in zip(self._parts(), parts, strict=True):
            for name, value in zip(part.STATE, values, strict=True):
                setattr(part, name, value)
        for results in broods:
            self._broods.append([(operator, _done(result)) for operator, result in results])

    def _parts(self) -> tuple[Any, ...]:
        return self, self.archive, self.population, self.prospects, self.breeder

    def history(self) -> pd.DataFrame:
        """How the front grew. Its hypervolume is a share of the final front's, on that one's scale."""
        final = self.archive.points[:, self.columns]

        def volume(points: np.ndarray) -> float:
            points = points[:, self.columns]
            if not scaled(final, final).shape[1]:
                return float((points <= final[0]).all(axis=1).any())
            return hypervolume(scaled(points, final)) / whole

        whole = hypervolume(scaled(final, final)) if scaled(final, final).shape[1] else 1.0
        rows = [
            (evaluations, round(seconds, 3), len(points), *points.min(axis=0), volume(points))
            for evaluations, seconds, points in self._snapshots
            if len(points)
        ]
        return pd.DataFrame(rows, columns=["evaluations", "seconds", "plans", *OBJECTIVES, "hypervolume"])

    def _first_tasks(self) -> list[tuple[int, Task]]:
        """The fullest design, likeliest to be feasible, at several prices; the seeds; and random designs."""
        design = self.baseline.design.copy()
        self.space.repair(design, self.rng)
        fullest = Task(
            self.space.new_genome(design), self.baseline, 0.0, refine=bool(self.baseline.violation)
        )
        tasks = [fullest]
        for design in self.rng.sample(self.seeds, len(self.seeds))[: self.brood // 2]:
            genome = self.space.new_genome(design)
            self.space.repair(genome.design, self.rng)
            tasks.append(Task(genome, self.baseline, 0.0))
        for _ in range(self.brood // 4):
            genome = self.space.sample(self.rng)
            genome.design = fullest.genome.design.copy()
            tasks.append(Task(genome, self.baseline))
        return [(_UNBRED, task) for task in tasks] + self._random_tasks(self.brood - len(tasks))

    def _random_tasks(self, count: int) -> list[tuple[int, Task]]:
        return [(_UNBRED, Task(self.space.sample(self.rng), self.baseline)) for _ in range(count)]

    def _next_tasks(self) -> Iterable[tuple[int, Task]]:
        if self.options.algorithm == "random":
            return self._random_tasks(self.brood)
        return self.breeder.breed(self.population, self.archive, self.prospects, self.brood)

    def _submit(
        self, pool: Executor, tasks: Iterable[tuple[int, Task]], deadline: Callable[[], float]
    ) -> Brood:
        """Start as many tasks as evaluations remain. Past the deadline, all but the very first give None."""

        def decode(task: Task, first: bool) -> tuple[Individual, int] | None:
            began = time.monotonic()
            result = self.decoder(task) if first or began < deadline() else None
            self.slowest = max(self.slowest, time.monotonic() - began)
            return result

        left = None if self.options.evaluations is None else self.options.evaluations - self._submitted
        brood = [
            (
                operator,
                _done(decode(task, number == 0)) if self._light else pool.submit(decode, task, number == 0),
            )
            for number, (operator, task) in enumerate(islice(tasks, left), self._submitted)
        ]
        self._submitted += len(brood)
        return brood

    def _take(self, brood: Brood) -> None:
        """Wait for a brood, and let it compete."""
        wait([future for _, future in brood])
        done = [(operator, *result) for operator, future in brood if (result := future.result())]
        self._skipped = len(done) < len(brood)
        if not done:
            return
        operators, offspring, efforts = zip(*done, strict=True)
        self._light = sum(efforts) < _LIGHT_EFFORT * len(efforts)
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

    def _reason_to_stop(self, deadline: float) -> str:
        if self.evaluations == self.options.evaluations:
            return "evaluations"
        patience = (
            self.stagnation if len(self.archive) else min(self.stagnation, _FRUITLESS_BROODS * self.brood)
        )
        if patience and self.evaluations - self.last_gain >= patience:
            return "stagnation"
        return "time" if time.monotonic() >= deadline or self._skipped else ""

    def _default_capacity(self, routing: Routing) -> int:
        size = sum(part.nbytes for part in routing.solution) + math.prod(self.evaluator.link_shape)
        return int(np.clip(_ARCHIVE_BYTES // size, *_ARCHIVE_RANGE))

    def _default_stagnation(self) -> int:
        space = self.space
        genes = len(space.switchable) + len(space.fortifiable) + space.cappable.sum() + space.steered.sum()
        return int(np.clip(20 * (genes + space.trades_impact) ** 2, 1000, 200_000))


def _done(result: tuple[Individual, int] | None) -> Future[tuple[Individual, int] | None]:
    future: Future[tuple[Individual, int] | None] = Future()
    future.set_result(result)
    return future
