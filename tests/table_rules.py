"""What the input tables say, read in plain loops. It shares no code with the package."""

import itertools
import math
from collections import defaultdict
from functools import cached_property

TOLERANCE = 1e-6
SCORES = ("social", "environmental")
FACTORS = ("cost_factor", "freight_factor", "demand_factor")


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


def in_force(rows, s, t, **cell):
    """The row that applies then. A lead-in period has period 1's, with no scenario and no idle cost."""
    if t >= 1:
        return applying(rows, scenario=s, period=t, **cell)
    row = applying(rows, scenario=None, period=1, **cell)
    return row and row | {"idle_cost": 0}


class Design(dict):
    """Sites that are ever open, to their levels.

    `options`: (commitment, site, item) to size. `reinforced`: (s, t, site). `timing`: site to its first open
    and first closed period, with None for the start and for never.
    """

    def __init__(self, levels, options=(), reinforced=(), timing=()):
        super().__init__(levels)
        self.options, self.reinforced = dict(options), set(reinforced)
        self.timing = dict.fromkeys(self, (None, None)) | dict(timing)

    def is_open(self, site, t):
        """A lead-in has period 1's open sites."""
        if site not in self:
            return False
        opens, closes = self.timing[site]
        return (opens or 1) <= max(t, 1) < (closes or math.inf)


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
        hit += [row for row in self.rows["factors"] if any(number(row, name, 1) != 1 for name in FACTORS)]
        self.calm = set(self.floor) - {row["scenario"] for row in hit}
        for calm in self.calm:
            self.floor[calm] = max(self.floor[calm], number(self.settings, "calm_service"))
        lead_in, last = int(number(self.settings, "lead_in")), int(number(self.settings, "periods", 1))
        self.periods = range(1 - lead_in, last + 1)
        self.unforeseen = self.settings.get("foresight") == "none"
        self.per_period = self.settings.get("link_scope") == "period"
        named = (row.get(key) for rows in self.rows.values() for row in rows for key in ("item", "material"))
        self.items = sorted(set(named) - {None})
        self.supply = self.grouped("supply", "site", "item")
        self.production = self.grouped("production", "site", "item", "technology")
        self.hours = {key[0]: self.production.pop(key) for key in list(self.production) if not key[1]}
        self.handling = self.grouped("handling", "site", "item")
        self.reserves = self.grouped("reserves", "site", "level", "item")
        self.lanes = self.grouped("lanes", "origin", "destination", "route")
        self.demand = self.grouped("demand", "site", "item")
        self.recipes = self.grouped("recipes", "item", "technology")
        self.disruptions = self.grouped("disruptions", "scenario", "site")
        self.outages = self.grouped("outages", "scenario", "origin", "destination")
        self.factors = self.grouped("factors", "scenario", "site")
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
        own = {row["item"]: row for row in self.rows["item_rules"]}
        self.volume, self.weight = (
            {item: number(own.get(item, {}), column, 1) for item in self.items}
            for column in ("volume", "weight")
        )

    def grouped(self, table, *keys):
        groups = {}
        for row in self.rows[table]:
            groups.setdefault(tuple(row.get(key, "") for key in keys), []).append(row)
        return groups

    def status(self, site):
        row = self.sites[site]
        return row.get("status", "existing" if row["role"] in ("supplier", "market") else "candidate")

    def timings(self, site):
        """Each (opens, closes) that the site may have. None stands for never being open."""
        row, last, status = self.sites[site], self.periods[-1], self.status(site)
        if status != "candidate":
            return [None] if status == "excluded" else [(None, None)]
        if "opens_from" in row:
            opens = range(int(number(row, "opens_from")), last + 1)
            return [None, *((t if t > 1 else None, None) for t in opens)]
        closes = range(int(number(row, "closes_from")), last + 1) if "closes_from" in row else [1]
        return [*((None, t) if t > 1 else None for t in closes), (None, None)]

    def discount(self, t):
        """What money of period t is worth. A lead-in counts as period 1."""
        return (1 + number(self.settings, "discount_rate")) ** (1 - max(t, 1))

    def fixed(self, design, column):
        """The impact of a design, or the cost that counts against the budget."""
        sites = sum(number(self.sites[site], f"fixed_{column}") for site in design)
        sites += sum(number(self.offers[key][size], column) for key, size in design.options.items())
        return sites + sum(number(self.levels.get(choice, {}), column) for choice in design.items())

    def present_cost(self, design, lanes):
        """What the design and the contracts of these lanes cost, each part discounted from its period."""
        cost = sum(self.lane_cost(lane) for lane in lanes)
        cost += sum(number(self.offers[key][size], "cost") for key, size in design.options.items())
        for site, row in self.sites.items():
            if site not in design:
                cost += number(row, "closing_cost")
                continue
            (opens, closes), level = design.timing[site], self.levels.get((site, design[site]), {})
            cost += (number(row, "fixed_cost") + number(level, "cost")) * self.discount(opens or 1)
            if closes:
                cost += number(row, "closing_cost") * self.discount(closes)
            for t in self.periods:
                if t >= 1 and design.is_open(site, t):
                    cost += number(row, "period_cost") * self.discount(t)
        return cost

    def broken_by(self, design):
        """The rules that a design breaks by itself."""
        if any(design.timing.get(site) not in self.timings(site) for site in self.sites):
            yield "status"
        required = {site for site, _ in self.levels if self.sites[site].get("level_required") == "yes"}
        if any(site in required and not level for site, level in design.items()):
            yield "level_required"
        if exceeds(self.fixed(design, "cost"), number(self.settings, "budget", math.inf)):
            yield "budget"
        for row, t in itertools.product(self.rows["limits"], self.periods):
            count = sum(self.sites[site]["role"] == row["role"] for site in design if design.is_open(site, t))
            if not number(row, "min_open") <= count <= number(row, "max_open", math.inf):
                yield "limits"
        if any(site not in design for _, site, _ in design.options):
            yield "options"
        for row, t in itertools.product(self.rows["item_rules"], self.periods):
            backups = [
                site
                for site, item in self.supply
                if item == row["item"] and self.sites[site]["role"] == "backup"
            ]
            signed = [
                design.is_open(site, t) and self.option_factor(design, "contract", site, row["item"])
                for site in backups
            ]
            if sum(signed) < number(row, "min_backups"):
                yield "min_backups"
        for s, t, site in design.reinforced:
            done = sum((s, u, site) in design.reinforced for u in self.periods if u <= t)
            restores = design.is_open(site, t) and number(self.repair(design, s, t, site), "restored_share")
            if done > self.struck(s, t, site) or not restores:
                yield "reinforcement"
            if any((other, t, site) not in design.reinforced for other in self.alike.get((s, t), [])):
                yield "anticipation"

    def struck(self, s, t, site):
        """In how many periods up to t a row has given the site a loss."""
        hits = [row for row in self.disruptions.get((s, site), []) if number(row, "loss")]
        return sum(any(number(row, "period", u) == u for row in hits) for u in range(1, t + 1))

    @cached_property
    def alike(self):
        """For each (s, t), the other scenarios that must act as s does. Under full foresight, none."""
        if not self.unforeseen:
            return {}
        seen = {(s, t): list(self.conditions(s, t)) for s in self.probability for t in self.periods}
        return {
            (s, t): [
                other
                for other in self.probability
                if other != s and all(same(seen[s, u], seen[other, u]) for u in self.periods if u <= t)
            ]
            for s, t in seen
        }

    def conditions(self, s, t):
        """Every number that can tell scenarios apart in a period, in a fixed order. No floor or minimum."""

        def values(row, *columns):
            return (number(row or {}, column) for column in columns)

        for (site, item, *_), rows in [*self.supply.items(), *self.production.items()]:
            row = self.scaled(in_force(rows, s, t), "unit_cost", "cost_factor", s, t, site, item)
            yield number(row, "capacity", math.inf) if row else 0
            yield from values(row, "unit_cost", "unit_impact", "defect_rate", "idle_cost")
        for site in self.hours:
            row, hours = self.shared_hours(s, t, site)
            yield number(row, "capacity", math.inf)
            yield from values(row, "unit_cost", "unit_impact", "idle_cost")
            yield from hours.values()
        for (site, item), rows in self.handling.items():
            row, shared = in_force(rows, s, t) or {}, in_force(self.handling.get((site, ""), []), s, t) or {}
            yield number(row, "throughput", math.inf)
            yield number(row, "storage", math.inf if "storage" in shared else 0)
            yield from values(row, "unit_cost", "holding_cost", "idle_cost")
            yield number(row, "opening_stock") if item and t == 1 else 0
        for lane in self.lanes:
            yield self.cut(s, t, lane)
            yield self.lane_capacity(s, t, lane)
            for item in self.items:
                row = self.lane_row(s, t, lane, item)
                yield row is None
                yield from values(row, "unit_cost", "unit_impact")
        demands = dict(self.demands(s, t))
        for key in self.demand:
            row = demands.get(key, {})
            yield "lost_sale_cost" in row or "price" in row
            yield from values(row, "quantity", "lost_sale_cost", "price")
        for rows in self.orders.values():
            yield from values(in_force(rows, s, t), "flexibility", "premium")
        technologies = sorted({technology for _, _, technology in self.production})
        kinds = ("supply", "production", "throughput", "storage")
        for site, level in [*((site, "") for site in self.sites), *self.levels]:
            yield from values(self.repair({site: level}, s, t, site), "restored_share", "reinforcement_cost")
            for cell in itertools.product(kinds, [None, *self.items], [None, *technologies]):
                yield self.loss(s, t, site, level, *cell)

    def scaled(self, row, column, factor, s, t, site, item):
        """The row, with one column multiplied by a site's factor."""
        if row and t >= 1 and (given := applying(self.factors.get((s, site), []), period=t, item=item)):
            return row | {column: number(row, column) * number(given, factor, 1)}
        return row

    def shared_hours(self, s, t, site):
        """The site's production row with no item, and what a unit of each (item, technology) takes of it."""
        row = self.scaled(in_force(self.hours[site], s, t), "unit_cost", "cost_factor", s, t, site, None)
        own = {key[1:]: in_force(rows, s, t) for key, rows in self.production.items() if key[0] == site}
        return row or {}, {key: number(one or {}, "hours", 1) for key, one in own.items()}

    def least(self, design, s, t, site, row, column):
        """A row's minimum, where it holds."""
        return number(row, column) if s in self.calm and t >= 1 and design.is_open(site, t) else 0.0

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
        return in_force(rows, s, t, level=design.get(site)) or {}

    def loss(self, s, t, site, level, affects, item, technology):
        rows = self.disruptions.get((s, site), []) if t >= 1 else []
        hit = applying(rows, period=t, item=item, level=level, technology=technology, affects=affects) or {}
        protection = 0 if "level" in hit else number(self.levels.get((site, level), {}), "protection")
        return number(hit, "loss") * (1 - protection)

    def retained(self, design, s, t, site, affects, item=None, technology=None, reinforced=True):
        """The share of a capacity that losses, and reinforcing, leave."""
        kept = 1.0
        for period in range(1, t + 1) if (site,) in self.lasting else [t]:
            loss = self.loss(s, period, site, design[site], affects, item, technology)
            added = reinforced and (s, period, site) in design.reinforced
            kept *= 1 - loss + added * number(self.repair(design, s, period, site), "restored_share")
        return kept

    def order_terms(self, design, s, t, site, item):
        """The share of an order that arrives, the share that may be added, and the premium on that."""
        row = in_force(self.orders[site, item], s, t) or {}
        share = (
            self.retained(design, s, t, site, "supply", item, "", reinforced=False) if site in design else 0
        )
        return share, number(row, "flexibility") * (share == 1), number(row, "premium")

    def most_ordered(self, design, t, site, item):
        if not design.is_open(site, t) or not self.option_factor(design, "contract", site, item):
            return 0.0
        rows = [in_force(self.supply[site, item], s, t) for s in self.probability]
        factor = number(self.levels.get((site, design[site]), {}), "capacity_factor", 1)
        return factor * max((number(row, "capacity", math.inf) for row in rows if row), default=0.0)

    def scores(self, kind, site, item, destination=None):
        onward = any(origin == destination for origin, _, _ in self.lanes)
        if kind == "delivery" and (self.sites[destination]["role"] != "market" or onward):
            return {}
        [row] = self.scored.get((kind, site, item), [{}])
        return {name: number(row, name) for name in SCORES}

    def available(self, design, s, t, site, affects, capacity, item=None, technology=None):
        # No stock is carried into a closed period.
        if not design.is_open(site, t) or (affects == "storage" and not design.is_open(site, t + 1)):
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
                if row := self.scaled(in_force(rows, s, t), "unit_cost", "cost_factor", s, t, site, item):
                    technology = rest[0] if rest else ""
                    capacity = number(row, "capacity", math.inf)
                    available = self.available(design, s, t, site, kind, capacity, item, technology)
                    yield (kind, site, item, technology), row, available
        for (site, level, item), [row] in self.reserves.items():
            if design.is_open(site, t) and design[site] == level:
                yield ("reserve", site, item, ""), row, number(row, "capacity")
        for (site, item), rows in self.handling.items():
            stock = number(in_force(rows, s, t) or {}, "opening_stock")
            if stock and t == 1 and design.is_open(site, t):
                yield ("opening_stock", site, item, ""), {}, stock
        for site, item in self.safety:
            if design.is_open(site, t):
                yield ("safety_stock", site, item, ""), {}, math.inf

    def limits(self, design, s, t, site):
        """The items covered with their weights, throughput, storage and row of each limit at a site."""
        shared = in_force(self.handling.get((site, ""), []), s, t)
        if shared:
            throughput = self.available(
                design, s, t, site, "throughput", number(shared, "throughput", math.inf)
            )
            storage = math.inf
            if "storage" in shared:
                storage = self.available(design, s, t, site, "storage", number(shared, "storage"))
            yield {item: self.volume[item] for item in self.items}, throughput, storage, shared
        for item in self.items:
            row = in_force(self.handling.get((site, item), []), s, t) or {}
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
        """The row of a lane by which the item can leave then; else None."""
        if not design.is_open(lane[0], t) or not design.is_open(lane[1], t + self.lead_time(lane)):
            return None
        if self.cut(s, t, lane) or t + self.lead_time(lane) > self.periods[-1]:
            return None
        return self.lane_row(s, t, lane, item)

    def lane_row(self, s, t, lane, item):
        """With its rates per unit of the item."""
        row = in_force(self.lanes.get(lane, []), s, t, item=item)
        if row and "item" not in row:
            row = row | {rate: number(row, rate) * self.weight[item] for rate in ("unit_cost", "unit_impact")}
        return self.scaled(row, "unit_cost", "freight_factor", s, t, lane[0], item)

    def cut(self, s, t, lane):
        origin, destination, route = lane
        rows = self.outages.get((s, origin, destination), [])
        return t >= 1 and applying(rows, route=route, period=t) is not None

    def lead_time(self, lane):
        return int(max(number(row, "lead_time") for row in self.lanes.get(lane, [{}])))

    def is_near(self, lane):
        """It reaches a market within the service distance."""
        if "service_distance" not in self.settings or self.sites[lane[1]]["role"] != "market":
            return False
        [distance] = {number(row, "distance") for row in self.lanes[lane] if "distance" in row}
        return distance <= number(self.settings, "service_distance")

    def wanted_by_markets(self, s):
        rows = [(site, row) for t in self.periods for (site, _), row in self.demands(s, t)]
        return sum(number(row, "quantity") for site, row in rows if self.sites[site]["role"] == "market")

    def link_penalty(self, lane):
        return max(number(row, "link_penalty") for row in self.lanes.get(lane, [{}]))

    def lane_cost(self, lane):
        return max(number(row, "fixed_cost") for row in self.lanes.get(lane, [{}]))

    def lane_capacity(self, s, t, lane):
        """What the items' rows give, or else the row for all items."""
        rows = self.lanes.get(lane, [])
        for items in (self.items, [None]):
            own = [in_force(rows, s, t, item=item) or {} for item in items]
            if given := [number(row, "capacity") for row in own if "capacity" in row]:
                return min(given)
        return math.inf

    def demands(self, s, t):
        for key, rows in self.demand.items():
            if t >= 1 and (row := in_force(rows, s, t)):
                yield key, self.scaled(row, "quantity", "demand_factor", s, t, *key)


def same(these, those):
    """Equal but for rounding, as 10 × 1.1 and 11 are."""
    return all(math.isclose(one, other, rel_tol=1e-12) for one, other in zip(these, those, strict=True))


def exceeds(quantity, limit):
    return quantity > limit * (1 + TOLERANCE) + 1e-7
