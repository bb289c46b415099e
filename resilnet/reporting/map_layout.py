"""Where a network's sites are drawn, and how much a plan ships between them."""

from typing import NamedTuple

import numpy as np

from resilnet.core.plan import PlanArrays
from resilnet.models import AnyNetwork, model_of
from resilnet.network.schema import ROLES
from resilnet.reporting.style import COLOURS

ROLE_COLOURS = dict(zip(ROLES, (*(COLOURS[k] for k in (2, 3, 4, 0, 5)), "#555555"), strict=True))
MANY_SITES = 100
"""With more open sites than this, marks and lines are drawn smaller."""
_RING = 0.011
_FEWEST_IN_A_REGION, _NEAR, _REGION = 3, 0.25, 0.7


class Frame(NamedTuple):
    west: float
    east: float
    south: float
    north: float

    @property
    def aspect(self) -> float:
        """The length of a degree of latitude over that of a degree of longitude."""
        return 1 / max(float(np.cos(np.radians((self.south + self.north) / 2))), 0.2)


class Layout(NamedTuple):
    x: np.ndarray  # [N] the tier, or the longitude, which may go on past 180°
    y: np.ndarray
    tiers: tuple[str, ...]  # from left to right; empty on a map

    def lines(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lines [K, 2, 2] between sites [pairs, 2], and the pair of each.

        One that would go the long way round is drawn in two parts, which leave the map on either side.
        """
        lines = np.column_stack([self.x, self.y])[ends]
        turn = 360 * np.round((lines[:, 1, 0] - lines[:, 0, 0]) / 360)
        wraps = np.flatnonzero(turn)
        second = lines[wraps]
        lines[:, 1, 0] -= turn
        second[:, 0, 0] += turn[wraps]
        return np.concatenate([lines, second]), np.append(np.arange(len(ends)), wraps)

    def frame(self, sites: np.ndarray) -> Frame:
        """Around these sites [N] bool, with a margin."""
        x, y = self.x[sites], self.y[sites]
        margin = 0.07 * (max(np.ptp(x), np.ptp(y)) or 1.0)
        south, north = max(y.min() - margin, -90.0), min(y.max() + margin, 90.0)
        return Frame(*map(float, (x.min() - margin, x.max() + margin, south, north)))

    def around(self, customers: np.ndarray) -> np.ndarray:
        """[N] bool: the customers and the sites near them. It is all sites, unless that shows much less."""
        places, everywhere = np.column_stack([self.x, self.y]), np.ones(len(self.x), bool)
        if customers.sum() < _FEWEST_IN_A_REGION:
            return everywhere
        low, high = places[customers].min(axis=0), places[customers].max(axis=0)
        reach = _NEAR * (high - low).max()
        near = ((places >= low - reach) & (places <= high + reach)).all(axis=1)
        return (
            near
            if np.ptp(places[near], axis=0).max() < _REGION * np.ptp(places, axis=0).max()
            else everywhere
        )


def site_layout(network: AnyNetwork) -> Layout:
    """A map if every site has coordinates, and otherwise a column for each role."""
    sites = network.sites
    if np.isfinite(sites.latitude + sites.longitude).all():
        longitude = _unwrapped(sites.longitude, *model_of(network).map_features().pairs)
        return Layout(*_set_apart(longitude, sites.latitude), ())
    # Backups stand with the suppliers, so that no flow passes through their column.
    role = tier_of(sites.role)
    tiers = _in_flow_order(role, *model_of(network).map_features().pairs)
    x, y = np.zeros((2, len(role)))
    for place, tier in enumerate(tiers):
        members = np.flatnonzero(role == tier)
        x[members], y[members] = place, 1 - (np.arange(len(members)) + 0.5) / len(members)
    return Layout(x, y, tiers)


def tier_of(roles: np.ndarray) -> np.ndarray:
    return np.where(roles == "backup", "supplier", roles)


def is_customer(network: AnyNetwork) -> np.ndarray:
    """[N] bool."""
    return np.asarray((network.sites.role == "market") | model_of(network).map_features().customers)


def _unwrapped(longitude: np.ndarray, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
    """The map's edge goes in the gap between sites that the fewest lanes cross, or the widest of those."""
    meridians, place = np.unique(longitude, return_inverse=True)
    west, east = np.sort([place[origins], place[destinations]], axis=0)
    way = np.where(meridians[east] - meridians[west] > 180, -1, 1)
    count = len(meridians)
    crossings = (np.bincount(west, way, count) - np.bincount(east, way, count)).cumsum()
    gap = np.lexsort((-np.diff(meridians, append=meridians[0] + 360), crossings))[0]
    return longitude if gap == count - 1 else np.where(place <= gap, longitude + 360, longitude)


def _in_flow_order(role: np.ndarray, origins: np.ndarray, destinations: np.ndarray) -> tuple[str, ...]:
    """The roles from upstream to downstream: next is the one with the fewest lanes from those still left."""
    left, order = [name for name in ROLES if name in role], []
    origin, destination = role[origins], role[destinations]
    while left:
        fed = destination[np.isin(origin, left) & (origin != destination)]
        order.append(left.pop(int(np.argmin([np.sum(fed == name) for name in left]))))
    return tuple(order)


def _set_apart(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sites with the same coordinates move onto a small ring, so that each can be seen."""
    points = x + 1j * y
    radius = _RING * (max(np.ptp(x), np.ptp(y)) or 1.0)
    for shared, count in zip(*np.unique(points, return_counts=True), strict=True):
        if count > 1:
            points[points == shared] += (
                radius * np.sqrt(count) * np.exp(2j * np.pi * np.arange(count) / count)
            )
    return points.real, points.imag


class PairTotals:
    """Sums plans' flows over items, routes and periods. `ends` [pairs, 2] are origins and destinations."""

    def __init__(self, network: AnyNetwork) -> None:
        self.scenarios, self.periods, self.sites, _ = network.shape
        origins, destinations = model_of(network).map_features().pairs
        self.keys = np.unique(origins.astype(np.int64) * self.sites + destinations)
        self.ends = np.column_stack(np.divmod(self.keys, self.sites))

    def __call__(self, plan: PlanArrays) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of sites that the plan uses, and what it ships between them [pairs, S]."""
        flows = plan.flows
        pair = self.pair_of(flows["origin"], flows["destination"])
        used = np.bincount(pair).nonzero()[0]
        return used, self.summed(pair, flows["scenario"], flows["quantity"])[used]

    def by_period(self, plan: PlanArrays) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each pair and period in use: the pair, the period, and what is shipped [rows, S]."""
        flows = plan.flows
        cell = self.pair_of(flows["origin"], flows["destination"]) * self.periods + flows["period"]
        is_used = np.bincount(cell) > 0
        used, row = is_used.nonzero()[0], (is_used.cumsum() - 1)[cell]
        sums = np.bincount(
            row * self.scenarios + flows["scenario"], flows["quantity"], len(used) * self.scenarios
        )
        return *np.divmod(used, self.periods), sums.reshape(-1, self.scenarios)

    def pair_of(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        return self.keys.searchsorted(origin * np.int64(self.sites) + destination)

    def summed(self, pair: np.ndarray, scenario: np.ndarray, values: np.ndarray) -> np.ndarray:
        """[pairs, S]."""
        sums = np.bincount(pair * self.scenarios + scenario, values, len(self.keys) * self.scenarios)
        return sums.reshape(-1, self.scenarios)
