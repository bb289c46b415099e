"""What a schema is made of: tables and their columns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

Kind = Literal["name", "choice", "number", "share", "factor", "integer", "text"]
Use = Literal["key", "qualifier", "value"]
YES = ("yes", "true", "1")
NO = ("no", "false", "0")
LARGEST = 1e50
"""Beyond this, products of figures could overflow."""


@dataclass(frozen=True)
class Column:
    """A column of a table, or a setting.

    A `key` says what a row is about. A `qualifier` narrows where the row applies, and means all when
    blank. `default` is what a blank stands for, and `blank` says so in words. `aliases` are other headings
    that are read as it. `since` is the format of run folders with which it came. In older folders, a column
    of its name had no effect, and still has none. `rounding` advises on a number that should be whole, and
    may name the whole numbers {down} and {up}.
    """

    name: str
    kind: Kind
    meaning: str
    use: Use = "value"
    required: bool = False
    default: float | str = 0.0
    blank: str = "0"
    refers: str | None = None
    choices: tuple[str, ...] = ()
    least: float = 0.0
    most: float = math.inf
    aliases: tuple[str, ...] = ()
    since: int = 1
    rounding: str = ""

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "share", "factor", "integer")


@dataclass(frozen=True)
class MatrixForm:
    """How a table may be kept as a matrix: `side` runs down, one of `across` runs across, `cells` is within.

    With `by_name`, the table may come in parts whose names begin with its own. A part's cells then fill the
    column whose pattern its name holds. Only the matrices that are `making` rows say that a blank is no row.
    """

    side: str
    across: tuple[str, ...]
    cells: str
    by_name: Mapping[str, str] = field(default_factory=dict)
    making: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """`settings` are those that the table of that name holds. `since` is as for a column."""

    name: str
    meaning: str
    columns: tuple[Column, ...]
    required: bool = False
    settings: Mapping[str, Column] = field(default_factory=dict)
    matrix: MatrixForm | None = None
    since: int = 1

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def lenient(self) -> bool:
        """Whether it came after the first release, when a user's own sheet could have had a name like it.

        Such a sheet is passed over with a warning, unless it has this very name and some of the columns.
        """
        return self.since > 1

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def identity(self) -> list[str]:
        """The columns on which no two rows may agree."""
        return [column.name for column in self.columns if column.use != "value"]


Schema = Mapping[str, Table]


def since(version: int, *columns: Column) -> tuple[Column, ...]:
    return tuple(replace(column, since=version) for column in columns)


def key(name: str, meaning: str, refers: str | None = None, blank: str | None = None) -> Column:
    return Column(name, "name", meaning, "key", blank is None, "", blank or "", refers)


def qualifier(name: str, meaning: str) -> Column:
    return Column(name, "name", meaning, "qualifier", default="", blank="all", refers=name)


def amount(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning)


def limit(name: str, meaning: str, blank: str = "unlimited") -> Column:
    return Column(name, "number", meaning, default=math.inf, blank=blank)


def optional(name: str, meaning: str, blank: str) -> Column:
    return Column(name, "number", meaning, default=math.nan, blank=blank)


def flag(name: str, meaning: str) -> Column:
    return Column(name, "choice", meaning, default="", blank="no", choices=YES + NO)


def switch(name: str, meaning: str, *choices: str) -> Column:
    """A setting with a few named values, of which the first is the default."""
    return Column(name, "choice", meaning, default=choices[0], blank=f"`{choices[0]}`", choices=choices)


def label(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning, default="", blank="none")


def count(name: str, meaning: str, default: float, blank: str, least: int = 0) -> Column:
    return Column(name, "integer", meaning, default=default, blank=blank, least=least)


def place(meaning: str, use: Use = "value") -> tuple[Column, ...]:
    return tuple(
        Column(
            name,
            "number",
            meaning,
            use,
            default=math.nan,
            blank="none",
            least=-most,
            most=most,
            aliases=short,
        )
        for name, most, short in (("latitude", 90, ("lat",)), ("longitude", 180, ("lon", "lng", "long")))
    )


FILE_SETTINGS = {
    "decimal_mark": Column(
        "decimal_mark",
        "choice",
        "In numbers typed as text.",
        default="",
        blank="detected",
        choices=("point", "comma"),
    ),
    "encoding": Column(
        "encoding", "text", "Of files that are not Unicode, such as cp1250.", default="", blank="detected"
    ),
}
"""These describe the files as the user saved them, and so are left out of every copy."""


def settings_table(*settings: Column) -> Table:
    """The table that holds these settings, and those of the files."""
    named = {column.name: column for column in settings} | FILE_SETTINGS
    columns = (
        Column("setting", "choice", "Its name.", "key", True, "", choices=tuple(named)),
        Column("value", "text", "Its value.", default="", blank="the default"),
    )
    return Table("settings", "Values that hold for the whole network.", columns, settings=named)


SITE = key("site", "A site from `sites`.", "site")
ITEM = key("item", "A product or a material.", "item")
PERIOD = Column(
    "period", "integer", "The one period in which the row applies.", "qualifier", blank="all", least=1
)
PERIOD_COLUMNS = ("period", "start", "opens_from", "closes_from", "opens", "closes")
"""Their cells name a period, by its number or by its label."""
WHEN = (qualifier("scenario", "The one scenario in which the row applies."), PERIOD)
