"""A large plan's flows or activity, with whatever repeats written once. The layout is in docs/runs.md.

A *stretch* is some consecutive rows of one scenario and period. Stretches that are otherwise alike share one
*block*. A *series* is what is left of a row without its scenario, period and quantity.
"""

import zlib
from typing import NamedTuple

import numpy as np

from resilnet.core.plan import FLOW, records

LEAST_ROWS = 4000
"""A shorter table takes little room, and is quicker to keep as it is."""
LEAST_STRETCH_ROWS = 20
"""Likewise if its scenarios and periods have fewer rows than this on average."""
_OWN, _WHOLE, _SHARE = range(3)
"""How a quantity is stored: as a number, not at all since it equals the demand, or as a share of that."""
_CELLS_PER_ROW = 16
"""Keys are numbered through a table up to this size, and otherwise by sorting."""


class Wanted:
    """The demand against which quantities are packed. It is stored beside them."""

    def __init__(self, site: np.ndarray, item: np.ndarray, quantity: np.ndarray) -> None:
        """`quantity` is [S or 1, T or 1, K], for the entries with these sites and items."""
        self.site, self.item, self.quantity = site, item, quantity
        # A last row and column stand for every further site and item.
        self._entry = np.full((int(site.max(initial=0)) + 2, int(item.max(initial=0)) + 2), -1, np.int32)
        self._entry[site, item] = np.arange(len(site))
        self._padded = np.pad(quantity, ((0, 0), (0, 0), (0, 1)))

    def of(self, series: np.ndarray, number: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        """The demand where each row of these stretches ends, or 0. `number` is the row's series."""
        site = series["destination" if series.dtype == FLOW else "site"]
        sites, items = self._entry.shape
        entry = self._entry[np.minimum(site, sites - 1), np.minimum(series["item"], items - 1)]
        scenarios, periods, _ = self._padded.shape
        wanted, stop = np.empty(len(number)), 0
        for scenario, period, _, rows in stretches.tolist():
            start, stop = stop, stop + rows
            then = self._padded[scenario % scenarios, period % periods]
            wanted[start:stop] = then.take(entry.take(number[start:stop]))
        return wanted


class _Layout(NamedTuple):
    series: np.ndarray  # [4, series]: the codes
    runs: np.ndarray  # [3, runs] of the blocks' rows: the step from the series before, the form, and how many
    shares: np.ndarray  # of the rows whose form is _SHARE

    def compress(self) -> bytes:
        counts = [self.series.shape[1], self.runs.shape[1]]
        whole = np.concatenate([counts, self.series.ravel(), self.runs.ravel()]).astype("<i4")
        return zlib.compress(whole.tobytes() + self.shares.astype("<f8").tobytes(), 1)

    @classmethod
    def decompress(cls, compressed: bytes) -> "_Layout":
        data = zlib.decompress(compressed)
        series, runs = np.frombuffer(data, "<i4", 2).tolist()
        whole = np.frombuffer(data, "<i4", 2 + 4 * series + 3 * runs)
        codes, rest = np.split(whole[2:], [4 * series])
        return cls(codes.reshape(4, -1), rest.reshape(3, -1), np.frombuffer(data, "<f8", offset=whole.nbytes))


class _Blocks(NamedTuple):
    series: np.ndarray  # records
    number: np.ndarray  # [rows] of the series
    quantity: np.ndarray  # [rows]
    spans: list[slice]  # each block's rows


class PackedRows(NamedTuple):
    dtype: np.dtype  # FLOW or ACTIVITY
    stretches: np.ndarray  # [stretches, 4]: scenario, period, block, rows
    layout: np.ndarray  # the bytes of a compressed _Layout
    quantities: np.ndarray  # of the rows whose form is _OWN, which would barely compress
    wanted: Wanted

    @property
    def size(self) -> int:
        """The number of rows."""
        return int(self.stretches[:, 3].sum())

    def unpack(self, scenarios: np.ndarray | None = None) -> np.ndarray:
        """All rows, or those of the `scenarios` [S] that are true."""
        stretches = self.stretches if scenarios is None else self.stretches[scenarios[self.stretches[:, 0]]]
        blocks, rows, stop = self._blocks(), np.empty(stretches[:, 3].sum(), self.dtype), 0
        series, words, scenario_of, period_of = (
            _words(blocks.series),
            _words(rows),
            rows["scenario"],
            rows["period"],
        )
        for scenario, period, block, count in stretches.tolist():
            stretch, span = slice(stop, stop := stop + count), blocks.spans[block]
            series.take(blocks.number[span], axis=0, out=words[stretch], mode="clip")
            scenario_of[stretch], period_of[stretch] = scenario, period
            words[stretch, 3] = blocks.quantity[span].view(np.int64)
        return rows

    def lane_totals(self) -> np.ndarray:
        """The flows summed over periods and items, which are left at 0. Far quicker than unpacking."""
        blocks = self._blocks()
        first, lane = _numbered(_place(blocks.series))
        of_block = [np.bincount(lane.take(blocks.number[s]), blocks.quantity[s]) for s in blocks.spans]
        totals = np.zeros((self.stretches[:, 0].max() + 1, len(first)))
        for scenario, _, block, _ in self.stretches.tolist():
            totals[scenario, : len(of_block[block])] += of_block[block]
        scenarios, lanes = np.nonzero(totals)
        ends = {name: blocks.series[name][first[lanes]] for name in ("origin", "destination", "route")}
        return records(FLOW, scenario=scenarios, **ends, quantity=totals[scenarios, lanes])

    def _blocks(self) -> _Blocks:
        codes, (steps, forms, lengths), shares = _Layout.decompress(self.layout.tobytes())
        series = records(self.dtype, **dict(zip(_codes(self.dtype), codes, strict=True)))
        number, originals = steps.astype(np.intp).repeat(lengths).cumsum(), _originals(self.stretches)
        quantity = self.wanted.of(series, number, originals)
        quantity[(forms == _OWN).repeat(lengths)] = self.quantities
        quantity[(forms == _SHARE).repeat(lengths)] *= shares
        stops = originals[:, 3].cumsum()
        spans = list(map(slice, (stops - originals[:, 3]).tolist(), stops.tolist()))
        return _Blocks(series, number, quantity, spans)


def pack_rows(rows: np.ndarray, wanted: Wanted) -> PackedRows | np.ndarray:
    """The rows packed, or as they are if that is not worth it.

    Every bit is kept. So is the order, unless it has to change to bring a period's rows together.
    """
    if len(rows) < LEAST_ROWS:
        return rows
    rows = np.ascontiguousarray(rows)
    if len(rows) < LEAST_STRETCH_ROWS * len(starts := _stretch_starts(rows)):
        when = rows["scenario"] * (rows["period"].max() + 1) + rows["period"]
        if len(rows) < LEAST_STRETCH_ROWS * np.count_nonzero(np.bincount(when)):
            return rows
        rows = rows.take(np.argsort(when.astype(np.min_scalar_type(when.max())), kind="stable"))
        starts = _stretch_starts(rows)
    stretches, blocks = _find_blocks(rows, starts)
    first, number = _number_series(blocks)
    series, quantity = blocks.take(first), blocks["quantity"].copy()
    forms, shares = _forms(quantity, wanted.of(series, number, _originals(stretches)))
    codes = np.array([series[name] for name in _codes(rows.dtype)])
    layout = _Layout(codes, _runs(np.diff(number, prepend=0), forms), shares).compress()
    return PackedRows(rows.dtype, stretches, np.frombuffer(layout, np.uint8), quantity[forms == _OWN], wanted)


def _words(rows: np.ndarray) -> np.ndarray:
    """The records as integers [rows, 4], which numpy moves faster. The first holds scenario and period."""
    return rows.view(np.int64).reshape(len(rows), 4)


def _codes(dtype: np.dtype) -> tuple[str, ...]:
    return (dtype.names or ())[2:-1]


def _runs(steps: np.ndarray, forms: np.ndarray) -> np.ndarray:
    starts = np.append(0, np.flatnonzero((steps[1:] != steps[:-1]) | (forms[1:] != forms[:-1])) + 1)
    return np.array([steps[starts], forms[starts], np.diff(starts, append=len(steps))])


def _stretch_starts(rows: np.ndarray) -> np.ndarray:
    when = _words(rows)[:, 0]
    return np.append(0, np.flatnonzero(when[1:] != when[:-1]) + 1)


def _originals(stretches: np.ndarray) -> np.ndarray:
    """The first stretch of each block."""
    return stretches[np.unique(stretches[:, 2], return_index=True)[1]]


def _find_blocks(rows: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The stretches, and the rows of those that repeat no earlier one."""
    words, counts = _words(rows), np.diff(starts, append=len(rows))
    marks = np.add.reduceat(words[:, 3], starts)  # it only finds a likely twin
    blocks: list[np.ndarray] = []
    likely: dict[tuple[int, int], int] = {}
    chosen = []
    for start, count, mark in zip(starts.tolist(), counts.tolist(), marks.tolist(), strict=True):
        stretch = words[start : start + count]
        block = likely.setdefault((count, mark), len(blocks))
        if block == len(blocks) or not _alike(stretch, blocks[block]):
            block = len(blocks)
            blocks.append(stretch)
        chosen.append(block)
    stretches = np.column_stack([rows["scenario"][starts], rows["period"][starts], chosen, counts])
    return stretches, np.concatenate(blocks).view(rows.dtype).ravel()


def _alike(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether the first word of each row is all that differs."""
    return bool(np.count_nonzero(one != other) == len(one) * (one[0, 0] != other[0, 0]))


def _place(rows: np.ndarray) -> np.ndarray:
    """One number for the codes other than the item."""
    first, *others = (rows[name].astype(np.intp) for name in _codes(rows.dtype) if name != "item")
    for codes in others:
        if most := codes.max():
            first *= most + 1
            first += codes
    return first


def _number_series(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    place, item = _place(rows), rows["item"].astype(np.intp)
    if place.max() * (items := item.max() + 1) > len(rows):
        place = _numbered(place)[1]
    return _numbered(place * items + item)


def _numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the keys as they first appear. Returns a row for each number, and the number of each row."""
    if keys.max() > _CELLS_PER_ROW * len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
    table = np.full(keys.max() + 1, len(keys), np.int32)
    np.minimum.at(table, keys, np.arange(len(keys), dtype=np.int32))
    first = np.sort(table[table < len(keys)])
    table[keys[first]] = np.arange(len(first))
    return first, table.take(keys).astype(np.intp)


def _forms(quantity: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The form of each quantity, and the shares. A share is used only if it gives back the same number."""
    demanded = wanted > 0
    whole = demanded & (quantity == wanted)
    forms, partial = np.where(whole, np.uint8(_WHOLE), np.uint8(_OWN)), np.flatnonzero(demanded & ~whole)
    with np.errstate(over="ignore"):
        shares = quantity[partial] / wanted[partial]
        exact = shares * wanted[partial] == quantity[partial]
    forms[partial[exact]] = _SHARE
    return forms, shares[exact]
