"""What the HTML report knows: names as JSON, and all figures as one compressed block of arrays."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from resilnet.core.objectives import OBJECTIVES, SHARE, Sense
from resilnet.core.score import Score
from resilnet.models import model_of
from resilnet.network.frozen import without_repeats
from resilnet.reporting import outlines
from resilnet.reporting.disruptions import effects_of, hit_sites
from resilnet.reporting.map_layout import MANY_SITES, ROLE_COLOURS, PairTotals, site_layout
from resilnet.reporting.pareto import shown_objectives
from resilnet.reporting.report_arrays import SHOWN_ROWS, UNLISTED, Arrays, ShownOperations, score_arrays
from resilnet.reporting.shortages import HIT_COLOUR, SERVICE_CLASSES, Shortages
from resilnet.reporting.style import COLOURS, axis_label
from resilnet.reporting.timelines import Timelines
from resilnet.results.baseline import Baseline
from resilnet.results.packed_plan import PackedPlan
from resilnet.results.plan_names import well_served
from resilnet.results.recommendation import CalmDrops, calm_advice, highlights, recommended_plan
from resilnet.results.roadmap import open_at_first, plans_over_years, present_costs
from resilnet.results.run import Run, network_with_periods, network_with_service, packed_plan, plan_scores

FLOW_BYTES = 6_500_000
"""The most that the arrays may take before compression. Beyond it, only some plans get flows on their map."""
_WORK, _THOROUGH_WORK = 400_000, 12_000_000
"""What may be spent on utilisation and freight, in rows of flows: when a run is saved, and by `report`."""
_WORK_PER_PLAN = 50_000


def report_data(run: Run, baseline: Baseline | None, opened: int, thorough: bool) -> dict[str, Any]:
    """Plans are counted from 0, and a baseline comes after the front's. `opened` is a plan's number."""
    network, count, model = run.network, len(run.front), model_of(run.network)
    labels, settings, features = network.labels, network.settings, model.map_features()
    plans = [packed_plan(run, plan) for plan in range(1, count + 1)]
    plans += [PackedPlan(*baseline.plan)] if baseline else []
    scores = [*plan_scores(run), *([baseline.score] if baseline else [])]
    arrays = score_arrays(scores, [figure.name for figure in model.figures], labels.sites)
    arrays["design"] = np.array([plan.design for plan in plans], "<u2")
    provided = [model.provided(plan.outline()) for plan in plans] if model.provisions() else []
    arrays["provisions"] = np.array(provided, "<f4")
    place_data, place_arrays = _map_data(run)
    arrays |= place_arrays
    timelines = _timelines(run)
    if timelines is not None:
        arrays["periodDemand"] = timelines.demand().astype("<f4")
    years = _years_data(run, scores, baseline, arrays)
    room = FLOW_BYTES - sum(array.nbytes for array in arrays.values())
    operations = _operations(run, plans, timelines, opened, room, _THOROUGH_WORK if thorough else _WORK)
    arrays |= operations.arrays()
    if operations.shortages is not None:
        arrays["wanted"] = operations.shortages.wanted.astype("<f4")
    drops = CalmDrops(run)
    place_data |= _disruption_data(run)
    return place_data | {
        "count": count,
        "opened": opened - 1,
        "recommended": recommended_plan(run) - 1,
        "titles": [(title, plan - 1) for title, plan in highlights(run).items() if title and count > 1],
        "notices": [drops.sentence(plan) for plan in range(1, count + 1)],
        "advice": calm_advice(run),
        "broken": list(baseline.score.violations) if baseline else None,
        "figures": {
            figure.name: {
                "label": axis_label(figure.name, settings),
                "maximised": figure.sense is Sense.MAX,
                "share": figure.unit == SHARE,
            }
            for figure in model.figures
        },
        "tiles": _tiles(run),
        "siteGroups": [
            {
                "heading": group.heading,
                "choices": group.choices.astype(int).tolist(),
                "namesLevel": group.names_level,
            }
            for group in model.site_groups()
        ],
        "provisions": model.provisions(),
        "mostRows": SHOWN_ROWS,
        "unlisted": UNLISTED,
        "hasScenarios": bool(scores[0].by_scenario),
        "ring": features.ring,
        "ringed": features.ringed.astype(int).tolist(),
        "customers": features.customers.tolist(),
        "axes": _axes(run),
        "unit": settings.quantity_unit or "units",
        "currency": settings.currency,
        "costParts": list(scores[0].cost_parts),
        "riskParts": list(scores[0].non_resiliency_parts),
        "limits": [name.replace("_", " ") for name in operations.limits],
        "scenarios": labels.scenarios,
        "probability": network.probability.tolist(),
        "sites": labels.sites,
        "items": labels.items,
        "periods": list(map(network.period_name, range(network.shape[1]))),
        "leadIn": 1 - labels.first_period,
        "timeline": None if timelines is None else timelines.description(),
        "levels": labels.levels,
        "states": network.sites.state.tolist(),
        "years": years,
        "roles": network.sites.role.tolist(),
        "optional": (network.sites.may_be_closed & network.sites.may_open).tolist(),
        "colours": COLOURS,
        "arrays": [[name, array.dtype.name, array.size] for name, array in arrays.items()],
        "block": base64.b64encode(
            zlib.compress(b"".join(map(np.ndarray.tobytes, arrays.values())), 1)
        ).decode(),
    }


def _map_data(run: Run) -> tuple[dict[str, Any], Arrays]:
    """What every plan's map has in common. In `outlines`, a point that is NaN ends each ring."""
    layout = site_layout(run.network)
    rings = [] if layout.tiers else outlines.outlines_near(layout.x, layout.y)
    points = [np.zeros((0, 2)), *(part for ring in rings for part in (ring, np.full((1, 2), np.nan)))]
    data = {
        "x": layout.x.tolist(),
        "y": layout.y.tolist(),
        "tiers": layout.tiers,
        "aspect": layout.aspect,
        "manySites": MANY_SITES,
        "roleColours": list(ROLE_COLOURS.items()),
        "serviceClasses": SERVICE_CLASSES,
        "mapColours": {
            "land": outlines.LAND,
            "border": outlines.BORDER,
            "sea": outlines.SEA,
            "hit": HIT_COLOUR,
        },
        "credit": outlines.CREDIT if rings else "",
    }
    return data, {"outlines": np.vstack(points).astype("<f4")}


def _disruption_data(run: Run) -> dict[str, Any]:
    """For each scenario, the sites that it hits, and what it does where and when."""
    if (network := network_with_service(run)) is None:
        return {"hit": [], "effects": []}
    effects = effects_of(network)
    return {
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


def _years_data(
    run: Run, scores: Sequence[Score], baseline: Baseline | None, arrays: Arrays
) -> dict[str, Any] | None:
    """What the roadmap needs, if the network plans over years. Its figures are added to the `arrays`."""
    if (network := network_with_periods(run)) is None or not plans_over_years(network):
        return None
    arrays["periodCosts"] = np.array([present_costs(score) for score in scores], "<f8")
    wanted = without_repeats(network.demand.quantity)
    by_site = np.zeros((len(wanted), *network.shape[1:3]), "<f4")
    np.add.at(
        by_site.T, network.demand.site, np.broadcast_to(wanted, (*by_site.shape[:2], wanted.shape[2])).T
    )
    arrays["periodWanted"] = by_site
    return {
        "discount": network.settings.discount[network.settings.lead_in :].tolist(),
        "openAtFirst": open_at_first(network, baseline.plan.design if baseline else None).tolist(),
        "baselineReaches": not (baseline and baseline.out_of_reach),
    }


def _places(flags: np.ndarray) -> list[int]:
    return list(np.flatnonzero(flags).tolist())


def _timelines(run: Run) -> Timelines | None:
    network = network_with_service(run)
    return Timelines(network) if network is not None and network.shape[1] > 1 else None


def _tiles(run: Run) -> list[str]:
    """The figures that stand large at the top of the page, with the worst case first after cost."""
    first = ["cost", "profit", "worst_service", "expected_service", "worst_cost", *run.objectives]
    if len(run.network.labels.scenarios) == 1:
        first = [name for name in first if not name.startswith("worst_")]
    return [name for name in dict.fromkeys(first) if name in run.front and name not in run.network.unpriced]


def _axes(run: Run) -> list[str]:
    """The figures that the front is first drawn with: across, up and as colour."""
    shown, (cost, _, non_resiliency) = shown_objectives(run), OBJECTIVES
    across_and_up = [cost, non_resiliency] if set(OBJECTIVES) <= set(shown) else shown[:2]
    services = [
        name
        for name in ("worst_service", "expected_service")
        if name in run.front and np.ptp(run.front[name]) > 1e-6
    ]
    return list(dict.fromkeys([*across_and_up, *services, *shown]))[:3]


def _operations(
    run: Run, plans: Sequence[PackedPlan], timelines: Timelines | None, opened: int, room: int, work: int
) -> ShownOperations:
    """Of as many plans as fit: those that a summary names, then the well served, then the rest, shuffled."""
    model, network, count = model_of(run.network), network_with_service(run), len(run.front)
    shortages = None if network is None else Shortages(network)
    operations = ShownOperations(len(plans), PairTotals(run.network), shortages, timelines)
    has_roadmap = network is not None and plans_over_years(network)
    shuffled = np.random.default_rng(0).permutation
    named = [opened, *range(count + 1, len(plans) + 1), *highlights(run).values()]
    for plan in dict.fromkeys([*named, *shuffled(well_served(run.front)["plan"]), *shuffled(count) + 1]):
        packed = plans[plan - 1]
        work -= _WORK_PER_PLAN + (packed.flows.size if work >= 0 else 0)
        # Half of the room is kept for the maps of further plans.
        in_full = plan == opened or (work >= 0 and operations.nbytes < room / 2)
        outline = packed.outline()
        fullest = packed.unpack() if in_full else outline
        operations.add(plan - 1, outline, model.breakdown(fullest) if in_full else None)
        # A small plan's flows are not packed, so its outline is the whole plan.
        operations.add_timeline(plan - 1, fullest, in_full or isinstance(packed.flows, np.ndarray))
        if has_roadmap and (
            in_full or (isinstance(packed.flows, np.ndarray) and operations.nbytes < room / 2)
        ):
            operations.add_period_flows(plan - 1, fullest)
        if operations.nbytes >= room:
            break
    return operations
