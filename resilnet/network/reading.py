"""Files and DataFrames in, tables of text out. A table's index is its row numbers."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from resilnet.network.findings import Findings, near_miss, suggestion
from resilnet.network.schema import TABLES

TextTables = dict[str, pd.DataFrame | None]
"""None stands for a table that is there but could not be read."""


def read_folder(folder: Path, findings: Findings) -> TextTables:
    tables: TextTables = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() != ".csv" or path.name.startswith((".", "~")):
            continue
        name = path.stem.strip().lower()
        if name in tables:
            findings.error(f"two files hold this table. Remove {path.name!r} or the other.", name)
        elif name in TABLES:
            tables[name] = read_csv(path, name, findings)
        elif meant := near_miss(name, TABLES, cutoff=0.8):
            findings.error(f"{path.name!r} is not a table. Rename it to {meant}.csv, or move it away.")
        else:
            findings.warn(f"{path.name!r} is not a table of a network, and was not read.")
    return tables


def read_csv(path: Path, table: str, findings: Findings) -> pd.DataFrame | None:
    try:
        text = path.read_bytes().decode("utf-8-sig")
        if "\0" in text:
            raise UnicodeError
        records = list(csv.reader(io.StringIO(text, newline=""), strict=True))
    except UnicodeError:
        findings.error(f"{path.name!r} is not UTF-8 text. Save it as CSV UTF-8.", table)
    except csv.Error as error:
        findings.error(f"{path.name!r} is not valid CSV ({error}). Check its quotation marks.", table)
    except OSError as error:
        findings.error(f"cannot read {path}: {error.strerror}.", table)
    else:
        return _text_table(records, table, findings)
    return None


def read_frames(frames: Mapping[str, pd.DataFrame], findings: Findings) -> TextTables:
    tables: TextTables = {}
    for name, frame in frames.items():
        if name in TABLES:
            tables[name] = read_frame(frame, name, findings)
        else:
            findings.error(f"{name!r} is not a table of a network.{suggestion(str(name), TABLES)}")
    return tables


def read_frame(frame: pd.DataFrame, table: str, findings: Findings) -> pd.DataFrame | None:
    if not isinstance(frame, pd.DataFrame):
        findings.error(f"expected a DataFrame, not {type(frame).__name__}.", table)
        return None
    if any(frame.index.names):
        frame = frame.reset_index(drop=any(name in frame.columns for name in frame.index.names))
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    records = [[_text(cell) for cell in record] for record in (frame.columns, *cells)]
    return _text_table(records, table, findings)


def _text(cell: object) -> str:
    # pandas turns a column of whole numbers into floats as soon as one is missing.
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _text_table(records: Iterable[Sequence[str]], table: str, findings: Findings) -> pd.DataFrame | None:
    stripped = ([cell.strip() for cell in record] for record in records)
    rows = {number: record for number, record in enumerate(stripped, 1) if any(record)}
    if not rows:
        return pd.DataFrame()
    header_row = min(rows)
    header = rows.pop(header_row)
    if len(header) == 1 and (";" in header[0] or "\t" in header[0]):
        findings.error("the columns are not separated by commas. Save it with commas.", table, header_row)
        return None
    named = {place: name for place, name in enumerate(header) if name}
    if len(set(named.values())) < len(named):
        repeated = next(name for name in named.values() if header.count(name) > 1)
        findings.error("this column appears twice. Remove one.", table, header_row, repeated)
        return None
    for number, record in rows.items():
        if len(record) > len(named) and any(cell for place, cell in enumerate(record) if place not in named):
            findings.error(
                "a value stands under no column name. Name its column, or quote a cell that holds a comma.",
                table,
                number,
            )
    cells = [[record[place] if place < len(record) else "" for place in named] for record in rows.values()]
    return pd.DataFrame(cells, index=list(rows), columns=list(named.values()), dtype=object)
