"""The rule for qualifiers: of the rows that match, the one that fills the most applies."""

from collections.abc import Sequence

import numpy as np

from resilnet.tables.findings import Findings

ALL = -1
"""The code of a blank qualifier."""
NO_ROW = -1


def most_specific(
    rows: np.ndarray,
    entries: np.ndarray,
    entry_count: int,
    axes: Sequence[tuple[np.ndarray, int]],
    table: str,
    findings: Findings,
    matched: Sequence[np.ndarray] = (),
) -> np.ndarray:
    """The position of the row that applies in each cell [entry, *axes], or NO_ROW.

    `rows` are row numbers for messages, and `entries` says which entry each row is for. An axis is the
    rows' codes on it, and its length. An axis that no row qualifies gets length 1. `matched` holds the codes
    of further qualifiers, which the caller has matched to the entries already. Ties go to `findings`.
    """
    shape = (entry_count, *(length if (codes != ALL).any() else 1 for codes, length in axes))
    winner, rival = np.full(shape, NO_ROW, np.int32), np.full(shape, NO_ROW, np.int32)
    rank = np.full(shape, -1, np.int8)
    qualifiers = [*(codes for codes, _ in axes), *matched]
    patterns = sum((codes != ALL) << bit for bit, codes in enumerate(qualifiers))
    for pattern in sorted(map(int, np.unique(patterns)), key=int.bit_count):
        chosen = np.flatnonzero(patterns == pattern)
        index = [codes[chosen] if pattern >> bit & 1 else slice(None) for bit, (codes, _) in enumerate(axes)]
        cells = (entries[chosen], *index)
        rival[cells] = np.where(rank[cells] == pattern.bit_count(), winner[cells], NO_ROW)
        winner[cells] = chosen.reshape(-1, *[1] * sum(isinstance(part, slice) for part in index))
        rank[cells] = pattern.bit_count()
    tied = rival != NO_ROW
    for pair in np.unique(np.sort([rows[winner[tied]], rows[rival[tied]]], axis=0), axis=1).T:
        findings.error(
            f"this row and row {pair[0]} both apply to the same case, and fill as many qualifiers. "
            "Narrow one of them, or add a row that fills the qualifiers of both.",
            table,
            pair[1],
        )
    return winner
