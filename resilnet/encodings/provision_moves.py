"""Moves on contracts, sizes, orders, safety stock and reinforcement."""

from random import Random
from typing import cast

import numpy as np

from resilnet.encodings.genome import Family
from resilnet.encodings.space import SearchSpace
from resilnet.network.provisions.provision_records import NOT_TAKEN, Provisions
from resilnet.network.reachability import peak_need
from resilnet.network.records import CLOSED
from resilnet.tuning import moves as tuned


class ProvisionMoves:
    def __init__(self, space: SearchSpace, rng: Random, noise: np.random.Generator) -> None:
        self.space, self.rng, self.noise = space, rng, noise
        self.network = network = space.network
        self.struck = np.diff(network.lasting.so_far, axis=1, prepend=0) > 0
        self.need = peak_need(network)
        self.item = np.r_[
            np.tile(network.orders.item, network.settings.all_periods), network.safety_stock.item
        ]
        self.site = np.r_[
            np.tile(network.orders.site, network.settings.all_periods), network.safety_stock.site
        ]

    def follow(self, family: Family) -> None:
        """Provide for the sites that a move has opened. After a large change, quantities go on trial."""
        network, child, parent = self.network, family.child, family.parent.genome
        options, _, _, reinforced = _of(family)
        opened = (child.design != CLOSED) & (parent.design == CLOSED)
        for option in np.flatnonzero(opened[network.options.site] & (options == NOT_TAKEN)):
            options[option] = self.rng.randrange(1, network.options.offered[option].sum())
        chance = tuned.OPEN_REINFORCED if reinforced.any() else tuned.OPEN_FIRST_REINFORCED
        if opened[network.lasting.site].any() and self.rng.random() < chance:
            reinforced |= self.struck & opened[network.lasting.site]
        if not len(self.item):
            return
        signed = network.options.site[(options != NOT_TAKEN) & (parent.provisions.options == NOT_TAKEN)]
        opened[signed] = True
        changed = (child.design != parent.design).any() or (child.prices != parent.prices).any()
        changed = changed or (options != parent.provisions.options).any()
        self._put_on_trial(
            family, opened[self.site] | (changed and self.rng.random() < tuned.RETRY_QUANTITIES)
        )

    def change_option(self, family: Family) -> None:
        options, offered = _of(family).options, self.network.options.offered
        if len(possible := np.flatnonzero(family.child.design[self.network.options.site] != CLOSED)):
            option = self.rng.choice(possible)
            options[option] = (options[option] + self.rng.randrange(1, offered[option].sum())) % offered[
                option
            ].sum()

    def swap_options(self, family: Family) -> None:
        """Give up a contract or a line, and take one for the same item elsewhere."""
        options, table = _of(family).options, self.network.options
        if len(taken := np.flatnonzero(options)):
            old = self.rng.choice(taken)
            others = (
                (options == NOT_TAKEN) & (table.item == table.item[old]) & self.space.may_open[table.site]
            )
            if others.any():
                new = self.rng.choice(np.flatnonzero(others))
                options[old] = NOT_TAKEN
                self._take(family, new)

    def redraw_options(self, family: Family) -> None:
        """Draw afresh the contracts, or the lines, for one item among the sites of one role."""
        options, table, sites = _of(family).options, self.network.options, self.network.sites
        like = self.rng.randrange(len(table))
        peers = (table.item == table.item[like]) & (sites.role[table.site] == sites.role[table.site[like]])
        peers = np.flatnonzero(peers & self.space.may_open[table.site]).tolist()
        count = int(np.count_nonzero(options[peers])) + self.rng.choice(tuned.REDRAWN_OPTIONS)
        options[peers] = NOT_TAKEN
        for new in self.rng.sample(peers, min(max(count, 1), len(peers))):
            self._take(family, new)

    def resize(self, family: Family) -> None:
        """Raise or lower an order or a stock, in one period or in all."""
        quantities = self._quantities(family)
        if len(possible := np.flatnonzero(family.child.design[self.site] != CLOSED)):
            chosen = self._alike(self.rng.choice(possible))
            quantities[chosen] = np.maximum(
                quantities[chosen] + self.rng.choice((-1, 1)) * self._step(chosen[0]), 0
            )
            self._store(family, quantities)

    def shift_quantity(self, family: Family) -> None:
        """Move part of an order or a stock to another of the same item."""
        quantities = self._quantities(family)
        if len(held := np.flatnonzero(quantities > 0)):
            source = self.rng.choice(held)
            target = self.rng.choice(np.flatnonzero(self.item == self.item[source]))
            amount = min(self._step(source), quantities[source])
            quantities[source] -= amount
            quantities[target] = max(quantities[target], 0) + amount * self.rng.choice(
                (1.0, self.rng.lognormvariate(0, tuned.SHIFT_NOISE))
            )
            self._store(family, quantities)

    def try_quantities(self, family: Family) -> None:
        """Let the flows decide some quantities afresh."""
        draw = self.rng.random()
        of_item = self.item == self.rng.choice(self.item)
        at_random = self.noise.random(len(self.item)) < draw - tuned.TRIED_SHARE_OFFSET
        self._put_on_trial(family, of_item if draw < tuned.TRY_ONE_ITEM else at_random)

    def blend(self, family: Family) -> None:
        """Go part of the way to the mate's quantities and prices, which fills the front between the two."""
        child, mate, share = family.child, family.mate.genome, self.rng.random()
        (options, orders, stock, _), theirs = _of(family), mate.provisions
        orders += share * (theirs.orders - orders)
        stock += share * (theirs.stock - stock)
        np.copyto(options, theirs.options, where=options == NOT_TAKEN)
        supplying = self.network.orders.site[orders.any(axis=0)]
        child.design[supplying] = np.where(child.design == CLOSED, mate.design, child.design)[supplying]
        child.prices = (child.prices + share * (mate.prices - child.prices)).astype(child.prices.dtype)

    def reinforce(self, family: Family) -> None:
        """Reinforce a site when it is struck, or stop doing so: once, in one scenario, or always."""
        reinforced, lasting = _of(family).reinforced, self.network.lasting
        cells = np.argwhere((self.struck | reinforced) & (family.child.design[lasting.site] != CLOSED))
        if len(cells):
            scenario, period, place = self.rng.choice(cells)
            draw, wanted = self.rng.random(), not reinforced[scenario, period, place]
            cell = (
                scenario if draw < tuned.REINFORCE_ONE_SCENARIO else slice(None),
                period if draw < tuned.REINFORCE_ONCE else slice(None),
                place,
            )
            reinforced[cell] = self.struck[cell] & wanted

    def reschedule(self, family: Family) -> None:
        """Move a reinforcement to another period, or to another site."""
        reinforced, lasting = _of(family).reinforced, self.network.lasting
        if len(cells := np.argwhere(reinforced)):
            scenario, period, place = self.rng.choice(cells)
            reinforced[scenario, period, place] = False
            free = (
                (lasting.so_far[scenario] > 0)
                & ~reinforced[scenario]
                & (family.child.design[lasting.site] != CLOSED)
            )
            stays = self.rng.random() < tuned.RESCHEDULE_SAME_SITE
            free &= np.arange(len(lasting)) == place if stays else self.struck[scenario]
            if free.any():
                reinforced[scenario, *self.rng.choice(np.argwhere(free))] = True

    def _take(self, family: Family, option: int) -> None:
        table, design = self.network.options, family.child.design
        _of(family).options[option] = self.rng.randrange(1, table.offered[option].sum())
        design[table.site[option]] = self.space.nearest_choice(table.site[option], design[table.site[option]])

    def _put_on_trial(self, family: Family, chosen: np.ndarray) -> None:
        if chosen.any():
            factor = np.exp(self.noise.normal(0, tuned.TRIAL_NOISE * self.rng.random(), len(chosen)))
            self._store(family, np.where(chosen, -factor, self._quantities(family)))

    def _alike(self, quantity: int) -> np.ndarray:
        if self.rng.random() < tuned.ONE_PERIOD:
            return np.array([quantity])
        return np.flatnonzero((self.item == self.item[quantity]) & (self.site == self.site[quantity]))

    def _step(self, quantity: int) -> float:
        return float(self.need[self.item[quantity]] * 10 ** self.rng.uniform(*tuned.QUANTITY_DECADES))

    def _quantities(self, family: Family) -> np.ndarray:
        return np.concatenate([_of(family).orders.ravel(), _of(family).stock])

    def _store(self, family: Family, quantities: np.ndarray) -> None:
        _, orders, stock, _ = _of(family)
        orders[:], stock[:] = quantities[: orders.size].reshape(orders.shape), quantities[orders.size :]


def _of(family: Family) -> Provisions:
    return cast(Provisions, family.child.provisions)
