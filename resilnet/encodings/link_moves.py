"""Moves on the links that a plan may use."""

from random import Random

import numpy as np

from resilnet.encodings.genome import Family, Genome, favouring_first
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT
from resilnet.network.records import CLOSED
from resilnet.tuning import moves as tuned


class LinkMoves:
    def __init__(self, space: SearchSpace, rng: Random) -> None:
        self.space, self.rng = space, rng

    def retry_nearby(self, family: Family) -> None:
        """Put on trial the links into, or out of, a few sites of one role that lie near each other."""
        space, lanes, rng = self.space, self.space.network.lanes, self.rng
        busy = family.parent.routing.load.any(axis=0)
        if not busy.any():
            return
        site, chosen = rng.choice(np.flatnonzero(busy)), np.zeros(len(busy), bool)
        peers = space.neighbours.get(
            site, np.flatnonzero(space.network.sites.role == space.network.sites.role[site])
        )
        peers = peers[busy[peers]]
        chosen[site] = True
        for _ in range(rng.randrange(tuned.RETRIED_SITES) if len(peers) else 0):
            chosen[favouring_first(rng, peers, tuned.RETRY_BIAS)] = True
        draw = rng.random()
        outgoing, incoming = draw < 1 - tuned.RETRY_ONE_WAY, draw > tuned.RETRY_ONE_WAY
        touching = (chosen[lanes.origin] & outgoing) | (chosen[lanes.destination] & incoming)
        family.child.links[self._slots(rng.randrange(space.slots)), touching & space.steered] = ON_TRIAL

    def drop_link(self, family: Family) -> tuple[slice, int] | None:
        """Shut a link, more likely one that brings its destination little, and now and then all others there.

        Returns its slots and its lane.
        """
        space, routing = self.space, family.parent.routing
        steered = space.steered[routing.links % len(space.pair)]
        destination = space.network.lanes.destination
        into = destination[routing.links % len(space.pair)]
        share = routing.volume / np.bincount(into, routing.volume)[into]
        links = routing.links[steered][share[steered].argsort(kind="stable")]
        if not len(links):
            return None
        slot, lane = divmod(favouring_first(self.rng, links, tuned.DROP_BIAS), len(space.pair))
        slots = self._slots(slot)
        draw = self.rng.random()
        alike = destination if draw < tuned.DROP_DESTINATION else space.pair
        dropped = (alike == alike[lane]) & space.steered if draw < tuned.DROP_PAIR_OR_MORE else lane
        family.child.links[slots, dropped] = SHUT
        return slots, lane

    def add_link(self, family: Family) -> None:
        self._add_one_of(family.child, self._slots(self.rng.randrange(self.space.slots)), self.space.steered)

    def swap_links(self, family: Family) -> None:
        """Shut a link, and offer another with the same destination or the same origin."""
        dropped = self.drop_link(family)
        if dropped is not None:
            slots, lane = dropped
            lanes = self.space.network.lanes
            end = lanes.destination if self.rng.random() < tuned.SAME_DESTINATION else lanes.origin
            alternatives = end == end[lane]
            alternatives[lane] = False
            self._add_one_of(family.child, slots, alternatives)

    def shift_links(self, family: Family) -> None:
        """Move one or more of a lane's shipments in a scenario to nearby periods."""
        periods, links, rng = self.space.network.settings.all_periods, family.child.links, self.rng
        if not len(kept := np.argwhere((links == KEPT) & self.space.steered)):
            return
        slot, lane = rng.choice(kept)
        first = slot - slot % periods
        schedule = links[first : first + periods, lane]
        for _ in range(rng.choice(tuned.REPEATS)):
            old = rng.choice(np.flatnonzero(schedule == KEPT))
            new = min(max(old + rng.choice(tuned.PERIOD_SHIFTS), 0), periods - 1)
            schedule[old], schedule[new] = schedule[new], KEPT

    def exchange_links(self, family: Family) -> None:
        """Let two sites of one role trade a destination, or one hand it over; now and then several times."""
        lanes, role, links = self.space.network.lanes, self.space.network.sites.role, family.child.links
        origin, destination = lanes.origin, lanes.destination
        for _ in range(self.rng.choice(tuned.REPEATS)):
            if not len(kept := np.flatnonzero((links == KEPT).any(axis=0) & self.space.steered)):
                return
            one = self.rng.choice(kept)
            others = kept[(role[origin[kept]] == role[origin[one]]) & (origin[kept] != origin[one])]
            if len(others):
                other = self.rng.choice(others)
                for old, new in ((one, other), (other, one))[: self.rng.choice(tuned.EXCHANGED_LINKS)]:
                    into = self.space.steered & (destination == destination[old])
                    links[:, into & (origin == origin[old])] = SHUT
                    links[:, into & (origin == origin[new])] = KEPT

    def _add_one_of(self, child: Genome, slots: slice, wanted: np.ndarray) -> None:
        lanes, pair = self.space.network.lanes, self.space.pair
        usable = (child.design[lanes.origin] != CLOSED) & (child.design[lanes.destination] != CLOSED)
        options = np.flatnonzero(wanted & usable & (child.links[slots] != KEPT).any(axis=0))
        if len(options):
            lane = self.rng.choice(options)
            child.links[slots, pair == pair[lane] if self.rng.random() < tuned.ADD_PAIR else lane] = KEPT

    def _slots(self, slot: int) -> slice:
        """The slot, the periods of its scenario, or all slots."""
        draw, periods = self.rng.random(), self.space.network.settings.all_periods
        if self.space.slots == 1 or draw < tuned.ALL_SLOTS:
            return slice(None)
        if draw < tuned.ALL_OR_ONE_SLOT:
            return slice(slot, slot + 1)
        return slice(slot - slot % periods, slot - slot % periods + periods)
