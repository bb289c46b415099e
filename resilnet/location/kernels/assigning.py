"""Local search over the assignment of customers to the open sites.

Prices screen the moves, and a move is kept only if `appraise` confirms it. So the cost is always a real
plan's. Capacities are soft at first, and their penalty rises until they hold.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from resilnet.evaluation.kernels.compiling import entry_point, inlined, kernel
from resilnet.location.instance import Instance
from resilnet.location.kernels.appraising import appraise
from resilnet.location.kernels.ranking import digest_of
from resilnet.location.kernels.workspace import (
    EFFORT,
    OPENED,
    SLACK,
    SOURCES,
    VIOLATION,
    AssignmentWorkspace,
    Depots,
    Transport,
)
from resilnet.network.records import CLOSED

_GROWTH = 4.0
_LEAST_GAIN = 1e-10
_CHAIN_GAIN = 0.015
"""Chains seldom save more than this share of the operating cost."""
_NOBODY = -1


@inlined
def _drawn(depots: Depots, site: int, load: float) -> float:
    """The reliable capacity that a site takes at this load: its own, or cover."""
    return min(load, depots.capacity[site]) if depots.reliable[site] else max(load - depots.kept[site], 0.0)


@inlined
def _change(depots: Depots, site: int, load: float, added: float, penalty: float) -> tuple[float, float]:
    """What adding to this load costs at the current prices, and the reliable capacity that it takes."""
    drawn, capacity = _drawn(depots, site, load + added) - _drawn(depots, site, load), depots.capacity[site]
    over = max(load + added - capacity, 0.0) - max(load - capacity, 0.0)
    return depots.price[site] * drawn + penalty * over, drawn


@inlined
def _size(instance: Instance, customer: int, threshold: float) -> float:
    """What a customer adds to a load whose deviations count above this threshold."""
    counted = max(instance.deviation[customer] - threshold, 0.0)
    return instance.demand[customer] + min(instance.demand_budget, 1.0) * counted


@kernel
def _best_move(
    instance: Instance,
    work: AssignmentWorkspace,
    depots: Depots,
    customer: int,
    penalty: float,
    chained: bool,
    bar: float,
) -> tuple[int, int, int]:
    """The customer's best new site, if the prices say that it changes the cost by less than `bar`.

    If `chained`, one of that site's customers moves on to make room: it and its new site are returned too.
    """
    home, opened, slack = work.assigned[customer], depots.opened[: work.counts[OPENED]], work.totals[SLACK]
    size, weight, delivery = _size(instance, customer, depots.leaving[home]), work.weight, instance.delivery
    relief, released = _change(depots, home, depots.load[home], -size, penalty)
    relief -= weight[customer] * delivery[home, customer]
    move, nearest, second, least, next_least = (_NOBODY, _NOBODY, _NOBODY), _NOBODY, _NOBODY, bar, bar
    work.totals[EFFORT] += len(opened)
    for site in opened:
        change = relief + weight[customer] * delivery[site, customer]
        if site == home or change >= bar:
            continue
        if not chained:
            added = _size(instance, customer, depots.entering[site])
            strain, drawn = _change(depots, site, depots.load[site], added, penalty)
            change += strain + penalty * max(released + drawn - slack, 0.0)
            if change < bar:
                bar, move = change, (site, _NOBODY, _NOBODY)
        elif change < least:
            second, next_least, nearest, least = nearest, least, site, change
        elif change < next_least:
            second, next_least = site, change
    for site, gain in ((nearest, least), (second, next_least)):
        if site == _NOBODY:
            break
        added = _size(instance, customer, depots.entering[site])
        for other in range(len(work.assigned)):
            if work.assigned[other] != site:
                continue
            net = added - _size(instance, other, depots.leaving[site])
            strain, drawn = _change(depots, site, depots.load[site], net, penalty)
            so_far = gain + strain - weight[other] * delivery[site, other]
            work.totals[EFFORT] += len(opened)
            for third in opened:
                change = so_far + weight[other] * delivery[third, other]
                if third == site or change >= bar:
                    continue
                load = depots.load[third] - (size if third == home else 0.0)
                strain, more = _change(
                    depots, third, load, _size(instance, other, depots.entering[third]), penalty
                )
                change += strain + penalty * max(released + drawn + more - slack, 0.0)
                if change < bar:
                    bar, move = change, (site, other, third)
    return move


@kernel
def _descend(
    instance: Instance,
    design: np.ndarray,
    work: AssignmentWorkspace,
    depots: Depots,
    transport: Transport,
    penalty: float,
    cutoff: float,
    first: int,
) -> float:
    """Move customers in turn, from `first`, until none gains.

    Chains are tried once single moves fail, unless the cost is then too far above `cutoff`.
    """
    assigned, customers = work.assigned, len(work.assigned)
    value = appraise(instance, design, work, depots, transport, penalty)
    customer, idle = first, 0
    while idle < (customers if value * (1 - _CHAIN_GAIN) > cutoff else 2 * customers):
        bar = -_LEAST_GAIN * value
        site, other, third = _best_move(instance, work, depots, customer, penalty, idle >= customers, bar)
        idle += 1
        if site != _NOBODY:
            home, assigned[customer] = assigned[customer], site
            if other != _NOBODY:
                assigned[other] = third
            tried = appraise(instance, design, work, depots, transport, penalty)
            if tried - value < bar:
                value, idle = tried, 0
            else:
                assigned[customer] = home
                if other != _NOBODY:
                    assigned[other] = site
                appraise(instance, design, work, depots, transport, penalty)
        customer = (customer + 1) % customers
    return value


@kernel
def _adopt(
    instance: Instance, design: np.ndarray, work: AssignmentWorkspace, depots: Depots, transport: Transport
) -> bool:
    """Open the design's sites, and give each customer without one the nearest. False if one has none."""
    opened = sources = 0
    for site in range(len(design)):
        choice = design[site]
        if choice != CLOSED:
            depots.opened[opened], depots.reliable[site] = site, instance.reliable[site, choice]
            depots.capacity[site], depots.kept[site] = (
                instance.capacity[site, choice],
                instance.kept[site, choice],
            )
            opened += 1
            if depots.reliable[site]:
                transport.source[sources] = site
                sources += 1
    work.counts[OPENED], work.counts[SOURCES], work.totals[EFFORT] = opened, sources, 0.0
    complete = True
    for customer in range(len(work.assigned)):
        work.by_exposure[customer], home = customer, work.assigned[customer]
        if home == _NOBODY or design[home] == CLOSED or instance.delivery[home, customer] == np.inf:
            home, least = _NOBODY, np.inf
            for site in depots.opened[:opened]:
                if instance.delivery[site, customer] < least:
                    home, least = site, instance.delivery[site, customer]
            work.assigned[customer] = home
            complete &= home != _NOBODY
    return complete


def _cached(digest: str) -> Callable[..., bool]:
    def assign(
        instance: Instance,
        design: np.ndarray,
        work: AssignmentWorkspace,
        depots: Depots,
        transport: Transport,
        penalty: float,
        top_penalty: float,
        cutoff: float,
        first: int,
    ) -> bool:
        """Improve `work.assigned`, and leave its cover and totals. False if a customer has no site.

        It gives up at `top_penalty`, or once even the penalised operating cost is above `cutoff`.
        """
        if not digest or not _adopt(instance, design, work, depots, transport):
            return False
        for _ in range(5):
            value = _descend(instance, design, work, depots, transport, penalty, cutoff, first)
            if work.totals[VIOLATION] == 0 or value > cutoff:
                return True
            penalty *= _GROWTH
        _descend(instance, design, work, depots, transport, top_penalty, cutoff, first)
        return True

    return entry_point(assign)


assign = _cached(digest_of(Path(__file__).parent))
