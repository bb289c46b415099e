"""What the HTML report knows: names as JSON, and all figures as one compressed block of arrays."""

import base64
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from resilnet.model.objectives import OBJECTIVES, SHARE, Sense, minimised
from resilnet.model.plan import PlanArrays
from resilnet.model.score import Score, values_of
from resilnet.models import model_of
from resilnet.network.model import CLOSED, OPEN
from resilnet.reporting.layout import MOST_LABELS, ROLE_COLOURS, Shipments, site_layout
from resilnet.reporting.pareto import shown_objectives
from resilnet.reporting.style import COLOURS, axis_label
from resilnet.results.indicators import balanced
from resilnet.results.run import Run, plan_arrays, plan_scores

FLOW_BYTES = 6_000_000
"""The most that flows may take before compression. Beyond it, only some plans get flows on their map."""
_STEPS = 2**16 - 1


class Baseline(NamedTuple):
    """Today's network, to set beside the front."""

    plan: PlanArrays
    score: Score


def report_data(run: Run, baseline: Baseline | None) -> dict[str, Any]:
    """Plans are counted from 0, and a baseline comes after the front's."""
    network, count = run.network, len(run.front)
    labels, settings, layout = network.labels, network.settings, site_layout(network)
    scores = [*plan_scores(run), *([baseline.score] if baseline else [])]

    def plan(place: int) -> PlanArrays:
        return baseline.plan if baseline and place == count else plan_arrays(run, place + 1)

    points = minimised(run.front, run.objectives)
    chosen = balanced(points)
    foremost = [chosen, *range(count, len(scores)), *points.argmin(axis=0).tolist()]
    shipments = Shipments(network)
    model = model_of(network)
    figures, features = [figure.name for figure in model.figures], model.map_features()
    arrays = _score_arrays(scores, figures, labels.sites) | _plan_arrays(
        plan, len(scores), foremost, shipments
    )
    arrays["provisions"] = np.array([model.provided(plan(place)) for place in range(len(scores))], "<f4")
    arrays["ends"] = shipments.ends.astype("<u4")
    return {
        "count": count,
        "knee": chosen,
        "broken": list(baseline.score.violations) if baseline else None,
        "figures": {
            figure.name: {
                "label": axis_label(figure.name, settings),
                "maximised": figure.sense is Sense.MAX,
                "share": figure.unit == SHARE,
            }
            for figure in model.figures
        },
        "siteGroups": [
            {
                "heading": group.heading,
                "choices": group.choices.astype(int).tolist(),
                "namesLevel": group.names_level,
            }
            for group in model.site_groups()
        ],
        "provisions": model.provisions(),
        "hasScenarios": bool(scores[0].by_scenario),
        "ring": features.ring,
        "ringed": features.ringed.astype(int).tolist(),
        "customers": features.customers.tolist(),
        "axes": _axes(run),
        "unit": settings.quantity_unit or "units",
        "costParts": list(scores[0].cost_parts),
        "riskParts": list(scores[0].non_resiliency_parts),
        "scenarios": labels.scenarios,
        "probability": network.probability.tolist(),
        "sites": labels.sites,
        "levels": labels.levels,
        "roles": network.sites.role.tolist(),
        "optional": (network.sites.allowed[:, CLOSED] & network.sites.allowed[:, OPEN:].any(axis=1)).tolist(),
        "x": layout.x.tolist(),
        "y": layout.y.tolist(),
        "tiers": layout.tiers,
        "aspect": layout.aspect,
        "mostLabels": MOST_LABELS,
        "colours": COLOURS,
        "roleColours": list(ROLE_COLOURS.items()),
        "arrays": [[name, array.dtype.name, array.size] for name, array in arrays.items()],
        "block": base64.b64encode(
            zlib.compress(b"".join(map(np.ndarray.tobytes, arrays.values())), 1)
        ).decode(),
    }


def _axes(run: Run) -> list[str]:
    """The figures that the front is first drawn with: across, up and perhaps as colour."""
    shown, (cost, impact, non_resiliency) = shown_objectives(run), OBJECTIVES
    return [cost, non_resiliency, impact] if set(OBJECTIVES) <= set(shown) else shown


def _score_arrays(
    scores: Sequence[Score], figures: Sequence[str], sites: Sequence[str]
) -> dict[str, np.ndarray]:
    position = {site: place for place, site in enumerate(sites)}
    critical = np.zeros((len(scores), len(sites)), "u1")
    for row, score in zip(critical, scores, strict=True):
        for site in score.critical_sites:
            row[position[site]] = 1
    return {
        "figures": np.array([values_of(score, figures) for score in scores], "<f8"),
        "costParts": np.array([list(score.cost_parts.values()) for score in scores], "<f8"),
        "riskParts": np.array([list(score.non_resiliency_parts.values()) for score in scores], "<f8"),
        "scenarioCost": np.array([score.by_scenario.get("cost", ()) for score in scores], "<f8"),
        "scenarioService": np.array([score.by_scenario.get("service", ()) for score in scores], "<f4"),
        "critical": critical,
    }


def _plan_arrays(
    plan: Callable[[int], PlanArrays], count: int, foremost: list[int], shipments: Shipments
) -> dict[str, np.ndarray]:
    """Designs, and flows for as many plans as fit: `foremost`, then the others in a shuffled order.

    A plan's `span` is its first row and number of rows in `pairs` and `shipped`, or -1 if it has none.
    A quantity is stored as the square root of its share of `peak`, which keeps small flows precise.
    """
    design, span = np.zeros((count, shipments.sites), "<u2"), np.full((count, 2), -1, "<i4")
    pairs, quantities, rows = [], [], 0
    for place in dict.fromkeys([*foremost, *np.random.default_rng(0).permutation(count).tolist()]):
        arrays = plan(place)
        design[place] = arrays.design
        if rows * (4 + 2 * shipments.scenarios) < FLOW_BYTES:
            used, shipped = shipments(arrays)
            span[place] = rows, len(used)
            rows += len(used)
            pairs.append(used)
            quantities.append(shipped.astype(np.float32))
    shipped = np.concatenate(quantities)
    peak = shipped.max(initial=0.0) or 1.0
    return {
        "design": design,
        "span": span,
        "pairs": np.concatenate(pairs).astype("<u4"),
        "shipped": np.ceil(_STEPS * np.sqrt(shipped / peak) - 0.499).astype("<u2"),
        "peak": np.array([peak], "<f8"),
    }
