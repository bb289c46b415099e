"""A workbook in, its sheets' cells out.

A small file can ask for any amount of memory: one value in the last row and column is enough. So it is
opened by `sheet_process`, in a process of its own whose memory is capped.
"""

import json
import re
import subprocess
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from resilnet.errors import InputError
from resilnet.processes import serving_command
from resilnet.tables import size
from resilnet.tables.cells import Cell

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MEMORY = 800_000_000
SECONDS = 120
_TRIM = "Delete the rows, columns and sheets that are not part of the network, or use CSV files."


class Sheets(NamedTuple):
    rows: dict[str, list[list[Cell]] | None]
    hidden: list[str]


def read_sheets(path: Path, wanted: Collection[str] = ()) -> Sheets:
    """Each sheet's rows.

    `wanted` are regular expressions for folded names. With any, another sheet is None, or [] if surely empty.
    """
    if zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as archive:
                size.require(size.UNPACKED_BYTES, sum(part.file_size for part in archive.infolist()), _TRIM)
        except zipfile.BadZipFile as error:
            raise _unreadable(path, error) from None
    request = {"path": str(path), "wanted": list(wanted), "memory": MEMORY, "cells": size.LIMITS[size.CELLS]}
    try:
        process = subprocess.run(
            serving_command("resilnet.tables.sheet_process"),
            input=json.dumps(request).encode(),
            capture_output=True,
            timeout=SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path} took more than {SECONDS} s to open. {_TRIM}") from None
    except OSError as error:
        raise _no_reader(error) from None
    if process.returncode:
        last_words = process.stderr.decode(errors="replace").strip()
        if re.search("^(ModuleNotFound|Import)Error", last_words, re.MULTILINE):
            raise _no_reader(last_words.rpartition("\n")[2])
        if not re.search("memory|limit exceeded", last_words, re.IGNORECASE):
            raise _unreadable(path, last_words.rpartition("\n")[2] or f"status {process.returncode}")
        raise InputError(f"{path} needs more than {MEMORY // 10**6} MB to open, which is the limit. {_TRIM}")
    answer = json.loads(process.stdout)
    size.require(size.CELLS, answer.get("cells", 0), _TRIM)
    if "uncalculated" in answer:
        raise InputError(
            f"{path}: the formula in {answer['uncalculated']} has no stored result. "
            "Open the workbook in a spreadsheet program and save it again. "
            "In LibreOffice, press Ctrl+Shift+F9 first, to calculate it."
        )
    for name, rows in answer["sheets"].items():
        size.require(size.ROWS, len(rows or ()) - 1, _TRIM, name)
    return Sheets(answer["sheets"], answer["hidden"])


def _no_reader(cause: object) -> InputError:
    return InputError(
        f"The reader of workbooks could not start ({cause}). That is no fault of the file. "
        "Install resilnet again, or save the sheets as CSV files."
    )


def _unreadable(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} cannot be read as a workbook ({cause}). Save it again as .xlsx, without a password."
    )
