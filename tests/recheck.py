"""A plan's figures and broken rules once more, from the input tables. It shares no code with the package."""

import itertools
import math
from collections import defaultdict

from tests.table_rules import SCORES, TOLERANCE, Design, Rules, exceeds, number, rows_of

MONEY = ("cost", "revenue", "lost price", "lost sales")


def recheck(tables, plan):
    """(cost, impact, non-resiliency, and any scores) of a plan's tables, and the rules that it breaks."""
    figures, broken = recheck_figures(tables, plan)
    return tuple(
        figures[name] for name in ("cost", "impact", "non_resiliency", *SCORES) if name in figures
    ), broken


def recheck_figures(tables, plan):
    """Every figure of a plan's tables by name, and the rules that it breaks."""
    rules = Rules(tables)
    commitments = {
        (row["commitment"], row["site"], row["item"], *([row["period"]] if "period" in row else [])): row
        for row in rows_of(plan.commitments)
    }
    # Blank periods are nullable integers, which do not compare.
    sites = rows_of(plan.design.astype(object).where(plan.design.notna(), None))
    design = Design(
        {row["site"]: row.get("level", "") for row in sites},
        {key: row.get("size", "") for key, row in commitments.items() if key in rules.offers},
        [(row["scenario"], row["period"], row["site"]) for row in rows_of(plan.reinforcements)],
        {row["site"]: (row.get("opens"), row.get("closes")) for row in sites},
    )
    design.amounts = defaultdict(float, {key: row.get("quantity") for key, row in commitments.items()})
    flows, activity = defaultdict(dict), defaultdict(dict)
    for row in rows_of(plan.flows):
        lane = row["origin"], row["destination"], row.get("route", "")
        flows[row["scenario"], row["period"]][lane, row["item"]] = row["quantity"]
    for row in rows_of(plan.activity):
        key = row["kind"], row["site"], row["item"], row.get("technology", "")
        activity[row["scenario"], row["period"]][key] = row["quantity"]

    broken = set(rules.broken_by(design))
    if any(q <= 0 for table in (flows, activity) for cell in table.values() for q in cell.values()):
        broken.add("positive quantities")
    if any(t not in rules.periods for _, t in [*flows, *activity, *(at[:2] for at in design.reinforced)]):
        broken.add("no such period")
    for (s, t), others in rules.alike.items():
        for table, other in itertools.product((flows, activity), others):
            if not all(_close(q, table[other, t].get(key, 0.0)) for key, q in table[s, t].items()):
                broken.add("anticipation")

    stocked = {key: design.amounts["safety_stock", *key] for key in rules.safety}
    for (site, item), row in rules.safety.items():
        drawn = [
            sum(activity[s, t].get(("safety_stock", site, item, ""), 0) for t in rules.periods)
            for s in rules.probability
        ]
        if exceeds(max(drawn), stocked[site, item]) or exceeds(
            stocked[site, item], number(row, "capacity", math.inf)
        ):
            broken.add("safety stock")

    def in_stock(column):
        return sum(q * number(rules.safety[key], f"unit_{column}") for key, q in stocked.items())

    totals = {s: defaultdict(float) for s in rules.probability}
    links, critical = {}, set()
    for s, probability in rules.probability.items():
        load = defaultdict(float)
        for t in rules.periods:
            own = defaultdict(float)
            broken |= _period(rules, design, s, t, flows, activity, own, load)
            for name, amount in own.items():
                totals[s][name] += amount * (rules.discount(t) if name in MONEY else 1)
            for lane, _ in flows[s, t]:
                counted, weight = ((s, t, lane), probability) if rules.per_period else (lane, 1)
                links[counted] = weight * rules.link_penalty(lane)
        for site, row in rules.sites.items():
            if load[site] > number(row, "critical_threshold", math.inf) * (1 + 1e-6):
                critical.add(site)

    def expected(name):
        return sum(probability * totals[s][name] for s, probability in rules.probability.items())

    spread = sum(p * abs(totals[s]["cost"] - expected("cost")) for s, p in rules.probability.items())
    fixed = in_stock("cost") + rules.present_cost(
        design, {lane for cell in flows.values() for lane, _ in cell}
    )
    cost = fixed + expected("cost")
    cost += number(rules.settings, "variability_weight") * spread
    cost += number(rules.settings, "shortage_weight") * expected("lost")
    non_resiliency = sum(number(rules.sites[site], "node_penalty") for site in design) + sum(links.values())
    non_resiliency += sum(number(rules.sites[site], "critical_penalty") for site in critical)
    service = {s: 1 - own["lost"] / (own["asked"] or 1) for s, own in totals.items()}
    futures = sorted(((totals[s]["cost"], p) for s, p in rules.probability.items() if p), reverse=True)
    share = number(rules.settings, "tail_share", 0.1)
    figures = {
        "cost": cost,
        "impact": rules.fixed(design, "impact") + in_stock("impact") + expected("impact"),
        "non_resiliency": non_resiliency,
        **{name: expected(name) for name in SCORES if rules.scored},
        "expected_service": sum(p * service[s] for s, p in rules.probability.items()),
        "worst_service": min(service.values()),
        "worst_cost": fixed + futures[0][0],
        # By Rockafellar and Uryasev's formula, whose minimum lies at the cost of some scenario.
        "tail_cost": fixed
        + min(at + sum(p * max(z - at, 0) for z, p in futures) / share for at, _ in futures),
    }
    if "service_distance" in rules.settings:
        figures["near_share"] = sum(
            p * totals[s]["near"] / (rules.wanted_by_markets(s) or 1) for s, p in rules.probability.items()
        )
    if any("price" in row for row in rules.rows["demand"]):
        figures["revenue"] = expected("revenue")
        figures["profit"] = expected("revenue") - (cost - expected("lost price"))
    figures["spend"] = fixed + expected("cost") - expected("lost sales")
    return figures, broken


def _close(one, other):
    return math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=1e-7)


def _period(rules, design, s, t, shipments, activity, totals, load):
    """Check one scenario and period, and add to its totals and to the scenario's loads."""
    broken, flows, left = set(), shipments[s, t], dict(activity[s, t])
    entering, gained, spent = defaultdict(float), defaultdict(float), defaultdict(float)

    def charge(row, quantity):
        totals["cost"] += quantity * number(row, "unit_cost")
        totals["impact"] += quantity * number(row, "unit_impact")

    def earn(scores, quantity):
        for name, score in scores.items():
            totals[name] += score * quantity

    def use(rule, row, quantity, available):
        if exceeds(quantity, available):
            broken.add(rule)
        if math.isfinite(available):
            totals["cost"] += number(row, "idle_cost") * (available - quantity)

    def require(column, site, row, quantity):
        if exceeds(rules.least(design, s, t, site, row, column), quantity):
            broken.add(column)

    for site in rules.hours:
        row, hours = rules.shared_hours(s, t, site)
        worked = sum(each * left.get(("production", site, *made), 0.0) for made, each in hours.items())
        capacity = number(row, "capacity", math.inf)
        use("hours", row, worked, rules.available(design, s, t, site, "production", capacity))
        charge(row, worked)
        require("min_quantity", site, row, worked)

    for key, row, available in rules.sources(design, s, t):
        kind, site, item, technology = key
        quantity = left.pop(key, 0.0)
        gross = quantity / (1 - number(row, "defect_rate")) if quantity else 0.0
        use(kind, row, gross, available)
        charge(row, gross)
        require("min_quantity", site, row, gross)
        earn(rules.scores(kind, site, item), quantity)
        if kind == "supply" and (site, item) in rules.orders:
            share, flexibility, premium = rules.order_terms(design, s, t, site, item)
            order = design.amounts["order", site, item, t]
            if exceeds(gross, order * share * (1 + flexibility)) or exceeds(
                order, rules.most_ordered(design, t, site, item)
            ):
                broken.add("order")
            totals["cost"] += number(row, "unit_cost") * max(order * share - gross, 0) + premium * max(
                gross - order * share, 0
            )
        (entering if kind in ("supply", "production") else gained)[site, item] += quantity
        load[site] += quantity
        for material, amount in rules.recipe(item, technology).items() if kind == "production" else ():
            spent[site, material] += amount * quantity

    for (lane, item), quantity in flows.items():
        origin, destination, _ = lane
        row = rules.lane(design, s, t, lane, item)
        if row is None:
            broken.add("lane")
        charge(row or {}, quantity)
        earn(rules.scores("delivery", origin, item, destination), quantity)
        spent[origin, item] += quantity
        load[origin] += quantity
        load[destination] += quantity
        if not rules.lead_time(lane):
            entering[destination, item] += quantity
            totals["near"] += quantity * rules.is_near(lane)

    late, near = defaultdict(float), defaultdict(float)
    for lane in filter(rules.lead_time, rules.lanes):
        for item in rules.items:
            quantity = shipments[s, t - rules.lead_time(lane)].get((lane, item), 0.0)
            late[lane[1], item] += quantity
            near[lane[1], item] += quantity * rules.is_near(lane)
    for site, item in itertools.product(rules.sites, rules.items):
        carried = activity[s, t - 1].get(("stock", site, item, ""), 0.0)
        discarded = left.pop(("discarded", site, item, ""), 0.0)
        if exceeds(discarded, rules.unforeseen * (late[site, item] + carried)):
            broken.add("discarded")
        # Arrivals are discarded first, and then do not enter.
        refused = min(discarded, late[site, item])
        entering[site, item] += late[site, item] - refused
        # Those from afar go first.
        totals["near"] += min(near[site, item], late[site, item] - refused)
        gained[site, item] += carried
        spent[site, item] += discarded - refused

    for lane in {lane for lane, _ in flows}:
        volume = sum(rules.volume[item] * flows.get((lane, item), 0) for item in rules.items)
        if exceeds(volume, rules.lane_capacity(s, t, lane)):
            broken.add("lane capacity")

    for (site, item), row in rules.safety.items():
        if exceeds(
            number(row, "min_rate") * entering[site, item], design.amounts["safety_stock", site, item]
        ):
            broken.add("min_rate")

    for site, row in rules.sites.items():
        if (s, t, site) in design.reinforced:
            totals["cost"] += number(rules.repair(design, s, t, site), "reinforcement_cost")
        used = {lane for lane, _ in flows if lane[1] == site}
        origins = {lane[0] for lane in used}
        if len(used) > len(origins) and rules.settings.get("routes_per_pair") != "any":
            broken.add("one route")
        counts = [len(origins)]
        if rules.settings.get("sourcing_scope") == "item":
            counts = [len({lane[0] for lane in used if (lane, item) in flows}) for item in rules.items]
        if max(counts) > number(row, "max_sources", math.inf):
            broken.add("max_sources")
        stock = {item: left.pop(("stock", site, item, ""), 0.0) for item in rules.items}
        for items, throughput, storage, limit in rules.limits(design, s, t, site):
            handled = sum(size * entering[site, item] for item, size in items.items())
            use("throughput", limit, handled, throughput)
            totals["cost"] += handled * number(limit, "unit_cost")
            held = sum(size * stock[item] for item, size in items.items())
            use("storage", {}, held, storage)
            require("min_throughput", site, limit, handled)
            require("min_stock", site, limit, held)
            totals["cost"] += held * number(limit, "holding_cost")
        for item in rules.items:
            spent[site, item] += stock[item]

    asked, delivered = defaultdict(float), defaultdict(float)
    for (site, item), row in rules.demands(s, t):
        quantity, lost = number(row, "quantity"), left.pop(("lost", site, item, ""), 0.0)
        losable = "lost_sale_cost" in row or "price" in row
        if exceeds(lost, losable * quantity * (1 - number(row, "min_service"))):
            broken.add("lost")
        totals["cost"] += lost * (number(row, "lost_sale_cost") + number(row, "price"))
        totals["lost sales"] += lost * (number(row, "lost_sale_cost") + number(row, "price"))
        totals["lost price"] += lost * number(row, "price")
        totals["revenue"] += (quantity - lost) * number(row, "price")
        totals["lost"] += lost
        totals["asked"] += quantity
        spent[site, item] += quantity
        gained[site, item] += lost
        asked[item] += quantity
        delivered[item] += quantity - lost
    if any(delivered[item] < (rules.floor[s] - TOLERANCE) * asked[item] - 1e-7 for item in asked):
        broken.add("min_service")

    for cell in {*entering, *gained, *spent}:
        if not _close(entering[cell] + gained[cell], spent[cell]):
            broken.add("balance")
    if left:
        broken.add("no such activity")
    return broken
