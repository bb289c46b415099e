"""The generational loop: ask the algorithm for a brood, have it evaluated, and tell it the results.

All random choices are made on the main thread, and a result depends only on its task. So the same seed and
number of evaluations give the same front, however many workers share them.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from resilnet.core.encoding import Encoding, Individual
from resilnet.moea.algorithms import algorithm_state, evaluated, make_algorithm, restore_algorithm
from resilnet.moea.archive import Archive, default_capacity
from resilnet.moea.breeding import Breeder
from resilnet.moea.candidate import Candidate, plans_of
from resilnet.moea.history import Snapshot
from resilnet.moea.pipeline import Pipeline
from resilnet.moea.problem import DesignProblem
from resilnet.moea.search_options import SearchOptions
from resilnet.tuning import evolution as tuned
from resilnet.workers import Workers, available_cores, open_workers

_SNAPSHOT_GROWTH = 1.08


class Search:
    STATE = ("evaluations", "last_gain", "closest", "snapshots")
    """As in its parts, the attributes that a checkpoint holds."""

    def __init__(
        self, encoding: Encoding, options: SearchOptions, designs: Sequence[np.ndarray] = ()
    ) -> None:
        """The first generation holds some of `designs`."""
        self.encoding, self.options = encoding, options
        capacity = options.archive or default_capacity(encoding.plan_bytes, len(encoding.searched))
        self.problem = DesignProblem(encoding, capacity, designs)
        self.algorithm = make_algorithm(options.algorithm, self.problem, options.seed)
        self.pipeline = Pipeline(encoding)
        self.threads = min(options.workers or available_cores(), encoding.parameters.brood)
        default = int(np.clip(tuned.STAGNATION_PER_PAIR * encoding.genes**2, *tuned.STAGNATION_RANGE))
        self.stagnation = default if options.stagnation is None else options.stagnation
        self.evaluations = self.last_gain = 0
        self.is_sketching, self._started = False, 0.0
        self.closest = encoding.baseline  # the outcome with the least violation
        self.snapshots: list[Snapshot] = []

    @property
    def archive(self) -> Archive:
        return self.problem.breeder.archive

    def run(
        self, workers: Workers, started: float, deadline: Callable[[], float], report: Callable[[], None]
    ) -> str:
        """Search until a stopping rule holds, and return its name. `workers` run `self.pipeline.job`.

        Times are `time.monotonic` readings. `report` is called between generations.
        """
        self._started = started - (self.snapshots[-1].seconds if self.snapshots else 0.0)
        if self.encoding.sketch and not self.evaluations and self.options.algorithm != "random":
            self.is_sketching = True
            self.encoding.adopt_drafts(self._search_sketch(self.encoding.sketch, deadline))
            self.is_sketching = False
        return self.go_on(workers, deadline, report)

    def go_on(self, workers: Workers, deadline: Callable[[], float], report: Callable[[], None]) -> str:
        """As `run`, from where that ended."""
        self.pipeline.reopen(deadline)
        try:
            return self._evolve(workers, report)
        finally:
            self.pipeline.call_off()

    def _search_sketch(self, sketch: Encoding, deadline: Callable[[], float]) -> list[Individual]:
        """Its best plans, with some to spare: from all over its front, and then from other niches."""
        options, began, count = self.options, time.monotonic(), self.encoding.parameters.drafts
        most = min(
            tuned.SKETCH_EVALUATIONS * (options.evaluations or tuned.MOST_SKETCHED), tuned.MOST_SKETCHED
        )
        options = replace(options, evaluations=most, stagnation=None, archive=None)
        search = Search(sketch, options, self.problem.designs)
        end = began + self.encoding.parameters.sketch_share * (deadline() - began)
        with open_workers(search.pipeline.job, self.threads) as workers:
            search.run(workers, began, lambda: min(end, deadline()), lambda: None)
        return [
            *search.archive.ranked(2 * count),
            *(plan for plan in plans_of(search.algorithm.pop) if not plan.routing.violation),
        ]

    def _evolve(self, workers: Workers, report: Callable[[], None]) -> str:
        pipeline = self.pipeline
        while True:
            while len(pipeline.broods) < (2 if self.evaluations else 1):
                left = (self.options.evaluations or math.inf) - self.evaluations
                pipeline.submit(workers, self._breed(), left)
            self._tell()
            reason = self._reason_to_stop()
            if reason == "time" and pipeline.broods:
                pipeline.call_off()
                self._tell()
            if (
                reason
                or not self.snapshots
                or self.evaluations >= _SNAPSHOT_GROWTH * self.snapshots[-1].evaluations
            ):
                self.snapshots.append(
                    Snapshot(self.evaluations, time.monotonic() - self._started, self.archive.points)
                )
            if reason:
                return reason
            report()

    def _breed(self) -> list[Candidate]:
        """A brood: some drafts while they last, and the algorithm's children."""
        parameters = self.encoding.parameters
        wanted = round(parameters.drafts_share * parameters.brood) if self.evaluations else 0
        drafts = self.encoding.draft_tasks(wanted)
        self.algorithm.n_offsprings = parameters.brood - len(drafts)
        return [*(member.X[0] for member in self.algorithm.ask()), *map(Candidate, drafts)]

    def _tell(self) -> None:
        """Let the oldest brood compete, with the plans that its local searches added to the front."""
        if not (done := self.pipeline.collect()):
            return
        candidates, results = zip(*done, strict=True)
        gained = self.problem.breeder.take(candidates, results)
        newcomers = {id(plan): plan for plan in (*(result.child for result in results), *gained)}
        self.algorithm.tell(evaluated(self.problem, newcomers.values()))
        self.evaluations += sum(result.evaluations for result in results)
        outcomes = (self.closest, *(result.child.routing for result in results))
        closest = min(outcomes, key=lambda outcome: outcome.violation)
        if gained or closest.violation < tuned.CLOSER * self.closest.violation:
            self.last_gain, self.closest = self.evaluations, closest

    def _reason_to_stop(self) -> str:
        if self.evaluations == self.options.evaluations:
            return "evaluations"
        patience = self.stagnation
        if not len(self.archive):
            patience = min(patience, tuned.FRUITLESS_BROODS * self.encoding.parameters.brood)
        if patience and self.evaluations - self.last_gain >= patience:
            return "stagnation"
        return "time" if self.pipeline.cut_short or time.monotonic() >= self.pipeline.deadline() else ""

    def release(self, count: int) -> list[Individual]:
        """The archive's best plans, up to `count`. The search lets go of all it holds, and cannot go on."""
        members = self.archive.best(count)
        self.problem.breeder = Breeder(self.encoding, self.archive.capacity)
        self.algorithm = None
        self.pipeline.broods.clear()
        return members

    def state_bytes(self) -> int:
        """About the size of `state`."""
        parameters = self.encoding.parameters
        return self.encoding.plan_bytes * (len(self.archive) + parameters.spare_places + parameters.brood)

    def state(self) -> dict[str, Any] | None:
        """All that the search needs to go on from between two generations; None if it is being cut short."""
        if (broods := self.pipeline.state()) is None:
            return None
        return {
            "parts": [[getattr(part, name) for name in part.STATE] for part in self._parts()],
            "algorithm": algorithm_state(self.algorithm),
            "broods": broods,
            "drafts": self.encoding.drafts,
            "rng": self.encoding.rng.getstate(),
            "noise": self.encoding.noise.bit_generator.state,
        }

    def restore(self, state: dict[str, Any]) -> None:
        for part, values in zip(self._parts(), state["parts"], strict=True):
            for name, value in zip(part.STATE, values, strict=True):
                setattr(part, name, value)
        restore_algorithm(self.algorithm, state["algorithm"])
        self.pipeline.restore(state["broods"])
        self.encoding.drafts = state["drafts"]
        self.encoding.rng.setstate(state["rng"])
        self.encoding.noise.bit_generator.state = state["noise"]

    def _parts(self) -> tuple[Any, ...]:
        breeder = self.problem.breeder
        return self, breeder, breeder.archive, breeder.portfolio
