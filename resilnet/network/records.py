"""A checked network, with every qualifier resolved into read-only arrays.

Axes are S scenarios, T periods, N sites, I items, L lanes, K entries of one table, C states and D choices.
Periods count from 0, and those of the lead-in come first.
A site's state in a period is CLOSED, OPEN (with no level), or FIRST_LEVEL + j for its j-th level.
Its choice is CLOSED, or the state in which it is open plus C times its timing. Without timing, D is C.
A design is an integer array [N] of choices.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from resilnet.errors import Problem
from resilnet.network.digests import digest, rows_as_hashes, rows_as_text
from resilnet.network.frozen import ReadOnly
from resilnet.network.provisions.provision_records import (
    Backups,
    Lasting,
    Options,
    Orders,
    Provisions,
    Scores,
    Stocking,
)
from resilnet.network.provisions.schema import SCORES
from resilnet.network.remaking import sources
from resilnet.network.schema import FACTORS, TABLES
from resilnet.network.timing import opens_and_closes, timing_of
from resilnet.tables.calendar import split_labels
from resilnet.tables.columns import Schema
from resilnet.views import html_view

CLOSED, OPEN, FIRST_LEVEL = 0, 1, 2
SHARED = -1
"""The item of a limit that all items share."""
CRITICAL_MARGIN = 1e-6
"""A site is critical once its load exceeds the threshold by more than this share of it."""


def scaled(capacity: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Their product, in which a share of 0 stops even an unlimited capacity."""
    return np.where(share > 0, capacity, 0.0) * share


def calm_scenarios(tables: Mapping[str, pd.DataFrame], scenarios: Sequence[str]) -> np.ndarray:
    """[S] bool: the scenarios with no disruption, outage or factor."""
    losses, factors = tables["disruptions"], tables["factors"]
    hit = {*losses["scenario"][losses["loss"] > 0], *tables["outages"]["scenario"]}
    hit |= {*factors["scenario"][(factors[list(FACTORS)].fillna(1) != 1).any(axis=1)]}
    return np.array([name not in hit for name in scenarios], bool)


class Choice(NamedTuple):
    """How a site is open, as a row of a design says it."""

    level: str = ""
    opens: int | None = None  # the first open period, unless that is 1
    closes: int | None = None  # the first closed period, if any


@dataclass(frozen=True)
class Labels:
    """The names behind the indexes. Technology 0, route 0 and size 0 are the blank ones."""

    sites: tuple[str, ...]
    levels: tuple[tuple[str, ...], ...]  # per site
    items: tuple[str, ...]
    technologies: tuple[str, ...]
    routes: tuple[str, ...]
    scenarios: tuple[str, ...]
    sizes: tuple[str, ...] = ("",)
    first_period: int = 1  # the number of the arrays' period 0; a lead-in makes it 0 or less
    has_timing: bool = False  # whether any site may open late or close early

    @cached_property
    def states(self) -> int:
        """C."""
        return FIRST_LEVEL + max(map(len, self.levels), default=0)

    def described(self, site: int, choice: int) -> Choice:
        """A choice other than CLOSED."""
        timing, state = divmod(int(choice), self.states)
        level = self.levels[site][state - FIRST_LEVEL] if state >= FIRST_LEVEL else ""
        return Choice(level, *opens_and_closes(timing))

    def number(self, site: int, choice: Choice) -> int:
        """The reverse. A site that closes in period 1 is CLOSED."""
        state = FIRST_LEVEL + self.levels[site].index(choice.level) if choice.level else OPEN
        timing = timing_of(None if choice.opens == 1 else choice.opens, choice.closes)
        return CLOSED if choice.closes == 1 else state + self.states * timing


@dataclass(frozen=True)
class Settings:
    periods: int
    period_labels: str  # with commas between
    lead_in: int
    foresight: str
    link_scope: str
    routes_per_pair: str
    sourcing_scope: str
    min_service: float
    calm_service: float
    tail_share: float
    budget: float  # inf if none
    discount_rate: float
    service_distance: float  # NaN if none
    variability_weight: float
    shortage_weight: float
    currency: str
    quantity_unit: str
    impact_unit: str

    @property
    def all_periods(self) -> int:
        return self.lead_in + self.periods

    @property
    def allows_discarding(self) -> bool:
        return self.foresight == "none"

    @cached_property
    def discount(self) -> np.ndarray:
        """[T]: the present value of a unit of money in each period."""
        return (1 + self.discount_rate) ** -np.arange(-self.lead_in, self.periods, dtype=float).clip(0)


@dataclass(frozen=True, eq=False)
class Sites(ReadOnly):
    role: np.ndarray  # [N] str
    state: np.ndarray  # [D, T] that each choice gives; one column stands for all periods if D is C
    allowed: np.ndarray  # [N, D] bool: the choices that the site's row and its levels leave
    cost: np.ndarray  # [N, D] fixed cost plus the level's, not discounted
    impact: np.ndarray  # [N, D]
    period_cost: np.ndarray  # [N] outside `cost` and the budget, like the next, and not discounted
    closing_cost: np.ndarray  # [N] may be negative
    node_penalty: np.ndarray  # [N]
    critical_threshold: np.ndarray  # [N] inf if none
    critical_penalty: np.ndarray  # [N]
    max_sources: np.ndarray  # [N] inf if none
    latitude: np.ndarray  # [N] NaN if none
    longitude: np.ndarray

    @classmethod
    def with_zeros(cls, **given: np.ndarray) -> "Sites":
        """Sites without timing. Each array [N] that is not given is 0."""
        zeros = {field.name: np.zeros(len(given["role"])) for field in fields(cls)}
        return cls(**zeros | given | {"state": np.arange(given["allowed"].shape[1])[:, None]})

    @cached_property
    def level(self) -> np.ndarray:
        """[D]: each choice without its timing, and so the site's state while it is open."""
        return np.asarray(self.state.max(axis=1))

    @cached_property
    def possible(self) -> np.ndarray:
        """[T or 1, N, C] bool: the states that the allowed choices give."""
        states = np.arange(self.level.max() + 1)
        return np.asarray(self.allowed.astype(float) @ (self.state.T[..., None] == states) > 0)

    @property
    def may_be_closed(self) -> np.ndarray:
        """[N] bool: in some period or in all."""
        return np.asarray(self.possible[..., CLOSED].any(axis=0))

    @property
    def is_timed(self) -> np.ndarray:
        """[N] bool: it may be open in some periods only."""
        return np.asarray(self.allowed @ (self.state[:, 0] != self.state[:, -1]))

    @property
    def closes_early(self) -> np.ndarray:
        """[D] bool."""
        return np.asarray(self.state[:, 0] > self.state[:, -1])

    def open_in(self, design: np.ndarray) -> np.ndarray:
        """[T or 1, N] bool."""
        return np.asarray(self.state[design].T != CLOSED)

    def chosen(self, design: np.ndarray, site: np.ndarray, entry: np.ndarray | None = None) -> Any:
        """The index that takes the design's states from an array [..., T, K, C] of entries at these sites.

        It takes all K entries, or those that `entry` lists.
        """
        entry, periods = np.arange(len(site)) if entry is None else entry, self.state.shape[1]
        if periods == 1:
            return ..., entry, design[site]
        return ..., np.arange(periods)[:, None], entry, self.state[design[site]].T

    @property
    def may_open(self) -> np.ndarray:
        """[N] bool: whether the site can be open, with a level or without."""
        return np.asarray(self.allowed[:, OPEN:].any(axis=1))

    @property
    def plainest(self) -> np.ndarray:
        """[N]: the choice that opens the site for the least `cost`, and the longest; or else CLOSED."""
        cost = np.where(self.allowed, self.cost, np.inf)[:, OPEN:]
        return np.where(self.may_open, OPEN + cost.argmin(axis=1), CLOSED)

    @property
    def may_be_critical(self) -> np.ndarray:
        return np.isfinite(self.critical_threshold) & (self.critical_penalty > 0)


@dataclass(frozen=True, eq=False)
class RoleLimits(ReadOnly):
    """Limits on the number of open sites. Roles share no site, and each limit alone can be met."""

    role: np.ndarray  # [K] str
    member: np.ndarray  # [K, N] bool: the sites of that role, existing ones too
    least: np.ndarray  # [K]
    most: np.ndarray  # [K] inf if none

    def __len__(self) -> int:
        return len(self.role)

    def counts(self, is_open: np.ndarray) -> np.ndarray:
        """[T or 1, K]: how many of each role are open, from `Sites.open_in`."""
        return np.count_nonzero(self.member & is_open[:, None], axis=2)

    def excess(self, is_open: np.ndarray) -> np.ndarray:
        """[T or 1, K]: how many sites too many are open, or if negative too few."""
        counts = self.counts(is_open)
        return (counts - np.clip(counts, self.least, self.most)).astype(int)


@dataclass(frozen=True, eq=False)
class Capacities(ReadOnly):
    """One kind of thing that sites do, such as supply or storage, with one entry per site and item.

    Where an option or lasting damage governs an entry, `available` is the most that it can be. A plan then
    has `intact` × its option's factor × what the losses so far and its reinforcing leave, if that is less.
    """

    BY_SCENARIO = (
        *("available", "intact", "loss", "unit_cost", "unit_impact", "idle_cost"),
        *("usable", "least", "hours"),
    )

    site: np.ndarray  # [K]
    item: np.ndarray  # [K] SHARED in throughput and storage, and always in the hours
    technology: np.ndarray  # [K] 0 outside production
    option: np.ndarray  # [K] the contract or size that governs it, or NO_OPTION
    available: np.ndarray  # [S, T, K, C] after level and loss; inf if unlimited; 0 when CLOSED
    intact: np.ndarray  # [S, T, K, C] after the level alone
    loss: np.ndarray  # [S, T, K, C] in that period, after protection
    unit_cost: np.ndarray  # [S, T, K, C] in storage, the holding cost; in throughput, per unit that enters
    unit_impact: np.ndarray  # [S, T, K, C]
    idle_cost: np.ndarray  # [S, T, K, C] 0 wherever the capacity is unlimited
    usable: np.ndarray  # [S, T, K] 1 - defect rate; capacity and rates apply to the gross quantity
    least: np.ndarray  # [S, T, K] the minimum while the site is open; 0 outside calm
    hours: np.ndarray  # [S, T, K] what a unit takes of its site's hours; 0 outside production

    def __len__(self) -> int:
        return len(self.site)


class Pairs(NamedTuple):
    """The pairs of sites that lanes join. A pair's lanes, one for each route, are adjacent."""

    first_lane: np.ndarray  # [pairs]
    of_lane: np.ndarray  # [L] its pair


@dataclass(frozen=True, eq=False)
class Lanes(ReadOnly):
    """Lanes, sorted by destination, origin and route.

    The rates have axes [S, T, L, I], but an axis that no row qualifies has length 1. They are NaN where no
    row applies. `rates` hides both facts.
    """

    BY_SCENARIO = ("unit_cost", "unit_impact", "out", "capacity")

    origin: np.ndarray  # [L]
    destination: np.ndarray  # [L]
    route: np.ndarray  # [L]
    link_penalty: np.ndarray  # [L]
    unit_cost: np.ndarray
    unit_impact: np.ndarray
    out: np.ndarray  # [S, T, L] bool: closed by an outage
    capacity: np.ndarray  # [S, T, L] for all items together, by volume; inf if unlimited
    fixed_cost: np.ndarray  # [L] paid once if ever used
    lead_time: np.ndarray  # [L] whole periods
    is_near: np.ndarray  # [L] bool: it leads to a market, and is within the service_distance

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def too_late(self) -> np.ndarray:
        """[T, L] bool: what left then would arrive after the last period."""
        periods = self.out.shape[1]
        return np.arange(periods)[:, None] + self.lead_time >= periods

    def pairs(self) -> Pairs:
        is_first = (np.diff(self.origin, prepend=-1) != 0) | (np.diff(self.destination, prepend=-1) != 0)
        return Pairs(np.flatnonzero(is_first), np.cumsum(is_first) - 1)

    def rates(
        self, scenario: np.ndarray | int, period: np.ndarray | int, lane: np.ndarray, item: np.ndarray | int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whether the lane can carry the item then, and its unit cost and impact (0 where it cannot)."""
        scenarios, periods, _, items = self.unit_cost.shape
        cell = (scenario % scenarios, period % periods, lane, item % items)
        cost = self.unit_cost[cell]
        usable = ~np.isnan(cost) & ~self.out[scenario, period, lane]
        return usable, np.where(usable, cost, 0.0), np.where(usable, self.unit_impact[cell], 0.0)


@dataclass(frozen=True, eq=False)
class Demand(ReadOnly):
    BY_SCENARIO = ("quantity", "lost_sale_cost", "must_be_met", "price", "min_service", "total")

    site: np.ndarray  # [K]
    item: np.ndarray  # [K]
    quantity: np.ndarray  # [S, T, K]
    lost_sale_cost: np.ndarray  # [S, T, K] with the price lost too; 0 where it must be met
    must_be_met: np.ndarray  # [S, T, K] bool
    price: np.ndarray  # [S, T, K] 0 if none
    min_service: np.ndarray  # [S, T, K] the entry's own floor, 0 if none
    total: np.ndarray  # [S, T, I] summed over sites

    def __len__(self) -> int:
        return len(self.site)


def _copies(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {name: frame.reset_index(drop=True).copy() for name, frame in tables.items() if len(frame)}


@dataclass(frozen=True, eq=False, repr=False)
class BaseNetwork(ReadOnly):
    """What the networks of both models have."""

    model_name: ClassVar[str]
    schema: ClassVar[Schema]

    name: str
    warnings: tuple[Problem, ...]
    _tables: Mapping[str, pd.DataFrame]
    _given: Mapping[str, pd.DataFrame]  # before transport and hazards were expanded
    labels: Labels
    probability: np.ndarray  # [S]
    sites: Sites

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(S, T, N, I)."""
        return len(self.labels.scenarios), 1, len(self.labels.sites), len(self.labels.items)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the input tables, without empty ones. Edit them and pass them to `load_network`.

        In place of `transport` and `hazards` stand the lanes, scenarios and disruptions made from them.
        They are made again if a site is added or moved. To edit those two tables, use `given_tables`.
        """
        tables = _copies(self._tables)
        for name in self._made_from.keys() & tables.keys():
            tables[name].attrs.update(self._made_from[name])
        return tables

    @cached_property
    def _made_from(self) -> dict[str, dict[str, str]]:
        return sources(self._tables, self._given)

    @property
    def given_tables(self) -> dict[str, pd.DataFrame]:
        """Copies of the tables as they were given, with `transport` and `hazards` themselves.

        Edit them and pass them to `load_network`, which makes the lanes and scenarios again.
        """
        return _copies(self._given)

    def _repr_html_(self) -> str | None:
        return html_view(self)

    def names(self) -> list[str]:
        """Every name that a plan's tables can hold."""
        own = self.labels
        return [
            *own.sites,
            *chain(*own.levels),
            *own.items,
            *own.technologies,
            *own.routes,
            *own.scenarios,
            *own.sizes,
            *self.period_labels,
        ]

    @property
    def period_labels(self) -> tuple[str, ...]:
        """What the user calls each period; empty if they are only numbered."""
        return ()

    def period_name(self, period: int) -> str:
        """Its label, or its number. The periods of the lead-in have no labels."""
        number = period + self.labels.first_period
        return self.period_labels[number - 1] if self.period_labels and number > 0 else str(number)

    def gives(self, table: str) -> bool:
        """Whether this optional table says anything, or the column that is named as "table.column"."""
        name, _, column = table.partition(".")
        if (frame := self._tables.get(name)) is None or frame.empty:
            return False
        return not column or bool((frame[column].notna() & (frame[column] != "")).any())

    @cached_property
    def unpriced(self) -> frozenset[str]:
        """The objectives for which the network gives no figure, and which are 0 in every plan."""
        return frozenset()

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two networks whose tables differ only in the order of rows and columns, or in notes."""
        return digest(self._tables, self.schema, rows_as_text)

    @cached_property
    def checksum(self) -> str:
        """A quick `fingerprint`, whose value may change with a release."""
        return digest(self._tables, self.schema, rows_as_hashes)


CAPACITIES = (
    "supply",
    "production",
    "reserves",
    "safety_stock",
    "opening_stock",
    "throughput",
    "storage",
    "hours",
)
"""The members of a Network that are Capacities."""
IDLING = ("supply", "production", "throughput", "hours")
"""Those that can have an idle cost."""


@dataclass(frozen=True, eq=False, repr=False)
class Network(BaseNetwork):
    """A checked, immutable supply network. Make one with `load_network`.

    Its public members are these, and `tables` and `given_tables`. The arrays serve the solvers. In them, all
    rates that are money are already discounted.

    Attributes:
        name: The name of its folder, workbook or example, or "network" if it came from DataFrames.
        warnings: What was doubtful in its tables. A run's network also lists what `check` doubts.
    """

    model_name: ClassVar[str] = "scenario"
    schema: ClassVar[Schema] = TABLES

    settings: Settings
    min_service: np.ndarray  # [S] with calm_service where it applies
    alike: np.ndarray  # [S, T] the first scenario that must act as this one does up to then; see `foresight`
    site_loss: np.ndarray  # [S, T, N] the largest loss that the tables give the site, whatever it hits
    today: np.ndarray | None  # [N] the design of the table `today`
    role_limits: RoleLimits
    supply: Capacities
    production: Capacities
    recipe: np.ndarray  # [K of production, I] units of each material per unit made
    reserves: Capacities
    safety_stock: Capacities  # what could be drawn in a period; `stocking` has its terms
    opening_stock: Capacities  # free, and available in the first period only
    throughput: Capacities  # an item with no entry is unlimited
    storage: Capacities  # an item with no entry of its own cannot be stored
    hours: Capacities  # that all production at a site shares
    lanes: Lanes
    demand: Demand
    volume: np.ndarray  # [I] what a unit takes of a shared limit
    options: Options
    backups: Backups
    orders: Orders
    stocking: Stocking
    lasting: Lasting
    scores: Scores
    committed: Provisions | None = None  # in a variant: the options, orders and stock that are already fixed
    soft_minimums: bool = False  # in a variant: the MILP may fall below them

    def __repr__(self) -> str:
        scenarios, periods, sites, items = self.shape
        return (
            f"<Network {self.name!r}: {sites} sites, {len(self.lanes)} lanes, {items} items, "
            f"{periods} periods, {scenarios} scenarios>"
        )

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(S, T, N, I)."""
        labels = self.labels
        return len(labels.scenarios), self.settings.all_periods, len(labels.sites), len(labels.items)

    @property
    def period_labels(self) -> tuple[str, ...]:
        return split_labels(self.settings.period_labels)

    def gives(self, table: str) -> bool:
        if table == "settings.service_distance":
            return not np.isnan(self.settings.service_distance)
        return bool(self.scores.given.any()) if table == "site_scores" else super().gives(table)

    @cached_property
    def unpriced(self) -> frozenset[str]:
        sites = self.sites
        impacts = [
            sites.impact,
            self.options.impact,
            self.stocking.unit_impact,
            np.nan_to_num(self.lanes.unit_impact),
            *(source.unit_impact for source in self.sources),
        ]
        penalties = [sites.node_penalty, sites.may_be_critical, self.lanes.link_penalty]
        priced = {"impact": any(map(np.any, impacts)), "non_resiliency": any(map(np.any, penalties))}
        priced |= dict(zip(SCORES, self.scores.given, strict=True))
        return frozenset(name for name, given in priced.items() if not given)

    @property
    def sources(self) -> tuple[Capacities, ...]:
        """Where goods come from."""
        return self.supply, self.production, self.reserves, self.safety_stock, self.opening_stock

    @cached_property
    def calm(self) -> np.ndarray:
        """[S] bool: the scenarios for which the tables give no disruption, outage or factor."""
        return calm_scenarios(self._tables, self.labels.scenarios)

    @property
    def usual_scenario(self) -> int:
        """The likeliest of the calm scenarios or, if there is none, of all."""
        return int((self.probability + 2 * self.calm).argmax())

    @cached_property
    def shares_periods(self) -> bool:
        """Whether any scenarios must act alike, for lack of foresight."""
        return bool((self.alike != np.arange(len(self.alike))[:, None]).any())

    @cached_property
    def has_minimums(self) -> bool:
        return any(getattr(self, name).least.any() for name in CAPACITIES)

    @cached_property
    def wanted_by_markets(self) -> np.ndarray:
        """[S] units, or 1 where there are none."""
        wanted = self.demand.quantity.sum(axis=1) @ (self.sites.role[self.demand.site] == "market")
        return np.where(wanted > 0, wanted, 1.0)

    def role_excess(self, design: np.ndarray) -> np.ndarray:
        """[T or 1, K]: see `RoleLimits.excess`."""
        return self.role_limits.excess(self.sites.open_in(design))

    @cached_property
    def has_commitments(self) -> bool:
        """Whether anything but the design is decided before the scenario is known."""
        return len(self.options) + len(self.backups) + len(self.orders) + len(self.safety_stock) > 0

    @cached_property
    def has_provisions(self) -> bool:
        return self.has_commitments or bool(self.lasting.share.any())

    def no_provisions(self) -> Provisions:
        scenarios, periods, _, _ = self.shape
        return Provisions(
            np.zeros(len(self.options), np.int16),
            np.zeros((periods, len(self.orders))),
            np.zeros(len(self.safety_stock)),
            np.zeros((scenarios, periods, len(self.lasting)), bool),
        )
