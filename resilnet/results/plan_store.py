"""Many plans in one compressed file of plain arrays. The layout is in docs/runs.md."""

import json
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from resilnet.core.plan import ALWAYS, RECORDS, PlanArrays, column_labels, records
from resilnet.models import AnyNetwork
from resilnet.network.records import Labels
from resilnet.results.packed_plan import PackedPlan, pack, wanted_in
from resilnet.results.packed_rows import PackedRows, Wanted
from resilnet.tables.cells import tidy

_BATCH_ROWS = 250_000
_PACKED = ("stretches", "layout", "quantities")
_DEMAND = ("site", "item", "quantity")


class _Archive(zipfile.ZipFile):
    def add_pieces(self, name: str, dtype: np.dtype, shape: tuple[int, ...], pieces: Iterable[Any]) -> None:
        # Quantities barely compress, and trying is slow. A layout is compressed already.
        as_it_is = dtype.kind == "f" or name.endswith(".layout")
        member = zipfile.ZipInfo(f"{name}.npy") if as_it_is else f"{name}.npy"
        with self.open(member, "w", force_zip64=True) as stream:
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(stream, header)
            for piece in pieces:
                stream.write(piece.tobytes())

    def add(self, name: str, array: np.ndarray) -> None:
        self.add_pieces(name, array.dtype, array.shape, [array])


def write_plans(file: BinaryIO, plans: Sequence[PackedPlan], labels: Labels) -> None:
    with _Archive(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.add("labels", np.frombuffer(json.dumps(asdict(labels)).encode(), np.uint8))
        designs = np.array([plan.design for plan in plans], np.int16)
        archive.add("design", designs.reshape(-1, len(labels.sites)))
        archive.add("conservatism", np.array([plan.conservatism for plan in plans], float))
        wanted = None
        for table, dtype in RECORDS.items():
            parts = [getattr(plan, table) for plan in plans]
            for place, part in enumerate(parts):
                if isinstance(part, PackedRows):
                    for name in _PACKED:
                        archive.add(f"{table}.{place}.{name}", getattr(part, name))
                    parts[place], wanted = np.zeros(0, dtype), part.wanted
            _write_columns(archive, table, parts, labels)
        if wanted is not None:
            for name in _DEMAND:
                archive.add(f"demand.{name}", getattr(wanted, name))


def _write_columns(archive: _Archive, table: str, parts: list[np.ndarray], labels: Labels) -> None:
    """A column is written a few plans at a time, so that saving needs little memory."""
    dtype, names, start = RECORDS[table], column_labels(labels), np.cumsum([0, *map(len, parts)])
    archive.add(f"{table}.start", start)
    parts = [part for part in parts if len(part)]
    step = max(1, _BATCH_ROWS * len(parts) // max(start[-1], 1))
    for column in dtype.names or ():
        if column == "quantity":
            stored = dtype[column]
        elif column == "period":
            stored = np.min_scalar_type(max((part[column].max() for part in parts), default=0))
        else:
            stored = np.min_scalar_type(len(names[column]))
        batches = (
            np.concatenate([part[column] for part in parts[at : at + step]], dtype=stored, casting="unsafe")
            for at in range(0, len(parts), step)
        )
        archive.add_pieces(f"{table}.{column}", stored, (int(start[-1]),), batches)


def read_plans(path: Path, network: AnyNetwork) -> list[PackedPlan]:
    """The stored plans, in the network's labels. The file has its own, so their order need not agree."""
    with np.load(path, allow_pickle=False) as arrays:
        stored = Labels(**json.loads(arrays["labels"].tobytes()))
        plans = _read(arrays)
    recoder = _Recoder(stored, network.labels)
    if recoder.is_needless:
        return plans
    wanted = wanted_in(network)
    return [pack(recoder(plan.unpack()), wanted) for plan in plans]


def _read(arrays: Mapping[str, np.ndarray]) -> list[PackedPlan]:
    names, designs = set(arrays), arrays["design"]
    wanted = Wanted(*(arrays[f"demand.{name}"] for name in _DEMAND)) if "demand.site" in names else None
    tables: dict[str, list[Any]] = {}
    for table, dtype in RECORDS.items():
        if f"{table}.start" not in names and table not in ALWAYS:  # format version 1
            tables[table] = [np.zeros(0, dtype)] * len(designs)
            continue
        rows = records(dtype, **{column: arrays[f"{table}.{column}"] for column in dtype.names or ()})
        tables[table] = np.split(rows, arrays[f"{table}.start"][1:-1])
        for place in range(len(designs)):
            if wanted is not None and f"{table}.{place}.layout" in names:
                stretches, layout, quantities = (arrays[f"{table}.{place}.{name}"] for name in _PACKED)
                tables[table][place] = PackedRows(dtype, stretches, layout, quantities, wanted)
    conservatism = arrays.get("conservatism", np.zeros(len(designs))).tolist()
    return [
        PackedPlan(design, **{name: own[row] for name, own in tables.items()}, conservatism=conservatism[row])
        for row, design in enumerate(designs)
    ]


class _Recoder:
    """Takes a plan from the labels that it was stored with to the network's."""

    def __init__(self, stored: Labels, labels: Labels) -> None:
        now = column_labels(labels)
        self.codes = {column: _positions(old, now[column]) for column, old in column_labels(stored).items()}
        self.stored, self.labels = stored, labels
        in_order = all((codes == np.arange(len(codes))).all() for codes in self.codes.values())
        self.is_needless = in_order and tuple(map(tuple, stored.levels)) == labels.levels

    def __call__(self, plan: PlanArrays) -> PlanArrays:
        design = np.zeros(len(self.labels.sites), np.int16)
        for old in np.flatnonzero(plan.design).tolist():
            site, choice = self.codes["site"][old], self.stored.described(old, plan.design[old])
            design[site] = self.labels.number(site, choice._replace(level=tidy(choice.level)))
        tables = {name: getattr(plan, name).copy() for name in RECORDS}
        for rows in tables.values():
            for column in self.codes.keys() & set(rows.dtype.names):
                rows[column] = self.codes[column][rows[column]]
        return plan._replace(design=design, **tables)


def _positions(names: Sequence[str], among: Sequence[str]) -> np.ndarray:
    index = {name: position for position, name in enumerate(among)}
    return np.array([index[tidy(name)] for name in names], np.int32)
