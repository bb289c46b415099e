"""The objectives of both models. Solvers minimise each one times its sign."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from resilnet.errors import InputError
from resilnet.network.model import BaseNetwork, Network
from resilnet.network.provisions.schema import SCORES
from resilnet.tables.findings import suggestion

OBJECTIVES = ("cost", "impact", "non_resiliency")
"""Those that every network with scenarios has."""
LOCATION_OBJECTIVES = ("cost", "conservatism", "investment")
EVERY_OBJECTIVE = (*OBJECTIVES, *SCORES, *LOCATION_OBJECTIVES[1:])
SERVICE = ("expected_service", "worst_service")
SHARES = ("conservatism", *SERVICE)
"""The figures that are shown as percentages."""
MAXIMISED = (*SCORES, *SHARES)


def objectives_of(network: BaseNetwork) -> tuple[str, ...]:
    if not isinstance(network, Network):
        return LOCATION_OBJECTIVES
    return (*OBJECTIVES, *SCORES) if network.scores.given.any() else OBJECTIVES


def figures_of(network: BaseNetwork) -> tuple[str, ...]:
    """The objectives, and what else plans are judged by."""
    return (*objectives_of(network), *(SERVICE if isinstance(network, Network) else ()))


def signs(names: Iterable[str]) -> np.ndarray:
    """−1 for each figure of which more is better, and otherwise 1."""
    return np.array([-1.0 if name in MAXIMISED else 1.0 for name in names])


def minimised(table: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """These columns, times their signs."""
    return table[list(names)].to_numpy(dtype=float) * signs(names)


def choose_objectives(names: str | Iterable[str] | None, network: BaseNetwork) -> tuple[str, ...]:
    """The named objectives in standard order. Takes a list or comma-separated text; None is all."""
    known = objectives_of(network)
    if names is None:
        return known
    parts = names.split(",") if isinstance(names, str) else names
    chosen = [part.strip().lower().replace("-", "_") for part in parts if part.strip()]
    remedy = f"Choose from {', '.join(known)}."
    for name in chosen:
        if name in SCORES and known == OBJECTIVES:
            raise InputError(f"{network.name} has no {name} score. Add the table site_scores. {remedy}")
        if name not in known:
            raise InputError(f"Unknown objective {name!r}. {remedy}{suggestion(name, known)}")
    if not chosen:
        raise InputError(f"No objective given. {remedy}")
    return tuple(name for name in known if name in chosen)


def priced_objectives(network: BaseNetwork) -> tuple[str, ...]:
    """The objectives for which the network gives any figure. The others are 0 in every plan."""
    if not isinstance(network, Network):
        return LOCATION_OBJECTIVES
    sites = network.sites
    impacts = [
        sites.impact,
        network.options.impact,
        network.stocking.unit_impact,
        np.nan_to_num(network.lanes.unit_impact),
        *(source.unit_impact for source in network.sources),
    ]
    penalties = [sites.node_penalty, sites.may_be_critical, network.lanes.link_penalty]
    priced = (True, any(map(np.any, impacts)), any(map(np.any, penalties)), *network.scores.given)
    return tuple(name for name, given in zip((*OBJECTIVES, *SCORES), priced, strict=True) if given)


def varying_objectives(network: BaseNetwork, objectives: Iterable[str]) -> list[str]:
    """Those of `objectives` that are priced, or else cost."""
    return [name for name in objectives if name in priced_objectives(network)] or ["cost"]


def robust_cost(network: Network, operating_cost: np.ndarray, lost: np.ndarray) -> tuple[float, float, float]:
    """E[z], λ·E|z − E[z]| and ξ·E[lost units], from each scenario's operating cost z and lost units."""
    probability, settings = network.probability, network.settings
    expected = float(probability @ operating_cost)
    deviation = float(probability @ np.abs(operating_cost - expected))
    return (
        expected,
        settings.variability_weight * deviation,
        settings.shortage_weight * float(probability @ lost),
    )
