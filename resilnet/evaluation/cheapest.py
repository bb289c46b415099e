"""The cheapest routing of one design, with the choices that a single evaluation takes as given.

Those are the lanes whose fixed cost is paid, and the provisions. They tie the scenarios together, so they
are chosen by slope scaling and by local search, and the result is not proven.
"""

from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple, cast

import numpy as np

from resilnet.evaluation.evaluator import FlowEvaluator, Policy, Routing
from resilnet.evaluation.provisioning import Provisioner
from resilnet.evaluation.sizing import Sizer, can_size
from resilnet.evaluation.slope_scaling import rescaled
from resilnet.network.provisions.provision_records import Provisions
from resilnet.network.records import CLOSED, Network

_SCALING_ROUNDS = 8
_LEAST_VOLUME = 1e-4
"""A fixed cost is spread over at least this share of the busiest lane's volume."""
_LEAST_GAIN = 1e-7
_TRIAL_PRICES = (1.0, 3.0, 10.0)
_FACTORS = (0.0, 0.7, 1.3)
_SEARCH_SHARE = 0.8
"""Of the time. The rest is for routing the choices exactly."""


class CheapestRouting(NamedTuple):
    routing: Routing
    proven: bool


def has_choices(network: Network, design: np.ndarray) -> bool:
    """Whether more than the flows is left to decide."""
    uncommitted = network.has_commitments and network.committed is None
    return bool(uncommitted or network.lasting.share.any() or _contracts(network, design).any())


def _contracts(network: Network, design: np.ndarray) -> np.ndarray:
    """[L] bool: the lanes between open sites that have a fixed cost."""
    lanes, is_open = network.lanes, design != CLOSED
    return (lanes.fixed_cost > 0) & is_open[lanes.origin] & is_open[lanes.destination]


def cheapest_routing(
    evaluator: FlowEvaluator, design: np.ndarray, seconds: float, strict: bool = False
) -> CheapestRouting:
    """The best routing found when the choices may take about `seconds`.

    It is then routed exactly. With `strict`, the branching for that is left out once the time is up.
    """
    began, choosing = monotonic(), has_choices(evaluator.network, design)
    policy, start = Policy(), None
    if choosing:
        policy, start = _Search(evaluator, design, began + _SEARCH_SHARE * seconds).run()
    if strict and not evaluator.is_small:
        start = start or evaluator(design)
        if monotonic() > began + seconds:
            return CheapestRouting(start, False)
    best = evaluator.cheapest(design, policy, start)
    if choosing and start:
        best = min(best, start, key=_standing)
    return CheapestRouting(best, best.exhaustive and not (choosing or best.violation))


def _standing(routing: Routing) -> tuple[float, float]:
    return round(routing.violation, 7), float(routing.objectives[0])


class _Search:
    """First-improvement local search. A lane that the best routing does not pay for is shut."""

    def __init__(self, evaluator: FlowEvaluator, design: np.ndarray, deadline: float) -> None:
        self.evaluator, self.network, self.design = evaluator, evaluator.network, design
        self.deadline, self.contracts = deadline, _contracts(self.network, design)
        self.provisioner = cast(Provisioner, evaluator.provisioner)
        self.uncommitted = self.network.has_commitments and self.network.committed is None
        self.sizer = Sizer(evaluator) if self.uncommitted and can_size(evaluator) else None
        self.best = evaluator(design)
        volume = self.volume(self.best)
        self.busiest = float(volume.max()) or 1.0
        self.slope = self.network.lanes.fixed_cost * self.contracts / self.busiest

    def run(self) -> tuple[Policy, Routing]:
        if self.network.lasting.share.any():
            self.offer(self.provisions._replace(reinforced=np.zeros_like(self.provisions.reinforced)))
        if self.contracts.any():
            self.offer(toll=np.where(self.contracts, np.inf, 0.0))
            self.scale_slopes()
        before = None
        while self.best is not before:
            before = self.best
            for _ in self.moves():
                if monotonic() > self.deadline:
                    return self.policy(), self.best
        return self.policy(), self.best

    def moves(self) -> Iterator[None]:
        """Try every move once. It yields before each, so that the caller can stop."""
        if self.uncommitted:
            yield from self.change_options()
            yield from self.change_quantities()
        if self.network.lasting.share.any():
            yield from self.change_reinforcing()
        if self.contracts.any():
            yield from self.change_lanes()

    @property
    def provisions(self) -> Provisions:
        return cast(Provisions, self.best.provisions)

    def volume(self, routing: Routing) -> np.ndarray:
        """[L]: the expected quantity on each lane. It is above 0 for every lane that is used."""
        scenarios, periods, lanes = self.evaluator.link_shape
        slot, lane = np.divmod(routing.links, lanes)
        weight = np.maximum(self.network.probability, 1e-9)[slot // periods] if scenarios > 1 else 1.0
        return np.bincount(lane, routing.volume * weight, lanes)

    def tolls(self, routing: Routing, unpaid: np.ndarray | float = np.inf) -> np.ndarray:
        """[L]: the lanes that this routing pays for are free, and the others have the toll `unpaid`."""
        return np.where(self.contracts & (self.volume(routing) == 0), unpaid, 0.0)

    def policy(self, provisions: Provisions | None = None, toll: np.ndarray | None = None) -> Policy:
        toll = self.tolls(self.best) if toll is None else toll
        spread = np.broadcast_to(toll, self.evaluator.link_shape).copy()
        return Policy(toll=spread, provisions=provisions or self.best.provisions)

    def offer(
        self,
        provisions: Provisions | None = None,
        toll: np.ndarray | None = None,
        unchanged: np.ndarray | None = None,
    ) -> Routing:
        """Route with these in place of the best routing's, and keep the result if it is better."""
        policy = self.policy(provisions, toll)._replace(unchanged=unchanged)
        routing = self.evaluator(self.design, policy, self.best)
        (violation, cost), least = _standing(routing), _standing(self.best)
        if (violation, cost + _LEAST_GAIN * abs(cost)) < least:
            self.best = routing
        return routing

    def scale_slopes(self) -> None:
        """Spread each lane's fixed cost over what it last carried, until the lanes in use stay the same."""
        paid = None
        for _ in range(_SCALING_ROUNDS):
            if monotonic() > self.deadline:
                return
            routing = self.offer(toll=self.slope)
            volume = self.volume(routing) * self.contracts
            fixed_cost, least = self.network.lanes.fixed_cost, _LEAST_VOLUME * self.busiest
            self.slope = rescaled(self.slope, fixed_cost, volume, distrust=1.0, least=least)
            if paid is not None and np.array_equal(paid, volume > 0):
                return
            paid = volume > 0
            self.offer(toll=self.tolls(routing))

    def change_lanes(self) -> Iterator[None]:
        """Give up each contract, with others on trial in its place and without. Then try each new one."""
        volume, fixed_cost = self.volume(self.best), self.network.lanes.fixed_cost
        paid, unpaid = (np.flatnonzero(self.contracts & chosen) for chosen in (volume > 0, volume == 0))
        for lane in paid[np.argsort(volume[paid] / fixed_cost[paid], kind="stable")]:
            for others in (np.inf, self.slope):
                yield
                toll = self.tolls(self.best, others)
                if toll[lane] == 0:
                    toll[lane] = np.inf
                    self.offer(toll=toll)
        for lane in unpaid[np.argsort(fixed_cost[unpaid], kind="stable")]:
            yield
            toll = self.tolls(self.best)
            toll[lane] = 0.0
            self.offer(toll=toll)

    def offer_sized(self, provisions: Provisions) -> None:
        self.offer((self.sizer and self.sizer(self.design, self.policy(provisions))) or provisions)

    def change_options(self) -> Iterator[None]:
        """Try every other alternative of each contract and size, with the orders on trial."""
        options = self.network.options
        for option, alternative in np.argwhere(
            options.offered & (self.design[options.site] != CLOSED)[:, None]
        ):
            if self.provisions.options[option] != alternative:
                yield
                changed = self.provisions.copy()
                changed.options[option], changed.orders[:] = alternative, -1.0
                self.offer_sized(changed)

    def change_quantities(self) -> Iterator[None]:
        """Set all orders and stocks by one LP, or on a large network scale each and put it on trial."""
        if self.sizer:
            yield
            self.offer_sized(self.provisions)
            return
        for name in ("stock", "orders"):
            for entry in range(getattr(self.provisions, name).shape[-1]):
                for change in (*_FACTORS, *(-price for price in _TRIAL_PRICES)):
                    yield
                    changed = self.provisions.copy()
                    quantity = getattr(changed, name)
                    if change < 0 or quantity[..., entry].any():
                        quantity[..., entry] = change if change < 0 else change * quantity[..., entry]
                        self.offer(changed)

    def change_reinforcing(self) -> Iterator[None]:
        """Switch one site and period in all scenarios at once, and keep that in those where it pays."""
        weight = self.network.settings.shortage_weight
        for period, site in np.ndindex(self.provisions.reinforced.shape[1:]):
            before, now, switched = self.best, self.provisions, self.provisions.copy()
            switched.reinforced[:, period, site] ^= True
            switched = self.provisioner.suited(self.design, switched)
            differs = (switched.reinforced != now.reinforced).any(axis=(1, 2))
            if not differs.any():
                continue
            yield
            after = self.offer(switched, unchanged=~differs)
            extra = after.operating_cost - before.operating_cost + weight * (after.lost - before.lost)
            infeasibility = np.round(after.infeasibility - before.infeasibility, 7)
            pays = differs & np.where(infeasibility == 0, extra < 0, infeasibility < 0)
            if pays.any() and (pays != differs).any():
                mixed = np.where(pays[:, None, None], switched.reinforced, now.reinforced)
                self.offer(now._replace(reinforced=mixed), unchanged=~differs)
