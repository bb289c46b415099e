"""The baseline: a design, usually today's, that plans are set against."""

import threading
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from resilnet.core.plan import PlanArrays
from resilnet.core.protocol import Announce, Model
from resilnet.core.score import Score
from resilnet.files import atomic_file
from resilnet.loading import with_scenarios
from resilnet.models import AnyNetwork, model_of
from resilnet.network.records import CLOSED, Labels
from resilnet.results.packed_plan import pack, wanted_in
from resilnet.results.plan_store import read_plans, write_plans

TODAY_FILE = "today.npz"

_todays_plans: WeakKeyDictionary[AnyNetwork, PlanArrays] = WeakKeyDictionary()
_routing = threading.Lock()


class Baseline(NamedTuple):
    """A design's cheapest plan or, if it cannot keep every rule, its nearest miss."""

    plan: PlanArrays
    score: Score
    out_of_reach: str  # the customers that it cannot serve at all, and why
    is_today: bool  # it is the design of the table `today`

    @property
    def name(self) -> str:
        return "today's network" if self.is_today else "the baseline"

    @property
    def short_name(self) -> str:
        return "today" if self.is_today else "the baseline"


def _baseline(model: Model, plan: PlanArrays, is_today: bool = False) -> Baseline:
    return Baseline(plan, model.scorer()(plan), model.out_of_reach(plan.design), is_today)


def route_baseline(model: Model, design: np.ndarray, announce: Announce) -> Baseline:
    return _baseline(model, model.cheapest_plan(design, "flow", announce))


def todays_baseline(model: Model, announce: Announce = lambda: None) -> Baseline | None:
    """That of the table `today`, if the network has one. It is routed once for each network."""
    if not model.network.gives("today"):
        return None
    network = with_scenarios(model.network, "The table today")  # type: ignore[arg-type]
    assert network.today is not None
    with _routing:
        if network not in _todays_plans:
            _todays_plans[network] = route_baseline(model, network.today, announce).plan
        plan = _todays_plans[network]
    return _baseline(model, plan, is_today=True)


def write_today(network: AnyNetwork, folder: Path) -> None:
    """Keep today's plan in a run folder, so that later commands need not route it again."""
    if (today := todays_baseline(model_of(network))) is not None:
        with atomic_file(folder / TODAY_FILE) as file:
            write_plans(file, [pack(today.plan, wanted_in(network))], network.labels)


def read_today(network: AnyNetwork, folder: Path) -> None:
    if network.gives("today") and (folder / TODAY_FILE).is_file():
        _todays_plans[network] = read_plans(folder / TODAY_FILE, network)[0].unpack()


def design_changes(labels: Labels, before: np.ndarray, after: np.ndarray) -> pd.DataFrame:
    """The sites at which two designs differ: site, baseline, picked."""

    def status(site: int, choice: int) -> str:
        if choice == CLOSED:
            return "closed"
        level, opens, closes = labels.described(site, choice)
        when = f" from period {opens}" if opens else f", closed from period {closes}" if closes else ""
        return (f"level {level}" if level else "open") + when

    rows = [
        (labels.sites[site], status(site, before[site]), status(site, after[site]))
        for site in np.flatnonzero(before != after).tolist()
    ]
    return pd.DataFrame(rows, columns=["site", "baseline", "picked"])
