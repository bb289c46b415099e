"""Many plans in one compressed file of plain arrays. The layout is in docs/runs.md."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

import numpy as np

from resilnet.model.plan import ALWAYS, RECORDS, PlanArrays, column_labels, records
from resilnet.network.model import FIRST_LEVEL, Labels


def write_plans(file: BinaryIO, plans: Sequence[PlanArrays], labels: Labels) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def add(name: str, array: np.ndarray) -> None:
            # Quantities barely compress, and trying is slow.
            member = zipfile.ZipInfo(f"{name}.npy") if array.dtype.kind == "f" else f"{name}.npy"
            with archive.open(member, "w", force_zip64=True) as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)

        add("labels", np.frombuffer(json.dumps(asdict(labels)).encode(), np.uint8))
        add("design", np.array([plan.design for plan in plans], np.int16).reshape(-1, len(labels.sites)))
        add("conservatism", np.array([plan.conservatism for plan in plans], float))
        for table, dtype in RECORDS.items():
            parts = [getattr(plan, table) for plan in plans]
            add(f"{table}.start", np.cumsum([0, *map(len, parts)]))
            for column in dtype.names or ():
                values = np.concatenate([np.zeros(0, dtype[column]), *(part[column] for part in parts)])
                if column != "quantity":
                    values = values.astype(np.min_scalar_type(values.max(initial=0)))
                add(f"{table}.{column}", values)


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
    return np.array([index[name] for name in names], np.int32)
