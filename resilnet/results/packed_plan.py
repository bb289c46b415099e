"""Plans that take little memory until they are asked for."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.loading import with_scenarios
from resilnet.models import AnyNetwork
from resilnet.network.frozen import without_repeats
from resilnet.results.packed_rows import PackedRows, Wanted, pack_rows

Source = TypeVar("Source")


class LazyPlans(Sequence[PlanArrays], Generic[Source]):
    """A plan for each source. It is built whenever it is asked for, and not kept."""

    def __init__(self, build: Callable[[Source], PlanArrays], sources: Sequence[Source]) -> None:
        self.build, self.sources = build, sources

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return LazyPlans(self.build, self.sources[place])
        return self.build(self.sources[place])


def joined(*parts: Sequence[PlanArrays]) -> Sequence[PlanArrays]:
    """One after another, without building any that is lazy."""
    places = [(part, place) for part in parts for place in range(len(part))]
    return LazyPlans(lambda pair: pair[0][pair[1]], places)


class PackedPlan(NamedTuple):
    """`PlanArrays` whose flows and activity are packed, if they are long."""

    design: np.ndarray
    flows: PackedRows | np.ndarray
    activity: PackedRows | np.ndarray
    commitments: np.ndarray
    reinforcements: np.ndarray
    conservatism: float

    def unpack(self) -> PlanArrays:
        return self._with(_unpacked(self.flows), _unpacked(self.activity))

    def outline(self) -> PlanArrays:
        """The plan for maps and summaries: its flows may be summed over periods and items."""
        flows = self.flows.lane_totals() if isinstance(self.flows, PackedRows) else self.flows
        return self._with(flows, _unpacked(self.activity))

    def activity_in(self, scenarios: np.ndarray) -> np.ndarray:
        """The rows of activity in the `scenarios` [S] that are true."""
        if isinstance(self.activity, PackedRows):
            return self.activity.unpack(scenarios)
        return self.activity[scenarios[self.activity["scenario"]]]

    def _with(self, flows: np.ndarray, activity: np.ndarray) -> PlanArrays:
        return PlanArrays(
            self.design, flows, activity, self.commitments, self.reinforcements, self.conservatism
        )


def _unpacked(rows: PackedRows | np.ndarray) -> np.ndarray:
    return rows.unpack() if isinstance(rows, PackedRows) else rows


def pack(plan: PlanArrays, wanted: Wanted) -> PackedPlan:
    flows, activity = pack_rows(plan.flows, wanted), pack_rows(plan.activity, wanted)
    return PackedPlan(plan.design, flows, activity, plan.commitments, plan.reinforcements, plan.conservatism)


def wanted_in(network: AnyNetwork) -> Wanted:
    """What the network's plans are packed against. Those of one file must share it."""
    if not network.gives("demand"):
        return Wanted(np.zeros(0, int), np.zeros(0, int), np.zeros((1, 1, 0)))
    demand = with_scenarios(network, "The table demand").demand
    return Wanted(demand.site, demand.item, without_repeats(demand.quantity))
