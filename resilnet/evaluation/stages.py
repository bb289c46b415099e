"""The tree of scenarios that must act alike, laid out for the kernels."""

import numpy as np

from resilnet.evaluation.kernels.arrays import FlowModel, Solution, Stages
from resilnet.evaluation.kernels.weighing import LEAST_PROBABILITY
from resilnet.network.foresight import each_alone


def with_scenarios_apart(model: FlowModel) -> FlowModel:
    """A relaxation that is quick to solve, since each scenario acts for itself and has no Limits."""
    limits = model.limits
    none = limits._replace(most=limits.most[:0], first_option=limits.first_option[:1], stages=limits.periods)
    return model._replace(stages=make_stages(each_alone(*model.stages.owner.shape)), limits=none)


def as_guess(model: FlowModel, apart: Solution) -> Solution:
    """From the scenarios solved apart: in each stage, their mean multipliers, and no flows to keep.

    These give the bundle the same lower bound as its scenarios have apart, which is nearly its least cost.
    """
    scenarios, columns = len(model.probability), len(model.activities.site)
    listed, multiplier = slice(apart.first_binding[-1]), np.zeros((scenarios, columns))
    scenario = np.repeat(np.arange(scenarios), np.diff(apart.first_binding))
    multiplier[scenario, apart.binding[listed]] = apart.multiplier[listed]
    weight = np.repeat(np.maximum(model.probability, LEAST_PROBABILITY), columns)
    owned = (model.stages.owner[:, model.activities.period] * columns + np.arange(columns)).ravel()
    mean = np.bincount(owned, weight * multiplier.ravel())[owned] / np.bincount(owned, weight)[owned]
    scenario, column = np.divmod(np.flatnonzero(mean), columns)
    return apart._replace(
        first_binding=np.searchsorted(scenario, np.arange(scenarios + 1)),
        binding=column.astype(np.int32),
        multiplier=mean[mean != 0],
        fingerprint=np.zeros(scenarios, np.int64),
    )


def make_stages(alike: np.ndarray) -> Stages:
    owner, (scenarios, periods) = alike.astype(np.int64), alike.shape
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
