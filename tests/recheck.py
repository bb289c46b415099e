"""The model once more, in plain loops straight from the input tables. It shares no code with the package."""

import math
from collections import defaultdict

TOLERANCE = 1e-6
SCORES = ("social", "environmental")


def rows_of(frame):
    """A DataFrame as dicts, without their blank cells."""
    if frame is None:
        return []
    return [
        {column: cell for column, cell in row.items() if cell is not None and cell == cell and cell != ""}
        for row in frame.astype(object).to_dict("records")
    ]


def number(row, column, blank=0.0):
    return float(row.get(column, blank))


def applying(rows, **cell):
    """Of the rows whose filled qualifiers all match the cell, the one that fills the most; else None."""
    best, most = None, -1
    for row in rows:
        filled = [name for name in cell if name in row]
        same = all(
            float(row[name]) == cell[name] if name == "period" else row[name] == cell[name] for name in filled
        )
        if same and len(filled) > most:
            best, most = row, len(filled)
    return best


class Design(dict):
    """Open sites to levels. `options`: (commitment, site, item) to size. `reinforced`: (s, t, site)."""

    def __init__(self, levels, options=(), reinforced=()):
        super().__init__(levels)
        self.options, self.reinforced = dict(options), set(reinforced)


class Rules:
    """What the tables say about any one site, lane, scenario and period."""

    def __init__(self, tables):
        self.rows = defaultdict(list, {name: rows_of(frame) for name, frame in tables.items()})
        self.settings = {row["setting"]: row["value"] for row in self.rows["settings"] if "value" in row}
        self.sites = {row["site"]: row for row in self.rows["sites"]}
        self.levels = {(row["site"], row["level"]): row for row in self.rows["levels"]}
        scenarios = self.rows["scenarios"] or [{"scenario": "base", "probability": 1}]
        self.probability = {row["scenario"]: float(row["probability"]) for row in scenarios}
        floor = number(self.settings, "min_service")
        self.floor = {row["scenario"]: number(row, "min_service", floor) for row in scenarios}
        hit = [row for row in self.rows["disruptions"] if number(row, "loss")] + self.rows["outages"]
        for calm in set(self.floor) - {row["scenario"] for row in hit}:
            self.floor[calm] = max(self.floor[calm], number(self.settings, "calm_service"))
        self.periods = range(1, int(number(self.settings, "periods", 1)) + 1)
        self.per_period = self.settings.get("link_scope") == "period"
        named = (row.get(key) for rows in self.rows.values() for row in rows for key in ("item", "material"))
        self.items = sorted(set(named) - {None})
        self.supply = self.grouped("supply", "site", "item")
        self.production = self.grouped("production", "site", "item", "technology")
        self.handling = self.grouped("handling", "site", "item")
        self.reserves = self.grouped("reserves", "site", "level", "item")
        self.lanes = self.grouped("lanes", "origin", "destination", "route")
        self.demand = self.grouped("demand", "site", "item")
        self.recipes = self.grouped("recipes", "item", "technology")
        self.disruptions = self.grouped("disruptions", "scenario", "site")
        self.outages = self.grouped("outages", "scenario", "origin", "destination")
        self.offers = {
            ("contract", *key): {"": row}
            for key, [row] in self.grouped("supply_contracts", "site", "item").items()
        }
        for key, rows in self.grouped("plant_sizes", "site", "item").items():
            self.offers["size", *key] = {row["size"]: row for row in rows}
        self.orders = self.grouped("advance_orders", "site", "item")
        self.safety = {key: row for key, [row] in self.grouped("safety_stock", "site", "item").items()}
        self.lasting = self.grouped("lasting_damage", "site")
        self.scored = self.grouped("site_scores", "kind", "site", "item")
        self.volume = defaultdict(
            lambda: 1.0, {row["item"]: number(row, "volume", 1) for row in self.rows["item_rules"]}
        )

    def grouped(self, table, *keys):
        groups = {}
        for row in self.rows[table]:
            groups.setdefault(tuple(row.get(key, "") for key in keys), []).append(row)
        return groups

    def status(self, site):
        row = self.sites[site]
        return row.get("status", "existing" if row["role"] in ("supplier", "market") else "candidate")

    def fixed(self, design, column):
        sites = sum(number(self.sites[site], f"fixed_{column}") for site in design)
        sites += sum(number(self.offers[key][size], column) for key, size in design.options.items())
        return sites + sum(number(self.levels.get(choice, {}), column) for choice in design.items())

    def unbudgeted(self, design, lanes):
        """What the closed sites cost, and the contracts of these lanes."""
        closed = sum(number(row, "closing_cost") for site, row in self.sites.items() if site not in design)
        return closed + sum(self.lane_cost(lane) for lane in lanes)

    def broken_by(self, design):
        """The rules that a design breaks by itself."""
        if any(self.status(site) == ("excluded" if site in design else "existing") for site in self.sites):
            yield "status"
        required = {site for site, _ in self.levels if self.sites[site].get("level_required") == "yes"}
        if any(site in required and not level for site, level in design.items()):
            yield "level_required"
        if exceeds(self.fixed(design, "cost"), number(self.settings, "budget", math.inf)):
            yield "budget"
        for row in self.rows["limits"]:
            count = sum(self.sites[site]["role"] == row["role"] for site in design)
            if not number(row, "min_open") <= count <= number(row, "max_open", math.inf):
                yield "limits"
        if any(site not in design for _, site, _ in design.options):
            yield "options"
        for row in self.rows["item_rules"]:
            backups = [
                site
                for site, item in self.supply
                if item == row["item"] and self.sites[site]["role"] == "backup"
            ]
            signed = [
                site in design and self.option_factor(design, "contract", site, row["item"])
                for site in backups
            ]
            if sum(signed) < number(row, "min_backups"):
                yield "min_backups"
        for s, t, site in design.reinforced:
            hits = [row for row in self.disruptions.get((s, site), []) if number(row, "loss")]
            struck = sum(any(number(row, "period", u) == u for row in hits) for u in range(1, t + 1))
            done = sum((s, u, site) in design.reinforced for u in range(1, t + 1))
            if done > struck or not number(self.repair(design, s, t, site), "restored_share"):
                yield "reinforcement"

    def option_factor(self, design, commitment, site, item):
        if (key := (commitment, site, item)) not in self.offers:
            return 1.0
        return (
            number(self.offers[key][design.options[key]], "capacity_factor", 1)
            if key in design.options
            else 0.0
        )

    def repair(self, design, s, t, site):
        rows = self.lasting.get((site,), []) if site in design else []
        return applying(rows, level=design.get(site), scenario=s, period=t) or {}

    def retained(self, design, s, t, site, affects, item=None, technology=None, reinforced=True):
        """The share of a capacity that losses, and reinforcing, leave."""
        level, kept = self.levels.get((site, design[site]), {}), 1.0
        for period in range(1, t + 1) if (site,) in self.lasting else [t]:
            cell = {"period": period, "item": item, "level": design[site], "technology": technology}
            hit = applying(self.disruptions.get((s, site), []), **cell, affects=affects) or {}
            loss = number(hit, "loss") * (1 if "level" in hit else 1 - number(level, "protection"))
            added = reinforced and (s, period, site) in design.reinforced
            kept *= 1 - loss + added * number(self.repair(design, s, period, site), "restored_share")
        return kept

    def order_terms(self, design, s, t, site, item):
        """The share of an order that arrives, the share that may be added, and the premium on that."""
        row = applying(self.orders[site, item], scenario=s, period=t) or {}
        share = (
            self.retained(design, s, t, site, "supply", item, "", reinforced=False) if site in design else 0
        )
        return share, number(row, "flexibility") * (share == 1), number(row, "premium")

    def most_ordered(self, design, t, site, item):
        if site not in design or not self.option_factor(design, "contract", site, item):
            return 0.0
        rows = [applying(self.supply[site, item], scenario=s, period=t) for s in self.probability]
        factor = number(self.levels.get((site, design[site]), {}), "capacity_factor", 1)
        return factor * max(number(row, "capacity", math.inf) for row in rows if row)

    def scores(self, kind, site, item, destination=None):
        onward = any(origin == destination for origin, _, _ in self.lanes)
        if kind == "delivery" and (self.sites[destination]["role"] != "market" or onward):
            return {}
        [row] = self.scored.get((kind, site, item), [{}])
        return {name: number(row, name) for name in SCORES}

    def available(self, design, s, t, site, affects, capacity, item=None, technology=None):
        if site not in design:
            return 0.0
        kept = number(self.levels.get((site, design[site]), {}), "capacity_factor", 1)
        kept *= self.retained(design, s, t, site, affects, item, technology)
        kept *= self.option_factor(
            design, {"supply": "contract", "production": "size"}.get(affects), site, item
        )
        return capacity * kept if kept else 0.0

    def sources(self, design, s, t):
        """(kind, site, item, technology), its row, and its available gross capacity."""
        for kind, table in (("supply", self.supply), ("production", self.production)):
            for (site, item, *rest), rows in table.items():
                if row := applying(rows, scenario=s, period=t):
                    technology = rest[0] if rest else ""
                    capacity = number(row, "capacity", math.inf)
                    available = self.available(design, s, t, site, kind, capacity, item, technology)
                    yield (kind, site, item, technology), row, available
        for (site, level, item), [row] in self.reserves.items():
            if design.get(site) == level:
                yield ("reserve", site, item, ""), row, number(row, "capacity")
        for (site, item), rows in self.handling.items():
            stock = number(applying(rows, scenario=s, period=t) or {}, "opening_stock")
            if stock and t == 1 and site in design:
                yield ("opening_stock", site, item, ""), {}, stock
        for site, item in self.safety:
            if site in design:
                yield ("safety_stock", site, item, ""), {}, math.inf

    def limits(self, design, s, t, site):
        """The items covered with their weights, throughput, storage and row of each limit at a site."""
        shared = applying(self.handling.get((site, ""), []), scenario=s, period=t)
        if shared:
            throughput = self.available(
                design, s, t, site, "throughput", number(shared, "throughput", math.inf)
            )
            storage = math.inf
            if "storage" in shared:
                storage = self.available(design, s, t, site, "storage", number(shared, "storage"))
            yield {item: self.volume[item] for item in self.items}, throughput, storage, shared
        for item in self.items:
            row = applying(self.handling.get((site, item), []), scenario=s, period=t) or {}
            throughput = number(row, "throughput", math.inf)
            storage = number(row, "storage", math.inf if shared and "storage" in shared else 0)
            yield (
                {item: 1.0},
                self.available(design, s, t, site, "throughput", throughput, item),
                self.available(design, s, t, site, "storage", storage, item),
                row,
            )

    def recipe(self, item, technology):
        rows = self.recipes.get((item, technology)) or self.recipes.get((item, ""), [])
        return {row["material"]: number(row, "quantity") for row in rows}

    def lane(self, design, s, t, lane, item):
        """The row of a lane that can carry the item then; else None."""
        origin, destination, route = lane
        if origin not in design or destination not in design:
            return None
        if applying(self.outages.get((s, origin, destination), []), route=route, period=t):
            return None
        return applying(self.lanes.get(lane, []), scenario=s, period=t, item=item)

    def link_penalty(self, lane):
        return max(number(row, "link_penalty") for row in self.lanes.get(lane, [{}]))

    def lane_cost(self, lane):
        return max(number(row, "fixed_cost") for row in self.lanes.get(lane, [{}]))

    def lane_capacity(self, s, t, lane):
        """What the items' rows give, or else the row for all items."""
        rows = self.lanes.get(lane, [])
        for items in (self.items, [None]):
            own = [applying(rows, scenario=s, period=t, item=item) or {} for item in items]
            if given := [number(row, "capacity") for row in own if "capacity" in row]:
                return min(given)
        return math.inf

    def demands(self, s, t):
        for key, rows in self.demand.items():
            if row := applying(rows, scenario=s, period=t):
                yield key, row


def exceeds(quantity, limit):
    return quantity > limit * (1 + TOLERANCE) + 1e-7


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
    design = Design(
        {row["site"]: row.get("level", "") for row in rows_of(plan.design)},
        {key: row.get("size", "") for key, row in commitments.items() if key in rules.offers},
        [(row["scenario"], row["period"], row["site"]) for row in rows_of(plan.reinforcements)],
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

    def in_advance(column):
        return rules.fixed(design, column) + sum(
            q * number(rules.safety[key], f"unit_{column}") for key, q in stocked.items()
        )

    totals = {s: defaultdict(float) for s in rules.probability}
    links, critical = {}, set()
    for s, probability in rules.probability.items():
        load = defaultdict(float)
        for t in rules.periods:
            broken |= _period(rules, design, s, t, flows[s, t], activity, totals[s], load)
            for lane, _ in flows[s, t]:
                counted, weight = ((s, t, lane), probability) if rules.per_period else (lane, 1)
                links[counted] = weight * rules.link_penalty(lane)
        for site, row in rules.sites.items():
            if load[site] > number(row, "critical_threshold", math.inf) * (1 + 1e-6):
                critical.add(site)

    def expected(name):
        return sum(probability * totals[s][name] for s, probability in rules.probability.items())

    spread = sum(p * abs(totals[s]["cost"] - expected("cost")) for s, p in rules.probability.items())
    fixed = in_advance("cost") + rules.unbudgeted(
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
        "impact": in_advance("impact") + expected("impact"),
        "non_resiliency": non_resiliency,
        **{name: expected(name) for name in SCORES if rules.scored},
        "expected_service": sum(p * service[s] for s, p in rules.probability.items()),
        "worst_service": min(service.values()),
        "worst_cost": fixed + futures[0][0],
        # By Rockafellar and Uryasev's formula, whose minimum lies at the cost of some scenario.
        "tail_cost": fixed
        + min(at + sum(p * max(z - at, 0) for z, p in futures) / share for at, _ in futures),
    }
    if any("price" in row for row in rules.rows["demand"]):
        figures["revenue"] = expected("revenue")
        figures["profit"] = expected("revenue") - (cost - expected("lost price"))
    return figures, broken


def _period(rules, design, s, t, flows, activity, totals, load):
    """Check one scenario and period, and add to the scenario's totals and loads."""
    broken, left = set(), dict(activity[s, t])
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

    for key, row, available in rules.sources(design, s, t):
        kind, site, item, technology = key
        quantity = left.pop(key, 0.0)
        gross = quantity / (1 - number(row, "defect_rate")) if quantity else 0.0
        use(kind, row, gross, available)
        charge(row, gross)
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
        entering[destination, item] += quantity
        load[origin] += quantity
        load[destination] += quantity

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
            totals["cost"] += held * number(limit, "holding_cost")
        for item in rules.items:
            spent[site, item] += stock[item]
            gained[site, item] += activity[s, t - 1].get(("stock", site, item, ""), 0.0)

    asked, delivered = defaultdict(float), defaultdict(float)
    for (site, item), row in rules.demands(s, t):
        quantity, lost = number(row, "quantity"), left.pop(("lost", site, item, ""), 0.0)
        losable = "lost_sale_cost" in row or "price" in row
        if exceeds(lost, losable * quantity * (1 - number(row, "min_service"))):
            broken.add("lost")
        totals["cost"] += lost * (number(row, "lost_sale_cost") + number(row, "price"))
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
        if not math.isclose(entering[cell] + gained[cell], spent[cell], rel_tol=TOLERANCE, abs_tol=1e-7):
            broken.add("balance")
    if left:
        broken.add("no such activity")
    return broken
