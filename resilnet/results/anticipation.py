"""Finds plans that stock up for a disruption which has not begun, as only full foresight allows."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from resilnet.core.plan import PRODUCTION, STOCK, SUPPLY
from resilnet.network.foresight import alike_scenarios, each_alone
from resilnet.network.reachability import peak_need
from resilnet.network.records import Network
from resilnet.results.run import Run, network_with_service, packed_plan

_NOTICEABLE = 0.02
"""Less than this share of an item's need in one period is passed over."""


class StockingUp(NamedTuple):
    plan: int
    scenario: str
    period: str
    item: str
    quantity: float  # more than in the likeliest scenario that is alike up to then


def first_stocking_up(run: Run, plans: Iterable[int]) -> StockingUp | None:
    """The largest case in the first of these plans that has any."""
    network = network_with_service(run)
    if network is None or network.settings.foresight != "full" or min(network.shape[:2]) == 1:
        return None
    if not (len(network.storage) or network.lanes.lead_time.any()):
        return None
    usual = _likeliest_alike(network)
    if (usual == each_alone(*usual.shape)).all():
        return None
    need, labels = peak_need(network), network.labels
    for plan in dict.fromkeys(plans):
        held = _held(network, packed_plan(run, plan).activity_in(np.ones(len(usual), bool)))
        extra = held - held[usual, np.arange(usual.shape[1])]
        share = extra / np.where(need > 0, need, np.inf)
        if share.max() > _NOTICEABLE:
            scenario, period, item = cell = np.unravel_index(share.argmax(), share.shape)
            when = labels.scenarios[scenario], network.period_name(int(period))
            return StockingUp(plan, *when, labels.items[item], float(extra[cell]))
    return None


def _likeliest_alike(network: Network) -> np.ndarray:
    """[S, T]: the likeliest of the scenarios that are alike with each up to then."""
    alike, order = alike_scenarios(network), np.argsort(-network.probability, kind="stable")
    return np.column_stack([order[(column[:, None] == column[order]).argmax(axis=1)] for column in alike.T])


def _held(network: Network, activity: np.ndarray) -> np.ndarray:
    """[S, T, I]: in stock. Where goods can be under way, all that was bought or made so far stands for it."""
    takes_time = network.lanes.lead_time.any()
    rows = activity[np.isin(activity["kind"], (SUPPLY, PRODUCTION) if takes_time else STOCK)]
    held = np.zeros((*network.shape[:2], network.shape[3]))
    np.add.at(held, (rows["scenario"], rows["period"], rows["item"]), rows["quantity"])
    return held.cumsum(axis=1) if takes_time else held
