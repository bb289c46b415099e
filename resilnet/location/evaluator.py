"""The location evaluator: a good assignment and its cheapest cover, for a design."""

import threading
from collections.abc import Callable
from random import Random
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.evaluation.kernels.compiling import specialised
from resilnet.location.instance import Instance, instance_of, location_plan
from resilnet.location.kernels.appraising import ROOM
from resilnet.location.kernels.assigning import assign
from resilnet.location.kernels.workspace import (
    COST,
    EFFORT,
    SINKS,
    SOURCES,
    VIOLATION,
    new_workspace,
)
from resilnet.location.network import LocationNetwork
from resilnet.network.records import CLOSED

_KICKS = 400
_NO_COVER = np.zeros((0, 3))


class Siting(NamedTuple):
    """An evaluated design. With `violation` 0 it is a feasible plan; otherwise that grades how far it is."""

    design: np.ndarray
    objectives: np.ndarray  # cost, conservatism negated, investment
    violation: float
    assigned: np.ndarray  # [K] each customer's site, or -1
    cover: np.ndarray  # rows of origin, destination and quantity
    effort: int  # a count of the work done, and so the same on every machine

    @property
    def cost(self) -> float:
        return float(self.objectives[0])

    @property
    def conservatism(self) -> float:
        return float(0.0 - self.objectives[1])

    @property
    def investment(self) -> float:
        return float(self.objectives[2])

    @property
    def standing(self) -> tuple[float, float]:
        """The less, the better."""
        return self.violation, self.cost


class LocationEvaluator:
    """Evaluates designs of one network, from any thread. A result depends only on the arguments."""

    def __init__(self, network: LocationNetwork) -> None:
        self.network, self._threads = network, threading.local()
        self._instances: dict[float, Instance] = {}
        own = self.instance(network.settings.conservatism)
        self.places = np.arange(len(own.fixed))
        self.unassigned = np.full(len(own.demand), -1)
        rates = np.concatenate([costs[np.isfinite(costs)] for costs in (own.delivery, own.cover)])
        self._typical_rate = float(own.delivery[np.isfinite(own.delivery)].mean() or rates.mean() or 1.0)
        # Past this, no saving is worth a violation of a thousandth of the smallest demand.
        self._top_penalty = 1e3 * float(rates.max() or 1.0) * own.need / own.demand.min()

    def __reduce__(self) -> tuple[Any, ...]:
        return LocationEvaluator, (self.network,)

    def instance(self, conservatism: float) -> Instance:
        if conservatism not in self._instances:
            instance = instance_of(self.network, conservatism)
            for other in list(self._instances.values())[:1]:  # the large tables are the same for all
                instance = instance._replace(delivery=other.delivery, cover=other.cover)
            self._instances[conservatism] = instance
        return self._instances[conservatism]

    def prepare(self, announce: Callable[[], None] = lambda: None) -> None:
        """Make this thread ready. `announce` is called first if the kernels have to be compiled."""
        work = self._threads.work = new_workspace(len(self.places), len(self.unassigned))
        instance = self.instance(self.network.settings.conservatism)
        example = (instance, np.zeros(len(self.places), np.int16), *work, 1.0, 1.0, 1.0, 0)
        self._threads.assign = specialised(assign, example, announce)

    def __call__(
        self,
        design: np.ndarray,
        conservatism: float,
        start: np.ndarray | None = None,
        *,
        strictness: float = 0.1,
        turn: int = 0,
        cutoff: float = np.inf,
    ) -> Siting:
        """Assign the customers, beginning with the sites in `start` as far as those are open.

        `strictness` is the first penalty on overloads, in typical delivery costs, and `turn` says which
        customer moves first. A design that seems unable to cost less than `cutoff` may be left infeasible.
        """
        if not hasattr(self._threads, "work"):
            self.prepare()
        instance, design = self.instance(conservatism), design.astype(np.int16)
        work, depots, transport = self._threads.work
        investment, violation = self.shortcomings(instance, design)
        work.assigned[:] = self.unassigned if start is None else start
        complete = self._threads.assign(
            instance,
            design,
            work,
            depots,
            transport,
            strictness * self._typical_rate,
            self._top_penalty,
            -np.inf if violation else cutoff - investment,
            turn % len(self.unassigned),
        )
        cost, cover = investment, _NO_COVER
        if complete:
            cost += work.totals[COST]
            violation += work.totals[VIOLATION] / instance.need
            if work.counts[SINKS]:
                flow = transport.flow[: work.counts[SOURCES], : work.counts[SINKS]]
                source, sink = np.nonzero(flow > ROOM * transport.lack[: work.counts[SINKS]])
                cover = np.array([transport.source[source], transport.sink[sink], flow[source, sink]]).T
        else:
            violation += 1 + np.count_nonzero(work.assigned < 0) / len(work.assigned)
        objectives = np.array([cost, 0.0 - conservatism, investment])
        return Siting(
            design, objectives, float(violation), work.assigned.copy(), cover, int(work.totals[EFFORT])
        )

    def shortcomings(self, instance: Instance, design: np.ndarray) -> tuple[float, float]:
        """A design's investment, and how far it is from what any assignment needs."""
        chosen = (self.places, design)
        investment = float(instance.fixed[chosen].sum())
        over = 1 - instance.budget / investment if investment > instance.budget else 0.0
        lacking = max(1 - ROOM - instance.kept[chosen].sum() / instance.need, 0.0)
        return investment, over + lacking + (not instance.reliable[chosen].any())

    def kicked(self, siting: Siting, rng: Random) -> np.ndarray:
        """Its assignment, with a few customers sent to one of their three nearest open sites."""
        assigned, opened = siting.assigned.copy(), np.flatnonzero(siting.design != CLOSED)
        delivery = self.instance(siting.conservatism).delivery
        for customer in rng.choices(range(len(assigned)), k=rng.randint(1, 6) if len(opened) else 0):
            assigned[customer] = rng.choice(
                opened[delivery[opened, customer].argsort(kind="stable")[:3]].tolist()
            )
        return assigned

    def cheapest(self, design: np.ndarray, conservatism: float = 0.0, seconds: float = np.inf) -> Siting:
        """The best of many tries, at this conservatism or at the setting if that is higher."""
        conservatism, rng = max(conservatism, self.network.settings.conservatism), Random(0)
        deadline = monotonic() + seconds
        design = np.where(self.network.sites.allowed[self.places, design], design, CLOSED)
        best = self(design, conservatism)
        for _ in range(_KICKS):
            if monotonic() > deadline:
                break
            tried = self(design, conservatism, self.kicked(best, rng), **random_manner(rng))
            best = min(best, tried, key=lambda siting: siting.standing)
        return best

    def plan(self, siting: Siting) -> PlanArrays:
        instance = self.instance(siting.conservatism)
        return location_plan(instance, siting.design, siting.assigned, siting.cover, siting.conservatism)


def random_manner(rng: Random) -> dict[str, Any]:
    """A strictness and a turn for the evaluator. A low strictness shakes a tight assignment up the most."""
    return {"strictness": 10 ** rng.uniform(-1.7, 0.3), "turn": rng.getrandbits(30)}
