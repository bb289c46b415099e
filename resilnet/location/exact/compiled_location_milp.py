"""The location MILP, compiled and scaled, with the ways from a solution to a plan and back."""

from collections.abc import Sequence
from time import monotonic

import numpy as np
from pyomo.common.gc_manager import PauseGC

from resilnet.core.plan import PlanArrays
from resilnet.exact.compiled_milp import SECONDS_PER_VARIABLE
from resilnet.exact.milp import OutOfTime
from resilnet.exact.program import compile_program
from resilnet.location.exact.milp import build_model, count_variables
from resilnet.location.instance import instance_of, location_plan
from resilnet.location.network import LocationNetwork
from resilnet.network.records import CLOSED

_NEGLIGIBLE = 1e-9
"""Cover below this share of the mean demand is the solver's rounding."""


class CompiledLocationMilp:
    """Raises OutOfTime if it cannot be ready by `deadline`. With a `design`, just that is built."""

    def __init__(
        self,
        network: LocationNetwork,
        conservatism: float,
        objectives: Sequence[str],
        deadline: float = np.inf,
        design: np.ndarray | None = None,
    ) -> None:
        self.conservatism, self.instance = conservatism, instance_of(network, conservatism)
        allowed, demand = network.sites.allowed, self.instance.demand
        if design is not None:
            allowed = allowed & (np.arange(allowed.shape[1]) == design[:, None])
        elif monotonic() + SECONDS_PER_VARIABLE * count_variables(network) / 2 > deadline:
            raise OutOfTime
        with PauseGC():
            # Compiling cannot be interrupted, and takes longer than building.
            model = build_model(self.instance, allowed, objectives, (2 * monotonic() + deadline) / 3)
            if design is not None:
                for built in model.build.values():
                    built.setlb(1)
            program = compile_program(model, [model.component(name) for name in objectives])

        def columns(name: str) -> np.ndarray:
            return program.columns(list(model.component(name).values()))

        axes = {"build": 2, "assign": 2, "cover": 3}
        self.cells = {
            name: np.array(list(model.component(name)), int).reshape(-1, axes[name]).T for name in axes
        }
        self.columns = {name: columns(name) for name in axes}
        rates = self.instance.delivery[np.isfinite(self.instance.delivery)]
        quantity, units = demand.mean() / 16, np.ones(len(program.variables))
        money = quantity * (rates.mean() or 1.0) / 16
        for unit, names in (
            (quantity, "cover load_threshold load_excess"),
            (money, "cost_threshold cost_excess"),
        ):
            found = np.concatenate([columns(name) for name in names.split()])
            units[found[found >= 0]] = 2.0 ** np.round(np.log2(unit))
        self.program = program.rescaled(units)

    def plan(self, x: np.ndarray) -> PlanArrays:
        return location_plan(self.instance, *self.decisions(x), self.conservatism)

    def decisions(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A solution's design, assignment and cover, without the solver's rounding errors."""
        instance, values = self.instance, x * self.program.units
        design, assigned = np.full(len(instance.fixed), CLOSED), np.full(len(instance.demand), -1)
        site, choice = self.cells["build"][:, values[self.columns["build"]] > 0.5]
        design[site] = choice
        site, customer = self.cells["assign"][:, values[self.columns["assign"]] > 0.5]
        assigned[customer] = site
        (origin, site, choice), quantity = self.cells["cover"], values[self.columns["cover"]]
        real = (quantity > _NEGLIGIBLE * instance.demand.mean()) & (design[site] == choice)
        real &= instance.reliable[origin, design[origin]]
        return design, assigned, np.column_stack([origin, site, quantity])[real]

    def structure(self, design: np.ndarray, assigned: np.ndarray) -> np.ndarray:
        """The integers of a solution with this design and assignment."""
        x = np.zeros(len(self.program.variables))
        (site, choice), (server, customer) = self.cells["build"], self.cells["assign"]
        x[self.columns["build"]] = design[site] == choice
        x[self.columns["assign"]] = assigned[customer] == server
        return x
