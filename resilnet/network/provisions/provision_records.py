"""Their arrays. Axes are as in the network, with U options, O alternatives of one, and R lasting sites."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from resilnet.network.frozen import ReadOnly

NOT_TAKEN = 0
NO_OPTION = -1


class Provisions(NamedTuple):
    """What a plan decides beside its design and its flows."""

    options: np.ndarray  # [U] NOT_TAKEN, or the alternative taken
    orders: np.ndarray  # [T, K] gross
    stock: np.ndarray  # [K] of safety stock
    reinforced: np.ndarray  # [S, T, R] bool

    def copy(self) -> "Provisions":
        return Provisions(*(part.copy() for part in self))


@dataclass(frozen=True, eq=False)
class Options(ReadOnly):
    """Decisions per site and item: a contract, which has one alternative, or a size."""

    site: np.ndarray  # [U]
    item: np.ndarray  # [U]
    is_size: np.ndarray  # [U] bool
    offered: np.ndarray  # [U, O] bool
    size: np.ndarray  # [U, O] among the labels
    cost: np.ndarray  # [U, O]
    impact: np.ndarray  # [U, O]
    factor: np.ndarray  # [U, O] on the capacity; 0 if NOT_TAKEN

    def __len__(self) -> int:
        return len(self.site)


@dataclass(frozen=True, eq=False)
class Backups(ReadOnly):
    """Least numbers of backups."""

    item: np.ndarray  # [B]
    least: np.ndarray  # [B]
    member: np.ndarray  # [B, K of supply] bool

    def __len__(self) -> int:
        return len(self.item)


@dataclass(frozen=True, eq=False)
class Orders(ReadOnly):
    BY_SCENARIO = ("share", "flexibility", "premium")

    entry: np.ndarray  # [K] in supply
    site: np.ndarray  # [K]
    item: np.ndarray  # [K]
    most: np.ndarray  # [T, K, C]
    share: np.ndarray  # [S, T, K, C] of an order that can be delivered
    flexibility: np.ndarray  # [S, T, K, C] 0 wherever the share is below 1
    premium: np.ndarray  # [S, T, K]

    def __len__(self) -> int:
        return len(self.entry)


@dataclass(frozen=True, eq=False)
class Stocking(ReadOnly):
    """The terms of each entry of safety stock."""

    most: np.ndarray  # [K] inf if unlimited
    unit_cost: np.ndarray
    unit_impact: np.ndarray
    min_rate: np.ndarray


@dataclass(frozen=True, eq=False)
class Lasting(ReadOnly):
    BY_SCENARIO = ("so_far", "share", "cost")

    site: np.ndarray  # [R] ascending
    so_far: np.ndarray  # [S, T, R] the number of periods up to this one in which a disruption struck
    share: np.ndarray  # [S, T, R, C] that reinforcing adds; 0 where it cannot be done
    cost: np.ndarray  # [S, T, R, C]

    def __len__(self) -> int:
        return len(self.site)

    def covering(self, site: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of a table's entries at these sites, those whose damage lasts, and each one's place in R."""
        entry = np.flatnonzero(np.isin(site, self.site))
        return entry, np.searchsorted(self.site, site[entry])

    def best_retained(self, loss: np.ndarray, place: np.ndarray) -> np.ndarray:
        """[S, T, K, C]: the largest share of a capacity that reinforcing can keep through these losses."""
        share, so_far = self.share[:, :, place], self.so_far[:, :, place, None]
        most = int(so_far[share.any(axis=3)].max(initial=0))
        by_count, best = np.ones((most + 1, *loss[:, 0].shape)), np.zeros(loss.shape)
        count = np.arange(1, most + 1).reshape(-1, 1, 1, 1)
        for period in range(loss.shape[1]):  # by_count[j] is the best with at most j reinforcements
            reinforced = by_count[:-1] * (1 - loss[:, period] + share[:, period])
            by_count *= 1 - loss[:, period]
            by_count[1:] = np.maximum(by_count[1:], np.where(count <= so_far[:, period], reinforced, 0.0))
            by_count = np.maximum.accumulate(by_count)
            best[:, period] = by_count[-1]
        return best


@dataclass(frozen=True, eq=False)
class Scores(ReadOnly):
    """Social and environmental scores per unit."""

    supply: np.ndarray  # [2, K] on the usable quantity
    production: np.ndarray  # [2, K]
    delivery: np.ndarray  # [2, N, I] by origin
    is_final: np.ndarray  # [N] bool: a market that ships nothing on, and so counts as a destination

    @cached_property
    def given(self) -> np.ndarray:
        """[2] bool: whether anything earns the score."""
        return np.hstack([self.supply, self.production, self.delivery.reshape(2, -1)]).sum(axis=1) > 0

    def shipped(self, origin: np.ndarray, destination: np.ndarray, item: np.ndarray) -> np.ndarray:
        """[2, shipments]: what a unit of each earns."""
        return self.delivery[:, origin, item] * self.is_final[destination]
