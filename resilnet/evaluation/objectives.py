"""The three objectives, all minimised."""

from collections.abc import Iterable

import numpy as np

from resilnet.errors import InputError
from resilnet.network.findings import suggestion
from resilnet.network.model import Network

OBJECTIVES = ("cost", "impact", "non_resiliency")


def choose_objectives(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """The named objectives in standard order. Takes a list or comma-separated text; None is all."""
    if names is None:
        return OBJECTIVES
    parts = names.split(",") if isinstance(names, str) else names
    chosen = [part.strip().lower().replace("-", "_") for part in parts if part.strip()]
    remedy = f"Choose from {', '.join(OBJECTIVES)}."
    for name in chosen:
        if name not in OBJECTIVES:
            raise InputError(f"Unknown objective {name!r}. {remedy}{suggestion(name, OBJECTIVES)}")
    if not chosen:
        raise InputError(f"No objective given. {remedy}")
    return tuple(name for name in OBJECTIVES if name in chosen)


def priced_objectives(network: Network) -> tuple[str, ...]:
    """The objectives for which the network gives any figure. The others are 0 in every plan."""
    sites = network.sites
    sources = (network.supply, network.production, network.reserves)
    impacts = [
        sites.impact,
        np.nan_to_num(network.lanes.unit_impact),
        *(source.unit_impact for source in sources),
    ]
    penalties = [sites.node_penalty, sites.may_be_critical, network.lanes.link_penalty]
    priced = (True, any(part.any() for part in impacts), any(part.any() for part in penalties))
    return tuple(name for name, given in zip(OBJECTIVES, priced, strict=True) if given)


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
