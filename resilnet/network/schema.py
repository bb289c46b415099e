"""The input tables, as data. Parsing, the checks and the reference page all follow from this."""

import math

from resilnet.network.columns import Column, Table, Use

ROLES = ("supplier", "backup", "warehouse", "plant", "dc", "market")
STATUSES = ("existing", "candidate", "excluded")
EXISTING_ROLES = ("supplier", "market")
AFFECTS = ("supply", "production", "throughput", "storage")
KINDS = ("supply", "production", "reserve", "stock", "lost")
MARKS = ("point", "comma")
PROBABILITY_TOLERANCE = 1e-6


def _key(name: str, meaning: str, refers: str | None = None, blank: str | None = None) -> Column:
    return Column(name, "name", meaning, "key", blank is None, "", blank or "", refers)


def _qualifier(name: str, meaning: str) -> Column:
    return Column(name, "name", meaning, "qualifier", default="", blank="all", refers=name)


def _amount(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning)


def _limit(name: str, meaning: str, blank: str = "unlimited") -> Column:
    return Column(name, "number", meaning, default=math.inf, blank=blank)


def _label(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning, default="", blank="none")


def _count(name: str, meaning: str, default: float, blank: str, least: int = 0) -> Column:
    return Column(name, "integer", meaning, default=default, blank=blank, least=least)


def _role(name: str, meaning: str) -> Column:
    return Column(name, "choice", meaning, "key", True, "", choices=ROLES)


def _place(meaning: str, use: Use = "value") -> tuple[Column, ...]:
    return tuple(
        Column(name, "number", meaning, use, default=math.nan, blank="none", least=-most, most=most)
        for name, most in (("latitude", 90), ("longitude", 180))
    )


_SITE = _key("site", "A site from `sites`.", "site")
_ITEM = _key("item", "A product or a material.", "item")
_ORIGIN = _key("origin", "The site that ships.", "site")
_DESTINATION = _key("destination", "The site that receives.", "site")
_SCENARIO = _key("scenario", "A scenario from `scenarios`.", "scenario")
_PERIOD = Column(
    "period", "integer", "The one period in which the row applies.", "qualifier", blank="all", least=1
)
_WHEN = (_qualifier("scenario", "The one scenario in which the row applies."), _PERIOD)
_RATES = (_amount("unit_cost", "Cost per unit."), _amount("unit_impact", "Environmental impact per unit."))
_IDLE = _amount("idle_cost", "Cost per unit of finite available capacity left unused.")

SETTINGS = {
    column.name: column
    for column in (
        Column("periods", "integer", "Number of periods.", default=1, blank="1", least=1),
        Column(
            "link_scope",
            "choice",
            "Whether a used lane counts once, or once per scenario and period.",
            default="design",
            blank="`design`",
            choices=("design", "period"),
        ),
        Column(
            "min_service", "share", "Least share of each item's demand delivered, per scenario and period."
        ),
        _limit("budget", "Most that sites and levels may cost together.", "none"),
        Column("variability_weight", "factor", "Mulvey's λ: the weight of operating cost's mean deviation."),
        _amount("shortage_weight", "Mulvey's ξ: an extra cost per expected lost unit."),
        _label("currency", "Label for costs."),
        _label("quantity_unit", "Label for quantities."),
        _label("impact_unit", "Label for impacts."),
        Column(
            "max_scenarios",
            "integer",
            "Most that `hazards` makes.",
            default=20,
            blank="20",
            least=2,
            most=500,
        ),
        _count("hazard_seed", "Seed for sampling `hazards`.", 0, "0"),
        Column(
            "decimal_mark", "choice", "In numbers typed as text.", default="", blank="detected", choices=MARKS
        ),
        Column(
            "encoding", "text", "Of files that are not Unicode, such as cp1250.", default="", blank="detected"
        ),
    )
}
FILE_SETTINGS = ("decimal_mark", "encoding")
"""These describe the files as the user saved them, and so are left out of every copy."""

_TABLES = (
    Table(
        "settings",
        "Values that hold for the whole network.",
        (
            Column("setting", "choice", "Its name.", "key", True, "", choices=tuple(SETTINGS)),
            Column("value", "text", "Its value.", default="", blank="the default"),
        ),
    ),
    Table(
        "sites",
        "Every place that supplies, makes, handles or buys goods.",
        (
            _key("site", "Its name."),
            Column("role", "choice", "Its tier.", required=True, default="", choices=ROLES),
            Column(
                "status",
                "choice",
                "Always open, for the solver to decide, or never open.",
                default="",
                blank="`existing` for suppliers and markets, otherwise `candidate`",
                choices=STATUSES,
            ),
            _amount("fixed_cost", "Cost of having it open. For a backup, the price of its contract."),
            _amount("fixed_impact", "Impact of having it open."),
            _amount("node_penalty", "Non-resiliency of having it open."),
            _limit("critical_threshold", "The load, in one scenario, above which it is critical.", "never"),
            _amount("critical_penalty", "Non-resiliency of its being critical."),
            Column(
                "max_sources",
                "integer",
                "Most origins that may ship to it in one scenario and period.",
                default=math.inf,
                blank="unlimited",
            ),
            *_place("Decimal degrees."),
        ),
        required=True,
    ),
    Table(
        "levels",
        "Fortification or size options. An open site takes at most one.",
        (
            _SITE,
            _key("level", "Its name at this site."),
            _amount("cost", "Cost of choosing it."),
            _amount("impact", "Impact of choosing it."),
            Column("protection", "share", "Share of a disruption's loss that it prevents."),
            Column("capacity_factor", "factor", "Multiplies the site's capacities.", default=1.0, blank="1"),
        ),
    ),
    Table(
        "limits",
        "How many sites of a role may be open. Existing sites count.",
        (
            _role("role", "The role limited."),
            Column("min_open", "integer", "Fewest open sites."),
            Column("max_open", "integer", "Most open sites.", default=math.inf, blank="unlimited"),
        ),
    ),
    Table(
        "supply",
        "What can be bought where. Capacity, cost and impact apply to the gross quantity.",
        (
            _SITE,
            _ITEM,
            _limit("capacity", "Most per period."),
            *_RATES,
            Column("defect_rate", "share", "Share of the gross quantity that is not usable."),
            _IDLE,
            *_WHEN,
        ),
    ),
    Table(
        "production",
        "What can be made where, and how.",
        (
            _SITE,
            _ITEM,
            _key("technology", "The way it is made.", blank="unnamed"),
            _limit("capacity", "Most per period."),
            *_RATES,
            _IDLE,
            *_WHEN,
        ),
    ),
    Table(
        "recipes",
        "What production consumes, at the same site and in the same period.",
        (
            _ITEM,
            _key("technology", "The technology that the row is for.", blank="any without its own rows"),
            _key("material", "The item consumed.", "item"),
            Column("quantity", "number", "Units of material per unit made.", required=True),
        ),
    ),
    Table(
        "handling",
        "Limits on what enters a site and on what it stores.",
        (
            _SITE,
            _key("item", "The item limited.", "item", blank="one limit shared by all items"),
            _limit("throughput", "Most that enters per period: arrivals, usable supply and production."),
            Column(
                "storage",
                "number",
                "Most in stock at the end of a period.",
                default=math.nan,
                blank="this row allows no stock",
            ),
            _amount("holding_cost", "Cost per unit in stock at the end of a period."),
            _amount("idle_cost", "Cost per unit of finite available throughput left unused."),
            *_WHEN,
        ),
    ),
    Table(
        "reserves",
        "Emergency stock that comes with a level, untouched by loss and outside throughput.",
        (
            _SITE,
            _key("level", "A level of this site.", "level"),
            _ITEM,
            Column("capacity", "number", "Most that can be drawn per period.", required=True),
            *_RATES,
        ),
    ),
    Table(
        "lanes",
        "The ways goods can travel. A lane inside one tier is lateral transshipment.",
        (
            _ORIGIN,
            _DESTINATION,
            _key("route", "Tells apart several lanes between the same two sites.", blank="unnamed"),
            _qualifier("item", "The one item to which the row applies."),
            *_RATES,
            _amount("link_penalty", "Non-resiliency of using the lane. Its rows must agree."),
            *_WHEN,
        ),
        required=True,
    ),
    Table(
        "transport",
        "Makes lanes from the sites' coordinates. Rows in `lanes` override them.",
        (
            _role("origin_role", "The role of the sites that ship."),
            _role("destination_role", "The role of the sites that receive."),
            _key("route", "The route of the lanes made.", blank="unnamed"),
            _amount("cost_per_km", "Cost per unit and km."),
            _amount("impact_per_km", "Impact per unit and km."),
            Column(
                "detour", "factor", "Km travelled per km of great circle.", default=1.0, blank="1", least=1
            ),
            _limit("max_distance", "The longest lane made, in km travelled."),
            _count("nearest", "Each destination gets lanes from this many origins.", math.inf, "all", 1),
            _amount("link_penalty", "Non-resiliency of using each lane."),
        ),
    ),
    Table(
        "demand",
        "What each site wants, per period.",
        (
            _SITE,
            _ITEM,
            Column("quantity", "number", "Units wanted.", required=True),
            _limit("lost_sale_cost", "Cost per unit not delivered.", "must be met"),
            *_WHEN,
        ),
        required=True,
    ),
    Table(
        "scenarios",
        "The futures to plan for. Without this table there is one, named `base`.",
        (
            _key("scenario", "Its name."),
            Column("probability", "share", "The column sums to 1, within 1e-6.", required=True),
            Column("min_service", "share", "Its own service floor.", default=math.nan, blank="the setting"),
        ),
    ),
    Table(
        "disruptions",
        "Capacity that a scenario takes away.",
        (
            _SCENARIO,
            _SITE,
            _PERIOD,
            _qualifier("item", "The one item hit. Shared limits are then left alone."),
            _qualifier("level", "With this level chosen, the loss holds as it stands, without `protection`."),
            _qualifier("technology", "The one production technology hit."),
            Column(
                "affects",
                "choice",
                "The one kind of capacity hit.",
                "qualifier",
                default="",
                blank="all",
                choices=AFFECTS,
            ),
            Column("loss", "share", "Share of the capacity lost.", required=True),
        ),
    ),
    Table(
        "outages",
        "Lanes that a scenario closes.",
        (_SCENARIO, _ORIGIN, _DESTINATION, _qualifier("route", "The one route closed."), _PERIOD),
    ),
    Table(
        "hazards",
        "Independent events from which `scenarios` and `disruptions` are made. A row for each place hit.",
        (
            _key("hazard", "Its name."),
            Column(
                "probability",
                "share",
                "That it strikes at all.",
                default=math.nan,
                blank="as in its other rows",
            ),
            _key("site", "The site hit, or the centre of the radius.", "site", blank="give coordinates"),
            *_place("Of the centre, in decimal degrees.", "key"),
            Column(
                "radius",
                "number",
                "Sites within this many km are hit.",
                default=math.nan,
                blank="the site alone",
            ),
            Column(
                "role",
                "choice",
                "The one role that the radius hits.",
                "key",
                False,
                "",
                "all but markets",
                None,
                ROLES,
            ),
            Column("loss", "share", "Share of the capacity lost.", required=True),
            Column("start", "integer", "The first period hit.", "key", default=1, blank="1", least=1),
            _count("duration", "The number of periods hit.", math.inf, "to the last period", 1),
        ),
    ),
)

TABLES = {table.name: table for table in _TABLES}

_IN_PERIOD = Column("period", "integer", "Counted from 1.", "key", required=True, least=1)
_QUANTITY = Column("quantity", "number", "Units.", required=True)
_PLAN_TABLES = (
    Table(
        "design", "The open sites.", (_SITE, Column("level", "name", "Its level.", default="", blank="none"))
    ),
    Table(
        "flows",
        "What is shipped.",
        (_SCENARIO, _IN_PERIOD, _ORIGIN, _DESTINATION, TABLES["lanes"]["route"], _ITEM, _QUANTITY),
    ),
    Table(
        "activity",
        "What is bought (the usable quantity), made, drawn from reserves, in stock and lost.",
        (
            _SCENARIO,
            _IN_PERIOD,
            _SITE,
            _ITEM,
            TABLES["production"]["technology"],
            Column("kind", "choice", "What happens.", "key", True, "", choices=KINDS),
            _QUANTITY,
        ),
    ),
)

PLAN_TABLES = {table.name: table for table in _PLAN_TABLES}
