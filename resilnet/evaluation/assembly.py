"""Lays the formulation's table out for the kernels: flat, in units near 1, and in the order of flow."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from resilnet.core.plan import ACTIVITY, records
from resilnet.evaluation.kernels.basis import NONE, Sparse
from resilnet.formulation.table import NO_ROW, ColumnFamily, LpTable

LIMITS_FIRST = -1
"""The rank of a limit's row, whose price must be known before those of the goods. A minimum's is lower."""


class Assembled(NamedTuple):
    """The table's rows as nodes, and its A columns as activities. Each counts multiples of its unit."""

    node: np.ndarray  # of each row; the last is NONE, for NO_ROW
    period: np.ndarray  # of each node; -1 for one of the whole horizon
    rhs: np.ndarray  # [S, nodes]
    activity: np.ndarray  # [A] ACTIVITY records; the quantity is the column's unit
    scores: np.ndarray  # [2, A]
    matrix: Sparse  # this and the rest are as in Activities
    head: np.ndarray
    is_limit: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    impact: np.ndarray
    infeasibility: np.ndarray


def assemble(table: LpTable, rank: np.ndarray) -> Assembled:
    """Within a period, goods should flow to rows of higher `rank`."""
    families = table.columns.values()

    def joined(part: Callable[[ColumnFamily], np.ndarray]) -> np.ndarray:
        """[..., A] from each family's [..., T, K]."""
        parts = [(part(family), family.number.size) for family in families]
        return np.concatenate([one.reshape(*one.shape[:-2], size) for one, size in parts], axis=-1)

    def by_state(name: str) -> np.ndarray:
        return joined(lambda family: np.moveaxis(getattr(family, name), 3, 1))

    def by_entry(name: str) -> np.ndarray:
        return joined(lambda family: np.repeat(getattr(family, name)[..., None, :], len(family.number), -2))

    # Rows of the whole horizon come before those of the first period.
    period = np.concatenate(
        [_periods(rows.number).ravel() - (len(rows.number) == 1) for rows in table.rows.values()]
    )
    order = np.lexsort([rank, period])
    node = np.append(order.argsort(), NONE)
    row_unit, unit, head = table.row_units(), table.column_units(), joined(lambda family: family.head)
    activity = records(
        ACTIVITY,
        period=joined(lambda family: _periods(family.number)),
        site=np.maximum(by_entry("site"), 0),
        item=by_entry("item"),
        technology=by_entry("technology"),
        kind=joined(lambda family: np.full(family.number.shape, family.kind)),
        quantity=unit,
    )
    matrix = table.matrix()
    row, column = matrix.indices, np.repeat(np.arange(len(unit)), np.diff(matrix.indptr))
    head_first = np.lexsort([node[row], row != head[column], column])
    impact = np.ascontiguousarray(by_state("impact") * unit)
    is_limit = (head != NO_ROW) & (rank[head] <= LIMITS_FIRST) & (np.diff(matrix.indptr) == 1)
    return Assembled(
        node=node.astype(np.int32),
        period=period[order],
        rhs=np.ascontiguousarray((table.wanted() / row_unit)[:, order]),
        activity=activity,
        scores=by_entry("scores") * unit,
        matrix=Sparse(
            matrix.indptr.astype(np.uint32),
            node[row][head_first].astype(np.uint32),
            (matrix.data * unit[column] / row_unit[row])[head_first],
        ),
        head=node[head].astype(np.int32),
        # A free limit may be left out, but its impact must be counted even where that has no price.
        is_limit=is_limit & ~impact.any(axis=(0, 1)),
        upper=np.ascontiguousarray(by_state("upper") / unit),
        cost=np.ascontiguousarray(by_state("cost") * unit),
        impact=impact,
        infeasibility=np.ascontiguousarray(joined(lambda family: family.infeasibility), float),
    )


def _periods(number: np.ndarray) -> np.ndarray:
    return np.indices(number.shape)[0]
