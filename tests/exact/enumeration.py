"""Fronts of tiny networks by enumeration, with no binaries and no big-M. It shares no code with the package.

For each design there is one LP. Whatever its solution uses that breaks a rule or earns a penalty is banned
in turn, which visits every combination of lanes, discards and critical sites that can matter.
"""

import copy
import itertools
import math
from collections import Counter, defaultdict

import numpy as np
from scipy.optimize import linprog

from tests.table_rules import SCORES, Design, Rules, number

# What alike scenarios must do alike. The key of each is (kind, s, t, ...).
ACTIONS = {"supply", "production", "reserve", "opening_stock", "safety_stock", "flow", "stock", "lost"}
ACTIONS |= {"kept_arrivals", "discarded_stock"}


def designs(rules):
    def choices(site):
        levels = ["", *(level for at, level in rules.levels if at == site)]
        for timing in rules.timings(site):
            yield from [(site, level, timing) for level in levels] if timing else [None]

    for chosen in itertools.product(*map(choices, rules.sites)):
        opened = list(filter(None, chosen))
        levels = {site: level for site, level, _ in opened}
        yield from provided(rules, levels, {site: timing for site, _, timing in opened})


def provided(rules, levels, timing=()):
    """Every way to add options and reinforcements to a design, within the rules."""
    moments = [(s, t, site) for s in rules.probability for t in rules.periods for (site,) in rules.lasting]
    moments = [moment for moment in moments if rules.struck(*moment)]
    for sizes in itertools.product(*([None, *sizes] for sizes in rules.offers.values())):
        options = {key: size for key, size in zip(rules.offers, sizes, strict=True) if size is not None}
        for chosen in itertools.product((False, True), repeat=len(moments)):
            design = Design(levels, options, itertools.compress(moments, chosen), timing)
            if not any(rules.broken_by(design)):
                yield from contracted(rules, design)


def contracted(rules, design):
    """The design with each set of lanes whose fixed costs it could pay."""
    priced = [lane for lane in rules.lanes if rules.lane_cost(lane) and {*lane[:2]} <= {*design}]
    for chosen in itertools.product((True, False), repeat=len(priced)):
        one = copy.copy(design)
        one.contracted = set(itertools.compress(priced, chosen))
        yield one


class DesignLP:
    """Expressions are dicts from variables to coefficients, in which the key 1 is the constant."""

    def __init__(self, rules, design, most_impact=math.inf, least_scores=(0, 0), goal="cost", limits=None):
        """It minimises `goal`. That, and each figure in `limits`, is a key of `figures`."""
        self.rules, self.design = rules, design
        self.upper, self.at_most_zero, self.zero = {}, [], []
        self.load = defaultdict(Counter)
        self.unserved = {s: Counter() for s in rules.probability}
        self.cost, self.impact = (
            Counter({1: rules.present_cost(design, design.contracted)}),
            Counter({1: rules.fixed(design, "impact")}),
        )
        self.operating = {s: Counter() for s in rules.probability}
        self.near = {s: [] for s in rules.probability}
        self.scores = {name: Counter() for name in SCORES}
        for s, t in itertools.product(rules.probability, rules.periods):
            self.period(s, t)
        for kind, s, t, *rest in [key for key in self.upper if key[0] in ACTIONS]:
            for other in rules.alike.get((s, t), []):
                key, twin = (kind, s, t, *rest), (kind, other, t, *rest)
                if twin not in self.upper:
                    self.upper[key] = 0
                elif s < other:
                    self.zero.append({key: 1, twin: -1})
        for (site, item), row in rules.safety.items():
            key = "stocked", site, item
            self.upper[key] = number(row, "capacity", math.inf) if site in design else 0
            self.cost[key], self.impact[key] = number(row, "unit_cost"), number(row, "unit_impact")
            for s in rules.probability if site in design else ():
                drawn = [("safety_stock", s, t, site, item, "") for t in rules.periods]
                self.at_most_zero.append({one: 1 for one in drawn if one in self.upper} | {key: -1})
        for earned, least in zip(self.scores.values(), least_scores, strict=True):
            self.at_most_zero += [{key: -rate for key, rate in earned.items()} | {1: least}] * bool(least)
        self.figures = {"cost": self.cost} | self.risks(Counter(self.cost))
        self.figures["near_share"] = {}
        for s, near in self.near.items():
            wanted = rules.wanted_by_markets(s) or 1
            self.figures["near_share"] |= dict.fromkeys(near, -rules.probability[s] / wanted)
        mean = Counter()
        for s, probability in rules.probability.items():
            mean.update({key: probability * rate for key, rate in self.operating[s].items()})
        self.cost.update(mean)
        for s, probability in rules.probability.items():
            self.upper["deviation", s] = math.inf
            self.cost["deviation", s] = probability * number(rules.settings, "variability_weight")
            for sign in (1, -1):
                distance = {key: sign * (self.operating[s][key] - rate) for key, rate in mean.items()}
                self.at_most_zero.append(distance | {("deviation", s): -1})
        if math.isfinite(most_impact):
            self.at_most_zero.append({**self.impact, 1: self.impact[1] - most_impact})
        for name, most in (limits or {}).items():
            self.at_most_zero.append({**self.figures[name], 1: self.figures[name].get(1, 0) - most})
        self.column = {key: position for position, key in enumerate([*self.upper, 1])}
        self.matrices = (
            self.matrix(self.at_most_zero),
            self.matrix(self.zero),
            self.matrix([self.figures[goal]])[0],
        )

    def risks(self, own_cost):
        """Worst and tail cost, and each service negated. The tail is the dearest of its weightings."""
        rules, share = self.rules, number(self.rules.settings, "tail_share", 0.1)
        fixed = {key: rate for key, rate in own_cost.items() if key == 1 or key[0] == "stocked"}
        possible = [s for s, probability in rules.probability.items() if probability]
        self.upper |= dict.fromkeys([("dearest",), ("tail",), ("most_unserved",)], math.inf)
        self.at_most_zero += [{**self.operating[s], ("dearest",): -1} for s in possible]
        for order in itertools.permutations(possible):
            weighted, left = Counter({("tail",): -1}), share
            for s in order:
                weight = min(rules.probability[s], left)
                weighted.update({key: weight / share * rate for key, rate in self.operating[s].items()})
                left -= weight
            self.at_most_zero.append(weighted)
        expected = {1: -1}
        for s, lost in self.unserved.items():
            asked = sum(lost.values()) or 1
            self.at_most_zero.append(dict.fromkeys(lost, 1 / asked) | {("most_unserved",): -1})
            expected |= dict.fromkeys(lost, rules.probability[s] / asked)
        return {
            "worst_cost": fixed | {("dearest",): 1},
            "tail_cost": fixed | {("tail",): 1},
            "worst_service": {("most_unserved",): 1, 1: -1},
            "expected_service": expected,
        }

    def period(self, s, t):
        rules, design, operating = self.rules, self.design, Counter()
        entering, other = defaultdict(Counter), defaultdict(Counter)

        def add(key, upper, row):
            self.upper[key] = upper
            operating[key] += number(row, "unit_cost")
            self.impact[key] += rules.probability[s] * number(row, "unit_impact")
            return key

        def earn(key, scores, share=1):
            for name, score in scores.items():
                self.scores[name][key] += rules.probability[s] * score * share

        def idle(row, used, available):
            if math.isfinite(available):
                operating[1] += number(row, "idle_cost") * available
                operating.update({key: -number(row, "idle_cost") * share for key, share in used.items()})

        def require(column, site, row, used):
            if least := rules.least(design, s, t, site, row, column):
                self.at_most_zero.append({key: -share for key, share in used.items()} | {1: least})

        for (kind, site, item, technology), row, available in rules.sources(design, s, t):
            key, usable = (
                add((kind, s, t, site, item, technology), available, row),
                1 - number(row, "defect_rate"),
            )
            idle(row, {key: 1}, available)
            require("min_quantity", site, row, {key: 1})
            earn(key, rules.scores(kind, site, item), usable)
            if kind == "supply" and (site, item) in rules.orders:
                share, flexibility, premium = rules.order_terms(design, s, t, site, item)
                order = "order", t, site, item
                self.upper[order] = rules.most_ordered(design, t, site, item)
                operating[key] -= number(row, "unit_cost")
                operating[order] += share * number(row, "unit_cost")
                excess = add(
                    ("excess", s, t, site, item), math.inf, {"unit_cost": number(row, "unit_cost") + premium}
                )
                self.at_most_zero += [{key: 1, order: -share, excess: -1}, {excess: 1, order: -flexibility}]
            (entering if kind in ("supply", "production") else other)[site, item][key] += usable
            self.load[site, s][key] += usable
            for material, amount in rules.recipe(item, technology).items() if kind == "production" else ():
                other[site, material][key] -= amount
        for site in rules.hours:
            row, hours = rules.shared_hours(s, t, site)
            worked = {("production", s, t, site, *made): each for made, each in hours.items()}
            worked = {key: each for key, each in worked.items() if key in self.upper}
            available = rules.available(design, s, t, site, "production", number(row, "capacity", math.inf))
            if math.isfinite(available):
                self.at_most_zero.append(worked | {1: -available})
            idle(row, worked, available)
            require("min_quantity", site, row, worked)
            for key, each in worked.items():
                operating[key] += each * number(row, "unit_cost")
                self.impact[key] += rules.probability[s] * each * number(row, "unit_impact")
        for lane, item in itertools.product(rules.lanes, rules.items):
            paid = lane in design.contracted or not rules.lane_cost(lane)
            if paid and (row := rules.lane(design, s, t, lane, item)):
                key = add(("flow", s, t, lane, item), math.inf, row)
                earn(key, rules.scores("delivery", lane[0], item, lane[1]))
                other[lane[0], item][key] -= 1
                for site in lane[:2]:
                    self.load[site, s][key] += 1
        late = defaultdict(dict)
        for lane, item in itertools.product(rules.lanes, rules.items):
            if (key := ("flow", s, t - rules.lead_time(lane), lane, item)) in self.upper:
                discardable = rules.unforeseen and rules.lead_time(lane)
                (late if discardable else entering)[lane[1], item][key] = 1
                if rules.is_near(lane) and not discardable:
                    self.near[s].append(key)
        for (site, item), arrivals in late.items():
            key = add(("kept_arrivals", s, t, site, item), math.inf, {})
            entering[site, item][key] = 1
            self.at_most_zero.append({key: 1} | dict.fromkeys(arrivals, -1))
            # Goods from afar are discarded first, so the near ones count as far as any are kept.
            if near := [flow for flow in arrivals if rules.is_near(flow[3])]:
                self.near[s].append(counted := add(("kept_near", s, t, site, item), math.inf, {}))
                self.at_most_zero += [{counted: 1, key: -1}, {counted: 1} | dict.fromkeys(near, -1)]
        for lane in rules.lanes:
            if math.isfinite(capacity := rules.lane_capacity(s, t, lane)):
                load = {("flow", s, t, lane, item): rules.volume[item] for item in rules.items}
                self.at_most_zero.append(
                    {key: load[key] for key in load if key in self.upper} | {1: -capacity}
                )
        for (site, item), row in rules.safety.items():
            least = {key: share * number(row, "min_rate") for key, share in entering[site, item].items()}
            self.at_most_zero.append(least | {("stocked", site, item): -1})
        for site in (site for site in design if design.is_open(site, t)):
            operating[1] += ((s, t, site) in design.reinforced) * number(
                rules.repair(design, s, t, site), "reinforcement_cost"
            )
            for item in rules.items:
                other[site, item][add(("stock", s, t, site, item), math.inf, {})] -= 1
                if (carried := ("stock", s, t - 1, site, item)) in self.upper:
                    other[site, item][carried] += 1
                    if rules.unforeseen and self.upper[carried]:
                        key = add(("discarded_stock", s, t, site, item), math.inf, {})
                        other[site, item][key] -= 1
                        self.at_most_zero.append({key: 1, carried: -1})
            for items, throughput, storage, row in rules.limits(design, s, t, site):
                enters = {
                    key: share * size
                    for item, size in items.items()
                    for key, share in entering[site, item].items()
                }
                held = {("stock", s, t, site, item): size for item, size in items.items()}
                idle(row, enters, throughput)
                require("min_throughput", site, row, enters)
                require("min_stock", site, row, held)
                operating.update({key: size * number(row, "unit_cost") for key, size in enters.items()})
                operating.update({key: size * number(row, "holding_cost") for key, size in held.items()})
                for used, limit in ((enters, throughput), (held, storage)):
                    if math.isfinite(limit):
                        self.at_most_zero.append(used | {1: -limit})
                if not storage:
                    self.upper |= {key: 0 for key, size in held.items() if size}
        service = defaultdict(Counter)
        for (site, item), row in rules.demands(s, t):
            quantity = number(row, "quantity")
            losable = ("lost_sale_cost" in row or "price" in row) * (1 - number(row, "min_service"))
            key = add(("lost", s, t, site, item), losable * quantity, {})
            operating[key] += number(row, "lost_sale_cost") + number(row, "price")
            self.unserved[s][key] = quantity
            self.cost[key] += rules.probability[s] * number(rules.settings, "shortage_weight")
            other[site, item].update({key: 1, 1: -quantity})
            service[item].update({key: 1, 1: -(1 - rules.floor[s]) * quantity})
        self.operating[s].update({key: rate * rules.discount(t) for key, rate in operating.items()})
        self.at_most_zero += service.values()
        self.zero += [{**entering[cell], **other[cell]} for cell in {*entering, *other}]

    def matrix(self, expressions):
        matrix = np.zeros((len(expressions), len(self.column)))
        for row, expression in zip(matrix, expressions, strict=True):
            for key, coefficient in expression.items():
                row[self.column[key]] = coefficient
        return matrix

    def solve(self, bans=frozenset()):
        """The best goal and its quantities.

        A banned (s, t, lane[, item]) is empty, a banned variable is 0, and a banned site is not critical.
        """
        rules, (at_most, equal, cost) = self.rules, self.matrices
        held = [
            {**self.load[site, s], 1: -number(rules.sites[site], "critical_threshold")}
            for site in bans & rules.sites.keys()
            for s in rules.probability
        ]
        at_most = np.vstack([at_most, self.matrix(held)])
        bounds = [
            (0, 0 if key in bans or (key[0] == "flow" and {key[1:4], key[1:]} & bans) else upper)
            for key, upper in self.upper.items()
        ]
        result = linprog(
            cost, at_most, np.zeros(len(at_most)), equal, np.zeros(len(equal)), [*bounds, (1, 1)]
        )
        assert result.status in (0, 2), result.message
        return (
            (result.fun, dict(zip(self.column, result.x, strict=True)))
            if result.status == 0
            else (None, None)
        )

    def conflict(self, shipped):
        """Sets of bans of which at least one must hold; none if the (s, t, lane, item) break no rule."""
        rules, by_item = self.rules, self.rules.settings.get("sourcing_scope") == "item"
        for s, t, site in sorted({(s, t, lane[1]) for s, t, lane, _ in shipped}):
            into = {(lane, item) for *when, lane, item in shipped if when == [s, t] and lane[1] == site}
            for one, other in itertools.pairwise(sorted({lane for lane, _ in into})):
                if one[0] == other[0] and rules.settings.get("routes_per_pair") != "any":
                    return [{(s, t, one)}, {(s, t, other)}]
            for items in [[item] for item in rules.items] if by_item else [rules.items]:
                origins = sorted({lane[0] for lane, item in into if item in items})
                if len(origins) > number(rules.sites[site], "max_sources", math.inf):
                    return [
                        {
                            (s, t, lane, item)
                            for lane in rules.lanes
                            for item in items
                            if lane[:2] == (origin, site)
                        }
                        for origin in origins
                    ]
        return []

    def misplaced_discard(self, x):
        """Arrivals are discarded first. Where stock goes while they are kept, one or the other is banned."""
        for key in self.upper:
            if key[0] == "discarded_stock" and x[key] > 1e-9:
                kept = "kept_arrivals", *key[1:]
                if x.get(kept, 0) > 1e-9:
                    return [{kept}, {key}]
        return []

    def penalties(self, used, x):
        """Each penalty that the solution earns, with the ban that avoids it."""
        rules = self.rules
        if rules.per_period:
            earned = [
                (rules.probability[cell[0]] * rules.link_penalty(cell[2]), {cell}) for cell in sorted(used)
            ]
        else:
            always = list(itertools.product(rules.probability, rules.periods))
            lanes = sorted({lane for _, _, lane in used})
            earned = [(rules.link_penalty(lane), {(s, t, lane) for s, t in always}) for lane in lanes]
        for site, row in rules.sites.items():
            load = max(
                sum(x[key] * share for key, share in self.load[site, s].items()) for s in rules.probability
            )
            if load > number(row, "critical_threshold", math.inf) * (1 + 1e-6):
                earned.append((number(row, "critical_penalty"), {site}))
        return [(penalty, ban) for penalty, ban in earned if penalty]

    def explore(self, points, penalised=True):
        """Add to `points` the (cost, non-resiliency) of each of its plans that may be on the front."""
        nodes = sum(number(self.rules.sites[site], "node_penalty") for site in self.design)
        waiting, seen = [(frozenset(), frozenset(), nodes)], set()
        while waiting:
            bans, kept, least = waiting.pop()
            if (bans, kept) in seen:
                continue
            seen.add((bans, kept))
            cost, x = self.solve(bans)
            if cost is None or any(c <= cost and (n <= least or not penalised) for c, n in points):
                continue
            shipped = {key[1:] for key in self.upper if key[0] == "flow" and x[key] > 1e-9}
            used = {cell[:3] for cell in shipped}
            if options := self.conflict(shipped) or self.misplaced_discard(x):
                waiting += [(bans | ban, kept, least) for ban in options]
                continue
            earned = self.penalties(used, x)
            points.append((cost, nodes + sum(penalty for penalty, _ in earned)))
            # Avoid the first penalty; or pay it and avoid the second; and so on.
            for penalty, ban in earned if penalised else ():
                if frozenset(ban) not in kept:
                    waiting.append((bans | ban, kept, least))
                    kept, least = kept | {frozenset(ban)}, least + penalty


def cheapest(tables, design, timing=()):
    """The least cost of a design, or None."""
    rules, points = Rules(tables), []
    for one in provided(rules, design, timing):
        DesignLP(rules, one).explore(points, penalised=False)
    return min(points)[0] if points else None


def best(tables, goal, limits=None):
    """The least value of a figure within limits on others, or None. A share counts as its negative."""
    rules, points = Rules(tables), []
    for design in designs(rules):
        DesignLP(rules, design, goal=goal, limits=limits).explore(points, penalised=False)
    return min(points)[0] if points else None


def front(tables, most_impact=math.inf, least_scores=(0, 0)):
    """The (cost, non-resiliency) front among plans within an impact and scores, cheapest first."""
    rules, points, kept = Rules(tables), [], []
    for design in designs(rules):
        DesignLP(rules, design, most_impact, least_scores).explore(points)
    for cost, penalty in sorted(points, key=lambda point: (round(point[1], 9), point[0])):
        if not kept or cost < kept[-1][0] - 1e-6 * abs(kept[-1][0]):
            kept.append((cost, penalty))
    return kept[::-1]
