"""Many small moves in one child, far enough apart for partition crossover to judge each alone."""

from random import Random

import numpy as np
from scipy import sparse

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Family, Genome, favouring_first
from resilnet.encodings.provision_moves import ProvisionMoves
from resilnet.encodings.space import SearchSpace
from resilnet.evaluation.links import KEPT, ON_TRIAL, SHUT
from resilnet.network.axes import BY_ENTRY
from resilnet.network.records import CLOSED
from resilnet.tuning import moves as tuned

_FROZEN, _WIDENED, _RETRIED = range(3)
_MOST_PATHS = 2e7
"""With more paths of two lanes, the network is surely too dense, and listing them would take long."""


def neighbourhoods(space: SearchSpace) -> dict[int, np.ndarray]:
    """For each site with a decision: itself, those that short lanes join it to, its rivals, and theirs.

    Empty if the network is too densely connected for moves to lie apart.
    """
    lanes, role, count = space.network.lanes, space.network.sites.role, len(space.choices)
    centres = np.union1d(np.union1d(space.switchable, space.fortifiable), np.flatnonzero(space.cappable))
    centres = centres if len(centres) else np.unique(lanes.origin[space.steered])
    cost = np.nan_to_num(lanes.unit_cost).max(axis=BY_ENTRY)
    arriving = np.bincount(lanes.destination, minlength=count)[lanes.destination]
    short = cost * arriving <= tuned.FAR_LANE * np.bincount(lanes.destination, cost)[lanes.destination]
    graph = sparse.csr_array((short[short], (lanes.origin[short], lanes.destination[short])), (count, count))
    graph = graph + graph.T + sparse.eye_array(count, dtype=bool)
    if not len(centres) or np.square(np.diff(graph.indptr), dtype=float).sum() > _MOST_PATHS:
        return {}
    beyond = (graph[centres] @ graph).tocoo()
    is_rival = role[centres[beyond.row]] == role[beyond.col]
    rivals = sparse.csr_array(
        (is_rival[is_rival], (beyond.row[is_rival], beyond.col[is_rival])), beyond.shape
    )
    near = sparse.csr_array((graph[centres] + rivals) @ graph)
    if np.median(np.diff(near.indptr)) > tuned.LARGEST_AREA * count:
        return {}
    return dict(zip(centres.tolist(), np.split(near.indices, near.indptr[1:-1]), strict=True))


class Scatter:
    """Makes the children of one task."""

    def __init__(self, space: SearchSpace, near: dict[int, np.ndarray], seed: int) -> None:
        """`near` holds the `neighbourhoods`."""
        self.space, self.near, self.rng, self.noise = space, near, Random(seed), np.random.default_rng(seed)
        self.members = {centre: set(sites.tolist()) for centre, sites in near.items()}
        self.centres, self.switchable = np.array(list(near), int), set(space.switchable.tolist())

    def __call__(self, parent: Individual) -> Genome:
        space, child, rng, lanes = self.space, parent.genome.copy(), self.rng, self.space.network.lanes
        child.capped = space.cappable & ~parent.routing.critical
        # The last area is that of the sites which no move comes near.
        area, taken = np.full(len(child.design), -1), set[int]()
        treatment, drops, adds = list[int](), list[bool](), list[bool]()
        for centre in self.noise.permutation(self.centres).tolist():
            if centre not in taken:
                taken |= self.members[centre]
                area[self.near[centre]] = len(treatment)
                on_links = not self._move_site(child, centre)
                draw = rng.random()
                widens = draw < tuned.RETRY_OR_WIDEN_AREA or not on_links
                treatment.append(_RETRIED if draw < tuned.RETRY_AREA else _WIDENED if widens else _FROZEN)
                drops.append(on_links and (treatment[-1] == _FROZEN or rng.random() < tuned.AREA_DROPS))
                adds.append(on_links and rng.random() < tuned.AREA_ADDS)
        of_lane = np.where(space.steered, area[lanes.destination], -1)
        used = (child.links == KEPT).any(axis=0)
        usable = (child.design[lanes.origin] != CLOSED) & (child.design[lanes.destination] != CLOSED)
        # A new link between two areas would join their pieces.
        of_lane[~used & (area[lanes.origin] != of_lane) & (area[lanes.origin] >= 0)] = -1
        way = np.array([*treatment, _FROZEN])[of_lane]
        child.links[(way == _RETRIED) | ((way == _WIDENED) & (child.links == SHUT))] = ON_TRIAL
        child.links[:, self._one_each(of_lane, usable & ~used, adds)] = KEPT
        dropped = self._one_each(of_lane, used, drops)
        cut_off = lanes.destination[dropped[self.noise.random(len(dropped)) < tuned.CUT_OFF]]
        child.links[:, dropped] = child.links[:, space.steered & np.isin(lanes.destination, cut_off)] = SHUT
        space.repair(child, rng)
        if child.provisions:
            ProvisionMoves(space, rng, self.noise).follow(Family(child, parent, parent))
        return child

    def _move_site(self, child: Genome, site: int) -> bool:
        """Make a move at the site, or return False to leave this area's move to its links."""
        space, rng, design = self.space, self.rng, child.design
        draw, is_open = rng.random(), design[site] != CLOSED
        if site in self.switchable and draw < (tuned.SWITCH_OPEN if is_open else tuned.SWITCH_CLOSED):
            peers = space.neighbours[site]
            rivals = [
                one
                for one in peers[(design[peers] != CLOSED) != is_open].tolist()
                if one in self.members[site]
            ]
            for one in [site, rng.choice(rivals)] if rivals and rng.random() < tuned.SWITCH_RIVAL else [site]:
                design[one] = CLOSED if design[one] != CLOSED else rng.choice(space.open_choices[one])
            if rng.random() < tuned.RECAP_AREA:
                near, share = self.near[site], rng.choice(tuned.RECAPPED_SHARES)
                child.capped[near] = space.cappable[near] & (self.noise.random(len(near)) < share)
            return True
        if is_open and draw < tuned.CHANGE_LEVEL and len(space.open_choices[site]) > 1:
            design[site] = rng.choice(
                [choice for choice in space.open_choices[site] if choice != design[site]]
            )
            return True
        if is_open and draw < tuned.CHANGE_CAP and space.cappable[site]:
            child.capped[site] = not child.capped[site]
            if rng.random() < tuned.TRADE_CAP and len(peers := space.neighbours.get(site, self.centres[:0])):
                rival = favouring_first(rng, peers, tuned.TRADE_CAP_BIAS)
                child.capped[rival] = space.cappable[rival] and not child.capped[site]
            return True
        return False

    def _one_each(self, of_lane: np.ndarray, eligible: np.ndarray, wanted: list[bool]) -> np.ndarray:
        """One of the eligible lanes [L], at random, in each area that wants one."""
        lanes = self.noise.permutation(np.flatnonzero(eligible & np.array([*wanted, False])[of_lane]))
        return lanes[np.unique(of_lane[lanes], return_index=True)[1]]
