"""A checked location network, as read-only arrays.

Axes are N places and C choices. A place's choice is CLOSED, or FIRST_LEVEL + j for its j-th facility.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from resilnet.location.schema import LOCATION_TABLES
from resilnet.network.records import FIRST_LEVEL, BaseNetwork
from resilnet.tables.columns import Schema

SCENARIOS = ("normal", "disrupted")
NORMAL, DISRUPTED = range(2)
"""A plan's flows are its assignments in the first, and its cover in the second."""
CONSERVATISM_STEPS = 11


@dataclass(frozen=True)
class LocationSettings:
    budget: float  # inf if none
    delivery_cost_per_km: float  # NaN if none
    cover_cost_per_km: float
    variability: float
    demand_variability: float
    demand_budget: float
    probability_budget: float
    loss_budget: float
    conservatism: float
    currency: str
    quantity_unit: str


class Budgets(NamedTuple):
    """Budgets of uncertainty: how many figures of each kind may be at their worst at once."""

    demand: float
    probability: float
    loss: float


@dataclass(frozen=True, eq=False, repr=False)
class LocationNetwork(BaseNetwork):
    """A checked, immutable network of the location model. Make one with `load_network`.

    Its public members are `name`, `tables` and `warnings`. The arrays serve the solvers.
    """

    model_name: ClassVar[str] = "location"
    schema: ClassVar[Schema] = LOCATION_TABLES

    settings: LocationSettings
    demand: np.ndarray  # [N] 0 for a place that is no customer
    demand_deviation: np.ndarray  # [N]
    reliable: np.ndarray  # [N, C] bool
    capacity: np.ndarray  # [N, C] 0 when CLOSED
    failure: np.ndarray  # [N, C] the probability of a disruption
    failure_deviation: np.ndarray  # [N, C] never takes it past 1
    loss: np.ndarray  # [N, C]
    loss_deviation: np.ndarray  # [N, C] never takes it past 1
    delivery_cost: np.ndarray  # [N sites, N customers] per unit; inf where there is no delivery
    cover_cost: np.ndarray  # [N origins, N destinations] per unit; inf where there is no cover

    def __repr__(self) -> str:
        parts = ", ".join(f"{count} {name}" for name, count in self.parts().items())
        return f"<LocationNetwork {self.name!r}: {parts}>"

    def parts(self) -> dict[str, int]:
        built = self.sites.allowed[:, FIRST_LEVEL:]
        return {
            "places": len(self.demand),
            "customers": int(np.count_nonzero(self.demand)),
            "sites": int(built.any(axis=1).sum()),
            "facilities": int(built.sum()),
            "reliable facilities": int(self.reliable.sum()),
        }

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The origins and destinations of all that may ship."""
        origins, destinations = np.nonzero(np.isfinite(self.delivery_cost) | np.isfinite(self.cover_cost))
        return origins, destinations

    @cached_property
    def fullest_budgets(self) -> Budgets:
        """How many figures can deviate at once. A site has one loss, and each site's is bounded alone."""
        return Budgets(
            float(np.count_nonzero(self.demand_deviation)),
            float(self.failure_deviation.any(axis=1).sum()),
            float(self.loss_deviation.any()),
        )

    def budgets(self, conservatism: float = 0.0) -> Budgets:
        """The budgets of a plan with this conservatism. They are never below those of the settings."""
        settings = self.settings
        share = max(conservatism, settings.conservatism)
        given = (settings.demand_budget, settings.probability_budget, settings.loss_budget)
        both = zip(given, self.fullest_budgets, strict=True)
        return Budgets(*(min(max(budget, round(share * most, 12)), most) for budget, most in both))

    def conservatism_steps(self, count: int = CONSERVATISM_STEPS) -> list[float]:
        """The values that conservatism takes as an objective: from the setting to 1."""
        return np.unique(np.linspace(self.settings.conservatism, 1.0, count).round(9)).tolist()
