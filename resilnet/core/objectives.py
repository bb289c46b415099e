"""Every objective and other figure of a plan, by name. Solvers minimise each objective times its sign."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto

import numpy as np
import pandas as pd

from resilnet.errors import InputError
from resilnet.network.records import BaseNetwork
from resilnet.tables.findings import suggestion


class Sense(IntEnum):
    """Its value is the sign that makes less better."""

    MIN = 1
    MAX = -1


class Use(Enum):
    DEFAULT = auto()  # traded off unless the user chooses other objectives
    OPTIONAL = auto()  # traded off only if the user chooses it
    REPORTED = auto()  # never traded off


SHARE = "share"
"""The unit of a figure from 0 to 1, which is shown as a percentage."""


@dataclass(frozen=True)
class Objective:
    """A figure by which plans are judged. It is a column of every front whose network has it."""

    name: str
    sense: Sense
    label: str
    unit: str = ""  # SHARE, the name of the setting that holds the unit, or none
    best: str = ""  # what a summary calls the plan that is best in it
    use: Use = Use.DEFAULT
    models: tuple[str, ...] = ("scenario",)  # the `model_name` of the networks that have it
    needs: str = ""  # the table, or its column or setting, that a network needs to have it, if any

    def unit_in(self, settings: object) -> str:
        """The unit as a network's settings name it."""
        return "" if self.unit == SHARE else getattr(settings, self.unit, "")


_RECORDS = (
    Objective("cost", Sense.MIN, "Cost", "currency", "cheapest", models=("scenario", "location")),
    Objective("impact", Sense.MIN, "Impact", "impact_unit", "cleanest"),
    Objective("non_resiliency", Sense.MIN, "Non-resiliency", best="simplest"),
    Objective("social", Sense.MAX, "Social score", best="most social", needs="site_scores"),
    Objective("environmental", Sense.MAX, "Environmental score", best="greenest", needs="site_scores"),
    Objective("conservatism", Sense.MAX, "Conservatism", SHARE, "safest", models=("location",)),
    Objective("investment", Sense.MIN, "Investment", "currency", "leanest", models=("location",)),
    Objective("expected_service", Sense.MAX, "Expected service", SHARE, "best served", Use.OPTIONAL),
    Objective("worst_service", Sense.MAX, "Worst service", SHARE, "safest", Use.OPTIONAL),
    Objective("worst_cost", Sense.MIN, "Worst cost", "currency", "least worst cost", Use.OPTIONAL),
    Objective("tail_cost", Sense.MIN, "Tail cost", "currency", "least tail cost", Use.OPTIONAL),
    Objective(
        "near_share",
        Sense.MAX,
        "Near share",
        SHARE,
        "nearest",
        Use.OPTIONAL,
        needs="settings.service_distance",
    ),
    Objective("revenue", Sense.MAX, "Revenue", "currency", use=Use.REPORTED, needs="demand.price"),
    Objective("profit", Sense.MAX, "Profit", "currency", use=Use.REPORTED, needs="demand.price"),
    Objective("spend", Sense.MIN, "Spending", "currency", use=Use.REPORTED, models=("scenario", "location")),
)
FIGURES = {record.name: record for record in _RECORDS}
"""Every record, in the order of a front's columns. All that follows is derived from it."""

EVERY_OBJECTIVE = tuple(one.name for one in _RECORDS if one.use is not Use.REPORTED)
OPTIONAL_OBJECTIVES = tuple(one.name for one in _RECORDS if one.use is Use.OPTIONAL)
MAXIMISED = tuple(one.name for one in _RECORDS if one.sense is Sense.MAX)
SHARES = tuple(one.name for one in _RECORDS if one.unit == SHARE)


def _records_of(model_name: str) -> list[Objective]:
    return [one for one in _RECORDS if model_name in one.models]


def default_objectives(model_name: str) -> tuple[str, ...]:
    """Those that every network of a model has, and trades off unless told otherwise."""
    return tuple(one.name for one in _records_of(model_name) if one.use is Use.DEFAULT and not one.needs)


OBJECTIVES = default_objectives("scenario")


def figures_of(network: BaseNetwork) -> tuple[str, ...]:
    """The objectives, and what else the network's plans are judged by."""
    own = _records_of(network.model_name)
    return tuple(one.name for one in own if not one.needs or network.gives(one.needs))


def objectives_of(network: BaseNetwork) -> tuple[str, ...]:
    """Those that are traded off by default, in the order of an evaluator's vector."""
    return tuple(name for name in figures_of(network) if FIGURES[name].use is Use.DEFAULT)


def choosable_objectives(network: BaseNetwork) -> tuple[str, ...]:
    return tuple(name for name in figures_of(network) if name in EVERY_OBJECTIVE)


def signs(names: Iterable[str]) -> np.ndarray:
    """−1 for each figure of which more is better, and otherwise 1."""
    return np.array([-1.0 if name in MAXIMISED else 1.0 for name in names])


def minimised(table: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """These columns, times their signs."""
    return table[list(names)].to_numpy(dtype=float) * signs(names)


def choose_objectives(names: str | Iterable[str] | None, network: BaseNetwork) -> tuple[str, ...]:
    """The named objectives in standard order. Takes a list or comma-separated text; None is the default."""
    if names is None:
        return objectives_of(network)
    known = choosable_objectives(network)
    parts = names.split(",") if isinstance(names, str) else names
    chosen = [part.strip().lower().replace("-", "_") for part in parts if part.strip()]
    remedy = f"Choose from {', '.join(known)}."
    for name in chosen:
        if name in known:
            continue
        if name in EVERY_OBJECTIVE and (record := FIGURES[name]) in _records_of(network.model_name):
            table, _, setting = record.needs.partition(".")
            lacking = f"the setting {setting}" if setting else f"the table {table}"
            raise InputError(f"{network.name} has no {record.label.lower()}. Add {lacking}. {remedy}")
        raise InputError(f"Unknown objective {name!r}. {remedy}{suggestion(name, known)}")
    if not chosen:
        raise InputError(f"No objective given. {remedy}")
    return tuple(name for name in known if name in chosen)


def varying_objectives(network: BaseNetwork, objectives: Iterable[str]) -> list[str]:
    """Those of `objectives` that can differ between plans, or else cost."""
    return [name for name in objectives if name not in network.unpriced] or ["cost"]
