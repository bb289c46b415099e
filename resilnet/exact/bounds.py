"""A proven lower bound on each objective, for networks too large to solve exactly."""

import threading
from collections.abc import Sequence
from time import monotonic

import numpy as np

from resilnet.exact.big_m import count_variables
from resilnet.exact.formulation import SECONDS_PER_VARIABLE, Formulation
from resilnet.exact.lp import SMALL
from resilnet.exact.milp import OutOfTime
from resilnet.exact.path_bounds import fixed_bound, path_bound
from resilnet.exact.solvers import Highs, Task
from resilnet.exact.variants import merged_routes, one_scenario, without_variability
from resilnet.model.objectives import MAXIMISED, OBJECTIVES, priced_objectives
from resilnet.network.model import Network

MONOTONE_VARIABILITY = 0.5
"""Up to this λ no plan gains by waste, which the MILP's bounds on quantities assume."""
PATH_SECONDS = 0.5
"""Cheapest paths get this long even if less was asked for, since without them the bounds say nothing."""


def lower_bounds(
    network: Network,
    objectives: Sequence[str] = OBJECTIVES,
    seconds: float = 10.0,
    stop: threading.Event | None = None,
) -> dict[str, float]:
    """For each minimised objective, a value that no feasible plan goes below. More time gives tighter bounds.

    Each scenario may have a design of its own, and each pair of sites the best of all its routes. That is
    bounded first by cheapest paths, then by its LP relaxation, then by branching, as far as time allows.
    A small network is bounded by its own MILP, which often gives the very optimum.
    """
    deadline, paths_deadline = monotonic() + seconds, monotonic() + max(seconds, PATH_SECONDS)
    objectives = [name for name in objectives if name not in MAXIMISED]
    priced = [name for name in objectives if name in priced_objectives(network)]
    relaxed = without_variability(network)
    by_scenario = {name: np.full(network.shape[0], fixed_bound(network, name)) for name in priced}
    likeliest = np.argsort(-network.probability, kind="stable")
    for scenario in likeliest:
        for name in priced:
            if monotonic() < paths_deadline:
                by_scenario[name][scenario] = path_bound(one_scenario(relaxed, scenario), name)

    whole = {name: np.zeros(1) for name in priced}
    if monotonic() < deadline and count_variables(network) <= SMALL:
        sound = network if network.settings.variability_weight <= MONOTONE_VARIABILITY else relaxed
        _tighten([_Part(sound, None, name, whole[name]) for name in priced], deadline)
    else:
        parts = [_Part(relaxed, s, name, by_scenario[name]) for s in likeliest for name in priced]
        _tighten(sorted(parts, key=lambda part: part.gated), deadline)

    bounds = dict.fromkeys(objectives, 0.0)
    for name, values in by_scenario.items():
        once = name == "non_resiliency" and network.settings.link_scope == "design"
        combined = values.max() if once else network.probability @ values / max(1, network.probability.sum())
        bounds[name] = float(max(combined, whole[name][0]))
    return bounds


class _Part:
    """One objective of one scenario, or of the whole network. Solving it lifts its entry of `bounds`."""

    def __init__(self, network: Network, scenario: int | None, objective: str, bounds: np.ndarray) -> None:
        self.network, self.scenario, self.objective, self.bounds = network, scenario, objective, bounds
        self.gated = scenario is None or objective == "non_resiliency"  # the slow kind
        self.formulation: Formulation | None = None

    def build(self, deadline: float) -> None:
        network = self.network
        if self.scenario is not None:
            network = merged_routes(one_scenario(network, self.scenario))
        if monotonic() + 2 * SECONDS_PER_VARIABLE * count_variables(network) > deadline:
            raise OutOfTime
        self.formulation = Formulation(network, (self.objective,), deadline, self.gated)

    def solve(self, seconds: float, relaxed: bool) -> None:
        if self.formulation is not None and seconds > 0:
            task = Task(np.ones(1), np.full(1, np.inf), seconds, relaxed=relaxed)
            entry = self.scenario or 0
            self.bounds[entry] = max(self.bounds[entry], Highs(self.formulation.program).solve(task).bound)


def _tighten(parts: list[_Part], deadline: float) -> None:
    for part in parts:
        if monotonic() > deadline:
            return
        try:
            part.build(deadline)
        except OutOfTime:
            break
        part.solve(deadline - monotonic(), relaxed=True)
    built = [part for part in parts if part.formulation is not None]
    for position, part in enumerate(built):
        part.solve((deadline - monotonic()) / (len(built) - position), relaxed=False)
