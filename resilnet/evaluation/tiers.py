"""Where money and impact arise: at the sites of a role, or on the lanes from one role to another."""

import numpy as np

from resilnet.network.records import Network
from resilnet.network.schema import ROLES


class Tiers:
    """A network's tiers, from upstream to downstream. The G kinds of lane are its `legs`."""

    def __init__(self, network: Network) -> None:
        lanes, count = network.lanes, len(ROLES)
        self.role = np.array([ROLES.index(role) for role in network.sites.role.tolist()], int)
        self.legs, self.leg = np.unique(
            self.role[lanes.origin] * count + self.role[lanes.destination], return_inverse=True
        )

    def named(self, by_site: np.ndarray, by_leg: np.ndarray) -> dict[str, float]:
        """Amounts [N] and [G] by tier. Each role's sites are followed by the lanes that leave them."""
        amounts, (origin, destination) = {}, np.divmod(self.legs, len(ROLES))
        by_role = np.bincount(self.role, by_site, len(ROLES))
        for role in np.unique(self.role).tolist():
            amounts[f"{ROLES[role]} sites"] = float(by_role[role])
            for leg in np.flatnonzero(origin == role).tolist():
                amounts[f"freight from {ROLES[role]} to {ROLES[destination[leg]]}"] = float(by_leg[leg])
        return amounts


class BySite:
    """Adds up the expected spending and impact [N] of each site."""

    def __init__(self, network: Network) -> None:
        self.probability = network.probability
        self.spend, self.impact = np.zeros((2, network.shape[2]))

    def spent(self, amounts: np.ndarray, site: np.ndarray) -> np.ndarray:
        """Book money [S, T, K] at its entries' sites. Returns its sums [S, T]."""
        return self._book(self.spend, amounts, site)

    def emitted(self, amounts: np.ndarray, site: np.ndarray) -> np.ndarray:
        return self._book(self.impact, amounts, site)

    def _book(self, account: np.ndarray, amounts: np.ndarray, site: np.ndarray) -> np.ndarray:
        account += np.bincount(site, self.probability @ amounts.sum(axis=1), len(account))
        return np.asarray(amounts.sum(axis=2))
