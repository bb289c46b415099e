"""What the schema is made of: tables and their columns."""

import math
from dataclasses import dataclass
from typing import Literal

Kind = Literal["name", "choice", "number", "share", "factor", "integer", "text"]
Use = Literal["key", "qualifier", "value"]


@dataclass(frozen=True)
class Column:
    """A column of a table, or a setting.

    A `key` says what a row is about. A `qualifier` narrows where the row applies, and means all when
    blank. `default` is what a blank stands for, and `blank` says so in words.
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

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "share", "factor", "integer")


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    columns: tuple[Column, ...]
    required: bool = False

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def identity(self) -> list[str]:
        """The columns on which no two rows may agree."""
        return [column.name for column in self.columns if column.use != "value"]
