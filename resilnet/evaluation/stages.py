"""The tree of scenarios that must act alike, laid out for the kernels."""

import numpy as np

from resilnet.evaluation.kernels.arrays import Stages
from resilnet.network.records import Network


def make_stages(network: Network) -> Stages:
    owner, (scenarios, periods) = network.alike.astype(np.int64), network.alike.shape
    members = np.lexsort(owner.T[::-1])
    place = members.argsort()
    rank = place - place[owner[:, 0]]
    size = np.column_stack([np.bincount(column, minlength=scenarios)[column] for column in owner.T])
    return Stages(
        members=members,
        place=place,
        rank=rank,
        first_own=np.count_nonzero(owner != np.arange(scenarios)[:, None], axis=1),
        owner=np.ascontiguousarray(owner),
        end=np.ascontiguousarray(place[owner] + size),
        number=np.ascontiguousarray(rank[owner] * periods + np.arange(periods)),
        reorders=bool((members != np.arange(scenarios)).any()),
    )
