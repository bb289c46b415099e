"""Many plans in one compressed file of plain arrays. The layout is in docs/runs.md."""

import json
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from resilnet.model.plan import ALWAYS, RECORDS, PlanArrays, column_labels, records
from resilnet.network.model import FIRST_LEVEL, Labels
from resilnet.tables.cells import tidy

_BATCH_ROWS = 250_000


def write_plans(file: BinaryIO, plans: Sequence[PlanArrays], labels: Labels) -> None:
    """Columns are written a few plans at a time, so that saving needs little memory."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, dtype: np.dtype, shape: tuple[int, ...], pieces: Iterable[np.ndarray]) -> None:
            # Quantities barely compress, and trying is slow.
            member = zipfile.ZipInfo(f"{name}.npy") if dtype.kind == "f" else f"{name}.npy"
            with archive.open(member, "w", force_zip64=True) as stream:
                header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(stream, header)
                for piece in pieces:
                    stream.write(piece.tobytes())

        def add_whole(name: str, array: np.ndarray) -> None:
            add(name, array.dtype, array.shape, [array])

        add_whole("labels", np.frombuffer(json.dumps(asdict(labels)).encode(), np.uint8))
        add_whole(
            "design", np.array([plan.design for plan in plans], np.int16).reshape(-1, len(labels.sites))
        )
        add_whole("conservatism", np.array([plan.conservatism for plan in plans], float))
        names = column_labels(labels)
        for table, dtype in RECORDS.items():
            parts = [getattr(plan, table) for plan in plans]
            start = np.cumsum([0, *map(len, parts)])
            add_whole(f"{table}.start", start)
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
                    np.concatenate(
                        [part[column] for part in parts[at : at + step]], dtype=stored, casting="unsafe"
                    )
                    for at in range(0, len(parts), step)
                )
                add(f"{table}.{column}", stored, (int(start[-1]),), batches)


def read_plans(path: Path, labels: Labels) -> list[PlanArrays]:
    """The stored plans, indexed by `labels`. The file has its own names, so their order need not agree."""
    with np.load(path, allow_pickle=False) as arrays:
        stored = Labels(**json.loads(arrays["labels"].tobytes()))
        now = column_labels(labels)
        recode = {column: _positions(names, now[column]) for column, names in column_labels(stored).items()}
        tables = {}
        for table, dtype in RECORDS.items():
            if f"{table}.start" not in arrays and table not in ALWAYS:  # format version 1
                continue
            columns = {column: arrays[f"{table}.{column}"] for column in dtype.names or ()}
            columns |= {column: recode[column][columns[column]] for column in recode.keys() & columns.keys()}
            tables[table] = np.split(records(dtype, **columns), arrays[f"{table}.start"][1:-1])
        stored_designs = arrays["design"]
        conservatism = arrays.get("conservatism", np.zeros(len(stored_designs))).tolist()
    designs = np.zeros((len(stored_designs), len(labels.sites)), np.int16)
    for column, (site, levels) in enumerate(zip(recode["site"], stored.levels, strict=True)):
        choices = np.append(np.arange(FIRST_LEVEL), FIRST_LEVEL + _positions(levels, labels.levels[site]))
        designs[:, site] = choices[stored_designs[:, column]]
    return [
        PlanArrays(
            design, **{name: parts[row] for name, parts in tables.items()}, conservatism=conservatism[row]
        )
        for row, design in enumerate(designs)
    ]


def _positions(names: Sequence[str], among: Sequence[str]) -> np.ndarray:
    index = {name: position for position, name in enumerate(among)}
    return np.array([index[tidy(name)] for name in names], np.int32)
