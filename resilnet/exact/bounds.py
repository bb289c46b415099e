"""A proven bound on each objective, for networks too large to solve exactly.

Each bound is the best of several relaxations, which are tried from the quickest to the tightest.
"""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import replace
from time import monotonic

import numpy as np

from resilnet.errors import SolverFailure
from resilnet.evaluation.scorer import tail_mean
from resilnet.exact.averaging import averaged
from resilnet.exact.big_m import COSTS, count_variables
from resilnet.exact.formulation import SECONDS_PER_VARIABLE, Formulation
from resilnet.exact.lp import SMALL
from resilnet.exact.milp import OutOfTime
from resilnet.exact.path_bounds import fixed_bound, link_bound, path_bound
from resilnet.exact.relaxation import capped, relaxation_bound
from resilnet.exact.solvers import Highs, Task
from resilnet.exact.variants import one_scenario, without_variability
from resilnet.model.objectives import OBJECTIVES, signs
from resilnet.network.model import Network
from resilnet.network.provisions.schema import SCORES
from resilnet.results.indicators import rounded

MONOTONE_VARIABILITY = 0.5
"""Up to this λ no plan gains by waste, which the MILP's bounds on quantities assume."""
_BUILDS_PER_LP = 3
"""A model is not begun without time to build it this many times, since its LP takes longer still."""
_LPS_PER_MILP = 15
"""Branching is not begun without time for this many of its LP. With less it only takes a core."""


def lower_bounds(
    network: Network,
    objectives: Sequence[str] = OBJECTIVES,
    seconds: float = 10.0,
    stop: threading.Event | None = None,
) -> dict[str, float]:
    """For each objective but the scores, a value that no feasible plan betters. More time tightens it.

    That is a lower bound, except on a service, of which more is better.
    """
    deadline, names = monotonic() + seconds, [name for name in objectives if name not in SCORES]
    bounds = dict.fromkeys(names, 0.0)
    # Non-resiliency is by far the slowest, so it gets whatever time the others leave.
    waiting = sorted(set(names) - network.unpriced, key=lambda name: (name == "non_resiliency", name))
    for position, name in enumerate(waiting):
        end = monotonic() + (deadline - monotonic()) / (len(waiting) - position)
        bound = _Bounder(network, end, stop or threading.Event()).bound(name)
        bounds[name] = float(rounded(signs([name]) * bound)[0]) + 0.0
    return bounds


class _Bounder:
    """Its bounds are lower bounds on an objective times its sign."""

    def __init__(self, network: Network, deadline: float, stop: threading.Event) -> None:
        self.network, self.deadline, self.stop = network, deadline, stop
        self.is_small = count_variables(network) <= SMALL

    def bound(self, name: str) -> float:
        network = self.network
        # Two thirds of the time go to a small network's own MILP, which often gives the optimum.
        end = self.deadline - (self.deadline - monotonic()) * 2 / 3 if self.is_small else self.deadline
        bound = self.on_average(name, end) if name in OBJECTIVES else self.by_scenario(name, end)
        if network.settings.variability_weight > MONOTONE_VARIABILITY:
            network = without_variability(network)
        return max(bound, self.solved(network, name, self.deadline)) if self.is_small else bound

    def on_average(self, name: str, end: float) -> float:
        network, average = self.network, averaged(self.network)
        repeats_own_milp = self.is_small and network.shape[:2] == (1, 1)
        bound = max(path_bound(average, name), self.solved(average, name, None if repeats_own_milp else end))
        if name == "non_resiliency" and network.settings.link_scope == "period":  # the average has no links
            bound += network.probability @ [
                link_bound(one_scenario(network, s)) for s in range(network.shape[0])
            ]
        return bound

    def by_scenario(self, name: str, end: float) -> float:
        """A measure of risk or service, as if each scenario could have a design of its own."""
        settings, probability = self.network.settings, self.network.probability
        plain = replace(self.network, settings=replace(settings, variability_weight=0.0, shortage_weight=0.0))
        if name in COSTS:
            each, average = "cost", averaged(plain)
            mean = max(path_bound(average, each), self.solved(average, each))
            values = np.full(len(probability), fixed_bound(plain, each))
        else:
            each, mean, values = "expected_service", -1.0, np.full(len(probability), -1.0)
        for scenario in np.argsort(probability, kind="stable").tolist():
            if self.has_time(end):
                alone = averaged(one_scenario(plain, scenario))
                values[scenario] = max(values[scenario], self.solved(alone, each))
        combined = {
            "expected_service": probability @ values / probability.sum(),
            "worst_service": values.max(),
            "worst_cost": values[probability > 0].max(),
            "tail_cost": tail_mean(values, probability, settings.tail_share),
        }
        return max(mean, combined[name])

    def has_time(self, deadline: float) -> bool:
        return monotonic() < deadline and not self.stop.is_set()

    def solved(self, network: Network, name: str, branch_until: float | None = None) -> float:
        """What the network's LP relaxation proves in the time, and then branching. It may be -inf."""
        bound, deadline = -np.inf, self.deadline
        if not self.has_time(deadline - _BUILDS_PER_LP * SECONDS_PER_VARIABLE * count_variables(network)):
            return bound
        with contextlib.suppress(OutOfTime, SolverFailure):
            program = capped(Formulation(network, (name,), deadline, self.stop).program)
            began = monotonic()
            bound = relaxation_bound(program, deadline, self.stop)
            if branch_until and self.has_time(branch_until - _LPS_PER_MILP * (monotonic() - began)):
                task = Task(np.ones(1), np.full(1, np.inf), branch_until - monotonic())
                bound = max(bound, Highs(program, self.stop).solve(task).bound)
        return bound
