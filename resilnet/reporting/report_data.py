"""What the HTML report knows: names as JSON, and all figures as one compressed block of arrays."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from resilnet.core.objectives import OBJECTIVES, SHARE, Sense
from resilnet.core.plan import LOST
from resilnet.core.score import Score, cost_lines
from resilnet.models import model_of
from resilnet.network.frozen import without_repeats
from resilnet.reporting.decisions import Decisions
from resilnet.reporting.map_layout import PairTotals
from resilnet.reporting.pareto import shown_objectives
from resilnet.reporting.report_arrays import SERVICE_STEPS, Operations, rough_service, score_arrays
from resilnet.reporting.report_block import Block, as_bytes
from resilnet.reporting.report_map import disruption_data, map_data
from resilnet.reporting.shortages import Shortages
from resilnet.reporting.story import Stories
from resilnet.reporting.style import ALL_BUT_ROUNDING, COLOURS, axis_label
from resilnet.reporting.timelines import Timelines
from resilnet.results.baseline import Baseline
from resilnet.results.packed_plan import PackedPlan
from resilnet.results.plan_names import well_served
from resilnet.results.recommendation import CalmDrops, calm_advice, highlights, recommended_plan
from resilnet.results.roadmap import open_at_first, plans_over_years, present_costs
from resilnet.results.run import (
    Run,
    network_with_periods,
    network_with_service,
    packed_plan,
    plan_scores,
)

_WORK, _THOROUGH_WORK = 400_000, 12_000_000
"""What may be spent on utilisation and freight, in rows of flows: when a run is saved, and by `report`."""
_WORK_PER_PLAN = 50_000
_FEW_SHORTAGES, _MOST_SHORTAGES, _MOST_SHORTAGES_OPENED = 3000, 30_000, 150_000
"""In rows of lost demand. Few go with a plan's flows, and more get the room that all flows leave."""


def report_data(
    run: Run, baseline: Baseline | None, opened: int, thorough: bool, room: int
) -> dict[str, Any]:
    """All that fits in about `room` characters. `opened` is a plan's number.

    In the result, plans are counted from 0, and a baseline comes after the front's.
    """
    network, model, block = run.network, model_of(run.network), Block()
    plans = [packed_plan(run, plan) for plan in range(1, len(run.front) + 1)]
    plans += [PackedPlan(*baseline.plan)] if baseline else []
    scores = [*plan_scores(run), *([baseline.score] if baseline else [])]
    operations, designs = _operations(run), np.array([plan.design for plan in plans], "<u2")
    provided = [model.provided(plan.outline()) for plan in plans] if model.provisions() else []
    block.add(score_arrays(scores, [figure.name for figure in model.figures], network.labels.sites))
    block.add({"design": designs, "provisions": np.array(provided, "<f4")})
    block.add({"ends": operations.shipments.ends.astype("<u4")})
    stories = Stories(run, baseline)
    data = _names(run, scores[0]) | map_data(run, block) | disruption_data(run, block)
    data |= {
        "opened": opened - 1,
        "baseline": baseline and _about(baseline),
        "decisions": _decisions(stories.decisions, designs),
        "periodic": _periodic(run, scores, baseline, block),
        "timeline": operations.timelines and operations.timelines.description(),
    }
    _add_essentials(block, stories, plans, scores, operations)
    limit = 3 * (room - len(json.dumps(data))) // 4  # base 64 takes four characters for three bytes
    _add_operations(block, run, plans, operations, opened, limit, _THOROUGH_WORK if thorough else _WORK)
    limits = [name.replace("_", " ") for name in operations.limits]
    return data | {"limits": limits, "kinds": list(block.kinds), "block": block.text()}


def _names(run: Run, score: Score) -> dict[str, Any]:
    network, count, model = run.network, len(run.front), model_of(run.network)
    labels, settings = network.labels, network.settings
    return {
        "count": count,
        "recommended": recommended_plan(run) - 1,
        "titles": [(title, plan - 1) for title, plan in highlights(run).items() if title and count > 1],
        "advice": calm_advice(run),
        "figures": {
            figure.name: {
                "label": axis_label(figure.name, settings),
                "maximised": figure.sense is Sense.MAX,
                "share": figure.unit == SHARE,
            }
            for figure in model.figures
        },
        "tiles": _tiles(run),
        "provisions": model.provisions(),
        "hasScenarios": bool(score.by_scenario),
        "hasImpact": "impact" in score and "impact" not in network.unpriced,
        "axes": _axes(run),
        "unit": settings.quantity_unit or "units",
        "currency": settings.currency,
        "costParts": list(cost_lines(score)),
        "riskParts": list(score.non_resiliency_parts),
        "costTiers": list(score.spend_by_tier),
        "scenarios": labels.scenarios,
        "probability": network.probability.tolist(),
        "sites": labels.sites,
        "items": labels.items,
        "periods": list(map(network.period_name, range(network.shape[1]))),
        "leadIn": 1 - labels.first_period,
        "levels": labels.levels,
        "states": network.sites.state.tolist(),
        "roles": network.sites.role.tolist(),
        "optional": (network.sites.may_be_closed & network.sites.may_open).tolist(),
        "colours": COLOURS,
        "allButRounding": ALL_BUT_ROUNDING,
        "serviceSteps": SERVICE_STEPS,
    }


def _about(baseline: Baseline) -> dict[str, Any]:
    return {
        "name": baseline.short_name,
        "isToday": baseline.is_today,
        "reaches": not baseline.out_of_reach,
        "broken": baseline.score.violations,
    }


def _decisions(decisions: Decisions, designs: np.ndarray) -> list[dict[str, Any]]:
    """For each kind, its words by "site choice", for the choices that some design makes."""
    made = np.zeros(decisions.network.sites.allowed.shape, bool)
    made[np.arange(len(made)), designs] = True
    return [
        {
            "verb": kind.verb,
            "always": kind.always,
            "words": {
                f"{site} {choice}": decisions.words(kind, site, choice)
                for site, choice in np.argwhere(made & kind.choices).tolist()
            },
        }
        for kind in decisions.kinds
    ]


def _periodic(
    run: Run, scores: Sequence[Score], baseline: Baseline | None, block: Block
) -> dict[str, Any] | None:
    """What the table by period needs and, if the network plans over years, the roadmap."""
    if (network := network_with_periods(run)) is None:
        return None
    block.add({"periodCosts": np.array([present_costs(score) for score in scores], "<f8")})
    if has_roadmap := plans_over_years(network):
        wanted = without_repeats(network.demand.quantity)
        by_site = np.zeros((len(wanted), *network.shape[1:3]), "<f4")
        every_period = np.broadcast_to(wanted, (*by_site.shape[:2], wanted.shape[2]))
        np.add.at(by_site.T, network.demand.site, every_period.T)
        block.add({"periodWanted": by_site})
    return {
        "hasRoadmap": has_roadmap,
        "discount": network.settings.discount[network.settings.lead_in :].tolist(),
        "openAtFirst": open_at_first(network, baseline.plan.design if baseline else None).tolist(),
    }


def _tiles(run: Run) -> list[str]:
    """The figures that stand large at the top of the page, with the worst case first after money."""
    has_penalties = bool((run.front["spend"] != run.front["cost"]).any())
    first = [
        "cost",
        *["spend"] * has_penalties,
        "profit",
        "worst_service",
        "expected_service",
        "worst_cost",
        *run.objectives,
    ]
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


def _operations(run: Run) -> Operations:
    if (network := network_with_service(run)) is None:
        return Operations(PairTotals(run.network), None, None)
    return Operations(
        PairTotals(network), Shortages(network), Timelines(network) if network.shape[1] > 1 else None
    )


def _add_essentials(
    block: Block,
    stories: Stories,
    plans: Sequence[PackedPlan],
    scores: Sequence[Score],
    operations: Operations,
) -> None:
    """What every plan has, however large the front: its sentences, and the service of its customers."""
    run, baseline = stories.run, stories.baseline
    drops, shortages = CalmDrops(run), operations.shortages
    if shortages is not None:
        block.add({"wanted": shortages.wanted.astype("<f4")})
    if operations.timelines is not None:
        block.add({"periodDemand": operations.timelines.demand().astype("<f4")})
    for place, (plan, score) in enumerate(zip(plans, scores, strict=True)):
        if baseline is not None and place == len(run.front):
            story, notice = stories.of_baseline(baseline), ""
        else:
            story, notice = stories.of_plan(place + 1, score), drops.sentence(place + 1)
        arrays = {"story": as_bytes(" ".join(story)), "notice": as_bytes(notice)}
        if shortages is not None:
            short = score.by_scenario["lost"] > 0
            arrays["service"] = rough_service(shortages, plan.activity_in(short))
        block.add(arrays, place)


def _add_operations(
    block: Block,
    run: Run,
    plans: Sequence[PackedPlan],
    operations: Operations,
    opened: int,
    limit: int,
    work: int,
) -> None:
    """Of as many plans as fit: those that a summary names, then the well served, then the rest, shuffled."""
    model, network, count = model_of(run.network), network_with_service(run), len(run.front)
    has_roadmap = network is not None and plans_over_years(network)
    shuffled, half_full = np.random.default_rng(0).permutation, (block.nbytes + limit) / 2
    waiting: list[int] = []
    named = [opened, *range(count + 1, len(plans) + 1), *highlights(run).values()]
    for plan in dict.fromkeys([*named, *shuffled(well_served(run.front)["plan"]), *shuffled(count) + 1]):
        packed, is_opened = plans[plan - 1], plan == opened
        work -= _WORK_PER_PLAN + (packed.flows.size if work >= 0 else 0)
        # Half of the room is kept for the maps of further plans.
        has_room = block.nbytes < half_full
        in_full = is_opened or (work >= 0 and has_room)
        # A small plan's flows are not packed, so its outline is the whole plan.
        is_whole = in_full or isinstance(packed.flows, np.ndarray)
        outline = packed.outline()
        fullest = packed.unpack() if in_full else outline
        arrays = operations.flows(outline) | operations.short(outline.activity)
        shortages = np.count_nonzero(outline.activity["kind"] == LOST)
        if shortages <= (_MOST_SHORTAGES_OPENED if is_opened else _FEW_SHORTAGES * has_room):
            arrays |= operations.lost(outline.activity)
        elif shortages <= _MOST_SHORTAGES:
            waiting.append(int(plan) - 1)
        arrays |= operations.timeline(fullest, is_whole)
        if in_full and (breakdown := model.breakdown(fullest)) is not None:
            arrays |= operations.freight(outline, breakdown) | operations.use(breakdown)
        if has_roadmap and is_whole and (has_room or is_opened):
            arrays |= operations.period_flows(fullest)
        if not block.add(arrays, int(plan) - 1, np.inf if is_opened else limit):
            return
    for place in waiting:
        if not block.add(operations.lost(plans[place].outline().activity), place, limit):
            return
