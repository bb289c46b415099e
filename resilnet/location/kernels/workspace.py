"""The arrays in which one thread evaluates designs."""

from typing import NamedTuple

import numpy as np

COST, VIOLATION, SLACK, EFFORT = range(4)
"""In `totals`. SLACK is the reliable capacity still free for cover, or inf once there is too little."""
OPENED, SOURCES, SINKS = range(3)
"""In `counts`."""


class Transport(NamedTuple):
    """Cover, from the reliable sites (sources) to the sites that lack something (sinks).

    The last source stands for what stays uncovered.
    """

    source: np.ndarray  # [N] sites
    sink: np.ndarray  # [N] sites
    spare: np.ndarray  # [sources]
    lack: np.ndarray  # [sinks]
    unit: np.ndarray  # [sources, sinks] expected cost
    flow: np.ndarray  # [sources, sinks]
    scarcity: np.ndarray  # [sources] what one unit less of spare capacity would cost
    via_sink: np.ndarray  # [sources] a full source makes room by passing this sink
    via_source: np.ndarray  # [sources] to this source


class Depots(NamedTuple):
    """The sites of the design, all [N]."""

    opened: np.ndarray  # the open ones, in front
    reliable: np.ndarray
    capacity: np.ndarray
    kept: np.ndarray
    load: np.ndarray  # demand, with the worst deviations
    served: np.ndarray  # customers
    entering: np.ndarray  # a new customer's deviation counts by what it has over this
    leaving: np.ndarray  # and that of one who leaves, over this
    price: np.ndarray  # of one more unit of the reliable capacity that the site draws on


class AssignmentWorkspace(NamedTuple):
    assigned: np.ndarray  # [K] sites
    weight: np.ndarray  # [K] demand, with the share of its deviation that the worst cost takes
    exposure: np.ndarray  # [K] the cost of its deviation
    by_exposure: np.ndarray  # [K]
    risk: np.ndarray  # [sinks] the cost of its probability's deviation
    by_risk: np.ndarray  # [sinks]
    totals: np.ndarray
    counts: np.ndarray


def new_workspace(places: int, customers: int) -> tuple[AssignmentWorkspace, Depots, Transport]:
    def whole(count: int = places + 1) -> np.ndarray:
        return np.zeros(count, np.int64)

    def real(*shape: int) -> np.ndarray:
        return np.zeros(shape or places + 1)

    table = (places + 1, places)
    return (
        AssignmentWorkspace(
            whole(customers),
            real(customers),
            real(customers),
            whole(customers),
            real(),
            whole(),
            real(4),
            whole(3),
        ),
        Depots(whole(), np.zeros(places, bool), real(), real(), real(), whole(), real(), real(), real()),
        Transport(whole(), whole(), real(), real(), real(*table), real(*table), real(), whole(), whole()),
    )
