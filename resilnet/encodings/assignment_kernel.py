"""Local search for the generalised assignment problem, with shifts and swaps.

An origin may be overloaded at a penalty. Its penalty rises while it is, and all fall once none is, so the
search crosses the edge of feasibility again and again, as in Yagiura, Ibaraki and Glover (2004).
"""

from typing import NamedTuple

import numpy as np

from resilnet.evaluation.kernels.compiling import entry_point, inlined

_RISE, _FALL = 1.25, 0.6
"""How the penalty on overload moves. Not in `tuning`, since numba's cache would miss a change there."""
_SLACK = 1e-9


class AssignmentProblem(NamedTuple):
    cost: np.ndarray  # [customers, origins] of serving all of the need; inf where there is no lane
    need: np.ndarray  # [customers]
    room: np.ndarray  # [origins]
    candidates: np.ndarray  # [customers, a few] the origins worth trying


class AssignmentWorkspace(NamedTuple):
    origin: np.ndarray  # [customers]
    members: np.ndarray  # [origins, customers] each origin's customers, as of the start of a pass
    size: np.ndarray  # [origins] of those
    excess: np.ndarray  # [origins] load less room
    penalty: np.ndarray  # [origins] per unit of overload


def new_workspace(problem: AssignmentProblem) -> AssignmentWorkspace:
    customers, origins = problem.cost.shape
    near = np.take_along_axis(problem.cost, problem.candidates[:, :2], axis=1)
    regret = np.ptp(near, axis=1) / problem.need
    typical = float(np.median(regret[regret < np.inf])) if (regret < np.inf).any() else 0.0
    return AssignmentWorkspace(
        origin=np.zeros(customers, np.int64),
        members=np.zeros((origins, customers), np.int32),
        size=np.zeros(origins, np.int64),
        excess=-problem.room * (1 + _SLACK),
        penalty=np.full(origins, typical or 1.0),
    )


@inlined
def _overload_change(work: AssignmentWorkspace, origin: int, added: float) -> float:
    return work.penalty[origin] * (max(work.excess[origin] + added, 0.0) - max(work.excess[origin], 0.0))


@entry_point
def assign(
    problem: AssignmentProblem, best: np.ndarray, work: AssignmentWorkspace, passes: int, seed: int
) -> int:
    """Improve `best` [customers] in place, to the least overload and then cost. Returns the steps taken."""
    cost, need, origin = problem.cost, problem.need, work.origin
    for customer in range(len(need)):
        origin[customer] = best[customer]
        work.excess[best[customer]] += need[customer]
    least_overload, least_cost, steps = np.inf, np.inf, 0
    for _ in range(passes):
        for site in range(len(work.size)):
            work.size[site] = 0
        for customer in range(len(need)):
            work.members[origin[customer], work.size[origin[customer]]] = customer
            work.size[origin[customer]] += 1
        seed = (seed * 1103515245 + 12345) % 2147483648
        for place in range(len(need)):
            customer = (place + seed) % len(need)
            old, target, partner, gain = origin[customer], -1, -1, -1e-12 * cost[customer, origin[customer]]
            relief = work.penalty[old] * max(work.excess[old], 0.0)
            for new in problem.candidates[customer]:
                extra = cost[customer, new] - cost[customer, old]
                if new == old or extra == np.inf:
                    continue
                change = extra + _overload_change(work, old, -need[customer])
                change += _overload_change(work, new, need[customer])
                if change < gain:
                    target, partner, gain = new, -1, change
                hope = extra - relief - work.penalty[new] * max(work.excess[new], 0.0)
                steps += work.size[new]
                for member in range(work.size[new]):
                    other = work.members[new, member]
                    back = cost[other, old] - cost[other, new]
                    if hope + back < gain and origin[other] == new:
                        moved = need[customer] - need[other]
                        change = extra + back + _overload_change(work, old, -moved)
                        change += _overload_change(work, new, moved)
                        if change < gain:
                            target, partner, gain = new, other, change
            if target >= 0:
                moved = need[customer] - (need[partner] if partner >= 0 else 0.0)
                work.excess[old] -= moved
                work.excess[target] += moved
                origin[customer] = target
                if partner >= 0:
                    origin[partner] = old
        overload = total = 0.0
        for site in range(len(work.size)):
            overload += max(work.excess[site], 0.0)
        for customer in range(len(need)):
            total += cost[customer, origin[customer]]
        if overload < least_overload or (overload == least_overload and total < least_cost):
            least_overload, least_cost = overload, total
            for customer in range(len(need)):
                best[customer] = origin[customer]
        for site in range(len(work.size)):
            seed = (seed * 1103515245 + 12345) % 2147483648
            if work.excess[site] > 0:
                work.penalty[site] *= _RISE
            elif overload == 0:
                work.penalty[site] *= _FALL + (1 - _FALL) * seed / 2147483648
    return steps
