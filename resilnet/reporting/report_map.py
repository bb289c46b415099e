"""What the maps of all of a report's plans have in common: the sites, the land, and the disruptions."""

from typing import Any

import numpy as np

from resilnet.models import model_of
from resilnet.reporting import outlines
from resilnet.reporting.disruptions import effects_of, hit_sites
from resilnet.reporting.map_layout import MANY_SITES, ROLE_COLOURS, is_customer, site_layout, tier_of
from resilnet.reporting.report_block import Block
from resilnet.reporting.shortages import CLOSED_COLOUR, HIT_COLOUR, SERVICE_CLASSES
from resilnet.results.run import Run, network_with_service


def map_data(run: Run, block: Block) -> dict[str, Any]:
    """In the array `outlines`, a point that is NaN ends each ring."""
    network, features = run.network, model_of(run.network).map_features()
    layout, customers, tiers = site_layout(network), is_customer(network), tier_of(network.sites.role)
    rings = [] if layout.tiers else outlines.outlines_near(layout.x, layout.y)
    points = [np.zeros((0, 2)), *(part for ring in rings for part in (ring, np.full((1, 2), np.nan)))]
    block.add({"outlines": np.vstack(points).astype("<f4")})
    views = {"all sites": np.ones(len(customers), bool)}
    if not layout.tiers and not (region := layout.around(customers)).all():
        views = {"the customers' region": region} | views
    frames = {name: layout.frame(sites) for name, sites in views.items()}
    shipping = set(tiers[np.unique(features.pairs[0])])
    return {
        "x": layout.x.tolist(),
        "y": layout.y.tolist(),
        "columns": layout.tiers,
        "views": [
            {"name": name, "aspect": frame.aspect, **frame._asdict()} for name, frame in frames.items()
        ],
        "tierOf": tiers.tolist(),
        "tiers": [role for role in ROLE_COLOURS if role in shipping],
        "customers": customers.tolist(),
        "hosts": features.customers.tolist(),
        "ring": features.ring,
        "ringed": features.ringed.astype(int).tolist(),
        "manySites": MANY_SITES,
        "roleColours": list(ROLE_COLOURS.items()),
        "serviceClasses": SERVICE_CLASSES,
        "mapColours": {
            "land": outlines.LAND,
            "border": outlines.BORDER,
            "sea": outlines.SEA,
            "hit": HIT_COLOUR,
            "closed": CLOSED_COLOUR,
        },
        "credit": outlines.CREDIT if rings else "",
    }


def disruption_data(run: Run, block: Block) -> dict[str, Any]:
    """For each scenario, the sites that it hits, and what it does where and when. Closed lanes are arrays."""
    if (network := network_with_service(run)) is None:
        return {"hit": [], "effects": [], "routes": []}
    effects, lanes = effects_of(network), network.lanes
    scenario, lane = np.nonzero(lanes.out.any(axis=1))
    columns = {"scenario": scenario} | {
        name: getattr(lanes, name)[lane] for name in ("origin", "destination", "route")
    }
    block.add({f"closed.{name}": values.astype("<u4") for name, values in columns.items()})
    block.add({"closedPeriods": lanes.out[scenario, :, lane].astype("u1")})
    return {
        "routes": network.labels.routes,
        "hit": [_places(row) for row in hit_sites(effects)],
        "effects": [
            [
                {"words": words, "sites": _places(sites[scenario]), "periods": _places(periods[scenario])}
                for words, sites, periods, _ in effects
                if periods[scenario].any()
            ]
            for scenario in range(network.shape[0])
        ],
    }


def _places(flags: np.ndarray) -> list[int]:
    return list(np.flatnonzero(flags).tolist())
