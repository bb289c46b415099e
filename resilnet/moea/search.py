"""The generational loop.

All random choices are made on the main thread, and an evaluation depends only on its task. So the same seed
and number of evaluations give the same front, however many workers share them.
"""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from random import Random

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
from resilnet.moea.options import SearchOptions
from resilnet.moea.population import Population
from resilnet.moea.prospects import Prospects
from resilnet.results.indicators import hypervolume, scaled

_SIZES = {True: (100, 100), False: (40, 20)}
"""Population and brood, for small networks and for large ones."""
_ARCHIVE_BYTES = 200e6
_ARCHIVE_RANGE = (100, 5000)
_SNAPSHOT_GROWTH = 1.08
_FRUITLESS_BROODS = 50
"""With no feasible plan, the search gives up after this many that come no closer to one."""


class Search:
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
        self.size, self.brood = _SIZES[evaluator.is_small]
        self.population = Population(options.algorithm, self.columns, self.size, self.rng)
        self.prospects = Prospects(self.size, self.rng)
        self.breeder = Breeder(Variation(self.space, self.rng), self.rng)
        self.archive = Archive(self.columns, options.archive or self._default_capacity(self.baseline))
        self.stagnation = self._default_stagnation() if options.stagnation is None else options.stagnation
        self.evaluations = self.last_gain = 0
        self.closest = self.baseline  # the routing with the least violation
        self._snapshots: list[tuple[int, float, np.ndarray]] = []

    def run(
        self, pool: Executor, started: float, deadline: Callable[[], float], report: Callable[[], None]
    ) -> str:
        """Search until a stopping rule holds, and return its name. Times are `time.monotonic` readings."""
        tasks: Iterable[Task] = self._first_tasks()
        bred = False
        while True:
            offspring, efforts = self._evaluate(pool, tasks, deadline())
            gains = self.archive.add(offspring)
            if bred and len(gains):
                self.breeder.learn(gains, efforts)
            self.evaluations += len(offspring)
            closest = min(
                (self.closest, *(one.routing for one in offspring)), key=lambda routing: routing.violation
            )
            if gains.any() or closest.violation < 0.999 * self.closest.violation:
                self.last_gain, self.closest = self.evaluations, closest
            reason = self._reason_to_stop(deadline())
            if reason or not self._snapshots or self.evaluations >= _SNAPSHOT_GROWTH * self._snapshots[-1][0]:
                self._snapshots.append((self.evaluations, time.monotonic() - started, self.archive.points))
            report()
            if reason:
                return reason
            tasks, bred = self._next_tasks(offspring)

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

    def _first_tasks(self) -> list[Task]:
        """The fullest design, which is the likeliest to be feasible, the seeds, and random designs."""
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
        return tasks + self._random_tasks(self.brood - len(tasks))

    def _random_tasks(self, count: int) -> list[Task]:
        return [Task(self.space.sample(self.rng), self.baseline) for _ in range(count)]

    def _next_tasks(self, offspring: Sequence[Individual]) -> tuple[Iterable[Task], bool]:
        """The next generation, and whether it was bred."""
        if self.options.algorithm == "random":
            return self._random_tasks(self.brood), False
        self.population.add(offspring)
        self.prospects.add(offspring, self.archive)
        return self.breeder.breed(self.population, self.archive, self.prospects, self.brood), True

    def _evaluate(
        self, pool: Executor, tasks: Iterable[Task], deadline: float
    ) -> tuple[list[Individual], list[int]]:
        """Evaluate tasks in order, for as long as evaluations and time last. The very first always runs."""

        def decode(place: int, task: Task) -> tuple[Individual, int] | None:
            in_time = time.monotonic() < deadline or not (self.evaluations or place)
            return self.decoder(task) if in_time else None

        left = self.brood if self.options.evaluations is None else self.options.evaluations - self.evaluations
        results = [result for result in pool.map(decode, range(left), tasks) if result is not None]
        return [one for one, _ in results], [effort for _, effort in results]

    def _reason_to_stop(self, deadline: float) -> str:
        if self.evaluations == self.options.evaluations:
            return "evaluations"
        patience = (
            self.stagnation if len(self.archive) else min(self.stagnation, _FRUITLESS_BROODS * self.brood)
        )
        if patience and self.evaluations - self.last_gain >= patience:
            return "stagnation"
        return "time" if time.monotonic() >= deadline else ""

    def _default_capacity(self, routing: Routing) -> int:
        size = sum(part.nbytes for part in routing.solution) + math.prod(self.evaluator.link_shape)
        return int(np.clip(_ARCHIVE_BYTES // size, *_ARCHIVE_RANGE))

    def _default_stagnation(self) -> int:
        space = self.space
        genes = len(space.switchable) + len(space.fortifiable) + space.cappable.sum() + space.steered.sum()
        return int(np.clip(20 * (genes + space.trades_impact) ** 2, 1000, 200_000))
