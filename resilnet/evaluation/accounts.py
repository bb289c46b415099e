"""What turns the flow problem's solutions into objectives, and the sizes of its rates."""

import numpy as np

from resilnet.core.score import with_slack
from resilnet.evaluation.kernels.arrays import Accounts, Activities, Arcs, Scale
from resilnet.formulation.charges import idle_costs, site_charges
from resilnet.network.axes import ALL_TIMES
from resilnet.network.records import CRITICAL_MARGIN, Network


def make_accounts(network: Network) -> Accounts:
    sites, settings = network.sites, network.settings
    charges, wanted = site_charges(network), network.demand.total.sum(axis=(1, 2))
    return Accounts(
        state=sites.state.astype(np.int16, order="C"),
        invested=charges.invested.copy(),
        outside_budget=charges.outside_budget,
        site_impact=charges.impact.copy(),
        node_penalty=charges.non_resiliency,
        idle_cost=idle_costs(network),
        critical_load=np.where(
            sites.may_be_critical, sites.critical_threshold * (1 + CRITICAL_MARGIN), np.inf
        ),
        critical_penalty=sites.critical_penalty.copy(),
        link_penalty=network.lanes.link_penalty.copy(),
        lane_cost=network.lanes.fixed_cost.copy(),
        origin=network.lanes.origin.astype(np.uint32),
        destination=network.lanes.destination.astype(np.uint32),
        wanted=np.where(wanted > 0, wanted, 1.0),
        tail_share=float(settings.tail_share),
        variability_weight=float(settings.variability_weight),
        shortage_weight=float(settings.shortage_weight),
        budget=with_slack(float(settings.budget)),
    )


def make_scale(
    network: Network, activities: Activities, arcs: Arcs, unit: np.ndarray, score_rates: np.ndarray
) -> Scale:
    """`unit` [I] is what each item's columns count."""

    def sizes(activity_rates: np.ndarray, lane_rates: np.ndarray) -> tuple[float, float, float]:
        by_item = np.nan_to_num(lane_rates).max(axis=ALL_TIMES)  # [L, I], or [L, 1] if all items pay the same
        usual_unit, largest_unit = (
            (unit, unit) if by_item.shape[1] > 1 else (np.median(arcs.unit), arcs.unit.max())
        )
        rates = np.concatenate([np.abs(activity_rates).max(axis=(0, 1)), (by_item * usual_unit).max(axis=1)])
        # Lost sales are often priced prohibitively, and would make every other cost look like rounding error.
        usual = np.delete(rates, np.flatnonzero(activities.lost))
        typical = float(np.median(usual[usual > 0])) if usual.any() else float(rates.max())
        return (
            typical,
            float(max(rates.max(), (by_item * largest_unit).max())),
            float(by_item.max(axis=1).mean()),
        )

    (typical, dearest, freight), impact = (
        sizes(activities.cost, arcs.unit_cost),
        sizes(activities.impact, arcs.unit_impact),
    )
    demand = network.demand
    lost_sale = (demand.lost_sale_cost.max(axis=ALL_TIMES) + network.settings.shortage_weight) * unit[
        demand.item
    ]
    typical = typical or float(lost_sale.max(initial=0.0)) or 1.0
    dearest = max(dearest, float(lost_sale.max(initial=0.0)), typical)
    freight = freight or typical / float(arcs.unit.max())
    social, environmental = score_rates.max(axis=1).tolist() or (0.0, 0.0)
    return Scale(*zip((typical, dearest, freight), impact, strict=True), score_rates=(social, environmental))  # type: ignore[misc]
