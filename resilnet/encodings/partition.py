"""Partition crossover: the difference between two plans falls into pieces, and the good ones are taken.

A piece is a set of sites that changed flows join. Where links count period by period, it may also be confined
to one scenario and period. The ledger gives each piece's change in the objectives, and these add up. The idea
is that of Whitley, Hains and Howe (2009) for the travelling salesman.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from resilnet.core.encoding import Individual
from resilnet.encodings.genome import Genome
from resilnet.encodings.router import LocalSearch
from resilnet.network.records import Network
from resilnet.tuning import local_search as tuned

_SAME = 1e-7
MOST_MIXED = 2 ** (tuned.HALVINGS + 1) - 1
"""The most evaluations that taking good pieces can need."""


class Pieces(NamedTuple):
    label: np.ndarray  # [slots, N] the piece of each site in each slot
    change: np.ndarray  # [pieces, LEDGER] from the first plan to the second


def pieces(search: LocalSearch, one: Individual, other: Individual) -> Pieces:
    evaluator = search.router.evaluator
    lanes, first, second = evaluator.network.lanes, one.routing, other.routing
    slots, sites, parts = first.ledger.shape
    difference = np.zeros(slots * len(lanes))
    difference[first.links] = first.checksum
    difference[second.links] -= second.checksum
    slot, lane = np.divmod(np.flatnonzero(np.abs(difference) > _SAME), len(lanes))
    tails, heads = slot * sites + lanes.origin[lane], slot * sites + lanes.destination[lane]
    search.effort += len(difference)
    change = (second.ledger - first.ledger).reshape(-1, parts)
    differs = (first.design != second.design) | (first.critical != second.critical)
    if (provisioner := evaluator.provisioner) and first.provisions and second.provisions:
        before = provisioner.site_charges(first.design, first.provisions)
        after = provisioner.site_charges(second.design, second.provisions)
        change[:sites, : before.shape[1]] += after - before
        differs |= (after != before).any(axis=1)
    if slots > 1:
        # A site's choice, its provisions and its criticality hold in all slots at once.
        decided = np.flatnonzero(differs)
        tails = np.append(tails, np.tile(decided, slots))
        heads = np.append(heads, np.add.outer(np.arange(slots) * sites, decided))
    graph = coo_array((np.ones(len(tails)), (tails, heads)), (slots * sites, slots * sites))
    count, label = connected_components(graph, directed=False)
    sums = [np.bincount(label, change[:, part], count) for part in range(parts)]
    return Pieces(label.reshape(slots, sites), np.column_stack(sums))


def take_good_pieces(search: LocalSearch, plan: Individual, other: Individual) -> Individual:
    """Take the pieces of `other` that lower the weighted sum: all at once or, if that fails, by halves."""
    found, noise = pieces(search, plan, other), _SAME * abs(search.value(plan.routing))
    loss = found.change @ search.router.pricing.weights(plan.genome)
    good = loss.argsort(kind="stable")[: np.count_nonzero(loss < -noise)]
    if len(good) and not other.routing.violation and not (loss > noise).any():
        return other

    def take(plan: Individual, chosen: np.ndarray, halvings: int) -> Individual:
        if not len(chosen := _keeping_service(search, plan, other, found, chosen)):
            return plan
        mixed = search.route(_mixed(search, plan, other, np.isin(found.label, chosen)), plan.routing)
        if search.is_better(mixed.routing, plan.routing):
            return mixed
        if len(chosen) == 1 or not halvings:
            return plan
        return take(take(plan, chosen[::2], halvings - 1), chosen[1::2], halvings - 1)

    return take(plan, good, tuned.HALVINGS)


def take_feasible_pieces(search: LocalSearch, plan: Individual, other: Individual) -> Individual:
    """Take all the pieces of `other` that keep the rules, good or bad."""
    found = pieces(search, plan, other)
    chosen = _keeping_service(search, plan, other, found, np.flatnonzero(found.change.any(axis=1)))
    mixed = search.route(_mixed(search, plan, other, np.isin(found.label, chosen)), plan.routing)
    return plan if mixed.routing.violation else mixed


def take_cheapest_pieces(search: LocalSearch, plan: Individual, other: Individual, share: float) -> None:
    """Go a `share` of the way to `other`, by the pieces that cost least for their size."""
    found, weights = pieces(search, plan, other), search.router.pricing.weights(plan.genome)
    size = np.abs(found.change) @ weights
    real = np.flatnonzero(size > _SAME * abs(search.value(plan.routing)))
    order = real[np.argsort(found.change[real] @ weights / size[real], kind="stable")]
    chosen = _keeping_service(search, plan, other, found, order[: 1 + int(share * (len(real) - 1))])
    if 0 < len(chosen) < len(real):
        search.route(_mixed(search, plan, other, np.isin(found.label, chosen)), plan.routing)


def _keeping_service(
    search: LocalSearch, plan: Individual, other: Individual, found: Pieces, wanted: np.ndarray
) -> np.ndarray:
    """The pieces `wanted`, in turn, without those that would lose more sales than the rules allow."""
    if not len(wanted):
        return wanted
    evaluator = search.router.evaluator
    network, demand = evaluator.network, evaluator.network.demand
    before, after = (evaluator.lost_sales(one.routing) for one in (plan, other))
    scenario, period, entry = cells = np.nonzero(np.abs(after - before) > _SAME * demand.quantity)
    slot = (scenario * network.settings.all_periods + period) % len(found.label)
    piece, more = found.label[slot, demand.site[entry]], (after - before)[cells]
    floor = np.ravel_multi_index((scenario, period, demand.item[entry]), demand.total.shape)
    may_lose = demand.total * (1 + _SAME - network.min_service)[:, None, None]
    room = (may_lose - before @ (demand.item[:, None] == np.arange(network.shape[3]))).ravel()
    own_floor = np.where(demand.must_be_met[cells], 1.0, demand.min_service[cells])
    barred = set(piece[after[cells] > (1 + _SAME - own_floor) * demand.quantity[cells]].tolist())
    for one in wanted[np.isin(wanted, piece)].tolist():
        left = room - np.bincount(floor[piece == one], more[piece == one], len(room))
        if one in barred or (left < np.minimum(room, 0)).any():
            barred.add(one)
        else:
            room = left
    return wanted[~np.isin(wanted, list(barred))]


def _mixed(search: LocalSearch, plan: Individual, other: Individual, taken: np.ndarray) -> Genome:
    """`taken` [slots, N] comes from `other`. No site becomes critical that was not so in its own plan."""
    space, genome = search.router.space, plan.genome.copy()
    genome.design = np.where(taken[0], other.genome.design, genome.design)
    genome.capped = space.cappable & ~np.where(taken[0], other.routing.critical, plan.routing.critical)
    np.copyto(genome.links, other.genome.links, where=taken[:, space.network.lanes.destination])
    _take_provisions(space.network, genome, other.genome, taken[0])
    return genome


def _take_provisions(network: Network, child: Genome, donor: Genome, taken: np.ndarray) -> None:
    """Give the child the donor's provisions at these sites [N]."""
    if child.provisions and donor.provisions:
        sites = (network.options.site, network.orders.site, network.safety_stock.site, network.lasting.site)
        for ours, theirs, site in zip(child.provisions, donor.provisions, sites, strict=True):
            np.copyto(ours, theirs, where=taken[site])
