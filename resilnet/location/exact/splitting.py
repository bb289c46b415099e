"""Where to split a part of the plans: at the decision on which the relaxed solutions disagree most."""

import numpy as np

from resilnet.location.exact.dual import Part
from resilnet.location.exact.kernels.lagrangian_bound import Relaxed
from resilnet.location.instance import Instance
from resilnet.network.records import CLOSED

_UNLIKELY, _CERTAIN = 0.1, 0.9
_CLEAR_FRACTION = 0.2
_ASSIGNMENT_STAKE = 0.2
"""The share of a customer's price that settling its site is taken to be worth."""


def split(instance: Instance, part: Part, relaxed: Relaxed, prices: np.ndarray) -> list[Part]:
    """Two parts that together hold all its plans, or none if it has one design and one assignment left."""
    branch, allowed, total = part.branch, part.branch.allowed, relaxed.chosen[0].sum()
    chosen = relaxed.chosen / total
    reliable = float(chosen[instance.reliable].sum())
    if _CLEAR_FRACTION < reliable % 1 < 1 - _CLEAR_FRACTION and branch.fewest <= int(reliable) < branch.most:
        halves = branch._replace(most=int(reliable)), branch._replace(fewest=int(reliable) + 1)
        return [part._replace(branch=half) for half in halves]

    # A site's choices are split into the reliable and the rest, or into one and the rest.
    single = np.broadcast_to(
        np.eye(allowed.shape[1], dtype=bool)[:, None], (allowed.shape[1], *allowed.shape)
    )
    sides = np.concatenate([instance.reliable[None], single]) & allowed
    share, spent = (sides * chosen).sum(axis=2), (sides * chosen * instance.fixed).sum(axis=2)
    # Doubt × stake: share × (1 − share) × the difference between the two sides' mean investments.
    stake = np.abs(spent - share * (chosen * instance.fixed).sum(axis=1))
    stake += share * (1 - share) * prices[: len(instance.demand)].mean()
    stake[~(sides.any(axis=2) & (allowed & ~sides).any(axis=2))] = -np.inf
    side, site = np.unravel_index(stake.argmax(), stake.shape)

    possible = part.deliveries(instance) < np.inf
    served = np.minimum(relaxed.served / total, 1.0)
    # Where nothing is in doubt, this settles a customer at the site that has it.
    doubt = _ASSIGNMENT_STAKE * served * (1.01 - served) * prices[: len(instance.demand)]
    doubt[~(possible & (possible.sum(axis=0) > 1))] = -np.inf
    if doubt.max() > stake[side, site]:
        server, customer = map(int, np.unravel_index(doubt.argmax(), doubt.shape))
        opened = allowed.copy()
        opened[server, CLOSED] = False
        return [
            Part(branch._replace(allowed=opened), (*part.rules, (server, customer, True))),
            Part(branch, (*part.rules, (server, customer, False))),
        ]
    if stake[side, site] == -np.inf:
        return []
    parts = []
    for kept in (sides[side, site], allowed[site] & ~sides[side, site]):
        narrowed = allowed.copy()
        narrowed[site] = kept
        parts.append(part._replace(branch=branch._replace(allowed=narrowed)))
    return parts


def plunge(instance: Instance, part: Part, relaxed: Relaxed) -> Part | None:
    """The part with its likeliest facilities built, the reliable ones first. None if no more are likely."""
    branch, chosen = part.branch, relaxed.chosen / relaxed.chosen[0].sum()
    share = np.where(branch.allowed.sum(axis=1, keepdims=True) > 1, chosen, 0.0)
    share[:, CLOSED] = 0.0
    if share.max() < _UNLIKELY:
        return None
    allowed, built = branch.allowed.copy(), share > _CERTAIN
    doubtful = share * ~built.any(axis=1, keepdims=True)
    reliable = doubtful * instance.reliable
    if doubtful.max() >= _UNLIKELY:
        built.flat[(reliable if reliable.sum() > 0.5 else doubtful).argmax()] = True
    allowed[built.any(axis=1)] = built[built.any(axis=1)]
    return part._replace(branch=branch._replace(allowed=allowed))
