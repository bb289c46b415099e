"""The evaluator's part for provisions: the bounds and costs they set, and the cheapest that suit some flows.

A negative order or stock is on trial. The flows may then take any amount, at that multiple of its price.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.arrays import Adjustment, Solution
from resilnet.formulation.rules import ProvisionColumns
from resilnet.network.axes import ALL_TIMES
from resilnet.network.provisions.provision_records import NOT_TAKEN, Provisions
from resilnet.network.records import CLOSED, Network, scaled

_NOISE = 1e-9
_REMEMBERED_BOUNDS = 500_000


class ColumnBlocks(NamedTuple):
    """Where each block of ProvisionColumns lies among the adjusted columns."""

    governed: list[slice]
    ordered: slice
    flexible: slice
    stocked: slice
    entering: slice
    drawn: slice


class Built(NamedTuple):
    """What follows from the design, the options and reinforcing, whatever the orders and stocks."""

    bound: np.ndarray  # [S, adjusted]
    cost: np.ndarray  # [S]
    capacity: np.ndarray  # [S, T, orders], like the next three
    share: np.ndarray
    flexibility: np.ndarray
    most_due: np.ndarray
    invested: float
    impact: float


class Provisioner:
    def __init__(self, network: Network, columns: ProvisionColumns, unit: np.ndarray) -> None:
        """`unit` [A] is what each activity counts."""
        self.network, self.governed = network, columns.governed
        blocks = [*(part.columns for part in columns.governed), *columns[1:]]
        self.adjusted = np.concatenate([block.ravel() for block in blocks]).astype(np.uint32)
        self.unit, self.activities = unit[self.adjusted], len(unit)
        ends = np.cumsum([0, *(block.size for block in blocks)]).tolist()
        *governed, ordered, flexible, stocked, entering, drawn = [slice(*pair) for pair in pairwise(ends)]
        self.parts = ColumnBlocks(governed, ordered, flexible, stocked, entering, drawn)
        self._remembered: dict[bytes, Built] = {}
        self.rated = np.flatnonzero(network.stocking.min_rate > 0)
        self.order_place = np.searchsorted(self.governed[0].entry, network.orders.entry)
        usable = network.supply.usable[..., network.orders.entry]
        self.usable, self.gross = usable, 1 / np.where(usable > 0, usable, np.inf)
        self.price = network.supply.unit_cost[:, :, network.orders.entry, -1]
        tables = [getattr(network, part.table) for part in self.governed]
        self.covered = [
            network.lasting.covering(table.site[part.entry])
            for table, part in zip(tables, self.governed, strict=True)
        ]

    def fullest(self) -> Provisions:
        """The largest options, all reinforcing at once, and all quantities on trial."""
        network, none = self.network, self.network.no_provisions()
        largest = np.where(network.options.offered, network.options.factor, -1)[:, 1:]
        return Provisions(
            (none.options + (largest.argmax(axis=1) + 1 if largest.size else 0)).astype(np.int16),
            none.orders - 1,
            none.stock - 1,
            ~none.reinforced,
        )

    def suited(self, design: np.ndarray, provisions: Provisions) -> Provisions:
        """Without whatever the design and the rules do not allow."""
        network, (options, orders, stock, reinforced) = self.network, provisions
        options = options * (design[network.options.site] != CLOSED)
        if orders.size:
            most = self.most_ordered(design, options)
            orders = np.minimum(orders, most) * (most > 0)
        stock = np.minimum(stock, network.stocking.most) * (design[network.safety_stock.site] != CLOSED)
        if reinforced.size:
            lasting, reinforced = network.lasting, reinforced[network.alike, np.arange(network.shape[1])]
            count = (reinforced & (lasting.share[network.sites.chosen(design, lasting.site)] > 0)).cumsum(
                axis=1
            )
            count += np.minimum.accumulate(np.minimum(lasting.so_far - count, 0), axis=1)
            reinforced = np.diff(count, axis=1, prepend=0) > 0
        return Provisions(options, orders, stock, reinforced)

    def missing_backups(self, design: np.ndarray, options: np.ndarray) -> np.ndarray:
        """[B]: how many each item lacks in its worst period; negative if it has some to spare."""
        backups, supply = self.network.backups, self.network.supply
        signed = self.network.sites.open_in(design)[:, supply.site]
        signed &= np.append(options, 1)[supply.option] != NOT_TAKEN
        return backups.least - (backups.member & signed[:, None]).sum(axis=2).min(axis=0)

    def adjustment(self, design: np.ndarray, provisions: Provisions, impact_price: float) -> Adjustment:
        (_, ordered, stock, _), stocking, built = (
            provisions,
            self.network.stocking,
            self._built(design, provisions),
        )
        bound, surcharge, cost = built.bound.copy(), np.zeros(built.bound.shape), built.cost
        scenarios, within, beyond = len(bound), self.parts.ordered, self.parts.flexible
        stocked, entering = self.parts.stocked, self.parts.entering
        if ordered.size:
            due, trial = np.maximum(ordered, 0) * built.share, np.maximum(-ordered, 0)
            firm = np.minimum(np.where(trial > 0, built.most_due, due), built.capacity)
            flexible = np.minimum(due * built.flexibility, np.maximum(built.capacity - due, 0))
            bound[:, within] = scaled(firm, self.usable).reshape(scenarios, -1)
            bound[:, beyond] = (flexible * self.usable).reshape(scenarios, -1)
            surcharge[:, within] = (trial * self.price * self.gross).reshape(scenarios, -1)
            cost = cost + (due * self.price).sum(axis=(1, 2))
        held = np.maximum(stock, 0)
        if stock.size:
            bound[:, stocked] = reach = np.where(stock < 0, stocking.most, stock)
            surcharge[:, stocked] = (held - stock) * (
                stocking.unit_cost + impact_price * stocking.unit_impact
            )
            bound[:, entering] = np.tile(reach[self.rated] / stocking.min_rate[self.rated], len(ordered))
        fixed = (
            built.invested,
            float(stocking.unit_cost @ held),
            built.impact + float(stocking.unit_impact @ held),
        )
        return Adjustment(self.adjusted, bound / self.unit, surcharge * self.unit, cost.copy(), fixed)

    def site_charges(self, design: np.ndarray, provisions: Provisions) -> np.ndarray:
        """[N, 2]: the expected cost and the impact of each site's provisions, which the ledger leaves out."""
        network, charges = self.network, np.zeros((len(design), 2))
        options, stocking, lasting = network.options, network.stocking, network.lasting
        taken = np.arange(len(options)), provisions.options
        np.add.at(charges, options.site, np.column_stack([options.cost[taken], options.impact[taken]]))
        rates = np.column_stack([stocking.unit_cost, stocking.unit_impact])
        np.add.at(charges, network.safety_stock.site, rates * provisions.stock.clip(0)[:, None])
        due = provisions.orders.clip(0) * self._built(design, provisions).share
        reinforcing = provisions.reinforced * lasting.cost[network.sites.chosen(design, lasting.site)]
        for site, cost in ((network.orders.site, due * self.price), (lasting.site, reinforcing)):
            np.add.at(charges[:, 0], site, network.probability @ cost.sum(axis=1))
        return charges

    def _built(self, design: np.ndarray, provisions: Provisions) -> Built:
        network, (options, _, _, reinforced) = self.network, provisions
        key = np.concatenate([design, options], dtype=np.int16).tobytes() + reinforced.tobytes()
        if known := self._remembered.get(key):
            return known
        scenarios, lasting, taken = (
            len(network.probability),
            network.lasting,
            (np.arange(len(options)), options),
        )
        bound, factor = (
            np.full((scenarios, len(self.unit)), np.inf),
            np.append(network.options.factor[taken], 1.0),
        )
        chosen = network.sites.chosen(design, lasting.site)
        added, cost = lasting.share[chosen] * reinforced, (lasting.cost[chosen] * reinforced).sum(axis=(1, 2))
        capacities = []
        for (name, entry, _), part, (lasts, place) in zip(
            self.governed, self.parts.governed, self.covered, strict=True
        ):
            table = getattr(network, name)
            chosen = network.sites.chosen(design, table.site[entry], entry)
            retained = 1 - table.loss[..., entry, network.sites.level[design[table.site[entry]]]]
            most, idle_cost = table.available[chosen], table.idle_cost[chosen]
            if len(lasts):
                retained[..., lasts] = (retained[..., lasts] + added[..., place]).cumprod(axis=1)
            capacity = np.minimum(most, scaled(table.intact[chosen], retained * factor[table.option[entry]]))
            if idle_cost.any():
                cost = cost + (scaled(capacity, idle_cost) - scaled(most, idle_cost)).sum(axis=(1, 2))
            bound[:, part] = scaled(capacity, table.usable[..., entry]).reshape(scenarios, -1)
            capacities.append(capacity)
        chosen = network.sites.chosen(design, network.orders.site)
        share = network.orders.share[chosen]
        if len(self._remembered) * bound.size > _REMEMBERED_BOUNDS:
            self._remembered.clear()
        self._remembered[key] = built = Built(
            bound,
            cost,
            capacities[0][..., self.order_place],
            share,
            network.orders.flexibility[chosen],
            scaled(self.most_ordered(design, options), share),
            float(network.options.cost[taken].sum()),
            float(network.options.impact[taken].sum()),
        )
        return built

    def fitted(self, design: np.ndarray, provisions: Provisions, solution: Solution) -> Provisions | None:
        """The cheapest provisions under which the solution's flows remain possible, or None if these are."""
        network, (options, orders, stock, reinforced) = self.network, provisions
        scenarios, periods, _, _ = network.shape
        values = np.zeros((scenarios, self.activities + 1))
        scenario = np.repeat(np.arange(scenarios), solution.first[1:] - solution.first[:-1])
        values[scenario, np.minimum(solution.column, self.activities)] = solution.value
        values = values[:, self.adjusted] * self.unit

        def used(part: slice) -> np.ndarray:
            return values[:, part].reshape(scenarios, periods, -1)

        governed = [used(part) for part in self.parts.governed]
        within, beyond = used(self.parts.ordered), used(self.parts.flexible)
        entering, drawn = used(self.parts.entering), used(self.parts.drawn)
        if orders.size:
            orders = self._cheapest_orders(design, (within + beyond) * self.gross)
        if stock.size:
            stock = self._least_stock(stock, values[:, self.parts.stocked].max(axis=0), entering, drawn)
        if len(options):
            governed[0][..., self.order_place] += beyond
            options = self._without_idle(design, options, governed)
        same = np.array_equal(options, provisions.options) and all(
            (np.abs(new - old) <= _NOISE * old).all()
            for new, old in ((orders, provisions.orders), (stock, provisions.stock))
        )
        return None if same else Provisions(options, orders, stock, reinforced)

    def most_ordered(self, design: np.ndarray, options: np.ndarray) -> np.ndarray:
        orders = self.network.orders
        signed = np.append(options, 1)[self.network.supply.option[orders.entry]] != NOT_TAKEN
        return np.where(signed, orders.most[self.network.sites.chosen(design, orders.site)], 0.0)

    def _cheapest_orders(self, design: np.ndarray, gross: np.ndarray) -> np.ndarray:
        """A newsvendor's choice: the best order is the least possible, or just covers some scenario."""
        orders, probability = self.network.orders, self.network.probability
        chosen = self.network.sites.chosen(design, orders.site)
        share = orders.share[chosen]
        covering = gross / np.where(share > 0, share, np.inf)
        least = (covering / (1 + orders.flexibility[chosen])).max(axis=0)
        tried = np.minimum(np.maximum(np.concatenate([least[None], covering]), least), orders.most[chosen])
        due = tried[:, None] * share
        paid = self.price * due + (self.price + orders.premium) * np.maximum(gross - due, 0)
        return np.take_along_axis(tried, np.einsum("s,cstk->ctk", probability, paid).argmin(axis=0)[None], 0)[
            0
        ]

    def _least_stock(
        self, stock: np.ndarray, needed: np.ndarray, entering: np.ndarray, drawn: np.ndarray
    ) -> np.ndarray:
        rate = self.network.stocking.min_rate[self.rated]
        # Stock that min_rate calls for can itself be drawn, in the busiest periods, and so less need enter.
        busiest = -np.sort(-(entering + drawn), axis=1).cumsum(axis=1)
        shaved = (rate * busiest / (np.arange(1, busiest.shape[1] + 1)[:, None] + rate)).max(axis=ALL_TIMES)
        least = np.where(stock[self.rated] < 0, shaved, rate * entering.max(axis=ALL_TIMES))
        needed[self.rated] = np.maximum(needed[self.rated], least)
        return np.minimum(needed, self.network.stocking.most)

    def _without_idle(self, design: np.ndarray, options: np.ndarray, used: list[np.ndarray]) -> np.ndarray:
        busy = np.zeros(len(options) + 1, bool)
        for (name, entry, _), quantity in zip(self.governed, used, strict=True):
            busy[getattr(self.network, name).option[entry[quantity.any(axis=ALL_TIMES)]]] = True
        options = options.copy()
        idle = np.flatnonzero((options != NOT_TAKEN) & ~busy[:-1])
        for option in idle[np.argsort(-self.network.options.cost[idle, options[idle]], kind="stable")]:
            before, options[option] = options[option], NOT_TAKEN
            if len(self.network.backups) and (self.missing_backups(design, options) > 0).any():
                options[option] = before
        return options
