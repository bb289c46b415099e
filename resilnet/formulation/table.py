"""A linear program as families of rows and columns, in the user's units.

In each row, what the columns bring, less what they take, equals what is wanted there. A column takes goods
from its tail and brings them to its head, and may use further rows, such as a material or room in a limit.
Every scenario has the same rows and columns, with numbers of its own. Where scenarios must act alike up to a
period, each column up to then has one value in all of them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from resilnet.network.records import SHARED

NO_ROW = -1
"""As the tail or head of a column, the world outside."""
NO_SITE = -1
SUBTOTAL = -1
"""The kind of a column that only adds up others, and is no part of a plan."""


@dataclass(frozen=True, eq=False)
class RowFamily:
    """A family with a row for each period, or one for the whole horizon, and each of K cells."""

    name: str
    number: np.ndarray  # [T or 1, K]
    cells: dict[str, np.ndarray]  # [K] by the name of an axis, such as site
    unit: np.ndarray  # [K] a power of two near the row's usual quantity


@dataclass(frozen=True, eq=False)
class ColumnFamily:
    """A family with a column for each period and each of K entries. The state of its site gates each."""

    name: str
    kind: int  # of activity in a plan, or SUBTOTAL
    number: np.ndarray  # [T, K], like the next two
    tail: np.ndarray
    head: np.ndarray
    site: np.ndarray  # [K], like the next three
    item: np.ndarray  # SHARED if it counts several
    technology: np.ndarray
    entry: np.ndarray  # in the network's table that it comes from
    upper: np.ndarray  # [S, T, K, C], like the next two
    cost: np.ndarray
    impact: np.ndarray
    scores: np.ndarray  # [2, K] social and environmental
    infeasibility: np.ndarray  # [S, T, K] above 0 where any use of the column breaks a rule


class _Entries(NamedTuple):
    row: np.ndarray
    column: np.ndarray
    amount: np.ndarray  # brought by a unit of the column; negative if taken


class LpTable:
    def __init__(self, scenarios: int, states: int) -> None:
        self.scenarios, self.states = scenarios, states
        self.rows: dict[str, RowFamily] = {}
        self.columns: dict[str, ColumnFamily] = {}
        self.row_count = self.column_count = 0
        self._entries: list[_Entries] = []
        self._wanted: list[tuple[np.ndarray, np.ndarray]] = []

    def add_rows(
        self, name: str, axes: tuple[str, ...], cells: np.ndarray, unit: np.ndarray | float, periods: int
    ) -> np.ndarray:
        """Rows where the mask `cells` is true. Returns their numbers [periods, *axes], or else NO_ROW."""
        count = int(cells.sum())
        number = self.row_count + np.arange(periods * count).reshape(periods, count)
        self.row_count += number.size
        named = dict(zip(axes, np.nonzero(cells), strict=True))
        self.rows[name] = RowFamily(name, number, named, np.broadcast_to(unit, cells.shape)[cells])
        everywhere = np.full((periods, *cells.shape), NO_ROW)
        everywhere[:, cells] = number
        return everywhere

    def add_columns(
        self,
        name: str,
        *,
        tail: np.ndarray | int = NO_ROW,
        head: np.ndarray | int = NO_ROW,
        upper: np.ndarray | float = np.inf,
        kind: int = SUBTOTAL,
        site: np.ndarray | int = NO_SITE,
        item: np.ndarray | int = SHARED,
        technology: np.ndarray | int = 0,
        entry: np.ndarray | int = 0,
        cost: np.ndarray | float = 0.0,
        impact: np.ndarray | float = 0.0,
        scores: np.ndarray | float = 0.0,
        infeasibility: np.ndarray | float = 0.0,
    ) -> np.ndarray:
        """Each argument is broadcast to its shape in `ColumnFamily`. Returns the numbers [T, K]."""
        tail, head = np.broadcast_arrays(tail, head)
        periods, entries = tail.shape
        number = self.column_count + np.arange(tail.size).reshape(periods, entries)
        self.column_count += number.size
        by_state = self.scenarios, periods, entries, self.states
        self.columns[name] = ColumnFamily(
            name=name,
            kind=kind,
            number=number,
            tail=tail,
            head=head,
            site=np.broadcast_to(site, entries),
            item=np.broadcast_to(item, entries),
            technology=np.broadcast_to(technology, entries),
            entry=np.broadcast_to(entry, entries),
            upper=np.broadcast_to(upper, by_state),
            cost=np.broadcast_to(cost, by_state),
            impact=np.broadcast_to(impact, by_state),
            scores=np.broadcast_to(scores, (2, entries)),
            infeasibility=np.broadcast_to(infeasibility, (self.scenarios, periods, entries)),
        )
        self.add_use(tail, number, 1.0)
        self.add_use(head, number, -1.0)
        return number

    def add_use(self, rows: np.ndarray, columns: np.ndarray, amount: np.ndarray | float) -> None:
        """A unit of each column takes this amount from its row."""
        rows, columns, amounts = np.broadcast_arrays(rows, columns, amount)
        given = (rows != NO_ROW) & (amounts != 0)
        self._entries.append(_Entries(rows[given], columns[given], -amounts[given]))

    def add_wanted(self, rows: np.ndarray, quantity: np.ndarray) -> None:
        """Add quantities [S, T, K] to what the rows [T, K] want."""
        rows = np.broadcast_to(rows, quantity.shape[1:])
        self._wanted.append((rows[rows != NO_ROW], quantity[:, rows != NO_ROW]))

    def matrix(self) -> sparse.csc_array:
        """[rows, columns]: what a unit of each column brings to each row."""
        row, column, amount = map(np.concatenate, zip(*self._entries, strict=True))
        return sparse.csc_array((amount.astype(float), (row, column)), (self.row_count, self.column_count))

    def wanted(self) -> np.ndarray:
        """[S, rows]."""
        wanted = np.zeros((self.scenarios, self.row_count))
        for rows, quantity in self._wanted:
            np.add.at(wanted.T, rows, quantity.T)
        return wanted

    def row_units(self) -> np.ndarray:
        return np.concatenate([np.tile(rows.unit, len(rows.number)) for rows in self.rows.values()])

    def column_units(self) -> np.ndarray:
        """Each column counts in the unit of its head, or else of its tail."""
        ends = [np.where(one.head == NO_ROW, one.tail, one.head).ravel() for one in self.columns.values()]
        return self.row_units()[np.concatenate(ends)]
