"""Why a command has no plan: none exists, or none was found in the time."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from time import monotonic

import numpy as np

from resilnet.core.plan import ACTIVITY, FLOW, LOST, PlanArrays, records
from resilnet.core.score import TOLERANCE
from resilnet.errors import NoFeasiblePlan
from resilnet.evaluation.bottlenecks import Residual, Shortfall, binding_limits, firm_demand, shortfalls
from resilnet.evaluation.scorer import Scorer
from resilnet.exact.shortfall import least_below_minimums, least_shortfall
from resilnet.exact.variants import one_scenario, without_provisions
from resilnet.network.minimums import without_minimums
from resilnet.network.records import CAPACITIES, CLOSED, OPEN, Network
from resilnet.network.restrictions import with_foresight
from resilnet.scenario.limited_lanes import without_each_limit

_MOST_SHORTFALLS, _MOST_LIMITS = 3, 6
_GRACE_SECONDS = 0.5
"""The proofs that need no solver get this long, even if no time is left."""
_NONE_FOUND = "No feasible plan was found in the time"
_REMEDY = "Raise those limits or add lanes, or ask for less: lower min_service, or set a lost_sale_cost."


def no_plan_error(
    network: Network, seconds: float, *, proven: bool = False, closest: PlanArrays | None = None
) -> NoFeasiblePlan:
    """Why there is no plan, within about `seconds`. It says that none exists only with a proof.

    `proven` says that the caller has one. `closest` is the caller's nearest miss.
    """
    deadline = monotonic() + seconds
    if (least := _least_spending(network)) > network.settings.budget * (1 + TOLERANCE):
        return _none_exists(
            f"The sites that must be open cost at least {least:,.6g}, and the budget is "
            f"{network.settings.budget:,.6g}. Raise the budget, or lower min_open in limits."
        )
    at_best = _at_best(network)
    heading = "Even with every site open at its best level:"
    cut_off, scarce = _cut_off(at_best, max(deadline, monotonic() + _GRACE_SECONDS)), _scarce(at_best)
    suspects = shortfalls(at_best, cut_off) + scarce + (shortfalls(network, closest) if closest else [])
    for scenario in dict.fromkeys([*(suspect.scenario for suspect in suspects), *range(network.shape[0])]):
        if monotonic() > deadline:
            break
        alone = one_scenario(at_best, scenario)
        found = least_shortfall(alone, deadline)
        if found.plan is not None and found.bound > TOLERANCE and (lines := _explain(alone, found.plan)):
            return _none_exists(
                heading, *lines, *_lifting_helps(without_each_limit(network), 0, deadline), _REMEDY
            )
    if lines := _explain(at_best, cut_off, "at least ") or _explain_scarcity(at_best, scarce):
        return _none_exists(
            heading, *lines, *_lifting_helps(without_each_limit(network), 0, deadline), _REMEDY
        )

    whole, network = network, without_minimums(network)
    found = least_shortfall(network, (monotonic() + deadline) / 2)
    if whole.has_minimums and found.bound <= TOLERANCE:
        found = least_below_minimums(whole, deadline)
        if found.shortfall > TOLERANCE or proven:
            return _missed_minimums(whole, found.plan or closest, proven or found.bound > TOLERANCE)
    if found.shortfall <= TOLERANCE and not proven:
        return NoFeasiblePlan(
            f"{_NONE_FOUND}, but one exists. Allow more time or evaluations, or use `exact`."
        )
    proven |= found.bound > TOLERANCE
    plan = closest if found.plan is None or (closest and not proven) else found.plan
    lines = [] if plan is None else _explain(network, plan)
    if plan is not None and plan is closest and not lines:
        lines = [f"  {rule}" for rule in Scorer(network)(plan).violations]
    if not proven:
        nearest = ["The closest one:", *lines] if lines else []
        return NoFeasiblePlan("\n".join([f"{_NONE_FOUND}, though one may exist. Allow more time.", *nearest]))
    if not lines:
        return _none_exists("Allow more time to learn which limit binds.")
    rules = chain(_without_each_rule(network), without_each_limit(network))
    return _none_exists("In the closest one:", *lines, *_lifting_helps(rules, found.bound, deadline), _REMEDY)


def _missed_minimums(network: Network, plan: PlanArrays | None, proven: bool) -> NoFeasiblePlan:
    lines = [f"  {rule}" for rule in Scorer(network)(plan).violations] if plan else []
    if not proven:
        nearest = ["The closest one:", *lines] if lines else []
        return NoFeasiblePlan("\n".join([f"{_NONE_FOUND}, though one may exist. Allow more time.", *nearest]))
    if not lines:
        return _none_exists("Allow more time to learn whether a minimum is the cause.")
    remedy = "Lower those minimums, let their sites close, or give the goods somewhere to go."
    return _none_exists("In the closest one:", *lines, remedy)


def _lifting_helps(rules: Iterable[tuple[str, Network]], least: float, deadline: float) -> Iterator[str]:
    """A sentence for each rule without which a plan exists, or falls short by less than `least`."""
    for rule, lifted in rules if monotonic() < deadline else ():
        if (shortfall := least_shortfall(lifted, deadline).shortfall) <= TOLERANCE:
            yield f"The limit that binds is {rule}: without it, a plan exists."
        elif shortfall < least - TOLERANCE:
            yield f"One limit that binds is {rule}: without it, less is missing."


def _none_exists(*lines: str) -> NoFeasiblePlan:
    return NoFeasiblePlan("No feasible plan exists. " + "\n".join(lines), proven=True)


def _explain(network: Network, plan: PlanArrays, bound: str = "") -> list[str]:
    found, lines = shortfalls(network, plan), []
    for shortfall in found[:_MOST_SHORTFALLS]:
        lines.append(f"  {_describe(network, shortfall, bound)}")
        limits = binding_limits(network, plan, shortfall)
        lines += [f"    limit: {limit}" for limit in limits[:_MOST_LIMITS]]
        if len(limits) > _MOST_LIMITS:
            lines.append(f"    and {len(limits) - _MOST_LIMITS:,} more limits")
    if len(found) > _MOST_SHORTFALLS:
        lines.append(f"  and {len(found) - _MOST_SHORTFALLS:,} more shortfalls")
    return lines


def _explain_scarcity(network: Network, scarce: list[Shortfall]) -> list[str]:
    return [
        f"  {_describe(network, shortfall, 'at least ')}\n    limit: all supply, production, reserves and "
        f"stock of it together, at most {shortfall.required - shortfall.quantity:,.6g}"
        for shortfall in scarce[:_MOST_SHORTFALLS]
    ]


def _describe(network: Network, shortfall: Shortfall, bound: str) -> str:
    labels, floor = network.labels, network.min_service[shortfall.scenario]
    rule = f"min_service {floor:g} requires" if shortfall.by_floor else "must be met"
    return (
        f"scenario {labels.scenarios[shortfall.scenario]}, period {network.period_name(shortfall.period)}, "
        f"item {labels.items[shortfall.item]}: {bound}{shortfall.quantity:,.6g} short of the "
        f"{shortfall.required:,.6g} that {rule}"
    )


def _least_spending(network: Network) -> float:
    sites, limits = network.sites, network.role_limits
    existing, cost = ~sites.allowed[:, CLOSED], sites.cost[np.arange(len(sites.role)), sites.plainest]
    total = cost[existing].sum()
    for member, least in zip(limits.member, limits.least, strict=True):
        costs = np.sort(cost[member & ~existing & sites.may_open])
        total += costs[: max(0, int(least) - np.sum(member & existing))].sum()
    return float(total)


def _at_best(network: Network) -> Network:
    """A relaxation: every site is open whenever it may be, with the most capacity that any level gives."""
    network, sites = without_minimums(without_provisions(network)), network.sites
    allowed, longest = np.zeros_like(sites.allowed), sites.plainest - sites.level[sites.plainest] + OPEN
    allowed[np.arange(len(allowed)), np.where(sites.may_open, longest, CLOSED)] = True
    tables = {}
    for name in CAPACITIES:
        table = getattr(network, name)
        available = np.zeros(table.available.shape)
        available[..., OPEN] = np.where(sites.possible[:, table.site], table.available, 0.0).max(axis=3)
        tables[name] = replace(table, available=available)
    limits = network.role_limits
    return replace(
        network,
        settings=replace(network.settings, budget=np.inf, routes_per_pair="any"),
        sites=replace(sites, allowed=allowed, max_sources=np.full(len(allowed), np.inf)),
        role_limits=replace(limits, least=0 * limits.least, most=np.full(len(limits), np.inf)),
        **tables,
    )


def _cut_off(network: Network, deadline: float) -> PlanArrays:
    """The losses that need no solver to prove, in a network of one design: demand that no source reaches."""
    demand = network.demand
    idle = PlanArrays(network.sites.allowed.argmax(axis=1), np.zeros(0, FLOW), np.zeros(0, ACTIVITY))
    reached = np.ones(demand.quantity.shape, bool)
    for case in range(network.shape[0]):
        if not case or monotonic() < deadline:
            reached[case] = Residual(network, idle, case).can_get_more[:, demand.site, demand.item]
    scenario, period, entry = cells = np.nonzero(demand.quantity * ~reached)
    where = {"scenario": scenario, "period": period, "site": demand.site[entry], "item": demand.item[entry]}
    return idle._replace(activity=records(ACTIVITY, kind=LOST, quantity=demand.quantity[cells], **where))


def _scarce(network: Network) -> list[Shortfall]:
    """Shortfalls that need no solver to prove: more is required than all sources have. The worst first."""
    demand, items = network.demand, network.shape[3]

    def by_item(item: np.ndarray, values: np.ndarray) -> np.ndarray:
        total = np.zeros((*values.shape[:2], items + 1))  # the last takes shared limits
        np.add.at(total.T, item, values.T)
        return total[..., :items]

    most = np.sum(
        [
            by_item(table.item, np.where(table.usable > 0, table.available[..., OPEN], 0.0) * table.usable)
            for table in network.sources
        ],
        axis=0,
    )
    firm = by_item(demand.item, firm_demand(network))
    required = np.maximum(firm, network.min_service[:, None, None] * demand.total)
    storage = by_item(network.storage.item, network.storage.available[..., OPEN])
    if network.lanes.lead_time.any():  # goods under way need no room
        storage[:] = np.inf
    for period in range(1, network.shape[1]):
        most[:, period] += np.clip((most - required)[:, period - 1], 0.0, storage[:, period - 1])
    found = [
        Shortfall(
            *cell, required[cell] - most[cell], required[cell], required[cell] > firm[cell], demand.site
        )
        for scenario, period, item in np.argwhere(required - most > TOLERANCE * demand.total).tolist()
        for cell in [(scenario, period, item)]
    ]
    return sorted(found, key=lambda shortfall: -shortfall.quantity / shortfall.required)


def _without_each_rule(network: Network) -> Iterator[tuple[str, Network]]:
    """Each rule that ties decisions together, in words, and the network without it."""
    settings, sites, limits = network.settings, network.sites, network.role_limits
    if np.isfinite(settings.budget):
        unlimited = replace(settings, budget=np.inf)
        yield f"the budget of {settings.budget:,.6g}", replace(network, settings=unlimited)
    for role, least, most in zip(limits.role, limits.least, limits.most, strict=True):
        if np.isfinite(most):
            lifted = replace(limits, most=np.where(limits.role == role, np.inf, limits.most))
            yield f"max_open of {most:g} for role {role}", replace(network, role_limits=lifted)
        if least and np.isfinite(settings.budget):
            lifted = replace(limits, least=np.where(limits.role == role, 0.0, limits.least))
            yield f"min_open of {least:g} for role {role}", replace(network, role_limits=lifted)
    if network.shares_periods:
        yield "that disruptions come unannounced (set foresight to full to lift it)", with_foresight(network)
    if np.isfinite(sites.max_sources).any():
        any_number = replace(sites, max_sources=np.full(len(sites.role), np.inf))
        yield "max_sources", replace(network, sites=any_number)
    if settings.routes_per_pair == "one" and len(network.lanes.pairs().first_lane) < len(network.lanes):
        several = replace(settings, routes_per_pair="any")
        rule = "the rule of one route between two sites (set routes_per_pair to any to lift it)"
        yield rule, replace(network, settings=several)
    if settings.sourcing_scope == "site" and np.isfinite(sites.max_sources).any() and network.shape[3] > 1:
        by_item = replace(settings, sourcing_scope="item")
        rule = "that max_sources counts all items together (set sourcing_scope to item to count each apart)"
        yield rule, replace(network, settings=by_item)
